//! Solves a found law forward, as a check that owes little to the fit.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use pidlc_engine::Fit;
use pidlc_model::{Discovery, Experiment, Model, Point};
use pidlc_report::{Forward, counted, kept_readings, turned_towards};
use pidlc_simulate::{Options, SimulateError, Solution, simulate};
use rayon::prelude::*;

/// The solver's operations for a run of a thousand readings. It does about 1e9 a second, so this is under a tenth
/// of the training.
const BUDGET: f64 = 4e8;
/// Training searches on a sample of the tiles, so its time grows more slowly than the readings do.
const GROWTH: f64 = 0.6;
/// The weak form trains nothing, and answers in a fraction of a second. So its check gets this share of [`BUDGET`].
const WITHOUT_TRAINING: f64 = 0.5;
/// Experiments share the budget, but each gets at least this share of [`BUDGET`].
const LEAST_SHARE: f64 = 0.05;
/// Of one field in one experiment, to compare with.
const MOST_READINGS: usize = 20_000;
const MOST_NOTES: usize = 3;

/// One experiment's solution. For each measured field, it has the norms of the differences and of the readings.
struct Solved {
    solution: Solution,
    norms: Vec<(usize, [f64; 2])>,
}

/// The outcome, and each experiment's solution if it has one. `None` if `stop` was set.
///
/// Fields of time alone are solved in every experiment. Fields in space cost more, and only the first is solved.
pub fn solve(
    model: &Model,
    found: &Discovery,
    fit: &Fit,
    experiments: &[Experiment],
    names: &[String],
    stop: Option<&AtomicBool>,
) -> Option<(Forward, Vec<Option<Solution>>)> {
    let readings: usize = experiments.iter().flat_map(|experiment| &experiment.readings).map(Vec::len).sum();
    // Each further axis of space makes the tiles of training dearer too.
    let dimensions = model.time_axis().unwrap_or(model.axes.len());
    let training = (readings as f64 / 1e3).max(1.0).powf(GROWTH) * dimensions.max(1) as f64;
    let budget = BUDGET * if found.estimator.as_deref() == Some("weak_form") { WITHOUT_TRAINING } else { training };
    let count = if dimensions == 0 { experiments.len() } else { 1 };
    let options =
        Options { budget: (budget / count as f64).max(LEAST_SHARE * BUDGET) as u64, stop, ..Options::quick() };
    let solve = |index: usize| {
        let closed = model.closed_for(&found.law, index);
        let solution = simulate(&closed, Some(&fit.experiments[index]), &options)?;
        Ok(Solved { norms: norms(model, found, index, &experiments[index], &solution)?, solution })
    };
    let outcomes: Vec<Result<Solved, SimulateError>> = (0..count).into_par_iter().map(solve).collect();
    if outcomes.iter().any(|outcome| matches!(outcome, Err(SimulateError::Stopped))) {
        return None;
    }
    let forward = summarise(names, &outcomes);
    Some((forward, outcomes.into_iter().map(|outcome| Some(outcome.ok()?.solution)).collect()))
}

fn norms(
    model: &Model,
    found: &Discovery,
    index: usize,
    experiment: &Experiment,
    solution: &Solution,
) -> Result<Vec<(usize, [f64; 2])>, SimulateError> {
    let of_field = |field: usize| {
        let all = &experiment.readings[field];
        let sample: Vec<_> = all.iter().step_by(all.len().div_ceil(MOST_READINGS).max(1)).copied().collect();
        let (sample, _) = kept_readings(found, index, field, &sample);
        let points: Vec<Point> = sample.iter().map(|it| it.point).collect();
        let distances = solution
            .evaluate(field, &points)?
            .into_iter()
            .zip(&sample)
            .map(|(solved, reading)| (turned_towards(&model.fields[field], reading.value, solved) - solved).norm());
        let size = sample.iter().map(|reading| reading.value.norm()).fold(0.0, f64::hypot);
        Ok((field, [distances.fold(0.0, f64::hypot), size]))
    };
    solution.fields().into_iter().map(of_field).collect()
}

fn summarise(names: &[String], outcomes: &[Result<Solved, SimulateError>]) -> Forward {
    let (mut totals, mut notes, mut experiments) = (BTreeMap::new(), Vec::new(), Vec::new());
    let mut failures = Vec::new();
    for (index, outcome) in outcomes.iter().enumerate() {
        match outcome {
            Ok(Solved { solution, norms }) => {
                experiments.push(index);
                for (field, [distance, size]) in norms {
                    let total = totals.entry(*field).or_insert([0.0; 2]);
                    *total = [distance.hypot(total[0]), size.hypot(total[1])];
                }
                for note in solution.notes() {
                    if notes.len() < MOST_NOTES && !notes.contains(note) {
                        notes.push(note.clone());
                    }
                }
            }
            Err(error) => failures.push((&names[index], error)),
        }
    }
    if let Some((name, error)) = failures.first() {
        let reason = match error {
            SimulateError::OutOfBudget { .. } => {
                "it takes more work than this quick check allows; try `pidlc simulate` on the saved run".into()
            }
            _ => error.to_string(),
        };
        if experiments.is_empty() {
            return Forward::Failed { reason };
        }
        notes.insert(0, format!("It fails in {}, first in {name}: {reason}.", counted(failures.len(), "experiment")));
    }
    // A field with no readings, or only zeros, has no relative error.
    let errors = totals.into_iter().filter(|(_, [_, size])| *size > 0.0);
    let errors = errors.map(|(field, [distance, size])| (field, distance / size)).collect();
    Forward::Solved { errors, notes, experiments }
}
