//! What only the time can be, in any format: a stamp in digits, or a clock that needs its date or turns over.

use super::select::Selected;
use crate::array::{Array, Values};
use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, Result};
use crate::names::folded;
use crate::table::Options;
use crate::time::stamps::Stamp;
use crate::time::{DAY, Reckoning, dial};

pub(super) fn as_time(time: Selected, dataset: &Dataset, options: &Options) -> Result<Selected> {
    let time = if options.plain_times { time } else { unstamped(time) };
    let values = &*time.array.values;
    let (Some(origin), Reckoning::Clock(dial)) = (values.origin, values.reckoning) else { return Ok(time) };
    if let Some(date) = dates_beside(&time, dataset)?.filter(|_| dial == DAY) {
        if !rises_across_dates(&date.array, &time.array) {
            return dated(date, time);
        }
        let mut kept = Values { origin: Some(origin), reckoning: values.reckoning, ..Values::real(values.re.clone()) };
        kept.warn(format!(
            "{} was read as a stopwatch; if it is the time of day on the dates in {}, join them with `datetime(...)`",
            time.description, date.description
        ));
        return Ok(Selected { array: time.array.viewing(kept), ..time });
    }
    let mut times: Vec<f64> = values.re.iter().map(|offset| offset + origin as f64).collect();
    let Some(turn) = dial::turn(&times, dial as f64) else { return Ok(time) };
    let (top, whole) = if dial == DAY { ("midnight", "day") } else { ("the hour", "hour") };
    let note = match turn.last_of_next {
        Some(_) => format!("the clock was taken to pass {top} here"),
        None => format!("the clock jumps back, but all times were read as one {whole}; add the dates"),
    };
    times.iter_mut().filter(|time| turn.last_of_next >= Some(**time)).for_each(|time| *time += dial as f64);
    let mut turned =
        Values { origin: Some(0), reckoning: values.reckoning, warning: values.warning.clone(), ..Values::real(times) };
    turned.warn(format!("{}, {}: {note}", dataset.row_name(turn.index), time.description));
    Ok(Selected { array: time.array.viewing(turned), ..time })
}

/// Numbers such as 20240131 as the times that they spell.
pub(crate) fn unstamped(selected: Selected) -> Selected {
    let values = &*selected.array.values;
    if values.origin.is_some() || values.tick.is_some() || values.im.is_some() {
        return selected;
    }
    let gathered: Vec<f64>;
    let numbers = if selected.array.len() == values.re.len() {
        &values.re
    } else {
        gathered = selected.array.iter().map(|value| value.re).collect();
        &gathered
    };
    let Some(stamp) = Stamp::of(numbers) else { return selected };
    let instants = selected.array.positions().map(|position| stamp.instant(values.re[position]));
    let mut times = Values::instants(instants, stamp.reckoning());
    let example = numbers.iter().find(|number| !number.is_nan()).copied().unwrap_or_default();
    times.warn(format!(
        "numbers such as {example} in {} were read as {}; if they are plain numbers, add `dates = \"none\"` to the data block",
        selected.description,
        stamp.pattern()
    ));
    Selected { array: selected.array.with_values(times), ..selected }
}

/// A column of several dates that stands next to a column of clock times, or is named as one.
fn dates_beside(clock: &Selected, dataset: &Dataset) -> Result<Option<Selected>> {
    let (&[own], true) = (&clock.variables[..], dataset.tabular) else { return Ok(None) };
    for (index, variable) in dataset.variables.iter().enumerate().filter(|&(index, _)| index != own) {
        let is_named = ["date", "datum", "fecha", "day"].iter().any(|word| folded(&variable.name).starts_with(word));
        let array = match (is_named || index.abs_diff(own) == 1).then(|| variable.array()) {
            Some(Ok(array)) => array,
            Some(Err(error)) if is_named && error.kind() == ErrorKind::Ambiguous => return Err(error),
            _ => continue,
        };
        let date = unstamped(Selected::of(dataset, index, array));
        let values = &*date.array.values;
        let instants = || (0..values.re.len()).filter_map(|position| values.instant(position));
        if values.reckoning == Reckoning::Dates
            && instants().all(|at| at % DAY == 0)
            && instants().min() < instants().max()
        {
            return Ok(Some(date));
        }
    }
    Ok(None)
}

/// Whether each date's clock times come after all those of the date before, as a stopwatch's do.
fn rises_across_dates(dates: &Array, clocks: &Array) -> bool {
    let mut ranges = std::collections::BTreeMap::new();
    for (date, clock) in dates.iter().zip(clocks.iter()).filter(|(date, clock)| !date.is_nan() && !clock.is_nan()) {
        let [first, last] = ranges.entry(date.re as i128).or_insert([clock.re; 2]);
        (*first, *last) = (first.min(clock.re), last.max(clock.re));
    }
    ranges.values().zip(ranges.values().skip(1)).all(|(before, after)| before[1] < after[0])
}

/// Joins dates with the clock times in the same rows.
pub(super) fn dated(date: Selected, clock: Selected) -> Result<Selected> {
    let date = unstamped(date);
    let description = format!("{} and {}", date.description, clock.description);
    let (dates, clocks): (&Array, &Array) = (&date.array, &clock.array);
    if dates.shape() != clocks.shape() || dates.values.origin.is_none() || clocks.values.origin.is_none() {
        let message = format!("{description} must hold a date and a clock time in each row");
        return Err(DataError::mapping(message, "write them as in 2024-01-31 and 13:05:00"));
    }
    // 24:00 ends the date's day. A clock that runs on beyond it only repeats what the date says.
    let runs_on = clocks.positions().any(|position| clocks.values.instant(position) > Some(DAY));
    let join = |(date, clock): (usize, usize)| {
        let time = clocks.values.instant(clock)?;
        Some(dates.values.instant(date)? + if runs_on { time.rem_euclid(DAY) } else { time })
    };
    let instants = dates.positions().zip(clocks.positions()).map(join);
    let mut values =
        Values { warning: dates.values.warning.clone(), ..Values::instants(instants, dates.values.reckoning) };
    if runs_on && clocks.values.is_clock() {
        values.warn(format!("{} runs beyond 24:00, and the day was taken from the date alone", clock.description));
    }
    let variables = [date.variables, clock.variables].concat();
    Ok(Selected { array: dates.with_values(values), description, variables, unit: None })
}
