//! The likely sizes of params and of fields that nobody measured, by dimensional analysis.
//!
//! Terms that are added are about equally large, and the argument of a wave or an exponential is about one. In
//! logarithms these are linear equations, and their least-squares solution follows the data's units.

use faer::Mat;
use pidlc_model::{Function, Model, Node, NodeId, ParamRange};

use crate::quadratic::Quadratic;

/// The weights of the statements, where a balance of terms has one. A stated condition is surer, and a range vaguer.
const CONDITION: f64 = 3.0;
const RANGE: f64 = 0.1;
/// A size that nothing fixes is arbitrary, and comes out as one.
const ARBITRARY: f64 = 1e-5;

/// What is known of the size of a leaf of the graph.
pub enum Size {
    Known(f64),
    /// This many times the size of a latent field.
    Latent(usize, f64),
}

pub struct Sizes {
    pub params: Vec<f64>,
    /// One for a field that is measured.
    pub fields: Vec<f64>,
}

/// A logarithm, as a multiple of each unknown logarithm and, last, a constant. `None` stands for a size of zero.
type Log = Option<Vec<f64>>;

struct Analysis<'a> {
    model: &'a Model,
    leaf: &'a dyn Fn(&Node) -> Size,
    /// Over which a field changes in time.
    duration: f64,
    count: usize,
    /// Logarithms that should be zero.
    balances: Vec<Vec<f64>>,
}

/// `leaf` gives the sizes of coordinates, jets and inputs, and `duration` that of a lag.
pub fn analyse(model: &Model, duration: f64, leaf: &dyn Fn(&Node) -> Size) -> Sizes {
    let count = model.params.len() + model.fields.len();
    let mut analysis = Analysis { model, leaf, duration, count, balances: Vec::new() };
    for equation in &model.equations {
        let left = match &model.graph[equation.lhs.node] {
            Node::Sum(terms) => terms.clone(),
            _ => vec![equation.lhs.node],
        };
        let mut terms: Vec<Log> = left.into_iter().map(|term| analysis.log(term)).collect();
        terms.extend(equation.known.iter().map(|known| analysis.product(&[known.coefficient, known.term.node])));
        analysis.balance(terms, 1.0);
        equation.candidates.iter().for_each(|term| _ = analysis.log(term.node));
    }
    for condition in &model.conditions {
        let sides = [condition.lhs.node, condition.value.node].map(|side| analysis.log(side));
        analysis.balance(sides.into(), CONDITION);
    }
    for (index, param) in model.params.iter().enumerate() {
        if let ParamRange::Bounded(low, high) = param.range {
            analysis.balance(
                vec![analysis.term(Some(index), 1.0), analysis.term(None, (low.abs() + high.abs()) / 2.0)],
                RANGE,
            );
        }
    }
    let (mut quadratic, balances) = (Quadratic::zero(count), &analysis.balances);
    let constants: Vec<f64> = balances.iter().map(|own| own[count]).collect();
    quadratic.add_rows(Mat::from_fn(balances.len(), count, |row, column| balances[row][column]).as_ref(), &constants);
    (0..count).for_each(|index| quadratic.penalise(index, 0.0, ARBITRARY * ARBITRARY));
    let logs = quadratic.minimise(&vec![[f64::NEG_INFINITY, f64::INFINITY]; count]);
    let mut params: Vec<f64> =
        logs.into_iter().map(|log| Some(log.exp()).filter(|own| own.is_normal()).unwrap_or(1.0)).collect();
    let fields = params.split_off(model.params.len());
    Sizes { params, fields }
}

