//! A finished discovery.

use std::path::PathBuf;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::convert::{self, Fields, exception};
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
