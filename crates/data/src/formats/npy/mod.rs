//! NumPy's NPY files, and NPZ archives of them, as `numpy.lib.format` describes them.

mod literal;

use std::io::{Cursor, Read};
use std::rc::Rc;

use literal::Literal;
use zip::ZipArchive;

use crate::array::{Array, ROWS, Values};
use crate::bytes::{Bytes, Kind, Scalar, guarded, records};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result};
use crate::limits::{check_variables, element_count, read_claimed, stated_shape};
use crate::table::Options;
use crate::time::{Reckoning, Tick};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: usize = 1 << 20;

pub(super) fn open(bytes: Bytes, stem: &str, options: &Options) -> Result<Dataset> {
    let header = Header::read(&bytes[..])?;
    let is_table =
        header.shape.len() == 1 && header.fields.iter().all(|field| !field.path.is_empty() && field.shape.is_empty());
    let start = header.start;
    let variables =
        header.variables(if is_table { "" } else { stem }, Rc::new(move || Ok(bytes.slice(start..))), options);
    Ok(if is_table { Dataset::of_columns("NPY", variables) } else { Dataset::of_arrays("NPY", variables) })
}

pub(super) fn open_archive(mut archive: ZipArchive<Cursor<Bytes>>, options: &Options) -> Result<Dataset> {
    let mut found = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(DataError::damaged)?;
        let (name, size) = (String::from_utf8_lossy(entry.name_raw()).into_owned(), entry.size());
        let Some(stem) = name.strip_suffix(".npy").filter(|stem| !stem.is_empty()) else { continue };
        let header = Header::read(entry)?;
        let (archive, start) = (archive.clone(), header.start);
        let body = move || {
            let mut archive = archive.clone();
            let bytes = guarded(|| read_claimed(archive.by_index(index).map_err(DataError::damaged)?, size))?;
            Ok(Bytes::from(bytes).slice(start.min(size as usize)..))
        };
        found.extend(header.variables(stem, Rc::new(body), options));
        check_variables(found.len())?;
    }
    Ok(Dataset::of_arrays("NPZ", found))
}

/// A plain array has one, without a name.
struct Field {
    path: Vec<String>,
    offset: usize,
    /// Of an array inside each record.
    shape: Vec<usize>,
    element: Element,
}

#[derive(Default)]
struct Header {
    shape: Vec<usize>,
    is_column_major: bool,
    fields: Vec<Field>,
    /// Of one record, in bytes.
    stride: usize,
    /// Where the values start.
    start: usize,
}

impl Header {
    fn read(mut file: impl Read) -> Result<Self> {
        let mut take = |size: usize| {
            let mut bytes = vec![0; size.min(MAX_HEADER_BYTES)];
            let read = file.read_exact(&mut bytes).ok().filter(|()| size <= MAX_HEADER_BYTES);
            read.map(|()| bytes).ok_or_else(|| DataError::damaged("its NPY header is incomplete or too long"))
        };
        let version = take(MAGIC.len() + 2)?[MAGIC.len()];
        let length = take(if version == 1 { 2 } else { 4 })?;
        let bytes = take(length.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))?;
        let text: String = if version < 3 {
            bytes.iter().copied().map(char::from).collect()
        } else {
            String::from_utf8_lossy(&bytes).into()
        };
        let mut header = Self { start: MAGIC.len() + 2 + length.len() + bytes.len(), ..Self::default() };
        let parsed = literal::parse(&text).and_then(|dictionary| header.fill(&dictionary));
        parsed.map(|()| header).ok_or_else(|| DataError::damaged("its NPY header is malformed, or nested too deeply"))
    }

    fn fill(&mut self, dictionary: &Literal) -> Option<()> {
        let Literal::Items(items) = dictionary else { return None };
        let get = |key: &str| {
            items
                .as_chunks()
                .0
                .iter()
                .find(|[own, _]| matches!(own, Literal::Text(own) if own == key))
                .map(|[_, value]| value)
        };
        self.shape = shape_in(get("shape")?)?;
        self.is_column_major = matches!(get("fortran_order")?, Literal::Number(1));
        self.add_fields(get("descr")?, Vec::new(), Vec::new())
    }

    fn add_fields(&mut self, description: &Literal, path: Vec<String>, shape: Vec<usize>) -> Option<()> {
        let (offset, before, count) = (self.stride, self.fields.len(), element_count(&shape).ok()?);
        match description {
            Literal::Text(code) => {
                let (element, size) = Element::of(code)?;
                self.stride = offset.checked_add(size)?;
                // A field without a name is padding.
                if path.last().is_none_or(|name| !name.is_empty()) {
                    self.fields.push(Field { path, offset, shape, element });
                }
            }
            Literal::Items(fields) => {
                for field in fields {
                    let Literal::Items(parts) = field else { return None };
                    // A field with a title has both that and its name.
                    let name = if let Literal::Items(titled) = parts.first()? { titled.last()? } else { &parts[0] };
                    let Literal::Text(name) = name else { return None };
                    let inner = parts.get(2).map_or(Some(Vec::new()), shape_in)?;
                    self.add_fields(parts.get(1)?, [&path[..], std::slice::from_ref(name)].concat(), inner)?;
                }
                if !shape.is_empty() {
                    self.fields[before..]
                        .iter_mut()
                        .for_each(|field| field.element = Element::Other("in an array of records inside records"));
                }
            }
            Literal::Number(_) => return None,
        }
        self.stride = (self.stride - offset).checked_mul(count)?.checked_add(offset)?;
        Some(())
    }

    /// `name` is empty for a table, whose columns have the names of the fields.
    fn variables(self, name: &str, body: Rc<dyn Fn() -> Result<Bytes>>, options: &Options) -> Vec<Variable> {
        let is_pickled = self.fields.iter().any(|field| matches!(field.element, Element::Pickled));
        let (stride, is_table) = (self.stride, name.is_empty());
        let arrange = if self.is_column_major { Array::column_major } else { Array::row_major };
        let variable = |Field { path, offset, shape: inner, element }: Field| {
            let name = [name]
                .into_iter()
                .filter(|_| !is_table)
                .chain(path.iter().map(String::as_str))
                .collect::<Vec<_>>()
                .join(".");
            match element {
                _ if is_pickled => return Variable::unusable(name, "made of pickled Python objects"),
                Element::Other(what) => return Variable::unusable(name, what),
                Element::Instant(..) | Element::Text { .. } if !inner.is_empty() => {
                    return Variable::unusable(name, "an array of times or texts inside records");
                }
                _ => {}
            }
            let (body, outer, shape) = (Rc::clone(&body), self.shape.clone(), [&self.shape[..], &inner[..]].concat());
            let read = move || {
                let count = outer.iter().product();
                let mut array =
                    arrange(&outer, element.decode(&body()?, count, stride, offset, inner.iter().product())?);
                for mut dimension in Array::row_major(&inner, Values::default()).dimensions {
                    dimension.stride *= count;
                    array.dimensions.push(dimension);
                }
                Ok(array.named(if is_table { &[ROWS] } else { &[] as &[&str] }))
            };
            match element {
                Element::Text { .. } => Variable::of_texts(name, shape, options, read),
                _ => Variable::new(name, shape, read),
            }
        };
        self.fields.into_iter().map(variable).collect()
    }
}

