//! The size of a field that nobody measured, from the balance of the known terms that hold it.

use pidlc_model::{Complex64, Node, NodeId, Order, ParamRange};

use super::{Component, Scales};
use crate::algebra::{mean, rms};
use crate::problem::Problem;

/// A term that grows more slowly with a field, as a power of it, says little of its size.
const LEAST_DEGREE: f64 = 0.5;

/// Sets each latent field's spread so that its known terms are as large as the others in their equations.
/// Where no known term holds it, its scale is arbitrary and stays 1.
pub fn guess_spreads(problem: &Problem, experiment: usize, scales: &mut Scales) {
    let model = problem.model;
    let mut sized: Vec<bool> =
        problem.system.components.iter().map(|own| problem.is_measured(experiment, own[0])).collect();
    // A chain of latent fields is sized one link a round.
    for field in (0..model.fields.len()).cycle().take(model.fields.len().pow(2)) {
        if sized[field] {
            continue;
        }
        let mut logs = Vec::new();
        for equation in &model.equations {
            let mut terms: Vec<Vec<NodeId>> = match &model.graph[equation.lhs.node] {
                Node::Sum(terms) => terms.iter().map(|&term| vec![term]).collect(),
                _ => vec![vec![equation.lhs.node]],
            };
            terms.extend(equation.known.iter().map(|known| vec![known.coefficient, known.term.node]));
            let size = |factors: &Vec<NodeId>, own: f64| typical_size(problem, scales, &sized, (field, own), factors);
            let holds =
                |factors: &&Vec<NodeId>| model.graph.jets(factors.to_vec()).iter().any(|jet| jet.field == field);
            let others = terms.iter().filter(|term| !holds(term)).map(|term| size(term, 1.0)).fold(0.0, f64::max);
            for term in terms.iter().filter(holds) {
                let degree = (size(term, 2.0) / size(term, 1.0)).log2();
                logs.extend(
                    Some((others / size(term, 1.0)).ln() / degree)
                        .filter(|log| log.is_finite() && degree > LEAST_DEGREE),
                );
            }
        }
        if !logs.is_empty() {
            sized[field] = true;
            for &component in &problem.system.components[field] {
                let positive = scales.components[component].output.positive;
                scales.components[component] = Component::new(0.0, mean(logs.clone()).exp(), positive, None);
            }
        }
    }
}

/// The size of a product, or NaN if it holds something whose size is not known yet.
fn typical_size(problem: &Problem, scales: &Scales, sized: &[bool], trial: (usize, f64), factors: &[NodeId]) -> f64 {
    let leaf = |node: &Node| -> Complex64 {
        let size = match node {
            Node::Jet(jet) if sized[jet.field] || jet.field == trial.0 => {
                let size = scales.derivative_size(problem.system.components[jet.field][0], jet.order);
                if jet.field == trial.0 { size * trial.1 } else { size }
            }
            Node::Input { input, order } if *order == Order::default() => {
                rms(problem.experiments.iter().flat_map(|own| &own.inputs[*input]).map(|reading| reading.value.re))
            }
            Node::Coordinate(axis) => scales.lengths[*axis],
            Node::Param(param) => match problem.model.params[*param].range {
                ParamRange::Fixed(value) => value,
                ParamRange::Bounded(low, high) => (low.abs() + high.abs()) / 2.0,
                ParamRange::Free => f64::NAN,
            },
            _ => f64::NAN,
        };
        size.into()
    };
    factors.iter().map(|&factor| problem.model.graph.evaluate(factor, &leaf).norm()).product()
}
