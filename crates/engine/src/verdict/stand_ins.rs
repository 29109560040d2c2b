//! Terms that may replace a kept one, judged by retraining.
//!
//! The profile overrates the cost of such a swap when the stand-in has higher derivatives: it
//! charges for wiggles in the fit that the new law would simply smooth away.

use super::Review;
use crate::EngineError;
use crate::algebra::rms;
use crate::estimator::networks::training::readings;
use crate::estimator::networks::{Run, Solution};
use crate::search::selection::Choice;

/// A stand-in is worth retraining if it leaves less than this share of a kept term's gain unexplained.
const NEARLY_ALL: f64 = 0.1;
/// The same for a lone derivative above all that are kept, which the wiggles wrong most.
const NEARLY_ALL_BUT_WIGGLES: f64 = 0.5;
/// A retrained law is ruled out only if it trails by this many times the scatter that noise alone gives.
const BEYOND_CHANCE: f64 = 3.0;
/// Nor is it ruled out if its fields and its residual are this near, as shares. On clean data it then trails
/// only because it has had less training.
const WITHIN_TRAINING: f64 = 0.002;

impl Review {
    /// A law with one term swapped that fits about as well once retrained, and how far it trails.
    pub(super) fn fitting_stand_in(
        &self,
        run: &Run,
        is_close: impl Fn(f64) -> bool,
    ) -> Result<Option<(Choice, f64)>, EngineError> {
        let term = |index: usize| run.problem.system.coefficient(self.free[index]);
        let highest = self.current.kept.iter().filter_map(|&index| term(index)).map(|own| own.order).max();
        let is_higher = |index: usize| term(index).is_some_and(|own| own.simple && Some(own.order) > highest);
        let swaps = [self.best_swap(run, NEARLY_ALL, |_| true), self.best_swap(run, NEARLY_ALL_BUT_WIGGLES, is_higher)];
        let mut swaps: Vec<Choice> = swaps.into_iter().flatten().collect();
        swaps.dedup_by(|a, b| a.kept == b.kept);
        for swap in swaps {
            let (refit, sample) = (run.refit_sample(self.unknowns(run, &swap))?, run.sample());
            let (lag, gap) = (run.lag(&refit, &sample)?, Gap::between(run, &refit, &sample));
            let is_alike = gap.widest.max(run.relative_residual(&refit)) < WITHIN_TRAINING;
            if is_close(lag) || lag < BEYOND_CHANCE * gap.scatter || is_alike {
                return Ok(Some((swap, lag)));
            }
        }
        Ok(None)
    }

    /// The swap that leaves the least share of the dropped term's gain unexplained, if that is under `most`.
    fn best_swap(&self, run: &Run, most: f64, allowed: impl Fn(usize) -> bool) -> Option<Choice> {
        let losses = self.search.losses(&self.current);
        let unexplained = |swap: Choice| {
            let (_, loss) = losses.iter().find(|(index, _)| !swap.kept.contains(index))?;
            Some(((swap.score - self.current.score) / loss, swap))
        };
        let swaps = self.search.swaps(&self.current, &|index| self.is_candidate(run, index) && allowed(index));
        let (share, swap) = swaps.into_iter().filter_map(unexplained).min_by(|a, b| a.0.total_cmp(&b.0))?;
        (share < most).then_some(swap)
    }
}

/// How far two solutions on the same tiles lie apart at the readings.
struct Gap {
    /// The standard deviation that noise gives the difference of their misfits, as in Vuong's test (1989).
    /// Two laws leave the fields free in different ways, so each fits a different part of the noise.
    scatter: f64,
    /// As a share of the field's spread, in the tile and field where that is largest.
    widest: f64,
}

impl Gap {
    fn between(run: &Run, one: &Solution, other: &Solution) -> Self {
        let (mut in_variances, mut widest) = (0.0, 0.0_f64);
        for (one, other) in one.tiles.iter().zip(&other.tiles) {
            for (component, own) in run.state.scales[one.experiment].components.iter().enumerate() {
                let Some(noise) = own.noise else { continue };
                let [one, other] = [one, other].map(|tile| readings::fitted(run.problem, tile, component, noise));
                let gap = rms(one.iter().zip(&other).map(|(a, b)| a.fit - b.fit));
                in_variances += one.len() as f64 * (gap / noise).powi(2);
                widest = widest.max(gap / own.spread);
            }
        }
        Self { scatter: 2.0 * in_variances.sqrt(), widest }
    }
}
