//! Solves a found law forward, as a check that owes little to the fit.

use std::sync::atomic::AtomicBool;

use pidlc_engine::Fit;
use pidlc_model::{Complex64, Experiment, Law, Model, Point, Reading};
use pidlc_report::Forward;
use pidlc_simulate::{Options, SimulateError, Solution, simulate};

/// The solver's operations for a run of a thousand readings. It does about 1e9 a second, so this is under a tenth
/// of the training.
const BUDGET: f64 = 4e8;
/// Training searches on a sample of the tiles, so its time grows more slowly than the readings do.
const GROWTH: f64 = 0.6;
/// Of one field, to compare with.
const MOST_READINGS: usize = 20_000;

/// The outcome for the first experiment, and the solution if there is one. `None` if `stop` was set.
pub fn solve(
    model: &Model,
    law: &Law,
    fit: &Fit,
    experiments: &[Experiment],
    stop: Option<&AtomicBool>,
) -> Option<(Forward, Option<Solution>)> {
    let readings: usize = experiments.iter().flat_map(|experiment| &experiment.readings).map(Vec::len).sum();
    // Each further axis of space makes the tiles of training dearer too.
    let dimensions = model.time_axis().unwrap_or(model.axes.len()).max(1);
    let budget = BUDGET * (readings as f64 / 1e3).max(1.0).powf(GROWTH) * dimensions as f64;
    let options = Options { budget: budget as u64, stop, ..Options::quick() };
    let solved = simulate(&model.closed_by(law), Some(&fit.experiments[0]), &options).and_then(|solution| {
        let mut errors = Vec::new();
        for field in solution.fields() {
            let readings = &experiments[0].readings[field];
            errors.extend(relative_error(&solution, field, readings)?.map(|error| (field, error)));
        }
        Ok((Forward::Solved { errors, notes: solution.notes().to_vec() }, Some(solution)))
    });
    let reason = match solved {
        Ok(solved) => return Some(solved),
        Err(SimulateError::Stopped) => return None,
        Err(SimulateError::OutOfBudget { .. }) => {
            "it takes more work than this quick check allows; try `pidlc simulate` on the saved run".into()
        }
        Err(error) => error.to_string(),
    };
    Some((Forward::Failed { reason }, None))
}

/// `None` for a field that has no readings, or only zeros.
fn relative_error(solution: &Solution, field: usize, readings: &[Reading]) -> Result<Option<f64>, SimulateError> {
    let sample = readings.iter().step_by(readings.len().div_ceil(MOST_READINGS).max(1));
    let (points, measured): (Vec<Point>, Vec<Complex64>) = sample.map(|it| (it.point, it.value)).unzip();
    let distances = solution.evaluate(field, &points)?.into_iter().zip(&measured).map(|(a, b)| (a - b).norm());
    let size = measured.iter().map(|value| value.norm()).fold(0.0, f64::hypot);
    Ok((size > 0.0).then(|| distances.fold(0.0, f64::hypot) / size))
}
