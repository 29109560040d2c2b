//! Expressions in normal form. It is also the canonical form that the e-graph keeps for each class.
//!
//! A [`Sum`] is a sorted list of terms, a term is a number times a [`Monomial`], and a monomial is a
//! sorted list of powers of [`Atom`]s.

mod atom;
mod evaluate;
mod shape;
mod sum;

pub use atom::{Atom, FUNCTIONS, FieldJet, Monomial, function_name, function_named, space};
pub use evaluate::Evaluator;
pub use sum::{Sum, is_same_number};
