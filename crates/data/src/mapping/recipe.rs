//! Checks the entries of a `data` block, before any file is opened.

use encoding_rs::Encoding;
use pidlc_model::{Binding, BindingValue, DataSource, Model, Span};

use crate::error::{DataError, Result, listed, quoted};
use crate::names::near_miss;
use crate::table::time::{DateOrder, ShortClock};
use crate::table::{Decimal, Options, Sheet, is_separator};

const OPTIONS: [&str; 10] =
    ["sheet", "header", "separator", "decimal", "encoding", "dates", "clock", "missing", "mask", "holes"];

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

/// How to read one experiment.
pub(crate) struct Recipe {
    /// Indexed like the model's axes.
    pub coordinates: Vec<Entry>,
    /// Indexed like the model's fields.
    pub fields: Vec<Entry>,
    pub mask: Option<Entry>,
    pub missing: Vec<f64>,
    pub find_holes: bool,
    pub options: Options,
}

impl Recipe {
    pub fn new(model: &Model, source: &DataSource) -> Result<Self> {
        let axes: Vec<&str> = model.axes.iter().map(|axis| axis.name.as_str()).collect();
        let fields: Vec<&str> = model.fields.iter().map(|field| field.name.as_str()).collect();
        let mut recipe = Self {
            coordinates: axes.iter().map(|name| Entry::by_name(name)).collect(),
            fields: fields.iter().map(|name| Entry::by_name(name)).collect(),
            mask: None,
            missing: Vec::new(),
            find_holes: true,
            options: Options { several_files: source.files.len() > 1, ..Options::default() },
        };
        for (index, binding) in source.bindings.iter().enumerate() {
            if source.bindings[..index].iter().any(|earlier| earlier.name == binding.name) {
                let error =
                    DataError::mapping(format!("`{}` is given twice", binding.name), "remove one of the two entries");
                return Err(error.at(binding.span));
            }
            recipe.add(binding, source, &axes, &fields).map_err(|error| error.at(binding.span))?;
        }
        for entry in recipe.coordinates.iter().chain(&recipe.fields).chain(&recipe.mask) {
            let options = &mut recipe.options;
            match &entry.source {
                Source::Stored(selector) => note_selector(selector, options),
                Source::Header => options.numeric_header = true,
                Source::Line(line) => options.last_coordinate_line = options.last_coordinate_line.max(*line),
                _ => {}
            }
        }
        Ok(recipe)
    }

