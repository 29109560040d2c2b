//! Checks a `data` block and takes its options, before any file is opened.

use encoding_rs::Encoding;
use pidlc_model::{Binding, BindingValue, DataSource, Model};

use super::entry::{Entry, Selector, Source, entry, index, number, text};
use crate::error::{DataError, Result, listed};
use crate::names::near_miss;
use crate::table::time::{DateOrder, ShortClock};
use crate::table::{Decimal, Options, Sheet, is_separator};

const OPTIONS: [&str; 10] =
    ["sheet", "header", "separator", "decimal", "encoding", "dates", "clock", "missing", "mask", "holes"];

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
