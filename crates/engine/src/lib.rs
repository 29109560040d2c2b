//! Finds the law behind measurements.
//!
//! In: a compiled [`Model`] and its [`Experiment`]s. Out: a [`Discovery`] and the fitted fields.
//! [`discover`] is the one entry; `ado` lists the default method's stages in order.
//!
//! Invariants: the engine never sees spec text or a file. Every default comes from the data and the
//! model. The same input and seed give the same bits at any number of threads, because sums are
//! taken in a fixed order and each use of randomness has its own stream.

mod ado;
mod algebra;
mod error;
mod fit;
mod law;
mod network;
mod paper;
mod problem;
mod random;
mod selection;
mod settings;
mod setup;
mod system;
mod training;
mod verdict;

use pidlc_model::{Discovery, Experiment, Law, Model};

pub use ado::Checkpoint;
pub use error::EngineError;
pub use fit::{ExperimentFit, Fit};
pub use settings::{Method, PaperActivation, Sampling, Settings};

/// What a finished run gives.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub discovery: Discovery,
    pub fit: Fit,
}

/// Where a run has got to.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The stage that is starting.
    pub stage: &'a str,
    /// A rough share of the work that is done.
    pub fraction: f64,
    /// The best law so far, without standard errors.
    pub law: Option<&'a Law>,
}

/// Watches a run, and may stop it.
pub trait Observer: Sync {
    fn progress(&self, _progress: Progress) {}

    /// Called after each stage. Resuming from any checkpoint gives the result of an unbroken run.
    fn checkpoint(&self, _checkpoint: &Checkpoint) {}

    /// Asked several times a second, from any thread. `true` ends the run with [`EngineError::Interrupted`].
    fn should_stop(&self) -> bool {
        false
    }
}

/// Watches nothing.
impl Observer for () {}

/// Fits the model's fields and unknowns to the experiments, on the current rayon pool.
pub fn discover(
    model: &Model,
    experiments: &[Experiment],
    settings: &Settings,
    resume: Option<Checkpoint>,
    observer: &dyn Observer,
) -> Result<Outcome, EngineError> {
    settings.check()?;
    let problem = problem::Problem::new(model, experiments, settings)?;
    ado::run(&problem, resume, observer)
}
