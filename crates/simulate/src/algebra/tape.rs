//! Evaluates expressions at many points, a cache-sized chunk at a time.

use std::collections::HashMap;

use pidlc_model::real::{Op, Unary};

use super::operation::{evaluate, map_operands};
use super::{Expr, Expressions, Input};
use crate::meter::Meter;

const CHUNK: usize = 128;

/// One step fills one register. Operands are the positions of earlier steps.
enum Step {
    Load(usize),
    /// The same at every point, so it is worked out once. Time is the only input that is.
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
            |expr| expressions.varies_in_space(expr) && (expressions.as_input(expr).is_some() || tabulated(expr));
        let (mut leaves, mut steps, mut cost) = (Vec::new(), Vec::new(), roots.len());
        let mut registers: HashMap<Expr, Expr> = HashMap::new();
        for expr in expressions.reachable(roots, is_leaf) {
            registers.insert(expr, steps.len());
            if is_leaf(expr) {
                steps.push(Step::Load(leaves.len()));
                leaves.push(expr);
                continue;
            }
            let op = map_operands(expressions[expr], |operand| registers[&operand]);
            if expressions.varies_in_space(expr) {
                cost += match op {
                    Op::Add(..) | Op::Multiply(..) => 1,
                    Op::Apply(Unary::Reciprocal | Unary::Sqrt | Unary::Abs | Unary::Sign | Unary::Step, _) => 4,
                    _ => 25,
                };
                steps.push(Step::Compute(op));
            } else {
                steps.push(Step::Uniform(op));
            }
        }
        Self { leaves, steps, outputs: roots.iter().map(|root| registers[root]).collect(), cost }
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
                Step::Uniform(op) | Step::Compute(op) => evaluate(op, |operand| registers[operand]).unwrap_or(time),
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
                let register = |expr: Expr| &earlier[expr * width..][..length];
                match *step {
                    Step::Load(leaf) => target.copy_from_slice(&leaves[leaf][start..][..length]),
                    Step::Uniform(op) if start == 0 => target.fill(evaluate(op, |a| register(a)[0]).unwrap_or(time)),
                    // Spelt out so that they vectorise.
                    Step::Compute(Op::Add(a, b)) => combine(target, register(a), register(b), |a, b| a + b),
                    Step::Compute(Op::Multiply(a, b)) => combine(target, register(a), register(b), |a, b| a * b),
                    Step::Compute(Op::Apply(function, a)) => {
                        target.iter_mut().zip(register(a)).for_each(|(target, &a)| *target = function.apply(a));
                    }
                    Step::Compute(op) => {
                        for (point, target) in target.iter_mut().enumerate() {
                            *target = evaluate(op, |a| register(a)[point]).unwrap_or(time);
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

fn combine(target: &mut [f64], first: &[f64], second: &[f64], operation: impl Fn(f64, f64) -> f64) {
    target.iter_mut().zip(first).zip(second).for_each(|((target, &a), &b)| *target = operation(a, b));
}
