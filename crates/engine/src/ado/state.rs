//! What a run carries from stage to stage.

use pidlc_model::{Law, StageRecord};
use serde::{Deserialize, Serialize};

use crate::EngineError;
use crate::law::{Errors, law};
use crate::problem::Problem;
use crate::setup::Scales;
use crate::training::{Context, Loss, Round, Tile};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    /// One for each experiment.
    pub scales: Vec<Scales>,
    pub units: Vec<f64>,
    /// The unknowns that every start begins with.
    pub first_unknowns: Vec<f64>,
    /// The tiles that the search does without, fitted to the readings alone.
    pub unsampled: Vec<Tile>,
    pub current: Solution,
    /// The results of the finished starts.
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
    /// Each tile's loss after the last round, and that round's strength.
    pub losses: Vec<Loss>,
    pub strength: f64,
}

pub struct Run<'a> {
    pub problem: &'a Problem<'a>,
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
    pub state: &'a mut State,
}

impl Run<'_> {
    pub fn context(&self) -> Context<'_> {
        Context { problem: self.problem, scales: &self.state.scales, units: &self.state.units, should_stop: self.should_stop }
    }

    pub fn train_solution(&self, solution: &mut Solution, round: Round) -> Result<(), EngineError> {
        solution.losses = self.context().train(&mut solution.tiles, &mut solution.unknowns, round)?;
        solution.strength = round.strength;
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

    /// The open params and the kept candidates.
    pub fn active(&self, solution: &Solution) -> Vec<usize> {
        [self.problem.system.open_params(), self.support(solution)].concat()
    }

    /// The root mean square residual of the worst equation, as a share of its largest term.
    pub fn relative_residual(&self, solution: &Solution) -> f64 {
        let (system, context, loss) = (&self.problem.system, self.context(), self.loss(solution));
        let of_equation = |equation: usize| {
            let weight = |tile: &Tile| context.residual_weight(tile, equation) * self.state.scales[tile.experiment].residuals[equation];
            let whole: f64 = solution.tiles.iter().map(|tile| solution.strength * weight(tile).powi(2)).sum();
            let own = system.candidates().into_iter().filter(|&u| system.coefficient(u).is_some_and(|c| c.equation == equation));
            let largest = own.map(|unknown| (solution.unknowns[unknown] / self.state.units[unknown]).abs()).fold(1.0, f64::max);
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
            data_misfit: loss.misfit.iter().sum::<f64>() / loss.reading_count(),
            physics_residual: self.relative_residual(current),
        };
        self.state.history.push(record);
    }

    pub fn trace(&self, tag: &str) {
        let (current, loss) = (&self.state.current, self.loss(&self.state.current));
        let model = self.problem.model;
        let mut active = self.active(current);
        let size = |u: usize| (current.unknowns[u] / self.state.units[u]).abs();
        active.sort_by(|a, b| size(*b).total_cmp(&size(*a)));
        let count = active.iter().filter(|u| size(**u) > 0.003).count();
        active.truncate(crate::knob("SHOW", 8.0) as usize);
        active.sort();
        let terms: Vec<String> = active.iter().map(|&u| match self.problem.system.coefficient(u) {
            None => format!("{}={:.4}", model.params[u].name, current.unknowns[u]),
            Some(c) => format!("{}{:+.4}{}*{}", if c.equation > 0 { "'" } else { "" }, current.unknowns[u], if c.imaginary { "i" } else { "" }, model.equations[c.equation].candidates[c.term].text),
        }).collect();
        let mut dampings: Vec<f64> = current.tiles.iter().map(|t| t.damping).collect();
        dampings.sort_by(f64::total_cmp);
        let n = loss.reading_count();
        eprintln!("{} T{} st{} chi {:.3} phys {:.3?} prior {:.3} mu {:.0} res {:.3} n{count} | {}", tag.replace("strength: ", "").replace(", simple_only: false", "").replace(", hold: false", "").replace(", hold: true", "").replace(", unbiased: false", ""), current.tiles.len(), crate::STEPS.load(std::sync::atomic::Ordering::Relaxed),
            loss.misfit.iter().sum::<f64>() / n, loss.physics.iter().map(|p| p / n).collect::<Vec<_>>(), loss.prior / n, dampings[dampings.len() / 2], self.relative_residual(current), terms.join(" "));
    }
}
