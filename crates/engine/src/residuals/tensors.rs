//! Runs a [`Program`] as burn tensor operations, on whatever stands for the fields.

use burn::tensor::Tensor;
use pidlc_model::Order;
use pidlc_model::real::{Op, OpId, Program, Unary};

use super::Part;
use crate::unknowns::Unknowns;

/// Logarithms and roots stop here, so that a fit that dips below zero stays finite.
const SMALLEST: f64 = 1e-150;

/// What a program reads at a batch of points. A *row* is an f64 tensor with one entry for each point.
pub trait Leaves {
    fn count(&self) -> usize;

    fn row(&self, values: Vec<f64>) -> Tensor<2>;

    /// A coordinate, a jet, an input or a delayed signal.
    fn leaf(&self, op: Op) -> Tensor<2>;

    /// A param's value at each point, if the points do not all share one.
    fn param(&self, _param: usize) -> Option<Vec<f64>> {
        None
    }

    /// How a delayed signal changes with its lag.
    fn slope_by_lag(&self, _delayed: Op) -> Option<Vec<f64>> {
        None
    }

    /// How much the argument of a jump changes around each point. A jump that is spread over that width keeps its
    /// integral, and has a slope, which tells the fit where it should be.
    fn jump_widths(&self, _argument: &[f64]) -> Option<Vec<f64>> {
        None
    }
}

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
            (row, Self::Scalar(0.0)) | (Self::Scalar(0.0), row) => row,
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
}

/// Evaluates operations on demand, each at most once.
pub struct Evaluator<'a> {
    program: &'a Program,
    leaves: Box<dyn Leaves + 'a>,
    unknowns: &'a Unknowns,
    values: Vec<Option<Value>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, leaves: impl Leaves + 'a, unknowns: &'a Unknowns) -> Self {
        Self { program, leaves: Box::new(leaves), unknowns, values: vec![None; program.ops.len()] }
    }

    /// Gives each point its own copy of each param in `free`, so that the copy's gradient is the param's
    /// Jacobian column. Returns the copies with their places in `free`.
    pub fn track_params(&mut self, free: &[usize]) -> Vec<(usize, Tensor<2>)> {
        let track = |(column, &param): (usize, &usize)| {
            let id = self.program.find(Op::Param(param))?;
            let leaf = self.row(id).autodiff().require_grad();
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
        self.spread(sum)
    }

    pub fn jet(&self, component: usize, order: Order) -> Tensor<2> {
        self.leaves.leaf(Op::Jet(component, order))
    }

    pub fn constants(&self, values: &[f64]) -> Tensor<2> {
        self.leaves.row(values.to_vec())
    }

    pub fn numbers(&mut self, id: OpId) -> Vec<f64> {
        to_vec(self.row(id))
    }

    fn row(&mut self, id: OpId) -> Tensor<2> {
        let value = self.value(id);
        self.spread(value)
    }

    fn spread(&self, value: Value) -> Tensor<2> {
        match value {
            Value::Scalar(value) => self.leaves.row(vec![value; self.leaves.count()]),
            Value::Row(row) => row,
        }
    }

    fn value(&mut self, id: OpId) -> Value {
        if let Some(value) = &self.values[id] {
            return value.clone();
        }
        let value = match self.program.ops[id] {
            Op::Constant(bits) => Value::Scalar(f64::from_bits(bits)),
            Op::Param(param) => match self.leaves.param(param) {
                Some(values) => Value::Row(self.leaves.row(values)),
                None => Value::Scalar(self.unknowns[param]),
            },
            // Conditions that hold a random field are left out of training.
            Op::Random { .. } => Value::Scalar(0.0),
            op @ (Op::Coordinate(_) | Op::Jet(..) | Op::Input(..)) => Value::Row(self.leaves.leaf(op)),
            op @ Op::Delayed(_, lag) => Value::Row(self.delayed(op, lag)),
            Op::Add(a, b) => self.value(a).add(self.value(b)),
            Op::Multiply(a, b) => self.value(a).multiply(self.value(b)),
            Op::Power(base, exponent) => {
                let log = Value::Row(self.apply(Unary::Log, base)).multiply(self.value(exponent));
                Value::Row(self.spread(log).exp())
            }
            Op::Angle(im, re) => Value::Row(self.row(im).atan2(self.row(re))),
            Op::Apply(function, a) => Value::Row(self.apply(function, a)),
        };
        self.values[id] = Some(value.clone());
        value
    }

    /// The signal was read at the present lag, so its slope by the lag is added as a term whose value is zero.
    fn delayed(&mut self, op: Op, lag: OpId) -> Tensor<2> {
        let signal = self.leaves.leaf(op);
        match self.value(lag) {
            Value::Row(lag) if lag.is_tracked() => match self.leaves.slope_by_lag(op) {
                Some(slope) => signal + (lag.clone() - lag.without_autodiff()) * self.leaves.row(slope),
                None => signal,
            },
            _ => signal,
        }
    }

    fn apply(&mut self, function: Unary, argument: OpId) -> Tensor<2> {
        let row = self.row(argument);
        match function {
            Unary::Reciprocal => row.recip(),
            Unary::Sin => row.sin(),
            Unary::Cos => row.cos(),
            Unary::Tanh => row.tanh(),
            Unary::Exp => row.exp(),
            Unary::Log => row.clamp_min(SMALLEST).log(),
            Unary::Sqrt => row.clamp_min(SMALLEST).sqrt(),
            Unary::Abs => row.abs(),
            Unary::Sign => self.sign(row),
            // It is zero at zero, where a switched input may rest.
            Unary::Step => {
                let halves =
                    to_vec(row.clone().without_autodiff()).iter().map(|&own| 0.5 * f64::from(own != 0.0)).collect();
                self.sign(row) * 0.5 + self.leaves.row(halves)
            }
        }
    }

    fn sign(&self, argument: Tensor<2>) -> Tensor<2> {
        let values = to_vec(argument.clone().without_autodiff());
        match self.leaves.jump_widths(&values) {
            Some(widths) => (argument * self.leaves.row(widths.iter().map(|w| 1.0 / w.max(SMALLEST)).collect())).tanh(),
            None => self.leaves.row(values.into_iter().map(|value| Unary::Sign.apply(value)).collect()),
        }
    }
}

