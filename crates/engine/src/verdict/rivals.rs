//! The laws that compete with the chosen one, and the evidence for each term.

use std::collections::{BTreeMap, BTreeSet};

use pidlc_model::{Evidence, MissingTerm, ScoredLaw};

use super::Review;
use crate::EngineError;
use crate::estimator::networks::Run;
use crate::search::selection::Choice;
use crate::unknowns::Role;
use crate::unknowns::law::{Errors, law};

/// A law is a rival while it trails by less than this share of a term's price.
const MARGIN: f64 = 0.4;
/// And always while it trails by less than this, which is odds of twenty to one.
const LEAST_MARGIN: f64 = 6.0;
/// A law that does without a kept term pays only this share for its extra terms. That the chosen law
/// is shorter is a reason to print it, but no proof.
const DISCOUNT: f64 = 0.2;
const MOST_LISTED: usize = 5;
/// When no law fits, extra terms mostly patch the misfit. So this many shorter laws are listed however they score.
const SHORTER_LISTED: usize = 3;

/// Each as its equation and its place in that equation's candidates.
type Terms = BTreeSet<(usize, usize)>;

pub struct Rival {
    pub scored: ScoredLaw,
    pub unknowns: Vec<f64>,
    /// How it differs from the chosen law, as a sentence.
    pub difference: String,
    /// Whether it fits about as well. The others are listed only when nothing fits.
    pub is_close: bool,
}

impl Review {
    fn terms(&self, run: &Run, choice: &Choice) -> Terms {
        let term =
            |&index: &usize| run.problem.system.coefficient(self.free[index]).map(|own| (own.equation, own.term));
        choice.kept.iter().filter_map(term).collect()
    }

    fn prices(&self, choice: &Choice) -> f64 {
        choice.kept.iter().map(|&index| self.search.price(index)).sum()
    }

    /// The best laws with other terms, and those that other starts ended on.
    pub(super) fn rivals(&self, run: &Run) -> Result<Vec<Rival>, EngineError> {
        let is_close = |lag: f64| lag < (MARGIN * self.price).max(LEAST_MARGIN);
        let mut near = self.neighbours(run);
        near.sort_by(|a, b| is_close(b.0).cmp(&is_close(a.0)).then(a.1.score.total_cmp(&b.1.score)));
        let own = self.terms(run, &self.current);
        let rival = |terms: &Terms, scored: ScoredLaw, unknowns: Vec<f64>, is_close: bool| Rival {
            scored,
            unknowns,
            difference: difference(run, &own, terms),
            is_close,
        };
        let mut seen = BTreeSet::from([own.clone()]);
        let mut rivals = Vec::new();
        if near.first().is_some_and(|(lag, _)| !is_close(*lag))
            && let Some((choice, lag)) = self.fitting_stand_in(run, is_close)?
        {
            let (terms, scored) = (self.terms(run, &choice), ScoredLaw { law: self.law(run, &choice), score: lag });
            rivals.push(rival(&terms, scored, self.unknowns(run, &choice), true));
            seen.insert(terms);
        }
        let mut shorter = 0;
        for (lag, choice) in near {
            let terms = self.terms(run, &choice);
            if !seen.insert(terms.clone()) {
                continue;
            }
            shorter += usize::from(terms.is_subset(&own));
            if rivals.len() < MOST_LISTED || (terms.is_subset(&own) && shorter <= SHORTER_LISTED) {
                let scored = ScoredLaw { law: self.law(run, &choice), score: choice.score - self.current.score };
                rivals.push(rival(&terms, scored, self.unknowns(run, &choice), is_close(lag)));
            }
        }
        for start in run.state.starts.iter().filter(|start| !run.agree(&start.unknowns, &run.state.current.unknowns)) {
            let term = |unknown| run.problem.system.coefficient(unknown).map(|own| (own.equation, own.term));
            let terms: Terms = run.support(start).into_iter().filter_map(term).collect();
            if seen.insert(terms.clone()) || start.lag < self.price {
                let law = law(run.problem, &start.unknowns, &Errors::unknown());
                let scored = ScoredLaw { law, score: start.lag };
                rivals.push(rival(&terms, scored, start.unknowns.clone(), start.lag < self.price));
            }
        }
        Ok(rivals)
    }

    /// The law with one more term, and laws that do without each kept one, with how far each trails.
    fn neighbours(&self, run: &Run) -> Vec<(f64, Choice)> {
        let allowed = |index: usize| self.is_candidate(run, index);
        let grown = self.search.forward_path(self.current.clone(), &allowed).nth(1);
        let mut near: Vec<_> = grown.map(|choice| (choice.score - self.current.score, choice)).into_iter().collect();
        for (banned, _) in self.search.losses(&self.current) {
            let others = |index: usize| index != banned && allowed(index);
            let without = self.search.without(&self.current, banned);
            let path: Vec<Choice> = self.search.forward_path(without.clone(), &others).take(3).collect();
            for choice in path.into_iter().chain([self.search.improve(without, &others)]) {
                let dearer = (self.prices(&choice) - self.prices(&self.current)).max(0.0);
                near.push((choice.score - self.current.score - (1.0 - DISCOUNT) * dearer, choice));
            }
        }
        near.extend(self.doubtful_term(run).map(|doubtful| (0.0, self.search.without(&self.current, doubtful))));
        near.retain(|(lag, choice)| lag.is_finite() && choice.score.is_finite());
        near
    }

