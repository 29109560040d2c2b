//! A model as real residuals that should vanish, and the unknown numbers in them.

mod tensors;

use std::collections::BTreeSet;

use pidlc_model::real::{Op, OpId, Parts, Program};
use pidlc_model::{Equation, FieldKind, Model, Node, NodeId, Order, ParamRange, Place};

pub use tensors::{Evaluator, Leaves, to_vec};

use crate::curves::{Basis, Owner};
use crate::unknowns::{Coefficient, Role};

/// One real number that should be zero at each point: the sum of `fixed`, minus each unknown times its term.
pub struct Part {
    pub fixed: Vec<OpId>,
    pub linear: Vec<(usize, OpId)>,
}

/// An equation or a condition.
pub struct Residual {
    /// One, or two if it is complex.
    pub parts: Vec<Part>,
    /// The real terms of an equation's left side.
    pub left: Vec<OpId>,
    /// `None` if it holds everywhere.
    pub place: Option<Place>,
    /// The first derivative on its left side, which says which field it governs.
    pub subject: Option<(usize, Order)>,
}

pub struct System {
    pub program: Program,
    /// The real components of each field.
    pub components: Vec<Vec<usize>>,
    pub roles: Vec<Role>,
    /// The model's equations in order, then its conditions, then one for each axis that a field lacks.
    pub residuals: Vec<Residual>,
    pub equation_count: usize,
}

impl System {
    pub fn new(model: &Model, bases: &[Basis]) -> Self {
        let mut numbers = 0..;
        let width = |kind| if kind == FieldKind::Complex { 2 } else { 1 };
        let components: Vec<Vec<usize>> =
            model.fields.iter().map(|field| numbers.by_ref().take(width(field.kind)).collect()).collect();
        let mut program = Program::default();
        let lowered = program.lower(model, &components);
        let mut system = Self {
            program,
            components,
            roles: model.params.iter().map(|param| Role::Param(param.range)).collect(),
            residuals: Vec::new(),
            equation_count: model.equations.len(),
        };
        for basis in bases {
            let weight = Role::Weight { mean: basis.mean };
            system.roles.resize(system.roles.len().max(basis.weights().end), weight);
            system.roles[basis.weights()].fill(weight);
        }
        for (index, equation) in model.equations.iter().enumerate() {
            system.add_equation(model, index, equation, &lowered);
        }
        for basis in bases {
            let Owner::Coefficient { equation, term } = basis.owner else { continue };
            let term = lowered[model.equations[equation].candidates[term].node.0];
            for (weight, wave) in basis.weights().zip(&basis.nodes) {
                let [column, _] = system.program.product(lowered[wave.0], term);
                system.residuals[equation].parts[0].linear.push((weight, column));
            }
        }
        for condition in model.conditions.iter().filter(|condition| !is_random(model, condition.value.node)) {
            let value = system.program.times([-1.0, 0.0], lowered[condition.value.node.0]);
            let subject = system.subject(model, condition.lhs.node);
            system.add_residual(&[lowered[condition.lhs.node.0], value], &[], Some(condition.place), subject);
        }
        system.add_missing_axes(model);
        system
    }

    fn add_equation(&mut self, model: &Model, index: usize, equation: &Equation, lowered: &[Parts]) {
        let mut fixed: Vec<Parts> = match &model.graph[equation.lhs.node] {
            Node::Sum(terms) => terms.iter().map(|term| lowered[term.0]).collect(),
            _ => vec![lowered[equation.lhs.node.0]],
        };
        let left = fixed.concat();
        for known in &equation.known {
            let (coefficient, term) = (lowered[known.coefficient.0], lowered[known.term.node.0]);
            let negated = self.program.times([-1.0, 0.0], coefficient);
            fixed.push(self.program.product(negated, term));
        }
        let mut linear = Vec::new();
        for (terms, is_probe) in [(&equation.candidates, false), (&equation.probes, true)] {
            let role = if is_probe { Role::Probe } else { Role::Candidate };
            // A constant is no likelier than a field.
            let mut degrees: Vec<usize> = terms.iter().map(|term| complexity(model, term.node).max(1)).collect();
            degrees.sort_unstable();
            let ahead = if is_probe { equation.candidates.len() } else { 0 };
            for (term, node) in terms.iter().map(|term| term.node).enumerate() {
                let order = model.graph.jets([node]).iter().map(|jet| jet.order.iter().sum()).max().unwrap_or(0);
                let simple = matches!(model.graph[node], Node::Jet(_) | Node::Sum(_)) || order == 0;
                let drift = matches!(model.graph[node], Node::Jet(jet) if jet.order.iter().sum::<u8>() == 1 && jet.order[model.time_axis().unwrap_or(0)] == 0);
                for imaginary in [false, true].into_iter().filter(|&imaginary| !imaginary || model.is_complex()) {
                    let unit = if imaginary { [0.0, 1.0] } else { [1.0, 0.0] };
                    linear.push((self.roles.len(), self.program.times(unit, lowered[node.0])));
                    let complexity = complexity(model, node);
                    self.roles.push(role(Coefficient {
                        equation: index,
                        term,
                        imaginary,
                        complexity,
                        rank: ahead + degrees.partition_point(|&other| other <= complexity.max(1)),
                        order,
                        simple,
                        drift,
                    }));
                }
            }
        }
        let subject = self.subject(model, equation.lhs.node);
        self.add_residual(&fixed, &linear, None, subject);
        self.residuals[index].left = left;
    }

