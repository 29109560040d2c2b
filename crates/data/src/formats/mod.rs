//! Opens a file in whichever format its first bytes show. The extension is not trusted.

mod hdf5;
mod mat4;
mod mat5;
mod netcdf;
mod npy;
mod parquet;
mod xlsx;

use std::io::Cursor;
use std::path::Path;

pub(crate) use npy::MAGIC as NPY_MAGIC;
use zip::ZipArchive;

use crate::bytes::{self, Bytes, guarded};
use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, Result};
use crate::table::{self, Options};

/// Reads the file at `path`, which messages and the summary call `name`.
pub(crate) fn open_file(path: &Path, name: &str, options: &Options) -> Result<Dataset> {
    let content = bytes::read(path).map_err(|error| error.in_file(name))?;
    let mut dataset = open_format(content.bytes, name, options).map_err(|error| error.in_file(name))?;
    dataset.summary.dialect.extend(content.gzipped.then(|| "gzipped".into()));
    dataset.summary.path = name.into();
    dataset.summary.sha256 = content.sha256;
    Ok(dataset)
}

fn open_format(bytes: Bytes, name: &str, options: &Options) -> Result<Dataset> {
    if bytes.starts_with(npy::MAGIC) {
        let stem = Path::new(name.trim_end_matches(".gz")).file_stem();
        npy::open(bytes, stem.and_then(|stem| stem.to_str()).unwrap_or("array"))
    } else if matches!(bytes[..], [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..]) {
        guarded(|| open_archive(bytes, options))
    } else if bytes.starts_with(parquet::MAGIC) && !bytes.get(4).is_some_and(|byte| b",;\t 0123456789".contains(byte)) {
        guarded(|| parquet::open(bytes, options))
    } else if netcdf::recognises_classic(&bytes) {
        guarded(|| netcdf::open(bytes, &mut Vec::new()))
    } else if hdf5::recognises(&bytes) {
        guarded(|| hdf5::open(bytes))
    } else if mat5::recognises(&bytes) {
        mat5::open(bytes)
    } else if mat4::recognises(&bytes) {
        mat4::open(bytes)
    } else if bytes.starts_with(b"MATLAB ") && bytes.get(10..19) == Some(b" MAT-file") {
        Err(DataError::damaged("its MATLAB header is incomplete"))
    } else if bytes.starts_with(b"version https://git-lfs") {
        Err(unreadable("the file is a Git LFS pointer, not the data", "run `git lfs pull`"))
    } else if bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]) {
        Err(unreadable("the file is an old or a password-protected Excel workbook", "save it as plain xlsx or as CSV"))
    } else {
        open_text(&bytes, options)
    }
}

fn open_text(bytes: &[u8], options: &Options) -> Result<Dataset> {
    let (text, encoding) = table::decode(bytes, options)?;
    let (table, separator) = table::read_text(&text, options)?;
    let mut dataset = Dataset::of_table("text table", table);
    dataset.summary.dialect.insert(0, format!("parted by {separator}"));
    dataset.summary.encoding = Some(encoding);
    Ok(dataset)
}

fn open_archive(bytes: Bytes, options: &Options) -> Result<Dataset> {
    let archive = ZipArchive::new(Cursor::new(bytes.clone())).map_err(DataError::damaged)?;
    if archive.file_names_raw().any(|name| name.ends_with(b"workbook.xml")) {
        xlsx::open(bytes, archive, options)
    } else if archive.is_empty() || archive.file_names_raw().any(|name| name.ends_with(b".npy")) {
        npy::open_archive(archive)
    } else {
        Err(unreadable(
            "the file is a zip archive, but neither xlsx nor NPZ",
            "unpack it, or save a spreadsheet as xlsx or CSV",
        ))
    }
}

fn unreadable(message: &str, help: &str) -> DataError {
    DataError::new(ErrorKind::Unreadable, message, help)
}
