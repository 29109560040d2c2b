//! The moment from which an experiment's times are counted.

use pidlc_model::TimeUnit;

use super::{Reckoning, SECOND};

/// The date or clock time that became zero. Later times of the same kind can be counted from it.
#[derive(Clone, Debug, PartialEq)]
pub struct Epoch {
    /// What the times were, in words, such as `dates`.
    pub kind: String,
    /// A whole number.
    pub seconds: f64,
    pub nanoseconds: u32,
}

impl Epoch {
    /// `None` for times since a moment that no calendar places.
    pub(crate) fn new(instant: i128, reckoning: Reckoning) -> Option<Self> {
        let (seconds, nanoseconds) = (instant.div_euclid(SECOND) as f64, instant.rem_euclid(SECOND) as u32);
        (!matches!(reckoning, Reckoning::Since(_))).then(|| Self { kind: reckoning.noun(), seconds, nanoseconds })
    }

    /// In nanoseconds from the start of 1970, or from midnight.
    pub fn instant(&self) -> i128 {
        (self.seconds as i128).saturating_mul(SECOND).saturating_add(self.nanoseconds.into())
    }

    /// The time from this one to `instant`, in `unit` or else in seconds.
    pub fn until(&self, instant: i128, unit: Option<TimeUnit>) -> f64 {
        instant.saturating_sub(self.instant()) as f64 / (unit.map_or(1.0, TimeUnit::seconds) * SECOND as f64).round()
    }
}
