//! Numbers as binary formats store them.

use half::f16;

use crate::error::{DataError, Result};
use crate::limits::room_for;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scalar {
    pub kind: Kind,
    pub size: usize,
    big_endian: bool,
}

impl Scalar {
    /// `None` for a size that this kind of number does not come in.
    pub fn new(kind: Kind, size: usize, big_endian: bool) -> Option<Self> {
        let known = if kind == Kind::Float { [2, 4, 8, 16] } else { [1, 2, 4, 8] };
        known.contains(&size).then_some(Self { kind, size, big_endian })
    }

    /// The number at the start of `bytes`, as an unsigned integer.
    pub fn bits(self, bytes: &[u8]) -> u128 {
        let mut word = [0; 16];
        word[..self.size].copy_from_slice(&bytes[..self.size]);
        if self.big_endian {
            word[..self.size].reverse();
        }
        u128::from_le_bytes(word)
    }

    pub fn decode(self, bytes: &[u8]) -> f64 {
        let bits = self.bits(bytes);
        let unused = 64_usize.saturating_sub(8 * self.size);
        match (self.kind, self.size) {
            (Kind::Unsigned, _) => bits as u64 as f64,
            (Kind::Signed, _) => (((bits as i64) << unused) >> unused) as f64,
            (Kind::Float, 2) => f16::from_bits(bits as u16).to_f64(),
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, 8) => f64::from_bits(bits as u64),
            (Kind::Float, _) => extended(bits),
        }
    }

    /// One number from each record of `stride` bytes, where it stands at `offset`.
    pub fn decode_each(self, bytes: &[u8], count: usize, stride: usize, offset: usize) -> Result<Vec<f64>> {
        let records = records(bytes, count, stride, offset.saturating_add(self.size))?;
        let mut numbers = room_for(count)?;
        numbers.extend(records.map(|record| self.decode(&record[offset..])));
        Ok(numbers)
    }

    pub fn decode_all(self, bytes: &[u8], count: usize) -> Result<Vec<f64>> {
        self.decode_each(bytes, count, self.size, 0)
    }
}

/// Exactly `count` records of `stride` bytes, of which `needed` will be read.
pub(crate) fn records(
    bytes: &[u8],
    count: usize,
    stride: usize,
    needed: usize,
) -> Result<std::slice::ChunksExact<'_, u8>> {
    match count.checked_mul(stride).and_then(|size| bytes.get(..size)) {
        Some(bytes) if stride >= needed.max(1) => Ok(bytes.chunks_exact(stride)),
        _ => Err(DataError::damaged(format!(
            "{count} values of {stride} bytes are stated, but {} bytes follow",
            bytes.len()
        ))),
    }
}

/// The 80-bit `long double` of x86, padded to 16 bytes.
fn extended(bits: u128) -> f64 {
    let (exponent, significand) = ((bits >> 64) as i32 & 0x7fff, bits as u64);
    let size = match exponent {
        0x7fff if significand << 1 == 0 => f64::INFINITY,
        0x7fff => f64::NAN,
        _ => significand as f64 * 2_f64.powi(-63) * 2_f64.powi(exponent - 16383),
    };
    if bits >> 79 & 1 == 1 { -size } else { size }
}
