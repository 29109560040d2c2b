//! Writes a file so that a reader finds all of the old one or all of the new one.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, Result};

/// A file's new content under a temporary name beside it. Dropping it leaves the file as it was.
pub struct Staged {
    temporary: TempPath,
    path: PathBuf,
}

impl Staged {
    /// With `durable`, waits until the content is on the disk, so that it outlasts a power cut.
    pub fn new(path: &Path, durable: bool, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Self> {
        let stage = || {
            // tempfile's own files are private to their owner, and these should be like any other.
            let create = |path: &Path| std::fs::File::create_new(path);
            let folder = path.parent().unwrap_or(path);
            let (file, temporary) = tempfile::Builder::new().prefix(".pidlc-").make_in(folder, create)?.into_parts();
            if let Ok(old) = path.metadata() {
                file.set_permissions(old.permissions())?;
            }
            let mut writer = BufWriter::new(&file);
            write(&mut writer)?;
            writer.flush()?;
            if durable {
                file.sync_data()?;
            }
            Ok(Self { temporary, path: path.into() })
        };
        stage().map_err(|error| Error::writing(path, &error))
    }

    pub fn commit(self) -> Result<()> {
        self.temporary.persist(&self.path).map_err(|failure| Error::writing(&self.path, &failure.error))
    }

    /// Replaces a file durably.
    pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
        Self::new(path, true, |file| file.write_all(bytes))?.commit()
    }
}
