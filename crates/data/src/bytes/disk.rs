//! Reads a file's bytes, or says which file may have been meant.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{DataError, ErrorKind, Result, listed, path_text, quoted};
use crate::limits::{MAX_BYTES, check_bytes, out_of_memory, room_for};
use crate::names::near_miss;

/// Only for suggestions: a file's format is told from its content.
const EXTENSIONS: &str = "csv tsv txt dat lvm xlsx xls ods mat npy npz h5 hdf5 nc parquet tif tiff vtk";
/// A huge folder must not delay the error.
const MOST_NEIGHBOURS: usize = 10_000;

pub(super) fn read(path: &Path) -> Result<Vec<u8>> {
    let fault = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::NotFound => absent(path),
        std::io::ErrorKind::OutOfMemory => out_of_memory(MAX_BYTES as usize),
        _ => DataError::new(
            ErrorKind::Unreadable,
            format!("the file cannot be read: {error}"),
            "name a file, not a folder, and check its permissions",
        ),
    };
    let file = File::open(path).map_err(fault)?;
    let size = file.metadata().map_err(fault)?.len();
    check_bytes("the file", size)?;
    let mut bytes = room_for(size as usize)?;
    // A pipe has no size to check beforehand.
    file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(fault)?;
    check_bytes("the file", bytes.len() as u64)?;
    Ok(bytes)
}

fn absent(path: &Path) -> DataError {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = folder.read_dir().into_iter().flatten().flatten().take(MOST_NEIGHBOURS);
    let is_data = |name: &String| {
        name.rsplit_once('.').is_some_and(|(_, end)| EXTENSIONS.split(' ').any(|known| known.eq_ignore_ascii_case(end)))
    };
    let mut neighbours: Vec<String> =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).filter(is_data).collect();
    neighbours.sort();
    let wanted = path.file_name().unwrap_or_default().to_string_lossy();
    let shown = path_text(&folder.to_string_lossy());
    let help = match near_miss(&wanted, neighbours.iter().map(String::as_str)) {
        Some(name) => format!("did you mean {}?", quoted(name)),
        None if neighbours.is_empty() => {
            format!("there are no data files in \"{shown}\"; paths in a spec are relative to the spec")
        }
        None => format!("the folder \"{shown}\" holds {}", listed(neighbours.iter().map(|name| quoted(name)))),
    };
    DataError::new(ErrorKind::Absent, "the file does not exist", help)
}