impl Analysis<'_> {
    /// Of `factor`, times the size of an unknown if there is one.
    fn term(&self, unknown: Option<usize>, factor: f64) -> Log {
        let mut log = vec![0.0; self.count + 1];
        unknown.inspect(|&unknown| log[unknown] = 1.0);
        log[self.count] = factor.ln();
        factor.is_normal().then_some(log)
    }

    fn power(&mut self, base: NodeId, exponent: f64) -> Log {
        Some(self.log(base)?.into_iter().map(|own| own * exponent).collect())
    }

    fn product(&mut self, factors: &[NodeId]) -> Log {
        let logs: Vec<Log> = factors.iter().map(|&factor| self.log(factor)).collect();
        logs.into_iter()
            .try_fold(vec![0.0; self.count + 1], |sum, log| Some(sum.iter().zip(log?).map(|(a, b)| a + b).collect()))
    }

    /// States that the terms are equally large, and gives that size. Of those that are known, only the largest counts.
    fn balance(&mut self, terms: Vec<Log>, weight: f64) -> Log {
        let is_known = |log: &Vec<f64>| log[..self.count].iter().all(|&own| own == 0.0);
        let (known, mut terms): (Vec<_>, Vec<_>) = terms.into_iter().flatten().partition(is_known);
        terms.extend(known.into_iter().max_by(|a, b| a[self.count].total_cmp(&b[self.count])));
        let mean: Vec<f64> =
            (0..=self.count).map(|at| terms.iter().map(|own| own[at]).sum::<f64>() / terms.len() as f64).collect();
        self.balances
            .extend(terms.iter().map(|own| own.iter().zip(&mean).map(|(own, mean)| weight * (own - mean)).collect()));
        (!terms.is_empty()).then_some(mean)
    }

    fn make(&mut self, node: NodeId, size: f64) {
        let sides = vec![self.log(node), self.term(None, size)];
        self.balance(sides, 1.0);
    }

    fn log(&mut self, id: NodeId) -> Log {
        let graph = &self.model.graph;
        match &graph[id] {
            Node::Number(number) => self.term(None, number.0.norm()),
            Node::Param(param) => match self.model.params[*param].range {
                ParamRange::Fixed(value) => self.term(None, value.abs()),
                _ => self.term(Some(*param), 1.0),
            },
            Node::Random { .. } => self.term(None, 1.0),
            Node::Sum(operands) => {
                let logs = operands.iter().map(|&operand| self.log(operand)).collect();
                self.balance(logs, 1.0)
            }
            Node::Product(factors) => self.product(factors),
            Node::IntegerPower(base, exponent) => self.power(*base, f64::from(*exponent)),
            Node::Power(base, exponent) => {
                self.make(*exponent, 1.0);
                self.power(*base, if let Node::Number(number) = graph[*exponent] { number.0.re } else { 1.0 })
            }
            Node::Call(Function::Sqrt, argument) => self.power(*argument, 0.5),
            Node::Call(Function::Abs | Function::Re | Function::Im | Function::Conj, argument) => self.log(*argument),
            Node::Call(Function::Sign | Function::Step, argument) => {
                self.log(*argument);
                self.term(None, 1.0)
            }
            Node::Call(_, argument) => {
                self.make(*argument, 1.0);
                self.term(None, 1.0)
            }
            Node::Delayed { signal, lag } => {
                self.make(*lag, self.duration);
                self.log(*signal)
            }
            leaf => match (self.leaf)(leaf) {
                Size::Known(size) => self.term(None, size),
                Size::Latent(field, factor) => self.term(Some(self.model.params.len() + field), factor),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hidden_store_takes_the_size_of_what_it_feeds() {
        let spec = "field y(t), store(t)\nparam k, K\nstore_t = -k*store\ny_t = k*store*y/(K + y)";
        let model = pidlc_compiler::compile("test.pde", spec).unwrap().model;
        let (size, duration) = (3e-7, 5e4_f64);
        let sizes = analyse(&model, duration, &|leaf| {
            let Node::Jet(jet) = leaf else { unreachable!() };
            let rate = duration.powi(-i32::from(jet.order[0]));
            if jet.field == 0 { Size::Known(size * rate) } else { Size::Latent(1, rate) }
        });
        let ratios = [sizes.params[0] * duration, sizes.params[1] / size, sizes.fields[1] / size];
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-3), "{ratios:?}");
    }
}
