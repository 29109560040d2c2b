//! Writes a side of a law term by term, or in the tidiest shape that the e-graph finds.

use pidlc_model::{Complex64, Estimate, Model};
use pidlc_syntax::ast::{Expr, ExprKind};

use super::digits::{estimated, precise, recognised};
use super::pool::Pooled;
use super::shorthands::{fluxes, laplacians};
use super::tree::{Product, call, factor, name, positive_first, total};
use crate::algebra::{Monomial, Sum, is_same_number};
use crate::egraph::{Place, Shape, Shorthand, Tidier};

/// A number that no estimate accounts for has this relative error at most, which gives it about four digits.
const COARSEST: f64 = 0.01;
/// A larger number may be whole by chance, so it is rounded like any other.
const LARGEST_WHOLE: f64 = 1000.0;

pub struct SideWriter<'a> {
    pub model: &'a Model,
    pub terms: &'a [Pooled],
    /// The values that are put in for the params inside the terms.
    pub params: &'a [f64],
}

impl SideWriter<'_> {
    /// Each term with its own coefficient.
    pub fn plain(&self) -> Expr {
        let term = |term: &Pooled| {
            let seconds = match term.seconds.terms().len() {
                1 => factor(self.model, &term.seconds),
                _ => self.factor(&Tidier(laplacians(self.model, &term.seconds)).shape(Place::Operand, &term.seconds)),
            };
            estimated(term.estimate).times(factor(self.model, &self.cofactor(term))).times(seconds)
        };
        total(self.terms.iter().map(term).collect())
    }

    /// The same value, factored and with shorthands.
    pub fn tidy(&self, lets: &[Shorthand]) -> Expr {
        let expanded: Vec<(Monomial, Complex64)> = self.terms.iter().flat_map(|term| self.expanded(term)).collect();
        let sum: Sum = expanded.iter().cloned().collect();
        if !sum.all_numbers(&Complex64::is_finite) {
            return self.plain();
        }
        let shorthands = [lets.to_vec(), laplacians(self.model, &sum), fluxes(self.model, &sum)].concat();
        match Tidier(shorthands).shape(Place::Side, &sum) {
            Shape::Plain(..) => self.plain(),
            shape => {
                let mut terms = self.terms_of(&shape);
                terms.sort_by_key(|(first, _)| expanded.iter().position(|(monomial, _)| monomial == first));
                total(terms.into_iter().map(|(_, term)| term).collect())
            }
        }
    }

    /// An expression of the spec, such as a left side, with the names of its `let`s.
    pub fn named(&self, sum: &Sum, lets: &[Shorthand]) -> Expr {
        let shorthands = [lets.to_vec(), laplacians(self.model, sum)].concat();
        self.expression(&Tidier(shorthands).shape(Place::Operand, sum))
    }

    fn cofactor(&self, term: &Pooled) -> Sum {
        Sum::from(term.cofactor.clone()).with_params(self.params)
    }

    fn expanded(&self, term: &Pooled) -> Vec<(Monomial, Complex64)> {
        let cofactor = self.cofactor(term).scaled(term.estimate.value);
        let pairs = cofactor.terms().flat_map(|own| term.seconds.terms().map(move |(second, _)| (own, second)));
        pairs.map(|((monomial, value), second)| (monomial.times(second), value)).collect()
    }

    fn expression(&self, shape: &Shape) -> Expr {
        self.factor(shape).into_expression()
    }

    fn factor(&self, shape: &Shape) -> Product {
        let mut terms = self.terms_of(shape);
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        Product::bracketed(positive_first(terms.into_iter().map(|(_, term)| term).collect()))
    }

    /// Each with the first monomial that it stands for, where it is one of several.
    fn terms_of(&self, shape: &Shape) -> Vec<(Monomial, Product)> {
        let only = match shape {
            Shape::Plain(_, sum) if sum.is_zero() => precise(Complex64::ZERO),
            Shape::Plain(place, sum) => {
                let written = |monomial: &Monomial| factor(self.model, &monomial.clone().into());
                return sum
                    .terms()
                    .map(|(own, value)| (own.clone(), self.number(*place, value).times(written(own))))
                    .collect();
            }
            Shape::Sum(terms) => {
                let keyed = |(first, term): &(Monomial, Shape)| match &mut self.terms_of(term)[..] {
                    [(_, only)] => vec![(first.clone(), std::mem::take(only))],
                    several => several.to_vec(),
                };
                return terms.iter().flat_map(keyed).collect();
            }
            Shape::Name(own) => Product::of(name(own)),
            Shape::Operation("*", _) => {
                let mut factors = factors_of(shape);
                factors.sort_by_key(|factor| matches!(factor, Shape::Operation("diff" | "lap", _)));
                factors.into_iter().fold(Product::default(), |product, factor| product.times(self.factor(factor)))
            }
            Shape::Operation("^", operands) => self.power(&operands[0], &operands[1]),
            Shape::Operation(function, operands) => {
                Product::of(call(function, operands.iter().map(|operand| self.expression(operand)).collect()))
            }
        };
        vec![(Monomial::default(), only)]
    }

    fn power(&self, base: &Shape, exponent: &Shape) -> Product {
        let number = if let Shape::Plain(_, sum) = exponent { sum.as_number() } else { None };
        match number.filter(|number| number.im == 0.0 && number.re.fract() == 0.0) {
            Some(whole) => Product::raised(self.expression(base), whole.re as i32),
            None => Product::of(ExprKind::Power(self.expression(base).into(), self.expression(exponent).into()).into()),
        }
    }

    fn number(&self, place: Place, value: Complex64) -> Product {
        let estimates = || self.terms.iter().map(|term| term.estimate);
        let whole = |value: Complex64| {
            Some(value.re.round().into()).filter(|whole| is_same_number(*whole, value) && value.norm() <= LARGEST_WHOLE)
        };
        let own = estimates()
            .filter(|own| is_same_number(own.value, value))
            .min_by(|a, b| a.std_error.total_cmp(&b.std_error));
        let derived =
            |shown: Complex64| estimated(Estimate { value: shown, std_error: shown.norm() * self.share(value) });
        match (place, own, whole(value), whole(value.inv())) {
            (Place::Operand, ..) => recognised(value),
            (Place::Side, Some(own), ..) => estimated(own),
            (_, _, Some(whole), _) => precise(whole),
            (_, _, _, Some(divisor)) => precise(divisor).inverted(),
            // The `K` of `1 - u/K` is where the bracket vanishes.
            (Place::Bracket, ..) if value.im == 0.0 && value.re < 0.0 => derived(value.inv()).inverted(),
            _ => derived(value),
        }
    }

    /// The relative error of a number that was derived from the estimates: a ratio's, or else the finest of theirs.
    fn share(&self, value: Complex64) -> f64 {
        let shares = || {
            self.terms
                .iter()
                .map(|Pooled { estimate, .. }| (estimate.value, estimate.std_error / estimate.value.norm()))
        };
        let ratios = shares().flat_map(|(a, first)| shares().map(move |(b, second)| (a.fdiv(b), first.hypot(second))));
        let matching = ratios.filter(|(ratio, _)| is_same_number(*ratio, value)).map(|(_, share)| share);
        let finest = || shares().map(|(_, share)| share).filter(|share| *share > 0.0).fold(COARSEST, f64::min);
        matching.min_by(f64::total_cmp).unwrap_or_else(finest)
    }
}

fn factors_of(shape: &Shape) -> Vec<&Shape> {
    if let Shape::Operation("*", factors) = shape { factors.iter().flat_map(factors_of).collect() } else { vec![shape] }
}
