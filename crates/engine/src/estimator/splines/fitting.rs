//! Fits one law: training and the beliefs' update take turns until the evidence settles.

use super::Splines;
use super::evidence::Judgement;
use super::objective::Objective;
use super::solution::{Marks, Solution};
use super::training::Linear;
use crate::EngineError;
use crate::estimator::Result;

/// Gauss-Newton steps between two updates of the beliefs.
const STEPS: usize = 4;
/// Beliefs that promise a smaller gain than this are left alone.
const SETTLED: f64 = 0.3;
/// So are those whose last change gained less than this, whatever they promise.
const STALLED: f64 = 0.1;
/// A law that trails by more than this has no hope of being printed or of being a rival.
const HOPELESS: f64 = 25.0;
/// Its later rounds gain at most about so many times the last one.
const GAINS_TO_COME: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Slacks {
    /// The fit is no law yet, and gets no score.
    Held,
    Learned,
    /// Lowered until the law is exact, whatever the evidence says.
    Tightened,
}

#[derive(Clone, Copy)]
pub struct Plan {
    pub rounds: usize,
    pub slacks: Slacks,
    /// The score to beat, if there is one. The fit ends early once it cannot come near.
    pub rival: Option<f64>,
}

impl Plan {
    /// From the loosest slack to the tightest takes about half of these rounds.
    pub const FULL: Self = Self { rounds: 16, slacks: Slacks::Learned, rival: None };
    pub const EXACT: Self = Self { slacks: Slacks::Tightened, ..Self::FULL };
    pub const AT_FIXED_SLACK: Self = Self { rounds: 2, slacks: Slacks::Held, rival: None };
}

impl Splines<'_> {
    /// The best of the rounds. If none gave a finite fit, the solution comes back with no score.
    pub fn fit(&self, mut solution: Solution, mut plan: Plan) -> Result<Solution> {
        if solution.beliefs.is_exact && plan.slacks == Slacks::Learned {
            plan.slacks = Slacks::Tightened;
        }
        solution.marks = Marks::default();
        let (mut best, mut last) = (solution.clone(), f64::INFINITY);
        for round in 0..plan.rounds {
            if self.observer.should_stop() {
                return Err(EngineError::Interrupted);
            }
            let Some((linear, judgement, is_settled)) = self.round(&solution, STEPS, plan.slacks) else { break };
            (solution.state, solution.marks) = (linear.state, judgement.marks);
            if judgement.is_locked && round + 1 < plan.rounds {
                solution.beliefs = judgement.beliefs;
                continue;
            }
            if solution.score() <= best.score() || plan.slacks == Slacks::Tightened {
                best = solution.clone();
            }
            let gain = std::mem::replace(&mut last, solution.score()) - solution.score();
            let hope = GAINS_TO_COME * gain.abs().max(judgement.promised);
            let is_hopeless = plan.rival.is_some_and(|rival| best.score() - hope > rival + HOPELESS);
            if is_hopeless
                || (is_settled && judgement.promised < SETTLED)
                || (gain.abs() < STALLED && plan.slacks == Slacks::Learned)
            {
                break;
            }
            solution.beliefs = judgement.beliefs;
        }
        Ok(best)
    }

    /// Trains under the solution's beliefs, judges the result, and says whether training had settled.
    pub fn round(&self, solution: &Solution, steps: usize, slacks: Slacks) -> Option<(Linear, Judgement, bool)> {
        let (objective, rows) = Objective::new(self, solution, &solution.free);
        let linear = objective.linearise(solution.state.clone(), rows, &solution.free)?;
        let (linear, is_settled) = objective.train(linear, &solution.free, steps);
        let judgement = objective.judge(&linear, &solution.free, slacks)?;
        Some((linear, judgement, is_settled))
    }
}
