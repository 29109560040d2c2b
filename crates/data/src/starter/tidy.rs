//! Guesses what the columns of a table with a row for each reading are.

use std::collections::{BTreeSet, HashMap};

use super::draft::{Draft, reference_to};
use super::item::{Item, is_smooth, mean_and_spread, rises};
use crate::array::Array;
use crate::dataset::Dataset;
use crate::mapping::likely_label;
use crate::names::{folded, is_run_name, without_unit};
use crate::time::{DAY, HOUR};

/// `None` if the table has no coordinate or no field. `stated_time` is an entry for `t` that a preamble gives.
pub(super) fn draft(
    dataset: &Dataset,
    mut items: Vec<Item>,
    stated_time: Option<String>,
    draft: &mut Draft,
) -> Option<()> {
    let has_headings = items.iter().any(|item| !item.heading.is_empty());
    items.retain(|item| item.varies() && !(has_headings && item.heading.is_empty()));
    let mut time = if stated_time.is_none() { take_time(&mut items, draft) } else { None };
    items.retain(|item| item.array.values.origin.is_none() && !is_label(item));
    let rows = items.first()?.array.len();
    if time.is_none() && stated_time.is_none() {
        time = guess_time(&mut items, draft);
    }

    let runs = time.as_ref().and_then(|time| take_runs(dataset, time, &mut items, draft));
    let order = in_order(time.as_ref(), runs.as_deref(), rows);
    let key = |row: usize| (runs.as_ref().map(|runs| runs[row]), time.as_ref().map(|time| element(time, row)));
    let shares_times = time.is_some() && 2 * order.chunk_by(|&a, &b| key(a) == key(b)).count() <= rows;
    let along_time =
        |item: &Item| order.iter().map(|&row| element(item, row)).filter(|value| !value.is_nan()).collect::<Vec<_>>();
    // With one row for each time, a smooth column is a state, and a rough one the place of a scattered reading.
    let is_place = |item: &Item| match (&time, &stated_time) {
        (_, Some(_)) => false,
        (Some(_), _) if shares_times => item.sounds_spatial() || (item.is_length() && item.repeats()),
        (Some(_), _) => item.sounds_spatial() && !is_smooth(&along_time(item)),
        (None, _) => item.sounds_spatial(),
    };
    let (mut space, mut rest): (Vec<Item>, Vec<Item>) = items.into_iter().partition(is_place);
    if time.is_some() && !shares_times && (rest.iter().any(Item::sounds_spatial) || rest.is_empty()) {
        draft.guess("there is one row for each time, so no column is a position. One that is goes on the left, as in `x = column(2)`.");
        rest.append(&mut space);
        rest.sort_by_key(|item| item.index);
    } else if rest.is_empty() {
        rest.extend(space.pop());
    }
    while shares_times && space.len() < 3 && rest.len() > 1 && rest[0].repeats() && (space.is_empty() || !has_headings)
    {
        draft.guess(&format!("{0} is a position. If it labels runs, write `by = {0}` instead.", rest[0].reference));
        space.push(rest.remove(0));
    }
    rest.first()?;

    let is_series = space.is_empty();
    space.sort_by_key(|item| item.own_axis().is_none());
    for item in space {
        match draft.free_axis(item.own_axis()) {
            Some(axis) => draft.add_coordinate(axis, &item),
            None => rest.push(item),
        }
    }
    match (&time, stated_time) {
        (Some(time), _) => draft.add_coordinate("t", time),
        (None, Some(entry)) => draft.add_axis("t", &entry),
        // A lone column that only rises is some other file's coordinate.
        (None, None) if is_series && rest.len() == 1 && rises(&rest[0].numbers()) => return None,
        (None, None) if is_series => {
            draft.guess("no column is a time, so the rows are one unit apart. Put the true step in `t = steps(0, 1)`.");
            draft.add_axis("t", "steps(0, 1)");
        }
        (None, None) => draft.guess("no column is a time, so the problem is steady. If one is, add `t` to the fields and `t = column(1)` below."),
    }
    if let (true, [only]) = (is_series, &rest[..]) {
        let run_of = |row: usize| runs.as_ref().map(|runs| runs[row]);
        let first_run = order.iter().take_while(|&&row| run_of(row) == run_of(order[0]));
        draft.oscillates =
            oscillates(&first_run.map(|&row| element(only, row)).filter(|it| !it.is_nan()).collect::<Vec<_>>());
    }
    draft.readings = rows;
    draft.add_fields(&rest, "");
    Some(())
}

