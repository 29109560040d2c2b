//! A real program whose leaves are the simulator's own, and which folds constants.

use std::collections::{BTreeSet, HashMap};

use pidlc_model::real::{Op, OpId, Program, Unary};
use pidlc_model::{Jet, Number, Order};

use super::operation::{evaluate, map_operands, reachable};
use crate::SPACE;

/// A position in [`Expressions`]. Operands come before their users.
pub type Expr = OpId;

pub const ZERO: Expr = 0;
pub const ONE: Expr = 1;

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

const VARIES_IN_SPACE: u8 = 1;
const VARIES_IN_TIME: u8 = 2;

pub struct Expressions {
    /// Its only leaves are constants and [`Op::Param`]s, which index `inputs`.
    program: Program,
    inputs: Vec<Input>,
    variation: Vec<u8>,
}

impl std::ops::Index<Expr> for Expressions {
    type Output = Op;

    fn index(&self, expr: Expr) -> &Op {
        &self.program.ops[expr]
    }
}

impl Expressions {
    pub fn new() -> Self {
        let mut expressions = Self { program: Program::default(), inputs: Vec::new(), variation: Vec::new() };
        expressions.constant(0.0);
        expressions.constant(1.0);
        expressions
    }

    fn intern(&mut self, op: Op) -> Expr {
        let expr = self.program.push(op);
        if expr == self.variation.len() {
            self.variation.push(match self.as_input(expr) {
                Some(Input::Time) => VARIES_IN_TIME,
                Some(Input::Space(_) | Input::Random { .. }) => VARIES_IN_SPACE,
                Some(_) => VARIES_IN_SPACE | VARIES_IN_TIME,
                None => op.operands().fold(0, |all, operand| all | self.variation[operand]),
            });
        }
        expr
    }

    pub fn varies_in_space(&self, expr: Expr) -> bool {
        self.variation[expr] & VARIES_IN_SPACE != 0
    }

    pub fn varies_in_time(&self, expr: Expr) -> bool {
        self.variation[expr] & VARIES_IN_TIME != 0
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

    pub fn as_input(&self, expr: Expr) -> Option<Input> {
        if let Op::Param(index) = self[expr] { Some(self.inputs[index]) } else { None }
    }

    pub fn as_unknown(&self, expr: Expr) -> Option<Unknown> {
        if let Some(Input::Unknown(unknown)) = self.as_input(expr) { Some(unknown) } else { None }
    }

    pub fn input(&mut self, input: Input) -> Expr {
        let index = self.inputs.iter().position(|known| *known == input).unwrap_or_else(|| {
            self.inputs.push(input);
            self.inputs.len() - 1
        });
        self.intern(Op::Param(index))
    }

    pub fn unknown(&mut self, unknown: Unknown) -> Expr {
        self.input(Input::Unknown(unknown))
    }

    pub fn add_op(&mut self, op: Op) -> Expr {
        let is_constant = op.operands().all(|operand| self.as_constant(operand).is_some());
        match (op, is_constant.then(|| evaluate(op, |operand| self.as_constant(operand).unwrap_or_default()))) {
            (Op::Multiply(ZERO, _) | Op::Multiply(_, ZERO), _) => ZERO,
            (Op::Add(ZERO, other) | Op::Add(other, ZERO) | Op::Multiply(ONE, other) | Op::Multiply(other, ONE), _) => {
                other
            }
            (_, Some(Some(value))) => self.constant(value),
            _ => self.intern(op),
        }
    }

    pub fn add(&mut self, a: Expr, b: Expr) -> Expr {
        self.add_op(Op::Add(a, b))
    }

    pub fn multiply(&mut self, a: Expr, b: Expr) -> Expr {
        self.add_op(Op::Multiply(a, b))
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
        let reciprocal = self.add_op(Op::Apply(Unary::Reciprocal, b));
        self.multiply(a, reciprocal)
    }

    /// The `roots` and all that they use, in dependency order, without looking inside any `is_leaf`.
    pub fn reachable(&self, roots: &[Expr], is_leaf: impl Fn(Expr) -> bool) -> BTreeSet<Expr> {
        reachable(&self.program, roots, is_leaf)
    }

    pub fn inputs(&self, roots: &[Expr]) -> Vec<Input> {
        self.reachable(roots, |_| false).into_iter().filter_map(|expr| self.as_input(expr)).collect()
    }

    pub fn unknowns(&self, roots: &[Expr]) -> Vec<Unknown> {
        self.reachable(roots, |_| false).into_iter().filter_map(|expr| self.as_unknown(expr)).collect()
    }

    /// Splits `root` into constant multiples of the unknowns that `wanted` picks, and the rest.
    pub fn split_linear(&mut self, root: Expr, wanted: impl Fn(Unknown) -> bool) -> (Vec<(Unknown, f64)>, Expr) {
        let (mut linear, mut rest) = (Vec::new(), ZERO);
        let mut pending = vec![(1.0, root)];
        while let Some((factor, expr)) = pending.pop() {
            match (self[expr], self.as_unknown(expr)) {
                (_, Some(unknown)) if wanted(unknown) => linear.push((unknown, factor)),
                (Op::Add(a, b), _) => pending.extend([(factor, a), (factor, b)]),
                (Op::Multiply(a, b), _) if self.variation[a] == 0 || self.variation[b] == 0 => {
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
            Op::Param(index) => replace(expressions, expressions.inputs[index]),
            _ => Some(expressions.add_op(op)),
        })
    }

    /// `root` with each operation, from the leaves up, swapped for what `replace` gives.
    pub fn rebuild(&mut self, root: Expr, mut replace: impl FnMut(&mut Self, Op) -> Option<Expr>) -> Option<Expr> {
        let mut new = HashMap::new();
        for expr in self.reachable(&[root], |_| false) {
            let op = map_operands(self[expr], |operand| new[&operand]);
            new.insert(expr, replace(self, op)?);
        }
        Some(new[&root])
    }
}
