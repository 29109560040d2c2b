//! `pidlc test`.

use std::path::Path;

use pidlc_engine::Link;

use super::arguments::Test;
use super::{Status, console};
use crate::error::{Error, ErrorKind, Result};
use crate::{Options, Spec};

pub fn run(arguments: &Test, workers: &[&dyn Link]) -> Result<Status> {
    let options = Options { workers, ..arguments.training.options()? };
    let mut failed = 0;
    for path in &arguments.specs {
        let (passed, details) = match test(path, options.clone()) {
            Ok(outcome) => outcome,
            Err(error) if error.kind() == ErrorKind::Usage => return Err(error),
            Err(error) => {
                console::show_error(&error);
                (false, vec![error.to_string()])
            }
        };
        failed += usize::from(!passed);
        let details: String = details.iter().map(|line| format!("     {line}\n")).collect();
        console::print(&format!("{} {}\n{details}", if passed { "ok  " } else { "FAIL" }, path.display()))?;
    }
    console::print(&format!("{} passed, {failed} failed", arguments.specs.len() - failed))?;
    Ok(if failed == 0 { Status::Success } else { Status::Fault })
}

/// Whether the spec's result is as expected, and the lines that show it.
fn test(path: &Path, options: Options) -> Result<(bool, Vec<String>)> {
    let spec = Spec::open(path)?;
    if spec.model().expectations.is_empty() {
        let fix = "add one, such as `expect u_t = 0.1*u_xx - u*u_x within 5%`";
        return Err(Error::new(ErrorKind::Spec, format!("{}: there is no `expect` line to test", spec.name), fix));
    }
    let run = console::discover(&spec, options)?;
    let mismatches = run.mismatches();
    let mut lines: Vec<String> = run.equations().into_iter().map(|equation| equation.text).collect();
    lines.push(format!("verdict: {}", run.verdict()));
    lines.extend(mismatches.iter().cloned());
    Ok((mismatches.is_empty(), lines))
}