fn element(item: &Item, row: usize) -> f64 {
    let Array { values, offset, dimensions } = &item.array;
    values.re[offset + row * dimensions[0].stride]
}

/// The rows by run, then by time.
fn in_order(time: Option<&Item>, runs: Option<&[usize]>, rows: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..rows).collect();
    if let Some(time) = time {
        order.sort_by(|&a, &b| {
            runs.map(|runs| runs[a]).cmp(&runs.map(|runs| runs[b])).then(element(time, a).total_cmp(&element(time, b)))
        });
    }
    order
}

/// A column that numbers the rows or the sensors.
fn is_label(item: &Item) -> bool {
    const LABELS: &str = "# index indexlevel0 no row record sequence sample sensor sensorid channel unnamed:0";
    let name = folded(without_unit(&item.heading));
    LABELS.split(' ').any(|label| label == name) || item.unit.as_deref() == Some("Sequence")
}

/// Removes the column that is plainly the time. A date is joined with a column of clock times.
fn take_time(items: &mut Vec<Item>, draft: &mut Draft) -> Option<Item> {
    const SUREST_GUESS: usize = 3;
    let (rank, index) = (0..items.len()).filter_map(|index| Some((items[index].time_rank()?, index))).min()?;
    let mut time = items.remove(index);
    if rank >= SUREST_GUESS {
        draft.guess(&format!("{} is the time. Another column is named as in `t = column(2)`.", time.reference));
    }
    let values = std::rc::Rc::clone(&time.array.values);
    let other = |item: &&Item| item.array.values.origin.is_some() && item.array.values.is_clock() != values.is_clock();
    if let Some(other) = items.iter().find(other).filter(|_| values.origin.is_some()) {
        let [date, clock] = if values.is_clock() { [other, &time] } else { [&time, other] };
        let joined = date.array.iter().zip(clock.array.iter()).map(|(date, clock)| date.re + clock.re).collect();
        let reference = format!("datetime({}, {})", date.reference, clock.reference);
        let array =
            date.array.with_values(crate::array::Values { origin: Some(0), ..crate::array::Values::real(joined) });
        time = Item { array, reference, ..time };
    }
    if values.origin.is_some() {
        let step = time.distinct().windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        draft.time_unit =
            [(DAY, "day"), (HOUR, "h")].into_iter().find(|&(length, _)| step >= length as f64).map(|(_, name)| name);
    }
    Some(time)
}

