//! Corrects the pull of approximation error on the coefficients.
//!
//! A network cannot satisfy the true equation exactly, and what remains grows with the
//! coefficients, so least squares shrinks them. As in errors-in-variables regression, the physics
//! misfit is divided by the variance that errors in the field would give the residual. This module
//! gives the slope of that variance's logarithm, from draws of the weights' posterior.

use faer::Mat;

use super::normal::Normal;
use super::workload::{Source, Workload};
use super::{Loss, Tile};
use crate::random::Random;
use crate::system::Unknowns;

const DRAWS: usize = 2;
/// The share of a draw over which differences are taken: small enough to be linear, large enough for f32.
const NUDGE: f64 = 0.01;

/// For each residual and free unknown, half the slope of the logarithm of the residual's error variance.
pub struct Shrinkage(Mat<f64>);

impl Shrinkage {
    pub fn measure(tile: &Tile, workload: &Workload, unknowns: &Unknowns, free: &[usize], residuals: usize) -> Self {
        let weights = &tile.network.weights;
        let rows = workload.linearise(weights, unknowns, &[], true);
        let mut slopes = Mat::zeros(residuals, free.len());
        let Some(factor) = Normal::fast(&rows, weights.len()).factor(crate::knob("SD", 0.0)) else { return Self(slopes) };
        drop(rows);
        let mut random = Random::new(tile.seed, u64::MAX - 1 - tile.rounds);
        let mut draws = Mat::from_fn(weights.len(), DRAWS, |_, _| NUDGE * random.normal());
        factor.backward(draws.as_mut());
        let mut variances = vec![0.0; residuals];
        for draw in draws.col_iter() {
            let [above, below] = [1.0, -1.0].map(|sign| {
                let nudged: Vec<f32> = weights.iter().zip(draw.iter()).map(|(w, d)| w + (sign * d) as f32).collect();
                workload.linearise(&nudged, unknowns, free, false)
            });
            for (above, below) in above.iter().zip(&below) {
                let Source::Residual { index, .. } = above.source else { continue };
                let errors: Vec<f64> = above.values.iter().zip(&below.values).map(|(a, b)| a - b).collect();
                variances[index] += errors.iter().map(|error| error * error).sum::<f64>();
                for column in 0..free.len() {
                    let terms = above.by_unknown.col_as_slice(column).iter().zip(below.by_unknown.col_as_slice(column));
                    slopes[(index, column)] += terms.zip(&errors).map(|((a, b), e)| (a - b) * e).sum::<f64>();
                }
            }
        }
        Self(Mat::from_fn(residuals, free.len(), |i, j| if variances[i] > 0.0 { slopes[(i, j)] / variances[i] } else { 0.0 }))
    }

    /// The part of the loss's half gradient that approximation error accounts for.
    pub fn pull(&self, loss: &Loss) -> Vec<f64> {
        self.0.col_iter().map(|slopes| slopes.iter().zip(&loss.physics).map(|(slope, misfit)| slope * misfit).sum()).collect()
    }
}
