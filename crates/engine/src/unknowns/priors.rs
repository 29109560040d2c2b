//! The priors of the unknowns, for values in their units. A *penalty* is minus twice a log density, from zero.
//!
//! The weights of curves have theirs in [`crate::curves`], and none here.

use super::{Coefficient, Role};

/// A coefficient has Student's distribution with three degrees of freedom. Its scale lets a term be three times its
/// equation's left side, and its tails let large terms cancel.
const FREEDOM: f64 = 3.0;
const SCALE: f64 = 3.0;
/// The precision of that prior near zero.
pub const PRECISION_OF_A_TERM: f64 = (FREEDOM + 1.0) / (FREEDOM * SCALE * SCALE);
/// A param has no value to be drawn to. This much precision, about where it is, keeps one that the data do not fix from
/// moving by more than a few times its own size in one step.
const DAMPING: f64 = 0.1;
/// For each factor and derivative in a term.
const PRICE_OF_A_FACTOR: f64 = 1.0;
/// For each derivative beyond the first. Such a term gains evidence just by damping fine scales that no reading shows.
const PRICE_OF_A_HIGH_DERIVATIVE: f64 = 6.0;
/// See [`redundancy`].
const MOST_INDEPENDENT_ERRORS: f64 = 40.0;

/// How many times over an equation's error is counted. A real law's error is systematic: it comes back whenever the
/// state does, so however long the record, it holds only so many independent values. Prices and variances grow by this.
pub fn redundancy(slack_freedom: f64) -> f64 {
    1.0 + slack_freedom / MOST_INDEPENDENT_ERRORS
}

pub fn penalty(role: Role, value: f64) -> f64 {
    role.coefficient().map_or(0.0, |_| (FREEDOM + 1.0) * (value * value / (FREEDOM * SCALE * SCALE)).ln_1p())
}

/// The centre of the Gaussian that touches the prior at this value.
pub fn centre(role: Role, value: f64) -> f64 {
    role.coefficient().map_or(value, |_| 0.0)
}

/// That Gaussian's precision.
pub fn precision(role: Role, value: f64) -> f64 {
    match role {
        Role::Candidate(_) | Role::Probe(_) => (FREEDOM + 1.0) / (FREEDOM * SCALE * SCALE + value * value),
        Role::Param(_) => DAMPING / (1.0 + value * value),
        Role::Weight { .. } => 0.0,
    }
}

/// What the prior's width adds to a score. Every decade of a large param is taken as equally likely.
pub fn normalisation(role: Role, value: f64) -> f64 {
    if let Role::Weight { .. } = role { 0.0 } else { -precision(role, centre(role, value)).ln() }
}

/// What keeping a term adds to a score. A law has about one term among its equation's simplest few, however many
/// those are taken to be, so the odds against a term are its rank (Rissanen 1983). Each factor lengthens them further.
pub fn price(term: Coefficient) -> f64 {
    2.0 * (term.rank as f64).ln()
        + PRICE_OF_A_FACTOR * term.complexity.max(1) as f64
        + PRICE_OF_A_HIGH_DERIVATIVE * f64::from(term.order.saturating_sub(1))
}

/// The price of a typical term, when each equation has so many candidates.
pub fn typical_price(candidates_in_an_equation: f64) -> f64 {
    2.0 * candidates_in_an_equation.max(std::f64::consts::E).ln()
}
