//! The laws that compete with the chosen one.

use std::collections::{BTreeMap, BTreeSet};

use pidlc_model::ScoredLaw;

use super::Review;
use crate::estimator::{Choice, Estimator, Result};
use crate::unknowns::law::{Errors, law};
use crate::unknowns::terms;

/// A law is a rival while it trails by less than this share of a term's price.
const MARGIN: f64 = 0.4;
/// And always while it trails by less than this, which is odds of twenty to one.
pub const LEAST_MARGIN: f64 = 6.0;
/// A law that does without a kept term pays only this share for its extra terms. That the chosen law
/// is shorter is a reason to print it, but no proof. The evidence's prices are odds, and so count for more.
const DISCOUNT: f64 = 0.2;
const DISCOUNT_OF_ODDS: f64 = 0.6;
/// The profile holds the slack where it is, so it overrates a lag. But one of more prices than this cannot come close.
const WORTH_A_REFIT: f64 = 50.0;
/// Longer lists are not read.
pub const MOST_LISTED: usize = 5;
/// When no law fits, extra terms mostly patch the misfit. So this many shorter laws are listed however they score.
const SHORTER_LISTED: usize = 3;
/// Other laws are grown by up to this many terms at once: enough for a pair that stands in for one.
const MOST_ADDED: usize = 2;

/// Each as its equation and its place in that equation's candidates.
pub type Terms = BTreeSet<(usize, usize)>;

pub struct Rival {
    pub scored: ScoredLaw,
    pub unknowns: Vec<f64>,
    pub terms: Terms,
    /// Whether it fits about as well. The others are listed only when nothing fits.
    pub is_close: bool,
}

/// Another law on the profile.
struct Neighbour {
    choice: Choice,
    lag: f64,
    /// The part of the lag that is no evidence against it.
    excused: f64,
}

