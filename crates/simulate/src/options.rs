//! What a caller can set, and the meter that enforces its limits.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Result, SimulateError};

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
    /// Ends the simulation with [`SimulateError::Stopped`] once it is true.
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

/// Counts work against [`Options::budget`] and watches [`Options::stop`].
pub(crate) struct Meter<'a> {
    budget: u64,
    stop: Option<&'a AtomicBool>,
    spent: Cell<u64>,
    /// How far the current run has come, for the error message.
    pub reached: Cell<Option<f64>>,
}

impl<'a> Meter<'a> {
    /// What it costs to call and to allocate, which is most of the work in an ODE.
    const OVERHEAD: u64 = 200;

    pub fn new(options: &Options<'a>) -> Self {
        Self { budget: options.budget, stop: options.stop, spent: Cell::new(0), reached: Cell::new(None) }
    }

    pub fn add(&self, operations: usize) {
        self.spent.set(self.spent.get().saturating_add(operations as u64).saturating_add(Self::OVERHEAD));
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    pub fn remaining(&self) -> u64 {
        self.budget.saturating_sub(self.spent.get())
    }

    pub fn check(&self) -> Result<()> {
        if self.stop.is_some_and(|stop| stop.load(Ordering::Relaxed)) {
            Err(SimulateError::Stopped)
        } else if self.remaining() == 0 {
            Err(SimulateError::OutOfBudget { time: self.reached.get() })
        } else {
            Ok(())
        }
    }
}
