//! Runs a [`Program`] as burn tensor operations on the jets of one forward pass.

use burn::tensor::Tensor;
use pidlc_model::Order;

use super::Part;
use super::program::{Op, OpId, Program, Unary};
use crate::estimator::networks::network::{Pass, to_vec};
use crate::unknowns::Unknowns;

/// Logarithms and roots stop here, so that a fit that dips below zero stays finite.
const SMALLEST: f64 = 1e-150;

/// Constants stay plain numbers, which spares burn a tensor for each.
#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "most values are rows, and boxing each would cost an allocation")]
enum Value {
    Scalar(f64),
    Row(Tensor<2>),
}

impl Value {
    fn add(self, other: Self) -> Self {
        match (self, other) {
            (Self::Scalar(a), Self::Scalar(b)) => Self::Scalar(a + b),
            (Self::Row(a), Self::Scalar(b)) | (Self::Scalar(b), Self::Row(a)) => Self::Row(a + b),
            (Self::Row(a), Self::Row(b)) => Self::Row(a + b),
        }
    }

    fn multiply(self, other: Self) -> Self {
        match (self, other) {
            (Self::Scalar(a), Self::Scalar(b)) => Self::Scalar(a * b),
            (Self::Row(a), Self::Scalar(b)) | (Self::Scalar(b), Self::Row(a)) => Self::Row(a * b),
            (Self::Row(a), Self::Row(b)) => Self::Row(a * b),
        }
    }

    fn into_row(self, pass: &Pass) -> Tensor<2> {
        match self {
            Self::Scalar(value) => pass.row(vec![value; pass.points().len()]),
            Self::Row(row) => row,
        }
    }
}

/// Evaluates operations on demand, each at most once.
pub struct Evaluator<'a> {
    program: &'a Program,
    pass: &'a Pass<'a>,
    unknowns: &'a Unknowns,
    /// For each axis, the interval that a periodic coordinate is folded into.
    periods: &'a [Option<[f64; 2]>],
    values: Vec<Option<Value>>,
    /// Whether gradients flow back into the network.
    tracked: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        program: &'a Program,
        pass: &'a Pass<'a>,
        unknowns: &'a Unknowns,
        periods: &'a [Option<[f64; 2]>],
        tracked: bool,
    ) -> Self {
        Self { program, pass, unknowns, periods, values: vec![None; program.ops.len()], tracked }
    }

    /// Gives each point its own copy of each param in `free`, so that the copy's gradient is the param's
    /// Jacobian column. Returns the copies with their places in `free`.
    pub fn track_params(&mut self, free: &[usize]) -> Vec<(usize, Tensor<2>)> {
        let track = |(column, &param): (usize, &usize)| {
            let id = self.program.find(Op::Param(param))?;
            let leaf = self.pass.row(vec![self.unknowns[param]; self.pass.points().len()]).autodiff().require_grad();
            self.values[id] = Some(Value::Row(leaf.clone()));
            Some((column, leaf))
        };
        free.iter().enumerate().filter_map(track).collect()
    }

    pub fn residual(&mut self, part: &Part) -> Tensor<2> {
        let mut sum = Value::Scalar(0.0);
        for &id in &part.fixed {
            sum = sum.add(self.value(id));
        }
        for &(unknown, id) in &part.linear {
            if self.unknowns[unknown] != 0.0 {
                sum = sum.add(self.value(id).multiply(Value::Scalar(-self.unknowns[unknown])));
            }
        }
        sum.into_row(self.pass)
    }

    pub fn jet(&self, component: usize, order: Order) -> Tensor<2> {
        self.pass.jet(component, order, self.tracked)
    }

    pub fn constants(&self, values: &[f64]) -> Tensor<2> {
        self.pass.row(values.to_vec())
    }

    pub fn numbers(&mut self, id: OpId) -> Vec<f64> {
        to_vec(self.row(id))
    }

    fn row(&mut self, id: OpId) -> Tensor<2> {
        self.value(id).into_row(self.pass)
    }

    fn value(&mut self, id: OpId) -> Value {
        if let Some(value) = &self.values[id] {
            return value.clone();
        }
        let value = match self.program.ops[id] {
            Op::Constant(bits) => Value::Scalar(f64::from_bits(bits)),
            Op::Param(param) => Value::Scalar(self.unknowns[param]),
            Op::Coordinate(axis) => {
                let fold = |x: f64| self.periods[axis].map_or(x, |[low, high]| low + (x - low).rem_euclid(high - low));
                Value::Row(self.pass.row(self.pass.points().iter().map(|point| fold(point[axis])).collect()))
            }
            Op::Jet(component, order) => Value::Row(self.jet(component, order)),
            Op::Add(a, b) => self.value(a).add(self.value(b)),
            Op::Multiply(a, b) => self.value(a).multiply(self.value(b)),
            Op::Angle(im, re) => Value::Row(self.row(im).atan2(self.row(re))),
            Op::Apply(function, a) => Value::Row(apply(function, self.row(a))),
        };
        self.values[id] = Some(value.clone());
        value
    }
}

fn apply(function: Unary, row: Tensor<2>) -> Tensor<2> {
    match function {
        Unary::Reciprocal => row.recip(),
        Unary::Sin => row.sin(),
        Unary::Cos => row.cos(),
        Unary::Tanh => row.tanh(),
        Unary::Exp => row.exp(),
        Unary::Log => row.clamp_min(SMALLEST).log(),
        Unary::Sqrt => row.clamp_min(SMALLEST).sqrt(),
        Unary::Abs => row.abs(),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use pidlc_model::{Complex64, Function::*, Model, Node};

    use super::*;
    use crate::estimator::networks::network::{Frame, Input, JetSet, Network, Output, Track};
    use crate::random::Random;

    #[test]
    fn real_tensors_give_every_complex_function() {
        let mut model = Model::default();
        let graph = &mut model.graph;
        let (x, slope, shift) =
            (graph.add(Node::Coordinate(0)), graph.number(Complex64::new(0.7, -1.1)), graph.number(0.3));
        let scaled = graph.add(Node::Product(vec![slope, x]));
        let z = graph.add(Node::Sum(vec![scaled, shift]));
        let calls = [Sin, Cos, Tan, Tanh, Exp, Log, Sqrt, Abs, Re, Im, Conj].map(|function| Node::Call(function, z));
        let powers = [Node::IntegerPower(z, 5), Node::IntegerPower(z, -2), Node::Power(z, slope)];
        let roots: Vec<_> = calls.into_iter().chain(powers).map(|node| graph.add(node)).collect();
        let mut program = Program::default();
        let lowered = program.lower(&model, &[]);

        let (inputs, outputs) = (
            vec![Input { centre: 0.0, scale: 1.0, period: None }],
            vec![Output { offset: 0.0, scale: 1.0, positive: false }],
        );
        let network = Network::new(Frame { inputs, outputs, reach: 1.0 }, Vec::new(), &mut Random::new(0, 0));
        let batch = network.batch(&[[-1.3, 0.0, 0.0, 0.0], [0.8, 0.0, 0.0, 0.0]], &Arc::new(JetSet::covering([])));
        let pass = network.forward(&network.weights, &batch, Track::Nothing);
        let mut evaluator = Evaluator::new(&program, &pass, &[], &[None], false);
        for root in roots {
            let [re, im] = lowered[root.0].map(|part| evaluator.numbers(part));
            for (at, point) in pass.points().iter().enumerate() {
                let exact = model.graph.evaluate(root, &|_| point[0].into());
                assert!((Complex64::new(re[at], im[at]) - exact).norm() < 1e-12, "{:?}", model.graph[root]);
            }
        }
    }
}
