//! Independent starts: how they differ, and when there have been enough.

use serde::{Deserialize, Serialize};

use super::fitting::{fit_readings, new_tile};
use super::network::Activation;
use super::setup::{Neurons, full_width};
use super::{Iterate, Solution, Trainer};
use crate::curves::CurvePriors;
use crate::estimator::{Result, Start};
use crate::problem::Problem;
use crate::random::Random;
use crate::unknowns::terms;

/// By then each choice of a strategy has been varied.
const MOST_STARTS: usize = 4;
/// A start plainly fails to reconcile its law with the readings above this misfit in noise variances, or this relative residual.
const POOR_MISFIT: f64 = 1.3;
const POOR_RESIDUAL: f64 = 0.1;
/// A step's cost grows with the fourth power of the width, so this share of it costs a third.
const NARROW: f64 = 0.75;

/// How one start searches. Each choice avoids one trap and risks another, so starts vary them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Strategy {
    /// Sines hold more of a smooth, wavy field; tanh holds fronts and pulses.
    pub sine: bool,
    /// Pre-trains with the simple terms alone. With all at once, a pattern can settle on a reduced law of its own.
    pub simple_first: bool,
    /// Pre-trains without lone first derivatives. Any feature that moves is nearly explained by them, at its own speed.
    pub without_drift: bool,
    /// Keeps bounded params at mid-range until terms are chosen. From zero, a law can do without them and fit each sensor alone.
    pub hold_params: bool,
    /// Uses narrower networks. That is enough to confirm a law that full ones fit with ease.
    pub narrow: bool,
}

impl Strategy {
    pub fn first(problem: &Problem) -> Self {
        // Tanh is best at bridging a few sensors on a line. Elsewhere sines reach the noise in fewer steps.
        let sine = problem.axis_count() != 2;
        Self { sine, simple_first: problem.has_many_axes(), without_drift: true, hold_params: true, narrow: false }
    }

    pub fn neurons(self, problem: &Problem) -> Neurons {
        let (activation, width) = (if self.sine { Activation::Sine } else { Activation::Tanh }, full_width(problem));
        Neurons { activation, width: if self.narrow { (NARROW * width as f64).ceil() as usize } else { width } }
    }
}

/// The best start, with the least noise that any start has left.
pub fn best(starts: &[Start<Solution>]) -> Solution {
    let best = starts[0].solution.clone();
    let mut noise = best.iterate.noise();
    for other in starts.iter().map(|start| start.solution.iterate.noise()) {
        let pairs = noise.iter_mut().flatten().zip(other.into_iter().flatten());
        pairs.for_each(|(least, other)| *least = least.zip(other).map(|(least, other)| least.min(other)));
    }
    Solution { iterate: best.iterate.with_noise(&noise), ..best }
}

/// New random networks on the same tiles, fitted to the readings, unless the best start is confirmed.
pub fn another(trainer: Trainer, finished: &[Start<Solution>]) -> Result<Option<Solution>> {
    let (problem, best) = (trainer.problem, best(finished));
    let Some(strategy) = next_strategy(trainer, &best, &finished[1..]) else { return Ok(None) };
    let mut random = Random::new(problem.settings.seed, finished.len() as u64);
    let like =
        Iterate { curves: CurvePriors::first(problem.bases), ..best.iterate.with_unknowns(&best.data_fit.unknowns) };
    let tiles =
        like.tiles.iter().map(|tile| new_tile(problem, &like, (tile.experiment, tile.core), strategy, random.seed()));
    let iterate = fit_readings(trainer, like.with_tiles(tiles.collect()))?;
    Ok(Some(Solution { iterate, strategy, ..best }))
}

fn next_strategy(trainer: Trainer, best: &Solution, others: &[Start<Solution>]) -> Option<Strategy> {
    let (system, own, summary) = (&trainer.problem.system, best.strategy, trainer.summary(&best.iterate));
    let is_poor = summary.misfit > POOR_MISFIT || summary.residual > POOR_RESIDUAL;
    let is_guessed = |guess| terms::agree(&system.roles, guess, &summary.unknowns, &summary.units);
    let is_repeated = others.iter().any(|other| agree(trainer, &best.iterate, &other.solution.iterate));
    let is_confirmed = !is_poor && (is_repeated || trainer.unrivalled_guess().is_some_and(is_guessed));
    let has_drift = terms::support(&system.roles, &summary.unknowns).iter().any(|(_, term)| term.drift);
    // The networks bear every equation at more than the strength that pre-training ends on.
    let has_spare_capacity = best.iterate.strengths[..system.equation_count].iter().all(|&strength| strength > 1.0);
    Some(match 1 + others.len() {
        count if is_confirmed || count >= MOST_STARTS => return None,
        _ if own.without_drift && has_drift => Strategy { without_drift: false, ..own },
        1 if !is_poor && has_spare_capacity => Strategy { narrow: true, ..own },
        1 | 2 if !is_poor => own,
        1 => Strategy { without_drift: false, hold_params: false, ..own },
        2 => Strategy { simple_first: !own.simple_first, ..own },
        _ if is_poor || others[0].solution.strategy == own => Strategy { sine: !own.sine, ..own },
        _ => own,
    })
}

/// A narrow start with full networks, so that it can compete, unless it has confirmed the best law.
pub fn widened(trainer: Trainer, solution: &Solution, best: &Solution) -> Option<Solution> {
    if !solution.strategy.narrow || agree(trainer, &best.iterate, &solution.iterate) {
        return None;
    }
    let mut wide = Solution { strategy: Strategy { narrow: false, ..solution.strategy }, ..solution.clone() };
    for tile in &mut wide.iterate.tiles {
        tile.network = tile.network.widened(full_width(trainer.problem), &mut Random::new(tile.seed, 0));
    }
    Some(wide)
}

fn agree(trainer: Trainer, a: &Iterate, b: &Iterate) -> bool {
    terms::agree(&trainer.problem.system.roles, &a.unknowns, &b.unknowns, &a.units)
}
