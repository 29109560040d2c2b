//! MATLAB's level 5 files, which `save -v6` and, compressed, `save -v7` write.
//!
//! The layout follows MathWorks' "MAT-File Format".

use std::io::Read;
use std::ops::RangeInclusive;

use bytes::Bytes;
use flate2::read::ZlibDecoder;

use crate::array::{Array, Values};
use crate::bytes::{Kind, Scalar};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result};
use crate::limits::{MAX_DEPTH, check_bytes, check_variables, element_count, read_claimed};

const HEADER_BYTES: usize = 128;
// Types of elements.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
// Classes of arrays.
const CELL_CLASS: u32 = 1;
const STRUCT_CLASS: u32 = 2;
const CHAR_CLASS: u32 = 4;
const SPARSE_CLASS: u32 = 5;
const NUMERIC_CLASSES: RangeInclusive<u32> = 6..=15;
const OPAQUE_CLASS: u32 = 17;
const COMPLEX_FLAG: u32 = 0x800;
/// Enough for the flags, the dimensions and the name of any variable.
const PREVIEW_BYTES: u64 = 1024;

pub(super) fn recognises(bytes: &[u8]) -> bool {
    matches!(bytes.get(124..HEADER_BYTES), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

pub(super) fn open(bytes: Bytes) -> Result<Dataset> {
    let big_endian = bytes[126] == b'M';
    let mut file = Elements { rest: bytes.slice(HEADER_BYTES..), big_endian };
    let mut found = Found::default();
    let mut format = "MATLAB v5";
    while !file.rest.is_empty() {
        match file.next()? {
            (MATRIX, body) => found.add(Matrix::parse(body, big_endian)?, None, 0)?,
            (COMPRESSED, packed) => {
                format = "MATLAB v7";
                found.add_compressed(packed, big_endian)?;
            }
            (other, _) => return Err(DataError::damaged(format!("an element has the unknown type {other}"))),
        }
    }
    Ok(Dataset::of_arrays(format, found.variables))
}

/// A run of tagged elements.
#[derive(Clone)]
struct Elements {
    rest: Bytes,
    big_endian: bool,
}

fn word(bytes: &[u8], at: usize, big_endian: bool) -> Result<u32> {
    let word = bytes.get(at..).and_then(|rest| rest.first_chunk()).ok_or_else(ends_early)?;
    Ok(if big_endian { u32::from_be_bytes(*word) } else { u32::from_le_bytes(*word) })
}

fn ends_early() -> DataError {
    DataError::damaged("it ends inside a variable")
}

impl Elements {
    fn next(&mut self) -> Result<(u32, Bytes)> {
        let tag = word(&self.rest, 0, self.big_endian)?;
        // Up to four bytes are packed into the tag itself.
        let (kind, start, size) = match tag >> 16 {
            0 => (tag, 8, word(&self.rest, 4, self.big_endian)? as usize),
            size => (tag & 0xffff, 4, size as usize),
        };
        let end = size.checked_add(start).filter(|&end| end <= self.rest.len()).ok_or_else(ends_early)?;
        let body = self.rest.slice(start..end);
        let padded = if kind == COMPRESSED { end } else { end.next_multiple_of(8) };
        self.rest = self.rest.slice(padded.min(self.rest.len())..);
        Ok((kind, body))
    }

    /// MATLAB stores numbers in the smallest type that holds them, whatever their class.
    fn numbers(&mut self, count: usize) -> Result<Vec<f64>> {
        let (kind, body) = self.next()?;
        let (kind, size) = match kind {
            1 => (Kind::Signed, 1),
            2 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => (Kind::Float, 0),
        };
        let scalar = Scalar::new(kind, size, self.big_endian).filter(|_| body.len() == count * size);
        scalar.ok_or_else(|| DataError::damaged("an array's values do not fit its shape"))?.decode_all(&body, count)
    }
}

fn name_in(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

/// A variable whose heading has been read.
#[derive(Clone)]
struct Matrix {
    name: String,
    class: u32,
    complex: bool,
    shape: Vec<usize>,
    content: Elements,
}

impl Matrix {
    fn parse(body: Bytes, big_endian: bool) -> Result<Self> {
        let mut content = Elements { rest: body, big_endian };
        let flags = word(&content.next()?.1, 0, big_endian)?;
        let class = flags & 0xff;
        let lengths = if class == OPAQUE_CLASS { Bytes::new() } else { content.next()?.1 };
        let length = |at: usize| word(&lengths, 4 * at, big_endian).map(|length| length as usize);
        let shape = (0..(lengths.len() / 4).min(MAX_DEPTH + 1)).map(length).collect::<Result<_>>()?;
        let name = name_in(&content.next()?.1);
        Ok(Self { name, class, complex: flags & COMPLEX_FLAG != 0, shape, content })
    }

    fn is_numeric(&self) -> bool {
        NUMERIC_CLASSES.contains(&self.class)
    }

    fn is_single_struct(&self) -> bool {
        self.class == STRUCT_CLASS && self.shape.iter().all(|&length| length == 1)
    }

    fn array(mut self) -> Result<Array> {
        let count = element_count(&self.shape)?;
        let re = self.content.numbers(count)?;
        let im = self.complex.then(|| self.content.numbers(count)).transpose()?;
        Ok(Array::column_major(&self.shape, Values { im, ..Values::real(re) }))
    }
}

#[derive(Default)]
struct Found {
    variables: Vec<Variable>,
    /// Structs are expanded at once, to list their fields, so together they have one limit.
    expanded_bytes: u64,
}

impl Found {
    fn add_compressed(&mut self, packed: Bytes, big_endian: bool) -> Result<()> {
        let mut preview = Vec::new();
        ZlibDecoder::new(&packed[..]).take(PREVIEW_BYTES).read_to_end(&mut preview).map_err(DataError::damaged)?;
        let size = 8 + u64::from(word(&preview, 4, big_endian)?);
        let heading = Matrix::parse(Bytes::from(preview).slice(8..), big_endian)?;
        let expand = move || {
            let element = Bytes::from(read_claimed(ZlibDecoder::new(&packed[..]), size)?);
            Matrix::parse(element.slice(8..), big_endian)
        };
        if heading.is_single_struct() {
            self.expanded_bytes += size;
            check_bytes("the content of the structs", self.expanded_bytes)?;
            self.add(expand()?, None, 0)
        } else if heading.is_numeric() {
            self.variables.push(Variable::new(heading.name, heading.shape, move || expand()?.array()));
            check_variables(self.variables.len())
        } else {
            self.add(heading, None, 0)
        }
    }

    fn add(&mut self, matrix: Matrix, path: Option<String>, depth: usize) -> Result<()> {
        let name = path.unwrap_or_else(|| matrix.name.clone());
        if name.is_empty() {
            // MATLAB's own store for the objects in the file.
            return Ok(());
        }
        if matrix.is_single_struct() && depth < MAX_DEPTH {
            return self.add_fields(matrix.content, &name, depth);
        }
        self.variables.push(match matrix.class {
            _ if matrix.is_numeric() => Variable::new(name, matrix.shape.clone(), move || matrix.clone().array()),
            CELL_CLASS => Variable::unusable(name, "a cell array"),
            STRUCT_CLASS => Variable::unusable(name, "an array of structs"),
            CHAR_CLASS => Variable::unusable(name, "text"),
            SPARSE_CLASS => Variable::unusable(name, "a sparse matrix"),
            _ => Variable::unusable(name, "a MATLAB object"),
        });
        check_variables(self.variables.len())
    }

    fn add_fields(&mut self, mut content: Elements, path: &str, depth: usize) -> Result<()> {
        let name_size = word(&content.next()?.1, 0, content.big_endian)? as usize;
        let (_, names) = content.next()?;
        for name in names.chunks(name_size.max(1)) {
            let (_, body) = content.next()?;
            if !body.is_empty() {
                // MATLAB's own names are shorter, and the cut bounds what nesting can multiply.
                let path: String = format!("{path}.{}", name_in(name)).chars().take(1000).collect();
                self.add(Matrix::parse(body, content.big_endian)?, Some(path), depth + 1)?;
            }
        }
        Ok(())
    }
}
