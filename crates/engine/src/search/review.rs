//! The last look at the law: on all the data, and beside terms from outside the library.

use pidlc_model::{Bound, Evidence, Law, ScoredLaw};

use super::evidence::Missing;
use super::rivals::{Rival, Terms};
use super::subsets::Subsets;
use crate::estimator::{Assessment, Choice, Estimator, Profile, Result, Start};
use crate::problem::Problem;
use crate::unknowns::law::{Errors, law};
use crate::unknowns::{Coefficient, Role, terms};

/// A term within this many standard errors of zero is not established.
const DOUBTFUL: f64 = 3.0;
/// A param is not determined if its variance exceeds this, which is an error as large as its whole equation.
const LOOSE: f64 = 1.0;

/// The chosen law on the profile of its assessment.
pub struct Review<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) roles: &'a [Role],
    pub(super) profile: &'a Profile,
    /// With no damping, laws are told apart by the readings alone, and so none is ruled out too soon.
    pub(super) subsets: Subsets,
    pub(super) current: Choice,
    assessment: &'a Assessment,
}

/// What the search has learned of other laws.
pub struct Findings {
    /// The terms of the chosen law.
    pub terms: Terms,
    pub rivals: Vec<Rival>,
    pub by_size: Vec<ScoredLaw>,
    pub evidence: Vec<Evidence>,
    /// The best first.
    pub missing_terms: Vec<Missing>,
    /// Each dropped candidate, with the largest size that the data allow it as a share of its equation.
    pub bounds: Vec<(Bound, f64)>,
    /// `None` if the estimator needs no second start.
    pub starts: Option<Agreement>,
    /// The unknowns of the params that the data do not determine.
    pub loose_params: Vec<usize>,
}

/// How many of the independent starts reached the law.
#[derive(Clone, Copy)]
pub struct Agreement {
    pub agreeing: usize,
    pub all: usize,
}

impl Findings {
    /// The unknowns of a rival that scores better than the chosen law.
    pub fn better_law(&self) -> Option<&[f64]> {
        let best = self.rivals.iter().min_by(|a, b| a.scored.score.total_cmp(&b.scored.score))?;
        (best.scored.score < 0.0).then_some(&best.unknowns[..])
    }
}

impl<'a> Review<'a> {
    /// `None` if the estimator gives no profile.
    pub fn new(problem: &'a Problem<'a>, assessment: &'a Assessment) -> Option<Self> {
        let (roles, profile) = (&problem.system.roles, assessment.profile.as_ref()?);
        let subsets = Subsets::new(profile.regression(roles));
        Some(Self { problem, roles, profile, current: subsets.solve(profile.kept()), subsets, assessment })
    }

    /// A solution with other terms, if all the data together prefer them.
    pub fn improvement<E: Estimator>(&self, estimator: &E, solution: &E::Solution) -> Result<Option<E::Solution>> {
        let plain = super::without_minute_terms(self.roles, self.profile, &self.subsets, self.current.clone());
        if plain.kept != self.current.kept {
            return estimator.refit(solution, &self.profile.with_terms(self.roles, &plain)).map(Some);
        }
        let mut proposals = super::propose(self.roles, self.profile, estimator.effort().proposals);
        if proposals.is_empty() {
            proposals.extend(self.without_doubtful_term());
        }
        super::winning_refit(self.roles, estimator, solution, self.profile, &proposals)
    }

    pub fn findings<E: Estimator>(
        &self,
        estimator: &E,
        solution: &E::Solution,
        starts: &[Start<E::Solution>],
    ) -> Result<Findings> {
        let mut ends: Vec<_> =
            starts.iter().map(|start| (estimator.summary(&start.solution).unknowns, start.lag)).collect();
        // The starts trail the best of them, which a review may since have left behind.
        let is_ours =
            |unknowns: &[f64]| terms::agree(self.roles, unknowns, &self.profile.unknowns, &self.profile.units);
        if estimator.effort().refits_rivals && ends.first().is_some_and(|(unknowns, _)| !is_ours(unknowns)) {
            let lead = estimator.lag(&starts[0].solution, solution)?.max(0.0);
            ends.iter_mut().for_each(|(_, lag)| *lag += lead);
        }
        let (agreeing, others): (Vec<_>, Vec<_>) = ends.into_iter().partition(|(unknowns, _)| is_ours(unknowns));
        let guess = estimator.guess().filter(|own| is_ours(own));
        let agreement =
            Agreement { agreeing: agreeing.len() + guess.iter().len(), all: starts.len() + guess.iter().len() };
        let is_loose = |&(at, &position): &(usize, &usize)| {
            self.profile.free[position] < self.problem.stated.params.len() && self.current.covariance[(at, at)] > LOOSE
        };
        let loose = self.current.kept.iter().enumerate().filter(is_loose);
        Ok(Findings {
            terms: self.terms(&self.current),
            rivals: self.rivals(estimator, solution, others)?,
            by_size: self.by_size(),
            evidence: self.evidence(),
            missing_terms: self.missing_terms(estimator, solution)?,
            bounds: self.bounds(),
            starts: estimator.effort().needs_second_start.then_some(agreement),
            loose_params: loose.map(|(_, &position)| self.profile.free[position]).collect(),
        })
    }

    /// The law without the term that is nearest to zero in standard errors, if that is too near.
    /// Such a term can pay its price by patching the estimator's own error, which only the standard errors allow for.
    pub(super) fn without_doubtful_term(&self) -> Option<Choice> {
        let Assessment { unknowns, errors, .. } = self.assessment;
        let distance = |at: usize| unknowns[self.profile.free[at]].abs() / errors.deviation(self.profile.free[at]);
        let kept = self.subsets.losses(&self.current).into_iter().map(|(at, _)| at).filter(|&at| self.is_candidate(at));
        let (distance, at) = kept.map(|at| (distance(at), at)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        (distance < DOUBTFUL).then(|| self.subsets.without(&self.current, at))
    }

    pub(super) fn role(&self, position: usize) -> Role {
        self.roles[self.profile.free[position]]
    }

    pub(super) fn coefficient(&self, position: usize) -> Option<Coefficient> {
        self.role(position).coefficient()
    }

    pub(super) fn is_candidate(&self, position: usize) -> bool {
        matches!(self.role(position), Role::Candidate(_))
    }

    pub(super) fn terms(&self, choice: &Choice) -> Terms {
        choice.kept.iter().filter_map(|&at| self.coefficient(at)).map(|own| (own.equation, own.term)).collect()
    }

    /// A choice's law as the profile predicts it.
    pub(super) fn law(&self, choice: &Choice) -> Law {
        self.law_with(choice, &self.profile.predicted(self.roles, choice))
    }

    /// The same with these values.
    pub(super) fn law_with(&self, choice: &Choice, unknowns: &[f64]) -> Law {
        let covariance = &choice.covariance * self.profile.inflation;
        let errors = Errors::from_scaled(self.profile.unknowns_of(choice), &covariance, &self.profile.units);
        law(self.problem, unknowns, &errors)
    }
}
