//! The stages that decide which terms to keep.

use pidlc_model::ParamRange;

use super::fitting::ROUND_STEPS;
use super::starts::Recipe;
use super::state::{Run, Solution};
use crate::selection::{Choice, Search};
use crate::setup::sizes;
use crate::system::{Coefficient, Role};
use crate::training::{Criterion, Loss, Profile, Round};
use crate::{EngineError, knob};

/// If the simple terms leave this share of an equation unexplained, they will not do even for a start.
const SIMPLE_TERMS_FAIL: f64 = 0.45;

impl Run<'_> {
    /// The unknowns that a stage may move. The default recipe holds none back.
    fn library(&self, recipe: Recipe) -> Vec<usize> {
        let system = &self.problem.system;
        let is_bounded = |param: usize| matches!(system.roles[param], Role::Param(ParamRange::Bounded(..)));
        let is_held = |param: usize| recipe.hold_params && is_bounded(param) && !sizes::is_nonlinear(self.problem, param);
        let is_open = |own: &Coefficient| (own.simple || !recipe.simple_first) && !(own.drift && recipe.without_drift);
        let params = system.open_params().into_iter().filter(|&param| !is_held(param));
        params.chain(system.unknowns(|role| matches!(role, Role::Candidate(own) if is_open(own)))).collect()
    }

    pub fn pretrain(&mut self, strength: f64) -> Result<(), EngineError> {
        let recipe = self.state.current.recipe;
        let strengths = vec![strength; self.problem.system.residuals.len()];
        let free = self.library(recipe);
        self.train(Round { strengths: &strengths, steps: knob("SPRE", ROUND_STEPS as f64) as usize, free: &free, sparse: true, criterion: Criterion::Loss })?;
        if recipe.simple_first && self.relative_residual(&self.state.current) > SIMPLE_TERMS_FAIL {
            self.state.current.recipe.simple_first = false;
            return self.pretrain(strength);
        }
        // Later starts keep the first one's sizes, so that their losses can be compared.
        if self.state.starts.is_empty() { self.resize() } else { Ok(()) }
    }

    /// What a constant term must save to be kept: the extended Bayesian information criterion (Chen
    /// and Chen 2008), raised where errors are correlated, plus the share of the physics misfit that
    /// any term can soak up.
    pub fn price(&self, loss: &Loss, criterion: Criterion) -> f64 {
        let candidates = self.problem.system.candidates().len().max(1) as f64;
        let soaked = if criterion == Criterion::Loss { 0.03 } else { knob("SOAK", 0.005) };
        (loss.reading_count().ln() + 2.0 * candidates.ln()) * loss.redundancy() + soaked * loss.physics.iter().sum::<f64>()
    }

    pub fn search(&self, solution: &Solution, profile: &Profile, free: &[usize], criterion: Criterion) -> Search {
        let system = &self.problem.system;
        let price = self.price(&profile.loss(system), criterion);
        let prices = free.iter().map(|&unknown| system.coefficient(unknown).map(|own| price * own.cost()));
        Search::new(&profile.reduced.quadratic(criterion), &self.context().scaled(&solution.unknowns, free), prices.collect())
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

    /// Selects terms and retrains with them. Says whether they changed; if not, there is no retraining.
    pub fn alternate(&mut self, criterion: Criterion) -> Result<bool, EngineError> {
        let (current, is_first) = (&self.state.current, criterion == Criterion::Loss);
        let free = self.library(if is_first { current.recipe } else { Recipe::default() });
        let strengths = current.strengths.clone();
        let round = Round { strengths: &strengths, steps: ROUND_STEPS, free: &free, sparse: false, criterion };
        let profile = self.context().profile(&current.tiles, &current.unknowns, round);
        let values = self.context().scaled(&current.unknowns, &free);
        let near: Vec<usize> = (0..free.len()).filter(|&index| values[index].abs() > 1e-3).collect();
        let choice = self.search(current, &profile, &free, criterion).best(&near, &|_| true);
        let kept: Vec<usize> = choice.kept.iter().map(|&index| free[index]).collect();
        let (changed, unknowns) = (is_first || kept != self.active(current), self.chosen(current, &free, &choice));
        // A better fit can only reveal that there is less noise than was thought.
        self.estimate_noise(&profile.tiles, 1.0);
        if changed {
            self.state.current.unknowns = unknowns;
            let strengths = if is_first { strengths.clone() } else { self.next_strengths() };
            self.train(Round { strengths: &strengths, steps: if is_first { ROUND_STEPS / 2 } else { ROUND_STEPS }, free: &kept, ..round })?;
            self.show_current_law();
        }
        Ok(changed)
    }
}
