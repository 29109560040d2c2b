//! Checks that an input is known wherever an experiment needs it.

use pidlc_model::{Input, MAX_AXES, Model, Point, Signal, SignalError};

use super::readings::{Gathered, compare_points};
use super::summary::range_of;
use crate::error::{DataError, ErrorKind, Result, short};

/// The first and last reading of the fields along each axis. The first is infinite if there is none.
pub(super) type Extent = [[f64; 2]; MAX_AXES];

pub(super) fn extent(model: &Model, gathered: &[Gathered]) -> Extent {
    std::array::from_fn(|axis| {
        let fields = model.fields.iter().zip(gathered).filter(|(field, _)| field.axes.contains(&axis));
        range_of(fields.flat_map(|(_, own)| &own.readings).map(|reading| reading.point[axis]))
    })
}

/// The index of a blank among the readings that no other row fills. The samples are sorted.
pub(super) fn first_gap(input: &Input, samples: &Gathered, extent: &Extent) -> Option<usize> {
    let is_needed =
        |point: &Point| input.axes.iter().all(|&axis| (extent[axis][0]..=extent[axis][1]).contains(&point[axis]));
    let is_filled = |point: &Point| samples.readings.binary_search_by(|it| compare_points(&it.point, point)).is_ok();
    let mut gaps = samples.blanks.iter().filter(|(point, _)| is_needed(point) && !is_filled(point));
    gaps.next().filter(|_| !input.axes.is_empty()).map(|&(_, index)| index)
}

pub(super) fn gap(place: &str, input: &Input) -> DataError {
    DataError::new(
        ErrorKind::Value,
        format!("{place}: the input `{}` has a gap", input.name),
        format!(
            "an input is taken as exact, so fill the gap, or give `{}` a file of its own without such rows",
            input.name
        ),
    )
}

/// Leaves one sample for each point. `which` names the experiment, or is empty.
pub(super) fn check(model: &Model, input: &Input, samples: &mut Gathered, extent: &Extent, which: &str) -> Result<()> {
    let name = &input.name;
    let signal = Signal::through(input, &samples.readings).map_err(|error| {
        let (message, help) = match &error {
            SignalError::Conflict(_, pair) if input.axes.is_empty() => (
                format!(
                    "the input `{name}` varies{}: it is {} in row {} and {} in row {}",
                    if which.is_empty() { " within the experiment" } else { which },
                    short(pair[0].value.re),
                    pair[0].row,
                    short(pair[1].value.re),
                    pair[1].row
                ),
                format!("if it changes with time, declare `input {name}(t)`; if the file holds several runs, name their column with `by`"),
            ),
            SignalError::Conflict(..) => (
                format!("{error}{which}"),
                "if the file holds several runs, name their column in the data block, as in `by = run`".into(),
            ),
            SignalError::Empty(_) => (format!("{error}{which}"), "give it a value in every experiment".into()),
            SignalError::NotAGrid { .. } => (format!("{error}{which}"), "sample it on a full grid".into()),
        };
        DataError::new(ErrorKind::Value, message, help)
    })?;
    samples.readings.dedup_by(|a, b| a.point == b.point);
    for &axis in &input.axes {
        let ([first, last], Some([low, high])) = (extent[axis], signal.range(axis)) else { continue };
        // Beyond its ends it is known as well as between its samples, for one of its steps.
        let mut sites: Vec<f64> = samples.readings.iter().map(|sample| sample.point[axis]).collect();
        sites.sort_unstable_by(f64::total_cmp);
        let step = sites.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let is_held = input.held && Some(axis) == model.time_axis();
        let [before, after] = if is_held { [0.0, f64::INFINITY] } else { [step; 2] };
        if !model.axes[axis].periodic && (first < low - before || last > high + after) {
            let (along, [low, high, first, last]) = (&model.axes[axis].name, [low, high, first, last].map(short));
            return Err(DataError::new(
                ErrorKind::Value,
                format!(
                    "the input `{name}` covers {along} = {low} to {high}{which}, and the readings {first} to {last}"
                ),
                format!("extend the input, or leave readings out with `domain {along} in {low}..{high}`"),
            ));
        }
    }
    Ok(())
}
