//! From normal forms to the model's graph, and back.

use std::collections::BTreeMap;

use pidlc_model::{Complex64, Condition, Equation, Graph, KnownTerm, Model, Node, NodeId, Number, Term};

use crate::algebra::{Atom, FieldJet, Monomial, Sum};
use crate::check::{CheckedCondition, CheckedEquation, CheckedSpec};
use crate::library::Library;
use crate::write::term_text;

pub fn lower(spec: &CheckedSpec, libraries: &[Library]) -> Model {
    let mut lowering = Lowering { declared: &spec.declared, graph: Graph::default() };
    let equations =
        spec.equations.iter().zip(libraries).map(|(equation, library)| lowering.equation(equation, library)).collect();
    let conditions = spec.conditions.iter().map(|condition| lowering.condition(condition)).collect();
    Model { graph: lowering.graph, equations, conditions, ..spec.declared.clone() }
}

/// The normal form of a node of the model's graph.
pub fn lift(model: &Model, id: NodeId) -> Sum {
    let lifted = |id: &NodeId| lift(model, *id);
    match &model.graph[id] {
        Node::Number(number) => Sum::number(number.0),
        Node::Coordinate(axis) => Atom::coordinate(model, *axis).into(),
        Node::Jet(jet) => FieldJet::new(model, *jet).into(),
        Node::Param(index) => Atom::Param(*index).into(),
        Node::Random { seed, length } => Atom::Random { seed: *seed, length: length.0.re.to_bits() }.into(),
        Node::Input { input, order } => Atom::Input(FieldJet::of_input(model, *input, *order)).into(),
        Node::Delayed { signal, lag } => lifted(signal).delayed(lifted(lag)),
        Node::Curve { .. } => unreachable!("no spec declares a function"),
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
            coefficient: self.sum(&coefficient.into_iter().collect()),
            term: self.term(&term.into()),
        });
        let known = known.collect();
        let candidates = library.candidates.iter().map(|candidate| self.term(candidate)).collect();
        let probes = library.probes.iter().map(|probe| self.term(probe)).collect();
        Equation { lhs, known, candidates, probes, varying: Vec::new() }
    }

    fn condition(&mut self, condition: &CheckedCondition) -> Condition {
        Condition { lhs: self.term(&condition.lhs), value: self.term(&condition.value), place: condition.place }
    }

    fn term(&mut self, sum: &Sum) -> Term {
        Term { node: self.sum(sum), text: term_text(self.declared, sum) }
    }

    fn sum(&mut self, sum: &Sum) -> NodeId {
        let terms = sum.terms().map(|(monomial, coefficient)| self.product(monomial, coefficient)).collect();
        self.combine(terms, Node::Sum, 0.0)
    }

    fn product(&mut self, monomial: &Monomial, coefficient: Complex64) -> NodeId {
        let mut factors = Vec::from_iter((coefficient != Complex64::ONE).then(|| self.graph.number(coefficient)));
        for (atom, power) in monomial.factors() {
            let base = self.atom(atom);
            factors.push(if power == 1 { base } else { self.graph.add(Node::IntegerPower(base, power)) });
        }
        self.combine(factors, Node::Product, 1.0)
    }

    fn combine(&mut self, operands: Vec<NodeId>, node: fn(Vec<NodeId>) -> Node, identity: f64) -> NodeId {
        match operands[..] {
            [] => self.graph.number(identity),
            [only] => only,
            _ => self.graph.add(node(operands)),
        }
    }

    fn atom(&mut self, atom: &Atom) -> NodeId {
        let node = match atom {
            Atom::Param(index) => Node::Param(*index),
            Atom::Coordinate { axis, .. } => Node::Coordinate(*axis),
            Atom::Jet(jet) => Node::Jet(jet.jet()),
            Atom::Input(jet) => Node::Input { input: jet.field, order: jet.jet().order },
            Atom::Delayed(signal, lag) => Node::Delayed { signal: self.sum(signal), lag: self.sum(lag) },
            Atom::Random { seed, length } => {
                Node::Random { seed: *seed, length: Number(f64::from_bits(*length).into()) }
            }
            Atom::Call(function, argument) => Node::Call(*function, self.sum(argument)),
            Atom::Power(base, exponent) => Node::Power(self.sum(base), self.sum(exponent)),
            Atom::Group(inner) => return self.sum(inner),
        };
        self.graph.add(node)
    }
}
