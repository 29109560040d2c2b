//! One Levenberg-Marquardt step on one tile, at fixed unknowns.

use super::normal::Normal;
use super::workload::Workload;
use super::{Loss, Reduced, Tile, bias};
use crate::algebra::{Cholesky, dot};
use crate::system::Unknowns;

/// How often a failed step is retried with more damping.
const TRIES: usize = 6;
const CORRECTIONS: usize = 3;

pub struct Stepped {
    pub loss: Loss,
    /// How much the step lowered the loss.
    pub gain: f64,
    /// What the tile hands back for the shared unknowns.
    pub reduced: Reduced,
}

struct Trial {
    weights: Vec<f32>,
    values: Vec<Vec<f64>>,
    loss: Loss,
}

pub fn step(
    tile: &mut Tile,
    workload: &Workload,
    unknowns: &Unknowns,
    free: &[usize],
    with_noise_pull: bool,
) -> Stepped {
    let weights = tile.network.weights.clone();
    let rows = workload.linearise(&weights, unknowns, free, true);
    let normal = Normal::fast(&rows, weights.len());
    let values: Vec<Vec<f64>> = rows.iter().map(|set| set.values.clone()).collect();
    let mut best = Trial { loss: workload.loss(&weights, &values), weights, values };
    let (before, gradient) = (best.loss.total(), normal.gradient(&best.weights, &best.values));
    let mut factor = None;
    for _ in 0..TRIES {
        factor = normal.factor(tile.damping);
        let Some(factor) = &factor else { break };
        let change: Vec<f64> = factor.solve(&gradient).into_iter().map(|entry| -entry).collect();
        let predicted = tile.damping * dot(&change, &change) - dot(&gradient, &change);
        let trial = follow_valley(workload, &normal, factor, tile, unknowns, change, before - 0.75 * predicted);
        let quality = (before - trial.loss.total()) / predicted;
        // The schedule of Nielsen (1999), with a bolder cut after a good step.
        if quality > 0.0 {
            tile.damping = (tile.damping * (1.0 - (2.0 * quality - 1.0).powi(3)).max(0.25)).max(0.1);
            best = trial;
            break;
        }
        if predicted < 1e-6 * before {
            break;
        }
        tile.damping = (tile.damping * 4.0).min(1e12);
    }
    let mut reduced = match &factor {
        Some(factor) => normal.reduce(factor, free.len(), &best.weights, &best.values),
        None => Reduced::zero(free.len()),
    };
    if let Some(factor) = factor.filter(|_| with_noise_pull) {
        reduced.noise_pull = bias::noise_pull(tile, workload, &normal, &factor, unknowns, free);
    }
    tile.network.weights = best.weights;
    Stepped { gain: before - best.loss.total(), loss: best.loss, reduced }
}

/// Tries a change of the weights, then corrects it for the curvature of the valley that it runs along.
///
/// Each correction reuses the factor and costs one forward pass. The first is the geodesic
/// acceleration of Transtrum and Sethna (2012); the rest repeat it.
fn follow_valley(
    workload: &Workload,
    normal: &Normal,
    factor: &Cholesky,
    tile: &Tile,
    unknowns: &Unknowns,
    mut change: Vec<f64>,
    good_enough: f64,
) -> Trial {
    let attempt = |change: &[f64]| {
        let weights: Vec<f32> =
            tile.network.weights.iter().zip(change).map(|(&w, &change)| w + change as f32).collect();
        let values = workload.values(&weights, unknowns);
        Trial { loss: workload.loss(&weights, &values), weights, values }
    };
    let mut best = attempt(&change);
    for _ in 0..CORRECTIONS {
        if best.loss.total() <= good_enough || !best.loss.total().is_finite() {
            break;
        }
        let mut gradient = normal.gradient(&best.weights, &best.values);
        gradient.iter_mut().zip(&change).for_each(|(entry, change)| *entry += tile.damping * change);
        change.iter_mut().zip(factor.solve(&gradient)).for_each(|(change, correction)| *change -= correction);
        let trial = attempt(&change);
        if trial.loss.total() < best.loss.total() { best = trial } else { break }
    }
    best
}
