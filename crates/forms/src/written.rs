//! Writes a form as an expression of the language.

use pidlc_model::{Estimate, Formula, Graph, Node, NodeId};

use crate::form::Form;
use crate::ridge::{add_scaled, dot};
use crate::shape::Shape;

/// The share of a standard error over which the written constants are taken to be linear in the fitted ones.
const LINEAR: f64 = 1e-3;

impl Form {
    /// With its derivatives up to `highest_order`.
    pub fn formula(&self, highest_order: u8) -> Formula {
        let mut graph = Graph::default();
        let mut derivatives = vec![self.write(&mut graph, &self.constants())];
        for order in 0..usize::from(highest_order) {
            derivatives.push(pidlc_compiler::derivative(&mut graph, derivatives[order]));
        }
        let rounded = self.write(&mut graph, &self.rounded_constants());
        Formula { graph, derivatives, rounded }
    }

    /// Constants whose errors are correlated get more digits, until rounding moves the curve by less than the noise.
    fn rounded_constants(&self) -> Vec<f64> {
        let (constants, likelihood) = (self.constants(), &self.sum.problem.likelihood);
        let mut errors = vec![0.0_f64; constants.len()];
        for uncertainty in &self.uncertainties {
            let moved = self.moved(&uncertainty.iter().map(|step| LINEAR * step).collect::<Vec<_>>()).constants();
            for (error, (to, from)) in errors.iter_mut().zip(moved.iter().zip(&constants)) {
                *error = error.hypot((to - from) / LINEAR);
            }
        }
        let with_more_digits = |digits: i32| -> Vec<f64> {
            constants.iter().zip(&errors).map(|(&value, error)| rounded(value, error / 10_f64.powi(digits))).collect()
        };
        let is_faithful = |rounded: &Vec<f64>| {
            let mut change = self.values_with(rounded, &likelihood.at);
            add_scaled(&mut change, -1.0, &self.values(&likelihood.at));
            let seen = likelihood.observe(&change);
            dot(&seen, &seen) < 1.0
        };
        (0..f64::DIGITS as i32).map(with_more_digits).find(is_faithful).unwrap_or_else(|| constants.clone())
    }

    fn write(&self, graph: &mut Graph, constants: &[f64]) -> NodeId {
        let mut summands = Vec::new();
        if self.sum.has_constant || self.sum.terms.is_empty() {
            summands.push(graph.number(constants[0]));
        }
        for (term, factor, inner) in self.terms_with(constants) {
            let shape = &term.shape;
            let own = if let Node::Product(own) = &shape.graph[shape.root] { own.clone() } else { vec![shape.root] };
            let mut factors = vec![graph.number(factor)];
            factors.extend(own.into_iter().map(|id| copy(shape, id, inner, graph)));
            summands.push(graph.add(Node::Product(factors)));
        }
        if let [only] = summands[..] { only } else { graph.add(Node::Sum(summands)) }
    }
}

fn rounded(value: f64, std_error: f64) -> f64 {
    pidlc_compiler::estimate_text(Estimate { value: value.into(), std_error }).0.parse().unwrap_or(value)
}

fn copy(shape: &Shape, id: NodeId, constants: &[f64], graph: &mut Graph) -> NodeId {
    match shape.graph[id].map_operands(|operand| copy(shape, operand, constants, graph)) {
        Node::Param(index) => graph.number(constants[index - shape.first_param]),
        node => graph.add(node),
    }
}
