//! A function that was found, or a coefficient that varies.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, ToPyArray};
use pyo3::prelude::*;

type Reals<'py> = Bound<'py, PyArray1<f64>>;

#[pyclass(frozen, eq, module = "pidlc._native")]
#[derive(PartialEq)]
pub struct Curve(pub pidlc::Curve);

#[pymethods]
impl Curve {
    /// Its name, its argument and its formula.
    fn texts(&self) -> (&str, &str, Option<&str>) {
        (self.0.name(), self.0.argument(), self.0.formula())
    }

    /// Its places, values and standard errors.
    fn table<'py>(&self, py: Python<'py>) -> (Reals<'py>, Reals<'py>, Reals<'py>) {
        (self.0.at().to_pyarray(py), self.0.value().to_pyarray(py), self.0.std_error().to_pyarray(py))
    }

    /// The values, and perhaps a warning.
    fn evaluate<'py>(&self, py: Python<'py>, arguments: PyReadonlyArray1<'py, f64>) -> (Reals<'py>, Option<String>) {
        let arguments = arguments.as_array().to_vec();
        let values: Vec<f64> = py.detach(|| arguments.iter().map(|&argument| self.0.evaluate(argument)).collect());
        (values.into_pyarray(py), self.0.warning_at(arguments))
    }
}