    /// The best law found for each number of terms, up to two more than the chosen one has.
    pub(super) fn by_size(&self, run: &Run) -> Vec<ScoredLaw> {
        let allowed = |index: usize| self.is_candidate(run, index);
        let largest = self.terms(run, &self.current).len() + 2;
        let count = self.current.kept.len() + 3;
        let paths = (self.search.backward_path(self.current.clone()))
            .chain(self.search.forward_path(self.current.clone(), &allowed).take(3))
            .chain(self.search.forward_path(self.search.solve([]), &allowed).take(count));
        let mut best: BTreeMap<usize, Choice> = BTreeMap::new();
        for found in paths {
            for choice in std::iter::once(found.clone()).chain(self.search.swaps(&found, &allowed)) {
                let size = self.terms(run, &choice).len();
                if size <= largest
                    && choice.score.is_finite()
                    && best.get(&size).is_none_or(|known| choice.score < known.score)
                {
                    best.insert(size, choice);
                }
            }
        }
        best.into_values()
            .map(|choice| ScoredLaw { law: self.law(run, &choice), score: choice.score - self.current.score })
            .collect()
    }

    /// Each term's gain over its price, best first. Of a complex coefficient's two parts, the better one counts.
    fn ranked(&self, run: &Run, gains: Vec<(usize, f64)>) -> Vec<(Role, f64)> {
        let rated = gains
            .into_iter()
            .map(|(index, gain)| (run.problem.system.roles[self.free[index]], gain / self.search.price(index)));
        let mut rated: Vec<(Role, f64)> = rated.filter(|(_, gain)| gain.is_finite()).collect();
        rated.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut seen = BTreeSet::new();
        rated.retain(|(role, _)| match role {
            Role::Candidate(own) => seen.insert((true, own.equation, own.term)),
            Role::Probe(own) => seen.insert((false, own.equation, own.term)),
            Role::Param(_) => false,
        });
        rated
    }

    pub(super) fn evidence(&self, run: &Run) -> Vec<Evidence> {
        let own = self.terms(run, &self.current);
        let list = |gains: Vec<(usize, f64)>, kept: bool| {
            let own = &own;
            self.ranked(run, gains).into_iter().filter_map(move |(role, gain)| match role {
                Role::Candidate(term) if own.contains(&(term.equation, term.term)) == kept => {
                    Some(Evidence { equation: term.equation, candidate: term.term, kept, gain })
                }
                _ => None,
            })
        };
        list(self.search.losses(&self.current), true)
            .chain(list(self.search.gains(&self.current), false).take(MOST_LISTED))
            .collect()
    }

    /// The probes that help most. One may help only once it replaces the terms that stand in for it, so those are let go.
    pub(super) fn missing_terms(&self, run: &Run) -> Vec<MissingTerm> {
        let is_probe = |index: usize| matches!(run.problem.system.roles[self.free[index]], Role::Probe(_));
        let mut gains: Vec<(usize, f64)> =
            self.search.gains(&self.current).into_iter().filter(|(index, _)| is_probe(*index)).collect();
        let widest = self.search.best(&self.current.kept, &|_| true);
        for (index, gain) in gains.iter_mut().filter(|(index, _)| widest.kept.contains(index)) {
            *gain = gain.max(self.current.score - widest.score + self.search.price(*index));
        }
        let missing = |(role, gain): (Role, f64)| match role {
            Role::Probe(own) => {
                let term = run.problem.model.equations[own.equation].probes[own.term].text.clone();
                Some(MissingTerm { equation: own.equation, term, gain })
            }
            _ => None,
        };
        self.ranked(run, gains).into_iter().filter_map(missing).take(MOST_LISTED).collect()
    }
}

fn difference(run: &Run, own: &Terms, other: &Terms) -> String {
    let names = |from: &Terms, less: &Terms| -> Vec<String> {
        let name = |&(equation, term): &(usize, usize)| {
            format!("`{}`", run.problem.model.equations[equation].candidates[term].text)
        };
        from.difference(less).map(name).collect()
    };
    match (&names(own, other)[..], &names(other, own)[..]) {
        ([], added) => format!("The data neither demand {} nor rule it out.", added.join(" and ")),
        (dropped, []) => format!("The fit is nearly as good without {}.", dropped.join(" and ")),
        ([dropped], [added]) => format!("On these data {dropped} and {added} are nearly proportional, so either fits."),
        (dropped, added) => {
            format!("On these data {} can stand in for {}.", added.join(" and "), dropped.join(" and "))
        }
    }
}
