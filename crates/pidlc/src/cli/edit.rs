//! `pidlc init` and `pidlc fmt`, which write specs.

use std::path::{Path, PathBuf};

use pidlc_compiler::Decoded;

use super::arguments::{Fmt, Init};
use super::output::Output;
use super::{Status, console};
use crate::error::{Error, ErrorKind, Result};
use crate::store::Staged;

pub fn init(arguments: &Init) -> Result<()> {
    let name = PathBuf::from(arguments.data.file_name().unwrap_or_default());
    // `run.csv.gz` gives `run.pde` too.
    let name = if super::output::has_extension(&name, "gz") { name.with_extension("") } else { name };
    let path = arguments.out.clone().unwrap_or_else(|| name.with_extension("pde"));
    let spec = pidlc_data::starter_spec(&arguments.data, path.parent().unwrap_or(&path))?;
    let output = Output::new(Some(&path), &["pde"], arguments.force)?;
    console::print(&spec)?;
    output.write(|file| file.write_all(spec.as_bytes()))?;
    console::say(&format!("next: `pidlc check {0}` shows what is read, and `pidlc {0}` discovers", path.display()));
    Ok(())
}

/// A spec that cannot be formatted does not stop the others.
pub fn format(arguments: &Fmt) -> Status {
    let mut status = Status::Success;
    for path in &arguments.specs {
        match format_file(path, arguments.check) {
            Ok(true) if arguments.check => status = Status::Fault,
            Ok(_) => {}
            Err(error) => status = super::report(&error),
        }
    }
    status
}

/// Whether the spec needed a change.
fn format_file(path: &Path, only_check: bool) -> Result<bool> {
    let (name, Decoded { text, guessed_encoding }) = (path.to_string_lossy(), crate::spec::read(path)?);
    let formatted = pidlc_compiler::format(&name, &text)
        .map_err(|errors| Error::in_spec(ErrorKind::Spec, &name, &text, errors.errors()))?;
    if formatted == text {
        return Ok(false);
    }
    if only_check {
        return console::print(&format!("{name} is not formatted")).map(|()| true);
    }
    if let Some(encoding) = guessed_encoding {
        let cause = format!("is not in UTF-8, and rewriting it as if it were {encoding} could change its text");
        return Err(Error::file(path, cause, "save it as UTF-8 first"));
    }
    // A link is followed, not replaced.
    Staged::replace(&path.canonicalize().map_err(|error| Error::writing(path, &error))?, formatted.as_bytes())?;
    console::print(&format!("formatted {name}")).map(|()| true)
}
