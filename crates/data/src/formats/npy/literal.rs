//! The Python literals in an NPY header. The `npyz` crate knows neither UTF-8 names nor units such as `10s`.

use std::iter::Peekable;
use std::str::Chars;

/// A dictionary of records inside records, a few times over.
const MOST_NESTED: usize = 12;

pub(super) enum Literal {
    Text(String),
    /// A whole number, or a truth value.
    Number(u64),
    /// A list or a tuple, or a dictionary's keys and values in turn.
    Items(Vec<Literal>),
}

pub(super) fn parse(text: &str) -> Option<Literal> {
    literal(&mut text.chars().peekable(), 0)
}

fn literal(rest: &mut Peekable<Chars>, depth: usize) -> Option<Literal> {
    match rest.next()? {
        '{' | '[' | '(' if depth < MOST_NESTED => {
            let mut items = Vec::new();
            loop {
                while rest.next_if(|&c| c.is_whitespace() || c == ',' || c == ':').is_some() {}
                if rest.next_if(|c| "}])".contains(*c)).is_some() {
                    return Some(Literal::Items(items));
                }
                items.push(literal(rest, depth + 1)?);
            }
        }
        // Python 2 marks Unicode strings and long numbers.
        'u' => rest.next().and_then(|quote| text(rest, quote)),
        quote @ ('\'' | '"') => text(rest, quote),
        first => {
            let word: String = std::iter::once(first)
                .chain(std::iter::from_fn(|| rest.next_if(char::is_ascii_alphanumeric)))
                .collect();
            let truth = ["False", "True"].iter().position(|truth| *truth == word);
            truth.map(|truth| truth as u64).or(word.trim_end_matches('L').parse().ok()).map(Literal::Number)
        }
    }
}

fn text(rest: &mut Peekable<Chars>, quote: char) -> Option<Literal> {
    let mut text = String::new();
    loop {
        let character = match rest.next()? {
            end if end == quote => return Some(Literal::Text(text)),
            '\\' => match rest.next()? {
                'x' => code_point(rest, 2)?,
                'u' => code_point(rest, 4)?,
                'U' => code_point(rest, 8)?,
                'n' | 't' | 'r' => ' ',
                other => other,
            },
            other => other,
        };
        text.push(character);
    }
}

fn code_point(rest: &mut Peekable<Chars>, digits: usize) -> Option<char> {
    char::from_u32(u32::from_str_radix(&rest.take(digits).collect::<String>(), 16).ok()?)
}
