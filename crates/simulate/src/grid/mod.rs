//! How functions of space are stored, and how expressions are evaluated at a set of points.

mod basis;
mod random;
mod site;
mod spline;
mod table;

pub use basis::Basis;
pub use site::{Program, Site};
pub use spline::Spline;
