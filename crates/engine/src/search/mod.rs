//! Which laws to try: the profile proposes them, and the estimator refits them.
//!
//! Nothing here knows what stands for the fields.

mod curves;
mod evidence;
pub mod formulas;
mod review;
mod rivals;
mod stand_ins;
mod subsets;
#[cfg(test)]
mod tests;
mod variation;

pub use evidence::Missing;
pub use review::{Agreement, Findings, Review};
pub use rivals::{LEAST_MARGIN, Terms};
use subsets::Subsets;

use crate::estimator::{Assessment, Choice, Estimator, Profile, Result, Selection, Start};
use crate::problem::Problem;
use crate::unknowns::{Coefficient, Role, terms};

/// After pre-training, a term below this share of its equation's largest counts as dropped.
const NEGLIGIBLE_TERM: f64 = 1e-3;
/// As a share of its left side. No field in space obeys its law, or is solved, much more exactly.
const MINUTE_TERM: f64 = 1e-3;
/// From this order on, a derivative is what a solver's grid or a camera's blur adds to a law of the second order.
const ORDER_OF_TRUNCATION: u8 = 3;
/// Shrinkage makes a needed term look cheap to lose, so one above this share waits for an unbiased profile.
const MAJOR_TERM: f64 = 0.1;
/// On the evidence's profile, a law that trails by more prices than this does not win its refit.
const WORTH_A_REFIT: f64 = 2.0;

/// Selects terms and refits with them. Says whether they changed.
pub fn alternate<E: Estimator>(problem: &Problem, estimator: &E, solution: E::Solution) -> Result<(E::Solution, bool)> {
    let roles = &problem.system.roles;
    let profile = match estimator.selection(&solution)? {
        Selection::Open(profile) => profile,
        Selection::Prescribed(unknowns) => return Ok((estimator.refit(&solution, &unknowns)?, true)),
        Selection::Failed => return Ok((solution, false)),
    };
    // Constant terms would patch a coefficient that varies, one selection after another.
    if !profile.is_shrunk
        && let Some(better) = variation::improvement(problem, estimator, &solution)?
    {
        return Ok((better, true));
    }
    let proposals = propose(roles, &profile, estimator.effort().proposals);
    let better = winning_refit(roles, estimator, &solution, &profile, &proposals)?;
    let changed = better.is_some();
    Ok((estimator.with_noise(better.unwrap_or(solution), &profile), changed))
}

/// Those of the profile's `count` best laws that would be a change.
fn propose(roles: &[Role], profile: &Profile, count: usize) -> Vec<Choice> {
    let subsets = Subsets::new(profile.damped_regression(roles));
    let is_candidate = |at: usize| matches!(roles[profile.free[at]], Role::Candidate(_));
    if !profile.is_shrunk {
        let current = subsets.solve(profile.kept());
        let best = subsets.shortlist(&current.kept, &is_candidate, count);
        let mut best =
            subsets::distinct(best.into_iter().map(|choice| without_minute_terms(roles, profile, &subsets, choice)));
        best.retain(|choice| choice.kept != current.kept);
        return best;
    }
    let shares = terms::shares(roles, &profile.unknowns, &profile.units);
    let above = |share: f64| (0..profile.free.len()).filter(|&at| shares[profile.free[at]] > share).collect::<Vec<_>>();
    let major = if profile.integrates { Vec::new() } else { above(MAJOR_TERM) };
    let with_major_terms = |choice: Choice| subsets.solve(choice.kept.into_iter().chain(major.iter().copied()));
    subsets::distinct(
        subsets.shortlist(&above(NEGLIGIBLE_TERM), &is_candidate, count).into_iter().map(with_major_terms),
    )
}

/// Whether a term of this size, in its unit, is only model error. An estimator that has no slack for that would
/// otherwise take a solver's truncation error for terms.
fn is_minute(roles: &[Role], profile: &Profile, position: usize, size: f64) -> bool {
    let least = |own: Coefficient| if own.order < ORDER_OF_TRUNCATION { MINUTE_TERM } else { terms::CORRECTION };
    !profile.integrates && roles[profile.free[position]].coefficient().is_some_and(|own| size.abs() < least(own))
}

