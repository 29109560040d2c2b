//! Sizes of equations, terms and params, measured on the fields as they are fitted so far.

use std::sync::Arc;

use pidlc_model::{ParamRange, Point};
use rayon::prelude::*;

use super::Scales;
use crate::EngineError;
use crate::algebra::{Cholesky, dot, mean};
use crate::estimator::networks::network::{BLOCK, JetSet, Track};
use crate::estimator::networks::training::{Context, Source, Tile, Workload, own_params};
use crate::problem::Problem;
use crate::quadratic::Quadratic;
use crate::random::Random;
use crate::sampling;
use crate::unknowns::{Role, Unknowns};

/// What is left of a square when its offset is taken away is rounding, below this share of it.
const ROUNDING: f64 = 1e-12;
/// A scan tries this many values in each of this many decades either side of one, and this many evenly within a range.
/// Training can close a gap of that size.
const STEPS_A_DECADE: i32 = 3;
const DECADES: i32 = 12;
const EVEN_STEPS: i32 = 32;
/// Each param's best value depends on the others', so they are scanned in turn up to this many times.
const SWEEPS: usize = 3;

/// Sets each residual's scale to the variation of its left side and known terms.
pub fn size_residuals(problem: &Problem, tiles: &[Tile], unknowns: &Unknowns, scales: &mut [Scales]) {
    let system = &problem.system;
    let orders = (0..system.residuals.len()).flat_map(|index| system.jets(index, |_| false)).map(|(_, order)| order);
    let jets = Arc::new(JetSet::covering(orders));
    let variances = |tile: &Tile| -> Vec<f64> {
        let points = sampling::sobol(problem, tile.experiment, &tile.core, BLOCK, &mut Random::new(tile.seed, 0));
        if points.is_empty() {
            return vec![0.0; system.residuals.len()];
        }
        let batch = tile.network.batch(&points, &jets);
        let pass = tile.network.forward(&tile.network.weights, &batch, Track::Nothing);
        let mut evaluator = pass.evaluator(problem, tile.experiment, unknowns, false);
        let mut variance = |term: &usize| {
            let values = evaluator.numbers(*term);
            let middle = mean(values.iter().copied());
            mean(values.iter().map(|value| (value - middle).powi(2)))
        };
        let terms = system.residuals.iter().map(|residual| residual.parts.iter().flat_map(|part| &part.fixed));
        terms.map(|terms| terms.map(&mut variance).sum()).collect()
    };
    let variances: Vec<Vec<f64>> = tiles.par_iter().map(variances).collect();
    for (experiment, scales) in scales.iter_mut().enumerate() {
        let own: Vec<_> = tiles.iter().zip(&variances).filter(|(tile, _)| tile.experiment == experiment).collect();
        for (index, residual) in system.residuals.iter().enumerate().filter(|_| !own.is_empty()) {
            let measured = mean(own.iter().map(|(_, variances)| variances[index])).sqrt();
            // The fit says nothing yet of a latent field, of one with too few readings, or of a slope that should be zero.
            let is_flatness = index >= system.equation_count && residual.place.is_none();
            let unseen = residual.subject.filter(|&(c, _)| is_flatness || !scales.components[c].is_surveyed);
            let expected = unseen.map_or(0.0, |(component, order)| scales.derivative_size(component, order));
            scales.residuals[index] = Some(measured.max(expected)).filter(|size| size.is_normal()).unwrap_or(1.0);
        }
    }
}

/// The equations' weighted squares on fixed fields, as a quadratic in `free`, and their present sum.
fn regression(context: &Context, tile: &Tile, unknowns: &Unknowns, free: &[usize]) -> (Quadratic, f64) {
    let points = sampling::sobol(context.problem, tile.experiment, &tile.core, BLOCK, &mut Random::new(tile.seed, 0));
    regression_at(context, tile, &points, unknowns, free)
}

/// The same at given points.
pub fn regression_at(
    context: &Context,
    tile: &Tile,
    points: &[Point],
    unknowns: &Unknowns,
    free: &[usize],
) -> (Quadratic, f64) {
    let mut random = Random::new(tile.seed, 1);
    let mut workload = Workload::empty(context, tile);
    workload.impose(
        tile,
        free,
        unknowns,
        &vec![1.0; context.problem.system.residuals.len()],
        (points, &vec![1.0 / points.len() as f64; points.len()]),
        &mut random,
    );
    let (mut quadratic, mut squares) = (Quadratic::zero(free.len()), 0.0);
    for set in workload.linearise(&tile.network.weights, unknowns, free, false) {
        if matches!(set.source, Source::Residual { .. }) {
            quadratic.add_rows(set.by_unknown.as_ref(), &set.values);
            squares += dot(&set.values, &set.values);
        }
    }
    (quadratic, squares)
}

fn total_regression(context: &Context, tiles: &[Tile], unknowns: &Unknowns, free: &[usize]) -> (Quadratic, f64) {
    let each: Vec<_> = tiles.par_iter().map(|tile| regression(context, tile, unknowns, free)).collect();
    each.into_iter().fold((Quadratic::zero(free.len()), 0.0), |(mut sum, total), (quadratic, squares)| {
        sum.add(&quadratic);
        (sum, total + squares)
    })
}

