//! The plain data that pidlc's crates hand to each other.
//!
//! The compiler makes a [`Model`], the readers make [`Experiment`]s, and the engine turns the two
//! into a [`Discovery`]. Everything is in the data's own units.
//!
//! Invariant: this crate knows no spec text, no file format and no tensor library, and depends on
//! no other pidlc crate.

mod curve;
mod discovery;
mod experiment;
mod graph;
mod law;
mod model;
pub mod real;
mod signal;
mod source;
mod spline;

pub use curve::*;
pub use discovery::*;
pub use experiment::*;
pub use graph::*;
pub use law::*;
pub use model::*;
pub use num_complex::Complex64;
pub use signal::*;
pub use source::*;
pub use spline::*;

/// Three coordinates of space and one of time.
pub const MAX_AXES: usize = 4;

/// A place, indexed like [`Model::axes`]. Unused entries are zero.
pub type Point = [f64; MAX_AXES];

/// How often a field is differentiated along each of [`Model::axes`].
pub type Order = [u8; MAX_AXES];
