//! The final fit measured: estimates and their errors, the held-out misfit, outliers and the worst region.

use std::collections::BTreeMap;

use faer::Mat;
use pidlc_model::{Estimate, Outlier, Point, Region};
use rayon::prelude::*;

use super::selection::as_profile;
use super::training::own_params::{Response, own_params, own_value, within_range};
use super::training::{Criterion, LARGEST_LEVERAGE, Linearisation, Reduced, Round, Tile, readings};
use super::{Iterate, Solution, Trainer};
use crate::algebra::{Cholesky, dot};
use crate::estimator::{Assessment, Choice, Misfit, Profile, Result, Start};
use crate::problem::{Problem, centre};
use crate::unknowns::Role;
use crate::unknowns::law::Errors;

/// The profile's optimum is not trusted if it moves any unknown by more than this share of itself.
const LONGEST_STEP: f64 = 0.15;
/// The share of the corrected shrinkage that is taken to be uncertain.
const UNCERTAIN_SHRINKAGE: f64 = 0.3;
/// A start that trails by more prices than this has not converged, and says nothing of the error.
const CONVERGED: f64 = 10.0;
/// A misfit below this share of the field's spread is put down to the networks, however clean the data.
const NETWORK_ERROR: f64 = 0.005;
/// Tiles are cut this many times along each axis to find where a law fails most.
const CELLS: usize = 3;

pub fn assess(trainer: Trainer, solution: &Solution, starts: &[Start<Solution>]) -> Result<Assessment> {
    let (problem, iterate) = (trainer.problem, &solution.iterate);
    let (system, roles) = (&problem.system, &problem.system.roles);
    let free = [problem.always_free(&iterate.curves), system.unknowns(|role| role.coefficient().is_some())].concat();
    let round =
        Round { strengths: &iterate.strengths, steps: 0, free: &free, sparse: false, criterion: Criterion::Misfit };
    let linearisation = trainer.context(iterate).linearisation(&iterate.tiles, &iterate.unknowns, round, false)?;
    let profile = as_profile(problem, iterate, round, &linearisation);
    let optimum = profile.regression(roles).solve(profile.kept());
    let stepped = profile.predicted(roles, &optimum);
    let is_near = iterate.unknowns.iter().zip(&stepped).zip(roles).all(|((from, to), role)| {
        matches!(role, Role::Weight { .. }) || (to - from).abs() <= LONGEST_STEP * from.abs()
    });
    let assessment = Assessment {
        unknowns: if is_near { stepped } else { iterate.shared_unknowns() },
        errors: errors(trainer, solution, starts, &linearisation.reduced, &profile, &optimum),
        outliers: outliers(problem, iterate),
        misfit: Some(misfit(problem, solution, &linearisation)),
        worst_region: worst_region(problem, iterate),
        ..trainer.assessment(iterate)
    };
    let own = own_estimates(problem, iterate, &profile, &assessment, &linearisation.responses);
    Ok(trainer.with_own_params(Assessment { profile: Some(profile), ..assessment }, |index, experiment| {
        own[experiment][index]
    }))
}

/// For each experiment, its own params. Their errors are the offsets', the shared unknowns', and the distance from the optimum.
fn own_estimates(
    problem: &Problem,
    iterate: &Iterate,
    profile: &Profile,
    Assessment { unknowns, errors, .. }: &Assessment,
    responses: &[Response],
) -> Vec<Vec<Estimate>> {
    let units = &profile.units;
    let change: Vec<f64> =
        profile.free.iter().map(|&own| (unknowns[own] - profile.unknowns[own]) / units[own]).collect();
    let estimate = |experiment: usize, response: &Response, (index, param): (usize, usize)| {
        let trained = own_value(problem, &iterate.unknowns, param, experiment).unwrap_or(unknowns[param]);
        let (unit, step) = (units[param], response.change(index, &change) * units[param]);
        let follow = |&own: &usize| {
            response.follow[(index, profile.free.partition_point(|&free| free < own))] * unit / units[own]
        };
        let slopes: Vec<f64> = errors.unknowns.iter().map(follow).collect();
        let shared: f64 =
            (0..slopes.len()).map(|at| slopes[at] * dot(errors.covariance.col_as_slice(at), &slopes)).sum();
        let variance = response.variances[index] * profile.inflation * unit * unit + shared + step * step;
        let value = if step.abs() <= LONGEST_STEP * trained.abs() {
            within_range(problem, param, trained + step)
        } else {
            trained
        };
        Estimate { value: value.into(), std_error: variance.sqrt() }
    };
    let params = own_params(problem);
    let of_experiment = |(experiment, response)| {
        params.iter().copied().enumerate().map(|own| estimate(experiment, response, own)).collect()
    };
    responses.iter().enumerate().map(of_experiment).collect()
}