/// The values of a row.
pub fn to_vec(row: Tensor<2>) -> Vec<f64> {
    row.into_data().try_into_vec().expect("rows are f64")
}

#[cfg(test)]
mod tests {
    use burn::tensor::{DType, TensorData};
    use pidlc_model::{Complex64, Function::*, Model, Node};

    use super::*;

    const PLACES: [f64; 2] = [-1.3, 0.8];

    struct Line;

    impl Leaves for Line {
        fn count(&self) -> usize {
            PLACES.len()
        }

        fn row(&self, values: Vec<f64>) -> Tensor<2> {
            Tensor::from_data(TensorData::new(values, [1, PLACES.len()]), (&burn::tensor::Device::flex(), DType::F64))
        }

        fn leaf(&self, _: Op) -> Tensor<2> {
            self.row(PLACES.to_vec())
        }
    }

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
        let jumps = [Sign, Step].map(|function| Node::Call(function, x));
        let roots: Vec<_> = calls.into_iter().chain(powers).chain(jumps).map(|node| graph.add(node)).collect();
        let mut program = Program::default();
        let lowered = program.lower(&model, &[]);

        let mut evaluator = Evaluator::new(&program, Line, &[]);
        for root in roots {
            let [re, im] = lowered[root.0].map(|part| evaluator.numbers(part));
            for (at, &place) in PLACES.iter().enumerate() {
                let exact = model.graph.evaluate(root, &|_| place.into());
                assert!((Complex64::new(re[at], im[at]) - exact).norm() < 1e-12, "{:?}", model.graph[root]);
            }
        }
    }
}
