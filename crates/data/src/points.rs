//! Reads the points at which fields are asked for.

use std::path::Path;

use pidlc_model::{BindingValue, MAX_AXES, Model, Point};

use crate::array::Array;
use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, Result, counted, quoted};
use crate::formats::open_file;
use crate::limits::MAX_VALUES;
use crate::mapping::{Miss, Selecting, Selector};
use crate::table::Options;

/// The rows of a table that has a column for each of the model's coordinates, in the file's order.
///
/// A column has the coordinate's name, or the heading that a `data` block gives it. Other columns are ignored.
pub fn read_points(path: &Path, model: &Model) -> Result<Vec<Point>> {
    let name = path.to_string_lossy();
    let axes = model.axes.iter().map(|axis| axis.name.as_str());
    let names = axes.flat_map(|axis| headings(model, axis)).chain(model.fields.iter().map(|field| field.name.clone()));
    let options = Options { names: names.collect(), ..Options::default() };
    points(&open_file(path, &name, &options)?, model, &options.names).map_err(|error| error.in_file(&name))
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

fn points(dataset: &Dataset, model: &Model, reserved: &[String]) -> Result<Vec<Point>> {
    let selecting = Selecting { dataset, reserved, scope: "", room: MAX_VALUES };
    let mut points = Vec::new();
    for (axis, name) in model.axes.iter().map(|axis| &axis.name).enumerate().take(MAX_AXES) {
        let column = column(&selecting, model, name)?;
        if column.values.origin.is_some() {
            let help = "give numbers from the start of the data, in the unit that `pidlc check` shows";
            return Err(DataError::new(ErrorKind::Value, format!("`{name}` holds dates or clock times"), help));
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
