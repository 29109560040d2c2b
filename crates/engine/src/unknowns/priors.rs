//! The priors of the unknowns, for values in their units. A *penalty* is minus twice a log density, from zero.

use super::Role;

/// A coefficient has Student's distribution with three degrees of freedom. Its scale lets a term be three times its
/// equation's left side, and its tails let large terms cancel.
const FREEDOM: f64 = 3.0;
const SCALE: f64 = 3.0;
/// The precision of that prior near zero.
pub const PRECISION_OF_A_TERM: f64 = (FREEDOM + 1.0) / (FREEDOM * SCALE * SCALE);
/// A param has no value to be drawn to. This much precision, about where it is, keeps one that the data do not fix from
/// moving by more than a few times its own size in one step.
const DAMPING: f64 = 0.1;

pub fn penalty(role: Role, value: f64) -> f64 {
    role.coefficient().map_or(0.0, |_| (FREEDOM + 1.0) * (value * value / (FREEDOM * SCALE * SCALE)).ln_1p())
}

/// The centre of the Gaussian that touches the prior at this value.
pub fn centre(role: Role, value: f64) -> f64 {
    role.coefficient().map_or(value, |_| 0.0)
}

/// That Gaussian's precision.
pub fn precision(role: Role, value: f64) -> f64 {
    match role.coefficient() {
        Some(_) => (FREEDOM + 1.0) / (FREEDOM * SCALE * SCALE + value * value),
        None => DAMPING / (1.0 + value * value),
    }
}

/// What the prior's width adds to a score. Every decade of a large param is taken as equally likely.
pub fn normalisation(role: Role, value: f64) -> f64 {
    -precision(role, centre(role, value)).ln()
}

/// What a constant term adds to a score, when each equation has so many candidates: a law has about one term in
/// each equation for certain, so these are the odds against any one.
pub fn price(candidates_in_an_equation: f64) -> f64 {
    2.0 * candidates_in_an_equation.max(std::f64::consts::E).ln()
}
