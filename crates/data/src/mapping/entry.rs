//! What may stand on the right of an entry in a `data` block.

use pidlc_model::{Binding, BindingValue, DataSource, Span};

use crate::error::{DataError, Result, listed, quoted};
use crate::names::near_miss;

/// Each call, and an example of its use.
const CALLS: [(&str, &str); 13] = [
    ("column", "column(1)"),
    ("columns", "columns(3, 5)"),
    ("column_range", "column_range(2, 12)"),
    ("row", "row(1)"),
    ("linspace", "linspace(0, 1)"),
    ("steps", "steps(0, 0.1)"),
    ("slice", "slice(uv, 3, 1)"),
    ("repeats", "repeats(runs)"),
    ("complex", "complex(\"Re\", \"Im\")"),
    ("real", "real(psi)"),
    ("imag", "imag(psi)"),
    ("datetime", "datetime(\"Date\", \"Time\")"),
    ("file", "file(\"u.csv\", matrix)"),
];

/// Something in a file. Indices count from zero.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Selector {
    Named(String),
    Column(usize),
    /// Side by side, as a matrix.
    Columns(Vec<Selector>),
    /// Both ends included; with no end, up to the last column.
    ColumnRange(usize, Option<usize>),
    /// The only array of a file, or a whole table.
    Whole,
    /// A table without its first row and column, which hold its coordinates.
    Matrix,
    Slice {
        of: Box<Selector>,
        dimension: usize,
        index: usize,
    },
    Complex(Box<[Selector; 2]>),
    Real(Box<Selector>),
    Imaginary(Box<Selector>),
    DateTime(Box<[Selector; 2]>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Source {
    Stored(Selector),
    Numbers(Vec<f64>),
    Linspace {
        first: f64,
        last: f64,
        count: Option<usize>,
    },
    Steps {
        first: f64,
        step: f64,
    },
    /// The headings above the field's columns.
    Header,
    /// The cells of this line, from one, above the field's columns.
    Line(u32),
}

/// Where one coordinate or field comes from.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub source: Source,
    pub axes: Option<Vec<usize>>,
    /// Whether dimensions that no coordinate runs along hold repeated readings.
    pub repeats: bool,
    /// The one file of the experiment to look in.
    pub file: Option<usize>,
    /// `None` if the spec has no entry, so that the name alone is looked for.
    pub span: Option<Span>,
}

impl Entry {
    pub fn by_name(name: &str) -> Self {
        Self {
            source: Source::Stored(Selector::Named(name.into())),
            axes: None,
            repeats: false,
            file: None,
            span: None,
        }
    }
}

pub(super) fn text(value: &BindingValue) -> Option<&str> {
    match value {
        BindingValue::Text(text) | BindingValue::Name(text) => Some(text),
        _ => None,
    }
}

pub(super) fn number(value: &BindingValue) -> Option<f64> {
    match value {
        BindingValue::Number(number) if number.is_finite() => Some(*number),
        _ => None,
    }
}

/// A count from one in the spec, as an index from zero.
pub(super) fn index(value: &BindingValue) -> Option<usize> {
    number(value)
        .filter(|number| number.fract() == 0.0 && (1.0..1e9).contains(number))
        .map(|number| number as usize - 1)
}

pub(super) fn entry(binding: &Binding, data: &DataSource) -> Result<Entry> {
    let (mut value, mut repeats, mut file) = (&binding.value, false, None);
    while let BindingValue::Call(call, arguments) = value {
        match (call.as_str(), arguments.as_slice()) {
            ("repeats", [inner]) => (value, repeats) = (inner, true),
            ("file", [BindingValue::Text(path), inner]) => {
                let position = data.files.iter().position(|(listed, _)| listed == path).ok_or_else(|| {
                    let files = listed(data.files.iter().map(|(path, _)| quoted(path)));
                    DataError::mapping(
                        format!("{} is not a file of this experiment", quoted(path)),
                        format!("its files are {files}"),
                    )
                })?;
                (value, file) = (inner, Some(position));
            }
            _ => break,
        }
    }
    let axes = binding.axes.as_deref().unwrap_or_default();
    if (1..axes.len()).any(|at| axes[..at].contains(&axes[at])) {
        return Err(DataError::mapping(
            "an axis is named twice",
            "name each axis of the array once, in the array's order",
        ));
    }
    Ok(Entry { source: source(value)?, axes: binding.axes.clone(), repeats, file, span: Some(binding.span) })
}

