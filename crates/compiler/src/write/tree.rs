//! Turns normal forms into syntax trees.

use pidlc_model::{Complex64, Model, Order};
use pidlc_syntax::ast::{Expr, ExprKind, Number, Scaling, Sign};

use super::digits::{exact, recognised};
use crate::algebra::{Atom, Monomial, Sum, function_name};
use crate::check::{is_fixed_function, spell_axes};

pub fn number(digits: String) -> Expr {
    ExprKind::Number(Number(digits)).into()
}

pub fn name(name: &str) -> Expr {
    ExprKind::Name(name.to_owned()).into()
}

pub fn call(function: &str, arguments: Vec<Expr>) -> Expr {
    ExprKind::Call(function.to_owned().into(), arguments).into()
}

pub fn derivative(operand: Expr, variable: Expr, order: u8) -> Expr {
    match order {
        0 => operand,
        1 => call("diff", vec![operand, variable]),
        _ => call("diff", vec![operand, variable, number(order.to_string())]),
    }
}

/// A signed term as it is written: factors above the line, then factors below it.
#[derive(Clone, Debug, Default)]
pub struct Product {
    negative: bool,
    above: Vec<Expr>,
    below: Vec<Expr>,
}

impl Product {
    pub fn of(factor: Expr) -> Self {
        Self { above: vec![factor], ..Self::default() }
    }

    /// A complex number, where `write` gives the magnitude of a real or imaginary part.
    pub fn complex(value: Complex64, write: impl Fn(f64) -> Self) -> Self {
        let signed = |part: f64| Self { negative: part < 0.0, ..write(part.abs()) };
        let imaginary = |part: f64| signed(part).times(Self::of(name("i")));
        if value.im == 0.0 || value.im.is_nan() {
            signed(value.re)
        } else if value.re == 0.0 {
            imaginary(value.im)
        } else {
            let both = total(vec![write(value.re.abs()), imaginary(value.im * value.re.signum())]);
            Self { negative: value.re < 0.0, ..Self::of(both) }
        }
    }

    pub fn raised(base: Expr, power: i32) -> Self {
        let mut product = Self::default();
        product.push(base, power);
        product
    }

    /// A sum as one factor.
    pub fn bracketed(mut terms: Vec<Self>) -> Self {
        if terms.len() == 1 { terms.remove(0) } else { Self::of(total(terms)) }
    }

    /// The same, but `-(a + b)` for `(-a - b)`.
    pub fn with_sign_outside(terms: Vec<Self>) -> Self {
        match terms.iter().all(|term| term.negative) {
            true => Self::bracketed(terms.into_iter().map(Self::negated).collect()).negated(),
            false => Self::bracketed(terms),
        }
    }

    pub fn negated(self) -> Self {
        Self { negative: !self.negative, ..self }
    }

    pub fn inverted(self) -> Self {
        Self { above: self.below, below: self.above, ..self }
    }

    pub fn push(&mut self, base: Expr, power: i32) {
        let side = if power > 0 { &mut self.above } else { &mut self.below };
        match power.unsigned_abs() {
            0 => {}
            1 => side.push(base),
            power => side.push(ExprKind::Power(base.into(), number(power.to_string()).into()).into()),
        }
    }

    pub fn times(mut self, other: Self) -> Self {
        self.negative ^= other.negative;
        self.above.extend(other.above);
        self.below.extend(other.below);
        self
    }

    pub fn into_expression(self) -> Expr {
        let mut above = self.above.into_iter();
        let mut first = above.next().unwrap_or_else(|| number("1".into()));
        if self.negative {
            first = ExprKind::Negate(first.into()).into();
        }
        let divisors = self.below.into_iter().map(|factor| (Scaling::Divide, factor));
        let rest: Vec<_> = above.map(|factor| (Scaling::Times, factor)).chain(divisors).collect();
        if rest.is_empty() { first } else { ExprKind::Product(first.into(), rest).into() }
    }
}

/// The sum of the terms in their order, or `0`.
pub fn total(terms: Vec<Product>) -> Expr {
    let mut terms = terms.into_iter();
    let first = terms.next().map_or_else(|| number("0".into()), Product::into_expression);
    let signed = |term: Product| {
        (if term.negative { Sign::Minus } else { Sign::Plus }, Product { negative: false, ..term }.into_expression())
    };
    let rest: Vec<_> = terms.map(signed).collect();
    if rest.is_empty() { first } else { ExprKind::Sum(first.into(), rest).into() }
}

/// The one spelling of an expression.
pub fn term_text(model: &Model, sum: &Sum) -> String {
    expression(model, sum).to_string()
}

pub fn expression(model: &Model, sum: &Sum) -> Expr {
    total(positive_first(sum.terms().map(|(monomial, value)| term(model, monomial, value)).collect()))
}

/// `x - 5` reads better than `-5 + x`.
pub fn positive_first(mut terms: Vec<Product>) -> Vec<Product> {
    if let Some(positive) = terms.iter().position(|term| !term.negative) {
        terms[..=positive].rotate_right(1);
    }
    terms
}

