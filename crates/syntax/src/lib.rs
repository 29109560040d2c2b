//! Turns the text of a `.pde` spec into a syntax tree, and back.
//!
//! [`decode`] makes text of a file's bytes, [`parse`] makes a [`ast::Spec`] of the text, and
//! [`format()`] tidies the text without losing its comments.
//!
//! Invariants: a span is a range of bytes in the text that was parsed; printing a tree and parsing
//! the result gives the same tree; size and nesting are limited before anything recurses; no error
//! names a rule of the grammar. This crate does not know what a name means.

pub mod ast;
mod decode;
mod error;
mod explain;
mod format;
mod parse;
mod print;
mod split;
mod token;

pub use decode::{Decoded, decode};
pub use error::{SpecError, SpecErrors, nearest};
pub use format::format;
pub use parse::{Recovered, parse, parse_expression, parse_recovering};
pub use split::is_keyword;

/// The largest spec, in bytes.
pub const MAX_SPEC_BYTES: usize = 1 << 20;

/// How deep brackets, signs and powers may nest.
pub const MAX_NESTING: usize = 64;
