//! Differentiation by rewriting.
//!
//! The rules push `d` down to the leaves. The analysis multiplies each class out as soon as it has a member free of
//! `d`, so the root's form is the answer and nothing is extracted.

use egg::{ENodeOrVar, Id};

use super::form::{NormalForm, unfold};
use super::node::{Node, variable};
use super::rules::RULES;
use super::{EGraph, MAX_NODES, saturate};
use crate::algebra::{Atom, Sum};
use crate::limits::{Budget, Limit};

/// Visiting an e-node costs about as much as handling this many symbols.
const STEPS_PER_VISIT: usize = 4;
/// Starting a run costs about as much as this many visits.
const VISITS_PER_RUN: usize = 17;

/// The first derivative of `sum` along `axis`.
pub fn differentiate(sum: &Sum, axis: usize, budget: &mut Budget) -> Result<Sum, Limit> {
    let mut egraph = EGraph::new(NormalForm { axis, budget: *budget, ..NormalForm::default() });
    let operand = unfold(&mut egraph, sum, &|atom| atom.varies_along(axis));
    let root = egraph.add(Node::new("d", [operand]));
    let (egraph, visited) = saturate(egraph, &RULES.derivatives, MAX_NODES);
    *budget = egraph.analysis.budget;
    budget.spend((visited + VISITS_PER_RUN) * STEPS_PER_VISIT)?;
    egraph[root].data.clone().unwrap_or(Err(Limit::Size))
}

/// A jet becomes the next jet, the coordinate becomes 1, and every other leaf is constant.
pub fn differentiate_leaf(egraph: &mut EGraph, class: Id) -> Option<Id> {
    let derivative = match egraph[class].iter().find_map(Node::as_leaf)?.as_atom() {
        Some(Atom::Coordinate { axis, .. }) if *axis == egraph.analysis.axis => Sum::number(1.0),
        atom => atom.and_then(|atom| atom.along(egraph.analysis.axis)).map(Sum::from).unwrap_or_default(),
    };
    Some(egraph.add(Node::leaf(derivative)))
}

/// Applies the derivative rule `name`, such as `product-rule`, to expressions that must not be multiplied out.
///
/// `operands` holds each operand's value and derivative. `build` makes an operation, or a number if it is given no
/// operands, from its spelling in the rule. `None` if there is no such rule, or if `build` gives `None`.
pub fn apply_derivative_rule<T: Copy>(
    name: &str,
    operands: &[[T; 2]],
    mut build: impl FnMut(&str, &[T]) -> Option<T>,
) -> Option<T> {
    let pattern = RULES.derivatives.iter().find(|rule| rule.name.as_str() == name)?.applier.get_pattern_ast()?;
    let operand = |node: &ENodeOrVar<Node>| {
        operands.get(["?a", "?b"].iter().position(|name| *node == ENodeOrVar::Var(variable(name)))?)
    };
    let mut built: Vec<T> = Vec::new();
    for node in pattern.as_ref() {
        built.push(match node {
            ENodeOrVar::Var(_) => operand(node)?[0],
            ENodeOrVar::ENode(node) if node.operator() == "d" => operand(&pattern[node.operands[0]])?[1],
            ENodeOrVar::ENode(node) => {
                build(node.operator(), &Vec::from_iter(node.operands.iter().map(|id| built[usize::from(*id)])))?
            }
        });
    }
    built.pop()
}
