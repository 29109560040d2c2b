//! Matches the names in a spec with the headings and array names in a file.

use unicode_normalization::UnicodeNormalization;

/// Counting the edits between two names takes quadratic time.
const LONGEST_COMPARED: usize = 200;

/// A heading without its unit: `Temp` for `Temp (K)`, `Temp [K]` or `Temp / K`.
pub(crate) fn without_unit(heading: &str) -> &str {
    let bracket = heading.find(['(', '[', '（', '［']).filter(|_| heading.ends_with([')', ']', '）', '］']));
    let end = bracket.or_else(|| [" / ", ", ", " in "].iter().find_map(|mark| heading.find(mark)));
    match end {
        Some(end) if end > 0 => heading[..end].trim_end_matches([' ', '_']),
        _ => heading,
    }
}

/// `K` for `Temp (K)` or `Temp [K]`.
pub(crate) fn unit_of(heading: &str) -> Option<&str> {
    let unit = heading.strip_suffix([')', ']'])?.rsplit_once(['(', '['])?.1;
    Some(unit).filter(|unit| unit.starts_with(|c: char| !c.is_ascii_digit() && !matches!(c, '.' | ',')))
}

/// A name without the differences of case, spacing and Unicode form that people do not mean.
pub(crate) fn folded(name: &str) -> String {
    let meant = |c: &char| !c.is_whitespace() && !"_-()[]".contains(*c);
    name.nfkc().filter(meant).flat_map(char::to_lowercase).collect()
}

/// `u` for `run1/u` or `result.u`.
pub(crate) fn leaf(path: &str) -> &str {
    path.rsplit(['/', '.']).next().unwrap_or(path)
}

/// How well a name in a file stands for the wanted one: zero is best.
pub(crate) fn distance(wanted: &str, name: &str) -> Option<u8> {
    if name.is_empty() {
        return None;
    }
    let (bare, folded_wanted) = (without_unit(name), folded(wanted));
    let folded_bare = folded(bare);
    [
        name == wanted,
        bare == wanted,
        folded(name) == folded_wanted,
        folded_bare == folded_wanted,
        // The unit may have moved to a row of its own.
        bare == name && folded_bare == folded(without_unit(wanted)),
        wanted == "t" && folded_bare == "time",
    ]
    .iter()
    .position(|&matches| matches)
    .map(|rank| rank as u8)
}

/// The indices of the names that match best. A name that is exactly one of `reserved` matches nothing
/// else, so that the column of a field `T` is never taken for the time `t`.
pub(crate) fn best_matches(wanted: &str, names: &[&str], reserved: &[String]) -> Vec<usize> {
    let score = |name: &&str| {
        let taken = || reserved.iter().any(|other| other == without_unit(name));
        distance(wanted, name).filter(|&distance| distance <= 1 || !taken())
    };
    let scores: Vec<Option<u8>> = names.iter().map(score).collect();
    let best = scores.iter().flatten().min().copied();
    (0..names.len()).filter(|&index| best.is_some() && scores[index] == best).collect()
}

/// The name that was most likely meant: one with a slip in it, or one that starts with the wanted name.
pub(crate) fn near_miss<'a>(wanted: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = folded(wanted);
    let score = |name: &'a str| {
        let candidate = folded(without_unit(name));
        let shorter = wanted.chars().count().min(candidate.chars().count());
        let edits = strsim::osa_distance(&wanted, &candidate);
        let contains = candidate.starts_with(&wanted) || wanted.starts_with(&candidate);
        (shorter > 0 && (contains || edits <= shorter.div_ceil(4))).then_some((!contains && shorter == 1, edits, name))
    };
    names.into_iter().filter(|name| name.len() < LONGEST_COMPARED).filter_map(score).min().map(|(_, _, name)| name)
}
