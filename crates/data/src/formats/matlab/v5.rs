//! MATLAB's level 5 files, which `save -v6` and, compressed, `save -v7` write.
//!
//! The layout follows MathWorks' "MAT-File Format".

use std::io::Read;
use std::ops::RangeInclusive;
use std::rc::Rc;

use crate::bytes::Bytes;
use flate2::read::ZlibDecoder;

use super::node::Node;
use crate::array::{Array, Values};
use crate::bytes::{Kind, Scalar};
use crate::dataset::Dataset;
use crate::error::{DataError, Result};
use crate::limits::{MAX_DEPTH, check_bytes, check_variables, element_count, read_claimed};
use crate::table::Options;

const HEADER_BYTES: usize = 128;
// Types of elements.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF_8: u32 = 16;
const UTF_16: u32 = 17;
const UTF_32: u32 = 18;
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

pub(crate) fn recognises(bytes: &[u8]) -> bool {
    matches!(bytes.get(124..HEADER_BYTES), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

pub(crate) fn open(bytes: Bytes, options: &Options) -> Result<Dataset> {
    let big_endian = bytes[126] == b'M';
    let mut file = Elements { rest: bytes.slice(HEADER_BYTES..), big_endian };
    let (mut roots, mut store, mut expanded_bytes) = (Vec::new(), None, 0);
    let mut format = "MATLAB v5";
    while !file.rest.is_empty() {
        let (name, node) = match file.next()? {
            (MATRIX, body) => Matrix::parse(body, big_endian).map(|matrix| (matrix.name.clone(), matrix.node(0)))?,
            (COMPRESSED, packed) => {
                format = "MATLAB v7";
                compressed(packed, big_endian, &mut expanded_bytes)?
            }
            (other, _) => return Err(DataError::damaged(format!("an element has the unknown type {other}"))),
        };
        if name.is_empty() {
            store = object_store(&node, big_endian);
        } else {
            roots.push((name, node));
        }
        check_variables(roots.len())?;
    }
    super::dataset(format, roots, store, options)
}

/// Numbers are expanded when used. The rest is expanded at once, to list its parts, and so has one limit together.
fn compressed(packed: Bytes, big_endian: bool, expanded_bytes: &mut u64) -> Result<(String, Node)> {
    let mut preview = Vec::new();
    ZlibDecoder::new(&packed[..]).take(PREVIEW_BYTES).read_to_end(&mut preview).map_err(DataError::damaged)?;
    let size = 8 + u64::from(word(&preview, 4, big_endian)?);
    let heading = Matrix::parse(Bytes::from(preview).slice(8..), big_endian)?;
    let expand = move || {
        let element = Bytes::from(read_claimed(ZlibDecoder::new(&packed[..]), size)?);
        Matrix::parse(element.slice(8..), big_endian)
    };
    let name = heading.name.clone();
    let node = match heading.class {
        _ if heading.is_numeric() && !name.is_empty() => Node::numbers(heading.shape, move || expand()?.array()),
        SPARSE_CLASS => heading.node(0),
        _ => check_bytes("the content of the structs and cells", *expanded_bytes + size)
            .and_then(|()| expand())
            .inspect(|_| *expanded_bytes += size)
            .map_or_else(Node::Broken, |matrix| matrix.node(0)),
    };
    Ok((name, node))
}

/// A variable without a name holds the bytes of a small file of its own, with the content of all objects.
fn object_store(node: &Node, big_endian: bool) -> Option<Node> {
    let Node::Numbers { stored: Some(stored), .. } = node else { return None };
    let bytes = stored().ok().filter(|bytes| bytes.len() > 8)?;
    let (_, body) = Elements { rest: bytes.slice(8..), big_endian }.next().ok()?;
    let Node::Struct(_, names, items) = Matrix::parse(body, big_endian).ok()?.node(0) else { return None };
    let Node::Object(store) = items.get(names.iter().position(|name| name == "MCOS")?)? else { return None };
    Some(Node::clone(store))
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
        if kind == UTF_8 {
            return Ok(String::from_utf8_lossy(&body).encode_utf16().map(f64::from).collect());
        }
        let (kind, size) = match kind {
            1 => (Kind::Signed, 1),
            2 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 | UTF_16 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 | UTF_32 => (Kind::Unsigned, 4),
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

    fn array(mut self) -> Result<Array> {
        let count = element_count(&self.shape)?;
        let re = self.content.numbers(count)?;
        let im = self.complex.then(|| self.content.numbers(count)).transpose()?;
        if re.len() != count || im.as_ref().is_some_and(|im| im.len() != count) {
            return Err(DataError::damaged("an array's values do not fit its shape"));
        }
        Ok(Array::column_major(&self.shape, Values { im, ..Values::real(re) }))
    }

    fn node(self, depth: usize) -> Node {
        let (shape, content) = (self.shape.clone(), self.content.clone());
        match self.class {
            _ if self.is_numeric() => {
                let stored = move || Ok(content.clone().next()?.1);
                Node::Numbers { shape, read: Rc::new(move || self.clone().array()), stored: Some(Rc::new(stored)) }
            }
            CHAR_CLASS => Node::characters(&self.shape, move || content.clone().numbers(element_count(&shape)?)),
            CELL_CLASS | STRUCT_CLASS | OPAQUE_CLASS if depth <= MAX_DEPTH => {
                self.container(depth).unwrap_or_else(Node::Broken)
            }
            SPARSE_CLASS => Node::Other("a sparse matrix"),
            _ => Node::Other("a MATLAB object"),
        }
    }

    fn container(self, depth: usize) -> Result<Node> {
        let Self { class, shape, mut content, .. } = self;
        let mut names = Vec::new();
        if class != CELL_CLASS {
            // An object has its type system and its class here.
            let (first, second) = (content.next()?.1, content.next()?.1);
            if class == STRUCT_CLASS {
                let name_size = word(&first, 0, content.big_endian)? as usize;
                check_variables(second.len() / name_size.max(1))?;
                names = second.chunks(name_size.max(1)).map(name_in).collect();
            }
        }
        let count = Node::count_of(&shape, if class == STRUCT_CLASS { names.len() } else { 1 })?;
        let item = |_| match content.next()?.1 {
            body if body.is_empty() => Ok(Node::empty()),
            body => Ok(Matrix::parse(body, content.big_endian)?.node(depth + 1)),
        };
        let items: Rc<[Node]> = (0..count).map(item).collect::<Result<_>>()?;
        Ok(match class {
            CELL_CLASS => Node::Cell(shape, items),
            STRUCT_CLASS => Node::Struct(shape, names, items),
            _ => Node::Object(Rc::new(items[0].clone())),
        })
    }
}
