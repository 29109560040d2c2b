//! Differentiation by rewriting.
//!
//! The rules push `d` down to the leaves. An e-class analysis multiplies each class out as soon as
//! it has a member free of `d`, so the root's analysis is the answer and nothing is extracted.

use std::sync::LazyLock;

use egg::{Analysis, Applier, DidMerge, Id, PatternAst, Rewrite, Subst, Symbol, Var, merge_option, rewrite as rule};
use pidlc_model::Function;

use super::{Atom, Head, Operation, Sum, function_name, function_named, saturate, variable};
use crate::limits::{Budget, Limit};

type Node = Operation<Sum>;
type EGraph = egg::EGraph<Node, NormalForm>;

/// Visiting an e-node costs about as much as handling this many symbols.
const STEPS_PER_VISIT: usize = 4;

#[rustfmt::skip]
static RULES: LazyLock<Vec<Rewrite<Node, NormalForm>>> = LazyLock::new(|| vec![
    rule!("leaf-rule";     "(d ?a)"        => { DifferentiateLeaf(variable("?a")) }),
    rule!("sum-rule";      "(d (+ ?a ?b))" => "(+ (d ?a) (d ?b))"),
    rule!("product-rule";  "(d (* ?a ?b))" => "(+ (* (d ?a) ?b) (* ?a (d ?b)))"),
    rule!("power-rule";    "(d (^ ?a ?n))" => "(* (* ?n (^ ?a (+ ?n -1))) (d ?a))" if varies("?n", false)),
    rule!("exponent-rule"; "(d (^ ?a ?b))" => "(* (^ ?a ?b) (+ (* (d ?b) (log ?a)) (* (* ?b (d ?a)) (^ ?a -1))))"
                                              if varies("?b", true)),
    // The power is part of the operator so that the derivative of `abs(u)^2` does not divide by `abs(u)`.
    rule!("modulus-rule";  "(d (abs^ ?a ?n))" => "(* (* ?n (abs^ ?a (+ ?n -2))) (re (* (conj ?a) (d ?a))))"),

    rule!("chain-curve"; "(d (curve ?f ?a))" => "(* (curve (next ?f) ?a) (d ?a))"),
    rule!("chain-sin";  "(d (sin ?a))"  => "(* (cos ?a) (d ?a))"),
    rule!("chain-cos";  "(d (cos ?a))"  => "(* (* -1 (sin ?a)) (d ?a))"),
    rule!("chain-tan";  "(d (tan ?a))"  => "(* (+ 1 (^ (tan ?a) 2)) (d ?a))"),
    rule!("chain-tanh"; "(d (tanh ?a))" => "(* (+ 1 (* -1 (^ (tanh ?a) 2))) (d ?a))"),
    rule!("chain-exp";  "(d (exp ?a))"  => "(* (exp ?a) (d ?a))"),
    rule!("chain-log";  "(d (log ?a))"  => "(* (^ ?a -1) (d ?a))"),
    rule!("chain-sqrt"; "(d (sqrt ?a))" => "(* (* 0.5 (^ (sqrt ?a) -1)) (d ?a))"),

    // The impulse at the jump is left out.
    rule!("level-sign"; "(d (sign ?a))" => "0"),
    rule!("level-step"; "(d (step ?a))" => "0"),

    // Coordinates are real, so these commute with a derivative.
    rule!("commute-re";   "(d (re ?a))"   => "(re (d ?a))"),
    rule!("commute-im";   "(d (im ?a))"   => "(im (d ?a))"),
    rule!("commute-conj"; "(d (conj ?a))" => "(conj (d ?a))"),
]);

/// The first derivative of `sum` along `axis`.
pub fn differentiate(sum: &Sum, axis: usize, budget: &mut Budget) -> Result<Sum, Limit> {
    let mut egraph = EGraph::new(NormalForm { axis, budget: *budget });
    let operand = add_sum(&mut egraph, sum);
    let root = egraph.add(Node::new("d", [operand]));
    let (egraph, visited) = saturate(egraph, &RULES);
    *budget = egraph.analysis.budget;
    budget.spend((visited + RULES.len()) * STEPS_PER_VISIT)?;
    egraph[root].data.clone().unwrap_or(Err(Limit::Size))
}

#[derive(Clone)]
struct NormalForm {
    axis: usize,
    budget: Budget,
}

impl Analysis<Node> for NormalForm {
    /// `None` while every member of the class still holds a `d`.
    type Data = Option<Result<Sum, Limit>>;