/// The noise's share of the error, plus three signs of the networks' share: the shrinkage that
/// was corrected, how far training stopped from the optimum, and how far the starts lie apart.
fn errors(
    trainer: Trainer,
    solution: &Solution,
    starts: &[Start<Solution>],
    reduced: &Reduced,
    profile: &Profile,
    optimum: &Choice,
) -> Errors {
    let (kept, unknowns) = (&optimum.kept, profile.unknowns_of(optimum));
    let context = trainer.context(&solution.iterate);
    let trained = context.scaled(&profile.unknowns, &unknowns);
    let mut information = reduced.misfit.restricted(kept);
    (0..kept.len()).for_each(|at| information.penalise(at, 0.0, profile.prior));
    let (problem, curves) = (trainer.problem, &solution.iterate.curves);
    curves.penalise(problem.bases, &mut information, &unknowns, &trained);
    let mut covariance = Cholesky::regularised(information.curvature.as_ref())
        .map_or_else(|| optimum.covariance.clone(), |factor| factor.inverse())
        * profile.inflation;

    let mut whole_loss = reduced.quadratic(Criterion::Loss, 0.0);
    curves.penalise(problem.bases, &mut whole_loss, &profile.free, &profile.scaled());
    let biased = profile.regression_on(&whole_loss, &problem.system.roles);
    let mut others =
        vec![(biased.solve(kept.iter().copied()).values, UNCERTAIN_SHRINKAGE), (optimum.values.clone(), 1.0)];
    let converged = starts.iter().filter(|start| start.lag < CONVERGED * profile.price);
    let mut alike = converged.map(|start| &start.solution.iterate).filter(|start| trainer.active(start) == unknowns);
    if let (Some(first), Some(second)) = (alike.next(), alike.next()) {
        let [first, second] = [first, second].map(|start| context.scaled(&start.unknowns, &unknowns));
        // Each of the two errs on the sample alone, and the error of all tiles averages down.
        let share = (solution.sample_size as f64 / solution.iterate.tiles.len() as f64 / 2.0).sqrt();
        others.push(((0..kept.len()).map(|at| trained[at] + first[at] - second[at]).collect(), share));
    }
    for (other, share) in others {
        covariance += Mat::from_fn(kept.len(), kept.len(), |i, j| {
            share * share * (other[i] - trained[i]) * (other[j] - trained[j])
        });
    }
    Errors::from_scaled(unknowns, &covariance, &profile.units)
}

/// Compares the misfit to readings left out of the fit with the noise that a fit with no equation found.
fn misfit(problem: &Problem, Solution { iterate, data_fit, .. }: &Solution, linearisation: &Linearisation) -> Misfit {
    let (mut held_out, mut expected) = (0.0, 0.0);
    for (tile, fit) in iterate.tiles.iter().zip(&linearisation.tiles) {
        for (index, own) in iterate.scales[tile.experiment].components.iter().enumerate() {
            let Some((noise, without_law)) = own.noise.zip(data_fit.noise[tile.experiment][index]) else { continue };
            let variance = without_law.hypot(NETWORK_ERROR * own.spread).powi(2) / (noise * noise);
            let (count, freedom) = (fit.loss.readings[index], fit.freedom[index]);
            held_out += fit.held_out[index];
            expected += variance * count * count / (count - freedom.min(LARGEST_LEVERAGE * count)).max(1.0);
        }
    }
    // The two fits share the noise but for the freedom of the one with no equation, which sets their chance difference.
    let chance = (2.0 * data_fit.freedom / linearisation.loss(&problem.system).reading_count()).sqrt();
    Misfit { ratio: held_out / expected, chance }
}

fn outliers(problem: &Problem, iterate: &Iterate) -> Vec<Outlier> {
    let of_tile = |tile: &Tile| {
        let mut found = Vec::new();
        for (component, own) in iterate.scales[tile.experiment].components.iter().enumerate() {
            let (Some(noise), (field, _)) = (own.noise, problem.field_of(component)) else { continue };
            let fitted = readings::fitted(problem, tile, &iterate.scales[tile.experiment], component);
            for fitted in fitted.iter().filter(|fitted| fitted.outlier && tile.core.contains(&fitted.sample.point)) {
                let reading = problem.experiments[tile.experiment].readings[field][fitted.sample.index];
                let (experiment, deviation) = (tile.experiment, fitted.scaled_error().abs() / noise);
                found.push(Outlier { experiment, field, file: reading.file, row: reading.row, deviation });
            }
        }
        found
    };
    let all: Vec<Outlier> = iterate.tiles.par_iter().flat_map_iter(of_tile).collect();
    let once: BTreeMap<_, _> =
        all.into_iter().map(|own| ((own.experiment, own.file, own.row, own.field), own)).collect();
    once.into_values().collect()
}

/// The cell whose readings lie farthest from the fields that obey the law.
fn worst_region(problem: &Problem, iterate: &Iterate) -> Option<(usize, Region)> {
    let axes = problem.axis_count() as u32;
    let worst_cell = |tile: &Tile| {
        let components = iterate.scales[tile.experiment].components.iter().enumerate();
        let errors: Vec<(Point, f64)> = (components.filter_map(|(component, own)| Some((component, own.noise?))))
            .flat_map(|(component, noise)| {
                let fitted = readings::fitted(problem, tile, &iterate.scales[tile.experiment], component)
                    .into_iter()
                    .filter(|own| !own.outlier);
                fitted.map(move |own| (own.sample.point, own.scaled_error() / noise))
            })
            .collect();
        let cell = |number: usize| {
            let mut cell = tile.core;
            for axis in 0..axes as usize {
                let (place, width) = (number / CELLS.pow(axis as u32) % CELLS, tile.core.length(axis) / CELLS as f64);
                cell.low[axis] = centre(&tile.core, axis) + (place as f64 - CELLS as f64 / 2.0) * width;
                cell.high[axis] = cell.low[axis] + width;
            }
            let inside = errors.iter().filter(|(point, _)| cell.contains(point));
            (inside.map(|(_, error)| error * error - 1.0).sum::<f64>(), (tile.experiment, cell))
        };
        (0..CELLS.pow(axes)).map(cell).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let cells: Vec<_> = iterate.tiles.par_iter().filter_map(worst_cell).collect();
    cells.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, place)| place)
}