fn without_minute_terms(roles: &[Role], profile: &Profile, subsets: &Subsets, choice: Choice) -> Choice {
    let stays = |&(&at, &size): &(&usize, &f64)| !is_minute(roles, profile, at, size);
    let kept: Vec<usize> = choice.kept.iter().zip(&choice.values).filter(stays).map(|(&at, _)| at).collect();
    if kept.len() == choice.kept.len() { choice } else { subsets.solve(kept) }
}

/// The first of the proposals that beats the solution once it is refitted. The profile is only a linearisation, and
/// the next selection weighs the others on a better one.
fn winning_refit<E: Estimator>(
    roles: &[Role],
    estimator: &E,
    solution: &E::Solution,
    profile: &Profile,
    proposals: &[Choice],
) -> Result<Option<E::Solution>> {
    let current =
        if profile.is_shrunk { f64::INFINITY } else { profile.damped_regression(roles).solve(profile.kept()).score };
    let least = proposals.iter().map(|own| own.score).fold(current, f64::min);
    for proposal in
        proposals.iter().filter(|own| !profile.integrates || own.score < least + WORTH_A_REFIT * profile.price)
    {
        let refit = estimator.refit(solution, &profile.with_terms(roles, proposal))?;
        if profile.is_shrunk || estimator.lag_of_refit(&refit, solution)? < 0.0 {
            return Ok(Some(refit));
        }
    }
    Ok(None)
}

pub enum Reviewed<Solution> {
    Changed(Solution),
    /// `None` if the estimator gives no profile to seek rivals on.
    Final(Option<Findings>),
}

/// Looks at the post-trained law beside all others. If it `may_change`, a better one takes its place.
pub fn review<E: Estimator>(
    problem: &Problem,
    estimator: &E,
    solution: &E::Solution,
    assessment: &Assessment,
    starts: &[Start<E::Solution>],
    may_change: bool,
) -> Result<Reviewed<E::Solution>> {
    let Some(review) = Review::new(problem, assessment) else { return Ok(Reviewed::Final(None)) };
    if may_change
        && !estimator.effort().refits_rivals
        && let Some(better) = review.improvement(estimator, solution)?
    {
        return Ok(Reviewed::Changed(better));
    }
    let mut variants = variation::near(problem, estimator, solution, assessment)?;
    if let Some(better) = variants.pop_if(|own| may_change && own.lag < 0.0) {
        return Ok(Reviewed::Changed(better.solution));
    }
    let mut findings = review.findings(estimator, solution, starts)?;
    match findings.better_law().filter(|_| may_change) {
        Some(unknowns) => estimator.refit(solution, unknowns).map(Reviewed::Changed),
        None => {
            let close = variants.iter().filter(|own| review.is_close(own.lag - own.excused));
            findings.rivals.extend(
                close.map(|own| review.refitted_rival(estimator.summary(&own.solution).unknowns, own.lag, true)),
            );
            Ok(Reviewed::Final(Some(findings)))
        }
    }
}

/// Whether an earlier start has ended on these terms, and so has already tried the laws beside them.
pub fn is_known<E: Estimator>(
    roles: &[Role],
    estimator: &E,
    solution: &E::Solution,
    starts: &[Start<E::Solution>],
) -> bool {
    let support = |solution| terms::support(roles, &estimator.summary(solution).unknowns);
    let own = support(solution);
    starts.iter().any(|start| support(&start.solution) == own)
}

/// Files a finished start among the others, the best first.
pub fn rank<E: Estimator>(
    estimator: &E,
    mut starts: Vec<Start<E::Solution>>,
    solution: E::Solution,
) -> Result<Vec<Start<E::Solution>>> {
    let lag = starts.first().map_or(Ok(0.0), |best| estimator.lag(&solution, &best.solution))?;
    starts.push(Start { solution, lag });
    starts.iter_mut().for_each(|start| start.lag -= lag.min(0.0));
    starts.sort_by(|a, b| a.lag.total_cmp(&b.lag));
    Ok(starts)
}