fn source(value: &BindingValue) -> Result<Source> {
    let generated = || match value {
        BindingValue::Name(name) if name == "header" => Some(Source::Header),
        BindingValue::Number(_) => Some(Source::Numbers(vec![number(value)?])),
        BindingValue::List(items) if !items.is_empty() => {
            items.iter().map(number).collect::<Option<_>>().map(Source::Numbers)
        }
        BindingValue::Call(call, arguments) => match (call.as_str(), arguments.as_slice()) {
            ("linspace", [first, last, count @ ..]) if count.len() <= 1 => {
                let count = if let [count] = count { Some(index(count)? + 1) } else { None };
                Some(Source::Linspace { first: number(first)?, last: number(last)?, count })
            }
            ("steps", [first, step]) => Some(Source::Steps { first: number(first)?, step: number(step)? }),
            ("row", [line]) => Some(Source::Line(index(line)? as u32 + 1)),
            _ => None,
        },
        _ => None,
    };
    generated().map_or_else(|| selector(value).map(Source::Stored), Ok)
}

fn selector(value: &BindingValue) -> Result<Selector> {
    let columns = |items: &[BindingValue]| items.iter().map(selector).collect::<Result<_>>().map(Selector::Columns);
    let (call, arguments) = match value {
        BindingValue::Name(name) if name == "array" => return Ok(Selector::Whole),
        BindingValue::Name(name) if name == "matrix" => return Ok(Selector::Matrix),
        BindingValue::Name(name) | BindingValue::Text(name) => return Ok(Selector::Named(name.clone())),
        BindingValue::List(items) if !items.is_empty() && items.iter().all(|item| text(item).is_some()) => {
            return columns(items);
        }
        BindingValue::List(_) => {
            let help = "list either positions, as in `[0.01, 0.06]`, or columns, as in `[\"T1\", \"T2\"]`";
            return Err(DataError::mapping("this list is empty or mixes kinds of things", help));
        }
        BindingValue::Number(number) => {
            let bad = || DataError::mapping(format!("there is no column {number}"), "columns count from 1");
            return index(value).map(Selector::Column).ok_or_else(bad);
        }
        BindingValue::Call(call, arguments) => (call.as_str(), arguments.as_slice()),
    };
    let counted = |value: &BindingValue| index(value).ok_or_else(|| bad_call(call));
    match (call, arguments) {
        ("column", [BindingValue::Name(name)]) => Ok(Selector::Named(name.clone())),
        ("column", [which @ (BindingValue::Number(_) | BindingValue::Text(_))]) => selector(which),
        ("columns", [_, ..]) => columns(arguments),
        ("column_range", [first]) => Ok(Selector::ColumnRange(counted(first)?, None)),
        ("column_range", [first, last]) if counted(first)? <= counted(last)? => {
            Ok(Selector::ColumnRange(counted(first)?, Some(counted(last)?)))
        }
        ("slice", [of, dimension, at]) => {
            Ok(Selector::Slice { of: Box::new(selector(of)?), dimension: counted(dimension)?, index: counted(at)? })
        }
        ("complex", [re, im]) => Ok(Selector::Complex(Box::new([selector(re)?, selector(im)?]))),
        ("real", [of]) => Ok(Selector::Real(Box::new(selector(of)?))),
        ("imag", [of]) => Ok(Selector::Imaginary(Box::new(selector(of)?))),
        ("datetime", [date, time]) => Ok(Selector::DateTime(Box::new([selector(date)?, selector(time)?]))),
        _ => Err(bad_call(call)),
    }
}

fn bad_call(call: &str) -> DataError {
    let example = |name: &str| CALLS.iter().find(|(known, _)| *known == name).map(|(_, example)| example);
    if let Some(example) = example(call) {
        let help = format!("write it as in `{example}`; columns, rows and indices count from 1");
        return DataError::mapping(format!("`{call}` cannot take these arguments, or cannot stand here"), help);
    }
    let names = CALLS.map(|(name, _)| name);
    let help = match near_miss(call, names).and_then(example) {
        Some(example) => format!("did you mean `{example}`?"),
        None => format!("a data block knows {}", names.join(", ")),
    };
    DataError::mapping(format!("`{call}` is not a way to read data"), help)
}
