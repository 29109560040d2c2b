//! `run.json`, the one file that a saved run needs.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::format::{self, Stored, VERSION};
use super::{CHECKPOINT_FILE, RUN_FILE, exact, sha256};
use crate::Run;
use crate::error::{Error, Result};

const FORMAT: &str = "pidlc run";

#[derive(Serialize, Deserialize)]
struct Content {
    record: format::Record,
    fit: format::Fit,
    #[serde(default)]
    epochs: Vec<Option<format::Epoch>>,
}

pub fn encode(Run { record, fit, epochs, .. }: &Run) -> String {
    let content = Content { record: Stored::store(record), fit: Stored::store(fit), epochs: Stored::store(epochs) };
    let content = exact::to_json(&content);
    let mut file = json!({"format": FORMAT, "format_version": VERSION, "sha256": checksum(&content)});
    file["content"] = content;
    format!("{file}\n")
}

/// Of the values, so that indenting the file does not damage it.
fn checksum(content: &Value) -> String {
    sha256(content.to_string().as_bytes())
}

/// `path` is a run's folder or its `run.json`.
pub fn open_run(path: &Path) -> Result<Run> {
    let file = if path.is_dir() { path.join(RUN_FILE) } else { path.into() };
    let not_a_run = || Error::file(path, "is not a saved run", "give a folder that `pidlc SPEC --out` wrote");
    if path.is_dir() && !file.exists() {
        let unfinished = Error::file(path, "holds an unfinished run", "repeat its command with `--resume`");
        return Err(if path.join(CHECKPOINT_FILE).exists() { unfinished } else { not_a_run() });
    }
    let damaged = |cause: &str| Error::file(&file, format!("the run is damaged ({cause})"), "copy or make it again");
    let bytes = std::fs::read(&file).map_err(|error| Error::reading(&file, &error))?;
    let mut json: Value = serde_json::from_slice(&bytes)
        .map_err(|error| if file.ends_with(RUN_FILE) { damaged(&error.to_string()) } else { not_a_run() })?;
    if json["format"] != FORMAT {
        return Err(not_a_run());
    }
    let version = match json["format_version"].as_u64() {
        Some(version @ 1..=VERSION) => version,
        Some(version) if version > VERSION => {
            let cause = format!("the run has format version {version}, and this pidlc reads up to {VERSION}");
            return Err(Error::file(&file, cause, "open it with a newer pidlc"));
        }
        _ => return Err(damaged("it has no valid format version")),
    };
    let content = json["content"].take();
    if json["sha256"] != checksum(&content) {
        return Err(damaged("its content has changed since it was saved"));
    }
    let Content { record, fit, epochs } = exact::from_json(content).map_err(|cause| damaged(&cause))?;
    let (mut record, fit) = (record.restore(), fit.restore());
    format::migrate(version, &mut record);
    format::validate(&record, &fit).map_err(damaged)?;
    Ok(Run { record, fit, epochs: epochs.restore(), experiments: Vec::new(), solutions: Vec::new() })
}
