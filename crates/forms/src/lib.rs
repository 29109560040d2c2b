//! Searches short formulas for a fitted curve.
//!
//! A curve's Gaussian [`Likelihood`] goes in, and [`search`] gives the [`Form`]s with the best evidence.
//!
//! Invariants: work is bounded by counts, never by time, so every machine gives the same forms; priors are scaled by
//! the range and by the curve's size, so units do not matter; a form has no pole in the range. This crate knows no
//! equation and no reading, and leaves derivatives and equality of expressions to the compiler.

mod descent;
mod form;
mod grammar;
mod likelihood;
mod prior;
mod ridge;
mod search;
mod shape;
mod written;

pub use form::Form;
pub use likelihood::Likelihood;
pub use search::search;
