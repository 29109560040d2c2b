//! Where a table or a picture goes.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::console;
use crate::error::{Error, Result};
use crate::store::Staged;

pub enum Output {
    Stdout,
    File(PathBuf),
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

impl Output {
    /// Refuses at once what could not be written after the work. The file's name must end in one of `extensions`.
    pub fn new(path: Option<&Path>, extensions: &[&str], force: bool) -> Result<Self> {
        let Some(path) = path else { return Ok(Self::Stdout) };
        if !extensions.iter().any(|extension| has_extension(path, extension)) {
            let cause = format!("{}: this kind of file cannot be written here", path.display());
            return Err(Error::usage(cause, format!("end its name in .{}", extensions.join(" or ."))));
        }
        if path.exists() && !path.is_file() {
            return Err(Error::file(path, "is not a plain file", "choose another name"));
        }
        if path.symlink_metadata().is_ok() && !force {
            return Err(Error::file(path, "exists already", "choose another name, or add `--force` to replace it"));
        }
        Staged::new(path, false, |_| Ok(())).map(|_| Self::File(path.into()))
    }

    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        match self {
            Self::Stdout => console::write(content),
            Self::File(path) => {
                Staged::new(path, false, content)?.commit()?;
                console::say(&format!("wrote {}", path.display()));
                Ok(())
            }
        }
    }
}
