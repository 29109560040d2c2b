//! How large and how complicated an expression is.

use pidlc_model::Complex64;

use super::{Atom, Monomial, Sum};
use crate::limits::{Limit, MAX_DEPTH, MAX_DERIVATIVE_ORDER, MAX_EXPONENT, MAX_SYMBOLS, MAX_TERMS};

impl Monomial {
    pub fn symbols(&self) -> usize {
        1 + self.factors().map(|(atom, _)| 1 + atom.operands().map(Sum::symbols).sum::<usize>()).sum::<usize>()
    }

    /// The number of factors when powers are written out, with what is inside functions.
    pub fn complexity(&self) -> usize {
        let weight = |atom: &Atom| 1 + atom.operands().map(Sum::complexity).sum::<usize>();
        self.factors().map(|(atom, power)| weight(atom) + power.unsigned_abs() as usize - 1).sum()
    }
}

impl Sum {
    pub fn symbols(&self) -> usize {
        self.terms().map(|(monomial, _)| monomial.symbols()).sum()
    }

    /// Of two terms that say the same, the less complex is kept.
    pub fn complexity(&self) -> usize {
        self.terms().map(|(monomial, _)| 1 + monomial.complexity()).sum()
    }

    /// Whether `test` holds for every number inside.
    pub fn all_numbers(&self, test: &impl Fn(Complex64) -> bool) -> bool {
        self.terms().all(|(_, value)| test(value))
            && self.atoms().flat_map(Atom::operands).all(|operand| operand.all_numbers(test))
    }

    /// The number of symbols, if the expression is within every limit.
    pub fn measure(&self) -> Result<usize, Limit> {
        let mut symbols = 0;
        self.measure_from(0, &mut symbols).map(|()| symbols)
    }

    fn measure_from(&self, depth: usize, symbols: &mut usize) -> Result<(), Limit> {
        *symbols += self.terms().len();
        for (atom, power) in self.terms().flat_map(|(monomial, _)| monomial.factors()) {
            *symbols += 1;
            match atom {
                _ if depth > MAX_DEPTH => return Err(Limit::Depth),
                _ if *symbols > MAX_SYMBOLS || self.terms().len() > MAX_TERMS => return Err(Limit::Size),
                _ if power.unsigned_abs() > MAX_EXPONENT => return Err(Limit::Exponent),
                Atom::Jet(jet) if usize::from(jet.total_order) > MAX_DERIVATIVE_ORDER => {
                    return Err(Limit::DerivativeOrder);
                }
                Atom::Curve { order, .. } if usize::from(*order) > MAX_DERIVATIVE_ORDER => {
                    return Err(Limit::DerivativeOrder);
                }
                _ => atom.operands().try_for_each(|operand| operand.measure_from(depth + 1, symbols))?,
            }
        }
        Ok(())
    }
}
