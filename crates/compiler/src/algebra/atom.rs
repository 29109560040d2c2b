//! The factors that multiplying out cannot split, and their products.

use std::cmp::Reverse;
use std::ops::Range;

use pidlc_model::{Argument, FieldKind, Function, Jet, MAX_AXES, Model, Order};

use super::Sum;

pub const FUNCTIONS: [(&str, Function); 13] = [
    ("sin", Function::Sin),
    ("cos", Function::Cos),
    ("tan", Function::Tan),
    ("tanh", Function::Tanh),
    ("exp", Function::Exp),
    ("log", Function::Log),
    ("sqrt", Function::Sqrt),
    ("abs", Function::Abs),
    ("re", Function::Re),
    ("im", Function::Im),
    ("conj", Function::Conj),
    ("sign", Function::Sign),
    ("step", Function::Step),
];

pub fn function_named(name: &str) -> Option<Function> {
    FUNCTIONS.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

pub fn function_name(function: Function) -> &'static str {
    FUNCTIONS.iter().find(|entry| entry.1 == function).map_or("", |entry| entry.0)
}

/// The indices of the axes of space.
pub fn space(model: &Model) -> Range<usize> {
    0..model.time_axis().unwrap_or(model.axes.len())
}

/// A jet, with what the algebra must know of its field or input. Sorts as `u, v, u_x, u_y, v_x, u_xx`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FieldJet {
    pub total_order: u8,
    pub field: usize,
    order: Reverse<Order>,
    varies: [bool; MAX_AXES],
    pub complex: bool,
    /// Never true of a derivative.
    pub positive: bool,
}

impl FieldJet {
    pub fn new(model: &Model, jet: Jet) -> Self {
        let field = &model.fields[jet.field];
        let total_order = jet.order.iter().sum();
        Self {
            total_order,
            field: jet.field,
            order: Reverse(jet.order),
            varies: std::array::from_fn(|axis| field.axes.contains(&axis)),
            complex: field.kind == FieldKind::Complex,
            positive: field.kind == FieldKind::Positive && total_order == 0,
        }
    }

    pub fn of_field(model: &Model, field: usize) -> Self {
        Self::new(model, Jet { field, order: Order::default() })
    }

    /// The jet of an input, whose index stands in `field`.
    pub fn of_input(model: &Model, input: usize, order: Order) -> Self {
        Self {
            total_order: order.iter().sum(),
            field: input,
            order: Reverse(order),
            varies: std::array::from_fn(|axis| model.inputs[input].axes.contains(&axis)),
            complex: false,
            positive: false,
        }
    }

    pub fn jet(self) -> Jet {
        Jet { field: self.field, order: self.order.0 }
    }

    /// The next derivative, unless the field does not vary along `axis`.
    pub fn along(mut self, axis: usize) -> Option<Self> {
        self.order.0[axis] += 1;
        self.total_order += 1;
        self.positive = false;
        self.varies[axis].then_some(self)
    }

    /// The field's jet of which this is the next derivative.
    pub fn before(self, model: &Model, axis: usize) -> Option<Self> {
        let mut jet = self.jet();
        jet.order[axis] = jet.order[axis].checked_sub(1)?;
        Some(Self::new(model, jet))
    }

