//! The parts of a sum that each factoring rule can write another way.
//!
//! A part starts from the first term that is not a constant, so that few different rests are left.

use std::collections::BTreeMap;

use pidlc_model::Complex64;

use super::factoring::{Place, Shape, Shorthand};
use crate::algebra::{Atom, Monomial, Sum, function_name, is_same_number};

pub fn is_same_size(a: Complex64, b: Complex64) -> bool {
    is_same_number(a, b) || is_same_number(a, -b)
}

/// Some of a sum's terms, and a way to write them.
pub type Part = (Sum, Shape);

pub fn terms_of(sum: &Sum, keep: impl Fn(&Monomial, Complex64) -> bool) -> Sum {
    sum.terms().filter(|(monomial, value)| keep(monomial, *value)).map(|(own, value)| (own.clone(), value)).collect()
}

fn leading_term(sum: &Sum) -> Option<(&Monomial, Complex64)> {
    sum.terms().find(|(monomial, _)| !monomial.is_one())
}

fn product(place: Place, factor: Sum, other: Shape) -> Shape {
    if factor == Sum::number(1.0) { other } else { Shape::Operation("*", vec![Shape::Plain(place, factor), other]) }
}

/// Sets one term aside as it is.
pub fn first_term(_: &[Shorthand], place: Place, sum: &Sum) -> Vec<Part> {
    let term = leading_term(sum).map(|(monomial, value)| Sum::term(monomial.clone(), value));
    Vec::from_iter(term.map(|term| (term.clone(), Shape::Plain(place, term))))
}

/// Opens one function or bracket of a term, since a shorthand may stand inside.
pub fn look_inside(_: &[Shorthand], place: Place, sum: &Sum) -> Vec<Part> {
    let Some((monomial, value)) = sum.as_term() else { return Vec::new() };
    let Some((atom, power)) = monomial.factors().filter(|(atom, _)| !atom.is_variable()).last() else {
        return Vec::new();
    };
    let mut operands: Vec<Shape> = atom.operands().map(|own| Shape::Plain(Place::Operand, own.clone())).collect();
    let base = match atom {
        Atom::Group(_) => operands.remove(0),
        _ if power != 1 => Shape::Plain(Place::Operand, atom.clone().into()),
        Atom::Call(function, _) => Shape::Operation(function_name(*function), operands),
        _ => Shape::Operation("^", operands),
    };
    let exponent = Shape::Plain(Place::Operand, Sum::number(f64::from(power)));
    let factor = if power == 1 { base } else { Shape::Operation("^", vec![base, exponent]) };
    let (_, others) = monomial.split(|other, own| (other, own) == (atom, power));
    vec![(sum.clone(), product(place, Sum::term(others, value), factor))]
}

/// Finds a multiple of a shorthand among the terms. A `let` may start at any of them.
pub fn shorthand(shorthands: &[Shorthand], place: Place, sum: &Sum) -> Vec<Part> {
    let mut parts = Vec::new();
    for Shorthand { shape, value, along } in shorthands {
        let Some((lowest, size)) = value.terms().next() else { continue };
        let starts = sum
            .terms()
            .filter(|term| matches!(shape, Shape::Name(_)) || term.0.is_one() || Some(*term) == leading_term(sum));
        for (monomial, coefficient) in starts {
            let Some(cofactor) = monomial.divided_by(lowest) else { continue };
            let (factor, is_outside) =
                (coefficient.fdiv(size), |atom: &Atom| along.is_none_or(|axis| !atom.varies_along(axis)));
            let wanted: BTreeMap<_, _> =
                value.terms().map(|(own, size)| (own.times(&cofactor), factor * size)).collect();
            let part = terms_of(sum, |own, size| wanted.get(own).is_some_and(|wanted| is_same_number(size, *wanted)));
            if part.terms().len() == value.terms().len() && cofactor.factors().all(|(atom, _)| is_outside(atom)) {
                parts.push((part, product(place, Sum::term(cofactor, factor), shape.clone())));
            }
        }
    }
    parts
}

/// `D*v - D*u` is `D*(v - u)`.
pub fn common_coefficient(_: &[Shorthand], place: Place, sum: &Sum) -> Vec<Part> {
    let Some((_, size)) = leading_term(sum).filter(|_| place != Place::Operand) else { return Vec::new() };
    let part = terms_of(sum, |_, value| is_same_size(value, size));
    let factor = part.terms().map(|(_, value)| value).find(|value| value.re > 0.0).unwrap_or(size);
    let is_worthwhile = part.terms().len() > 1 && !is_same_size(size, Complex64::ONE);
    let shape = product(place, Sum::number(factor), Shape::Plain(Place::Bracket, part.over(factor)));
    Vec::from_iter(is_worthwhile.then_some((part, shape)))
}

/// `a*u - b*u^2` is `a*u*(1 - u/K)`. A derivative, a curve or a divisor makes a term another kind, which stays out.
pub fn common_factor(_: &[Shorthand], place: Place, sum: &Sum) -> Vec<Part> {
    let Some((lowest, size)) = leading_term(sum) else { return Vec::new() };
    let is_plain = |(atom, power): (&Atom, i32)| match atom {
        Atom::Jet(jet) => power > 0 && jet.total_order == 0,
        _ => power > 0 && !matches!(atom, Atom::Curve { .. } | Atom::Group(_)),
    };
    let quotient = |monomial: &Monomial, value: Complex64| {
        let ratio = value.fdiv(size);
        let rest = monomial.divided_by(lowest).filter(|rest| rest.factors().all(is_plain))?;
        is_same_number(ratio, ratio.re.into()).then(|| (rest, ratio.re.into()))
    };
    let part = terms_of(sum, |monomial, value| quotient(monomial, value).is_some());
    let bracket: Sum = part.terms().filter_map(|(monomial, value)| quotient(monomial, value)).collect();
    let shape = product(place, Sum::term(lowest.clone(), size), Shape::Plain(Place::Bracket, bracket));
    if part.terms().len() > 1 { vec![(part, shape)] } else { Vec::new() }
}

/// `1 + b*u + c*u^2` is `(1 - u/A)*(1 - u/K)`, if it has two real roots.
pub fn real_roots(_: &[Shorthand], place: Place, sum: &Sum) -> Vec<Part> {
    let [(constant, a), (variable, b), (square, c)] = sum.terms().collect::<Vec<_>>()[..] else { return Vec::new() };
    let discriminant = b * b - 4.0 * c;
    let is_quadratic = constant.is_one() && is_same_number(a, Complex64::ONE) && *square == variable.raised(2);
    if !is_quadratic || b.im != 0.0 || c.im != 0.0 || !(discriminant.re > 0.0 && discriminant.is_finite()) {
        return Vec::new();
    }
    // The larger slope is found first, since the other would cancel.
    let steeper = b.re.midpoint(discriminant.re.sqrt().copysign(b.re));
    let factor = |slope: f64| {
        Shape::Plain(
            place,
            [(constant.clone(), Complex64::ONE), (variable.clone(), slope.into())].into_iter().collect(),
        )
    };
    vec![(sum.clone(), Shape::Operation("*", vec![factor(steeper), factor(c.re / steeper)]))]
}
