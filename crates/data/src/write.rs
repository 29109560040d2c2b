//! Writes results in forms that this crate, NumPy and spreadsheets read back.

use std::io::{self, Write};

use pidlc_model::{Complex64, FieldKind, Model, Point};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use crate::experiments::{Elements, NamedArray};
use crate::formats::NPY_MAGIC;

fn invalid(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message)
}

/// Writes a tidy table: the model's coordinates, then `columns`, which each hold one value a point.
///
/// Numbers have the fewest digits that read back exactly, and NaN is an empty cell. A column is complex, as in
/// `1.5-2i`, if it is named after a complex field or has an imaginary part.
pub fn write_csv(
    out: impl Write,
    model: &Model,
    points: &[Point],
    columns: &[(String, Vec<Complex64>)],
) -> io::Result<()> {
    if let Some((name, values)) = columns.iter().find(|(_, values)| values.len() != points.len()) {
        return Err(invalid(format!("`{name}` has {} values for {} points", values.len(), points.len())));
    }
    let is_complex = |(name, values): &(String, Vec<Complex64>)| {
        model.fields.iter().any(|field| field.name == *name && field.kind == FieldKind::Complex)
            || values.iter().any(|value| value.im != 0.0 && !value.is_nan())
    };
    let complex: Vec<bool> = columns.iter().map(is_complex).collect();
    let names = model.axes.iter().map(|axis| &axis.name).chain(columns.iter().map(|(name, _)| name));
    let mut table = csv::Writer::from_writer(out);
    table.write_record(names.map(|name| heading(name))).map_err(io_error)?;
    for (row, point) in points.iter().enumerate() {
        let coordinates = point.iter().take(model.axes.len()).map(|&coordinate| cell(coordinate.into(), false));
        let values = columns.iter().zip(&complex).map(|((_, values), &complex)| cell(values[row], complex));
        table.write_record(coordinates.chain(values)).map_err(io_error)?;
    }
    table.flush()
}

/// Keeps the kind of the error, so that a caller can tell a closed pipe.
fn io_error(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(inner) => io::Error::new(inner.kind(), error),
        _ => error.into(),
    }
}

/// A spreadsheet would run a name that starts like a formula.
fn heading(name: &str) -> String {
    if name.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\n']) {
        format!("'{name}")
    } else {
        name.into()
    }
}

fn cell(value: Complex64, complex: bool) -> String {
    let digits = |number: f64| {
        if number == 0.0 || (1e-5..1e16).contains(&number.abs()) { number.to_string() } else { format!("{number:e}") }
    };
    if value.is_nan() {
        String::new()
    } else if complex {
        format!("{}{}{}i", digits(value.re), if value.im < 0.0 { '-' } else { '+' }, digits(value.im.abs()))
    } else {
        digits(value.re)
    }
}

/// Writes an archive that `numpy.load` opens. The same arrays always give the same bytes.
pub fn write_npz(out: impl Write, arrays: &[NamedArray]) -> io::Result<()> {
    for (index, array) in arrays.iter().enumerate() {
        array.check().map_err(|error| invalid(error.to_string()))?;
        if matches!(array.elements, Elements::Texts(_)) {
            return Err(invalid(format!("the array {:?} holds text", array.name)));
        }
        // A name becomes a path when the archive is unpacked.
        let is_plain = !array.name.is_empty() && !array.name.contains(['/', '\\', '\0']);
        if !is_plain || arrays[..index].iter().any(|earlier| earlier.name == array.name) {
            return Err(invalid(format!("the array name {:?} is empty, used twice or holds a slash", array.name)));
        }
    }
    let options = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Stored)
        .last_modified_time(DateTime::default());
    let mut archive = ZipWriter::new_stream(out);
    for array in arrays {
        archive.start_file(format!("{}.npy", array.name), options)?;
        let mut entry = io::BufWriter::new(&mut archive);
        entry.write_all(&npy_header(array))?;
        array.words().try_for_each(|word| entry.write_all(&word))?;
        entry.flush()?;
    }
    archive.finish()?.flush()
}

fn npy_header(array: &NamedArray) -> Vec<u8> {
    let code = match array.elements {
        Elements::Real(_) => "<f8",
        Elements::Complex(_) => "<c16",
        Elements::Instants(_) => "<M8[ns]",
        Elements::Texts(_) => "|S0",
    };
    let shape: String = array.shape.iter().map(|length| format!("{length},")).collect();
    let text = format!("{{'descr': '{code}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The signature, the version and the length take ten bytes, and the values start at a multiple of 64.
    let width = (10 + text.len() + 1).next_multiple_of(64) - 10 - 1;
    let text = format!("{text:width$}\n");
    [NPY_MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}
