//! The plug-in compressions that h5py and the NetCDF library bring with them.

use std::io::Read;

use hdf5_reader::FilterRegistry;
use hdf5_reader::error::{Error, Result};

use crate::limits::MAX_BYTES;

// As registered with The HDF Group.
const LZF: u16 = 32_000;
const ZSTANDARD: u16 = 32_015;

pub(crate) fn filters() -> FilterRegistry {
    let mut registry = FilterRegistry::new();
    registry.register(ZSTANDARD, Box::new(|_, packed, _| zstandard(packed)));
    registry
        .register(LZF, Box::new(|_, packed, _| lzf(packed).ok_or(Error::InvalidData("an LZF chunk is broken".into()))));
    registry
}

fn zstandard(packed: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    zstd::Decoder::with_buffer(packed)?.take(MAX_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Each item is a run of literal bytes, or a length and a distance back. The `lzf` crate is deprecated.
fn lzf(mut packed: &[u8]) -> Option<Vec<u8>> {
    const LONGEST_ITEM: usize = 7 + 255 + 2;
    let mut bytes = Vec::new();
    while let Some(&control) = packed.split_off_first() {
        bytes.try_reserve(LONGEST_ITEM).ok().filter(|()| (bytes.len() as u64) < MAX_BYTES)?;
        let (length, low) = (usize::from(control >> 5), usize::from(control & 31));
        if length == 0 {
            bytes.extend_from_slice(packed.split_off(..=low)?);
            continue;
        }
        let length = 2 + length + if length == 7 { usize::from(*packed.split_off_first()?) } else { 0 };
        let start = bytes.len().checked_sub((low << 8) + usize::from(*packed.split_off_first()?) + 1)?;
        (start..start + length).for_each(|at| bytes.push(bytes[at]));
    }
    Some(bytes)
}
