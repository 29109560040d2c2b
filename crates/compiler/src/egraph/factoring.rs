//! The search for the tidiest way to write a sum.
//!
//! Each rule offers parts of the sum and another way to write each, and the rest is searched in turn. The cheapest
//! tree is extracted.

use std::collections::BTreeSet;

use egg::{Applier, CostFunction, Extractor, Id, PatternAst, Subst, Symbol};
use pidlc_model::Complex64;

use super::form::{NormalForm, form};
use super::node::{Head, Node};
use super::parts::{Part, is_same_size, terms_of};
use super::rules::RULES;
use super::{EGraph, saturate};
use crate::algebra::{Atom, Monomial, Sum};

/// Whatever the search does not reach stays multiplied out.
const MAX_NODES: usize = 3000;
/// A longer sum is no tidier for being factored.
const MAX_SYMBOLS: usize = 300;

// What is written costs this much, so that `r*u*(1 - u/K)` beats `a*u - b*u^2` and a name beats a variable.
const NUMBER: usize = 6;
const FUNCTION: usize = 6;
const NAME: usize = 9;
const VARIABLE: usize = 12;
/// A flux is longer than `u*u_x` but says more, so it costs its operand's cost over this.
const FLUX_DISCOUNT: usize = 3;

/// Where a sum stands. That decides which rules apply to it, and how its numbers are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// Its numbers are the law's coefficients.
    Side,
    /// Its numbers are ratios of those.
    Bracket,
    /// Inside a function, where its numbers are the spec's.
    Operand,
}

const PLACES: [(&str, Place); 3] = [("side", Place::Side), ("bracket", Place::Bracket), ("operand", Place::Operand)];

/// A way to write an expression.
#[derive(Clone, Debug)]
pub enum Shape {
    Plain(Place, Sum),
    Name(String),
    /// Each term with the first monomial that it stands for.
    Sum(Vec<(Monomial, Shape)>),
    /// `*`, `^`, `diff`, `lap` or a function.
    Operation(&'static str, Vec<Shape>),
}

/// Something short, such as `lap(u)` or the name of a `let`, and what it stands for.
#[derive(Clone, Debug)]
pub struct Shorthand {
    pub shape: Shape,
    pub value: Sum,
    /// For a flux, its axis. Whatever varies along it belongs inside.
    pub along: Option<usize>,
}

#[derive(Default)]
pub struct Search {
    shorthands: Vec<Shorthand>,
    /// Each rule, and the nodes that it has been applied to.
    done: BTreeSet<(&'static str, Node)>,
}

/// Finds the tidiest shapes, given these shorthands.
pub struct Tidier(pub Vec<Shorthand>);

impl Tidier {
    pub fn shape(&self, place: Place, sum: &Sum) -> Shape {
        let plain = Shape::Plain(place, sum.clone());
        if sum.symbols() > MAX_SYMBOLS {
            return plain;
        }
        let search = Search { shorthands: self.0.clone(), ..Search::default() };
        let mut egraph = EGraph::new(NormalForm { search, ..NormalForm::default() });
        let root = add(&mut egraph, &plain);
        let (egraph, _) = saturate(egraph, &RULES.factorings, MAX_NODES);
        extract(&egraph, &Extractor::new(&egraph, Length), root)
    }
}

fn add(egraph: &mut EGraph, shape: &Shape) -> Id {
    let node = match shape {
        Shape::Plain(place, sum) => {
            let name = PLACES.iter().find(|entry| entry.1 == *place).map_or("", |entry| entry.0);
            Node::new("in", [egraph.add(Node::new(name, [])), egraph.add(Node::leaf(sum.clone()))])
        }
        Shape::Name(name) => Node { head: Head::Name(name.clone()), operands: Vec::new() },
        Shape::Sum(terms) => Node::new("+", Vec::from_iter(terms.iter().map(|(_, term)| add(egraph, term)))),
        Shape::Operation(operator, operands) => {
            Node::new(operator, Vec::from_iter(operands.iter().map(|operand| add(egraph, operand))))
        }
    };
    egraph.add(node)
}

/// What an `in` node holds.
fn placed<'a>(egraph: &'a EGraph, node: &Node) -> Option<(Place, &'a Sum)> {
    let [place, sum] = node.operands[..] else { return None };
    let place = PLACES.iter().find(|entry| entry.0 == egraph[place].nodes[0].operator())?.1;
    Some((place, form(egraph, sum)?))
}

fn extract(egraph: &EGraph, best: &Extractor<'_, Length, Node, NormalForm>, class: Id) -> Shape {
    let node = best.find_best_node(class);
    let operands = node.operands.iter().map(|operand| extract(egraph, best, *operand));
    let first = |class: &Id| Some(egraph[*class].iter().find_map(|node| placed(egraph, node))?.1.terms().next()?.0);
    match (placed(egraph, node), &node.head, node.operator()) {
        (Some((place, sum)), ..) => Shape::Plain(place, sum.clone()),
        (_, Head::Name(name), _) => Shape::Name(name.clone()),
        (.., "+") => {
            Shape::Sum(node.operands.iter().map(|id| first(id).cloned().unwrap_or_default()).zip(operands).collect())
        }
        (.., operator) => Shape::Operation(operator, operands.collect()),
    }
}

/// What is written, and then the nodes, so that of two equal ways the plainer wins.
struct Length;

impl CostFunction<Node> for Length {
    type Cost = (usize, usize);

