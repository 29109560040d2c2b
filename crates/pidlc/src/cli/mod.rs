//! The command line, as a function, so that the binary and the Python wheel share it.

mod arguments;
mod check;
mod console;
mod discover;
mod edit;
mod output;
#[cfg(feature = "mpi")]
mod ranks;
mod sample;
mod solve;
mod test;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};
use pidlc_engine::Link;

use crate::error::Result;
use crate::{Error, ErrorKind};
use arguments::{Arguments, Command};
#[cfg(feature = "mpi")]
use ranks::lead_or_serve;

/// How a command that reported its own outcome ends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Success = 0,
    Fault = 1,
    WrongCall = 2,
    /// As a shell reports a program that Ctrl-C ended.
    Interrupted = 130,
}

/// Runs `pidlc` with these arguments, the first of which is the program's name, and gives its exit status.
///
/// It prints to the process's own stdout and stderr, and a discovery takes over Ctrl-C.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let status = match Arguments::try_parse_from(arguments.into_iter().map(Into::<OsString>::into)) {
        Ok(arguments) => lead_or_serve(arguments.training(), |workers| {
            dispatch(&arguments, workers).unwrap_or_else(|error| report(&error))
        }),
        Err(error) if error.use_stderr() => {
            console::say(error.render().to_string().trim_end());
            Status::WrongCall
        }
        Err(help) => {
            // The reader may have gone, as after `| head`.
            let _ = help.print();
            Status::Success
        }
    };
    status as u8
}

#[cfg(not(feature = "mpi"))]
fn lead_or_serve(_: &arguments::Training, command: impl FnOnce(&[&dyn Link]) -> Status) -> Status {
    if std::env::var("OMPI_COMM_WORLD_SIZE").is_ok_and(|ranks| ranks != "1") {
        console::warn("every rank does the whole job, as this build has no MPI; build pidlc with `--features mpi`");
    }
    command(&[])
}

fn dispatch(arguments: &Arguments, workers: &[&dyn Link]) -> Result<Status> {
    match &arguments.command {
        None => return discover::run(&arguments.discover, workers),
        Some(Command::Test(arguments)) => return test::run(arguments, workers),
        Some(Command::Fmt(arguments)) => return Ok(edit::format(arguments)),
        Some(Command::Check(arguments)) => check::run(arguments),
        Some(Command::Predict(arguments)) => solve::predict(arguments),
        Some(Command::Simulate(arguments)) => solve::simulate(arguments),
        Some(Command::Sample(arguments)) => sample::run(arguments),
        Some(Command::Init(arguments)) => edit::init(arguments),
        Some(Command::Completions { shell }) => {
            // clap_complete panics if a write fails.
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "pidlc", &mut script);
            console::write(|out| out.write_all(&script))
        }
    }
    .map(|()| Status::Success)
}

fn report(error: &Error) -> Status {
    console::show_error(error);
    match error.kind() {
        ErrorKind::Usage => Status::WrongCall,
        ErrorKind::Interrupted => Status::Interrupted,
        _ => Status::Fault,
    }
}