    /// If this is one of several terms of a field's Laplacian: what that is taken of, and all of its terms.
    pub fn laplacian(self, model: &Model) -> Option<(Self, Vec<Self>)> {
        let mut jet = self.jet();
        jet.order[space(model)].fill(0);
        let base = Self::new(model, jet);
        let seconds: Vec<Self> = space(model).filter_map(|axis| base.along(axis)?.along(axis)).collect();
        (seconds.len() > 1 && seconds.contains(&self)).then_some((base, seconds))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Atom {
    Param(usize),
    /// `is_space` puts `t` first in a product.
    Coordinate {
        is_space: bool,
        axis: usize,
    },
    Input(FieldJet),
    Jet(FieldJet),
    /// One jet of a field or an input, and a lag of numbers and params.
    Delayed(Sum, Sum),
    /// An unknown function, or a derivative of it by its argument, which is one variable.
    Curve {
        function: usize,
        order: u8,
        argument: Sum,
    },
    /// `length` holds the bits of a float.
    Random {
        seed: u64,
        length: u64,
    },
    Call(Function, Sum),
    /// A power that is not a whole number.
    Power(Sum, Sum),
    /// A sum of several terms in brackets. Inside a function it is never multiplied out, since
    /// `exp(-(x - 1e6)^2)` would lose its digits.
    Group(Sum),
}

impl Atom {
    pub fn coordinate(model: &Model, axis: usize) -> Self {
        Self::Coordinate { is_space: model.time_axis() != Some(axis), axis }
    }

    pub fn argument(model: &Model, argument: Argument) -> Self {
        match argument {
            Argument::Coordinate(axis) => Self::coordinate(model, axis),
            Argument::Field(field) => Self::Jet(FieldJet::of_field(model, field)),
            Argument::Input(input) => Self::Input(FieldJet::of_input(model, input, Order::default())),
        }
    }

    /// One of the model's functions at its declared argument.
    pub fn curve(model: &Model, function: usize) -> Self {
        Self::Curve { function, order: 0, argument: Self::argument(model, model.functions[function].argument).into() }
    }

    /// Another derivative of the same unknown function. `None` for any other atom.
    pub fn with_order(&self, change: impl Fn(u8) -> Option<u8>) -> Option<Self> {
        let Self::Curve { function, order, argument } = self else { return None };
        Some(Self::Curve { function: *function, order: change(*order)?, argument: argument.clone() })
    }

    pub fn operands(&self) -> impl Iterator<Item = &Sum> {
        let operands = match self {
            Self::Call(_, operand) | Self::Group(operand) | Self::Curve { argument: operand, .. } => {
                [Some(operand), None]
            }
            Self::Power(first, second) | Self::Delayed(first, second) => [Some(first), Some(second)],
            _ => [None, None],
        };
        operands.into_iter().flatten()
    }

    pub fn is_leaf(&self) -> bool {
        self.operands().next().is_none()
    }

    /// Whether its value at a point is free of every other atom's: a leaf, a delayed signal or an unknown function.
    pub fn is_variable(&self) -> bool {
        self.is_leaf() || matches!(self, Self::Delayed(..) | Self::Curve { .. })
    }

    /// The next derivative of a jet, delayed or not. `None` if that is zero, or if this is no jet.
    pub fn along(&self, axis: usize) -> Option<Self> {
        match self {
            Self::Jet(jet) => jet.along(axis).map(Self::Jet),
            Self::Input(jet) => jet.along(axis).map(Self::Input),
            Self::Delayed(signal, lag) => Some(Self::Delayed(signal.as_atom()?.along(axis)?.into(), lag.clone())),
            _ => None,
        }
    }

    /// Whether `test` holds for any of the leaves inside.
    pub fn any_leaf(&self, test: &impl Fn(&Atom) -> bool) -> bool {
        if self.is_leaf() { test(self) } else { self.operands().any(|operand| operand.any_leaf(test)) }
    }

    /// Whether it is the same at every place and time: made of numbers and params alone.
    pub fn is_uniform(&self) -> bool {
        !self.any_leaf(&|leaf| !matches!(leaf, Self::Param(_)))
    }

    pub fn varies_along(&self, along: usize) -> bool {
        self.any_leaf(&|leaf| match leaf {
            Self::Coordinate { axis, .. } => *axis == along,
            Self::Jet(jet) | Self::Input(jet) => jet.varies[along],
            _ => matches!(leaf, Self::Random { .. }),
        })
    }

    pub fn is_real(&self) -> bool {
        match self {
            Self::Jet(jet) => !jet.complex,
            Self::Delayed(signal, _) => signal.is_real(),
            Self::Call(Function::Abs | Function::Re | Function::Im | Function::Sign | Function::Step, _) => true,
            Self::Call(Function::Log | Function::Sqrt, _) | Self::Power(..) => false,
            _ => self.operands().all(Sum::is_real),
        }
    }

    /// `u/u` is not 1, since a field can be zero over a whole region. `r/r` is.
    fn cancels(&self) -> bool {
        matches!(self, Self::Call(Function::Exp, _))
            || matches!(self, Self::Jet(jet) if jet.positive)
            || !self.can_vanish()
    }

    fn can_vanish(&self) -> bool {
        match self {
            Self::Jet(_) | Self::Input(_) | Self::Call(Function::Step, _) => true,
            _ => self.operands().flat_map(Sum::atoms).any(Self::can_vanish),
        }
    }
}

/// A product of whole powers. An atom may stand in it twice, once above the line and once below.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Monomial {
    degree: u64,
    factors: Vec<(Atom, Reverse<i32>)>,
}

impl Monomial {
    pub fn new(factors: impl IntoIterator<Item = (Atom, i32)>) -> Self {
        let mut sorted: Vec<_> = factors.into_iter().map(|(atom, power)| (atom, Reverse(power))).collect();
        sorted.retain(|(_, power)| power.0 != 0);
        sorted.sort();
        sorted.dedup_by(|(atom, power), (kept_atom, kept)| {
            let merges = atom == kept_atom && ((power.0 > 0) == (kept.0 > 0) || atom.cancels());
            if merges {
                kept.0 = kept.0.saturating_add(power.0);
            }
            merges
        });
        sorted.retain(|(_, power)| power.0 != 0);
        Self { degree: sorted.iter().map(|(_, power)| u64::from(power.0.unsigned_abs())).sum(), factors: sorted }
    }

    pub fn factors(&self) -> impl Iterator<Item = (&Atom, i32)> + Clone {
        self.factors.iter().map(|(atom, power)| (atom, power.0))
    }

    pub fn is_one(&self) -> bool {
        self.factors.is_empty()
    }

    pub fn as_atom(&self) -> Option<&Atom> {
        self.factors().next().filter(|(_, power)| *power == 1 && self.degree == 1).map(|(atom, _)| atom)
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::new(self.factors().chain(other.factors()).map(|(atom, power)| (atom.clone(), power)))
    }

    pub fn raised(&self, exponent: i32) -> Self {
        Self::new(self.factors().map(|(atom, power)| (atom.clone(), power.saturating_mul(exponent))))
    }

    /// The quotient, unless it would divide by something that this does not: no smooth curve times `u` is 1.
    pub fn divided_by(&self, divisor: &Self) -> Option<Self> {
        let mut factors: Vec<(Atom, i32)> = self.factors().map(|(atom, power)| (atom.clone(), power)).collect();
        for (atom, power) in divisor.factors() {
            match factors.iter_mut().find(|(own, _)| own == atom) {
                Some((_, own)) if power <= (*own).max(0) => *own -= power,
                None if power < 0 => factors.push((atom.clone(), -power)),
                _ => return None,
            }
        }
        Some(Self::new(factors))
    }

    /// The factors that pass `test`, and the others.
    pub fn split(&self, test: impl Fn(&Atom, i32) -> bool) -> (Self, Self) {
        let (passed, others): (Vec<_>, Vec<_>) =
            self.factors().map(|(atom, power)| (atom.clone(), power)).partition(|(atom, power)| test(atom, *power));
        (Self::new(passed), Self::new(others))
    }
}
