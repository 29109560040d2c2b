//! Opens a file in whichever format its first bytes show. The extension is not trusted.

mod binary;
mod disk;
mod guard;
mod hdf5;
mod mat4;
mod mat5;
mod netcdf;
mod npy;
mod parquet;
mod xlsx;

use std::io::{Cursor, Read};
use std::path::Path;

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use guard::guarded;
pub(crate) use npy::MAGIC as NPY_MAGIC;
use sha2::{Digest, Sha256};
use zip::ZipArchive;

use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, Result};
use crate::limits::{MAX_BYTES, read_claimed};
use crate::table::{self, Options};

/// Reads the file at `path`, which messages and the summary call `name`.
pub(crate) fn open_file(path: &Path, name: &str, options: &Options) -> Result<Dataset> {
    let open = || open_bytes(disk::read(path)?.into(), name, options);
    open().map_err(|error| error.in_file(name))
}

fn open_bytes(bytes: Bytes, name: &str, options: &Options) -> Result<Dataset> {
    let sha256 = hexadecimal(&Sha256::digest(&bytes));
    let gzipped = bytes.starts_with(&[0x1f, 0x8b]);
    let mut dataset = open_format(if gzipped { gunzip(&bytes)? } else { bytes }, name, options)?;
    dataset.summary.dialect.extend(gzipped.then(|| "gzipped".into()));
    dataset.summary.path = name.into();
    dataset.summary.sha256 = sha256;
    Ok(dataset)
}

pub(crate) fn hexadecimal(digest: &[u8]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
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
        table::read_text(&bytes, options)
    }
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

fn gunzip(packed: &[u8]) -> Result<Bytes> {
    // The size that gzip records wraps round, so a first pass measures it without keeping anything.
    let mut stream = MultiGzDecoder::new(packed).take(MAX_BYTES + 1);
    let size = std::io::copy(&mut stream, &mut std::io::sink()).map_err(DataError::damaged)?;
    Ok(read_claimed(MultiGzDecoder::new(packed), size)?.into())
}
