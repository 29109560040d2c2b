//! Terms that may replace a kept one, judged by refitting.
//!
//! The profile overrates the cost of such a swap when the stand-in has higher derivatives: it
//! charges for wiggles in the fit that the new law would simply smooth away.

use super::Review;
use crate::estimator::{Choice, Estimator, Result};

/// A stand-in is worth refitting if it leaves less than this share of a kept term's gain unexplained.
const NEARLY_ALL: f64 = 0.1;
/// The same for a lone derivative above all that are kept, which the wiggles wrong most.
const NEARLY_ALL_BUT_WIGGLES: f64 = 0.5;
/// A refitted law is ruled out only if it trails by this many times the scatter that noise alone gives.
const BEYOND_CHANCE: f64 = 3.0;

impl Review<'_> {
    /// A law with one term swapped that fits about as well once refitted, and how far it trails.
    pub(super) fn fitting_stand_in<E: Estimator>(
        &self,
        estimator: &E,
        solution: &E::Solution,
    ) -> Result<Option<(Choice, f64)>> {
        let highest = self.current.kept.iter().filter_map(|&at| self.coefficient(at)).map(|own| own.order).max();
        let is_higher = |at: usize| self.coefficient(at).is_some_and(|own| own.simple && Some(own.order) > highest);
        let swaps = [self.best_swap(NEARLY_ALL, |_| true), self.best_swap(NEARLY_ALL_BUT_WIGGLES, is_higher)];
        for swap in super::subsets::distinct(swaps.into_iter().flatten()) {
            let trial = estimator.trial(solution, &self.profile.predicted(self.roles, &swap))?;
            if self.is_close(trial.lag) || trial.lag < BEYOND_CHANCE * trial.scatter || trial.is_alike {
                return Ok(Some((swap, trial.lag)));
            }
        }
        Ok(None)
    }

    /// The swap that leaves the least share of the dropped term's gain unexplained, if that is under `most`.
    fn best_swap(&self, most: f64, allowed: impl Fn(usize) -> bool) -> Option<Choice> {
        let losses = self.subsets.losses(&self.current);
        let unexplained = |swap: Choice| {
            let (_, loss) = losses.iter().find(|(at, _)| !swap.kept.contains(at))?;
            Some(((swap.score - self.current.score) / loss, swap))
        };
        let swaps = self.subsets.swaps(&self.current, &|at| self.is_candidate(at) && allowed(at));
        let (share, swap) = swaps.into_iter().filter_map(unexplained).min_by(|a, b| a.0.total_cmp(&b.0))?;
        (share < most).then_some(swap)
    }
}
