//! The penalty that thins out the candidates in pre-training.

use super::{Context, Loss};
use crate::algebra::{Cholesky, mean};
use crate::quadratic::Quadratic;
use crate::unknowns::Unknowns;

/// The share of the physics misfit that any term can absorb when only the misfit to the readings is lowered.
pub const ABSORBED_BY_MISFIT: f64 = 0.002;
/// Clean data would buy many small terms that patch a wrong law, so pre-training acts as if the ratio of
/// signal to noise were at most this. Weak terms are added later.
const CLEANEST: f64 = 10.0;
/// The widths are updated this often in each step, so that they keep up with the coefficients.
const UPDATES: usize = 2;
/// Keeps a precision positive where rounding says that the data do not determine a coefficient at all.
const LEAST_DETERMINED: f64 = 1e-3;
/// The limits of a precision: a term three times as large as its equation, and one too small to matter that can still come back.
const WIDEST: f64 = 0.1;
const NARROWEST: f64 = 1e7;

impl Context<'_> {
    /// Gives each candidate a Gaussian prior whose width the data choose (MacKay's automatic relevance
    /// determination). This is a reweighted L1 penalty with no constant to tune (Wipf and Nagarajan 2008).
    pub(super) fn draw_to_zero(
        &self,
        quadratic: &mut Quadratic,
        unknowns: &Unknowns,
        free: &[usize],
        precisions: &mut [f64],
        loss: &Loss,
    ) {
        let cleanness = mean(self.scales.iter().map(|scales| scales.signal_to_noise(None))) / CLEANEST;
        // Like the price of a term, this grows with the physics misfit that any term can absorb.
        let temperature = cleanness.powi(2).max(1.0) + ABSORBED_BY_MISFIT * loss.physics.iter().sum::<f64>();
        let values = self.scaled(unknowns, free);
        let candidates: Vec<(usize, f64)> = (free.iter().enumerate())
            .filter_map(|(index, &unknown)| Some((index, self.problem.system.coefficient(unknown)?.cost())))
            .collect();
        let penalised = |precisions: &[f64]| {
            let mut penalised = quadratic.clone();
            for &(index, _) in &candidates {
                penalised.penalise(index, values[index], temperature * precisions[index]);
            }
            penalised
        };
        for _ in 0..UPDATES {
            let current = penalised(precisions);
            let Some(factor) = Cholesky::regularised(current.curvature.as_ref()) else { break };
            let (covariance, change) = (factor.inverse(), factor.solve(&current.slope));
            for &(index, cost) in &candidates {
                let determined =
                    (1.0 - temperature * precisions[index] * covariance[(index, index)]).max(LEAST_DETERMINED);
                precisions[index] =
                    (cost * determined / (values[index] - change[index]).powi(2)).clamp(WIDEST, NARROWEST);
            }
        }
        *quadratic = penalised(precisions);
    }
}
