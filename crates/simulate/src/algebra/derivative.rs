//! Differentiates expressions.

use std::collections::HashMap;

use pidlc_model::real::Unary;

use super::expression::Binary;
use super::{Expr, Expressions, Input, Op};

impl Expressions {
    /// The derivative of `root` by the chain rule, given each input's. `None` if an input has none.
    pub fn derivative(&mut self, root: Expr, of_input: impl Fn(&mut Self, Input) -> Option<Expr>) -> Option<Expr> {
        let mut slopes = HashMap::new();
        for expr in self.reachable(&[root], |_| false) {
            let slope = match self[expr] {
                Op::Constant(_) => Expr::ZERO,
                Op::Input(input) => of_input(self, input)?,
                Op::Unary(function, a) => {
                    let outer = self.unary_slope(function, a, expr);
                    self.multiply(outer, slopes[&a])
                }
                Op::Binary(function, a, b) => {
                    let [by_a, by_b] = self.binary_slopes(function, a, b, expr);
                    self.dot([by_a, slopes[&a]], [by_b, slopes[&b]])
                }
            };
            slopes.insert(expr, slope);
        }
        Some(slopes[&root])
    }

    pub fn partial(&mut self, root: Expr, by: Input) -> Expr {
        let of_input = |_: &mut Self, input| Some(if input == by { Expr::ONE } else { Expr::ZERO });
        self.derivative(root, of_input).unwrap_or(Expr::ZERO)
    }

    fn unary_slope(&mut self, function: Unary, a: Expr, value: Expr) -> Expr {
        let square = self.multiply(value, value);
        match function {
            Unary::Reciprocal => self.scale(-1.0, square),
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.scale(-1.0, sine)
            }
            Unary::Tanh => self.subtract(Expr::ONE, square),
            Unary::Exp => value,
            Unary::Log => self.unary(Unary::Reciprocal, a),
            Unary::Sqrt => {
                let half = self.constant(0.5);
                self.divide(half, value)
            }
            Unary::Abs => self.unary(Unary::Sign, a),
            Unary::Sign | Unary::Step => Expr::ZERO,
        }
    }

    fn binary_slopes(&mut self, function: Binary, a: Expr, b: Expr, value: Expr) -> [Expr; 2] {
        match function {
            Binary::Add => [Expr::ONE; 2],
            Binary::Multiply => [b, a],
            Binary::Power => {
                let lowered = self.subtract(b, Expr::ONE);
                let (power, logarithm) = (self.binary(Binary::Power, a, lowered), self.unary(Unary::Log, a));
                [self.multiply(b, power), self.multiply(value, logarithm)]
            }
            Binary::Angle => {
                let (square, negated) = (self.dot([a, a], [b, b]), self.scale(-1.0, b));
                [self.divide(negated, square), self.divide(a, square)]
            }
        }
    }
}
