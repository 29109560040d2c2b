//! Which laws to try.

pub mod selection;
