//! A checkpoint of another version. Its training cannot go on, but its law can be shown and the file is kept.

use std::fs;
use std::path::{Path, PathBuf};

use ciborium::Value;
use pidlc_compiler::{compile, describe};

use super::format::{self, Stored};

/// The equations that a checkpoint had reached. `rest` follows its inputs.
pub fn reached(spec: &str, mut rest: &[u8]) -> Option<Vec<String>> {
    let state: Value = ciborium::from_reader(&mut rest).ok()?;
    let law: format::Law = match ciborium::from_reader::<Option<format::Law>, _>(rest) {
        Ok(law) => law?,
        // Version 0.1.0 has its law only inside the engine's state.
        Err(_) => member(member(&state, "state")?, "best_law")?.deserialized().ok()?,
    };
    let (model, law) = (compile("spec", spec).ok()?.model, law.restore());
    format::belongs(&law, &model).then(|| describe(&model, &law).into_iter().map(|it| it.text).collect())
}

fn member<'a>(map: &'a Value, name: &str) -> Option<&'a Value> {
    map.as_map()?.iter().find(|(key, _)| key.as_text() == Some(name)).map(|(_, value)| value)
}

/// Moves a checkpoint to a free name beside it, and says where it now is.
pub fn set_aside(path: &Path) -> PathBuf {
    let name = |count: usize| path.with_added_extension(if count == 1 { "old".into() } else { format!("old{count}") });
    let free = (1..).map(name).find(|name| name.symlink_metadata().is_err());
    // Where it cannot be moved, no other checkpoint can be put in its place either.
    free.filter(|free| fs::rename(path, free).is_ok()).unwrap_or_else(|| path.into())
}
