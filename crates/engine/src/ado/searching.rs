//! The stages that decide which terms to keep.

use faer::Mat;
use pidlc_model::{Law, ParamRange};

use super::state::{Run, Solution};
use crate::law::{Errors, law};
use crate::selection::{Choice, Search};
use crate::setup::sizes;
use crate::system::Role;
use crate::training::{Loss, Profile, Round};
use crate::{EngineError, knob};

impl Run<'_> {
    /// The unknowns that a stage may move.
    fn library(&self, simple_only: bool, hold: bool) -> Vec<usize> {
        let system = &self.problem.system;
        let held = |param: usize| {
            hold && matches!(system.roles[param], Role::Param(ParamRange::Bounded(..))) && !sizes::is_nonlinear(self.problem, param)
        };
        let params = system.open_params().into_iter().filter(|&param| !held(param));
        params.chain(system.unknowns(|role| matches!(role, Role::Candidate(own) if own.simple || !simple_only))).collect()
    }

    pub fn pretrain(&mut self, strength: f64, simple_only: bool, hold: bool) -> Result<(), EngineError> {
        let free = self.library(simple_only, hold);
        self.train(Round { strength, steps: knob("SPRE", 8.0) as usize, free: &free, sparse: true, unbiased: false })
    }

    /// What a constant term must save to be kept: the extended Bayesian information criterion (Chen
    /// and Chen 2008), plus a share of the physics misfit, part of which any term can soak up.
    pub fn price(&self, loss: &Loss) -> f64 {
        let candidates = self.problem.system.candidates().len().max(1) as f64;
        loss.reading_count().ln() + 2.0 * candidates.ln() + knob("SOAK", 0.05) * loss.physics.iter().sum::<f64>()
    }

    pub fn search(&self, solution: &Solution, profile: &Profile, free: &[usize]) -> Search {
        let system = &self.problem.system;
        let price = self.price(&Loss::sum(system, profile.tiles.iter().map(|fit| &fit.loss)));
        let values: Vec<f64> = free.iter().map(|&unknown| solution.unknowns[unknown] / self.state.units[unknown]).collect();
        let prices = free.iter().map(|&unknown| system.coefficient(unknown).map(|own| price * own.cost()));
        Search::new(&profile.quadratic, &values, prices.collect())
    }

    /// The unknowns that a choice stands for.
    pub fn chosen(&self, solution: &Solution, free: &[usize], choice: &Choice) -> Vec<f64> {
        let (system, mut unknowns) = (&self.problem.system, solution.unknowns.clone());
        system.candidates().into_iter().for_each(|unknown| unknowns[unknown] = 0.0);
        for (&index, value) in choice.kept.iter().zip(&choice.values) {
            // Params follow in training, which knows their bounds and is safe where they act nonlinearly.
            if system.coefficient(free[index]).is_some() {
                unknowns[free[index]] = value * self.state.units[free[index]];
            }
        }
        unknowns
    }

    pub fn alternate(&mut self, strength: f64, simple_only: bool, hold: bool, unbiased: bool) -> Result<(), EngineError> {
        let (free, current) = (self.library(simple_only, hold), &self.state.current);
        let round = Round { strength: current.strength, steps: knob("SALT", 8.0) as usize, free: &free, sparse: false, unbiased };
        let profile = self.context().profile(&current.tiles, &current.unknowns, round);
        let size = |index: &usize| (current.unknowns[free[*index]] / self.state.units[free[*index]]).abs();
        let near: Vec<usize> = (0..free.len()).filter(|index| size(index) > 1e-3).collect();
        let choice = self.search(current, &profile, &free).best(&near, &|_| true);
        self.state.current.unknowns = self.chosen(current, &free, &choice);
        self.estimate_noise(&profile.tiles, 1.0);
        let kept: Vec<usize> = choice.kept.iter().map(|&index| free[index]).collect();
        self.train(Round { strength, free: &kept, ..round })
    }

    pub fn end_start(&mut self) {
        self.state.starts.push(self.state.current.clone());
    }

    pub fn final_law(&mut self) -> Law {
        let (free, current) = (self.library(false, false), &self.state.current);
        let round = Round { strength: current.strength, steps: 0, free: &free, sparse: false, unbiased: knob("EIV", 1.0) > 0.0 };
        let profile = self.context().profile(&current.tiles, &current.unknowns, round);
        let search = self.search(current, &profile, &free);
        let choice = search.solve((0..free.len()).filter(|&index| current.unknowns[free[index]] != 0.0));
        let unknowns: Vec<usize> = choice.kept.iter().map(|&index| free[index]).collect();
        let unit = |at: usize| self.state.units[unknowns[at]];
        let covariance = Mat::from_fn(unknowns.len(), unknowns.len(), |i, j| choice.covariance[(i, j)] * unit(i) * unit(j));
        if knob("TRACE", 0.0) > 0.0 {
            let n: f64 = profile.tiles.iter().map(|f| f.loss.reading_count()).sum();
            eprintln!("profile optimum {:.4?} se {:.4?}", (0..unknowns.len()).map(|i| choice.values[i] * unit(i)).collect::<Vec<_>>(), (0..unknowns.len()).map(|i| covariance[(i, i)].sqrt()).collect::<Vec<_>>());
            eprintln!("heldout {:.3} fresh phys {:.3} freedom {:.1} price {:.0} losses {:.1?} best gain {:.2}", profile.tiles.iter().map(|f| f.held_out.iter().sum::<f64>()).sum::<f64>() / n, profile.tiles.iter().map(|f| f.loss.physics.iter().sum::<f64>()).sum::<f64>() / n,
              profile.tiles.iter().map(|f| f.freedom.iter().sum::<f64>()).sum::<f64>() / profile.tiles.len() as f64, search.price(free.len() - 1),
              search.losses(&choice).iter().map(|(i, l)| l / search.price(*i)).collect::<Vec<_>>(), search.gains(&choice).iter().map(|(i, l)| l / search.price(*i)).fold(0.0, f64::max));
        }
        law(self.problem, &current.unknowns, &Errors { unknowns, covariance })
    }
}
