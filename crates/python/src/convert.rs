//! Between pidlc's types and Python's.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pidlc::{Complex64, ErrorKind, FieldKind, Grid, NamedArray, Values};
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(pidlc._errors, Error);
import_exception!(pidlc._errors, SpecError);
import_exception!(pidlc._errors, DataError);
import_exception!(pidlc._errors, UsageError);
import_exception!(pidlc._errors, DiscoveryError);
import_exception!(pidlc._errors, SimulationError);
import_exception!(pidlc._errors, FileError);

pub fn exception(error: pidlc::Error) -> PyErr {
    let diagnostic = error.render().trim_end().to_owned();
    match error.kind() {
        ErrorKind::Spec => SpecError::new_err(diagnostic),
        ErrorKind::Data => DataError::new_err(diagnostic),
        ErrorKind::Usage => UsageError::new_err(diagnostic),
        ErrorKind::Discovery => DiscoveryError::new_err(diagnostic),
        ErrorKind::Simulation => SimulationError::new_err(diagnostic),
        ErrorKind::File => FileError::new_err(diagnostic),
        _ => Error::new_err(diagnostic),
    }
}

/// `pidlc._arrays.Array`.
#[derive(FromPyObject)]
pub struct Array<'py> {
    name: String,
    shape: Vec<usize>,
    dimensions: Vec<String>,
    elements: Elements<'py>,
}

#[derive(FromPyObject)]
enum Elements<'py> {
    Real(PyReadonlyArray1<'py, f64>),
    Complex(PyReadonlyArray1<'py, Complex64>),
    Instants(PyReadonlyArray1<'py, i64>),
    Texts(Vec<String>),
}

impl From<Array<'_>> for NamedArray {
    /// It copies, since another Python thread may change the array once the GIL is released.
    fn from(Array { name, shape, dimensions, elements }: Array<'_>) -> Self {
        let array = match elements {
            Elements::Real(values) => Self::real(name, &shape, values.as_array().to_vec()),
            Elements::Complex(values) => Self::complex(name, &shape, values.as_array().to_vec()),
            Elements::Instants(values) => Self::instants(name, &shape, values.as_array().to_vec()),
            Elements::Texts(texts) => Self::texts(name, &shape, texts),
        };
        array.with_dimensions(dimensions)
    }
}

pub fn rows(points: &PyReadonlyArray2<'_, f64>) -> Vec<Vec<f64>> {
    points.as_array().rows().into_iter().map(|row| row.to_vec()).collect()
}

/// Each field's name, and whether it is complex.
pub fn fields(fields: Vec<(&str, FieldKind)>) -> Vec<(&str, bool)> {
    fields.into_iter().map(|(name, kind)| (name, kind == FieldKind::Complex)).collect()
}

type Named<'py, T> = Vec<(String, Bound<'py, PyArray1<T>>)>;
/// A grid's axes, or none for points; the fields; and warnings.
pub type Fields<'py> = (Named<'py, f64>, Named<'py, Complex64>, Vec<String>);

fn named<T: numpy::Element>(py: Python<'_>, arrays: Vec<(String, Vec<T>)>) -> Named<'_, T> {
    arrays.into_iter().map(|(name, values)| (name, values.into_pyarray(py))).collect()
}

pub fn at_points(py: Python<'_>, values: Values) -> Fields<'_> {
    (Vec::new(), named(py, values.fields), values.warnings)
}

pub fn on_grid(py: Python<'_>, grid: Grid) -> Fields<'_> {
    (named(py, grid.axes), named(py, grid.fields), grid.warnings)
}
