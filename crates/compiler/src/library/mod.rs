//! Makes each equation's `find` a list of linearly independent candidates.
//!
//! The e-graph finds the terms that are the same. Among the others, [`identities`] finds, numerically, the monomials
//! that others add up to, as with `cos(x)^2`. The rest is elimination on the terms' coefficients, in [`span`], which
//! is exact for polynomials whatever the size of their constants. What a free curve could stand for, by [`absorbed`],
//! counts as taken.

mod absorbed;
mod identities;
mod probes;
mod samples;
mod span;

use std::collections::BTreeMap;
use std::fmt;

use pidlc_model::{Complex64, Model};
use pidlc_syntax::SpecError;

use crate::algebra::{Monomial, Sum};
use crate::check::{CheckedSpec, Sought};
use crate::limits::{Budget, Limit};
use crate::write::term_text;

/// For one equation. The likeliest come first, so those that are cut matter least.
const MAX_PROBES: usize = 30;

#[derive(Clone, Debug, Default)]
pub struct Library {
    pub candidates: Vec<Sought>,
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
    /// This unknown function can stand for it, alone or with other candidates.
    Absorbed(String),
    /// It is this candidate, whose coefficient may vary, times a function of the coordinate.
    Varies {
        candidate: String,
        coordinate: String,
    },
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
            DropReason::Absorbed(function) => write!(formatter, "`{term}` is absorbed by `{function}`"),
            DropReason::Varies { candidate, coordinate } => {
                write!(formatter, "`{term}` is absorbed by `{candidate}`, whose coefficient may vary in `{coordinate}`")
            }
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
    for (index, equation) in spec.equations.iter().enumerate() {
        match build_library(spec, index, budget) {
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

fn build_library(spec: &CheckedSpec, index: usize, budget: &mut Budget) -> Result<Library, Limit> {
    let (model, equation) = (&spec.declared, &spec.equations[index]);
    let mut library = Library::default();
    let is_open = |side: &Sum| side.holds_param() || side.functions().next().is_some();
    if equation.sought.is_empty() && !is_open(&equation.lhs) && !is_open(&equation.known) {
        return Ok(library);
    }
    // Terms are ranked, and each is dropped if those before it add up to it.
    let mut by_merit: Vec<(usize, &Sought)> = equation.sought.iter().enumerate().collect();
    by_merit.sort_by_cached_key(|(_, member)| (member.varying.is_none(), member.term.complexity()));
    let mut ranked: Vec<Sought> =
        by_merit.iter().map(|(_, member)| Sought { term: without_factor(&member.term), ..**member }).collect();

    let sieve = Sieve::new(spec, index, &ranked, budget)?;
    let mut in_written_order: Vec<usize> = (0..ranked.len()).collect();
    in_written_order.sort_by_key(|&rank| by_merit[rank].0);
    for rank in in_written_order {
        match sieve.relation(rank) {
            None => library.candidates.push(ranked[rank].clone()),
            Some(relation) => library.dropped.push(Dropped {
                term: term_text(model, &by_merit[rank].1.term),
                reason: sieve.reason(model, relation, budget)?,
            }),
        }
    }

    let first_probe = ranked.len();
    ranked.extend(probes::standard_terms(model, equation).into_iter().map(|term| Sought { term, varying: None }));
    // Probes are a courtesy: a library at the limit goes without them.
    if let Ok(sieve) = Sieve::new(spec, index, &ranked, budget) {
        let independent = (first_probe..ranked.len()).filter(|&rank| sieve.relation(rank).is_none());
        library.probes = independent.map(|rank| ranked[rank].term.clone()).take(MAX_PROBES).collect();
    }
    Ok(library)
}

/// The linear relations among an equation's own terms, what its curves absorb, and the members of a `find`.
struct Sieve {
    /// In that order.
    terms: Vec<Sum>,
    taken: usize,
    absorbed: Vec<DropReason>,
    relations: Vec<Option<Vec<usize>>>,
}

impl Sieve {
    fn new(spec: &CheckedSpec, index: usize, members: &[Sought], budget: &mut Budget) -> Result<Self, Limit> {
        let (model, equation) = (&spec.declared, &spec.equations[index]);
        let taken = [taken_directions(&equation.lhs), taken_directions(&equation.known)].concat();
        let sift = |absorbed: &[(Sum, DropReason)], budget: &mut Budget| {
            let (directions, absorbed): (Vec<Sum>, _) = absorbed.iter().cloned().unzip();
            let members = members.iter().map(|member| &member.term);
            let terms: Vec<Sum> = taken.iter().chain(&directions).chain(members).cloned().collect();
            let relations = span::relations(&terms, model.is_complex(), budget)?;
            Ok(Self { terms, taken: taken.len(), absorbed, relations })
        };
        let mut absorbed = absorbed::by_functions(spec, index, members, budget)?;
        let sieve = sift(&absorbed, budget)?;
        // A member that is dropped has no coefficient, and so absorbs nothing.
        let kept = members.iter().enumerate().filter(|(rank, _)| sieve.relation(*rank).is_none());
        let more = absorbed::by_coefficients(model, &kept.map(|(_, member)| member).collect::<Vec<_>>(), budget)?;
        if more.is_empty() {
            return Ok(sieve);
        }
        absorbed.extend(more);
        sift(&absorbed, budget)
    }

    /// The terms that add up to one of the members, if any do.
    fn relation(&self, member: usize) -> Option<&[usize]> {
        self.relations[self.taken + self.absorbed.len() + member].as_deref()
    }

    fn reason(&self, model: &Model, relation: &[usize], budget: &mut Budget) -> Result<DropReason, Limit> {
        if let Some(reason) = relation.iter().find_map(|other| self.absorbed.get(other.checked_sub(self.taken)?)) {
            return Ok(reason.clone());
        }
        budget.spend(relation.iter().map(|&other| self.terms[other].symbols()).sum())?;
        let mut others: Vec<String> = relation.iter().map(|&other| term_text(model, &self.terms[other])).collect();
        Ok(match *relation {
            [] => DropReason::Zero,
            [first, ..] if first < self.taken => DropReason::Known(others),
            [_] => DropReason::Repeats(others.remove(0)),
            _ => DropReason::Combines(others),
        })
    }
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
