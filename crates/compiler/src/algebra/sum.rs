//! Arithmetic on expressions in normal form.

use std::collections::BTreeMap;
use std::sync::Arc;

use pidlc_model::{Complex64, Function};

use super::evaluate::{apply, power, whole_power};
use super::{Atom, FieldJet, Monomial};
use crate::limits::{Budget, Limit, MAX_TERMS};

/// A total this small beside its parts is rounding error: `0.1*u + 0.2*u - 0.3*u` is zero.
const CANCELLED: f64 = 4.0 * f64::EPSILON;

/// Products of terms in one multiplication, before equal ones are merged.
const MAX_PAIRS: usize = 50 * MAX_TERMS;

/// Whether two numbers differ by no more than a few divisions and products would leave.
pub fn is_same_number(a: Complex64, b: Complex64) -> bool {
    (a - b).norm() <= 1e-12 * a.norm().min(b.norm())
}

/// Distinct monomials in order, each with the bits of a coefficient that is not zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sum(Arc<[(Monomial, [u64; 2])]>);

impl FromIterator<(Monomial, Complex64)> for Sum {
    fn from_iter<I: IntoIterator<Item = (Monomial, Complex64)>>(terms: I) -> Self {
        let mut totals: BTreeMap<Monomial, (Complex64, f64)> = BTreeMap::new();
        for (monomial, coefficient) in terms {
            let (total, largest) = totals.entry(monomial).or_default();
            *total += coefficient;
            *largest = largest.max(coefficient.norm());
        }
        totals.retain(|_, (total, largest)| !total.is_finite() || total.norm() > CANCELLED * *largest);
        // Each total began as +0, so none has a part that is -0.
        let bits = |total: Complex64| [total.re.to_bits(), total.im.to_bits()];
        Self(totals.into_iter().map(|(monomial, (total, _))| (monomial, bits(total))).collect())
    }
}

impl From<Monomial> for Sum {
    fn from(monomial: Monomial) -> Self {
        Self::term(monomial, Complex64::ONE)
    }
}

impl From<Atom> for Sum {
    fn from(atom: Atom) -> Self {
        Monomial::new([(atom, 1)]).into()
    }
}

impl From<FieldJet> for Sum {
    fn from(jet: FieldJet) -> Self {
        Atom::Jet(jet).into()
    }
}

impl Sum {
    pub fn number(value: impl Into<Complex64>) -> Self {
        Self::term(Monomial::default(), value.into())
    }

    pub fn term(monomial: Monomial, coefficient: Complex64) -> Self {
        match monomial.as_atom() {
            Some(Atom::Group(inner)) => inner.scaled(coefficient),
            _ => [(monomial, coefficient)].into_iter().collect(),
        }
    }

