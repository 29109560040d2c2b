//! Numbers and names as sentences hold them.

/// Whether a character could drive a terminal, reorder a line or break an XML file.
pub fn is_unprintable(character: char) -> bool {
    (character.is_control() && !matches!(character, '\n' | '\t'))
        || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// `text` with each unprintable character replaced. Line ends and tabs stay.
pub fn printable(text: &str) -> String {
    text.replace(is_unprintable, "\u{fffd}")
}

/// A number to at most so many significant digits.
pub fn short(number: f64, digits: usize) -> String {
    let rounded = format!("{number:.*e}", digits.max(1) - 1).parse().unwrap_or(number) + 0.0;
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// `1 row`, `2 rows`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first `most` items with commas between them, and how many more there are. `None` if there are none.
pub fn listed(items: impl IntoIterator<Item = String>, most: usize) -> Option<String> {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(most).collect();
    let more = match items.count() {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    (!shown.is_empty()).then(|| shown.join(", ") + &more)
}

pub fn percent(share: f64) -> String {
    format!("{}%", short(100.0 * share, 3))
}

/// A score, which is a difference, with its sign.
pub fn signed(score: f64) -> String {
    format!("{}{}", if score > 0.0 { "+" } else { "" }, short(score, 3))
}

/// A coordinate to about a thousandth of `span`, however far it is from zero.
pub fn coordinate(value: f64, span: f64) -> String {
    short(value, (value.abs() / span).log10().ceil().clamp(0.0, 12.0) as usize + 3)
}
