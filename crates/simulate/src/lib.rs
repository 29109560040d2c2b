//! Solves a model with no unknowns, and draws sensor readings from the result.
//!
//! In go a [`Model`](pidlc_model::Model), [`Options`] and perhaps the fitted fields of a run, which
//! supply whatever the spec leaves out: the domain, the start, edge values, inputs, the past and fields
//! that have no equation. Out of [`simulate`] comes a [`Solution`] that can be evaluated anywhere, or a
//! [`SimulateError`] that says when and why the equation could not be solved.
//!
//! `problem` restates the model as a real system of first order in time. `refine` then solves it on finer and finer
//! grids: `fourier`, `galerkin` or, with no space, `ode` is the `scheme`, and `stepper` takes that through time.
//!
//! Invariants: a solution holds finite numbers only. Effort is counted in operations and never in
//! seconds, so the same input gives the same result. This crate reads no spec text and no files, and takes
//! only the rules for derivatives from the compiler.

mod algebra;
mod error;
mod fourier;
mod galerkin;
mod grid;
mod growth;
mod meter;
mod numerics;
mod ode;
mod options;
mod problem;
mod refine;
mod sample;
mod scheme;
mod solution;
mod stepper;

pub use error::SimulateError;
pub use options::Options;
pub use refine::{simulate, simulate_driven};
pub use sample::{Placement, Samples, SamplingPlan, sample_readings, sample_solution};
pub use solution::{Grid, Solution};

/// The most axes of space that a model can have.
const SPACE: usize = pidlc_model::MAX_AXES - 1;