/// An expression as a factor of something else.
pub fn factor(model: &Model, sum: &Sum) -> Product {
    sum.as_term().map_or_else(|| Product::of(expression(model, sum)), |(monomial, value)| term(model, monomial, value))
}

fn term(model: &Model, monomial: &Monomial, coefficient: Complex64) -> Product {
    let mut factors: Vec<(&Atom, i32)> = monomial.factors().collect();
    // A function of a coordinate is a coefficient, and stands in front.
    factors.sort_by_key(|(atom, _)| match atom {
        Atom::Param(_) => 0,
        Atom::Curve { argument, .. } if matches!(argument.as_atom(), Some(Atom::Coordinate { .. })) => 0,
        Atom::Jet(jet) if jet.total_order > 0 => 2,
        _ => 1,
    });
    let mut product = recognised(coefficient);
    factors.into_iter().for_each(|(base, power)| product.push(atom(model, base), power));
    product
}

fn atom(model: &Model, atom: &Atom) -> Expr {
    match atom {
        Atom::Param(index) => name(&model.params[*index].name),
        Atom::Coordinate { axis, .. } => name(&model.axes[*axis].name),
        Atom::Jet(jet) => name(&jet_name(model, &model.fields[jet.field].name, jet.jet().order)),
        Atom::Input(jet) => name(&jet_name(model, &model.inputs[jet.field].name, jet.jet().order)),
        Atom::Delayed(signal, lag) => {
            let written = term_text(model, signal);
            let argument = |&axis: &usize| {
                let coordinate = Sum::from(Atom::coordinate(model, axis));
                let is_time = model.time_axis() == Some(axis);
                expression(model, &if is_time { Sum::total([&coordinate, &lag.scaled(-1.0)]) } else { coordinate })
            };
            call(&written, read_jet(model, &written).iter().flat_map(|jet| jet.axes).map(argument).collect())
        }
        Atom::Curve { function, order, argument } => {
            let argument = expression(model, argument);
            derivative(call(&model.functions[*function].name, vec![argument.clone()]), argument, *order)
        }
        Atom::Random { seed, length } => {
            let length = (*length != 0).then(|| exact(f64::from_bits(*length)));
            call("random", std::iter::once(seed.to_string()).chain(length).map(number).collect())
        }
        Atom::Call(function, argument) => call(function_name(*function), vec![expression(model, argument)]),
        Atom::Power(base, exponent) => {
            ExprKind::Power(expression(model, base).into(), expression(model, exponent).into()).into()
        }
        Atom::Group(inner) => expression(model, inner),
    }
}

fn jet_name(model: &Model, stem: &str, order: Order) -> String {
    let suffix: String = model.axes.iter().zip(order).map(|(axis, count)| axis.name.repeat(count.into())).collect();
    if suffix.is_empty() { stem.to_owned() } else { format!("{stem}_{suffix}") }
}

/// A field or an input that varies, or a derivative of one.
pub struct NamedJet<'a> {
    pub stem: &'a str,
    /// Its coordinates, in the order of its declaration.
    pub axes: &'a [usize],
    /// The axes along which it is differentiated.
    pub along: Vec<usize>,
}

/// Reads a name that [`jet_name`] wrote.
pub fn read_jet<'a>(model: &'a Model, name: &str) -> Option<NamedJet<'a>> {
    let find = |wanted: &str, along| {
        let fields = model.fields.iter().map(|field| (&field.name, &field.axes));
        let mut all = fields.chain(model.inputs.iter().map(|input| (&input.name, &input.axes)));
        all.find(|(name, axes)| *name == wanted && !axes.is_empty()).map(|(stem, axes)| NamedJet { stem, axes, along })
    };
    find(name, Vec::new()).or_else(|| {
        let (stem, suffix) = name.rsplit_once('_')?;
        find(stem, spell_axes(&model.axes, suffix)?)
    })
}

/// A call of an unknown function, or a derivative of one by its argument.
pub struct NamedCurve<'a> {
    pub function: usize,
    pub order: u8,
    pub argument: &'a Expr,
}

/// Reads what was written for an [`Atom::Curve`].
pub fn read_curve<'a>(model: &Model, expression: &'a Expr) -> Option<NamedCurve<'a>> {
    let ExprKind::Call(name, arguments) = &expression.value else { return None };
    match (name.value.as_str(), &arguments[..]) {
        ("diff", [operand, variable, order @ ..]) => {
            let order = order.first().map_or(Some(1), |order| order.to_string().parse().ok())?;
            let curve = read_curve(model, operand).filter(|curve| curve.argument == variable)?;
            Some(NamedCurve { order: curve.order + order, ..curve })
        }
        (name, [argument]) => {
            Some(NamedCurve { function: model.functions.iter().position(|own| own.name == name)?, order: 0, argument })
        }
        _ => None,
    }
}

/// What a call of `name` delays, unless it calls a function.
pub fn read_delayed<'a>(model: &'a Model, name: &str) -> Option<NamedJet<'a>> {
    read_jet(model, name).filter(|_| !is_fixed_function(name))
}
