//! What a run carries from stage to stage.

use pidlc_model::{Law, Region, StageRecord};
use serde::{Deserialize, Serialize};

use super::starts::Recipe;
use crate::estimator::networks::setup::Scales;
use crate::estimator::networks::training::{Context, Loss, Round, Tile};
use crate::problem::Problem;
use crate::unknowns::Role;
use crate::unknowns::law::{Errors, law};
use crate::{EngineError, Observer};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    /// One for each experiment.
    pub scales: Vec<Scales>,
    pub units: Vec<f64>,
    /// The unknowns that every start begins with.
    pub first_unknowns: Vec<f64>,
    /// Each component's noise as a fit with no equation leaves it, and that fit's freedom for each reading.
    pub lawless_noise: Vec<Vec<Option<f64>>>,
    pub lawless_freedom: f64,
    /// The experiments and cores of the tiles that the search does without.
    pub unsampled: Vec<(usize, Region)>,
    /// Set once the strengths are balanced for all tiles, after which they stay.
    pub strengths_settled: bool,
    pub current: Solution,
    /// The results of the finished starts, the best first.
    pub starts: Vec<Solution>,
    pub best_law: Option<Law>,
    pub history: Vec<StageRecord>,
}

/// Fields and unknowns that were trained together.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Solution {
    pub tiles: Vec<Tile>,
    /// A candidate that is not kept is zero.
    pub unknowns: Vec<f64>,
    /// Each tile's loss after the last round, and that round's strengths.
    pub losses: Vec<Loss>,
    pub strengths: Vec<f64>,
    pub recipe: Recipe,
    /// For a finished start, how far its score trails the best start's.
    pub lag: f64,
}

impl State {
    /// Whether this could be the state of a run on `problem`.
    pub fn fits(&self, problem: &Problem) -> bool {
        self.scales.len() == problem.experiments.len()
            && self.current.unknowns.len() == problem.system.roles.len()
            && crate::Fit::new(problem, &self.current.tiles).has_sound_networks(problem.axis_count())
    }
}

impl Solution {
    /// Moves some tiles into a solution of their own. `taken` sees each one's index and loss too.
    pub fn take_tiles(&mut self, taken: impl Fn(usize, &Tile, &Loss) -> bool) -> Self {
        let all: Vec<_> = self.tiles.drain(..).zip(self.losses.drain(..)).collect();
        let mut others = self.clone();
        for (index, (tile, loss)) in all.into_iter().enumerate() {
            let home = if taken(index, &tile, &loss) { &mut others } else { &mut *self };
            home.tiles.push(tile);
            home.losses.push(loss);
        }
        others
    }

    pub fn join(&mut self, other: Self) {
        self.tiles.extend(other.tiles);
        self.losses.extend(other.losses);
    }
}

pub struct Run<'a> {
    pub problem: &'a Problem<'a>,
    pub observer: &'a dyn Observer,
    pub state: &'a mut State,
}

impl Run<'_> {
    pub fn context(&self) -> Context<'_> {
        Context { problem: self.problem, scales: &self.state.scales, units: &self.state.units, observer: self.observer }
    }

    pub fn train_solution(&self, solution: &mut Solution, round: Round) -> Result<(), EngineError> {
        solution.losses = self.context().train(&mut solution.tiles, &mut solution.unknowns, round)?;
        solution.strengths = round.strengths.to_vec();
        Ok(())
    }

    /// Trains the current solution.
    pub fn train(&mut self, round: Round) -> Result<(), EngineError> {
        let mut solution = std::mem::take(&mut self.state.current);
        self.train_solution(&mut solution, round)?;
        self.state.current = solution;
        Ok(())
    }

    pub fn loss(&self, solution: &Solution) -> Loss {
        Loss::sum(&self.problem.system, &solution.losses)
    }

    /// The candidates that a solution keeps.
    pub fn support(&self, solution: &Solution) -> Vec<usize> {
        self.problem.system.candidates().into_iter().filter(|&unknown| solution.unknowns[unknown] != 0.0).collect()
    }

    /// What a solution's terms cost, in prices of a constant.
    pub fn cost(&self, solution: &Solution) -> f64 {
        self.support(solution)
            .into_iter()
            .filter_map(|unknown| self.problem.system.coefficient(unknown))
            .map(|own| own.cost())
            .sum()
    }

    /// The open params and the kept candidates.
    pub fn active(&self, solution: &Solution) -> Vec<usize> {
        [self.problem.system.open_params(), self.support(solution)].concat()
    }

    /// The size of an equation's largest term, over that of its left side and known terms.
    fn largest_term(&self, unknowns: &[f64], equation: usize) -> f64 {
        let own = self.problem.system.unknowns(|role| matches!(role, Role::Candidate(own) if own.equation == equation));
        self.context().scaled(unknowns, &own).into_iter().map(f64::abs).fold(1.0, f64::max)
    }

    /// For each unknown, its term's size as a share of its equation's largest. Zero for a param.
    pub fn term_shares(&self, unknowns: &[f64]) -> Vec<f64> {
        let system = &self.problem.system;
        let largest: Vec<f64> =
            (0..system.equation_count).map(|equation| self.largest_term(unknowns, equation)).collect();
        let share = |u: usize| {
            system.coefficient(u).map_or(0.0, |own| (unknowns[u] / self.state.units[u]).abs() / largest[own.equation])
        };
        (0..unknowns.len()).map(share).collect()
    }

    /// Makes the current law the one that an observer sees, unless a finished start is still the better bet.
    pub fn show_current_law(&mut self) {
        if self.state.starts.first().is_none_or(|best| self.agree(&best.unknowns, &self.state.current.unknowns)) {
            self.state.best_law = Some(law(self.problem, &self.state.current.unknowns, &Errors::unknown()));
        }
    }

    /// The root mean square residual of the worst equation, as a share of its largest term.
    pub fn relative_residual(&self, solution: &Solution) -> f64 {
        let (system, context, loss) = (&self.problem.system, self.context(), self.loss(solution));
        let of_equation = |equation: usize| {
            let weight = |tile: &Tile| context.equation_weight(tile, equation);
            let whole: f64 = solution
                .tiles
                .iter()
                .map(|tile| solution.strengths.get(equation).unwrap_or(&0.0) * weight(tile).powi(2))
                .sum();
            let largest = self.largest_term(&solution.unknowns, equation);
            if whole > 0.0 { (loss.physics[equation] / whole).sqrt() / largest } else { 0.0 }
        };
        (0..system.equation_count).map(of_equation).fold(0.0, f64::max)
    }

    /// Adds the current solution to the history.
    pub fn record(&mut self, stage: &str) {
        let (current, loss) = (&self.state.current, self.loss(&self.state.current));
        let record = StageRecord {
            stage: stage.to_owned(),
            law: law(self.problem, &current.unknowns, &Errors::unknown()),
            data_misfit: loss.mean_misfit(),
            physics_residual: self.relative_residual(current),
        };
        self.state.history.push(record);
    }
}
