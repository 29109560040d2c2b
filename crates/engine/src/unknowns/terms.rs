//! Which terms a set of unknowns keeps, and how large they are.

use super::{Coefficient, Role, Unknowns};

/// Two laws agree if they differ only in terms below this share of their equation's largest.
/// Such small differences are within reach of the profile, which settles them on all the data.
const MINOR_TERM: f64 = 0.05;
/// A term below this share of its left side is a correction, whose form changes nothing that matters.
pub const CORRECTION: f64 = 0.01;

/// The candidates that are not zero.
pub fn support(roles: &[Role], unknowns: &Unknowns) -> Vec<(usize, Coefficient)> {
    let kept = |(unknown, role): (usize, &Role)| match role {
        Role::Candidate(own) if unknowns[unknown] != 0.0 => Some((unknown, *own)),
        _ => None,
    };
    roles.iter().enumerate().filter_map(kept).collect()
}

/// What the kept terms cost, in prices of a constant.
pub fn cost(roles: &[Role], unknowns: &Unknowns) -> f64 {
    support(roles, unknowns).iter().map(|(_, own)| own.cost()).sum()
}

/// The size of an equation's largest term, over that of its left side and known terms.
pub fn largest(roles: &[Role], unknowns: &Unknowns, units: &[f64], equation: usize) -> f64 {
    let own = support(roles, unknowns).into_iter().filter(|(_, own)| own.equation == equation);
    own.map(|(unknown, _)| (unknowns[unknown] / units[unknown]).abs()).fold(1.0, f64::max)
}

/// For each unknown, its term's size as a share of its equation's largest. Zero for a param.
pub fn shares(roles: &[Role], unknowns: &Unknowns, units: &[f64]) -> Vec<f64> {
    let mut shares = vec![0.0; roles.len()];
    for terms in support(roles, unknowns).chunk_by(|(_, a), (_, b)| a.equation == b.equation) {
        let largest = largest(roles, unknowns, units, terms[0].1.equation);
        for &(unknown, _) in terms {
            shares[unknown] = (unknowns[unknown] / units[unknown]).abs() / largest;
        }
    }
    shares
}

/// Whether two laws have the same terms, but for minor ones.
pub fn agree(roles: &[Role], a: &Unknowns, b: &Unknowns, units: &[f64]) -> bool {
    let [shares_a, shares_b] = [a, b].map(|unknowns| shares(roles, unknowns, units));
    (0..roles.len()).all(|u| (a[u] == 0.0) == (b[u] == 0.0) || shares_a[u].max(shares_b[u]) < MINOR_TERM)
}
