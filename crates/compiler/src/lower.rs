//! From normal forms to the model's graph, and back.

use std::collections::BTreeMap;

use pidlc_model::{Complex64, Condition, Equation, Graph, KnownTerm, Lets, Model, Node, NodeId, Number, Term};

use crate::algebra::{Atom, FieldJet, Monomial, Sum};
use crate::check::{CheckedCondition, CheckedEquation, CheckedSpec};
use crate::library::Library;
use crate::write::term_text;

pub fn lower(spec: &CheckedSpec, libraries: &[Library]) -> Model {
    let mut lowering = Lowering { declared: &spec.declared, graph: Graph::default() };
    let equations =
        spec.equations.iter().zip(libraries).map(|(equation, library)| lowering.equation(equation, library)).collect();
    let conditions = spec.conditions.iter().map(|condition| lowering.condition(condition)).collect();
    let mut lets = Lets::default();
    lets.names = spec.lets.iter().map(|(name, value)| (name.clone(), add(&mut lets.graph, value))).collect();
    Model { graph: lowering.graph, equations, conditions, lets, ..spec.declared.clone() }
}

/// The normal form of a node of the model's graph.
pub fn lift(model: &Model, id: NodeId) -> Sum {
    lift_from(model, &model.graph, id)
}

/// The same for another graph over the model's fields and coordinates.
pub fn lift_from(model: &Model, graph: &Graph, id: NodeId) -> Sum {
    let lifted = |id: &NodeId| lift_from(model, graph, *id);
    match &graph[id] {
        Node::Number(number) => Sum::number(number.0),
        Node::Coordinate(axis) => Atom::coordinate(model, *axis).into(),
        Node::Jet(jet) => FieldJet::new(model, *jet).into(),
        Node::Param(index) => Atom::Param(*index).into(),
        Node::Random { seed, length } => Atom::Random { seed: *seed, length: length.0.re.to_bits() }.into(),
        Node::Input { input, order } => Atom::Input(FieldJet::of_input(model, *input, *order)).into(),
        Node::Delayed { signal, lag } => lifted(signal).delayed(lifted(lag)),
        Node::Curve { function, order, argument } => {
            Atom::Curve { function: *function, order: *order, argument: lifted(argument) }.into()
        }
        Node::Sum(operands) => Sum::total(&operands.iter().map(lifted).collect::<Vec<_>>()),
        Node::Product(operands) => Sum::product(operands.iter().map(lifted)),
        Node::IntegerPower(base, exponent) => lifted(base).raised(*exponent),
        Node::Power(base, exponent) => lifted(base).power(&lifted(exponent)),
        Node::Call(function, argument) => lifted(argument).call(*function),
    }
}

struct Lowering<'a> {
    declared: &'a Model,
    graph: Graph,
}

impl Lowering<'_> {
    fn equation(&mut self, equation: &CheckedEquation, library: &Library) -> Equation {
        let lhs = self.term(&equation.lhs);
        let mut coefficients: BTreeMap<Monomial, Vec<(Monomial, Complex64)>> = BTreeMap::new();
        for (monomial, value) in equation.known.terms() {
            let (params, term) = monomial.split(|atom, _| atom.is_uniform());
            coefficients.entry(term).or_default().push((params, value));
        }
        let known = coefficients.into_iter().map(|(term, coefficient)| KnownTerm {
            coefficient: add(&mut self.graph, &coefficient.into_iter().collect()),
            term: self.term(&term.into()),
        });
        let known = known.collect();
        let candidates = library.candidates.iter().map(|candidate| self.term(&candidate.term)).collect();
        let varying = library.candidates.iter().enumerate().filter_map(|(index, own)| Some((index, own.varying?)));
        let probes = library.probes.iter().map(|probe| self.term(probe)).collect();
        Equation { lhs, known, candidates, probes, varying: varying.collect() }
    }

    fn condition(&mut self, condition: &CheckedCondition) -> Condition {
        Condition { lhs: self.term(&condition.lhs), value: self.term(&condition.value), place: condition.place }
    }

    fn term(&mut self, sum: &Sum) -> Term {
        Term { node: add(&mut self.graph, sum), text: term_text(self.declared, sum) }
    }
}

/// Adds an expression to a graph.
pub fn add(graph: &mut Graph, sum: &Sum) -> NodeId {
    let terms = sum.terms().map(|(monomial, coefficient)| add_product(graph, monomial, coefficient)).collect();
    combine(graph, terms, Node::Sum, 0.0)
}

fn add_product(graph: &mut Graph, monomial: &Monomial, coefficient: Complex64) -> NodeId {
    let mut factors = Vec::from_iter((coefficient != Complex64::ONE).then(|| graph.number(coefficient)));
    for (atom, power) in monomial.factors() {
        let base = add_atom(graph, atom);
        factors.push(if power == 1 { base } else { graph.add(Node::IntegerPower(base, power)) });
    }
    combine(graph, factors, Node::Product, 1.0)
}

fn combine(graph: &mut Graph, operands: Vec<NodeId>, node: fn(Vec<NodeId>) -> Node, identity: f64) -> NodeId {
    match operands[..] {
        [] => graph.number(identity),
        [only] => only,
        _ => graph.add(node(operands)),
    }
}

fn add_atom(graph: &mut Graph, atom: &Atom) -> NodeId {
    let node = match atom {
        Atom::Param(index) => Node::Param(*index),
        Atom::Coordinate { axis, .. } => Node::Coordinate(*axis),
        Atom::Jet(jet) => Node::Jet(jet.jet()),
        Atom::Input(jet) => Node::Input { input: jet.field, order: jet.jet().order },
        Atom::Delayed(signal, lag) => Node::Delayed { signal: add(graph, signal), lag: add(graph, lag) },
        Atom::Random { seed, length } => Node::Random { seed: *seed, length: Number(f64::from_bits(*length).into()) },
        Atom::Call(function, argument) => Node::Call(*function, add(graph, argument)),
        Atom::Power(base, exponent) => Node::Power(add(graph, base), add(graph, exponent)),
        Atom::Curve { function, order, argument } => {
            Node::Curve { function: *function, order: *order, argument: add(graph, argument) }
        }
        Atom::Group(inner) => return add(graph, inner),
    };
    graph.add(node)
}
