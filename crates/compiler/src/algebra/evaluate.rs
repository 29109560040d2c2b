//! The value of an expression at a point.

use pidlc_model::{Complex64, Function};

use super::{Atom, Monomial, Sum};

// Real arguments take the real functions, which are exact where the complex ones are only close.

pub fn apply(function: Function, argument: Complex64) -> Complex64 {
    match function {
        Function::Tan if argument.im == 0.0 => argument.re.tan().into(),
        _ => function.apply(argument),
    }
}

pub fn whole_power(base: Complex64, exponent: i32) -> Complex64 {
    if base.im == 0.0 { base.re.powf(exponent.into()).into() } else { base.powi(exponent.max(-i32::MAX)) }
}

pub fn power(base: Complex64, exponent: Complex64) -> Complex64 {
    let is_whole = exponent.im == 0.0 && exponent.re.fract() == 0.0;
    if base.im == 0.0 && exponent.im == 0.0 && (base.re >= 0.0 || is_whole) {
        base.re.powf(exponent.re).into()
    } else if is_whole && exponent.re.abs() < f64::from(i32::MAX) {
        whole_power(base, exponent.re as i32)
    } else {
        base.powc(exponent)
    }
}

pub struct Evaluator<F> {
    pub leaf: F,
    /// Makes NaN of whatever leaves the real line, such as the root of a negative number.
    pub real_only: bool,
    /// A relative error put on the terms of every sum, to learn how much rounding matters at this point.
    pub jitter: f64,
}

impl<F: Fn(&Atom) -> Complex64> Evaluator<F> {
    pub fn monomial(&self, monomial: &Monomial) -> Complex64 {
        monomial.factors().map(|(atom, power)| whole_power(self.atom(atom), power)).product()
    }

    fn sum(&self, sum: &Sum) -> Complex64 {
        let terms = sum.terms().map(|(monomial, coefficient)| coefficient * self.monomial(monomial));
        terms.map(|term| term + self.jitter * term.norm()).sum()
    }

    fn atom(&self, atom: &Atom) -> Complex64 {
        let value = match atom {
            Atom::Call(function, argument) => apply(*function, self.sum(argument)),
            Atom::Power(base, exponent) => power(self.sum(base), self.sum(exponent)),
            Atom::Group(inner) => self.sum(inner),
            leaf => (self.leaf)(leaf),
        };
        if self.real_only && value.im != 0.0 { f64::NAN.into() } else { value }
    }
}
