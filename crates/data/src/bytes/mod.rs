//! The bytes of a file, and the numbers that they store.

mod disk;
mod guard;
mod scalar;

use std::io::Read;
use std::path::Path;

pub(crate) use ::bytes::Bytes;
use flate2::read::MultiGzDecoder;
pub(crate) use guard::guarded;
pub(crate) use scalar::{Kind, Scalar, records};
use sha2::{Digest, Sha256};

use crate::error::{DataError, Result};
use crate::limits::{MAX_BYTES, read_claimed};

pub(crate) struct Content {
    /// Expanded, if the file is gzipped.
    pub bytes: Bytes,
    pub gzipped: bool,
    /// Of the file as it is on the disk.
    pub sha256: String,
}

pub(crate) fn read(path: &Path) -> Result<Content> {
    let stored = disk::read(path)?;
    let (sha256, gzipped) = (hexadecimal(&Sha256::digest(&stored)), stored.starts_with(&[0x1f, 0x8b]));
    Ok(Content { bytes: if gzipped { gunzip(&stored)? } else { stored }.into(), gzipped, sha256 })
}

pub(crate) fn hexadecimal(digest: &[u8]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn gunzip(packed: &[u8]) -> Result<Vec<u8>> {
    // The size that gzip records wraps round, so a first pass measures it without keeping anything.
    let mut stream = MultiGzDecoder::new(packed).take(MAX_BYTES + 1);
    let size = std::io::copy(&mut stream, &mut std::io::sink()).map_err(DataError::damaged)?;
    read_claimed(MultiGzDecoder::new(packed), size)
}
