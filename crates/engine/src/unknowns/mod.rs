//! The unknown numbers of a law: params, and the coefficients of terms.

pub mod dimensions;
pub mod law;
pub mod priors;
pub mod terms;

use pidlc_model::ParamRange;

/// A value for each of the [`Role`]s, in the data's units.
pub type Unknowns = [f64];

/// What one unknown stands for. The model's params come first, in their own order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Param(ParamRange),
    /// The real or the imaginary part of a term's coefficient. The two are kept or dropped separately.
    Candidate(Coefficient),
    /// The same for a term outside the library.
    Probe(Coefficient),
    /// Of one wave in a curve, whose mean is another unknown: a param for a function, or else a candidate.
    Weight {
        mean: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coefficient {
    pub equation: usize,
    pub term: usize,
    pub imaginary: bool,
    /// How many factors and derivatives the term has.
    pub complexity: usize,
    /// How many of its equation's terms are no more complex. For a probe, every candidate counts.
    pub rank: usize,
    /// The order of its highest derivative.
    pub order: u8,
    /// Whether it is free of derivatives or a lone derivative.
    pub simple: bool,
    /// Whether it is a lone first derivative, which only moves a shape along.
    pub drift: bool,
}

impl Role {
    pub fn coefficient(&self) -> Option<Coefficient> {
        match *self {
            Self::Candidate(coefficient) | Self::Probe(coefficient) => Some(coefficient),
            Self::Param(_) | Self::Weight { .. } => None,
        }
    }
}

/// How far an unknown may move from `value`, in its `unit`.
pub fn limits(role: Role, value: f64, unit: f64) -> [f64; 2] {
    match role {
        Role::Param(ParamRange::Bounded(low, high)) => [low, high].map(|end| (end - value) / unit),
        _ => [f64::NEG_INFINITY, f64::INFINITY],
    }
}

impl Coefficient {
    /// The term's price relative to a constant's. Of two terms that fit alike, the simpler wins.
    pub fn cost(&self) -> f64 {
        1.0 + 0.1 * self.complexity as f64
    }
}
