//! Reads the points at which fields are asked for.

use std::path::Path;

use pidlc_model::{BindingValue, MAX_AXES, Model, Point, TimeUnit};

use crate::array::{Array, Values};
use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, Result, counted, quoted};
use crate::formats::open_file;
use crate::limits::MAX_VALUES;
use crate::mapping::{Miss, Recipe, Selecting, Selector};
use crate::table::Options;
use crate::time::Reckoning;
use crate::time::epoch::Epoch;

/// The rows of a table that has a column for each of the model's coordinates, in the file's order.
///
/// A column has the coordinate's name, or the heading that a `data` block gives it. Other columns are ignored.
/// Dates and clock times are read as that block says, and counted from `epoch`.
pub fn read_points(path: &Path, model: &Model, epoch: Option<&Epoch>) -> Result<Vec<Point>> {
    let name = path.to_string_lossy();
    let axes = model.axes.iter().map(|axis| axis.name.as_str());
    let names = axes.flat_map(|axis| headings(model, axis)).chain(model.fields.iter().map(|field| field.name.clone()));
    let recipe = model.sources.first().and_then(|source| Recipe::new(model, source).ok());
    let (dates, clock) = recipe.map_or((None, None), |recipe| (recipe.options.dates, recipe.options.clock));
    let options = Options { names: names.collect(), dates, clock, ..Options::default() };
    let read = |options: &Options| {
        points(&open_file(path, &name, options)?, model, &options.names, epoch).map_err(|error| error.in_file(&name))
    };
    match read(&options) {
        // A lone column of dates with clock times looks like two that are parted by spaces.
        Err(error) if error.kind() == ErrorKind::Mapping && model.axes.len() == 1 => {
            let retried = read(&Options { separator: Some(b','), ..options });
            retried.map_err(|own| if own.kind() == ErrorKind::Mapping { error } else { own })
        }
        outcome => outcome,
    }
}

fn headings(model: &Model, axis: &str) -> Vec<String> {
    let bindings = model.sources.iter().flat_map(|source| &source.bindings).filter(|binding| binding.name == axis);
    let stated = bindings.filter_map(|binding| match &binding.value {
        BindingValue::Text(heading) | BindingValue::Name(heading) => Some(heading.clone()),
        _ => None,
    });
    std::iter::once(axis.to_owned()).chain(stated).collect()
}

fn column(selecting: &Selecting, model: &Model, axis: &str) -> Result<Array> {
    for heading in headings(model, axis) {
        match selecting.select(&Selector::Named(heading)) {
            Ok(selected) => return Ok(selected.array.squeezed(1)),
            Err(Miss::Name(_)) => {}
            Err(Miss::Fault(error)) if error.kind() == ErrorKind::Unreadable => return Err(error),
            // The usual advice is an entry of a data block, which a file of points does not have.
            Err(Miss::Fault(error)) => {
                return Err(error.with_help(format!("give `{axis}` one column of plain numbers, such as -1.5")));
            }
        }
    }
    let wanted: Vec<&str> = model.axes.iter().map(|axis| axis.name.as_str()).collect();
    let help = format!("{}; the points need the header `{}`", selecting.dataset.contents(), wanted.join(","));
    Err(DataError::mapping(format!("there is no column {}", quoted(axis)), help))
}

/// A column of dates or clock times as the spec counts them.
fn elapsed(times: &Array, name: &str, epoch: Option<&Epoch>, unit: Option<TimeUnit>) -> Result<Array> {
    let (values, kind) = (&times.values, times.values.reckoning.noun());
    let Some(epoch) = epoch.filter(|epoch| epoch.kind == kind) else {
        let known =
            epoch.map_or("nothing says which of them is zero".into(), |it| format!("the data held {}", it.kind));
        let help = "give numbers from the start of the data, in the unit that `pidlc check` shows";
        return Err(DataError::new(ErrorKind::Value, format!("`{name}` holds {kind}, but {known}"), help));
    };
    let turned = |instant: i128| match values.reckoning {
        // As in the data, a clock that seems to be far behind has passed midnight.
        Reckoning::Clock(dial) if instant + dial / 2 < epoch.instant() => instant + dial,
        _ => instant,
    };
    let time = |position| values.instant(position).map_or(f64::NAN, |instant| epoch.until(turned(instant), unit));
    Ok(times.with_values(Values::real(times.positions().map(time).collect())))
}

fn points(dataset: &Dataset, model: &Model, reserved: &[String], epoch: Option<&Epoch>) -> Result<Vec<Point>> {
    let selecting = Selecting { dataset, reserved, scope: "", room: MAX_VALUES };
    let mut points = Vec::new();
    for (axis, name) in model.axes.iter().map(|axis| &axis.name).enumerate().take(MAX_AXES) {
        let mut column = column(&selecting, model, name)?;
        if column.values.origin.is_some() {
            column = elapsed(&column, name, epoch.filter(|_| model.time_axis() == Some(axis)), model.time_unit)?;
        }
        if axis == 0 {
            points.resize(column.len(), [0.0; MAX_AXES]);
        }
        if column.rank() > 1 || column.len() != points.len() {
            let message = format!("`{name}` is not a column of {}", counted(points.len(), "value"));
            return Err(DataError::mapping(message, "give one row for each point"));
        }
        for (row, (point, value)) in points.iter_mut().zip(column.iter()).enumerate() {
            if !value.re.is_finite() || value.im != 0.0 {
                let message = format!("{}: `{name}` is missing, infinite or complex", dataset.row_name(row));
                return Err(DataError::new(
                    ErrorKind::Value,
                    message,
                    "give every point all its coordinates as real numbers",
                ));
            }
            point[axis] = value.re;
        }
    }
    Ok(points)
}
