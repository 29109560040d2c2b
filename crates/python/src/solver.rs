//! Forward solves, of a spec or of a run.

use numpy::PyReadonlyArray2;
use pidlc::{NamedArray, SimulateOptions, Simulator};
use pyo3::prelude::*;

use crate::convert::{self, Array, Fields, exception};
use crate::worker;

/// `pidlc._solver.Solver`. What is `None` keeps its default.
#[derive(FromPyObject)]
pub struct Solver<'py> {
    frames: Option<usize>,
    time: Option<[f64; 2]>,
    resolution: Vec<usize>,
    tolerance: Option<f64>,
    budget: Option<f64>,
    initial: Vec<(String, f64)>,
    params: Vec<(String, f64)>,
    constants: Vec<(String, f64)>,
    signals: Vec<Array<'py>>,
}

impl<'py> Solver<'py> {
    /// The fields at the points, or without any on the solver's grid.
    pub fn solve(
        self,
        py: Python<'py>,
        mut simulator: Simulator<'_>,
        points: Option<PyReadonlyArray2<'py, f64>>,
    ) -> PyResult<Fields<'py>> {
        let (default, frames) = (SimulateOptions::default(), self.frames);
        let options = SimulateOptions {
            time_span: self.time,
            resolution: self.resolution,
            tolerance: self.tolerance.unwrap_or(default.tolerance),
            budget: self.budget.map_or(default.budget, |budget| budget as u64),
            ..default
        };
        let signals: Vec<NamedArray> = self.signals.into_iter().map(NamedArray::from).collect();
        if !signals.is_empty() {
            py.detach(|| simulator.set_signals(signals)).map_err(exception)?;
        }
        self.initial.iter().try_for_each(|(name, value)| simulator.set_initial(name, *value)).map_err(exception)?;
        self.params.iter().try_for_each(|(name, value)| simulator.set_param(name, *value)).map_err(exception)?;
        self.constants.iter().try_for_each(|(name, value)| simulator.set_input(name, *value)).map_err(exception)?;
        let Some(rows) = points.as_ref().map(convert::rows) else {
            let grid =
                worker::run(py, |stop| simulator.grid(frames, &SimulateOptions { stop: Some(stop), ..options }))?;
            return Ok(convert::on_grid(py, grid));
        };
        let values = worker::run(py, |stop| simulator.at(&rows, &SimulateOptions { stop: Some(stop), ..options }))?;
        Ok(convert::at_points(py, values))
    }
}
