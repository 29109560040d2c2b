//! What a caller can set.

use std::sync::atomic::AtomicBool;

/// Settings of [`crate::simulate`].
#[derive(Clone, Debug)]
pub struct Options<'a> {
    /// Cells along each axis of space, or one number for all. When empty, the grid is refined until
    /// the tolerance is met.
    pub resolution: Vec<usize>,
    /// The root mean square error to aim for, as a share of each field's standard deviation.
    pub tolerance: f64,
    /// Replaces the domain's range of time. A later start than the domain's is read from the fit.
    pub time_span: Option<[f64; 2]>,
    /// Keeps the solution at these times only, which saves memory on large grids. When empty, it can
    /// be evaluated at any time.
    pub times: Vec<f64>,
    /// The most work to do, in arithmetic operations, roughly.
    pub budget: u64,
    /// Ends the simulation with [`crate::SimulateError::Stopped`] once it is true.
    pub stop: Option<&'a AtomicBool>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            resolution: Vec::new(),
            tolerance: 1e-4,
            time_span: None,
            times: Vec::new(),
            budget: 100_000_000_000,
            stop: None,
        }
    }
}

impl Options<'_> {
    /// A cheap attempt, accurate enough to compare a found equation with noisy readings.
    pub fn quick() -> Self {
        Self { tolerance: 5e-3, budget: 1_000_000_000, ..Self::default() }
    }
}
