//! Tells a run's own files from all others, by a list of their hashes that `sha256sum -c` reads too.

use std::fs;
use std::path::Path;

use super::{CHECKPOINT_FILE, FILES, PLOTS_FOLDER, RUN_FILE, Staged, checkpoint, sha256};
use crate::error::{Error, Result};

const MANIFEST: &str = "pidlc.sha256";

/// The hash and name of each file that a run wrote.
struct Manifest(Vec<(String, String)>);

fn is_plot(name: &str) -> bool {
    let stem = name.strip_prefix(PLOTS_FOLDER).and_then(|rest| rest.strip_prefix('/')?.strip_suffix(".svg"));
    stem.is_some_and(|stem| stem.chars().all(|it| matches!(it, 'a'..='z' | '0'..='9' | '-')))
}

fn in_the_way(path: &Path) -> Error {
    let cause = "would be overwritten, and it was edited or is not part of a pidlc run";
    Error::file(path, cause, "move it away, or save the run in another folder")
}

impl Manifest {
    fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        if path.symlink_metadata().is_err() {
            return Ok(Self(Vec::new()));
        }
        // Only names that a run can have are believed, since listed files get deleted.
        let entry = |line: &str| {
            let (hash, name) = line.split_once("  ")?;
            (FILES.contains(&name) || is_plot(name)).then(|| (hash.to_owned(), name.to_owned()))
        };
        let entries = fs::read_to_string(&path).ok().and_then(|text| text.lines().map(entry).collect());
        entries.map(Self).ok_or_else(|| in_the_way(&path))
    }

    fn write(&self, folder: &Path) -> Result<()> {
        let text: String = self.0.iter().map(|(hash, name)| format!("{hash}  {name}\n")).collect();
        Staged::replace(&folder.join(MANIFEST), text.as_bytes())
    }

    fn owns(&self, folder: &Path, name: &str) -> bool {
        let path = folder.join(name);
        path.symlink_metadata().is_ok_and(|metadata| metadata.is_file())
            && fs::read(path).is_ok_and(|bytes| self.0.contains(&(sha256(&bytes), name.into())))
    }

    fn may_write(&self, folder: &Path, name: &str) -> Result<()> {
        let path = folder.join(name);
        if path.symlink_metadata().is_err() || self.owns(folder, name) { Ok(()) } else { Err(in_the_way(&path)) }
    }
}

fn create(folder: &Path) -> Result<()> {
    if folder.exists() && !folder.is_dir() {
        return Err(Error::file(folder, "is not a folder", "move it away, or save the run in another folder"));
    }
    fs::create_dir_all(folder).map_err(|error| Error::writing(folder, &error))
}

/// Makes the folder, and refuses before training what [`replace`] would refuse after it.
pub fn prepare(folder: &Path) -> Result<()> {
    create(folder)?;
    let (manifest, plots) = (Manifest::read(folder)?, folder.join(PLOTS_FOLDER));
    if plots.exists() && !plots.is_dir() {
        return Err(in_the_way(&plots));
    }
    let listed = manifest.0.iter().map(|(_, name)| name.as_str());
    FILES.into_iter().chain(listed).try_for_each(|name| manifest.may_write(folder, name))?;
    let checkpoint = folder.join(CHECKPOINT_FILE);
    if !checkpoint::may_write(&checkpoint) {
        return Err(in_the_way(&checkpoint));
    }
    Staged::new(&folder.join(RUN_FILE), false, |_| Ok(())).map(drop)
}

/// Puts these files in the place of an earlier run's. If one cannot be written, that run stays as it was.
pub fn replace(folder: &Path, files: &[(String, String)]) -> Result<()> {
    create(folder)?;
    let old = Manifest::read(folder)?;
    files.iter().try_for_each(|(name, _)| old.may_write(folder, name))?;
    create(&folder.join(PLOTS_FOLDER))?;
    let stage = |(name, text): &(String, String)| {
        Staged::new(&folder.join(name), name == RUN_FILE, |file| file.write_all(text.as_bytes()))
    };
    let staged = files.iter().map(stage).collect::<Result<Vec<_>>>()?;

    // While both sets are listed, a kill at any moment leaves only files that the next save may replace.
    let new = Manifest(files.iter().map(|(name, text)| (sha256(text.as_bytes()), name.clone())).collect());
    Manifest([&old.0[..], &new.0].concat()).write(folder)?;
    staged.into_iter().try_for_each(Staged::commit)?;
    if old.0.is_empty() {
        return Ok(());
    }
    for (_, name) in &old.0 {
        if files.iter().all(|(kept, _)| kept != name) && old.owns(folder, name) {
            let path = folder.join(name);
            fs::remove_file(&path).map_err(|error| Error::writing(&path, &error))?;
        }
    }
    new.write(folder)
}
