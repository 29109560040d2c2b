//! How hard the equations are enforced.

use super::state::Run;

/// The physics misfit aimed at, for each reading. Beyond it, the equations bend the fields more than they inform them.
pub const TARGET_STRAIN: f64 = 0.08;
/// The limits of a strength during the search.
const WEAKEST: f64 = 0.3;
const STRONGEST: f64 = 30.0;

impl Run<'_> {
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
