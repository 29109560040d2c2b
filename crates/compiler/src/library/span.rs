//! Linear dependence among terms, by sparse elimination on their coefficients.

use std::collections::{BTreeMap, BTreeSet};

use pidlc_model::Complex64;

use super::identities::identities;
use crate::algebra::{Monomial, Sum};
use crate::egraph::first_multiples;
use crate::limits::{Budget, Limit};

/// An entry is zero when it is this small beside what was added up in it. Identities are this accurate.
const CANCELLED: f64 = 1e-9;

/// For each term, `None` if it is independent of those before it, or else which of them add up to it.
pub fn relations(terms: &[Sum], complex: bool, budget: &mut Budget) -> Result<Vec<Option<Vec<usize>>>, Limit> {
    budget.spend(terms.iter().map(Sum::symbols).sum())?;
    // The e-graph settles which terms are the same, and only the first of each class is eliminated.
    let firsts = first_multiples(terms);
    let unique = || terms.iter().enumerate().filter(|(rank, _)| firsts[*rank] == *rank).map(|(_, term)| term);
    let distinct: BTreeSet<&Monomial> = unique().flat_map(|term| term.terms().map(|(monomial, _)| monomial)).collect();
    let monomials: Vec<&Monomial> = distinct.into_iter().collect();
    let identities = identities(&monomials, complex, budget)?;

    let mut pivots: BTreeMap<usize, Pivot> = BTreeMap::new();
    let mut relations: Vec<Option<Vec<usize>>> = Vec::new();
    for (rank, term) in terms.iter().enumerate() {
        if let Some(relation) = relations.get(firsts[rank]) {
            relations.push(relation.clone().or(Some(vec![firsts[rank]])));
            continue;
        }
        let (mut row, mut origin) = (Row::default(), Row::default());
        for (monomial, value) in term.terms() {
            let column = monomials.partition_point(|other| *other < monomial);
            row.add(identities.get(&column).unwrap_or(&vec![(column, Complex64::ONE)]), value);
        }
        relations.push(loop {
            let Some((column, leading)) = row.pop_leading() else {
                break Some(origin.entries(Complex64::ONE).into_iter().map(|(other, _)| other).collect());
            };
            let Some(pivot) = pivots.get(&column) else {
                origin.add(&[(rank, Complex64::ONE)], Complex64::ONE);
                pivots.insert(column, Pivot { rest: row.entries(leading), origin: origin.entries(leading) });
                break None;
            };
            budget.spend(pivot.rest.len() + pivot.origin.len())?;
            row.add(&pivot.rest, -leading);
            origin.add(&pivot.origin, -leading);
        });
    }
    Ok(relations)
}

/// A reduced row whose leading entry is 1.
struct Pivot {
    rest: Vec<(usize, Complex64)>,
    /// The row as a combination of the terms.
    origin: Vec<(usize, Complex64)>,
}

/// Each entry has its value and the total size of what was added up in it.
#[derive(Default)]
struct Row(BTreeMap<usize, (Complex64, f64)>);

fn is_zero((value, size): (Complex64, f64)) -> bool {
    size.is_finite() && value.norm() <= CANCELLED * size
}

impl Row {
    fn add(&mut self, entries: &[(usize, Complex64)], factor: Complex64) {
        for (column, value) in entries {
            let entry = self.0.entry(*column).or_default();
            *entry = (entry.0 + value * factor, entry.1 + (value * factor).norm());
        }
    }

    fn pop_leading(&mut self) -> Option<(usize, Complex64)> {
        std::iter::from_fn(|| self.0.pop_last())
            .find(|(_, entry)| !is_zero(*entry))
            .map(|(column, entry)| (column, entry.0))
    }

    fn entries(self, divisor: Complex64) -> Vec<(usize, Complex64)> {
        self.0
            .into_iter()
            .filter(|(_, entry)| !is_zero(*entry))
            .map(|(column, entry)| (column, entry.0.fdiv(divisor)))
            .collect()
    }
}
