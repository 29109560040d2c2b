//! The networks' side of selection: pre-training, the profile, and refitting with the chosen terms.

use pidlc_model::ParamRange;

use super::fitting::{HALF_ROUND, ROUND_STEPS, noise_left};
use super::starts::Strategy;
use super::training::{ABSORBED_BY_MISFIT, CASCADE_DAMPING, Criterion, Linearisation, Loss, Round};
use super::{Iterate, Solution, Trainer};
use crate::estimator::{Profile, Result};
use crate::problem::Problem;
use crate::unknowns::{Coefficient, Role, Unknowns};

/// If the simple terms leave this share of an equation unexplained, they will not do even for a start.
const SIMPLE_TERMS_FAIL: f64 = 0.45;
/// The share of the physics misfit that any term can absorb when the whole loss is lowered.
const ABSORBED_BY_LOSS: f64 = 0.03;
/// A weak prior: a term may be ten times as large as its equation.
const PRIOR: f64 = 1e-2;

/// The unknowns that a start may move. The default strategy holds none back.
fn library(problem: &Problem, iterate: &Iterate, strategy: Strategy) -> Vec<usize> {
    let system = &problem.system;
    let is_bounded = |param: usize| matches!(system.roles[param], Role::Param(ParamRange::Bounded(..)));
    let is_held = |param: usize| strategy.hold_params && is_bounded(param) && !problem.is_nonlinear(param);
    let is_open = |own: &Coefficient| (own.simple || !strategy.simple_first) && !(own.drift && strategy.without_drift);
    let params = problem.always_free(&iterate.curves).into_iter().filter(|&param| !is_held(param));
    params.chain(system.unknowns(|role| matches!(role, Role::Candidate(own) if is_open(own)))).collect()
}

pub fn pre_train(trainer: Trainer, solution: Solution, strength: f64) -> Result<Solution> {
    let (problem, strategy) = (trainer.problem, solution.strategy);
    let (strengths, free) =
        (vec![strength; problem.system.residuals.len()], library(problem, &solution.iterate, strategy));
    let round =
        Round { strengths: &strengths, steps: ROUND_STEPS, free: &free, sparse: true, criterion: Criterion::Loss };
    let iterate = trainer.train(solution.iterate, round)?;
    if strategy.simple_first && trainer.summary(&iterate).residual > SIMPLE_TERMS_FAIL {
        let strategy = Strategy { simple_first: false, ..strategy };
        return pre_train(trainer, Solution { iterate, strategy, ..solution }, strength);
    }
    Ok(Solution { iterate, ..solution })
}

/// What a constant term must save to be kept: the extended Bayesian information criterion (Chen
/// and Chen 2008), raised where errors are correlated, plus the share of the physics misfit that
/// any term can absorb.
pub fn price(problem: &Problem, loss: &Loss, criterion: Criterion) -> f64 {
    let candidates = problem.system.candidates().len().max(1) as f64;
    let absorbed = if criterion == Criterion::Loss { ABSORBED_BY_LOSS } else { ABSORBED_BY_MISFIT };
    (loss.reading_count().ln() + 2.0 * candidates.ln()) * loss.redundancy()
        + absorbed * loss.physics.iter().sum::<f64>()
}

/// The first selection is on the whole loss, which is robust, and within the strategy. Later ones are unbiased and free.
pub fn profile(trainer: Trainer, solution: &Solution) -> Result<Profile> {
    let (strategy, criterion) = if solution.is_shrunk {
        (solution.strategy, Criterion::Loss)
    } else {
        (Strategy::default(), Criterion::Misfit)
    };
    let (iterate, free) = (&solution.iterate, library(trainer.problem, &solution.iterate, strategy));
    let round = Round { strengths: &iterate.strengths, steps: 0, free: &free, sparse: false, criterion };
    let linearisation = trainer.context(iterate).linearisation(&iterate.tiles, &iterate.unknowns, round, true)?;
    Ok(as_profile(trainer.problem, iterate, round, &linearisation))
}

pub fn curve_profile(trainer: Trainer, iterate: &Iterate, free: &[usize]) -> Result<Profile> {
    let round = Round { strengths: &iterate.strengths, steps: 0, free, sparse: false, criterion: Criterion::Misfit };
    let linearisation = trainer.context(iterate).linearisation(&iterate.tiles, &iterate.unknowns, round, false)?;
    Ok(without_curve_priors(trainer.problem, iterate, round, &linearisation))
}

pub fn as_profile(problem: &Problem, iterate: &Iterate, round: Round, linearisation: &Linearisation) -> Profile {
    let mut profile = without_curve_priors(problem, iterate, round, linearisation);
    let scaled = profile.scaled();
    iterate.curves.penalise(problem.bases, &mut profile.quadratic, round.free, &scaled);
    profile
}

fn without_curve_priors(problem: &Problem, iterate: &Iterate, round: Round, linearisation: &Linearisation) -> Profile {
    let (reduced, loss) = (&linearisation.reduced, linearisation.loss(&problem.system));
    Profile {
        unknowns: iterate.shared_unknowns(),
        units: iterate.units.clone(),
        free: round.free.to_vec(),
        quadratic: reduced.quadratic(round.criterion, 0.0),
        damping: (round.criterion == Criterion::Misfit).then(|| &reduced.penalty.curvature * CASCADE_DAMPING),
        price: price(problem, &loss, round.criterion),
        prior: PRIOR,
        inflation: inflation(problem, &loss),
        integrates: false,
        is_shrunk: round.criterion == Criterion::Loss,
        // A better fit can only reveal that there is less noise than was thought.
        noise: noise_left(iterate, &linearisation.tiles, 1.0),
    }
}

/// Overlapping tiles count readings twice, correlated errors say less than their number, and the misfit may exceed the noise.
pub fn inflation(problem: &Problem, loss: &Loss) -> f64 {
    let of_experiment =
        |experiment| (0..problem.system.component_count()).map(move |c| problem.samples(experiment, c).count());
    let unique: usize = (0..problem.experiments.len()).flat_map(of_experiment).sum();
    (loss.reading_count() / unique as f64).max(1.0) * loss.redundancy() * loss.mean_misfit().max(1.0)
}

pub fn refit(trainer: Trainer, from: &Solution, unknowns: &Unknowns) -> Result<Iterate> {
    let iterate = from.iterate.with_unknowns(unknowns);
    let mut free = trainer.active(&iterate);
    let (steps, criterion) = if from.is_shrunk {
        let open = library(trainer.problem, &iterate, from.strategy);
        free.retain(|unknown| open.contains(unknown));
        (HALF_ROUND, Criterion::Loss)
    } else {
        (if from.is_extended { HALF_ROUND } else { ROUND_STEPS }, Criterion::Misfit)
    };
    trainer.train(iterate, Round { strengths: &from.iterate.strengths, steps, free: &free, sparse: false, criterion })
}
