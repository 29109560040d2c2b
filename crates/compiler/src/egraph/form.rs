//! The analysis that gives each class its canonical form, and the way from a form back to nodes.

use egg::{Analysis, DidMerge, Id, merge_option};
use pidlc_model::{Complex64, Function};

use super::EGraph;
use super::factoring::Search;
use super::node::{Head, Node};
use crate::algebra::{Atom, Sum, function_name, function_named};
use crate::limits::{Budget, Limit};

#[derive(Default)]
pub struct NormalForm {
    /// Along which `d` differentiates.
    pub axis: usize,
    pub budget: Budget,
    pub search: Search,
}

impl Analysis<Node> for NormalForm {
    /// The plainest of the members' forms. `None` while each still holds something that has none, such as a `d`.
    type Data = Option<Result<Sum, Limit>>;

    fn make(egraph: &mut EGraph, node: &Node, _: Id) -> Self::Data {
        let operator = match (&node.head, node.operator()) {
            (Head::Leaf(leaf), _) => return Some(Ok(leaf.clone())),
            (_, "d") => return None,
            (_, number) if node.operands.is_empty() => return Some(Ok(Sum::number(number.parse::<f64>().ok()?))),
            (_, operator) => operator,
        };
        let operands: Option<Vec<_>> = node.operands.iter().map(|id| egraph[*id].data.clone()).collect();
        let operands: Result<Vec<Sum>, Limit> = operands?.into_iter().collect();
        Some(operands.and_then(|operands| operate(operator, &operands, &mut egraph.analysis.budget)))
    }

    fn merge(&mut self, kept: &mut Self::Data, other: Self::Data) -> DidMerge {
        let rank = |form: &Result<Sum, Limit>| match form {
            Ok(sum) => (rewritable(sum), sum.complexity()),
            Err(_) => (usize::MAX, 0),
        };
        merge_option(kept, other, |kept, other| {
            if *kept == other {
                return DidMerge(false, false);
            }
            let is_plainer = rank(&other) < rank(kept);
            if is_plainer {
                *kept = other;
            }
            DidMerge(is_plainer, !is_plainer)
        })
    }
}

fn operate(operator: &str, operands: &[Sum], budget: &mut Budget) -> Result<Sum, Limit> {
    budget.spend(operands.iter().map(Sum::symbols).sum())?;
    Ok(match (operator, operands, function_named(operator)) {
        ("+", ..) => Sum::total(operands).within_size()?,
        ("*", [a, b], _) => a.distribute(b, budget)?,
        ("^", [base, exponent], _) => base.power(exponent),
        ("abs^", [base, exponent], _) => base.call(Function::Abs).power(exponent),
        ("lead", [sum], _) => Sum::number(sum.lead()),
        ("monic", [sum], _) => sum.over(sum.lead()),
        ("curve", [curve, _], _) => curve.clone(),
        ("next", [curve], _) => curve.substituted(&|atom| atom.with_order(|order| order.checked_add(1)).map(Sum::from)),
        (_, [argument], Some(function)) => argument.call(function),
        _ => unreachable!("no rule makes `{operator}` of expressions"),
    })
}

/// The factors that an identity replaces with something no shorter. A canonical form has the fewest.
fn rewritable(sum: &Sum) -> usize {
    let count = |(atom, power): (&Atom, i32)| {
        let own = match (atom, power) {
            (Atom::Call(Function::Tan | Function::Sqrt, _), _) => 2,
            (Atom::Call(Function::Cos, _), 2) | (Atom::Call(Function::Abs, _), 2..) => 1,
            (Atom::Call(Function::Exp, _) | Atom::Power(..), _) => usize::from(power != 1),
            (Atom::Group(inner), _) => usize::from(inner.lead() != Complex64::ONE),
            _ => 0,
        };
        let has_parity = |function| !matches!(function, Function::Exp | Function::Log | Function::Sqrt);
        let sign = matches!(atom, Atom::Call(function, argument) if has_parity(*function) && argument.leads_negative());
        own + usize::from(sign) + atom.operands().map(rewritable).sum::<usize>()
    };
    sum.terms().flat_map(|(monomial, _)| monomial.factors()).map(count).sum()
}

pub fn form(egraph: &EGraph, class: Id) -> Option<&Sum> {
    egraph[class].data.as_ref()?.as_ref().ok()
}

/// Adds `sum` as a tree that shows the atoms that `opens` picks. The others stay together in leaves.
pub fn unfold(egraph: &mut EGraph, sum: &Sum, opens: &impl Fn(&Atom) -> bool) -> Id {
    if !sum.atoms().any(opens) {
        return egraph.add(Node::leaf(sum.clone()));
    }
    let mut terms = Vec::new();
    for (monomial, coefficient) in sum.terms() {
        let (open, closed) = monomial.split(|atom, _| opens(atom));
        let mut factors = vec![egraph.add(Node::leaf(Sum::term(closed, coefficient)))];
        // Factors that a rule could join share a subtree, since no rule reorders a product.
        for alike in Vec::from_iter(open.factors()).chunk_by(|a, b| can_join(a.0, b.0)) {
            let alike: Vec<Id> = alike.iter().map(|(atom, power)| unfold_factor(egraph, atom, *power, opens)).collect();
            factors.push(balanced(egraph, "*", &alike));
        }
        terms.push(balanced(egraph, "*", &factors));
    }
    balanced(egraph, "+", &terms)
}

fn can_join(first: &Atom, second: &Atom) -> bool {
    match (first, second) {
        (Atom::Power(a, _), Atom::Power(b, _)) => a == b,
        _ => matches!((first, second), (Atom::Call(Function::Exp, _), Atom::Call(Function::Exp, _))),
    }
}

fn unfold_factor(egraph: &mut EGraph, atom: &Atom, power: i32, opens: &impl Fn(&Atom) -> bool) -> Id {
    let operands: Vec<Id> = atom.operands().map(|operand| unfold(egraph, operand, opens)).collect();
    let exponent = egraph.add(Node::leaf(Sum::number(f64::from(power))));
    let base = match atom {
        Atom::Call(Function::Abs, _) => return egraph.add(Node::new("abs^", [operands[0], exponent])),
        Atom::Call(function, _) => egraph.add(Node::new(function_name(*function), operands)),
        Atom::Power(..) => egraph.add(Node::new("^", operands)),
        Atom::Curve { .. } => {
            let curve = egraph.add(Node::leaf(atom.clone().into()));
            egraph.add(Node::new("curve", [curve, operands[0]]))
        }
        Atom::Group(_) => operands[0],
        leaf => egraph.add(Node::leaf(leaf.clone().into())),
    };
    if power == 1 { base } else { egraph.add(Node::new("^", [base, exponent])) }
}

fn balanced(egraph: &mut EGraph, operator: &str, operands: &[Id]) -> Id {
    if let [only] = operands {
        return *only;
    }
    let (left, right) = operands.split_at(operands.len() / 2);
    let halves = [balanced(egraph, operator, left), balanced(egraph, operator, right)];
    egraph.add(Node::new(operator, halves))
}
