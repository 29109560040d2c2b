//! Guesses what the columns of a table are.

use super::draft::{Draft, Item, literal, undraftable};
use crate::dataset::Dataset;
use crate::error::Result;
use crate::names::{folded, without_unit};
use crate::table::coordinates_in;

/// Later columns are named by position, since checking that headings differ takes quadratic time.
const MOST_NAMED: usize = 1000;
/// A table without a header is tidy up to so many columns: a field and three coordinates.
const SURELY_TIDY: usize = 4;
/// Or up to so many, with four coordinates and three fields, unless its first column rises like a time.
const LIKELY_TIDY: usize = 7;
/// A first row that rises over fewer sensors may do so by chance.
const FEWEST_POSITIONS: usize = 4;

pub(super) fn draft(dataset: &Dataset, draft: &mut Draft) -> Result<()> {
    let names = dataset.names();
    let (mut items, mut indices, mut first_fault) = (Vec::new(), Vec::new(), None);
    for (index, variable) in dataset.variables.iter().enumerate() {
        let is_unique = || names.iter().take(MOST_NAMED).filter(|&&name| name == variable.name).count() == 1;
        let reference =
            literal(&variable.name).filter(|_| !variable.name.is_empty() && index < MOST_NAMED && is_unique());
        let reference = reference.unwrap_or(format!("column({})", index + 1));
        match variable.array() {
            Ok(array) => {
                items.push(Item { heading: variable.name.clone(), reference, array });
                indices.push(index);
            }
            Err(error) => {
                draft.guess(&format!("{} is not read: {error}.", dataset.describe(index)));
                first_fault.get_or_insert(error);
            }
        }
    }
    let is_whole = indices.iter().copied().eq(0..indices.len());
    if is_whole && items.len() >= 3 && as_wide(dataset, &items, draft) {
        return Ok(());
    }
    as_tidy(items, draft)
        .ok_or_else(|| first_fault.unwrap_or(undraftable("too few columns of numbers vary", dataset.contents())))
}

fn numbers(item: &Item) -> Vec<f64> {
    item.array.iter().map(|value| value.re).filter(|value| !value.is_nan()).collect()
}

fn distinct_count(mut values: Vec<f64>) -> usize {
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values.len()
}

fn rises(values: &[f64]) -> bool {
    values.windows(2).all(|pair| pair[0] < pair[1])
}

/// Drafts a table with a column for each sensor, or for each time, if this is one.
fn as_wide(dataset: &Dataset, items: &[Item], draft: &mut Draft) -> bool {
    if items[1..].iter().any(|item| item.array.values.origin.is_some()) {
        false
    } else if items.iter().all(|item| item.heading.is_empty()) {
        as_wide_without_header(items, draft)
    } else {
        as_wide_with_header(dataset, items, draft)
    }
}

/// The one field that all the sensors measure. It is complex if any of them is.
fn field_of(sensors: &[Item], heading: &str, reference: &str) -> [Item; 1] {
    let array = sensors.iter().find(|item| item.array.values.im.is_some()).unwrap_or(&sensors[0]).array.clone();
    [Item { heading: heading.into(), reference: reference.into(), array }]
}

fn all_but_the_first(items: &[Item]) -> String {
    format!("column_range(2, {})", items.len())
}

fn as_wide_without_header(items: &[Item], draft: &mut Draft) -> bool {
    let (first, sensors) = (&items[0], &items[1..]);
    let row = |at: usize| {
        sensors.iter().filter_map(|item| item.array.iter().nth(at)).map(|value| value.re).collect::<Vec<_>>()
    };
    let has_corner = first.array.iter().next().is_some_and(|corner| corner.is_nan());
    let steps = numbers(first);
    if has_corner
        || (sensors.len() >= FEWEST_POSITIONS
            && rises(&row(0))
            && !rises(&steps)
            && rises(steps.get(1..).unwrap_or_default()))
    {
        draft.guess("the first column holds times and the first row positions. If it is the reverse, write [x, t].");
        draft.axes.extend(["x", "t"]);
        draft.add_fields(&field_of(sensors, "", "matrix"), "[t, x]");
        return true;
    }
    if items.len() <= SURELY_TIDY || (items.len() <= LIKELY_TIDY && !rises(&steps)) {
        return false;
    }
    draft.guess("each row is a time, and each column a sensor, one unit from the last. Put in the true positions.");
    draft.add_axis("x", "steps(0, 1)");
    if rises(&steps) {
        draft.guess("the first column holds the times.");
        draft.add_axis("t", "column(1)");
    } else {
        draft.guess("the rows are one unit of time apart. Put in the true step.");
        draft.add_axis("t", "steps(0, 1)");
    }
    let reference = if rises(&steps) { all_but_the_first(items) } else { "array".into() };
    draft.add_fields(&field_of(sensors, "", &reference), "[t, x]");
    true
}

