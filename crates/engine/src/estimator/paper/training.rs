//! The recipe's loss: lowered over the networks, or as a regression on fixed fields.

use super::descent;
use super::layout::Layout;
use super::points::{self, CONDITIONS_STREAM, Part, VALIDATION_EVERY};
use super::stridge::Regression;
use crate::algebra::accumulate;
use crate::estimator::Result;
use crate::estimator::networks::setup::sizes;
use crate::estimator::networks::training::{Context, Tile, Workload};
use crate::estimator::networks::{Iterate, Trainer};
use crate::quadratic::Quadratic;
use crate::random::Random;

/// Of Adam, and again of L-BFGS, in pre-training.
const STEPS: usize = 3000;

fn workload<'c>(context: &'c Context<'c>, iterate: &Iterate, tile: &Tile, free: &[usize]) -> Workload<'c> {
    let mut workload = Workload::empty(context, tile);
    for (component, own) in iterate.scales[tile.experiment].components.iter().enumerate() {
        let Some(noise) = own.noise else { continue };
        workload.observe(component, &points::readings(context.problem, tile, component, Part::Training), noise);
    }
    if !iterate.strengths.is_empty() {
        // The equations are weighted against all readings, of which training has four in five.
        let points = points::collocation(context.problem, tile, Part::Training);
        let shares = vec![(1.0 - 1.0 / VALIDATION_EVERY as f64) / points.len() as f64; points.len()];
        let mut random = Random::new(tile.seed, CONDITIONS_STREAM);
        workload.impose(tile, free, &iterate.unknowns, &iterate.strengths, (&points, &shares), &mut random);
    }
    workload
}

/// The regression of the equations on `free`, with a target near one at each point.
pub fn regression(trainer: Trainer, iterate: &Iterate, free: &[usize], part: Part) -> Regression {
    let (context, mut unknowns) = (trainer.context(iterate), iterate.unknowns.clone());
    let terms = free.iter().filter(|&&unknown| trainer.problem.system.coefficient(unknown).is_some());
    terms.for_each(|&unknown| unknowns[unknown] = 0.0);
    let mut sum = Regression { quadratic: Quadratic::zero(free.len()), target_squares: 0.0 };
    for tile in &iterate.tiles {
        let points = points::collocation(trainer.problem, tile, part);
        let (quadratic, squares) = sizes::regression_at(&context, tile, &points, &unknowns, free);
        let scale = points.len() as f64 / context.equation_weight(tile, 0).powi(2);
        sum.quadratic.curvature += quadratic.curvature * scale;
        accumulate(&mut sum.quadratic.slope, &quadratic.slope.iter().map(|slope| slope * scale).collect::<Vec<_>>());
        sum.target_squares += squares * scale;
    }
    sum
}

/// Trains the networks and `free`, for the pre-training's steps over `divisor`.
pub fn descend(trainer: Trainer, iterate: Iterate, free: &[usize], sparsity: f64, divisor: usize) -> Result<Iterate> {
    let (context, settings) = (trainer.context(&iterate), trainer.problem.settings);
    let workloads: Vec<Workload> = iterate.tiles.iter().map(|tile| workload(&context, &iterate, tile, free)).collect();
    let layout = Layout::new(&context, &iterate, free);
    // Turns a sum in units of the noise into the paper's mean in units of the field.
    let whole: f64 = iterate.tiles.iter().map(|tile| context.equation_weight(tile, 0).powi(2)).sum();
    let objective = |flat: &[f32]| {
        let (unknowns, slopes) = layout.unknowns(flat, &iterate.unknowns);
        let (mut loss, mut gradient) = (0.0, vec![0.0; flat.len()]);
        for (index, workload) in workloads.iter().enumerate() {
            let weights: Vec<f32> = layout.weights(index).map(|at| flat[at]).collect();
            let (own, own_gradient) = workload.gradient(&weights, &unknowns, free);
            loss += own / whole;
            let places = layout.weights(index).chain(layout.unknown_places(index));
            places.zip(own_gradient).for_each(|(at, slope)| gradient[at] += slope / whole);
        }
        for (at, (unknown, slope)) in (layout.first_unknown..).zip(slopes) {
            gradient[at] *= slope;
            if trainer.problem.system.coefficient(unknown).is_some() {
                loss += sparsity * f64::from(flat[at].abs());
                gradient[at] += sparsity * f64::from(flat[at].signum());
            }
        }
        (loss, gradient.into_iter().map(|slope| slope as f32).collect())
    };
    let steps = [settings.adam_steps, settings.lbfgs_steps].map(|steps| steps.unwrap_or(STEPS) / divisor);
    let flat = descent::minimise(layout.flatten(&iterate), steps, &|| trainer.observer.should_stop(), objective)?;
    let mut trained = iterate.with_unknowns(&layout.unknowns(&flat, &iterate.unknowns).0);
    trained.losses.clear();
    for (index, (tile, workload)) in trained.tiles.iter_mut().zip(&workloads).enumerate() {
        tile.network.weights = layout.weights(index).map(|at| flat[at]).collect();
        let weights = &tile.network.weights;
        trained.losses.push(workload.loss(weights, &workload.values(weights, &trained.unknowns)));
    }
    Ok(trained)
}