impl Review<'_> {
    /// The best laws with other terms, and those that other starts ended on, given with their lags.
    pub(super) fn rivals<E: Estimator>(
        &self,
        estimator: &E,
        solution: &E::Solution,
        other_starts: Vec<(Vec<f64>, f64)>,
    ) -> Result<Vec<Rival>> {
        let is_close = |near: &Neighbour| self.is_close(near.lag - near.excused);
        let mut neighbours = self.neighbours();
        neighbours.sort_by(|a, b| is_close(b).cmp(&is_close(a)).then(a.choice.score.total_cmp(&b.choice.score)));
        let rival = |choice: &Choice, unknowns: Vec<f64>, lag: f64, is_close: bool| Rival {
            scored: ScoredLaw { law: self.law_with(choice, &unknowns), score: lag },
            unknowns,
            terms: self.terms(choice),
            is_close,
        };
        let own = self.terms(&self.current);
        let mut seen = BTreeSet::from([own.clone()]);
        let mut rivals = Vec::new();
        if neighbours.first().is_some_and(|nearest| !is_close(nearest))
            && let Some((choice, lag)) = self.fitting_stand_in(estimator, solution)?
        {
            rivals.push(rival(&choice, self.profile.predicted(self.roles, &choice), lag, true));
            seen.insert(self.terms(&choice));
        }
        let mut shorter = 0;
        for mut near in neighbours {
            let terms = self.terms(&near.choice);
            if !seen.insert(terms.clone()) {
                continue;
            }
            shorter += usize::from(terms.is_subset(&own));
            if rivals.len() < MOST_LISTED || (terms.is_subset(&own) && shorter <= SHORTER_LISTED) {
                let mut unknowns = self.profile.predicted(self.roles, &near.choice);
                if estimator.effort().refits_rivals
                    && (near.lag < WORTH_A_REFIT * self.profile.price || rivals.is_empty())
                {
                    let refit = estimator.refit(solution, &unknowns)?;
                    (near.lag, unknowns) = (estimator.lag(&refit, solution)?, estimator.summary(&refit).unknowns);
                } else if near.lag < 0.0 {
                    // The profile alone cannot put a law ahead of the chosen one, but its doubt stands.
                    (near.lag, near.excused) = (estimator.trial(solution, &unknowns)?.lag, f64::INFINITY);
                }
                rivals.extend(near.lag.is_finite().then(|| rival(&near.choice, unknowns, near.lag, is_close(&near))));
            }
        }
        for (unknowns, lag) in other_starts {
            let is_close = if self.profile.integrates { self.is_close(lag) } else { lag < self.profile.price };
            let rival = self.refitted_rival(unknowns, lag, is_close);
            let is_listed = rivals.iter().any(|own| own.is_close && own.terms == rival.terms);
            if seen.insert(rival.terms.clone()) || (rival.is_close && !is_listed) {
                rivals.push(rival);
            }
        }
        Ok(rivals)
    }

    pub(super) fn refitted_rival(&self, unknowns: Vec<f64>, lag: f64, is_close: bool) -> Rival {
        let terms = terms::support(self.roles, &unknowns).iter().map(|(_, own)| (own.equation, own.term)).collect();
        let scored = ScoredLaw { law: law(self.problem, &unknowns, &Errors::unknown()), score: lag };
        Rival { scored, unknowns, terms, is_close }
    }

    pub(super) fn is_close(&self, lag: f64) -> bool {
        lag < (MARGIN * self.profile.price).max(LEAST_MARGIN)
    }

    /// The law with one more term, and laws that do without each kept one.
    fn neighbours(&self) -> Vec<Neighbour> {
        let (subsets, current) = (&self.subsets, &self.current);
        let allowed = |at: usize| self.is_candidate(at);
        let prices = |choice: &Choice| choice.kept.iter().map(|&at| subsets.price(at)).sum::<f64>();
        let neighbour = |choice: Choice, excused: f64| Neighbour { lag: choice.score - current.score, choice, excused };
        let grown = subsets.forward_path(current.clone(), &allowed).nth(1);
        // A correction that the data hold below any size that matters is no other law.
        let is_correction = |choice: &Choice| {
            let mut added = (0..choice.kept.len()).filter(|&at| !current.kept.contains(&choice.kept[at]));
            let is_unproven = self.profile.integrates && choice.score > current.score;
            added.all(|at| {
                let size = self.largest(choice, at);
                super::is_minute(self.roles, self.profile, choice.kept[at], size)
                    || (is_unproven && size < terms::CORRECTION)
            })
        };
        let grown = grown.filter(|choice| !is_correction(choice));
        let mut near: Vec<Neighbour> = grown.map(|choice| neighbour(choice, 0.0)).into_iter().collect();
        let discount = if self.profile.integrates { DISCOUNT_OF_ODDS } else { DISCOUNT };
        for (banned, _) in subsets.losses(current) {
            let others = |at: usize| at != banned && allowed(at);
            let without = subsets.without(current, banned);
            let path: Vec<Choice> = subsets.forward_path(without.clone(), &others).take(1 + MOST_ADDED).collect();
            for choice in path.into_iter().chain([subsets.improve(without, &others)]) {
                let dearer = (prices(&choice) - prices(current)).max(0.0);
                near.push(neighbour(choice, (1.0 - discount) * dearer));
            }
        }
        near.extend(self.without_doubtful_term().map(|choice| neighbour(choice, f64::INFINITY)));
        near.retain(|near| near.lag.is_finite());
        near
    }

    /// The best law found for each number of terms, up to a few more than the chosen one has.
    pub(super) fn by_size(&self) -> Vec<ScoredLaw> {
        let (subsets, current) = (&self.subsets, &self.current);
        let allowed = |at: usize| self.is_candidate(at);
        let largest = self.terms(current).len() + MOST_ADDED;
        let paths = (subsets.backward_path(current.clone()))
            .chain(subsets.forward_path(current.clone(), &allowed).take(1 + MOST_ADDED))
            .chain(subsets.forward_path(subsets.solve([]), &allowed).take(1 + current.kept.len() + MOST_ADDED));
        let mut best: BTreeMap<usize, Choice> = BTreeMap::new();
        for found in paths {
            for choice in std::iter::once(found.clone()).chain(subsets.swaps(&found, &allowed)) {
                let size = self.terms(&choice).len();
                if size <= largest
                    && choice.score.is_finite()
                    && best.get(&size).is_none_or(|known| choice.score < known.score)
                {
                    best.insert(size, choice);
                }
            }
        }
        let scored = |choice: Choice| ScoredLaw { law: self.law(&choice), score: choice.score - current.score };
        best.into_values().map(scored).collect()
    }
}
