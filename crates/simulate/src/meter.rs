//! Enforces a caller's limits on a simulation.
//!
//! Each piece of work adds a rough count of its own operations. The factors in those counts decide only when the
//! budget ends, and they are the same on every machine.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Options;
use crate::error::{Result, SimulateError};

/// Counts work against [`Options::budget`] and watches [`Options::stop`].
pub struct Meter<'a> {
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
