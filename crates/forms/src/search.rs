//! A best-first search over sums of shapes.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::descent::{BROAD, Problem, Sum};
use crate::form::Form;
use crate::grammar;
use crate::likelihood::Likelihood;
use crate::ridge::dot;
use crate::shape::Term;

const MOST_TERMS: usize = 3;
/// How many forms have their neighbours tried.
const EXPANSIONS: usize = 20;
/// How many of the shapes that a scan ranks are fitted.
const PROMISING: usize = 6;
/// A form whose score falls by more than this is at another optimum, which has other neighbours.
const ELSEWHERE: f64 = 1.0;

/// The `count` forms with the best evidence, best first, no two of the same family of curves.
///
/// There are none if the likelihood is malformed, is not finite or sees nothing.
pub fn search(likelihood: &Likelihood, count: usize) -> Vec<Form> {
    let Some(size) = likelihood.is_usable().then(|| likelihood.size()).flatten() else { return Vec::new() };
    let problem = Arc::new(Problem { likelihood: likelihood.clone(), size });
    let zero = Sum { problem, has_constant: false, terms: Vec::new() };
    let mut search = Search::new(&zero);
    for has_constant in [false, true] {
        search.seed(&Sum { has_constant, ..zero.clone() });
    }
    for _ in 0..EXPANSIONS {
        search.expand_best();
    }
    search.best(count)
}

/// A term at scanned settings, and what the likelihood sees of it.
struct Start {
    term: Term,
    column: Vec<f64>,
}

struct Entry {
    form: Form,
    is_expanded: bool,
}

struct Search {
    /// For each shape that suits the range.
    starts: Vec<Vec<Start>>,
    /// The best fit so far of each expression: whether it has a constant, and its shapes.
    found: BTreeMap<(bool, Vec<usize>), Entry>,
}

fn with_term(sum: &Sum, term: &Term) -> Sum {
    Sum { terms: sum.terms.iter().chain([term]).cloned().collect(), ..sum.clone() }
}

impl Search {
    fn new(zero: &Sum) -> Self {
        let start = |term| Some(Start { column: zero.column(&term)?, term });
        let shapes = grammar::shapes(&zero.problem.likelihood.at);
        let starts = shapes.iter().map(|shape| Term::starts(shape).into_iter().filter_map(start).collect::<Vec<_>>());
        Self { starts: starts.filter(|starts| !starts.is_empty()).collect(), found: BTreeMap::new() }
    }

    fn fit(&mut self, sum: Sum) {
        let Some(form) = Form::fit(sum) else { return };
        let key = (form.sum.has_constant, form.sum.terms.iter().map(|term| term.shape.index).collect());
        let known = self.found.get(&key);
        if known.is_none_or(|known| form.score() < known.form.score()) {
            let is_expanded = known.is_some_and(|own| own.is_expanded && own.form.score() < form.score() + ELSEWHERE);
            self.found.insert(key, Entry { form, is_expanded });
        }
    }

    /// Fits every shape alone, and every sum of those with no constants inside. A polynomial's terms cancel, so no
    /// one of them would lead to the others.
    fn seed(&mut self, empty: &Sum) {
        let terms = self.starts.iter().map(|starts| &starts[0].term);
        let rigid: Vec<Term> = terms.filter(|term| term.settings.is_empty()).cloned().collect();
        let mut sums = vec![empty.clone()];
        for term in &rigid {
            let longer = sums.iter().filter(|sum| sum.terms.len() < MOST_TERMS).map(|sum| with_term(sum, term));
            sums.extend(longer.collect::<Vec<_>>());
        }
        sums.into_iter().for_each(|sum| self.fit(sum));
        self.extend(empty, usize::MAX);
        rigid.iter().for_each(|term| self.extend(&with_term(empty, term), PROMISING / 2));
    }

    /// Scans every start for one more term, and fits the `count` best shapes, each from its best start.
    fn extend(&mut self, sum: &Sum, count: usize) {
        let Some(base) = sum.clone().project(BROAD) else { return };
        // With the tangents, the scan allows for the other terms making room.
        let ridge = base.linearised(BROAD, &base.tangents(), 1.0);
        let solution = ridge.solve(&sum.problem.likelihood.targets);
        let gain = |Start { term, column }: &Start| {
            ridge.gain(&solution, column, BROAD) - term.shape.length - dot(&term.settings, &term.settings)
        };
        let best = self.starts.iter().filter_map(|starts| {
            starts.iter().map(|start| (gain(start), &start.term)).max_by(|a, b| a.0.total_cmp(&b.0))
        });
        let mut ranked: Vec<(f64, Sum)> = best.map(|(gain, term)| (gain, with_term(sum, term))).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.into_iter().take(count).for_each(|(_, sum)| self.fit(sum));
    }

    /// Tries the best new form with its constant or without, and with each term dropped, replaced or added.
    fn expand_best(&mut self) {
        let open = self.found.values_mut().filter(|entry| !entry.is_expanded);
        let Some(entry) = open.min_by(|a, b| a.form.score().total_cmp(&b.form.score())) else { return };
        entry.is_expanded = true;
        let sum = entry.form.sum.clone();
        self.fit(Sum { has_constant: !sum.has_constant, ..sum.clone() });
        if sum.terms.len() < MOST_TERMS {
            self.extend(&sum, PROMISING);
        }
        for dropped in 0..sum.terms.len() {
            let mut shorter = sum.clone();
            shorter.terms.remove(dropped);
            self.extend(&shorter, PROMISING);
            self.fit(shorter);
        }
    }

    fn best(self, count: usize) -> Vec<Form> {
        let mut forms: Vec<Form> = self.found.into_values().map(|entry| entry.form).collect();
        forms.sort_by(|a, b| a.score().total_cmp(&b.score()));
        let mut best: Vec<Form> = Vec::new();
        for form in forms {
            if best.len() < count && !best.iter().any(|kept| kept.is_same_family(&form)) {
                best.push(form);
            }
        }
        best
    }
}
