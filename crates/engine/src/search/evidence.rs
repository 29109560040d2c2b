//! What speaks for each term: those that are kept, those that are dropped and those outside the library.

use std::collections::{BTreeMap, BTreeSet};

use faer::Mat;
use pidlc_model::{Bound, Evidence, MissingTerm};

use super::Review;
use super::rivals::MOST_LISTED;
use crate::algebra::{Cholesky, dot};
use crate::curves::{Basis, Owner};
use crate::estimator::{Choice, Estimator, Profile, Result};
use crate::unknowns::{Coefficient, Role};

/// A bound lies this many standard errors beyond its estimate, so it holds 19 times in 20.
const BOUND_ERRORS: f64 = 1.96;
/// A probe whose gain on the profile is below this many prices will not pay in a refit either.
const WORTH_A_REFIT: f64 = 0.5;

/// A term from outside the library.
pub struct Missing {
    pub term: MissingTerm,
    /// `None` if only the fields were refitted with it.
    pub effect: Option<Effect>,
}

#[derive(Clone, Copy)]
pub struct Effect {
    /// The term's size, as a share of its left side.
    pub size: f64,
    /// The most that it moves a param or a kept term, as a share of that.
    pub displacement: f64,
}

impl Review<'_> {
    /// Each term's position and gain over its price, best first. Of a complex coefficient's two parts, the better one counts.
    fn ranked(&self, gains: Vec<(usize, f64)>) -> Vec<(usize, Coefficient, f64)> {
        let rate = |(at, gain): (usize, f64)| Some((at, self.coefficient(at)?, gain / self.subsets.price(at)));
        let mut rated: Vec<_> = gains.into_iter().filter_map(rate).filter(|(.., gain)| gain.is_finite()).collect();
        rated.sort_by(|a, b| b.2.total_cmp(&a.2));
        let mut seen = BTreeSet::new();
        rated.retain(|(at, own, _)| seen.insert((self.is_candidate(*at), own.equation, own.term)));
        rated
    }

    pub(super) fn evidence(&self) -> Vec<Evidence> {
        let terms = &self.terms(&self.current);
        let list = |gains: Vec<(usize, f64)>, kept: bool| {
            (self.ranked(gains).into_iter())
                .filter(move |(at, own, _)| self.is_candidate(*at) && terms.contains(&(own.equation, own.term)) == kept)
                .map(move |(_, own, gain)| Evidence { equation: own.equation, candidate: own.term, kept, gain })
        };
        (self.problem.bases.iter().filter_map(|basis| self.evidence_of_varying_term(basis)))
            .chain(list(self.subsets.losses(&self.current), true))
            .chain(list(self.subsets.gains(&self.current), false).take(MOST_LISTED))
            .collect()
    }

    /// Such a term would go with its whole curve.
    fn evidence_of_varying_term(&self, basis: &Basis) -> Option<Evidence> {
        let Owner::Coefficient { equation, term: candidate } = basis.owner else { return None };
        let kept = self.profile.unknowns_of(&self.current);
        let own: Vec<usize> = basis.unknowns().iter().map(|own| kept.binary_search(own).ok()).collect::<Option<_>>()?;
        let values: Vec<f64> = own.iter().map(|&at| self.current.values[at]).collect();
        let covariance = Mat::from_fn(own.len(), own.len(), |a, b| self.current.covariance[(own[a], own[b])]);
        let loss = dot(&values, &Cholesky::regularised(covariance.as_ref())?.solve(&values));
        let gain = loss / self.profile.price_of(self.roles[basis.mean])?;
        gain.is_finite().then_some(Evidence { equation, candidate, kept: true, gain })
    }

    /// The probes that pay, as a refit confirms. One may help only once it replaces the terms that stand in for it, so those are let go.
    pub(super) fn missing_terms<E: Estimator>(&self, estimator: &E, solution: &E::Solution) -> Result<Vec<Missing>> {
        let (subsets, current) = (&self.subsets, &self.current);
        let mut gains = subsets.gains(current);
        gains.retain(|&(at, _)| matches!(self.role(at), Role::Probe(_)));
        let widest = subsets.best(&current.kept, &|_| true);
        for (at, gain) in gains.iter_mut().filter(|(at, _)| widest.kept.contains(at)) {
            *gain = gain.max(current.score - widest.score + subsets.price(*at));
        }
        let mut missing = Vec::new();
        for (at, own, mut gain) in self.ranked(gains).into_iter().take(MOST_LISTED) {
            let (mut effect, Profile { unknowns, units, free, .. }) = (None, self.profile);
            let with = self.with(at);
            let size = self.largest(&with, with.kept.partition_point(|&kept| kept < at));
            if gain <= WORTH_A_REFIT || super::is_minute(self.roles, self.profile, at, size) {
                continue;
            }
            // The first may need to replace terms. The others are judged on their own.
            let others = widest.kept.iter().copied().filter(|&other| other == at || self.is_candidate(other));
            let replacing = (missing.is_empty() && widest.kept.contains(&at)).then(|| subsets.solve(others));
            let law = replacing.filter(|own| own.score < with.score).unwrap_or(with);
            let predicted = self.profile.predicted(self.roles, &law);
            if estimator.effort().refits_rivals {
                let refit = estimator.refit(solution, &predicted)?;
                gain = (1.0 - estimator.lag(&refit, solution)? / subsets.price(at)).max(0.0);
                let moved = estimator.summary(&refit).unknowns;
                let moves = current.kept.iter().map(|&kept| (moved[free[kept]] / unknowns[free[kept]] - 1.0).abs());
                effect = Some(Effect {
                    size: (moved[free[at]] / units[free[at]]).abs(),
                    displacement: moves.fold(0.0, f64::max),
                });
            }
            if gain <= 1.0 || (effect.is_none() && estimator.trial(solution, &predicted)?.lag >= 0.0) {
                continue;
            }
            let term = self.problem.model.equations[own.equation].probes[own.term].text.clone();
            missing.push(Missing { term: MissingTerm { equation: own.equation, term, gain }, effect });
        }
        missing.sort_by(|a, b| b.term.gain.total_cmp(&a.term.gain));
        Ok(missing)
    }

    /// For each dropped candidate, the largest size that the data allow if it alone is added.
    pub(super) fn bounds(&self) -> Vec<(Bound, f64)> {
        let (kept, mut bounds) = (self.terms(&self.current), BTreeMap::new());
        for position in (0..self.profile.free.len()).filter(|&position| self.is_candidate(position)) {
            let Some(own) = self.coefficient(position).filter(|own| !kept.contains(&(own.equation, own.term))) else {
                continue;
            };
            let choice = self.with(position);
            let size = self.largest(&choice, choice.kept.partition_point(|&kept| kept < position));
            // A complex coefficient has two parts.
            let none = (Bound { equation: own.equation, candidate: own.term, largest: 0.0 }, 0.0_f64);
            let (bound, share) = bounds.entry((own.equation, own.term)).or_insert(none);
            bound.largest = bound.largest.hypot(size * self.profile.units[self.profile.free[position]]).min(f64::MAX);
            *share = share.hypot(size);
        }
        bounds.into_values().collect()
    }

    /// The largest size that the data allow a choice's entry `at`, in its unit.
    pub(super) fn largest(&self, choice: &Choice, at: usize) -> f64 {
        let error = (choice.covariance[(at, at)] * self.profile.inflation).sqrt();
        if choice.score.is_finite() { choice.values[at].abs() + BOUND_ERRORS * error } else { f64::MAX }
    }

    fn with(&self, position: usize) -> Choice {
        self.subsets.solve(self.current.kept.iter().copied().chain([position]))
    }
}
