//! Finds the differential equation behind a few noisy sensor readings.
//!
//! In go a [`Spec`] and its data, from files or from memory. Out of [`discover`] comes a [`Run`]: the equations,
//! a verdict on them, and fitted fields to predict and simulate with.
//!
//! ```no_run
//! let spec = pidlc::Spec::open("specs/burgers.pde")?;
//! let run = pidlc::discover(&spec, pidlc::Options::default())?;
//! println!("{run}\n{}", run.verdict());
//!
//! let fitted = run.predict(0, &[[0.5, 2.0]])?;
//! println!("u(0.5, 2) = {}", fitted.fields[0].1[0].re);
//! run.save("burgers-run")?;
//! # Ok::<(), pidlc::Error>(())
//! ```
//!
//! Invariants: the same spec, data and settings give the same result, whatever the number of threads and however
//! often the run is resumed. Every failure is an [`Error`] that says what to do. Only [`cli`] prints or handles
//! signals. No file is left half written, and none is replaced that pidlc did not write unless the user says so.

pub mod cli;
mod curve;
mod driver;
mod error;
mod forward;
mod options;
mod run;
mod scenario;
mod simulation;
mod spec;
mod store;

pub use curve::{Curve, VaryingCoefficient};
pub use driver::discover;
pub use error::{Error, ErrorKind, Unfinished};
pub use options::{Options, Progress};
pub use pidlc_compiler::EquationText;
pub use pidlc_data::NamedArray;
pub use pidlc_engine::{Device, EstimatorKind, Method, PaperActivation, Sampling, Settings};
pub use pidlc_model::{Complex64, Estimate, FieldKind, Verdict};
pub use pidlc_simulate::Options as SimulateOptions;
pub use run::Run;
pub use simulation::{Grid, Simulator, Values};
pub use spec::Spec;

/// Of this library, as saved runs record it.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