    fn cost<C: FnMut(Id) -> Self::Cost>(&mut self, node: &Node, mut costs: C) -> Self::Cost {
        let operands = node.operands.iter().map(|operand| costs(*operand));
        let (inside, nodes) = operands.fold((0, 1), |total, own| (total.0 + own.0, total.1 + own.1));
        let length = match (&node.head, node.operator()) {
            (Head::Leaf(sum), _) => length(sum),
            (Head::Name(_), _) => NAME,
            (_, "diff") => costs(node.operands[0]).0.div_ceil(FLUX_DISCOUNT),
            (_, operator) if operator == "lap" || node.operands.len() != 1 => inside,
            _ => FUNCTION + inside,
        };
        (length, nodes)
    }
}

fn length(sum: &Sum) -> usize {
    let factor = |(atom, power): (&Atom, i32)| {
        let own = match atom {
            _ if atom.is_variable() => VARIABLE + power.unsigned_abs() as usize - 1,
            Atom::Call(_, argument) => FUNCTION + length(argument),
            _ => atom.operands().map(length).sum(),
        };
        own + NUMBER * usize::from(power.abs() != 1)
    };
    let term = |(monomial, value): (&Monomial, Complex64)| {
        NUMBER * usize::from(!is_same_size(value, Complex64::ONE)) + monomial.factors().map(factor).sum::<usize>()
    };
    sum.terms().map(term).sum()
}

/// Makes a sum each part that its function offers plus the rest.
pub struct Split(pub fn(&[Shorthand], Place, &Sum) -> Vec<Part>);

impl Applier<Node, NormalForm> for Split {
    fn apply_one(
        &self,
        egraph: &mut EGraph,
        class: Id,
        _: &Subst,
        _: Option<&PatternAst<Node>>,
        name: Symbol,
    ) -> Vec<Id> {
        let before = egraph.total_size();
        for node in egraph[class].nodes.clone() {
            let Some((place, sum)) = placed(egraph, &node).map(|(place, sum)| (place, sum.clone())) else { continue };
            if egraph.total_size() > MAX_NODES || !egraph.analysis.search.done.insert((name.as_str(), node)) {
                continue;
            }
            for (part, shape) in self.0(&egraph.analysis.search.shorthands, place, &sum) {
                let rest = terms_of(&sum, |monomial, _| part.coefficient(monomial).is_none());
                let (own, other) = (add(egraph, &Shape::Plain(place, part)), add(egraph, &shape));
                egraph.union(own, other);
                if !rest.is_zero() {
                    let rest = add(egraph, &Shape::Plain(place, rest));
                    let total = egraph.add(Node::new("+", [own, rest]));
                    egraph.union(class, total);
                }
            }
        }
        Vec::from_iter((egraph.total_size() != before).then_some(class))
    }
}
