//! The model's graph in real arithmetic: a complex node becomes two real ones.
//!
//! In a model with a complex field, `log`, `sqrt` and powers take their principal values, also of a real
//! argument. In a real model they are undefined, NaN, below zero.

use std::collections::HashMap;

use crate::{FieldKind, Function, Model, Node, NodeId, Order};

/// A position in a [`Program`].
pub type OpId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of an f64.
    Constant(u64),
    Coordinate(usize),
    /// A derivative of one real component.
    Jet(usize, Order),
    /// A derivative of one input.
    Input(usize, Order),
    /// An [`Op::Jet`] or an [`Op::Input`], and how much earlier it is read.
    Delayed(OpId, OpId),
    Param(usize),
    /// As [`Node::Random`], with the bits of its length.
    Random {
        seed: u64,
        length: u64,
    },
    Add(OpId, OpId),
    Multiply(OpId, OpId),
    /// A base and an exponent, as `powf`. Unlike `exp(b*log(a))`, it can have a slope where the base is zero.
    Power(OpId, OpId),
    /// The angle of `(second, first)`, as `atan2`.
    Angle(OpId, OpId),
    Apply(Unary, OpId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Reciprocal,
    Sin,
    Cos,
    Tanh,
    Exp,
    Log,
    Sqrt,
    Abs,
    Sign,
    Step,
}

impl Op {
    pub fn operands(self) -> impl Iterator<Item = OpId> {
        let operands = match self {
            Self::Add(a, b) | Self::Multiply(a, b) | Self::Power(a, b) | Self::Angle(a, b) | Self::Delayed(a, b) => {
                [Some(a), Some(b)]
            }
            Self::Apply(_, a) => [Some(a), None],
            _ => [None, None],
        };
        operands.into_iter().flatten()
    }
}

impl Unary {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Reciprocal => x.recip(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tanh => x.tanh(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Sign | Self::Step if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Step => 0.5 + 0.5 * x.signum(),
        }
    }
}

/// Real operations in dependency order, each stored once.
#[derive(Default)]
pub struct Program {
    pub ops: Vec<Op>,
    ids: HashMap<Op, OpId>,
    /// Whether the model being lowered is complex.
    complex: bool,
}

/// The real and the imaginary part of a value.
pub type Parts = [OpId; 2];

impl Program {
    pub fn push(&mut self, op: Op) -> OpId {
        *self.ids.entry(op).or_insert_with(|| {
            self.ops.push(op);
            self.ops.len() - 1
        })
    }

    pub fn find(&self, op: Op) -> Option<OpId> {
        self.ids.get(&op).copied()
    }

    pub fn constant(&mut self, value: f64) -> OpId {
        self.push(Op::Constant((value + 0.0).to_bits()))
    }

    pub fn is_zero(&self, id: OpId) -> bool {
        self.ops[id] == Op::Constant(0)
    }

    /// The leaves that `roots` read. An [`Op::Delayed`] is one, and so are its signal and the params of its lag.
    pub fn leaves(&self, roots: impl IntoIterator<Item = OpId>) -> Vec<Op> {
        let mut seen = vec![false; self.ops.len()];
        let mut pending: Vec<OpId> = roots.into_iter().collect();
        let mut leaves = Vec::new();
        while let Some(id) = pending.pop() {
            match self.ops[id] {
                _ if std::mem::replace(&mut seen[id], true) => {}
                Op::Add(a, b) | Op::Multiply(a, b) | Op::Power(a, b) | Op::Angle(a, b) => pending.extend([a, b]),
                Op::Apply(_, a) => pending.push(a),
                leaf => {
                    leaves.push(leaf);
                    pending.extend(leaf.operands());
                }
            }
        }
        leaves
    }

    /// Whether a root, a logarithm or a power of `z` needs no imaginary part.
    fn has_real_root(&self, z: Parts) -> bool {
        self.is_zero(z[1]) && (!self.complex || self.is_never_negative(z[0]))
    }

    fn is_never_negative(&self, id: OpId) -> bool {
        match self.ops[id] {
            Op::Constant(bits) => f64::from_bits(bits) >= 0.0,
            Op::Apply(Unary::Abs | Unary::Sqrt | Unary::Exp | Unary::Step, _) => true,
            Op::Multiply(a, b) if a == b => true,
            Op::Add(a, b) | Op::Multiply(a, b) => self.is_never_negative(a) && self.is_never_negative(b),
            _ => false,
        }
    }

