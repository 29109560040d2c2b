//! The stages that decide which terms to keep.

use pidlc_model::ParamRange;

use super::fitting::ROUND_STEPS;
use super::starts::Recipe;
use super::state::{Run, Solution};
use crate::EngineError;
use crate::estimator::networks::setup::sizes;
use crate::estimator::networks::training::{CAUTION, Criterion, Loss, Profile, Round};
use crate::search::selection::{Choice, Search};
use crate::unknowns::{Coefficient, Role};

/// If the simple terms leave this share of an equation unexplained, they will not do even for a start.
const SIMPLE_TERMS_FAIL: f64 = 0.45;

/// A term with this share of its equation's largest survives the first selection.
const MAJOR_TERM: f64 = 0.1;

impl Run<'_> {
    /// The unknowns that a stage may move. The default recipe holds none back.
    fn library(&self, recipe: Recipe) -> Vec<usize> {
        let system = &self.problem.system;
        let is_bounded = |param: usize| matches!(system.roles[param], Role::Param(ParamRange::Bounded(..)));
        let is_held =
            |param: usize| recipe.hold_params && is_bounded(param) && !sizes::is_nonlinear(self.problem, param);
        let is_open = |own: &Coefficient| (own.simple || !recipe.simple_first) && !(own.drift && recipe.without_drift);
        let params = system.open_params().into_iter().filter(|&param| !is_held(param));
        params.chain(system.unknowns(|role| matches!(role, Role::Candidate(own) if is_open(own)))).collect()
    }

    pub fn pretrain(&mut self, strength: f64) -> Result<(), EngineError> {
        let recipe = self.state.current.recipe;
        let strengths = vec![strength; self.problem.system.residuals.len()];
        let free = self.library(recipe);
        self.train(Round {
            strengths: &strengths,
            steps: ROUND_STEPS,
            free: &free,
            sparse: true,
            criterion: Criterion::Loss,
        })?;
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
        let soaked = if criterion == Criterion::Loss { 0.03 } else { 0.002 };
        (loss.reading_count().ln() + 2.0 * candidates.ln()) * loss.redundancy()
            + soaked * loss.physics.iter().sum::<f64>()
    }

    pub fn search(
        &self,
        solution: &Solution,
        profile: &Profile,
        free: &[usize],
        criterion: Criterion,
        caution: f64,
    ) -> Search {
        let system = &self.problem.system;
        let price = self.price(&profile.loss(system), criterion);
        let prices = free.iter().map(|&unknown| system.coefficient(unknown).map(|own| price * own.cost()));
        Search::new(
            &profile.reduced.quadratic(criterion, caution),
            &self.context().scaled(&solution.unknowns, free),
            prices.collect(),
        )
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

    /// Retrains with other terms, and keeps them unless the fit belies the profile, which is only a linearisation.
    pub fn try_terms(&mut self, unknowns: Vec<f64>) -> Result<bool, EngineError> {
        let current = &self.state.current;
        let mut trial = Solution { unknowns, ..current.clone() };
        let free = self.active(&trial);
        let round = Round {
            strengths: &current.strengths,
            steps: ROUND_STEPS,
            free: &free,
            sparse: false,
            criterion: Criterion::Misfit,
        };
        self.train_solution(&mut trial, round)?;
        let (before, after) = (self.loss(current), self.loss(&trial));
        let saved = self.price(&before, Criterion::Loss) * (1.0 + self.cost(current) - self.cost(&trial)).max(1.0);
        let holds = after.total() - after.prior < before.total() - before.prior + saved;
        if holds {
            self.state.current = trial;
        }
        Ok(holds)
    }

    /// Selects terms and retrains with them. Says whether they changed.
    pub fn alternate(&mut self, criterion: Criterion) -> Result<bool, EngineError> {
        let (current, is_first) = (&self.state.current, criterion == Criterion::Loss);
        let free = self.library(if is_first { current.recipe } else { Recipe::default() });
        let strengths = current.strengths.clone();
        let round = Round { strengths: &strengths, steps: ROUND_STEPS, free: &free, sparse: false, criterion };
        let profile = self.context().profile(&current.tiles, &current.unknowns, round, true)?;
        let (shares, search) =
            (self.term_shares(&current.unknowns), self.search(current, &profile, &free, criterion, CAUTION));
        let above = |share: f64| (0..free.len()).filter(|&index| shares[free[index]] > share).collect::<Vec<_>>();
        let mut choice = search.best(&above(if is_first { 1e-3 } else { 0.0 }), &|_| true);
        if is_first {
            // Shrinkage makes a needed term look cheap to lose, so large terms wait for the unbiased profile.
            choice = search.solve(choice.kept.into_iter().chain(above(MAJOR_TERM)));
        }
        let kept: Vec<usize> = choice.kept.iter().map(|&index| free[index]).collect();
        let unknowns = self.chosen(current, &free, &choice);
        let changed = if is_first {
            self.state.current.unknowns = unknowns;
            self.train(Round { steps: ROUND_STEPS / 2, free: &kept, ..round }).map(|()| true)?
        } else {
            kept != self.active(current) && self.try_terms(unknowns)?
        };
        self.show_current_law();
        // A better fit can only reveal that there is less noise than was thought.
        self.estimate_noise(&profile.tiles, 1.0);
        Ok(changed)
    }
}
