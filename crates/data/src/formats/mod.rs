//! Opens a file in whichever format its first bytes show. The extension is not trusted.

mod binary;
mod mat4;
mod mat5;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use sha2::{Digest, Sha256};

use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, Result, listed, printable, quoted};
use crate::limits::{MAX_BYTES, check_bytes, read_claimed};
use crate::names::near_miss;
use crate::table::{self, Options};

/// Reads the file at `path`, which messages and the summary call `name`.
pub(crate) fn open_file(path: &Path, name: &str, options: &Options) -> Result<Dataset> {
    let open = || open_bytes(read(path)?.into(), name, options);
    open().map_err(|error| error.in_file(name))
}

pub(crate) fn open_bytes(bytes: Bytes, name: &str, options: &Options) -> Result<Dataset> {
    let sha256 = Sha256::digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect();
    let gzipped = bytes.starts_with(&[0x1f, 0x8b]);
    let mut dataset = open_format(if gzipped { gunzip(&bytes)? } else { bytes }, options)?;
    dataset.summary.dialect.extend(gzipped.then(|| "gzipped".into()));
    dataset.summary.path = name.into();
    dataset.summary.sha256 = sha256;
    Ok(dataset)
}

fn open_format(bytes: Bytes, options: &Options) -> Result<Dataset> {
    if mat5::recognises(&bytes) {
        mat5::open(bytes)
    } else if mat4::recognises(&bytes) {
        mat4::open(bytes)
    } else if bytes.starts_with(b"version https://git-lfs") {
        Err(DataError::new(ErrorKind::Unreadable, "the file is a Git LFS pointer, not the data", "run `git lfs pull`"))
    } else if bytes.starts_with(b"MATLAB ") && bytes.get(10..18) == Some(b" MAT-fil") {
        Err(DataError::damaged("its MATLAB header is incomplete"))
    } else {
        table::read_text(&bytes, options)
    }
}

fn gunzip(packed: &[u8]) -> Result<Bytes> {
    // The size that gzip records wraps round, so a first pass measures it without keeping anything.
    let mut stream = MultiGzDecoder::new(packed).take(MAX_BYTES + 1);
    let size = std::io::copy(&mut stream, &mut std::io::sink()).map_err(DataError::damaged)?;
    Ok(read_claimed(MultiGzDecoder::new(packed), size)?.into())
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let fault = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::NotFound => absent(path),
        _ => DataError::new(
            ErrorKind::Unreadable,
            format!("the file cannot be read: {error}"),
            "name a file, not a folder, and check its permissions",
        ),
    };
    let file = File::open(path).map_err(fault)?;
    let size = file.metadata().map_err(fault)?.len();
    check_bytes("the file", size)?;
    let mut bytes = Vec::with_capacity(size as usize);
    // A pipe has no size to check beforehand.
    file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(fault)?;
    check_bytes("the file", bytes.len() as u64)?;
    Ok(bytes)
}

fn absent(path: &Path) -> DataError {
    const EXTENSIONS: [&str; 12] =
        ["csv", "tsv", "txt", "dat", "xlsx", "mat", "npy", "npz", "h5", "hdf5", "nc", "parquet"];
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = folder.read_dir().into_iter().flatten().flatten().take(10_000);
    let is_data =
        |name: &String| name.rsplit_once('.').is_some_and(|(_, end)| EXTENSIONS.contains(&&*end.to_lowercase()));
    let mut neighbours: Vec<String> =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).filter(is_data).collect();
    neighbours.sort();
    let wanted = path.file_name().unwrap_or_default().to_string_lossy();
    let shown = printable(&folder.to_string_lossy(), 300);
    let help = match near_miss(&wanted, neighbours.iter().map(String::as_str)) {
        Some(name) => format!("did you mean {}?", quoted(name)),
        None if neighbours.is_empty() => {
            format!("there are no data files in \"{shown}\"; paths in a spec are relative to the spec")
        }
        None => format!("the folder \"{shown}\" holds {}", listed(neighbours.iter().map(|name| quoted(name)))),
    };
    DataError::new(ErrorKind::Absent, "the file does not exist", help)
}