fn as_wide_with_header(dataset: &Dataset, items: &[Item], draft: &mut Draft) -> bool {
    let (first, sensors) = (&items[0], &items[1..]);
    let stem = |item: &Item| item.heading.chars().take_while(|c| c.is_alphabetic()).collect::<String>();
    let columns: Vec<usize> = (1..items.len()).collect();
    let Ok(positions) = coordinates_in(&dataset.names(), &columns, dataset.table.as_deref()) else { return false };
    let only_numbered = !stem(&sensors[0]).is_empty()
        && !sensors[0].heading.contains('=')
        && positions.re.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    // `x1, x2` beside a time are likelier two states than two sensors.
    if sensors.iter().any(|item| stem(item) != stem(&sensors[0]))
        || distinct_count(positions.re.clone()) < sensors.len()
        || (only_numbered && sensors.len() < 3)
    {
        return false;
    }
    let rows_are_sensors = first.time_rank().is_none()
        && (first.sounds_spatial() || positions.origin.is_some() || stem(&sensors[0]) == "t");
    let (down, across) = if rows_are_sensors { ("x", "t") } else { ("t", "x") };
    if first.time_rank().is_none() && !rows_are_sensors {
        draft.guess("the first column holds times and the header positions. If it is the reverse, swap x and t below.");
    }
    if only_numbered {
        draft.guess(&format!(
            "the columns are only numbered. Put in their true places, as in `{across} = [0.1, 0.2, 0.4]`."
        ));
    }
    draft.add_axis(down, "column(1)");
    draft.add_axis(across, "header");
    draft.add_fields(&field_of(sensors, &stem(&sensors[0]), &all_but_the_first(items)), &format!("[{down}, {across}]"));
    true
}

fn is_label(item: &Item) -> bool {
    let labels =
        ["#", "id", "index", "indexlevel0", "no", "row", "sample", "sensor", "sensorid", "channel", "unnamed:0"];
    labels.contains(&&*folded(without_unit(&item.heading)))
}

/// Removes the column that is plainly the time. A date is joined with a column of clock times.
fn take_time(items: &mut Vec<Item>) -> Option<Item> {
    let named = (0..items.len()).filter_map(|index| Some((items[index].time_rank()?, index))).min();
    let mut time = named.map(|(_, index)| items.remove(index));
    if let Some(date) = time.as_mut().filter(|time| time.array.values.origin.is_some()) {
        let is_clock = |item: &Item| item.array.values.is_clock();
        if let Some(clock) = items.iter().find(|item| is_clock(item) && !is_clock(date)) {
            date.reference = format!("datetime({}, {})", date.reference, clock.reference);
        }
    }
    time
}

/// Drafts a table with a row for each reading. `None` if it has no coordinate or no field.
pub(super) fn as_tidy(mut items: Vec<Item>, draft: &mut Draft) -> Option<()> {
    let has_headings = items.iter().any(|item| !item.heading.is_empty());
    items.retain(|item| item.varies() && !is_label(item) && !(has_headings && item.heading.is_empty()));
    let rows = items.first()?.array.len();
    let repeats = |item: &Item| distinct_count(numbers(item)) * 2 <= numbers(item).len();

    let mut time = take_time(&mut items);
    items.retain(|item| item.array.values.origin.is_none());
    let (mut space, mut rest): (Vec<Item>, Vec<Item>) = items.into_iter().partition(Item::sounds_spatial);
    if rest.is_empty() && time.as_ref().is_some_and(|time| !repeats(time)) {
        draft.guess("there is one row for each time and no other quantity, so these columns are the states of an ODE.");
        std::mem::swap(&mut space, &mut rest);
    } else if rest.is_empty() {
        rest.extend(space.pop());
    }
    if time.is_none() && space.len() < 2 && rest.len() > 1 {
        // Of two leading columns that repeat, the time is usually sampled more finely.
        let leading = rest[..rest.len() - 1].iter().take_while(|item| repeats(item)).count().max(1);
        let finest = (0..leading).max_by_key(|&index| distinct_count(numbers(&rest[index])))?;
        let guessed = rest.remove(finest);
        draft.guess(&format!("{} is the time.", guessed.reference));
        time = Some(guessed);
    }
    let several_sensors = time.as_ref().is_some_and(|time| distinct_count(numbers(time)) < rows);
    while several_sensors
        && space.len() < 3
        && rest.len() > 1
        && repeats(&rest[0])
        && (space.is_empty() || !has_headings)
    {
        draft.guess(&format!("{} is a position.", rest[0].reference));
        space.push(rest.remove(0));
    }
    if rest.is_empty() || (time.is_none() && space.is_empty()) {
        return None;
    }

    space.sort_by_key(|item| item.own_axis().is_none());
    for item in space {
        match draft.free_axis(item.own_axis()) {
            Some(axis) => draft.add_axis(axis, &item.reference),
            None => rest.push(item),
        }
    }
    match time {
        Some(time) => draft.add_axis("t", &time.reference),
        None => draft.guess("no column is a time, so the problem is steady."),
    }
    draft.add_fields(&rest, "");
    Some(())
}
