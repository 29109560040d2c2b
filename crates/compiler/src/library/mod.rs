//! Makes each equation's `find` a list of linearly independent candidates.
//!
//! Dependence is found in two steps. [`identities`] finds, numerically, the monomials that others
//! add up to, as with `cos(x)^2`. The rest is elimination on the terms' coefficients, in [`span`],
//! which is exact for polynomials whatever the size of their constants.

mod identities;
mod probes;
mod samples;
mod span;

use std::collections::BTreeMap;
use std::fmt;

use pidlc_model::{Complex64, Model};
use pidlc_syntax::SpecError;

use crate::algebra::{Monomial, Sum};
use crate::check::{CheckedEquation, CheckedSpec};
use crate::limits::{Budget, Limit};
use crate::write::term_text;

/// For one equation. The likeliest come first, so those that are cut matter least.
const MAX_PROBES: usize = 30;

#[derive(Clone, Debug, Default)]
pub struct Library {
    pub candidates: Vec<Sum>,
    pub probes: Vec<Sum>,
    pub dropped: Vec<Dropped>,
}

/// A term of a `find` that is not a candidate. `Display` says why in a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dropped {
    pub term: String,
    pub reason: DropReason,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DropReason {
    Zero,
    /// It is this candidate, or a multiple of it.
    Repeats(String),
    /// It is a linear combination of these candidates.
    Combines(Vec<String>),
    /// It is a linear combination of these terms, at least one of which stands outside the `find`.
    Known(Vec<String>),
}

impl fmt::Display for Dropped {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let term = &self.term;
        let listed = |terms: &[String]| terms.iter().map(|term| format!("`{term}`")).collect::<Vec<_>>().join(", ");
        match &self.reason {
            DropReason::Zero => write!(formatter, "`{term}` is always zero"),
            DropReason::Repeats(other) if other == term => write!(formatter, "`{term}` is listed more than once"),
            DropReason::Repeats(other) => write!(formatter, "`{term}` repeats `{other}`"),
            DropReason::Combines(others) => write!(formatter, "`{term}` is a linear combination of {}", listed(others)),
            DropReason::Known(others) if others.len() == 1 => write!(formatter, "`{term}` is already in the equation"),
            DropReason::Known(others) => {
                write!(
                    formatter,
                    "`{term}` is a linear combination of {}; the first is already in the equation",
                    listed(others)
                )
            }
        }
    }
}

pub fn build_libraries(spec: &CheckedSpec, budget: &mut Budget) -> Result<Vec<Library>, Vec<SpecError>> {
    let (mut libraries, mut errors) = (Vec::new(), Vec::new());
    for equation in &spec.equations {
        match build_library(&spec.declared, equation, budget) {
            Ok(library) if library.candidates.is_empty() && !equation.sought.is_empty() => {
                let cause = format!("nothing is left to find: {}", library.dropped[0]);
                errors.push(SpecError::new(equation.span, cause, "add other terms to the `find`, or remove it"));
            }
            Ok(library) => libraries.push(library),
            Err(limit) => {
                errors.push(limit.at(equation.span));
                break;
            }
        }
    }
    if errors.is_empty() { Ok(libraries) } else { Err(errors) }
}

fn build_library(model: &Model, equation: &CheckedEquation, budget: &mut Budget) -> Result<Library, Limit> {
    let mut library = Library::default();
    if equation.sought.is_empty() && !equation.lhs.holds_param() && !equation.known.holds_param() {
        return Ok(library);
    }
    // Terms are ranked, and each is dropped if those before it add up to it.
    let mut ranked = [taken_directions(&equation.lhs), taken_directions(&equation.known)].concat();
    let taken = ranked.len();
    let mut by_simplicity: Vec<usize> = (0..equation.sought.len()).collect();
    by_simplicity.sort_by_cached_key(|&index| equation.sought[index].complexity());
    ranked.extend(by_simplicity.iter().map(|&index| without_factor(&equation.sought[index])));

    let relations = span::relations(&ranked, model.is_complex(), budget)?;
    let mut in_written_order: Vec<(usize, usize)> = by_simplicity.into_iter().zip(taken..).collect();
    in_written_order.sort_unstable();
    for (index, rank) in in_written_order {
        let Some(relation) = &relations[rank] else {
            library.candidates.push(ranked[rank].clone());
            continue;
        };
        budget.spend(relation.iter().map(|&other| ranked[other].symbols()).sum())?;
        let mut others: Vec<String> = relation.iter().map(|&other| term_text(model, &ranked[other])).collect();
        let reason = match relation[..] {
            [] => DropReason::Zero,
            [first, ..] if first < taken => DropReason::Known(others),
            [_] => DropReason::Repeats(others.remove(0)),
            _ => DropReason::Combines(others),
        };
        library.dropped.push(Dropped { term: term_text(model, &equation.sought[index]), reason });
    }

    let standard = probes::standard_terms(model, equation);
    let first_probe = ranked.len();
    ranked.extend(standard.iter().cloned());
    // Probes are a courtesy: a library at the limit goes without them.
    if let Ok(relations) = span::relations(&ranked, model.is_complex(), budget) {
        let independent =
            standard.into_iter().zip(&relations[first_probe..]).filter(|(_, relation)| relation.is_none());
        library.probes = independent.map(|(probe, _)| probe).take(MAX_PROBES).collect();
    }
    Ok(library)
}

/// What a `find` may not repeat of a side of the equation.
///
/// A term whose coefficient is a number is known, and is taken on its own. Terms that share a param are
/// taken only together: beside `D*lap(u)`, `u_xx` alone can still say that diffusion is anisotropic.
fn taken_directions(side: &Sum) -> Vec<Sum> {
    let mut directions = Vec::new();
    let mut by_param: BTreeMap<Monomial, Vec<(Monomial, Complex64)>> = BTreeMap::new();
    for (monomial, value) in side.terms() {
        match monomial.split(|atom, _| atom.is_uniform()) {
            (params, term) if params.is_one() => directions.push(term.into()),
            (params, term) => by_param.entry(params).or_default().push((term, value)),
        }
    }
    directions.extend(by_param.into_values().map(|terms| without_factor(&Sum::from_iter(terms))));
    directions
}

/// `2*u*u_x` becomes `u*u_x`. A sum stays as it was written.
fn without_factor(term: &Sum) -> Sum {
    term.as_term().map_or_else(|| term.clone(), |(monomial, _)| monomial.clone().into())
}
