//! Writes terms and laws. Everything becomes a syntax tree first, so every notation says the same.

mod curves;
mod describe;
mod digits;
mod export;
mod latex;
mod mathml;
mod pool;
mod shorthands;
mod sympy;
mod tidy;
mod tree;
mod typeset;
mod varying;

pub use curves::{formula_mathml, formula_text};
pub use describe::{EquationText, describe, param_values, right_side, term_mathml};
pub use digits::{coefficient_text, estimate_text};
pub use export::{declarations, export_spec, statement_of};
pub use tree::{expression, term_text};
pub use varying::VaryingTerm;
