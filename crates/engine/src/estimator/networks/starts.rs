//! Independent starts: how they differ, and which of them wins.

use serde::{Deserialize, Serialize};

use super::fitting::{ROUND_STEPS, fields_only};
use super::state::{Run, Solution};
use crate::EngineError;
use crate::estimator::networks::network::Activation;
use crate::estimator::networks::setup::{Neurons, full_width};
use crate::estimator::networks::training::{Criterion, Round, Tile, TileFit};
use crate::problem::Problem;
use crate::random::Random;

const MOST_STARTS: usize = 4;

/// Two laws agree if they differ only in terms below this share of their equation's largest.
/// Such small differences are within reach of the profile, which settles them on all the data.
const MINOR_TERM: f64 = 0.05;

/// How one start searches. Each choice avoids one trap and risks another, so starts vary them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    /// Sines hold more of a smooth, wavy field; tanh holds fronts and pulses.
    pub sine: bool,
    /// Pre-trains with the simple terms alone. With all at once, a pattern can settle on a reduced law of its own.
    pub simple_first: bool,
    /// Pre-trains without lone first derivatives. Any feature that moves is nearly explained by them, at its own speed.
    pub without_drift: bool,
    /// Keeps bounded params at mid-range until terms are chosen. From zero, a law can do without them and fit each sensor alone.
    pub hold_params: bool,
    /// Uses narrower networks, at a third of the cost. That is enough to confirm a law that full ones fit with ease.
    /// Some stored checkpoints lack it.
    #[serde(default)]
    pub narrow: bool,
}

impl Recipe {
    pub fn first(problem: &Problem) -> Self {
        // Tanh is best at bridging a few sensors on a line. Elsewhere sines reach the noise in fewer steps.
        let sine = problem.axis_count() != 2;
        Self { sine, simple_first: problem.is_crowded(), without_drift: true, hold_params: true, narrow: false }
    }

    pub fn neurons(self, problem: &Problem) -> Neurons {
        let (activation, width) = (if self.sine { Activation::Sine } else { Activation::Tanh }, full_width(problem));
        Neurons { activation, width: if self.narrow { (3 * width).div_ceil(4) } else { width } }
    }
}

