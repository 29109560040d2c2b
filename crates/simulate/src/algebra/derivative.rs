//! Carries derivatives through expressions, by the compiler's rules.

use std::collections::HashMap;

use pidlc_compiler::apply_derivative_rule;
use pidlc_model::real::{Op, Unary};

use super::{Expr, Expressions, Input, ONE, ZERO};

/// Each function, how the rules spell it, and the rule for its derivative.
const FUNCTIONS: [(Unary, &str, &str); 9] = [
    (Unary::Sin, "sin", "chain-sin"),
    (Unary::Cos, "cos", "chain-cos"),
    (Unary::Tanh, "tanh", "chain-tanh"),
    (Unary::Exp, "exp", "chain-exp"),
    (Unary::Log, "log", "chain-log"),
    (Unary::Sqrt, "sqrt", "chain-sqrt"),
    (Unary::Abs, "abs", "chain-abs"),
    (Unary::Sign, "sign", "level-sign"),
    (Unary::Step, "step", "level-step"),
];

impl Expressions {
    /// The derivative of `root`, given each input's. `None` if an input has none.
    pub fn derivative(&mut self, root: Expr, of_input: impl Fn(&mut Self, Input) -> Option<Expr>) -> Option<Expr> {
        let mut slopes = HashMap::new();
        for expr in self.reachable(&[root], |_| false) {
            let slope = match self.as_input(expr) {
                Some(input) => of_input(self, input)?,
                None if self[expr].operands().all(|operand| slopes[&operand] == ZERO) => ZERO,
                None => self.slope(self[expr], &slopes).expect("every operation has a rule"),
            };
            slopes.insert(expr, slope);
        }
        Some(slopes[&root])
    }

    pub fn partial(&mut self, root: Expr, by: Input) -> Expr {
        self.derivative(root, |_, input| Some(if input == by { ONE } else { ZERO })).unwrap_or(ZERO)
    }

    fn slope(&mut self, op: Op, slopes: &HashMap<Expr, Expr>) -> Option<Expr> {
        let of = |operand: Expr| [operand, slopes[&operand]];
        let (rule, operands) = match op {
            Op::Add(a, b) => ("sum-rule", vec![of(a), of(b)]),
            Op::Multiply(a, b) => ("product-rule", vec![of(a), of(b)]),
            Op::Power(a, b) => (if slopes[&b] == ZERO { "power-rule" } else { "exponent-rule" }, vec![of(a), of(b)]),
            Op::Angle(im, re) => ("chain-angle", vec![of(re), of(im)]),
            Op::Apply(Unary::Reciprocal, a) => ("power-rule", vec![of(a), [self.constant(-1.0), ZERO]]),
            Op::Apply(function, a) => (FUNCTIONS.iter().find(|entry| entry.0 == function)?.2, vec![of(a)]),
            _ => return None,
        };
        apply_derivative_rule(rule, &operands, |operator, operands| self.spelt(operator, operands))
    }

    fn spelt(&mut self, operator: &str, operands: &[Expr]) -> Option<Expr> {
        Some(match (operator, operands) {
            ("+", &[a, b]) => self.add(a, b),
            ("*", &[a, b]) => self.multiply(a, b),
            ("^", &[a, b]) => self.power(a, b),
            (_, &[a]) => self.add_op(Op::Apply(FUNCTIONS.iter().find(|entry| entry.1 == operator)?.0, a)),
            (number, _) => self.constant(number.parse().ok()?),
        })
    }

    /// The powers that the rules make most are much cheaper as products.
    fn power(&mut self, base: Expr, exponent: Expr) -> Expr {
        match self.as_constant(exponent) {
            Some(2.0) => self.multiply(base, base),
            Some(-1.0) => self.divide(ONE, base),
            Some(-2.0) => {
                let reciprocal = self.divide(ONE, base);
                self.multiply(reciprocal, reciprocal)
            }
            _ => self.add_op(Op::Power(base, exponent)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_operation_matches_a_finite_difference() {
        let mut all = Expressions::new();
        let (time, level) = (all.input(Input::Time), all.constant(1.7));
        let (a, b) = (all.multiply(time, time), all.subtract(level, time));
        let functions = FUNCTIONS.iter().map(|entry| entry.0).chain([Unary::Reciprocal]);
        let others = [Op::Add(a, b), Op::Multiply(a, b), Op::Power(a, level), Op::Power(a, b), Op::Angle(a, b)];
        for op in functions.map(|function| Op::Apply(function, a)).chain(others) {
            let root = all.add_op(op);
            let slope = all.partial(root, Input::Time);
            let mut at = |expr, time| {
                let value = all.substitute(expr, |all, _| Some(all.constant(time))).unwrap();
                all.as_constant(value).unwrap()
            };
            // At this step, truncation and rounding each leave about 1e-10.
            let (time, step) = (0.8, 1e-5);
            let expected = (at(root, time + step) - at(root, time - step)) / (2.0 * step);
            assert!((at(slope, time) - expected).abs() < 1e-8, "{op:?}");
        }
    }
}
