//! The numbers and texts in the elements of a data set.

use hdf5_reader::{ByteOrder, Dataset, Datatype, StringSize, VarLenKind};

use super::fault;
use crate::array::Values;
use crate::bytes::{Kind, Scalar, records};
use crate::error::Result;
use crate::limits::{check_bytes, room_for};

/// A number inside an element, and its offset there.
type Part = (Scalar, usize);

#[derive(Clone, Copy)]
pub(crate) enum Element {
    /// A real part and perhaps an imaginary one.
    Number(Part, Option<Part>),
    Text {
        offset: usize,
        size: usize,
    },
    /// A reference to text of any length in the file's heap.
    HeapText {
        offset: usize,
    },
}

impl Element {
    /// One for a plain type, and one for each field of a record, with its name.
    pub fn all_in(datatype: &Datatype) -> Vec<(Option<String>, Option<Self>)> {
        match (Self::of(datatype, 0), datatype) {
            (None, Datatype::Compound { fields, .. }) => fields
                .iter()
                .map(|field| (Some(field.name.clone()), Self::of(&field.datatype, field.byte_offset as usize)))
                .collect(),
            (element, _) => vec![(None, element)],
        }
    }

    pub fn of(datatype: &Datatype, offset: usize) -> Option<Self> {
        Some(match datatype {
            Datatype::Compound { fields, .. } => {
                let names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
                let part = |at: usize| Some((scalar(&fields[at].datatype)?, offset + fields[at].byte_offset as usize));
                matches!(names[..], ["r", "i"] | ["re", "im"] | ["real", "imag"]).then_some(())?;
                Self::Number(part(0)?, Some(part(1)?))
            }
            Datatype::String { size: StringSize::Fixed(size), .. } => Self::Text { offset, size: *size as usize },
            Datatype::String { .. } | Datatype::VarLen { kind: VarLenKind::String, .. } => Self::HeapText { offset },
            _ => Self::Number((scalar(datatype)?, offset), None),
        })
    }

    pub fn decode(self, dataset: &Dataset, bytes: &[u8], count: usize, stride: usize) -> Result<Values> {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned();
        Ok(match self {
            Self::Number(re, im) => {
                let decode = |(scalar, offset): Part| scalar.decode_each(bytes, count, stride, offset);
                Values { im: im.map(decode).transpose()?, ..Values::real(decode(re)?) }
            }
            Self::Text { offset, size } => Values::texts(
                records(bytes, count, stride, offset + size)?.map(|record| text(&record[offset..][..size])),
            ),
            Self::HeapText { offset } => {
                let size = dataset.vlen_reference_size();
                let fetch = |record: &[u8]| {
                    dataset.resolve_vlen_reference_bytes(&record[offset..][..size], 1).map(|it| text(&it))
                };
                let mut failure = None;
                let texts = records(bytes, count, stride, offset + size)?.map(fetch);
                let values = Values::texts(texts.map_while(|text| text.map_err(|error| failure = Some(error)).ok()));
                failure.map_or(Ok(values), |error| Err(fault(error)))?
            }
        })
    }
}

/// All the elements' bytes, and the size of one.
pub(crate) fn raw_elements(dataset: &Dataset) -> Result<(Vec<u8>, usize)> {
    let size = dataset.raw_byte_len().map_err(fault)?;
    check_bytes("an array", size as u64)?;
    let mut bytes = room_for(size)?;
    bytes.resize(size, 0);
    dataset.read_raw_bytes_into(&mut bytes).map_err(fault)?;
    Ok((bytes, dataset.raw_element_size().map_err(fault)?))
}

pub(super) fn scalar(datatype: &Datatype) -> Option<Scalar> {
    let (kind, size, order) = match *datatype {
        Datatype::FixedPoint { size, signed: true, byte_order } => (Kind::Signed, size, byte_order),
        Datatype::FixedPoint { size, signed: false, byte_order } => (Kind::Unsigned, size, byte_order),
        Datatype::FloatingPoint { size, byte_order } => (Kind::Float, size, byte_order),
        // h5py writes booleans as an enumeration.
        Datatype::Enum { ref base, .. } => return scalar(base),
        _ => return None,
    };
    Scalar::new(kind, size.into(), order == ByteOrder::BigEndian)
}
