//! Keeps the engine's checkpoints, and finds the one to resume from.
//!
//! A file is a signature, a SHA-256 of the rest, and three CBOR values: the run's inputs, the engine's state, and the
//! best law so far as a saved run holds one. Any version can read the first and the last.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use pidlc_engine::Checkpoint;
use pidlc_model::Law;
use pidlc_report::{DataFile, Record};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::format::{self, Stored};
use super::{CHECKPOINT_FILE, RUN_FILE, Staged, folder, older, open_run, sha256};
use crate::error::{Error, Result};
use crate::{Options, Run};

const SIGNATURE: &[u8] = b"pidlc checkpoint 1\n";
const HASH_LENGTH: usize = 64;
const AFRESH: &str = "leave out `--resume` to start afresh";

/// All that a result depends on.
#[derive(Serialize, Deserialize)]
pub struct Inputs {
    version: String,
    /// Of saved runs. The engine's state changes with it.
    #[serde(default)]
    format: u64,
    spec: String,
    files: Vec<Vec<format::DataFile>>,
    settings: Map<String, Value>,
}

impl Inputs {
    pub fn new(version: &str, spec: &str, files: &[Vec<DataFile>], settings: &Map<String, Value>) -> Self {
        let files = files.iter().map(Stored::store).collect();
        Self { version: version.into(), format: format::VERSION, spec: spec.into(), files, settings: settings.clone() }
    }

    pub fn of(record: &Record) -> Self {
        Self::new(&record.version, &record.spec_text, &record.files, &record.settings)
    }

    /// Refuses to go on from what `path` holds, unless that came from this spec, these data and these settings.
    fn must_equal(&self, earlier: &Self, path: &Path) -> Result<()> {
        let [files, earlier_files] =
            [self, earlier].map(|it| it.files.iter().flatten().map(|it| [&it.path, &it.sha256]));
        // A setting that only one version has counts as not set in the other.
        let values = |key| [self, earlier].map(|it| it.settings.get(key).unwrap_or(&Value::Null));
        let mut keys = self.settings.keys().chain(earlier.settings.keys());
        let change = if self.spec != earlier.spec {
            "the spec has changed".into()
        } else if let Some(key) = keys.find(|key| values(*key)[0] != values(*key)[1]) {
            let [_, value] = values(key);
            format!(
                "the setting `{key}` has changed; it was {}",
                if value.is_null() { "not set".into() } else { value.to_string() }
            )
        } else if let Some(([path, _], _)) = files.zip(earlier_files).find(|(now, then)| now != then) {
            format!("the data have changed, in {path}")
        } else if !self.files.iter().map(Vec::len).eq(earlier.files.iter().map(Vec::len)) {
            "the data have changed".into()
        } else {
            return Ok(());
        };
        Err(Error::file(path, format!("cannot resume, since {change}"), format!("undo that, or {AFRESH}")))
    }
}

/// Where a run begins.
pub enum Start {
    /// `None` for the very beginning.
    From(Option<Box<Checkpoint>>),
    /// There is nothing left to resume.
    Finished(Box<Run>),
}

impl Start {
    pub fn law(&self) -> Option<&Law> {
        match self {
            Self::From(checkpoint) => checkpoint.as_ref()?.law(),
            Self::Finished(run) => Some(&run.record.discovery.law),
        }
    }
}

fn encode(inputs: &Inputs, checkpoint: Option<&Checkpoint>) -> Vec<u8> {
    let mut body = Vec::new();
    let law = checkpoint.and_then(Checkpoint::law).map(format::Law::store);
    ciborium::into_writer(inputs, &mut body)
        .and_then(|()| ciborium::into_writer(&checkpoint, &mut body))
        .and_then(|()| ciborium::into_writer(&law, &mut body))
        .expect("plain data always serialises into memory");
    [SIGNATURE, sha256(&body).as_bytes(), &body].concat()
}

/// What a checkpoint's file offers.
enum Held {
    State(Option<Box<Checkpoint>>),
    OtherVersion { version: String, equations: Option<Vec<String>> },
}

fn read(path: &Path, inputs: &Inputs) -> Result<Held> {
    let damaged = || Error::file(path, "the checkpoint is damaged", AFRESH);
    let bytes = fs::read(path).map_err(|error| Error::reading(path, &error))?;
    let parts = bytes.strip_prefix(SIGNATURE).and_then(|rest| rest.split_at_checked(HASH_LENGTH));
    let (_, mut body) = parts.filter(|(hash, body)| *hash == sha256(body).as_bytes()).ok_or_else(damaged)?;
    let earlier: Inputs = ciborium::from_reader(&mut body).map_err(|_| damaged())?;
    if (&earlier.version, earlier.format) != (&inputs.version, inputs.format) {
        return Ok(Held::OtherVersion { equations: older::reached(&earlier.spec, body), version: earlier.version });
    }
    inputs.must_equal(&earlier, path)?;
    ciborium::from_reader(body).map(Held::State).map_err(|_| damaged())
}

fn is_checkpoint(path: &Path) -> bool {
    let mut start = [0; SIGNATURE.len()];
    path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == SIGNATURE
}

