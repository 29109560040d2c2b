//! Expressions in normal form, and their derivatives.
//!
//! A [`Sum`] is a sorted list of terms, a term is a number times a [`Monomial`], and a monomial is a
//! sorted list of powers of [`Atom`]s. Sorting does the work of associativity and commutativity,
//! which as rewrite rules would blow an e-graph up.

mod atom;
mod derivative;
mod evaluate;
mod operation;
mod shape;
mod sum;

pub use atom::{Atom, FUNCTIONS, FieldJet, Monomial, function_name, function_named};
pub use derivative::differentiate;
pub use evaluate::Evaluator;
pub use operation::{Head, Operation, saturate, variable};
pub use sum::Sum;
