//! Matches the names in a spec with the headings and array names in a file.

use unicode_normalization::UnicodeNormalization;

use crate::time::unit_length;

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
    // The mark may also stand in a unit, as in `table.u (m/s)`.
    without_unit(path).rfind(['/', '.']).map_or(path, |mark| &path[mark + 1..])
}

/// The unit in `Temp (K)`, `Temp / K`, `Temp, K` or `time_s`.
pub(crate) fn stated_unit(heading: &str) -> Option<&str> {
    let after_name = || {
        let rest = &heading[without_unit(heading).len()..];
        [" / ", ", ", " in "].iter().find_map(|mark| rest.strip_prefix(mark))
    };
    let joined =
        || Some(heading.rsplit_once('_')?.1).filter(|unit| unit_length(unit).is_some() && is_time_name(heading));
    unit_of(heading).or_else(after_name).or_else(joined)
}

/// Whether people call a column of times so.
pub(crate) fn is_time_name(heading: &str) -> bool {
    const NAMES: &str = "time times timestamp datetime elapsed elapsedtime timeelapsed zeit temps tiempo";
    let bare = without_unit(heading);
    let word = match bare.rsplit_once('_') {
        Some((word, unit)) if unit_length(unit).is_some() => word,
        _ => bare,
    };
    word == "t" || NAMES.split(' ').any(|name| name == folded(word))
}

/// Whether people call a column that tells runs apart so.
pub(crate) fn is_run_name(heading: &str) -> bool {
    const NAMES: &str = "run subject subj patient animal mouse rat plant individual participant trial experiment exp \
                         replicate rep repeat batch drop shot well series trajectory traj test case zone group id";
    let name = folded(without_unit(heading));
    let word = name.trim_end_matches(['#', '.']);
    let bare = ["id", "no", "nr", "number", "name", "label"].iter().find_map(|end| word.strip_suffix(end));
    NAMES.split(' ').any(|known| known == word || Some(known) == bare)
}

/// A capital T for the time, where it may be a temperature.
pub(crate) const DOUBTFUL_TIME: u8 = 6;

/// How well a name in a file stands for the wanted one: zero is best.
pub(crate) fn distance(wanted: &str, name: &str) -> Option<u8> {
    if name.is_empty() {
        return None;
    }
    let (bare, folded_wanted) = (without_unit(name), folded(wanted));
    let folded_bare = folded(bare);
    if wanted == "t" && bare == "T" && stated_unit(name).and_then(unit_length).is_none() {
        return Some(DOUBTFUL_TIME);
    }
    [
        name == wanted,
        bare == wanted,
        folded(name) == folded_wanted,
        folded_bare == folded_wanted,
        // The unit may have moved to a row of its own.
        bare == name && folded_bare == folded(without_unit(wanted)),
        wanted == "t" && folded_bare == "time",
        wanted == "t" && is_time_name(name),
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
