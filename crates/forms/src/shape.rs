//! One summand of a form, without its amplitude.

use std::sync::Arc;

use pidlc_model::{Function, Graph, Node, NodeId};

use crate::prior::Prior;

/// An expression of the argument and of constants, which are consecutive [`Node::Param`]s.
#[derive(Debug)]
pub struct Shape {
    /// Its place in the grammar.
    pub index: usize,
    pub graph: Arc<Graph>,
    pub root: NodeId,
    /// Shapes with the same first param have the same constants, as `1/(a + z)` and `z/(a + z)` do.
    pub first_param: usize,
    pub priors: Vec<Prior>,
    /// Minus twice the log of its prior probability among the shapes.
    pub length: f64,
}

/// A shape with a setting for each of its constants.
#[derive(Clone, Debug)]
pub struct Term {
    pub shape: Arc<Shape>,
    pub settings: Vec<f64>,
}

impl Term {
    /// Every combination of a shape's starts.
    pub fn starts(shape: &Arc<Shape>) -> Vec<Self> {
        let mut all = vec![Vec::new()];
        for prior in &shape.priors {
            let longer = |own: &Vec<f64>| prior.starts.iter().map(|&start| [own, &[start][..]].concat()).collect();
            all = all.iter().flat_map::<Vec<_>, _>(longer).collect();
        }
        all.into_iter().map(|settings| Self { shape: shape.clone(), settings }).collect()
    }

    pub fn constants(&self) -> Vec<f64> {
        self.shape.priors.iter().zip(&self.settings).map(|(prior, &setting)| prior.value(setting)).collect()
    }

    pub fn values(&self, at: &[f64]) -> Vec<f64> {
        self.shape.values(&self.constants(), at)
    }

    /// `None` if it has a pole at or between the places, or is not finite.
    pub fn regular_values(&self, at: &[f64]) -> Option<Vec<f64>> {
        let mut has_pole = false;
        let values = self.shape.evaluate(self.shape.root, &self.constants(), at, &mut has_pole);
        (!has_pole && values.iter().all(|value| value.is_finite())).then_some(values)
    }
}

impl Shape {
    pub fn values(&self, constants: &[f64], at: &[f64]) -> Vec<f64> {
        self.evaluate(self.root, constants, at, &mut false)
    }

    /// Real and at all places at once, since the search spends its time here.
    fn evaluate(&self, id: NodeId, constants: &[f64], at: &[f64], has_pole: &mut bool) -> Vec<f64> {
        let mut operand = |id: &NodeId| self.evaluate(*id, constants, at, has_pole);
        match &self.graph[id] {
            Node::Number(number) => vec![number.0.re; at.len()],
            Node::Param(index) => vec![constants[index - self.first_param]; at.len()],
            Node::Sum(terms) => terms.iter().map(operand).reduce(|a, b| zipped(a, b, |a, b| a + b)).unwrap_or_default(),
            Node::Product(factors) => {
                factors.iter().map(operand).reduce(|a, b| zipped(a, b, |a, b| a * b)).unwrap_or_default()
            }
            Node::Power(base, exponent) => zipped(operand(base), operand(exponent), f64::powf),
            Node::IntegerPower(base, exponent) => {
                let base = operand(base);
                *has_pole |= *exponent < 0 && base.iter().any(|&own| own <= 0.0) && base.iter().any(|&own| own >= 0.0);
                base.into_iter().map(|base| base.powi(*exponent)).collect()
            }
            Node::Call(function, argument) => operand(argument).into_iter().map(|own| real(*function, own)).collect(),
            _ => at.to_vec(),
        }
    }
}

fn zipped(a: Vec<f64>, b: Vec<f64>, operation: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    a.into_iter().zip(b).map(|(a, b)| operation(a, b)).collect()
}

/// NaN where the value would be complex.
fn real(function: Function, argument: f64) -> f64 {
    match function {
        Function::Sin => argument.sin(),
        Function::Cos => argument.cos(),
        Function::Exp => argument.exp(),
        Function::Log => argument.ln(),
        Function::Sqrt => argument.sqrt(),
        _ => function.apply(argument.into()).re,
    }
}
