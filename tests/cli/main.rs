//! The `pidlc` command and library, as their users call them. What trains here is tiny.

mod commands;
#[cfg(unix)]
mod docs;
#[cfg(unix)]
mod interruptions;
mod library;
mod runs;
mod simulation;
mod support;
