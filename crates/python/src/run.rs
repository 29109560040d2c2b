//! A finished discovery.

use std::path::PathBuf;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::convert::{self, Fields, exception};
use crate::curve::Curve;
use crate::solver::Solver;
use crate::worker;

#[pyclass(frozen, module = "pidlc._native")]
pub struct Run(pub pidlc::Run);

#[pymethods]
impl Run {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        worker::run(py, |_| pidlc::Run::open(path)).map(Self)
    }

    fn save(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        worker::run(py, |_| self.0.save(folder))
    }

    fn coordinates(&self) -> Vec<&str> {
        self.0.coordinates()
    }

    fn fields(&self) -> Vec<(&str, bool)> {
        convert::fields(self.0.fields())
    }

    fn functions(&self) -> Vec<Curve> {
        self.0.functions().into_iter().map(Curve).collect()
    }

    /// Each one's equation, term and curve.
    fn varying_coefficients(&self, py: Python<'_>) -> Vec<(usize, String, Curve)> {
        let all = py.detach(|| self.0.varying_coefficients());
        all.into_iter().map(|it| (it.equation, it.term, Curve(it.curve))).collect()
    }

    fn times_of(&self, experiment: usize, nanoseconds: Vec<i64>) -> PyResult<Vec<f64>> {
        self.0.times_of(experiment, &nanoseconds).map_err(exception)
    }

    fn to_json(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_json())
    }

    fn to_spec(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_spec())
    }

    fn to_html(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_html())
    }

    fn predict<'py>(
        &self,
        py: Python<'py>,
        experiment: usize,
        points: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Fields<'py>> {
        let rows = convert::rows(&points);
        Ok(convert::at_points(py, worker::run(py, |_| self.0.predict(experiment, &rows))?))
    }

    fn simulate<'py>(
        &self,
        py: Python<'py>,
        experiment: usize,
        points: Option<PyReadonlyArray2<'py, f64>>,
        solver: Solver<'py>,
    ) -> PyResult<Fields<'py>> {
        solver.solve(py, self.0.simulator(experiment).map_err(exception)?, points)
    }
}