fn resumes(path: &Path, inputs: &Inputs) -> bool {
    is_checkpoint(path) && matches!(read(path, inputs), Ok(Held::State(_)))
}

pub fn may_write(path: &Path) -> bool {
    path.symlink_metadata().is_err() || is_checkpoint(path)
}

/// Removes a checkpoint of these inputs. One that stays does no harm: it resumes to the same result.
pub fn discard(path: &Path, inputs: &Inputs) {
    if resumes(path, inputs) {
        let _ = fs::remove_file(path);
    }
}

/// Holds the latest checkpoint: in the run's folder, or else in memory until the run is stopped. An MPI job always writes it.
pub struct Keeper<'a> {
    inputs: Inputs,
    options: &'a Options<'a>,
    in_folder: Option<PathBuf>,
    /// The file with the latest checkpoint that was written.
    kept: Option<PathBuf>,
    /// A later one that was not.
    unwritten: Option<Vec<u8>>,
    has_warned: bool,
}

impl<'a> Keeper<'a> {
    pub fn open(inputs: Inputs, options: &'a Options<'a>) -> Result<(Self, Start)> {
        let folder = options.checkpoint_folder.as_deref();
        let in_folder = folder.map(|folder| folder.join(CHECKPOINT_FILE));
        let mut keeper = Self { inputs, options, in_folder, kept: None, unwritten: None, has_warned: false };
        let start = if options.resume { keeper.resume()? } else { None };
        // Another version's finished run is left as it is, so nothing in its folder can be in the way.
        if !matches!(&start, Some(Start::Finished(run)) if run.record.version != keeper.inputs.version) {
            folder.map(folder::prepare).transpose()?;
        }
        if start.is_none() {
            let earlier = keeper.places().find(|path| resumes(path, &keeper.inputs)).cloned();
            match earlier {
                Some(path) => options.warn(&format!("starting afresh; `--resume` continues from {}", path.display())),
                // So that even a run that is stopped in its first stage can be resumed.
                None => keeper.unwritten = Some(encode(&keeper.inputs, None)),
            }
        }
        Ok((keeper, start.unwrap_or(Start::From(None))))
    }

    fn places(&self) -> impl Iterator<Item = &PathBuf> {
        self.in_folder.iter().chain(&self.options.spare_checkpoints)
    }

    fn resume(&mut self) -> Result<Option<Start>> {
        let found = self.places().find(|path| is_checkpoint(path)).cloned();
        if let Some(path) = found {
            return Ok(match read(&path, &self.inputs)? {
                Held::State(checkpoint) => {
                    self.kept = Some(path);
                    Some(Start::From(checkpoint))
                }
                Held::OtherVersion { version, equations } => {
                    let reached = equations.map_or("no law yet".into(), |it| format!("`{}`", it.join("; ")));
                    self.options.warn(&format!(
                        "the checkpoint is from pidlc {version}, which had reached {reached}; the run starts again \
                         from the spec and the data, and that file is kept as {}",
                        older::set_aside(&path).display()
                    ));
                    None
                }
            });
        }
        if let Some(folder) = self.options.checkpoint_folder.as_ref().filter(|folder| folder.join(RUN_FILE).exists()) {
            let run = open_run(folder)?;
            self.inputs.must_equal(&Inputs::of(&run.record), folder)?;
            if run.record.version != self.inputs.version {
                self.options.warn(&format!("this is the result of pidlc {}; {AFRESH}", run.record.version));
            }
            return Ok(Some(Start::Finished(Box::new(run))));
        }
        self.options.warn("there is no checkpoint to resume from, so the run starts from the beginning");
        Ok(None)
    }

    /// A failure to write is only a warning, since the run can still finish.
    pub fn keep(&mut self, checkpoint: &Checkpoint) {
        if self.places().next().is_none() {
            return;
        }
        self.unwritten = Some(encode(&self.inputs, Some(checkpoint)));
        // A job of several processes is killed without warning when one of them dies.
        let spare = || self.places().find(|path| !self.options.workers.is_empty() && may_write(path)).cloned();
        if let Some(path) = self.in_folder.clone().or_else(spare)
            && let Err(error) = self.write(path)
            && !std::mem::replace(&mut self.has_warned, true)
        {
            self.options.warn(&format!("{error}; the run goes on, and any earlier checkpoint is kept"));
        }
    }

    fn write(&mut self, path: PathBuf) -> Result<()> {
        if let Some(bytes) = &self.unwritten {
            Staged::replace(&path, bytes)?;
            (self.kept, self.unwritten) = (Some(path), None);
        }
        Ok(())
    }

    /// Writes the latest checkpoint of a stopped run wherever it can, and says where the latest one on disk is.
    pub fn rescue(&mut self) -> Option<PathBuf> {
        let places: Vec<PathBuf> = self.places().filter(|path| may_write(path)).cloned().collect();
        for path in places {
            if let Err(error) = self.write(path) {
                self.options.warn(&error.to_string());
            }
        }
        self.kept.clone()
    }

    /// Removes the spare checkpoints of a finished run. The one in its folder stays until the run is saved.
    pub fn finish(&self) {
        self.options.spare_checkpoints.iter().for_each(|path| discard(path, &self.inputs));
    }
}
