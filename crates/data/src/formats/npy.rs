//! NumPy's NPY files, and NPZ archives of them.

use std::io::{Cursor, Read};

use bytes::Bytes;
use npyz::{DType, Endianness, NpyHeader, Order, TimeUnits, TypeChar, TypeStr};
use zip::ZipArchive;

use crate::array::{Array, ROWS, Values};
use crate::bytes::guarded;
use crate::bytes::{Kind, Scalar, records};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result};
use crate::limits::{check_variables, read_claimed, stated_shape};
use crate::time::{DAY, HOUR, MICROSECOND, MILLISECOND, MINUTE, Reckoning, SECOND, Tick};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: usize = 1 << 16;
/// A dictionary of a list of tuples with a shape. The header's parser backtracks at each level.
const MAX_HEADER_NESTING: i32 = 5;

/// The array takes the name of its file, so that `u.npy` holds `u`.
pub(super) fn open(bytes: Bytes, stem: &str) -> Result<Dataset> {
    let (header, start) = header(&bytes)?;
    let is_table = matches!(header.dtype(), DType::Record(_)) && header.shape().len() == 1;
    let variables = variables(&header, if is_table { "" } else { stem }, move || Ok(bytes.slice(start..)));
    Ok(if is_table { Dataset::of_columns("NPY", variables) } else { Dataset::of_arrays("NPY", variables) })
}

pub(super) fn open_archive(mut archive: ZipArchive<Cursor<Bytes>>) -> Result<Dataset> {
    let mut found = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(DataError::damaged)?;
        let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        let Some(stem) = name.strip_suffix(".npy") else { continue };
        let (size, mut preview) = (entry.size(), Vec::new());
        entry.take(MAX_HEADER_BYTES as u64).read_to_end(&mut preview).map_err(DataError::damaged)?;
        let (header, start) = header(&preview)?;
        let archive = archive.clone();
        let body = move || {
            let mut archive = archive.clone();
            let bytes = guarded(|| read_claimed(archive.by_index(index).map_err(DataError::damaged)?, size))?;
            Ok(Bytes::from(bytes).slice(start..))
        };
        found.extend(variables(&header, stem, body));
        check_variables(found.len())?;
    }
    Ok(Dataset::of_arrays("NPZ", found))
}

/// The header, and where the values start.
fn header(bytes: &[u8]) -> Result<(NpyHeader, usize)> {
    let start = match bytes.get(MAGIC.len()..) {
        Some(&[1, _, a, b, ..]) => 10 + usize::from(u16::from_le_bytes([a, b])),
        Some(&[_, _, a, b, c, d, ..]) => (u32::from_le_bytes([a, b, c, d]) as usize).saturating_add(12),
        _ => usize::MAX,
    };
    let text = bytes.get(..start).filter(|_| start <= MAX_HEADER_BYTES);
    let text = text.ok_or_else(|| DataError::damaged("its NPY header is incomplete or too long"))?;
    if nesting(&text[if bytes[MAGIC.len()] == 1 { 10 } else { 12 }..]) > MAX_HEADER_NESTING {
        return Err(DataError::mapping("the array holds records inside records", "save plain numeric arrays"));
    }
    Ok((guarded(|| NpyHeader::from_reader(text).map_err(DataError::damaged))?, start))
}

/// How deep the brackets of a Python literal go, not counting those in strings.
fn nesting(literal: &[u8]) -> i32 {
    let (mut depth, mut deepest, mut quote) = (0, 0, None);
    let mut bytes = literal.iter();
    while let Some(&byte) = bytes.next() {
        match (quote, byte) {
            (Some(_), b'\\') => _ = bytes.next(),
            (Some(open), _) if open == byte => quote = None,
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth -= 1,
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// One variable for a plain array, and one for each field of an array of records.
fn variables(header: &NpyHeader, name: &str, body: impl Fn() -> Result<Bytes> + Clone + 'static) -> Vec<Variable> {
    let shape = stated_shape(header.shape());
    let (order, stride) = (header.order(), header.dtype().num_bytes().unwrap_or(0));
    let parts = match header.dtype() {
        DType::Record(fields) => {
            let path = |field: String| if name.is_empty() { field } else { format!("{name}.{field}") };
            fields.into_iter().map(|field| (path(field.name), field.dtype)).collect()
        }
        plain => vec![(name.to_owned(), plain)],
    };
    let (pickled, is_table) = (header.uses_pickled_array(), name.is_empty());
    let mut end = 0_usize;
    let variable = |(name, dtype): (String, DType)| {
        let offset = end;
        end = end.saturating_add(dtype.num_bytes().unwrap_or(0));
        let element = match &dtype {
            _ if pickled => return Variable::unusable(name, "made of pickled Python objects"),
            DType::Plain(code) => Element::of(code),
            _ => None,
        };
        let Some(element) = element else { return Variable::unusable(name, "text or records") };
        let (body, shape) = (body.clone(), shape.clone());
        Variable::new(name, shape.clone(), move || {
            let values = element.decode(&body()?, shape.iter().product(), stride, offset)?;
            let arrange = if order == Order::Fortran { Array::column_major } else { Array::row_major };
            Ok(arrange(&shape, values).named(if is_table { &[ROWS] } else { &[] as &[&str] }))
        })
    };
    parts.into_iter().map(variable).collect()
}

#[derive(Clone, Copy)]
enum Element {
    Real(Scalar),
    Complex(Scalar),
    /// With the nanoseconds in one count.
    Instant(Scalar, i128),
}

impl Element {
    fn of(code: &TypeStr) -> Option<Self> {
        let size = code.num_bytes()?;
        let scalar = |kind: Kind, size: usize| Scalar::new(kind, size, code.endianness() == Endianness::Big);
        Some(match code.type_char() {
            TypeChar::Bool | TypeChar::Uint => Self::Real(scalar(Kind::Unsigned, size)?),
            TypeChar::Int => Self::Real(scalar(Kind::Signed, size)?),
            TypeChar::Float => Self::Real(scalar(Kind::Float, size)?),
            TypeChar::Complex => Self::Complex(scalar(Kind::Float, size / 2)?),
            TypeChar::DateTime | TypeChar::TimeDelta => {
                let unit = match code.time_units()? {
                    TimeUnits::Week => 7 * DAY,
                    TimeUnits::Day => DAY,
                    TimeUnits::Hour => HOUR,
                    TimeUnits::Minute => MINUTE,
                    TimeUnits::Second => SECOND,
                    TimeUnits::Millisecond => MILLISECOND,
                    TimeUnits::Microsecond => MICROSECOND,
                    TimeUnits::Nanosecond => 1,
                    _ => return None,
                };
                Self::Instant(scalar(Kind::Signed, size)?, unit)
            }
            _ => return None,
        })
    }

    fn decode(self, bytes: &[u8], count: usize, stride: usize, offset: usize) -> Result<Values> {
        Ok(match self {
            Self::Real(scalar) => Values::real(scalar.decode_each(bytes, count, stride, offset)?),
            Self::Complex(part) => {
                let re = part.decode_each(bytes, count, stride, offset)?;
                Values { im: Some(part.decode_each(bytes, count, stride, offset + part.size)?), ..Values::real(re) }
            }
            Self::Instant(scalar, unit) => {
                let counts = records(bytes, count, stride, offset.saturating_add(scalar.size))?
                    .map(|record| scalar.bits(&record[offset..]) as i64);
                Values::ticks(counts, Tick::Fixed(unit, 1), Reckoning::Dates)
            }
        })
    }
}
