//! How hard the equations are enforced.

use super::fitting::fields_only;
use super::state::Run;
use crate::EngineError;
use crate::algebra::{Cholesky, mean};
use crate::training::Round;

/// The physics misfit aimed at, for each reading. Beyond it, the equations bend the fields more than they inform them.
pub const TARGET_STRAIN: f64 = 0.08;
/// The limits of a strength during the search.
const WEAKEST: f64 = 0.3;
const STRONGEST: f64 = 30.0;

impl Run<'_> {
    /// What to multiply the strengths by for the fit on all tiles. Stronger equations lower the noise's
    /// share of a coefficient's error and raise the networks' share, which is a percent or two.
    pub fn balance(&self, all_tiles: usize) -> Result<f64, EngineError> {
        const NETWORK_SHARE: f64 = 0.01;
        let (current, free) = (&self.state.current, self.active(&self.state.current));
        let round = Round { free: &free, ..fields_only(&current.strengths, 0) };
        let profile = self.context().profile(&current.tiles, &current.unknowns, round, false)?;
        let Some(factor) = Cholesky::regularised(profile.reduced.misfit.curvature.as_ref()) else { return Ok(1.0) };
        let (covariance, values) = (factor.inverse(), self.context().scaled(&current.unknowns, &free));
        let relative =
            values.iter().enumerate().map(|(at, value)| (covariance[(at, at)].sqrt() / value.abs()).min(0.1));
        let noise_share = mean(relative) * (current.tiles.len() as f64 / all_tiles as f64).sqrt();
        // The noise's share grows only slowly as the strength falls, so it is cut boldly and raised with care.
        let ratio = noise_share / NETWORK_SHARE;
        Ok(ratio.powi(4).min(ratio).clamp(0.6, 4.0))
    }

    /// Raises each equation's weight while the networks can satisfy it, and lowers it where they cannot.
    pub fn next_strengths(&self) -> Vec<f64> {
        let (system, current) = (&self.problem.system, &self.state.current);
        if self.state.strengths_settled {
            return current.strengths.clone();
        }
        let loss = self.loss(current);
        let parts: usize = system.residuals[..system.equation_count].iter().map(|residual| residual.parts.len()).sum();
        let next = |(index, strength): (usize, &f64)| {
            let rows = loss.reading_count() / parts.max(1) as f64 * system.residuals[index].parts.len() as f64;
            let room = TARGET_STRAIN * rows / loss.physics[index].max(f64::MIN_POSITIVE);
            (strength * (room * room).clamp(0.3, 4.0)).clamp(WEAKEST, STRONGEST)
        };
        current.strengths.iter().enumerate().map(next).collect()
    }
}