    pub fn total<'a>(parts: impl IntoIterator<Item = &'a Sum>) -> Self {
        parts.into_iter().flat_map(Self::terms).map(|(monomial, value)| (monomial.clone(), value)).collect()
    }

    pub fn terms(&self) -> impl ExactSizeIterator<Item = (&Monomial, Complex64)> + Clone {
        self.0.iter().map(|(monomial, [re, im])| (monomial, Complex64::new(f64::from_bits(*re), f64::from_bits(*im))))
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn as_term(&self) -> Option<(&Monomial, Complex64)> {
        self.terms().next().filter(|_| self.0.len() == 1)
    }

    pub fn as_number(&self) -> Option<Complex64> {
        match self.as_term() {
            Some((monomial, value)) => monomial.is_one().then_some(value),
            None => self.is_zero().then_some(Complex64::ZERO),
        }
    }

    pub fn as_atom(&self) -> Option<&Atom> {
        self.as_term().filter(|(_, value)| *value == Complex64::ONE)?.0.as_atom()
    }

    pub fn coefficient(&self, monomial: &Monomial) -> Option<Complex64> {
        self.terms().find(|(own, _)| *own == monomial).map(|(_, value)| value)
    }

    /// The first term's coefficient.
    pub fn lead(&self) -> Complex64 {
        self.terms().next().map(|(_, value)| value).unwrap_or_default()
    }

    pub fn leads_negative(&self) -> bool {
        self.lead().re < 0.0
    }

    /// The outermost atoms of every term.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.terms().flat_map(|(monomial, _)| monomial.factors().map(|(atom, _)| atom))
    }

    pub fn any_leaf(&self, test: &impl Fn(&Atom) -> bool) -> bool {
        self.atoms().any(|atom| atom.any_leaf(test))
    }

    /// The params, coordinates, jets, inputs and random fields inside, with repeats.
    pub fn leaves(&self) -> Vec<&Atom> {
        let mut leaves = Vec::new();
        for atom in self.atoms() {
            leaves.extend(atom.is_leaf().then_some(atom));
            leaves.extend(atom.operands().flat_map(Self::leaves));
        }
        leaves
    }

    pub fn holds_field(&self) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Atom::Jet(_)))
    }

    /// What [`Atom::is_variable`] picks inside, with repeats.
    pub fn variables(&self) -> Vec<&Atom> {
        let inside = |atom| {
            let deeper = Atom::operands(atom).filter(|_| !matches!(atom, Atom::Delayed(..))).flat_map(Self::variables);
            atom.is_variable().then_some(atom).into_iter().chain(deeper)
        };
        self.atoms().flat_map(inside).collect()
    }

    /// The unknown functions inside, by index, with repeats.
    pub fn functions(&self) -> impl Iterator<Item = usize> {
        self.variables().into_iter().filter_map(|atom| match atom {
            Atom::Curve { function, .. } => Some(*function),
            _ => None,
        })
    }

    pub fn holds_input(&self) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Atom::Input(_)))
    }

    pub fn holds_param(&self) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Atom::Param(_)))
    }

    pub fn holds_random(&self) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Atom::Random { .. }))
    }

    pub fn varies_along(&self, axis: usize) -> bool {
        self.atoms().any(|atom| atom.varies_along(axis))
    }

    pub fn is_real(&self) -> bool {
        self.terms().all(|(_, value)| value.im == 0.0) && self.atoms().all(Atom::is_real)
    }

    pub fn scaled(&self, factor: impl Into<Complex64>) -> Self {
        let factor = factor.into();
        self.terms().map(|(monomial, value)| (monomial.clone(), value * factor)).collect()
    }

    /// Unlike scaling by the inverse, this makes exactly 1 of a coefficient that is the `divisor`.
    pub fn over(&self, divisor: Complex64) -> Self {
        let quotient = |value: Complex64| match divisor.im {
            _ if value == divisor => Complex64::ONE,
            0.0 => value / divisor.re,
            _ => value.fdiv(divisor),
        };
        self.terms().map(|(monomial, value)| (monomial.clone(), quotient(value))).collect()
    }

    /// A key that an expression shares with its multiples, once they are multiplied out.
    pub fn direction(&self) -> Vec<(Monomial, String)> {
        let first = self.lead();
        // Rounding hides the error of the division, and adding zero hides the sign of a zero.
        let rounded = |ratio: Complex64| format!("{:.9e}", ratio + Complex64::ZERO);
        self.terms().map(|(monomial, value)| (monomial.clone(), rounded(value.fdiv(first)))).collect()
    }

    /// The whole expression as one term, in brackets if it has several.
    fn bracketed(&self) -> (Monomial, Complex64) {
        match self.as_term() {
            Some((monomial, value)) => (monomial.clone(), value),
            None if self.is_zero() => (Monomial::default(), Complex64::ZERO),
            None => (Monomial::new([(Atom::Group(self.clone()), 1)]), Complex64::ONE),
        }
    }

    /// The product, with sums left in their brackets.
    pub fn times(&self, other: &Self) -> Self {
        Self::product([self.clone(), other.clone()])
    }

    pub fn raised(&self, exponent: i32) -> Self {
        let (monomial, value) = self.bracketed();
        Self::term(monomial.raised(exponent), whole_power(value, exponent))
    }

    pub fn power(&self, exponent: &Self) -> Self {
        match (self.as_number(), exponent.as_number()) {
            (Some(base), Some(exponent)) => Self::number(power(base, exponent)),
            (_, Some(whole)) if whole.im == 0.0 && whole.re.fract() == 0.0 => self.raised(whole.re as i32),
            _ => Atom::Power(self.clone(), exponent.clone()).into(),
        }
    }

    pub fn call(&self, function: Function) -> Self {
        match (self.as_number(), function) {
            (Some(value), _) => Self::number(apply(function, value)),
            (_, Function::Re | Function::Conj) if self.is_real() => self.clone(),
            (_, Function::Im) if self.is_real() => Self::default(),
            _ => Atom::Call(function, self.clone()).into(),
        }
    }

    /// This jet, one `lag` earlier.
    pub fn delayed(&self, lag: Self) -> Self {
        if lag.is_zero() { self.clone() } else { Atom::Delayed(self.clone(), lag).into() }
    }

    /// The distributive law: each term of one sum times each term of the other.
    pub fn distribute(&self, other: &Self, budget: &mut Budget) -> Result<Self, Limit> {
        let pairs = self.0.len() * other.0.len();
        if pairs > MAX_PAIRS {
            return Err(Limit::Size);
        }
        budget.spend(self.symbols() * other.0.len() + other.symbols() * self.0.len())?;
        let products = self.terms().flat_map(|(a, x)| other.terms().map(move |(b, y)| (a.times(b), x * y)));
        products.collect::<Self>().within_size()
    }

    /// The same value with no brackets left, except in functions and denominators.
    pub fn multiplied_out(&self, budget: &mut Budget) -> Result<Self, Limit> {
        let mut parts = Vec::new();
        for (monomial, value) in self.terms() {
            let (groups, others) = monomial.split(|atom, power| power > 0 && matches!(atom, Atom::Group(_)));
            let mut product = Self::term(others, value);
            for (group, power) in groups.factors() {
                for inner in group.operands() {
                    let inner = inner.multiplied_out(budget)?;
                    product = (0..power).try_fold(product, |product, _| product.distribute(&inner, budget))?;
                }
            }
            parts.push(product);
        }
        Self::total(&parts).within_size()
    }

    pub fn within_size(self) -> Result<Self, Limit> {
        if self.0.len() > MAX_TERMS { Err(Limit::Size) } else { Ok(self) }
    }

    /// The expression with a number in place of each param.
    pub fn with_params(&self, values: &[f64]) -> Self {
        self.substituted(&|atom| match atom {
            Atom::Param(index) => Some(Self::number(values.get(*index).copied().unwrap_or(f64::NAN))),
            _ => None,
        })
    }

    pub fn replacing(&self, old: &Atom, new: &Self) -> Self {
        self.substituted(&|atom| (atom == old).then(|| new.clone()))
    }

    /// The expression with whatever `replace` gives in place of an atom, the outermost first.
    pub fn substituted(&self, replace: &impl Fn(&Atom) -> Option<Self>) -> Self {
        let inside = |operand: &Self| operand.substituted(replace);
        let atom = |atom: &Atom| match (replace(atom), atom) {
            (Some(replacement), _) => replacement,
            (_, Atom::Call(function, argument)) => inside(argument).call(*function),
            (_, Atom::Power(base, exponent)) => inside(base).power(&inside(exponent)),
            (_, Atom::Group(inner)) => inside(inner),
            (_, Atom::Delayed(signal, lag)) => signal.delayed(inside(lag)),
            (_, Atom::Curve { function, order, argument }) => {
                Atom::Curve { function: *function, order: *order, argument: inside(argument) }.into()
            }
            (_, leaf) => leaf.clone().into(),
        };
        let term = |(monomial, value): (&Monomial, Complex64)| {
            Self::product(monomial.factors().map(|(factor, power)| atom(factor).raised(power))).scaled(value)
        };
        Self::total(&self.terms().map(term).collect::<Vec<_>>())
    }

    /// The product of all at once, so that a number among them does not enter the brackets of a sum.
    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let (monomials, values): (Vec<_>, Vec<_>) = factors.into_iter().map(|factor| factor.bracketed()).unzip();
        let atoms = monomials.iter().flat_map(Monomial::factors).map(|(atom, power)| (atom.clone(), power));
        Self::term(Monomial::new(atoms), values.into_iter().product())
    }
}
