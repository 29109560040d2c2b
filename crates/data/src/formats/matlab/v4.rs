//! MATLAB's level 4 files: matrices one after another, each behind five integers and a name.

use crate::bytes::Bytes;

use crate::array::{Array, Values};
use crate::bytes::{Kind, Scalar};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result};
use crate::limits::{check_variables, element_count};

const HEADING_BYTES: usize = 20;

struct Heading {
    scalar: Scalar,
    /// Zero for numbers, one for text and two for a sparse matrix.
    class: usize,
    shape: [usize; 2],
    complex: bool,
    name_size: usize,
}

/// The format has no signature, but few other files start with a valid heading.
pub(crate) fn recognises(bytes: &[u8]) -> bool {
    heading(bytes).is_some()
}

fn heading(bytes: &[u8]) -> Option<Heading> {
    let words = bytes.get(..HEADING_BYTES)?.as_chunks::<4>().0;
    let big_endian = u32::from_le_bytes(words[0]) >= 1000;
    let word =
        |at: usize| if big_endian { u32::from_be_bytes(words[at]) } else { u32::from_le_bytes(words[at]) } as usize;
    // The decimal digits of the first word: byte order, zero, number type, class.
    let code = word(0).checked_sub(if big_endian { 1000 } else { 0 })?;
    let types = [
        (Kind::Float, 8),
        (Kind::Float, 4),
        (Kind::Signed, 4),
        (Kind::Signed, 2),
        (Kind::Unsigned, 2),
        (Kind::Unsigned, 1),
    ];
    let &(kind, size) = types.get(code / 10)?;
    let scalar = Scalar::new(kind, size, big_endian)?;
    let heading =
        Heading { scalar, class: code % 10, shape: [word(1), word(2)], complex: word(3) == 1, name_size: word(4) };
    (heading.class <= 2 && word(3) <= 1 && (1..=4096).contains(&heading.name_size)).then_some(heading)
}

pub(crate) fn open(mut rest: Bytes) -> Result<Dataset> {
    let mut variables = Vec::new();
    while !rest.is_empty() {
        let Heading { scalar, class, shape, complex, name_size } =
            heading(&rest).ok_or_else(|| DataError::damaged("a variable has no valid heading"))?;
        let count = element_count(&shape)?;
        let (start, part) = (HEADING_BYTES + name_size, count * scalar.size);
        let end = start + if complex { 2 * part } else { part };
        if end > rest.len() {
            return Err(DataError::damaged("it ends inside a variable"));
        }
        let name = String::from_utf8_lossy(&rest[HEADING_BYTES..start]).trim_end_matches('\0').to_owned();
        let body = rest.split_to(end).slice(start..);
        let read = move || {
            let im = complex.then(|| scalar.decode_all(&body[part..], count)).transpose()?;
            Ok(Array::column_major(&shape, Values { im, ..Values::real(scalar.decode_all(&body, count)?) }))
        };
        variables.push(match class {
            0 => Variable::new(name, shape.to_vec(), read),
            1 => Variable::unusable(name, "text"),
            _ => Variable::unusable(name, "a sparse matrix"),
        });
        check_variables(variables.len())?;
    }
    Ok(Dataset::of_arrays("MATLAB v4", variables))
}
