//! A hash-consed graph of real expressions that folds constants.

use std::collections::{BTreeSet, HashMap};

use pidlc_model::real::Unary;
use pidlc_model::{Jet, Number, Order};

use crate::SPACE;

/// A position in [`Expressions`]. Operands come before their users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(pub(super) usize);

impl Expr {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
}

/// How often something is differentiated along each axis of space.
pub type SpaceOrder = [u8; SPACE];

/// A space derivative of a solved variable, or of its rate of change in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Unknown {
    pub variable: usize,
    pub order: SpaceOrder,
    pub rate: bool,
}

impl Unknown {
    pub fn value(variable: usize) -> Self {
        Self { variable, order: [0; SPACE], rate: false }
    }

    pub fn total_order(&self) -> usize {
        self.order.iter().map(|&order| usize::from(order)).sum()
    }

    /// Whether it is differentiated along no axis but this one.
    pub fn only_along(&self, axis: usize) -> bool {
        usize::from(self.order[axis]) == self.total_order()
    }
}

/// How much earlier something is read, as the bits of an `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lag(u64);

impl Lag {
    pub const NONE: Self = Self(0);

    pub fn new(length: f64) -> Self {
        Self(length.to_bits())
    }

    pub fn length(self) -> f64 {
        f64::from_bits(self.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Time,
    Space(usize),
    Unknown(Unknown),
    Fitted {
        jet: Jet,
        imaginary: bool,
    },
    Random {
        seed: u64,
        length: Number,
    },
    /// One of the model's inputs.
    Signal {
        input: usize,
        order: Order,
        lag: Lag,
    },
    /// A field of time alone, at an earlier time.
    Past {
        jet: Jet,
        imaginary: bool,
        lag: Lag,
    },
    /// One while the solution is on that side of a switch, and otherwise zero. In a slide the two sides share it.
    Side {
        switch: usize,
        above: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Multiply,
    Power,
    /// The angle of the point whose coordinates are the operands.
    Angle,
}

impl Binary {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Multiply => a * b,
            Self::Power => a.powf(b),
            Self::Angle => b.atan2(a),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of an `f64`.
    Constant(u64),
    Input(Input),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
}

const VARIES_IN_SPACE: u8 = 1;
const VARIES_IN_TIME: u8 = 2;

pub struct Expressions {
    ops: Vec<Op>,
    variation: Vec<u8>,
    ids: HashMap<Op, Expr>,
}

impl std::ops::Index<Expr> for Expressions {
    type Output = Op;

    fn index(&self, expr: Expr) -> &Op {
        &self.ops[expr.0]
    }
}

impl Expressions {
    pub fn new() -> Self {
        let mut expressions = Self { ops: Vec::new(), variation: Vec::new(), ids: HashMap::new() };
        expressions.constant(0.0);
        expressions.constant(1.0);
        expressions
    }

    fn intern(&mut self, op: Op) -> Expr {
        *self.ids.entry(op).or_insert_with(|| {
            self.variation.push(match op {
                Op::Constant(_) => 0,
                Op::Input(Input::Time) => VARIES_IN_TIME,
                Op::Input(Input::Space(_) | Input::Random { .. }) => VARIES_IN_SPACE,
                Op::Input(_) => VARIES_IN_SPACE | VARIES_IN_TIME,
                Op::Unary(_, a) => self.variation[a.0],
                Op::Binary(_, a, b) => self.variation[a.0] | self.variation[b.0],
            });
            self.ops.push(op);
            Expr(self.ops.len() - 1)
        })
    }

    pub fn varies_in_space(&self, expr: Expr) -> bool {
        self.variation[expr.0] & VARIES_IN_SPACE != 0
    }

    pub fn varies_in_time(&self, expr: Expr) -> bool {
        self.variation[expr.0] & VARIES_IN_TIME != 0
    }

    pub fn constant(&mut self, value: f64) -> Expr {
        // Adding zero turns -0.0 into 0.0.
        self.intern(Op::Constant((value + 0.0).to_bits()))
    }

    pub fn as_constant(&self, expr: Expr) -> Option<f64> {
        match self[expr] {
            Op::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn as_unknown(&self, expr: Expr) -> Option<Unknown> {
        match self[expr] {
            Op::Input(Input::Unknown(unknown)) => Some(unknown),
            _ => None,
        }
    }

    pub fn input(&mut self, input: Input) -> Expr {
        self.intern(Op::Input(input))
    }

    pub fn unknown(&mut self, unknown: Unknown) -> Expr {
        self.input(Input::Unknown(unknown))
    }

    pub(super) fn unary(&mut self, function: Unary, a: Expr) -> Expr {
        match self.as_constant(a) {
            Some(value) => self.constant(function.apply(value)),
            None => self.intern(Op::Unary(function, a)),
        }
    }

    pub(super) fn binary(&mut self, function: Binary, a: Expr, b: Expr) -> Expr {
        match (function, a.min(b), a.max(b)) {
            (Binary::Multiply, Expr::ZERO, _) => Expr::ZERO,
            (Binary::Add, Expr::ZERO, other) | (Binary::Multiply, Expr::ONE, other) => other,
            _ => match (self.as_constant(a), self.as_constant(b)) {
                (Some(a), Some(b)) => self.constant(function.apply(a, b)),
                _ => self.intern(Op::Binary(function, a, b)),
            },
        }
    }

    pub fn add(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Add, a, b)
    }

    pub fn multiply(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Multiply, a, b)
    }

    pub fn scale(&mut self, factor: f64, a: Expr) -> Expr {
        let factor = self.constant(factor);
        self.multiply(factor, a)
    }

    pub fn subtract(&mut self, a: Expr, b: Expr) -> Expr {
        let negated = self.scale(-1.0, b);
        self.add(a, negated)
    }

    pub fn divide(&mut self, a: Expr, b: Expr) -> Expr {
        let reciprocal = self.unary(Unary::Reciprocal, b);
        self.multiply(a, reciprocal)
    }

    /// `a*b + c*d`
    pub(super) fn dot(&mut self, [a, b]: [Expr; 2], [c, d]: [Expr; 2]) -> Expr {
        let (first, second) = (self.multiply(a, b), self.multiply(c, d));
        self.add(first, second)
    }

    /// The `roots` and all that they use, in dependency order, without looking inside any `is_leaf`.
    pub fn reachable(&self, roots: &[Expr], is_leaf: impl Fn(Expr) -> bool) -> BTreeSet<Expr> {
        let mut found = BTreeSet::new();
        let mut pending = roots.to_vec();
        while let Some(expr) = pending.pop() {
            if found.insert(expr) && !is_leaf(expr) {
                match self[expr] {
                    Op::Unary(_, a) => pending.push(a),
                    Op::Binary(_, a, b) => pending.extend([a, b]),
                    _ => {}
                }
            }
        }
        found
    }

    pub fn inputs(&self, roots: &[Expr]) -> Vec<Input> {
        let as_input = |expr| if let Op::Input(input) = self[expr] { Some(input) } else { None };
        self.reachable(roots, |_| false).into_iter().filter_map(as_input).collect()
    }

    pub fn unknowns(&self, roots: &[Expr]) -> Vec<Unknown> {
        self.reachable(roots, |_| false).into_iter().filter_map(|expr| self.as_unknown(expr)).collect()
    }

    /// Splits `root` into constant multiples of the unknowns that `wanted` picks, and the rest.
    pub fn split_linear(&mut self, root: Expr, wanted: impl Fn(Unknown) -> bool) -> (Vec<(Unknown, f64)>, Expr) {
        let (mut linear, mut rest) = (Vec::new(), Expr::ZERO);
        let mut pending = vec![(1.0, root)];
        while let Some((factor, expr)) = pending.pop() {
            match self[expr] {
                Op::Input(Input::Unknown(unknown)) if wanted(unknown) => linear.push((unknown, factor)),
                Op::Binary(Binary::Add, a, b) => pending.extend([(factor, a), (factor, b)]),
                Op::Binary(Binary::Multiply, a, b) if self.variation[a.0] == 0 || self.variation[b.0] == 0 => {
                    pending.extend(self.as_constant(a).map(|a| (factor * a, b)));
                    pending.extend(self.as_constant(b).map(|b| (factor * b, a)));
                }
                _ => {
                    let term = self.scale(factor, expr);
                    rest = self.add(rest, term);
                }
            }
        }
        (linear, rest)
    }

    /// `root` with each input swapped for what `replace` gives. `None` if it ever gives `None`.
    pub fn substitute(&mut self, root: Expr, replace: impl Fn(&mut Self, Input) -> Option<Expr>) -> Option<Expr> {
        self.rebuild(root, |expressions, op| match op {
            Op::Input(input) => replace(expressions, input),
            _ => Some(expressions.add_op(op)),
        })
    }

    /// `root` with each operation, from the leaves up, swapped for what `replace` gives.
    pub fn rebuild(&mut self, root: Expr, mut replace: impl FnMut(&mut Self, Op) -> Option<Expr>) -> Option<Expr> {
        let mut new = HashMap::new();
        for expr in self.reachable(&[root], |_| false) {
            let op = match self[expr] {
                Op::Unary(function, a) => Op::Unary(function, new[&a]),
                Op::Binary(function, a, b) => Op::Binary(function, new[&a], new[&b]),
                leaf => leaf,
            };
            new.insert(expr, replace(self, op)?);
        }
        Some(new[&root])
    }

    pub fn add_op(&mut self, op: Op) -> Expr {
        match op {
            Op::Unary(function, a) => self.unary(function, a),
            Op::Binary(function, a, b) => self.binary(function, a, b),
            leaf => self.intern(leaf),
        }
    }
}