    fn add(&mut self, a: OpId, b: OpId) -> OpId {
        match (self.is_zero(a), self.is_zero(b)) {
            (true, _) => b,
            (_, true) => a,
            _ => self.push(Op::Add(a.min(b), a.max(b))),
        }
    }

    fn multiply(&mut self, a: OpId, b: OpId) -> OpId {
        let one = self.constant(1.0);
        if self.is_zero(a) || b == one {
            a
        } else if self.is_zero(b) || a == one {
            b
        } else {
            self.push(Op::Multiply(a.min(b), a.max(b)))
        }
    }

    pub fn scale(&mut self, factor: f64, a: OpId) -> OpId {
        let factor = self.constant(factor);
        self.multiply(factor, a)
    }

    fn apply(&mut self, function: Unary, a: OpId) -> OpId {
        self.push(Op::Apply(function, a))
    }

    fn real(&mut self, value: OpId) -> Parts {
        [value, self.constant(0.0)]
    }

    fn sum(&mut self, a: Parts, b: Parts) -> Parts {
        [self.add(a[0], b[0]), self.add(a[1], b[1])]
    }

    pub fn product(&mut self, [a, b]: Parts, [c, d]: Parts) -> Parts {
        let [ac, bd, ad, bc] = [(a, c), (b, d), (a, d), (b, c)].map(|(x, y)| self.multiply(x, y));
        let minus_bd = self.scale(-1.0, bd);
        [self.add(ac, minus_bd), self.add(ad, bc)]
    }

    pub fn times(&mut self, factor: [f64; 2], z: Parts) -> Parts {
        let factor = factor.map(|part| self.constant(part));
        self.product(factor, z)
    }

    fn squared_norm(&mut self, z: Parts) -> OpId {
        let [re, im] = z.map(|part| self.multiply(part, part));
        self.add(re, im)
    }

    fn power(&mut self, base: Parts, exponent: i32) -> Parts {
        if exponent < 0 {
            let positive = self.power(base, exponent.saturating_neg());
            return self.reciprocal(positive);
        }
        if exponent == 0 {
            return [self.constant(1.0), self.constant(0.0)];
        }
        let half = self.power(base, exponent / 2);
        let square = self.product(half, half);
        if exponent % 2 == 1 { self.product(square, base) } else { square }
    }

    fn reciprocal(&mut self, z: Parts) -> Parts {
        if self.is_zero(z[1]) {
            return [self.apply(Unary::Reciprocal, z[0]), z[1]];
        }
        let norm = self.squared_norm(z);
        let inverse = self.apply(Unary::Reciprocal, norm);
        self.call(Function::Conj, z).map(|part| self.multiply(part, inverse))
    }

    fn call(&mut self, function: Function, z: Parts) -> Parts {
        let unary = match function {
            Function::Re => return self.real(z[0]),
            Function::Im => return self.real(z[1]),
            Function::Conj => return [z[0], self.scale(-1.0, z[1])],
            Function::Tan => {
                let [sin, cos] = [Function::Sin, Function::Cos].map(|function| self.call(function, z));
                let secant = self.reciprocal(cos);
                return self.product(sin, secant);
            }
            Function::Sin => Unary::Sin,
            Function::Cos => Unary::Cos,
            Function::Tanh => Unary::Tanh,
            Function::Exp => Unary::Exp,
            Function::Log => Unary::Log,
            Function::Sqrt => Unary::Sqrt,
            Function::Abs => Unary::Abs,
            Function::Sign => Unary::Sign,
            Function::Step => Unary::Step,
        };
        let is_real =
            if matches!(unary, Unary::Log | Unary::Sqrt) { self.has_real_root(z) } else { self.is_zero(z[1]) };
        if is_real { [self.apply(unary, z[0]), z[1]] } else { self.apply_complex(unary, z) }
    }

