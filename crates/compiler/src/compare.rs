//! `pidlc test`: does a law meet the spec's `expect` lines?

use std::fmt;

use pidlc_model::{Complex64, Expectation, Law, Model};

use crate::algebra::{Atom, Monomial, Sum};
use crate::check::read_term;
use crate::write::{coefficient_text, param_values, right_side, term_text};

/// A constant that was printed and read back is this close to itself.
const ROUNDING: f64 = 1e-12;

/// One way in which an equation differs from its `expect` line. `Display` says it in a sentence.
#[derive(Clone, Debug, PartialEq)]
pub struct Mismatch {
    pub lhs: String,
    pub term: String,
    /// `None` for a term that should not be there.
    pub expected: Option<Complex64>,
    /// `None` for a term that is missing.
    pub found: Option<Complex64>,
    /// Relative: 0.05 for `within 5%`.
    pub tolerance: f64,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: `{}` ", self.lhs, self.term)?;
        let percent = |share: f64| coefficient_text((100.0 * share).into());
        match (self.expected, self.found) {
            (Some(expected), Some(found)) => write!(
                formatter,
                "has the coefficient {}, which is {}% from {}; {}% is allowed",
                coefficient_text(found),
                percent((found - expected).norm() / expected.norm()),
                coefficient_text(expected),
                percent(self.tolerance),
            ),
            (Some(expected), None) => {
                write!(formatter, "is missing; its coefficient should be {}", coefficient_text(expected))
            }
            (None, found) => write!(
                formatter,
                "is not expected, but has the coefficient {}",
                coefficient_text(found.unwrap_or_default())
            ),
        }
    }
}

/// Every difference between `law` and the model's expectations. None means that the test passes.
pub fn compare(model: &Model, law: &Law) -> Vec<Mismatch> {
    model.expectations.iter().flat_map(|expectation| compare_equation(model, law, expectation)).collect()
}

fn compare_equation(model: &Model, law: &Law, expectation: &Expectation) -> Vec<Mismatch> {
    let equation = &model.equations[expectation.equation];
    let (tolerance, params) = (expectation.tolerance, param_values(law));
    let mismatch =
        |term, expected, found| Mismatch { lhs: equation.lhs.text.clone(), term, expected, found, tolerance };
    let terms = law.equations.get(expectation.equation).map(|law| right_side(model, equation, law)).unwrap_or_default();
    let mut unmatched: Vec<(String, Sum, Complex64)> = (terms.into_iter())
        .map(|(monomial, estimate)| (Sum::from(monomial), estimate.value))
        .map(|(term, value)| (term_text(model, &term), term, value))
        .collect();

    let mut mismatches = Vec::new();
    for (text, expected) in &expectation.terms {
        let position = unmatched.iter().position(|(other, ..)| other == text).or_else(|| {
            // `exp(-0.5*u)` stands for `exp(-a*u)`, if `a` comes within the tolerance.
            let wanted = read_term(model, text)?.with_params(&params);
            let allowed = |term: &Sum| if term.holds_param() { tolerance } else { ROUNDING };
            unmatched.iter().position(|(_, term, _)| resembles(&term.with_params(&params), &wanted, allowed(term)))
        });
        let found = position.map(|position| unmatched.remove(position).2);
        if !found.is_some_and(|found| is_close(found, *expected, tolerance)) {
            mismatches.push(mismatch(text.clone(), Some(*expected), found));
        }
    }
    mismatches.extend(unmatched.into_iter().map(|(text, _, found)| mismatch(text, None, Some(found))));
    mismatches
}

fn is_close(found: Complex64, expected: Complex64, tolerance: f64) -> bool {
    (found - expected).norm() <= (tolerance + ROUNDING) * expected.norm()
}

/// Whether two expressions differ only in their numbers, and those by no more than `tolerance`.
fn resembles(found: &Sum, expected: &Sum, tolerance: f64) -> bool {
    found.terms().len() == expected.terms().len()
        && (found.terms().zip(expected.terms()))
            .all(|((a, x), (b, y))| is_close(x, y, tolerance) && factors_resemble(a, b, tolerance))
}

fn factors_resemble(found: &Monomial, expected: &Monomial, tolerance: f64) -> bool {
    // A fitted exponent is never quite whole, so `u^2` is compared as the power that `u^n` is.
    let as_power = |(atom, power): (&Atom, i32)| match atom {
        Atom::Power(base, exponent) => (base.clone(), exponent.scaled(f64::from(power))),
        _ => (atom.clone().into(), Sum::number(f64::from(power))),
    };
    let factor_resembles = |a: (&Atom, i32), b: (&Atom, i32)| match (a.0, b.0) {
        (Atom::Power(..), _) | (_, Atom::Power(..)) => {
            let ((a, x), (b, y)) = (as_power(a), as_power(b));
            resembles(&x, &y, tolerance) && resembles(&a, &b, tolerance)
        }
        _ if a.1 != b.1 => false,
        (Atom::Call(f, a), Atom::Call(g, b)) => f == g && resembles(a, b, tolerance),
        (Atom::Delayed(f, a), Atom::Delayed(g, b)) => f == g && resembles(a, b, tolerance),
        (Atom::Curve { function: f, order: m, argument: a }, Atom::Curve { function: g, order: n, argument: b }) => {
            (f, m) == (g, n) && resembles(a, b, tolerance)
        }
        (Atom::Group(a), Atom::Group(b)) => resembles(a, b, tolerance),
        (a, b) => a == b,
    };
    let mut unmatched: Vec<_> = found.factors().collect();
    let mut take =
        |wanted| unmatched.iter().position(|factor| factor_resembles(*factor, wanted)).map(|at| unmatched.remove(at));
    expected.factors().all(|wanted| take(wanted).is_some()) && unmatched.is_empty()
}
