//! Reads measurements as people save them.
//!
//! In go a compiled [`pidlc_model::Model`], whose `data` statements say where its coordinates and
//! fields are, and files or arrays in memory. Out come [`pidlc_model::Experiment`]s and an account of
//! what was read.
//!
//! The modules form a line, and each uses only those before it:
//!
//! 1. `error`, `limits`, `time`, `units`, `names`, `missing`: what all formats share.
//! 2. `bytes`: files, and the numbers that they store.
//! 3. `array`, `table`, `dataset`, `formats`: named arrays and columns, with their units and times.
//! 4. `mapping`: which of those are the spec's coordinates, fields and inputs.
//! 5. `experiments`: readings, and the account of them.
//! 6. `points`, `starter`, `write`: the other commands' ways in and out.
//!
//! Invariants:
//! - The same measurements give the same readings, bit for bit and in the same order, whatever the
//!   format, the layout or the order of rows.
//! - Every reading is finite and inside the spec's domain.
//! - What is detected stands in the [`Summary`]; what is ambiguous is an error or a warning.
//! - No input causes a panic, and sizes are checked before memory is taken.
//! - This crate knows neither spec syntax nor tensors, and needs no system library.

mod array;
mod bytes;
mod dataset;
mod error;
mod experiments;
mod formats;
mod limits;
mod mapping;
mod missing;
mod names;
mod points;
mod starter;
mod table;
mod time;
mod units;
mod write;

pub use dataset::FileSummary;
pub use error::{DataError, ErrorKind};
pub use experiments::{
    AxisSummary, ExperimentSummary, FieldSummary, InputSummary, Loaded, NamedArray, Summary, load, load_arrays,
};
pub use points::read_points;
pub use starter::starter_spec;
pub use time::epoch::Epoch;
pub use write::{write_csv, write_npz};
