//! Rewrites the model's complex graph as real and imaginary parts.
//!
//! Constant folding removes the imaginary parts of a real model, so one solver serves both kinds.

use std::collections::HashMap;

use pidlc_model::{FieldKind, Function, Jet, Model, Node, NodeId, Order, ParamRange};

use super::expression::{Binary, Unary};
use super::{Expr, Expressions, Input};
use crate::error::{Result, bad_input};

/// A real and an imaginary part.
pub type Parts = [Expr; 2];

/// The parts of `root`, where `of_jet` gives those of each derivative of a field.
pub fn lower(
    expressions: &mut Expressions,
    model: &Model,
    root: NodeId,
    of_jet: impl Fn(&mut Expressions, Jet) -> Result<Parts>,
) -> Result<Parts> {
    let mut done: HashMap<NodeId, Parts> = HashMap::new();
    for id in model.graph.reachable([root]) {
        let mut algebra = Algebra { real: expressions, complex: model.is_complex() };
        // Rounding can take a positive field just below zero, where it has no root or logarithm.
        let radicand = |algebra: &mut Algebra, id: &NodeId| match model.graph[*id] {
            Node::Jet(jet) if model.fields[jet.field].kind == FieldKind::Positive && jet.order == Order::default() => {
                algebra.call(Function::Abs, done[id])
            }
            _ => done[id],
        };
        let parts = match &model.graph[id] {
            Node::Number(number) => [number.0.re, number.0.im].map(|part| expressions.constant(part)),
            Node::Coordinate(axis) if Some(*axis) == model.time_axis() => real(expressions.input(Input::Time)),
            Node::Coordinate(axis) => real(expressions.input(Input::Space(*axis))),
            Node::Jet(jet) => of_jet(expressions, *jet)?,
            Node::Param(index) => match model.params[*index].range {
                ParamRange::Fixed(value) => real(expressions.constant(value)),
                _ => return Err(bad_input(format!("`{}` has no value", model.params[*index].name), "give it one")),
            },
            Node::Random { seed, length } => real(expressions.input(Input::Random { seed: *seed, length: *length })),
            Node::Input { .. } | Node::Delayed { .. } => real(expressions.constant(f64::NAN)),
            Node::Sum(terms) => terms.iter().fold(real(Expr::ZERO), |sum, id| algebra.add(sum, done[id])),
            Node::Product(factors) => factors.iter().fold(real(Expr::ONE), |all, id| algebra.multiply(all, done[id])),
            Node::IntegerPower(base, exponent) => match model.graph[*base] {
                // Without the root, `abs(u)^2` is cheaper, and can be differentiated at zero.
                Node::Call(Function::Abs, inner) if exponent % 2 == 0 => {
                    let square = algebra.norm_squared(done[&inner]);
                    algebra.integer_power(real(square), exponent / 2)
                }
                _ => algebra.integer_power(done[base], *exponent),
            },
            Node::Power(base, exponent) => {
                let base = radicand(&mut algebra, base);
                algebra.power(base, done[exponent])
            }
            Node::Call(function @ (Function::Sqrt | Function::Log), argument) => {
                let argument = radicand(&mut algebra, argument);
                algebra.call(*function, argument)
            }
            Node::Call(function, argument) => algebra.call(*function, done[argument]),
        };
        done.insert(id, parts);
    }
    Ok(done[&root])
}

fn real(expr: Expr) -> Parts {
    [expr, Expr::ZERO]
}

struct Algebra<'a> {
    real: &'a mut Expressions,
    /// Whether the root or logarithm of a negative number is complex, or else undefined.
    complex: bool,
}

impl Algebra<'_> {
    fn add(&mut self, a: Parts, b: Parts) -> Parts {
        [self.real.add(a[0], b[0]), self.real.add(a[1], b[1])]
    }

    fn multiply(&mut self, [a, b]: Parts, [c, d]: Parts) -> Parts {
        let negated = self.real.scale(-1.0, b);
        [self.real.dot([a, c], [negated, d]), self.real.dot([a, d], [b, c])]
    }

    fn norm_squared(&mut self, [re, im]: Parts) -> Expr {
        self.real.dot([re, re], [im, im])
    }

    fn integer_power(&mut self, mut base: Parts, exponent: i32) -> Parts {
        if exponent < 0 && base[1] == Expr::ZERO {
            base = real(self.real.unary(Unary::Reciprocal, base[0]));
        } else if exponent < 0 {
            let square = self.norm_squared(base);
            base = self.call(Function::Conj, base).map(|part| self.real.divide(part, square));
        }
        let (mut power, mut left) = (real(Expr::ONE), exponent.unsigned_abs());
        while left > 0 {
            if left % 2 == 1 {
                power = self.multiply(power, base);
            }
            base = self.multiply(base, base);
            left /= 2;
        }
        power
    }

    fn polar(&mut self, radius: Expr, angle: Expr) -> Parts {
        let direction = [Unary::Cos, Unary::Sin].map(|function| self.real.unary(function, angle));
        self.multiply(real(radius), direction)
    }

    fn power(&mut self, base: Parts, exponent: Parts) -> Parts {
        if !self.complex {
            return real(self.real.binary(Binary::Power, base[0], exponent[0]));
        }
        let logarithm = self.call(Function::Log, base);
        let product = self.multiply(exponent, logarithm);
        self.call(Function::Exp, product)
    }

    fn call(&mut self, function: Function, z: Parts) -> Parts {
        let [re, im] = z;
        let is_real = im == Expr::ZERO;
        let mut of = |function, part| self.real.unary(function, part);
        match function {
            Function::Sign | Function::Step => real(self.real.constant(f64::NAN)),
            Function::Re => real(re),
            Function::Im => real(im),
            Function::Conj => [re, self.real.scale(-1.0, im)],
            Function::Abs if is_real => real(of(Unary::Abs, re)),
            Function::Tan if is_real => real(of(Unary::Tan, re)),
            Function::Tanh if is_real => real(of(Unary::Tanh, re)),
            Function::Log if !self.complex => real(of(Unary::Log, re)),
            Function::Sqrt if !self.complex => real(of(Unary::Sqrt, re)),
            Function::Abs => {
                let square = self.norm_squared(z);
                real(self.real.unary(Unary::Sqrt, square))
            }
            Function::Exp => {
                let radius = of(Unary::Exp, re);
                self.polar(radius, im)
            }
            Function::Log => {
                let [radius, _] = self.call(Function::Abs, z);
                [self.real.unary(Unary::Log, radius), self.real.binary(Binary::Angle, re, im)]
            }
            Function::Sqrt => {
                let half = self.real.constant(0.5);
                self.power(z, real(half))
            }
            Function::Sin | Function::Cos => {
                let (sin, cos) = (of(Unary::Sin, re), of(Unary::Cos, re));
                let (sinh, cosh) = (of(Unary::Sinh, im), of(Unary::Cosh, im));
                let [value, slope] =
                    if function == Function::Sin { [sin, cos] } else { [cos, self.real.scale(-1.0, sin)] };
                [self.real.multiply(value, cosh), self.real.multiply(slope, sinh)]
            }
            Function::Tan => {
                let (sin, cos) = (self.call(Function::Sin, z), self.call(Function::Cos, z));
                let secant = self.integer_power(cos, -1);
                self.multiply(sin, secant)
            }
            Function::Tanh => {
                // Swapping the parts is z -> i conj(z), which turns tan into tanh.
                let [im, re] = self.call(Function::Tan, [im, re]);
                [re, im]
            }
        }
    }
}