fn shape_in(literal: &Literal) -> Option<Vec<usize>> {
    let Literal::Items(lengths) = literal else { return None };
    let length = |length: &Literal| if let Literal::Number(length) = length { Some(*length) } else { None };
    lengths.iter().map(length).collect::<Option<Vec<_>>>().map(|lengths| stated_shape(&lengths))
}

#[derive(Clone, Copy)]
enum Element {
    Real(Scalar),
    Complex(Scalar),
    Instant(Scalar, Tick, Reckoning),
    Text { character: Scalar, size: usize },
    Pickled,
    Other(&'static str),
}

impl Element {
    /// The element and its size, from a code such as `<f8` or `<M8[10s]`.
    fn of(code: &str) -> Option<(Self, usize)> {
        let (letter, rest) = code.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
        let (size, unit) = rest.trim_end_matches(']').split_once('[').unwrap_or((rest, ""));
        let size =
            if letter == "O" { 8 } else { size.parse::<u32>().ok()? as usize * if letter == "U" { 4 } else { 1 } };
        let scalar = |kind: Kind, size: usize| Scalar::new(kind, size, code.starts_with('>'));
        let instant = |reckoning: Reckoning| {
            Some(Self::Instant(scalar(Kind::Signed, size).filter(|_| size == 8)?, Tick::parse(unit)?, reckoning))
        };
        let element = match letter {
            "b" | "u" => scalar(Kind::Unsigned, size).map(Self::Real),
            "i" => scalar(Kind::Signed, size).map(Self::Real),
            "f" => scalar(Kind::Float, size).map(Self::Real),
            "c" => scalar(Kind::Float, size / 2).map(Self::Complex),
            "M" => instant(Reckoning::Dates),
            "m" => instant(Reckoning::Durations),
            "S" | "U" => scalar(Kind::Unsigned, if letter == "U" { 4 } else { 1 })
                .map(|character| Self::Text { character, size }),
            "O" => Some(Self::Pickled),
            _ => None,
        };
        Some((element.unwrap_or(Self::Other("of a special NumPy type")), size))
    }

    /// The first of the `several` numbers in each record, then the second, and so on.
    fn decode(self, bytes: &[u8], count: usize, stride: usize, offset: usize, several: usize) -> Result<Values> {
        let numbers = |scalar: Scalar, offset: usize, step: usize| -> Result<Vec<f64>> {
            let mut all = scalar.decode_each(bytes, count, stride, offset)?;
            for index in 1..if count == 0 { 0 } else { several } {
                all.extend(scalar.decode_each(bytes, count, stride, offset.saturating_add(index * step))?);
            }
            Ok(all)
        };
        Ok(match self {
            Self::Real(scalar) => Values::real(numbers(scalar, offset, scalar.size)?),
            Self::Complex(part) => {
                let [re, im] =
                    [offset, offset.saturating_add(part.size)].map(|offset| numbers(part, offset, 2 * part.size));
                Values { im: Some(im?), ..Values::real(re?) }
            }
            Self::Instant(scalar, tick, reckoning) => {
                let records = records(bytes, count, stride, offset.saturating_add(scalar.size))?;
                Values::instants(records.map(|record| tick.instant(scalar.bits(&record[offset..]) as i64)), reckoning)
            }
            Self::Text { character, size } => {
                let text = |record: &[u8]| -> String {
                    let codes =
                        record[offset..][..size].chunks_exact(character.size).map(|code| character.bits(code) as u32);
                    codes.take_while(|&code| code != 0).map(|code| char::from_u32(code).unwrap_or('\u{fffd}')).collect()
                };
                Values::texts(records(bytes, count, stride, offset.saturating_add(size))?.map(text))
            }
            Self::Pickled | Self::Other(_) => return Err(DataError::damaged("an array has no values to decode")),
        })
    }
}
