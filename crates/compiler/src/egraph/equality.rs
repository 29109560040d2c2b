//! Which expressions are the same but for a number in front.

use std::collections::BTreeMap;

use egg::Id;

use super::form::{NormalForm, form, unfold};
use super::rules::RULES;
use super::{EGraph, saturate};
use crate::algebra::{Atom, Sum};
use crate::limits::Budget;

/// The steps and the nodes that identities may take for each symbol. A form that is cut short is still a true one.
const STEPS_PER_SYMBOL: usize = 200;
const NODES_PER_SYMBOL: usize = 20;
/// No more symbols than this count, so that a huge library is not slow.
const MAX_SYMBOLS_COUNTED: usize = 1000;

/// For each of `terms`, which are multiplied out, the index of the first that it is a multiple of. That may be its own.
pub fn first_multiples(terms: &[Sum]) -> Vec<usize> {
    // No identity applies to a polynomial, which is its own canonical form.
    let is_open = |term: &&Sum| term.atoms().any(is_function);
    let symbols = terms.iter().filter(is_open).map(Sum::symbols).sum::<usize>().min(MAX_SYMBOLS_COUNTED);
    let budget = Budget::new(symbols * STEPS_PER_SYMBOL);
    let mut egraph = EGraph::new(NormalForm { budget, ..NormalForm::default() });
    let roots: Vec<Option<Id>> =
        terms.iter().map(|term| is_open(&term).then(|| unfold(&mut egraph, term, &is_function))).collect();
    let (egraph, _) = saturate(egraph, &RULES.identities, symbols * NODES_PER_SYMBOL);

    let mut firsts = BTreeMap::new();
    let forms = terms.iter().zip(roots).map(|(term, root)| root.and_then(|root| form(&egraph, root)).unwrap_or(term));
    forms.enumerate().map(|(index, form)| *firsts.entry(form.direction()).or_insert(index)).collect()
}

/// The nodes of a class's form. Classes with one form then share them, and rules see the factors side by side.
pub fn unfold_form(egraph: &mut EGraph, class: Id) -> Option<Id> {
    let form = form(egraph, class)?.clone();
    egraph.analysis.budget.spend(form.symbols()).ok()?;
    Some(unfold(egraph, &form, &is_function))
}

fn is_function(atom: &Atom) -> bool {
    !atom.is_variable()
}
