//! One Levenberg-Marquardt step on one tile, at fixed unknowns.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::matrices::Precision;
use super::normal::Normal;
use super::workload::Workload;
use super::{Context, Loss, Reduced, Tile, bias};
use crate::algebra::dot;
use crate::unknowns::Unknowns;
use crate::{EngineError, StepCost};

/// How often a failed step is retried with more damping.
const TRIES: usize = 6;
/// The most that one step multiplies or divides the damping by.
const DAMPING_FACTOR: f64 = 4.0;
/// Less damping is lost beside the prior, and more leaves no step at all.
const LEAST_DAMPING: f64 = 0.1;
const MOST_DAMPING: f64 = 1e12;
/// A gain below this share of the loss is lost in f32 rounding.
const ROUNDING: f64 = 1e-6;

/// How long a step follows its valley.
#[derive(Clone, Copy)]
struct Corrections {
    most: usize,
    /// The share of the predicted gain that ends the corrections.
    enough: f64,
}

const FEW: Corrections = Corrections { most: 3, enough: 0.75 };
/// With three or more axes the valleys bend more, and a step costs more beside a correction.
const MANY: Corrections = Corrections { most: 8, enough: 0.9 };

#[derive(Serialize, Deserialize)]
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

impl Context<'_> {
    pub(super) fn step(
        &self,
        tile: &mut Tile,
        workload: &Workload,
        unknowns: &Unknowns,
        free: &[usize],
        with_noise_slope: bool,
    ) -> Result<Stepped, EngineError> {
        self.check_interrupt()?;
        let (began, weights) = (Instant::now(), tile.network.weights.clone());
        let mut rows = workload.linearise(&weights, unknowns, free, true);
        let mut normal = Normal::new(self.problem.device, &mut rows, weights.len(), Precision::Single);
        let values: Vec<Vec<f64>> = normal.rows.iter().map(|set| set.values.clone()).collect();
        let start = Trial { loss: workload.loss(&weights, &values), weights, values };
        let before = start.loss.total();
        let corrections = if self.problem.has_many_axes() { MANY } else { FEW };
        let (best, is_factored) = descend(tile, workload, &mut normal, unknowns, start, corrections);
        let mut reduced = Reduced::zero(free.len());
        if is_factored {
            reduced = normal.reduce(free.len(), &best.weights, &best.values);
            if with_noise_slope {
                reduced.noise_slope = bias::noise_slope(tile, workload, &normal, unknowns, free);
            }
        }
        tile.network.weights = best.weights;
        self.observer.stepped(StepCost { operations: normal.operations(free.len()), time: began.elapsed() });
        Ok(Stepped { gain: before - best.loss.total(), loss: best.loss, reduced })
    }
}

/// Raises the damping until a step lowers the loss. Gives that step or else `start`, and whether `normal` is left factored.
fn descend(
    tile: &mut Tile,
    workload: &Workload,
    normal: &mut Normal,
    unknowns: &Unknowns,
    start: Trial,
    corrections: Corrections,
) -> (Trial, bool) {
    let (before, gradient) = (start.loss.total(), normal.gradient(&start.weights, &start.values));
    for _ in 0..TRIES {
        if !normal.factor(tile.damping) {
            return (start, false);
        }
        let change: Vec<f64> = normal.solve(&gradient).into_iter().map(|entry| -entry).collect();
        let predicted = tile.damping * dot(&change, &change) - dot(&gradient, &change);
        let trial = follow_valley(
            workload,
            normal,
            tile,
            unknowns,
            change,
            corrections.most,
            before - corrections.enough * predicted,
        );
        let quality = (before - trial.loss.total()) / predicted;
        // The schedule of Nielsen (1999), with a bolder cut after a good step.
        if quality > 0.0 {
            tile.damping =
                (tile.damping * (1.0 - (2.0 * quality - 1.0).powi(3)).max(1.0 / DAMPING_FACTOR)).max(LEAST_DAMPING);
            return (trial, true);
        }
        if predicted < ROUNDING * before {
            break;
        }
        tile.damping = (tile.damping * DAMPING_FACTOR).min(MOST_DAMPING);
    }
    (start, true)
}

/// Tries a change of the weights, then corrects it for the curvature of the valley that it runs along.
///
/// Each correction reuses the factor and costs one forward pass. The first is the geodesic
/// acceleration of Transtrum and Sethna (2012); the rest repeat it.
fn follow_valley(
    workload: &Workload,
    normal: &Normal,
    tile: &Tile,
    unknowns: &Unknowns,
    mut change: Vec<f64>,
    corrections: usize,
    good_enough: f64,
) -> Trial {
    let attempt = |change: &[f64]| {
        let weights: Vec<f32> =
            tile.network.weights.iter().zip(change).map(|(&w, &change)| w + change as f32).collect();
        let values = workload.values(&weights, unknowns);
        Trial { loss: workload.loss(&weights, &values), weights, values }
    };
    let mut best = attempt(&change);
    for _ in 0..corrections {
        if best.loss.total() <= good_enough || !best.loss.total().is_finite() {
            break;
        }
        let mut gradient = normal.gradient(&best.weights, &best.values);
        gradient.iter_mut().zip(&change).for_each(|(entry, change)| *entry += tile.damping * change);
        change.iter_mut().zip(normal.solve(&gradient)).for_each(|(change, correction)| *change -= correction);
        let trial = attempt(&change);
        if trial.loss.total() < best.loss.total() { best = trial } else { break }
    }
    best
}