/// For each unknown, the value at which its term is as large as its equation.
///
/// Beside a constant, a term is only as large as its variation, and the constant as large as the
/// offsets that it may have to cancel. Otherwise kelvin and Celsius would favour different laws.
pub fn units(context: &Context, tiles: &[Tile], unknowns: &Unknowns) -> Result<Vec<f64>, EngineError> {
    let (problem, system) = (context.problem, &context.problem.system);
    let all: Vec<usize> = (0..system.roles.len()).collect();
    let (Quadratic { curvature: gram, .. }, squares) = total_regression(context, tiles, unknowns, &all);
    let constants = system.unknowns(|role| matches!(role, Role::Candidate(own) if own.complexity == 0));
    let mut sizes = Vec::new();
    for unknown in 0..all.len() {
        let whole = gram[(unknown, unknown)];
        if let Role::Candidate(own) = system.roles[unknown]
            && !whole.is_finite()
        {
            let term = problem.model.equations[own.equation].candidates[own.term].text.clone();
            return Err(EngineError::NotFinite { term });
        }
        let others = constants.iter().filter(|&&constant| constant != unknown);
        let offset: f64 = others.map(|&constant| gram[(unknown, constant)].powi(2) / gram[(constant, constant)]).sum();
        sizes.push((whole - offset).max(ROUNDING * whole).sqrt());
    }
    for &constant in &constants {
        let offset =
            |unknown: usize| gram[(unknown, constant)].abs() / gram[(constant, constant)].sqrt() / sizes[unknown];
        sizes[constant] /= system.candidates().into_iter().map(offset).fold(1.0, f64::max);
    }
    let unit = |unknown: usize| {
        let equation = system.coefficient(unknown).map_or(0, |coefficient| coefficient.equation);
        let whole: f64 = tiles.iter().map(|tile| context.equation_weight(tile, equation).powi(2)).sum();
        Some(context.units[unknown] * whole.sqrt() / sizes[unknown])
            .filter(|unit| unit.is_normal())
            .unwrap_or(context.units[unknown])
    };
    if squares.is_finite() { Ok(all.into_iter().map(unit).collect()) } else { Err(EngineError::KnownTermsNotFinite) }
}

/// How much each tile says about the candidates that the others do not: its leverage in the regression.
pub fn information(context: &Context, tiles: &[Tile], unknowns: &Unknowns, free: &[usize]) -> Vec<f64> {
    let each: Vec<Quadratic> = tiles.par_iter().map(|tile| regression(context, tile, unknowns, free).0).collect();
    let mut total = Quadratic::zero(free.len());
    each.iter().for_each(|quadratic| total.add(quadratic));
    let Some(inverse) = Cholesky::regularised(total.curvature.as_ref()).map(|factor| factor.inverse()) else {
        return vec![1.0; tiles.len()];
    };
    let trace =
        |own: &Quadratic| (0..free.len()).map(|i| dot(inverse.col_as_slice(i), own.curvature.col_as_slice(i))).sum();
    each.iter().map(trace).collect()
}

/// Where the unknowns start: candidates and free params at zero, bounded params at mid-range.
pub fn first_unknowns(problem: &Problem) -> Vec<f64> {
    let start = |(index, role): (usize, &Role)| match *role {
        Role::Param(ParamRange::Fixed(value)) => value,
        Role::Param(ParamRange::Bounded(low, high)) => (low + high) / 2.0,
        Role::Param(ParamRange::Free) if problem.is_nonlinear(index) => 1.0,
        _ => 0.0,
    };
    let mut numbers: Vec<f64> = problem.system.roles.iter().enumerate().map(start).collect();
    numbers.resize(own_params::number_count(problem), 0.0);
    numbers
}

/// Scans each nonlinear param over its range, or over many decades, for the value at which the other unknowns explain most.
pub fn scan_params(context: &Context, tiles: &[Tile], unknowns: &mut Unknowns) {
    let (problem, system) = (context.problem, &context.problem.system);
    let (scanned, mut linear): (Vec<usize>, Vec<usize>) =
        system.open_params().iter().partition(|&&p| problem.is_nonlinear(p));
    linear.extend(system.candidates());
    let solve = |unknowns: &Unknowns| {
        let (quadratic, squares) = total_regression(context, tiles, unknowns, &linear);
        let change = quadratic.minimise(&vec![[f64::NEG_INFINITY, f64::INFINITY]; linear.len()]);
        (squares + dot(&quadratic.slope, &change), change)
    };
    for &param in scanned.iter().cycle().take(scanned.len() * scanned.len().min(SWEEPS)) {
        let steps = -DECADES * STEPS_A_DECADE..=DECADES * STEPS_A_DECADE;
        let decades =
            steps.map(|step| 10_f64.powf(f64::from(step) / f64::from(STEPS_A_DECADE))).flat_map(|size| [size, -size]);
        let values: Vec<f64> = match system.roles[param] {
            Role::Param(ParamRange::Bounded(low, high)) => {
                let even =
                    (0..EVEN_STEPS).map(|step| low + (high - low) * (f64::from(step) + 0.5) / f64::from(EVEN_STEPS));
                even.chain(decades.filter(|value| (low..high).contains(value))).collect()
            }
            _ => decades.collect(),
        };
        let remaining = |value: f64| {
            let mut trial = unknowns.to_vec();
            trial[param] = value;
            (Some(solve(&trial).0).filter(|squares| *squares >= 0.0).unwrap_or(f64::INFINITY), value)
        };
        let scores: Vec<(f64, f64)> = values.into_par_iter().map(remaining).collect();
        if let Some((_, best)) =
            scores.into_iter().filter(|score| score.0.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0))
        {
            unknowns[param] = best;
        }
    }
    // A param inside a term has no effect until the term's own coefficient has a value.
    if !scanned.is_empty() {
        let limits = context.limits(unknowns, &linear);
        for ((&unknown, change), [low, high]) in linear.iter().zip(solve(unknowns).1).zip(limits) {
            unknowns[unknown] +=
                if change.is_finite() { change.clamp(low, high) * context.units[unknown] } else { 0.0 };
        }
    }
}