    fn add(&mut self, binding: &Binding, source: &DataSource, axes: &[&str], fields: &[&str]) -> Result<()> {
        let name = binding.name.as_str();
        if let Some(axis) = axes.iter().position(|axis| *axis == name) {
            self.coordinates[axis] = entry(binding, source)?;
        } else if let Some(field) = fields.iter().position(|field| *field == name) {
            let entry = entry(binding, source)?;
            if !matches!(entry.source, Source::Stored(_)) {
                return Err(DataError::mapping(
                    format!("the field `{name}` must be read from the file"),
                    format!("name a column or an array, as in `{name} = \"Temp\"` or `{name} = column(3)`"),
                ));
            }
            let same = |other: &Entry| other.span.is_some() && other.source == entry.source && other.file == entry.file;
            if let Some(other) = self.fields.iter().position(same) {
                return Err(DataError::mapping(
                    format!("`{}` and `{name}` would read the same values", fields[other]),
                    format!("if each has its own file, say which, as in `{name} = file(\"{name}.csv\", column(3))`"),
                ));
            }
            self.fields[field] = entry;
        } else if name == "mask" {
            self.mask = Some(entry(binding, source)?);
        } else if OPTIONS.contains(&name) {
            self.set_option(binding).ok_or_else(|| bad_option(name))?;
        } else {
            let known = || axes.iter().chain(fields).copied();
            let help = match near_miss(name, known().chain(OPTIONS).filter(|known| known.len() > 1)) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!(
                    "the spec's name goes on the left: {}; the options are {}",
                    listed(known().map(str::to_owned)),
                    OPTIONS.join(", ")
                ),
            };
            return Err(DataError::mapping(format!("`{name}` is not a coordinate, a field or a reading option"), help));
        }
        Ok(())
    }

    fn set_option(&mut self, binding: &Binding) -> Option<()> {
        let options = &mut self.options;
        if binding.axes.is_some() {
            return None;
        }
        match (binding.name.as_str(), text(&binding.value), &binding.value) {
            ("sheet", Some(name), _) => options.sheet = Some(Sheet::Named(name.into())),
            ("sheet", _, value) => options.sheet = Some(Sheet::Numbered(index(value)?)),
            ("header", Some("none"), _) => options.header = Some(0),
            ("header", _, value) => options.header = Some(index(value)? as u32 + 1),
            ("separator", Some("tab" | "\\t"), _) => options.separator = Some(b'\t'),
            ("separator", Some(mark), _) if mark.len() == 1 => {
                options.separator = Some(mark.bytes().find(|&b| is_separator(b))?)
            }
            ("decimal", Some("."), _) => options.decimal = Some(Decimal::Point),
            ("decimal", Some(","), _) => options.decimal = Some(Decimal::Comma),
            ("encoding", Some(label), _) => {
                options.encoding = Some(Encoding::for_label_no_replacement(label.as_bytes())?)
            }
            ("dates", Some("dmy"), _) => options.dates = Some(DateOrder::DayMonthYear),
            ("dates", Some("mdy"), _) => options.dates = Some(DateOrder::MonthDayYear),
            ("dates", Some("ymd"), _) => options.dates = Some(DateOrder::YearMonthDay),
            ("clock", Some("hh:mm"), _) => options.clock = Some(ShortClock::HoursMinutes),
            ("clock", Some("mm:ss"), _) => options.clock = Some(ShortClock::MinutesSeconds),
            ("holes", Some("none"), _) => self.find_holes = false,
            ("missing", _, value) => {
                for mark in if let BindingValue::List(marks) = value { marks } else { std::slice::from_ref(value) } {
                    match number(mark) {
                        Some(number) => self.missing.push(number),
                        None => options.missing.push(text(mark)?.trim().into()),
                    }
                }
            }
            _ => return None,
        }
        Some(())
    }
}

fn bad_option(name: &str) -> DataError {
    let forms: &[&str] = match name {
        "sheet" => &["\"Run 2\"", "2"],
        "header" => &["3", "\"none\""],
        "separator" => &["\";\"", "\" \"", "\"tab\""],
        "decimal" => &["\".\"", "\",\""],
        "encoding" => &["\"windows-1252\"", "\"shift_jis\""],
        "dates" => &["\"dmy\"", "\"mdy\"", "\"ymd\""],
        "clock" => &["\"hh:mm\"", "\"mm:ss\""],
        "holes" => &["\"none\""],
        _ => &["-999", "[-999, \"ERR\"]"],
    };
    let forms: Vec<String> = forms.iter().map(|form| format!("`{name} = {form}`")).collect();
    DataError::mapping(
        format!("the option `{name}` cannot take this value"),
        format!("write it as in {}", forms.join(" or ")),
    )
}

/// Tells the table reader what to expect in the header.
fn note_selector(selector: &Selector, options: &mut Options) {
    match selector {
        Selector::Named(name) => options.names.push(name.clone()),
        Selector::Matrix => options.numeric_header = true,
        Selector::Columns(parts) => parts.iter().for_each(|part| note_selector(part, options)),
        Selector::Complex(parts) | Selector::DateTime(parts) => {
            parts.iter().for_each(|part| note_selector(part, options))
        }
        Selector::Slice { of, .. } | Selector::Real(of) | Selector::Imaginary(of) => note_selector(of, options),
        Selector::Column(_) | Selector::ColumnRange(..) | Selector::Whole => {}
    }
}

fn text(value: &BindingValue) -> Option<&str> {
    match value {
        BindingValue::Text(text) | BindingValue::Name(text) => Some(text),
        _ => None,
    }
}

fn number(value: &BindingValue) -> Option<f64> {
    match value {
        BindingValue::Number(number) if number.is_finite() => Some(*number),
        _ => None,
    }
}

/// A count from one in the spec, as an index from zero.
fn index(value: &BindingValue) -> Option<usize> {
    number(value)
        .filter(|number| number.fract() == 0.0 && (1.0..1e9).contains(number))
        .map(|number| number as usize - 1)
}

fn entry(binding: &Binding, data: &DataSource) -> Result<Entry> {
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
