//! The penalty that thins out the candidates in pre-training.

use super::{Context, Loss};
use crate::algebra::{Cholesky, mean};
use crate::quadratic::Quadratic;
use crate::unknowns::Unknowns;

impl Context<'_> {
    /// How much dearer terms are early in a search. Clean data would buy many small terms that patch a
    /// wrong law, so the search begins as if there were 10% noise, and adds weak terms later.
    pub fn coarseness(&self) -> f64 {
        (mean(self.scales.iter().map(|scales| scales.signal_to_noise(None))) / 10.0).powi(2).max(1.0)
    }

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
        // Like the price of a term, this grows with the physics misfit that any term can soak up.
        let temperature = self.coarseness() + 0.002 * loss.physics.iter().sum::<f64>();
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
        for _ in 0..2 {
            let current = penalised(precisions);
            let Some(factor) = Cholesky::regularised(current.curvature.as_ref()) else { break };
            let (covariance, change) = (factor.inverse(), factor.solve(&current.slope));
            for &(index, cost) in &candidates {
                let determined = (1.0 - temperature * precisions[index] * covariance[(index, index)]).max(1e-3);
                precisions[index] = (cost * determined / (values[index] - change[index]).powi(2)).clamp(0.1, 1e7);
            }
        }
        *quadratic = penalised(precisions);
    }
}
