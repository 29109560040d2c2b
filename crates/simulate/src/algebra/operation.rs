//! What the arithmetic of a real program computes, and what it reads.

use std::collections::BTreeSet;

use pidlc_model::real::{Op, Program};

use super::Expr;

/// The result of an operation, given the `value` of each operand. `None` for a leaf that is not a constant.
pub fn evaluate(op: Op, value: impl Fn(Expr) -> f64) -> Option<f64> {
    Some(match op {
        Op::Constant(bits) => f64::from_bits(bits),
        Op::Add(a, b) => value(a) + value(b),
        Op::Multiply(a, b) => value(a) * value(b),
        Op::Power(a, b) => value(a).powf(value(b)),
        Op::Angle(im, re) => value(im).atan2(value(re)),
        Op::Apply(function, a) => function.apply(value(a)),
        _ => return None,
    })
}

/// The same arithmetic on other operands.
pub fn map_operands(op: Op, new: impl Fn(Expr) -> Expr) -> Op {
    match op {
        Op::Add(a, b) => Op::Add(new(a), new(b)),
        Op::Multiply(a, b) => Op::Multiply(new(a), new(b)),
        Op::Power(a, b) => Op::Power(new(a), new(b)),
        Op::Angle(a, b) => Op::Angle(new(a), new(b)),
        Op::Apply(function, a) => Op::Apply(function, new(a)),
        leaf => leaf,
    }
}

/// The `roots` and all that they use, in dependency order, without looking inside any `is_leaf`.
pub fn reachable(program: &Program, roots: &[Expr], is_leaf: impl Fn(Expr) -> bool) -> BTreeSet<Expr> {
    let (mut found, mut pending) = (BTreeSet::new(), roots.to_vec());
    while let Some(expr) = pending.pop() {
        if found.insert(expr) && !is_leaf(expr) {
            pending.extend(program.ops[expr].operands());
        }
    }
    found
}
