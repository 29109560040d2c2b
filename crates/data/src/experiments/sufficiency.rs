//! Refuses readings from which no equation can be learnt, and warns of those that look like a mistake.

use pidlc_model::{Experiment, Model};

use super::readings::Gathered;
use super::summary::{ExperimentSummary, range_of};
use crate::error::{DataError, ErrorKind, short};

pub(super) fn no_readings<'a>(gathered: impl Iterator<Item = &'a Gathered>) -> DataError {
    let [missing, unplaced, outside] =
        gathered.fold([0; 3], |[a, b, c], field| [a + field.missing, b + field.unplaced, c + field.outside]);
    let help = if outside > 0 {
        format!("{outside} lie outside the domain: check the `domain` line and its units")
    } else {
        format!("{missing} values are missing and {unplaced} lack a coordinate: check that the right columns are read")
    };
    DataError::new(ErrorKind::Insufficient, "there are 0 usable readings", help)
}

/// The first experiment that has no extent to work on, and the fault.
///
/// One reading will do where other experiments, or a `domain` line, give the extent of a time series.
pub(super) fn check_extents(model: &Model, experiments: &[ExperimentSummary]) -> Result<(), (usize, DataError)> {
    for (axis, declared) in model.axes.iter().enumerate() {
        let name = &declared.name;
        let ranges = || experiments.iter().enumerate().filter_map(|(index, own)| Some((index, own.axes[axis].range?)));
        let [first, last] = range_of(ranges().flat_map(|(_, range)| range));
        let is_series = model.time_axis() == Some(0);
        let may_be_single = match (is_series, declared.range.is_some()) {
            (true, is_stated) => is_stated || first < last,
            (false, is_stated) => is_stated && first < last,
        };
        for (index, [low, high]) in ranges() {
            if low == high && !may_be_single {
                let (single, more) = if name == "t" { ("time", "times") } else { ("sensor position", "positions") };
                let message = format!("all readings share a single {single}, {name} = {}", short(low));
                let help = match first < last {
                    true => format!(
                        "say how far this experiment reaches, as in `domain {name} in {}..{}`",
                        short(first),
                        short(last)
                    ),
                    false => format!(
                        "a derivative along `{name}` needs several {more}: add some, or take `{name}` out of the fields"
                    ),
                };
                return Err((index, DataError::new(ErrorKind::Insufficient, message, help)));
            }
            if !(high - low).is_finite() {
                let message =
                    format!("`{name}` spans {} to {}, which is too wide to compute with", short(low), short(high));
                return Err((
                    index,
                    DataError::new(ErrorKind::Value, message, "correct the extreme values, or change the unit"),
                ));
            }
        }
    }
    Ok(())
}

/// For each field with several readings that are all the same: the first experiment that has it, and a warning.
pub(super) fn constant_fields(model: &Model, experiments: &[Experiment]) -> Vec<(usize, String)> {
    let constant = |(field, name): (usize, &String)| {
        let first = experiments.iter().position(|experiment| !experiment.readings[field].is_empty())?;
        let mut values = experiments.iter().flat_map(|experiment| &experiment.readings[field]).map(|it| it.value);
        let value = values.next()?;
        let shown = if value.im == 0.0 { short(value.re) } else { value.to_string() };
        let warning = format!("`{name}` is constant: every reading is {shown}; check that the right column is read");
        (values.next()? == value && values.all(|other| other == value)).then_some((first, warning))
    };
    model.fields.iter().map(|field| &field.name).enumerate().filter_map(constant).collect()
}

/// A warning that runs may have been pooled. `column` is the one that seems to label them.
pub(super) fn pooled_runs(model: &Model, experiments: &[Experiment], column: Option<&str>) -> Option<String> {
    let is_series = |field: &usize| model.time_axis().is_some_and(|time| model.fields[*field].axes == [time]);
    let fields = (0..model.fields.len()).filter(|field| column.is_some() || is_series(field));
    let conflict = fields.into_iter().find_map(|field| {
        let mut pairs = experiments.iter().flat_map(|experiment| experiment.readings[field].windows(2));
        let pair = pairs.find(|pair| pair[0].point == pair[1].point && pair[0].value != pair[1].value)?;
        let at = |&axis: &usize| format!("{} = {}", model.axes[axis].name, short(pair[0].point[axis]));
        let at: Vec<String> = model.fields[field].axes.iter().map(at).collect();
        Some((&model.fields[field].name, format!("has different values at {}", at.join(", "))))
    });
    let fix = match column {
        Some(column) => format!("{column} seems to label runs: add `by = {column}` to the data block"),
        None if experiments[0].label.is_some() => {
            "if they are separate runs, name both columns, as in `by = [\"a\", \"b\"]`".into()
        }
        None => "if they are separate runs, name the column that labels them, as in `by = run`".into(),
    };
    match conflict {
        Some((name, conflict)) => Some(format!(
            "`{name}` {conflict}, which were read as one experiment; {fix}; for replicates, write `{name} = repeats(...)`"
        )),
        None => column
            .filter(|_| model.time_axis() == Some(0))
            .map(|_| format!("all rows were read as one experiment, but {fix}")),
    }
}

pub(super) fn looks_like_day_numbers([first, last]: [f64; 2]) -> bool {
    // Spreadsheets count days from 1900.
    const YEAR_1990: f64 = 32_874.0;
    const YEAR_2050: f64 = 54_789.0;
    const TEN_YEARS: f64 = 3660.0;
    first >= YEAR_1990 && last <= YEAR_2050 && last - first <= TEN_YEARS
}
