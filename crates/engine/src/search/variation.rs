//! Which coefficients vary. Each is constant unless the evidence prefers a curve.

use super::curves::{CurveProfile, positions};
use super::subsets::Subsets;
use crate::curves::{Basis, CurvePriors, Owner};
use crate::estimator::{Assessment, Estimator, Regression, Result};
use crate::problem::Problem;

/// The profile is only a linearisation, so a variant is refitted if it comes within this of winning.
const WORTH_A_REFIT: f64 = 10.0;

/// A law in which other coefficients vary.
pub struct Variant<Solution> {
    pub solution: Solution,
    /// Behind the law that it came from.
    pub lag: f64,
    /// The part of that which is no evidence against it.
    pub excused: f64,
}

struct Proposal {
    priors: CurvePriors,
    unknowns: Vec<f64>,
    score: f64,
    /// What its curves pay for their roughness.
    roughness: f64,
}

/// The best laws in which one more coefficient varies, or one fewer, or another in place of one. At most `count` are
/// refitted, and none after one that wins. `is_worth` is given each one's lag on the profile, and the excused part.
fn variants<E: Estimator>(
    problem: &Problem,
    estimator: &E,
    solution: &E::Solution,
    is_worth: impl Fn(f64, f64) -> bool,
    count: usize,
) -> Result<Vec<Variant<E::Solution>>> {
    let curves: Vec<usize> = (problem.stated.functions.len()..problem.bases.len()).collect();
    if curves.is_empty() {
        return Ok(Vec::new());
    }
    let everything = problem.bases.iter().flat_map(Basis::weights).chain(problem.system.candidates());
    let Some(wide) = CurveProfile::new(problem, estimator, solution, everything)? else { return Ok(Vec::new()) };
    let priors = estimator.curve_priors(solution);
    let Some(current) = propose(problem, &wide, priors.clone()) else { return Ok(Vec::new()) };
    let (varying, constant): (Vec<usize>, Vec<usize>) = curves.iter().partition(|&&curve| priors.is_free(curve));
    let fewer: Vec<CurvePriors> = varying.iter().map(|&curve| priors.clone().holding(curve)).collect();
    let more = fewer.iter().chain([&priors]).flat_map(|from| constant.iter().map(|&curve| from.clone().freeing(curve)));
    let mut proposals: Vec<Proposal> =
        more.chain(fewer.clone()).filter_map(|own| propose(problem, &wide, own)).collect();
    // In one record of a first-order law any coefficient can take up the variation. That one does so more smoothly is
    // a reason to print it, but no proof.
    let excused = |own: &Proposal| {
        let is_swap = curves.iter().filter(|&&curve| own.priors.is_free(curve)).count() == varying.len();
        if is_swap { (own.roughness - current.roughness).max(0.0) } else { 0.0 }
    };
    proposals.retain(|own| is_worth(own.score - current.score, excused(own)));
    proposals.sort_by(|a, b| a.score.total_cmp(&b.score));
    let mut variants: Vec<Variant<E::Solution>> = Vec::new();
    for own in proposals.iter().take(count) {
        let refit = estimator.refit_curves(solution, &own.unknowns, own.priors.clone())?;
        let refitted = estimator.lag(&refit, solution)?;
        // Where refits are inexact, a variant must win on the profile too.
        let lag = if estimator.effort().refits_rivals { refitted } else { refitted.max(own.score - current.score) };
        variants.push(Variant { solution: refit, lag, excused: excused(own) });
        if lag < 0.0 {
            break;
        }
    }
    Ok(variants)
}

/// A solution in which other coefficients vary, if that is better.
pub fn improvement<E: Estimator>(problem: &Problem, estimator: &E, from: &E::Solution) -> Result<Option<E::Solution>> {
    Ok(variants(problem, estimator, from, |lag, _| lag < 0.0, 1)?
        .pop()
        .filter(|own| own.lag < 0.0)
        .map(|own| own.solution))
}

/// The variants that could be rivals. Where a slack has taken up the variation, only a refit can tell which those are.
pub fn near<E: Estimator>(
    problem: &Problem,
    estimator: &E,
    to: &E::Solution,
    assessment: &Assessment,
) -> Result<Vec<Variant<E::Solution>>> {
    let has_slack = estimator.effort().refits_rivals && assessment.model_error.iter().any(|&error| error > 0.0);
    let is_worth = |lag: f64, excused: f64| has_slack || lag - excused < WORTH_A_REFIT;
    variants(problem, estimator, to, is_worth, estimator.effort().proposals)
}

/// The best law in which these curves are free, and no others.
fn propose(problem: &Problem, wide: &CurveProfile, priors: CurvePriors) -> Option<Proposal> {
    let (CurveProfile { bases, profile, .. }, system) = (wide, &problem.system);
    let varies = |(curve, basis): (usize, &Basis)| {
        (priors.is_free(curve) && matches!(basis.owner, Owner::Coefficient { .. })).then_some(basis.mean)
    };
    let means: Vec<usize> = bases.iter().enumerate().filter_map(varies).collect();
    let with_terms = |terms: Vec<usize>| [problem.always_free(&priors), terms].concat();
    let mut kept = system.candidates();
    kept.retain(|own| profile.unknowns[*own] != 0.0 || means.contains(own));
    let free = with_terms(kept.clone());
    let (tuned, _) = priors.likeliest(bases, &wide.loss(&free), &free, &vec![0.0; free.len()]);

    // With the weights integrated out, what is left is an ordinary choice of terms.
    let (all, plain) = (with_terms(system.candidates()), [system.open_params(), system.candidates()].concat());
    let (loss, of_weights) = wide.loss_under(&tuned, &all).marginal(&positions(&all, &plain))?;
    let subsets = Subsets::new(Regression {
        curvature: loss.curvature,
        drive: loss.slope.iter().map(|slope| -slope).collect(),
        prices: plain.iter().map(|&own| profile.price_of(system.roles[own])).collect(),
        prior: profile.prior,
        integrates: profile.integrates,
    });
    let best = subsets.best(&positions(&plain, &kept), &|at| system.coefficient(plain[at]).is_some());
    let choice = subsets.solve(best.kept.into_iter().chain(positions(&plain, &means)));
    let score = choice.score + of_weights + tuned.normalisation(bases) + tuned.price(bases, profile.inflation);

    let terms = choice.kept.iter().map(|&at| plain[at]).filter(|&own| system.coefficient(own).is_some());
    let (free, params) = (with_terms(terms.collect()), problem.stated.params.len());
    let values = wide.loss_under(&tuned, &free).minimise(&vec![[f64::NEG_INFINITY, f64::INFINITY]; free.len()]);
    // The params stay, for a refit knows their bounds.
    let mut unknowns = profile.unknowns.clone();
    unknowns[params..].fill(0.0);
    for (&unknown, value) in free.iter().zip(values).filter(|(own, _)| **own >= params) {
        unknowns[unknown] = value * profile.units[unknown];
    }
    let roughness = tuned.occam() + tuned.penalty(bases, &unknowns, &profile.units);
    score.is_finite().then_some(Proposal { priors, unknowns, score, roughness })
}