/// Where no name shows the time, its values may: it repeats as on a grid, or only rises, or rises run after run.
fn guess_time(items: &mut Vec<Item>, draft: &mut Draft) -> Option<Item> {
    let free: Vec<usize> =
        (0..items.len()).filter(|&at| !items[at].sounds_spatial() && !is_run_name(&items[at].heading)).collect();
    let (_, candidates) =
        free.split_last().filter(|_| items.iter().filter(|item| item.sounds_spatial()).count() < 2)?;
    let has_place = items.iter().any(Item::sounds_spatial);
    let mostly_rises = |at: &usize| {
        let numbers = items[*at].numbers();
        let falls = numbers.windows(2).filter(|pair| pair[1] < pair[0]).count();
        falls == 0
            || 3 * (falls + 1) <= numbers.windows(2).filter(|pair| pair[1] > pair[0]).count() && items[*at].repeats()
    };
    // A column of a grid steps regularly, where a reading that is merely rounded does not.
    let is_grid = |at: &&usize| {
        let (item, mut counts) = (&items[**at], HashMap::new());
        item.numbers().iter().for_each(|value| *counts.entry(value.to_bits()).or_insert(0_usize) += 1);
        item.repeats()
            && counts.values().min().zip(counts.values().max()).is_some_and(|(fewest, most)| 2 * fewest >= *most)
    };
    // Of two leading columns that repeat, the time is usually sampled more finely.
    let finest = candidates.iter().take_while(is_grid).max_by_key(|&&at| items[at].distinct().len());
    let is_unordered = || items.iter().all(|item| !is_smooth(&item.numbers()));
    let rising = || candidates.iter().find(|at| mostly_rises(at)).filter(|_| !has_place);
    let guessed = items.remove(*finest.or_else(rising).or(candidates.first().filter(|_| is_unordered()))?);
    draft.guess(&format!("{} is the time. Another column is named as in `t = column(2)`.", guessed.reference));
    Some(guessed)
}

/// Finds the column of subjects or runs and those that are constant in each, and returns each row's run.
fn take_runs(dataset: &Dataset, time: &Item, items: &mut Vec<Item>, draft: &mut Draft) -> Option<Vec<usize>> {
    // A subject has a height too, so beside a named column of runs only x, y and z are places.
    let has_run_name = dataset.names().iter().any(|name| is_run_name(name) && folded(name) != "id");
    let is_place =
        |item: &&Item| item.repeats() && if has_run_name { item.own_axis().is_some() } else { item.sounds_spatial() };
    let coordinates: Vec<&Item> = items.iter().filter(is_place).chain([time]).collect();
    let arrays: Vec<Array> = coordinates.iter().map(|item| item.array.clone()).collect();
    let taken: BTreeSet<usize> = coordinates.iter().map(|item| item.index).collect();
    let found = likely_label(dataset, &arrays, &taken, coordinates.len() == 1);
    // Without a name to go by, a column of numbers is likelier a position.
    let index =
        found.filter(|&at| is_run_name(&dataset.variables[at].name) || items.iter().all(|item| item.index != at));
    items.retain(|item| !is_run_name(&item.heading) && Some(item.index) != index);
    let (labels, reference) = (dataset.variables[index?].texts().ok()?, reference_to(dataset, index?));
    let runs: Vec<usize> = labels.iter().map(|code| code.re as usize).collect();
    draft.guess(&format!(
        "{reference} labels {} runs. If all rows are one run, take out the `by` line.",
        labels.values.texts.len()
    ));
    draft.entries.push(format!("by = {reference}"));
    draft.unread.retain(|(unread, _)| Some(*unread) != index);

    let is_setting = |item: &Item| {
        let mut settings = vec![f64::NAN; labels.values.texts.len()];
        let agrees = |(&run, value): (&usize, f64)| {
            let known = std::mem::replace(&mut settings[run], value);
            settings[run] = if value.is_nan() { known } else { value };
            known.is_nan() || value.is_nan() || known == value
        };
        runs.iter().zip(item.all_numbers()).all(agrees)
            && !settings.iter().any(|setting| setting.is_nan())
            && !taken.contains(&item.index)
    };
    let (inputs, others): (Vec<Item>, Vec<Item>) = std::mem::take(items).into_iter().partition(is_setting);
    *items = others;
    draft.add_inputs(&inputs);
    Some(runs)
}

/// Whether a smooth record swings up and down, which no first-order equation in one unknown can do by itself.
fn oscillates(values: &[f64]) -> bool {
    let (mean, spread) = mean_and_spread(values);
    let mut sides: Vec<bool> =
        values.iter().filter(|value| (*value - mean).abs() > spread / 2.0).map(|value| *value > mean).collect();
    sides.dedup();
    sides.len() > 3 && is_smooth(values)
}