    fn make(egraph: &mut EGraph, node: &Node, _: Id) -> Self::Data {
        let operator = match &node.head {
            Head::Leaf(leaf) => return Some(Ok(leaf.clone())),
            Head::Operator(operator) if operator.as_str() == "d" => return None,
            Head::Operator(operator) => operator.as_str(),
        };
        let operands: Option<Result<Vec<Sum>, Limit>> =
            node.operands.iter().map(|id| egraph[*id].data.clone()).collect();
        let budget = &mut egraph.analysis.budget;
        Some(operands?.and_then(|operands| {
            budget.spend(operands.iter().map(Sum::symbols).sum())?;
            match (operator, &operands[..], function_named(operator)) {
                ("+", _, _) => Sum::total(&operands).within_size(),
                ("*", [a, b], _) => a.distribute(b, budget),
                ("^", [base, exponent], _) => Ok(base.power(exponent)),
                ("abs^", [base, exponent], _) => Ok(base.call(Function::Abs).power(exponent)),
                ("curve", [curve, _], _) => Ok(curve.clone()),
                ("next", [curve], _) => Ok(curve.substituted(&|atom| match atom.clone() {
                    Atom::Curve { function, order, argument } => {
                        Some(Atom::Curve { function, order: order + 1, argument }.into())
                    }
                    _ => None,
                })),
                (_, [argument], Some(function)) => Ok(argument.call(function)),
                _ => Ok(Sum::number(operator.parse::<f64>().expect("any other operator in a rule is a number"))),
            }
        }))
    }

    fn merge(&mut self, kept: &mut Self::Data, other: Self::Data) -> DidMerge {
        merge_option(kept, other, |_, _| DidMerge(false, false))
    }
}

fn varies(name: &str, expected: bool) -> impl Fn(&mut EGraph, Id, &Subst) -> bool + use<> {
    let variable = variable(name);
    move |egraph, _, matched| match &egraph[matched[variable]].data {
        Some(Ok(sum)) => sum.varies_along(egraph.analysis.axis) == expected,
        _ => false,
    }
}

/// A jet becomes the next jet, the coordinate becomes 1, and every other leaf is constant.
struct DifferentiateLeaf(Var);

impl Applier<Node, NormalForm> for DifferentiateLeaf {
    fn apply_one(
        &self,
        egraph: &mut EGraph,
        class: Id,
        matched: &Subst,
        _: Option<&PatternAst<Node>>,
        _: Symbol,
    ) -> Vec<Id> {
        let Some(leaf) = egraph[matched[self.0]].iter().find_map(Node::as_leaf) else { return Vec::new() };
        let derivative = match leaf.as_atom() {
            Some(Atom::Coordinate { axis, .. }) if *axis == egraph.analysis.axis => Sum::number(1.0),
            atom => atom.and_then(|atom| atom.along(egraph.analysis.axis)).map(Sum::from).unwrap_or_default(),
        };
        let derivative = egraph.add(Node::leaf(derivative));
        if egraph.union(class, derivative) { vec![class] } else { Vec::new() }
    }
}

/// Whatever does not vary along the axis becomes one leaf.
fn add_sum(egraph: &mut EGraph, sum: &Sum) -> Id {
    let axis = egraph.analysis.axis;
    if !sum.varies_along(axis) {
        return egraph.add(Node::leaf(sum.clone()));
    }
    let mut terms = Vec::new();
    for (monomial, coefficient) in sum.terms() {
        let (varying, constant) = monomial.split(|atom, _| atom.varies_along(axis));
        let mut factors = vec![egraph.add(Node::leaf(Sum::term(constant, coefficient)))];
        factors.extend(varying.factors().map(|(atom, power)| add_factor(egraph, atom, power)));
        terms.push(add_balanced(egraph, "*", &factors));
    }
    add_balanced(egraph, "+", &terms)
}

fn add_factor(egraph: &mut EGraph, atom: &Atom, power: i32) -> Id {
    let operands: Vec<Id> = atom.operands().map(|operand| add_sum(egraph, operand)).collect();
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

fn add_balanced(egraph: &mut EGraph, operator: &str, operands: &[Id]) -> Id {
    if let [only] = operands {
        return *only;
    }
    let (left, right) = operands.split_at(operands.len() / 2);
    let halves = [add_balanced(egraph, operator, left), add_balanced(egraph, operator, right)];
    egraph.add(Node::new(operator, halves))
}
