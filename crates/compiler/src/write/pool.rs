//! Gives one coefficient to second derivatives that differ only in their axis, where their estimates agree.

use pidlc_model::{Estimate, Model};

use super::digits::AGREEMENT;
use crate::algebra::{Atom, FieldJet, Monomial, Sum};

/// `estimate * cofactor * sum`, where the sum is 1 or some of a field's second derivatives.
pub struct Pooled {
    pub estimate: Estimate,
    pub cofactor: Monomial,
    pub seconds: Sum,
}

/// The terms in their order, but that second derivatives with one cofactor stand together.
pub fn pool(model: &Model, terms: &[(Monomial, Estimate)]) -> Vec<Pooled> {
    let mut left: Vec<Option<&(Monomial, Estimate)>> = terms.iter().map(Some).collect();
    let mut pooled = Vec::new();
    for index in 0..left.len() {
        let Some((monomial, estimate)) = left[index] else { continue };
        let Some((cofactor, members)) = monomial.factors().find_map(|(atom, _)| family(model, monomial, atom, &left))
        else {
            pooled.push(Pooled { estimate: *estimate, cofactor: monomial.clone(), seconds: Sum::number(1.0) });
            continue;
        };
        let first = pooled.len();
        for (member, second) in members {
            let estimate = terms[member].1;
            left[member] = None;
            if let [all] = &mut pooled[first..]
                && let Some(mean) = weighted_mean(all.estimate, estimate)
            {
                (all.estimate, all.seconds) = (mean, Sum::total([&all.seconds, &second.into()]));
            } else {
                pooled.push(Pooled { estimate, cofactor: cofactor.clone(), seconds: second.into() });
            }
        }
    }
    pooled
}

/// If `atom` is a second derivative, and the terms hold it along each of its axes of space with one cofactor: that
/// cofactor, and the index and the derivative of each of those terms.
fn family(
    model: &Model,
    monomial: &Monomial,
    atom: &Atom,
    terms: &[Option<&(Monomial, Estimate)>],
) -> Option<(Monomial, Vec<(usize, FieldJet)>)> {
    let Atom::Jet(jet) = atom else { return None };
    let (_, seconds) = jet.laplacian(model)?;
    let (own, cofactor) = monomial.split(|other, _| other == atom);
    own.as_atom()?;
    let member = |second: FieldJet| {
        let wanted = cofactor.times(&Monomial::new([(Atom::Jet(second), 1)]));
        Some((terms.iter().position(|term| term.is_some_and(|(other, _)| *other == wanted))?, second))
    };
    let members = seconds.into_iter().map(member).collect::<Option<_>>()?;
    Some((cofactor, members))
}

/// `None` unless they agree. The error is the smaller of the two, and no less, since they may be one param seen twice.
fn weighted_mean(a: Estimate, b: Estimate) -> Option<Estimate> {
    let spread = a.std_error.hypot(b.std_error);
    if a.value == b.value {
        return Some(Estimate { std_error: a.std_error.min(b.std_error), ..a });
    }
    (spread.is_finite() && (a.value - b.value).norm() <= AGREEMENT * spread).then(|| Estimate {
        value: a.value + (b.value - a.value) * (a.std_error / spread).powi(2),
        std_error: a.std_error.min(b.std_error),
    })
}
