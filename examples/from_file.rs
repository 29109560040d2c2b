//! Discovers the equations of a spec, and saves the run with its report.
//!
//!     cargo run --release --example from_file -- specs/burgers.pde burgers-run

use pidlc::{Error, Options, Progress, Spec};

fn main() -> Result<(), Error> {
    let mut arguments = std::env::args_os().skip(1);
    let spec = Spec::open(arguments.next().unwrap_or_else(|| "specs/burgers.pde".into()))?;
    let folder = arguments.next();

    let on_progress = |progress: &Progress| eprintln!("{:3.0}% {}", 100.0 * progress.fraction, progress.stage);
    let mut options = Options::default();
    options.on_progress = Some(&on_progress);
    options.checkpoint_folder = folder.as_ref().map(Into::into);
    let run = pidlc::discover(&spec, options)?;

    println!("{run}\nverdict: {}", run.verdict());
    folder.map_or(Ok(()), |folder| run.save(folder))
}
