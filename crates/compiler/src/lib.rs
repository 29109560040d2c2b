//! Turns a spec into a [`Model`], and a model's [`pidlc_model::Law`] back into text.
//!
//! [`compile`] is the way in. [`describe`], [`export_spec`] and [`compare`] are the ways out, and
//! need only the model, so they work on a saved run. [`derivative`], [`distinct`] and
//! [`apply_derivative_rule`] lend the e-graph and its rules to other crates.
//!
//! Invariants: each term has one normal form and one spelling, so `u*u_x` and `u_x*u` are one node;
//! an equation's candidates are linearly independent and keep the order they were written in; work
//! is bounded by counts, never by time, so every machine gives the same model. This crate reads no
//! data and depends on neither burn nor faer.

mod algebra;
mod check;
mod compare;
mod egraph;
mod formulas;
mod library;
mod limits;
mod lower;
mod stages;
mod write;

use pidlc_model::Model;
use pidlc_syntax::ast::Spec;

pub use compare::{Mismatch, compare};
pub use egraph::apply_derivative_rule;
pub use formulas::{derivative, distinct};
pub use library::{DropReason, Dropped};
pub use pidlc_syntax::{Decoded, SpecError, SpecErrors as CompileErrors, decode, format};
pub use stages::Stage;
pub use write::{
    EquationText, VaryingTerm, describe, estimate_text, export_spec, formula_mathml, formula_text, term_mathml,
};

/// A model, and what the compiler has to say about it.
#[derive(Clone, Debug)]
pub struct Compiled {
    pub model: Model,
    /// For each of the model's equations, the terms of its `find` that are not candidates.
    pub dropped: Vec<Vec<Dropped>>,
    /// What is allowed but is probably not meant.
    pub warnings: Vec<SpecError>,
    ast: Spec,
    checked: check::CheckedSpec,
}

/// Compiles the text of a spec, or reports all of its mistakes. `name` is for messages.
pub fn compile(name: &str, source: &str) -> Result<Compiled, CompileErrors> {
    let refuse = |errors| CompileErrors::new(name, source, errors);
    let mut budget = limits::Budget::default();
    let parsed = pidlc_syntax::parse_recovering(source);
    // Checking also expands derivatives and products, since duplicates hide inside both.
    let (checked, warnings) = check::check(&parsed, &mut budget).map_err(refuse)?;
    let libraries = library::build_libraries(&checked, &mut budget).map_err(refuse)?;
    let model = lower::lower(&checked, &libraries);
    let dropped = libraries.into_iter().map(|library| library.dropped).collect();
    Ok(Compiled { model, dropped, warnings, ast: parsed.spec, checked })
}
