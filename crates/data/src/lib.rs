//! Reads measurements as people save them.
//!
//! In go a compiled [`pidlc_model::Model`], whose `data` statements say where its coordinates and
//! fields are, and files or arrays in memory. Out come [`pidlc_model::Experiment`]s and an account of
//! what was read.
//!
//! Invariants:
//! - The same measurements give the same readings, bit for bit and in the same order, whatever the
//!   format, the layout or the order of rows.
//! - Every reading is finite and inside the spec's domain.
//! - What is detected stands in the [`Summary`]; what is ambiguous is an error or a warning.
//! - No input causes a panic, and sizes are checked before memory is taken.
//! - This crate knows neither spec syntax nor tensors, and needs no system library.

mod array;
mod dataset;
mod error;
mod formats;
mod holes;
mod limits;
mod load;
mod mapping;
mod memory;
mod names;
mod points;
mod readings;
mod starter;
mod sufficiency;
mod summary;
mod table;
mod write;

pub use error::{DataError, ErrorKind};
pub use load::{Loaded, load};
pub use memory::{NamedArray, load_arrays};
pub use points::read_points;
pub use starter::starter_spec;
pub use summary::{AxisSummary, ExperimentSummary, FieldSummary, FileSummary, Summary};
pub use write::{write_csv, write_npz};