    fn apply_complex(&mut self, function: Unary, z: Parts) -> Parts {
        match function {
            Unary::Reciprocal => self.reciprocal(z),
            Unary::Sign | Unary::Step => [self.apply(function, z[0]), self.constant(0.0)],
            Unary::Abs => {
                let norm = self.squared_norm(z);
                [self.apply(Unary::Sqrt, norm), self.constant(0.0)]
            }
            Unary::Exp => {
                let length = self.apply(Unary::Exp, z[0]);
                [Unary::Cos, Unary::Sin].map(|part| {
                    let direction = self.apply(part, z[1]);
                    self.multiply(length, direction)
                })
            }
            Unary::Log => {
                let [length, _] = self.call(Function::Abs, z);
                [self.apply(Unary::Log, length), self.push(Op::Angle(z[1], z[0]))]
            }
            Unary::Sqrt => {
                let half = self.apply_complex(Unary::Log, z).map(|part| self.scale(0.5, part));
                self.apply_complex(Unary::Exp, half)
            }
            Unary::Sin | Unary::Cos => {
                // Euler's formula: a sum of exp(iz) and exp(-iz).
                let [a, b] = [1.0, -1.0].map(|sign| {
                    let turned = self.times([0.0, sign], z);
                    let wave = self.apply_complex(Unary::Exp, turned);
                    self.times(if function == Unary::Sin { [0.0, -0.5 * sign] } else { [0.5, 0.0] }, wave)
                });
                self.sum(a, b)
            }
            Unary::Tanh => {
                let turned = self.times([0.0, 1.0], z);
                let tan = self.call(Function::Tan, turned);
                self.times([0.0, -1.0], tan)
            }
        }
    }

    fn general_power(&mut self, base: Parts, exponent: Parts) -> Parts {
        if self.has_real_root(base) && self.is_zero(exponent[1]) {
            return [self.push(Op::Power(base[0], exponent[0])), base[1]];
        }
        let log = self.call(Function::Log, base);
        let scaled = self.product(log, exponent);
        self.call(Function::Exp, scaled)
    }

    /// Rounding can take a positive field just below zero, where it has no root or logarithm.
    fn radicand(&mut self, model: &Model, id: NodeId, parts: Parts) -> Parts {
        match model.graph[id] {
            Node::Jet(jet) if model.fields[jet.field].kind == FieldKind::Positive && jet.order == Order::default() => {
                self.call(Function::Abs, parts)
            }
            _ => parts,
        }
    }

    /// Lowers every node of the model's graph. `components[field]` lists a field's real components.
    pub fn lower(&mut self, model: &Model, components: &[Vec<usize>]) -> Vec<Parts> {
        self.complex = model.is_complex();
        let mut lowered: Vec<Parts> = Vec::new();
        for node in model.graph.nodes() {
            let of = |id: &NodeId| lowered[id.0];
            let [zero, one] = [0.0, 1.0].map(|value| self.constant(value));
            let parts = match node {
                Node::Number(number) => [self.constant(number.0.re), self.constant(number.0.im)],
                Node::Coordinate(axis) => [self.push(Op::Coordinate(*axis)), zero],
                Node::Param(index) => [self.push(Op::Param(*index)), zero],
                Node::Jet(jet) => [0, 1].map(|part| match components[jet.field].get(part) {
                    Some(&component) => self.push(Op::Jet(component, jet.order)),
                    None => zero,
                }),
                Node::Input { input, order } => [self.push(Op::Input(*input, *order)), zero],
                Node::Delayed { signal, lag } => {
                    of(signal).map(|part| if part == zero { zero } else { self.push(Op::Delayed(part, of(lag)[0])) })
                }
                Node::Random { seed, length } => {
                    [self.push(Op::Random { seed: *seed, length: length.0.re.to_bits() }), zero]
                }
                // It has no value until `Model::with_functions` gives it one.
                Node::Curve { .. } => [self.constant(f64::NAN), zero],
                Node::Sum(operands) => operands.iter().fold([zero, zero], |sum, id| self.sum(sum, of(id))),
                Node::Product(operands) => operands.iter().fold([one, zero], |all, id| self.product(all, of(id))),
                Node::IntegerPower(base, exponent) => match model.graph[*base] {
                    // Without the root, `abs(u)^2` is cheaper, and can be differentiated at zero.
                    Node::Call(Function::Abs, inner) if exponent % 2 == 0 => {
                        let square = self.squared_norm(of(&inner));
                        self.power([square, zero], exponent / 2)
                    }
                    _ => self.power(of(base), *exponent),
                },
                Node::Power(base, exponent) => {
                    let base = self.radicand(model, *base, of(base));
                    self.general_power(base, of(exponent))
                }
                Node::Call(function @ (Function::Sqrt | Function::Log), argument) => {
                    let argument = self.radicand(model, *argument, of(argument));
                    self.call(*function, argument)
                }
                Node::Call(function, argument) => self.call(*function, of(argument)),
            };
            lowered.push(parts);
        }
        lowered
    }
}
