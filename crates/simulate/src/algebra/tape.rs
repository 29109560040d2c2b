//! Evaluates expressions at many points, a cache-sized chunk at a time.

use std::collections::HashMap;

use pidlc_model::real::Unary;

use super::expression::Binary;
use super::{Expr, Expressions, Input, Op};
use crate::meter::Meter;

const CHUNK: usize = 128;

/// One step fills one register. Operands are the positions of earlier steps.
enum Step {
    Load(usize),
    /// The same at every point, so it is worked out once.
    Uniform(Op),
    Compute(Op),
}

pub struct Tape {
    /// The expressions whose values [`Tape::run`] must be given.
    pub leaves: Vec<Expr>,
    steps: Vec<Step>,
    outputs: Vec<usize>,
    cost: usize,
}

impl Tape {
    /// Inputs that vary in space are leaves, and so is whatever the caller has `tabulated`.
    pub fn new(expressions: &Expressions, roots: &[Expr], tabulated: impl Fn(Expr) -> bool) -> Self {
        let is_leaf =
            |expr| expressions.varies_in_space(expr) && (matches!(expressions[expr], Op::Input(_)) || tabulated(expr));
        let (mut leaves, mut steps, mut cost) = (Vec::new(), Vec::new(), roots.len());
        let mut registers: HashMap<Expr, Expr> = HashMap::new();
        for expr in expressions.reachable(roots, is_leaf) {
            registers.insert(expr, Expr(steps.len()));
            if is_leaf(expr) {
                steps.push(Step::Load(leaves.len()));
                leaves.push(expr);
                continue;
            }
            let op = match expressions[expr] {
                Op::Unary(function, a) => Op::Unary(function, registers[&a]),
                Op::Binary(function, a, b) => Op::Binary(function, registers[&a], registers[&b]),
                op => op,
            };
            if expressions.varies_in_space(expr) {
                cost += match op {
                    Op::Binary(Binary::Add | Binary::Multiply, ..) => 1,
                    Op::Unary(Unary::Reciprocal | Unary::Sqrt | Unary::Abs | Unary::Sign | Unary::Step, _) => 4,
                    _ => 25,
                };
                steps.push(Step::Compute(op));
            } else {
                steps.push(Step::Uniform(op));
            }
        }
        Self { leaves, steps, outputs: roots.iter().map(|root| registers[root].0).collect(), cost }
    }

    /// The leaves of a tape that has nothing tabulated.
    pub fn inputs(&self, expressions: &Expressions) -> Vec<Input> {
        expressions.inputs(&self.leaves)
    }

    /// As [`Tape::run`], without the cost of arrays.
    pub fn run_at_one_point(&self, time: f64, leaves: &[f64], meter: &Meter) -> Vec<f64> {
        meter.add(self.cost + 4 * self.steps.len());
        let mut registers: Vec<f64> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            registers.push(match *step {
                Step::Load(leaf) => leaves[leaf],
                Step::Uniform(op) | Step::Compute(op) => match op {
                    Op::Constant(bits) => f64::from_bits(bits),
                    Op::Input(_) => time,
                    Op::Unary(function, a) => function.apply(registers[a.0]),
                    Op::Binary(function, a, b) => function.apply(registers[a.0], registers[b.0]),
                },
            });
        }
        self.outputs.iter().map(|&register| registers[register]).collect()
    }

    /// The value of each root at `count` points.
    pub fn run(&self, time: f64, leaves: &[&[f64]], count: usize, meter: &Meter) -> Vec<Vec<f64>> {
        meter.add(count * self.cost + 20 * self.steps.len());
        let width = count.min(CHUNK);
        let mut registers = vec![0.0; width * self.steps.len()];
        let mut outputs: Vec<Vec<f64>> = self.outputs.iter().map(|_| Vec::with_capacity(count)).collect();
        for start in (0..count).step_by(CHUNK) {
            let length = width.min(count - start);
            for (index, step) in self.steps.iter().enumerate() {
                let (earlier, later) = registers.split_at_mut(index * width);
                let target = &mut later[..length];
                let register = |expr: Expr| &earlier[expr.0 * width..][..length];
                match *step {
                    Step::Load(leaf) => target.copy_from_slice(&leaves[leaf][start..][..length]),
                    Step::Uniform(op) if start == 0 => target.fill(match op {
                        Op::Constant(bits) => f64::from_bits(bits),
                        Op::Input(input) => {
                            debug_assert_eq!(input, Input::Time);
                            time
                        }
                        Op::Unary(function, a) => function.apply(register(a)[0]),
                        Op::Binary(function, a, b) => function.apply(register(a)[0], register(b)[0]),
                    }),
                    Step::Compute(Op::Unary(function, a)) => {
                        target.iter_mut().zip(register(a)).for_each(|(target, &a)| *target = function.apply(a));
                    }
                    Step::Compute(Op::Binary(function, a, b)) => {
                        let operands = target.iter_mut().zip(register(a)).zip(register(b));
                        match function {
                            // Spelt out so that they vectorise.
                            Binary::Add => operands.for_each(|((target, a), b)| *target = a + b),
                            Binary::Multiply => operands.for_each(|((target, a), b)| *target = a * b),
                            _ => operands.for_each(|((target, &a), &b)| *target = function.apply(a, b)),
                        }
                    }
                    _ => {}
                }
            }
            for (output, register) in outputs.iter_mut().zip(&self.outputs) {
                output.extend_from_slice(&registers[register * width..][..length]);
            }
        }
        outputs
    }
}