impl Run<'_> {
    pub fn start(&mut self, recipe: Recipe) -> Result<(), EngineError> {
        self.state.current.recipe = recipe;
        if self.state.starts.is_empty() {
            return Ok(());
        }
        let mut random = Random::new(self.problem.settings.seed, self.state.starts.len() as u64);
        let places: Vec<_> = self.state.current.tiles.iter().map(|tile| (tile.experiment, tile.core)).collect();
        let tiles: Vec<Tile> = places.into_iter().map(|place| self.new_tile(place, recipe, random.seed())).collect();
        let mut fresh = Solution { tiles, unknowns: self.state.first_unknowns.clone(), recipe, ..Solution::default() };
        self.fit_readings(&mut fresh)?;
        self.state.current = fresh;
        Ok(())
    }

    /// Gives a narrow start full networks unless it has confirmed the best law, so that it can compete. Says whether it did.
    pub fn widen(&mut self) -> bool {
        let (current, best) = (&self.state.current, self.state.starts.first());
        if !current.recipe.narrow || best.is_some_and(|best| self.agree(&best.unknowns, &current.unknowns)) {
            return false;
        }
        self.state.current.recipe.narrow = false;
        for tile in &mut self.state.current.tiles {
            tile.network = tile.network.widened(full_width(self.problem), &mut Random::new(tile.seed, 0));
        }
        true
    }

    /// Keeps the starts with the best first, and gives the next recipe unless the best is confirmed.
    pub fn end_start(&mut self) -> Result<Option<Recipe>, EngineError> {
        let latest = &self.state.current;
        let contested = self.state.starts.first().filter(|_| !latest.recipe.narrow);
        let lag = contested.map_or(Ok(0.0), |best| self.lag(latest, best))?;
        self.state.starts.push(Solution { lag, ..latest.clone() });
        self.state.starts.iter_mut().for_each(|start| start.lag -= lag.min(0.0));
        self.state.starts.sort_by(|a, b| a.lag.total_cmp(&b.lag));
        self.state.current = self.state.starts[0].clone();
        self.show_current_law();

        let (best, count) = (&self.state.starts[0], self.state.starts.len());
        let confirmed = self.state.starts[1..].iter().any(|other| self.agree(&best.unknowns, &other.unknowns))
            && !self.is_strained(best);
        let next = match count {
            _ if confirmed || count >= MOST_STARTS => return Ok(None),
            _ if best.recipe.without_drift && self.has_drift(best) => Recipe { without_drift: false, ..best.recipe },
            1 if !self.is_strained(best) && self.is_easy(best) => Recipe { narrow: true, ..best.recipe },
            1 | 2 if !self.is_strained(best) => best.recipe,
            1 => Recipe { without_drift: false, hold_params: false, ..best.recipe },
            2 => Recipe { simple_first: !best.recipe.simple_first, ..best.recipe },
            _ if self.is_strained(best) || self.state.starts[1].recipe == best.recipe => {
                Recipe { sine: !best.recipe.sine, ..best.recipe }
            }
            _ => best.recipe,
        };
        Ok(Some(next))
    }

    /// The current solution on as many tiles as a start has.
    pub fn sample(&self) -> Solution {
        self.state.current.clone().take_tiles(|index, _, _| index < self.state.starts[0].tiles.len())
    }

    /// The sample's fields, retrained to obey another law.
    pub fn refit_sample(&self, unknowns: Vec<f64>) -> Result<Solution, EngineError> {
        let mut sample = Solution { unknowns, ..self.sample() };
        self.train_solution(&mut sample, fields_only(&self.state.current.strengths, ROUND_STEPS))?;
        Ok(sample)
    }

    fn has_drift(&self, solution: &Solution) -> bool {
        self.support(solution)
            .into_iter()
            .any(|unknown| self.problem.system.coefficient(unknown).is_some_and(|own| own.drift))
    }

    /// Whether a solution plainly fails to reconcile its law with the readings.
    fn is_strained(&self, solution: &Solution) -> bool {
        self.loss(solution).mean_misfit() > 1.3 || self.relative_residual(solution) > 0.1
    }

    /// Whether the networks have capacity to spare: they bear every equation at more than the first strength.
    fn is_easy(&self, solution: &Solution) -> bool {
        solution.strengths[..self.problem.system.equation_count].iter().all(|&strength| strength > 1.0)
    }

    pub fn agree(&self, a: &[f64], b: &[f64]) -> bool {
        let (shares_a, shares_b) = (self.term_shares(a), self.term_shares(b));
        let mut candidates = self.problem.system.candidates().into_iter();
        candidates.all(|u| (a[u] == 0.0) == (b[u] == 0.0) || shares_a[u].max(shares_b[u]) < MINOR_TERM)
    }

    /// How far a challenger's score trails, with the equations at full strength in both. At a low strength the emptier law always wins.
    pub fn lag(&self, challenger: &Solution, holder: &Solution) -> Result<f64, EngineError> {
        let strengths: Vec<f64> = challenger.strengths.iter().zip(&holder.strengths).map(|(a, b)| a.max(*b)).collect();
        let steps = if self.support(challenger) == self.support(holder) { 1 } else { 6 };
        let refit = |solution: &Solution, steps: usize| {
            let (mut solution, free) = (solution.clone(), self.active(solution));
            let round = Round { strengths: &strengths, steps, free: &free, sparse: false, criterion: Criterion::Loss };
            self.train_solution(&mut solution, round)?;
            let fits =
                self.context().profile(&solution.tiles, &solution.unknowns, Round { free: &[], ..round }, false)?.tiles;
            // A law that leaves the fields more freedom fits more of the noise, and explains less.
            let leeway = |fit: &TileFit| {
                fit.held_out.iter().chain(&fit.freedom).sum::<f64>() - fit.loss.misfit.iter().sum::<f64>()
            };
            let loss = self.loss(&solution);
            let score = loss.total() - loss.prior + fits.iter().map(leeway).sum::<f64>();
            Ok::<_, EngineError>((score, self.cost(&solution), self.price(&loss, Criterion::Loss)))
        };
        let (a, b) = (refit(challenger, steps)?, refit(holder, if holder.strengths == strengths { 1 } else { steps })?);
        // A score that is not a number counts as the worst that there is.
        let total = |(score, cost, _): (f64, f64, f64)| (score + cost * a.2.min(b.2)).min(1e100);
        Ok(total(a) - total(b))
    }
}
