//! The `pidlc` command and library, as their users call them. What trains here is tiny.

mod commands;
mod curves;
#[cfg(unix)]
mod docs;
mod hardware;
#[cfg(unix)]
mod interruptions;
mod library;
#[cfg(feature = "mpi")]
mod mpi;
mod runs;
mod series;
mod simulation;
mod support;
#[cfg(feature = "tch")]
mod tch;
