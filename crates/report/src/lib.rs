//! Writes what a run found, for people and for programs.
//!
//! In goes a [`Record`], which is plain data, and for pictures a [`Scene`]. Out come text, JSON, exports, SVG
//! plots and one HTML page, all as strings.
//!
//! Invariants: the page loads nothing from elsewhere; text from a spec or a file stays text; the same input gives
//! the same bytes; JSON holds finite numbers only. This crate opens no file and depends on neither burn nor faer.

mod curves;
mod exports;
mod figures;
mod findings;
mod instruments;
mod json;
mod page;
mod plot;
mod readings;
mod record;
mod words;

pub use exports::states;
pub use figures::{Scene, Values, grid_picture};
pub use findings::Finding;
pub use json::equations_json;
pub use page::Page;
pub use readings::{kept_readings, turned_towards};
pub use record::{DataFile, Forward, Record, experiment_names};
pub use words::{coordinate, counted, is_unprintable, listed, printable, short};