    /// Networks see every coordinate, so a field that lacks one is held flat along it.
    fn add_missing_axes(&mut self, model: &Model) {
        for (field, components) in model.fields.iter().zip(self.components.clone()) {
            for axis in (0..model.axes.len()).filter(|axis| !field.axes.contains(axis)) {
                for &component in &components {
                    let order = std::array::from_fn(|a| u8::from(a == axis));
                    let slope = [self.program.push(Op::Jet(component, order)), self.program.constant(0.0)];
                    self.add_residual(&[slope], &[], None, Some((component, order)));
                }
            }
        }
    }

    fn add_residual(
        &mut self,
        fixed: &[Parts],
        linear: &[(usize, Parts)],
        place: Option<Place>,
        subject: Option<(usize, Order)>,
    ) {
        let present = |id: &OpId| !self.program.is_zero(*id);
        let part = |part: usize| Part {
            fixed: fixed.iter().map(|term| term[part]).filter(present).collect(),
            linear: linear.iter().map(|(unknown, term)| (*unknown, term[part])).filter(|(_, id)| present(id)).collect(),
        };
        let parts = (0..2).map(part).filter(|part| !part.fixed.is_empty() || !part.linear.is_empty()).collect();
        self.residuals.push(Residual { parts, left: Vec::new(), place, subject });
    }

    fn subject(&self, model: &Model, lhs: NodeId) -> Option<(usize, Order)> {
        let time = model.time_axis();
        let jets = model.graph.jets([lhs]).into_iter().rev();
        let jet = jets.max_by_key(|jet| (time.map(|axis| jet.order[axis]), jet.order.iter().sum::<u8>()))?;
        Some((self.components[jet.field][0], jet.order))
    }

    pub fn component_count(&self) -> usize {
        self.components.iter().map(Vec::len).sum()
    }

    /// The unknowns whose role passes `test`.
    pub fn unknowns(&self, test: impl Fn(&Role) -> bool) -> Vec<usize> {
        (0..self.roles.len()).filter(|&unknown| test(&self.roles[unknown])).collect()
    }

    /// The params that are not fixed.
    pub fn open_params(&self) -> Vec<usize> {
        self.unknowns(|role| matches!(role, Role::Param(ParamRange::Free | ParamRange::Bounded(..))))
    }

    pub fn candidates(&self) -> Vec<usize> {
        self.unknowns(|role| matches!(role, Role::Candidate(_)))
    }

    pub fn coefficient(&self, unknown: usize) -> Option<Coefficient> {
        self.roles[unknown].coefficient()
    }

    /// The derivatives that a residual reads when only the unknowns that pass `in_use` have terms.
    pub fn jets(&self, residual: usize, in_use: impl Fn(usize) -> bool) -> BTreeSet<(usize, Order)> {
        let roots = self.residuals[residual].parts.iter().flat_map(|part| {
            let used = part.linear.iter().filter(|(unknown, _)| in_use(*unknown));
            part.fixed.iter().copied().chain(used.map(|(_, id)| *id))
        });
        let jet = |leaf| if let Op::Jet(component, order) = leaf { Some((component, order)) } else { None };
        self.program.leaves(roots).into_iter().filter_map(jet).collect()
    }
}

/// Whether an expression holds a random field, which says nothing about measured data.
pub fn is_random(model: &Model, node: NodeId) -> bool {
    model.graph.reachable([node]).iter().any(|&id| matches!(model.graph[id], Node::Random { .. }))
}

fn complexity(model: &Model, node: NodeId) -> usize {
    let of = |id: &NodeId| complexity(model, *id);
    match &model.graph[node] {
        Node::Number(_) | Node::Param(_) | Node::Random { .. } => 0,
        Node::Coordinate(_) => 1,
        Node::Input { order, .. } => 1 + usize::from(order.iter().sum::<u8>()),
        Node::Delayed { signal, .. } => of(signal),
        Node::Jet(jet) => 1 + usize::from(jet.order.iter().sum::<u8>()),
        Node::Sum(terms) => terms.iter().map(of).max().unwrap_or(0),
        Node::Product(factors) => factors.iter().map(of).sum(),
        Node::IntegerPower(base, exponent) => of(base) * exponent.unsigned_abs() as usize,
        Node::Power(base, exponent) => 1 + of(base) + of(exponent),
        Node::Call(_, argument) | Node::Curve { argument, .. } => of(argument).max(1),
    }
}
