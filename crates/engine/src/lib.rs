//! Finds the law behind measurements.
//!
//! In: a compiled [`Model`] and its [`Experiment`]s. Out: a [`Discovery`] and the fitted fields.
//! [`discover`] is the one entry; `choice` picks an estimator, and `ado` lists the stages in order.
//!
//! Arrows point one way: `ado` to `verdict` to `search` to the trait in `estimator`. The first three never
//! name an estimator, and no estimator calls them.
//!
//! Invariants: the engine never sees spec text or a file. Every default comes from the data and the
//! model. The same input and seed give the same bits at any number of threads and workers, because sums are
//! taken in a fixed order and each use of randomness has its own stream.

mod ado;
mod algebra;
mod checkpoint;
mod choice;
mod cluster;
mod curves;
mod device;
mod error;
mod estimator;
pub mod fit;
mod observations;
mod problem;
mod quadratic;
mod random;
mod residuals;
mod sampling;
mod search;
mod settings;
mod unknowns;
mod verdict;

use pidlc_model::{Discovery, Experiment, Law, Model};

pub use checkpoint::Checkpoint;
pub use cluster::{Link, dismiss, serve};
pub use device::Device;
pub use error::EngineError;
pub use fit::{ExperimentFit, Fit};
pub use settings::{EstimatorKind, Method, PaperActivation, Sampling, Settings};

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

/// What one Levenberg-Marquardt step on one tile cost.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct StepCost {
    /// Of its dense linear algebra alone. The networks' own arithmetic is not counted.
    pub operations: f64,
    /// Of the whole step.
    pub time: std::time::Duration,
}

/// What a run computes on, besides the current rayon pool.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Hardware<'a> {
    pub device: Device,
    /// Processes that are waiting in [`serve`]. They do not change the result.
    pub workers: &'a [&'a dyn Link],
}

impl<'a> Hardware<'a> {
    pub fn new(device: Device, workers: &'a [&'a dyn Link]) -> Self {
        Self { device, workers }
    }
}

/// Watches a run, and may stop it.
pub trait Observer: Sync {
    fn progress(&self, _progress: Progress) {}

    /// Called after each stage. Resuming from any checkpoint gives the result of an unbroken run.
    fn checkpoint(&self, _checkpoint: &Checkpoint) {}

    /// Called after each training step of this process, from any thread.
    fn stepped(&self, _cost: StepCost) {}

    /// Asked several times a second, from any thread. `true` ends the run with [`EngineError::Interrupted`].
    fn should_stop(&self) -> bool {
        false
    }
}

/// Watches nothing.
impl Observer for () {}

/// Finds the faults that need the data but no fit, such as a lag that is longer than the record.
pub fn check(model: &Model, experiments: &[Experiment]) -> Result<(), EngineError> {
    let experiments = observations::unwrapped(model, experiments);
    let expansion = curves::Expansion::new(model, &experiments)?;
    problem::Problem::new(&expansion, &experiments, &Settings::default(), &Hardware::default()).map(drop)
}

/// Fits the model's fields and unknowns to the experiments, on the current rayon pool.
pub fn discover(
    model: &Model,
    experiments: &[Experiment],
    settings: &Settings,
    resume: Option<Checkpoint>,
    observer: &dyn Observer,
) -> Result<Outcome, EngineError> {
    discover_on(&Hardware::default(), model, experiments, settings, resume, observer)
}

/// The same on other hardware.
pub fn discover_on(
    hardware: &Hardware,
    model: &Model,
    experiments: &[Experiment],
    settings: &Settings,
    resume: Option<Checkpoint>,
    observer: &dyn Observer,
) -> Result<Outcome, EngineError> {
    settings.check()?;
    let experiments = observations::unwrapped(model, experiments);
    let expansion = curves::Expansion::new(model, &experiments)?;
    let problem = problem::Problem::new(&expansion, &experiments, settings, hardware)?;
    cluster::lead(&problem, || choice::run(&problem, resume, observer))
}
