//! Checks a `data` block and takes its options, before any file is opened.

use encoding_rs::Encoding;
use pidlc_model::{Binding, BindingValue, DataSource, FieldKind, Model, StatedNoise};

use super::entry::{Entry, Selector, Source, entry, index, number, text};
use crate::error::{DataError, Result, listed};
use crate::missing::Marks;
use crate::names::near_miss;
use crate::table::{Decimal, Options, Sheet, is_separator};
use crate::time::text::{DateOrder, ShortClock};

const OPTIONS: [&str; 11] =
    ["by", "sheet", "header", "separator", "decimal", "encoding", "dates", "clock", "missing", "mask", "holes"];

/// A field or an input, and where it comes from.
pub(crate) struct Quantity {
    pub name: String,
    pub axes: Vec<usize>,
    pub is_input: bool,
    pub is_complex: bool,
    pub entry: Entry,
    /// The column of its standard deviations.
    pub noise: Option<Entry>,
}

impl Quantity {
    /// The value of an input that the data block states.
    pub fn stated(&self) -> Option<f64> {
        if let Source::Numbers(numbers) = &self.entry.source { numbers.first().copied() } else { None }
    }
}

/// How to read one `data` statement.
pub(crate) struct Recipe {
    /// Indexed like the model's axes.
    pub coordinates: Vec<Entry>,
    /// The model's fields, then its inputs.
    pub quantities: Vec<Quantity>,
    pub mask: Option<Entry>,
    pub by: Option<Entry>,
    pub missing: Marks,
    pub find_holes: bool,
    pub options: Options,
}

impl Recipe {
    pub fn new(model: &Model, source: &DataSource) -> Result<Self> {
        let axes: Vec<&str> = model.axes.iter().map(|axis| axis.name.as_str()).collect();
        let input = |name: &str, axes: &[usize]| Quantity {
            name: name.into(),
            axes: axes.into(),
            is_input: true,
            is_complex: false,
            entry: Entry::by_name(name),
            noise: None,
        };
        let fields = model.fields.iter().map(|field| Quantity {
            is_input: false,
            is_complex: field.kind == FieldKind::Complex,
            noise: if let Some(StatedNoise::Column(name)) = &field.noise { Some(Entry::by_name(name)) } else { None },
            ..input(&field.name, &field.axes)
        });
        let mut recipe = Self {
            coordinates: axes.iter().map(|name| Entry::by_name(name)).collect(),
            quantities: fields.chain(model.inputs.iter().map(|own| input(&own.name, &own.axes))).collect(),
            mask: None,
            by: None,
            missing: Marks::default(),
            find_holes: true,
            options: Options { several_files: source.files.len() > 1, ..Options::default() },
        };
        for (index, binding) in source.bindings.iter().enumerate() {
            if source.bindings[..index].iter().any(|earlier| earlier.name == binding.name) {
                let error =
                    DataError::mapping(format!("`{}` is given twice", binding.name), "remove one of the two entries");
                return Err(error.at(binding.span));
            }
            recipe.add(binding, source, &axes).map_err(|error| error.at(binding.span))?;
        }
        let mut options = std::mem::take(&mut recipe.options);
        for entry in recipe.entries_mut() {
            match &entry.source {
                Source::Stored(selector) => note_selector(selector, &mut options),
                Source::Header => options.numeric_header = true,
                Source::Line(line) => options.last_coordinate_line = options.last_coordinate_line.max(*line),
                _ => {}
            }
        }
        Ok(Self { options, ..recipe })
    }

    pub fn entries_mut(&mut self) -> impl Iterator<Item = &mut Entry> {
        let quantities = self.quantities.iter_mut().flat_map(|own| [&mut own.entry].into_iter().chain(&mut own.noise));
        self.coordinates.iter_mut().chain(quantities).chain(&mut self.mask).chain(&mut self.by)
    }

    fn add(&mut self, binding: &Binding, source: &DataSource, axes: &[&str]) -> Result<()> {
        let name = binding.name.as_str();
        if let Some(axis) = axes.iter().position(|axis| *axis == name) {
            self.coordinates[axis] = entry(binding, source)?;
        } else if let Some(index) = self.quantities.iter().position(|quantity| quantity.name == name) {
            self.set_quantity(index, entry(binding, source)?)?;
        } else if name == "mask" {
            self.mask = Some(entry(binding, source)?);
        } else if name == "by" {
            let entry = entry(binding, source)?;
            if !matches!(entry.source, Source::Stored(_) | Source::Header | Source::Line(_)) {
                return Err(bad_option(name));
            }
            self.by = Some(entry);
        } else if OPTIONS.contains(&name) {
            self.set_option(binding).ok_or_else(|| bad_option(name))?;
        } else {
            let known = || axes.iter().copied().chain(self.quantities.iter().map(|quantity| quantity.name.as_str()));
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

    fn set_quantity(&mut self, index: usize, entry: Entry) -> Result<()> {
        let Quantity { name, is_input, .. } = &self.quantities[index];
        match &entry.source {
            Source::Numbers(numbers) if *is_input && numbers.len() == 1 => {}
            Source::Stored(_) => {
                let same = |Quantity { entry: other, .. }: &&Quantity| {
                    other.span.is_some() && other.source == entry.source && other.file == entry.file
                };
                if let Some(other) = self.quantities.iter().find(same) {
                    return Err(DataError::mapping(
                        format!("`{}` and `{name}` would read the same values", other.name),
                        format!(
                            "if each has its own file, say which, as in `{name} = file(\"{name}.csv\", column(3))`"
                        ),
                    ));
                }
            }
            _ => {
                let (noun, or) = if *is_input { ("input", " or be one number") } else { ("field", "") };
                return Err(DataError::mapping(
                    format!("the {noun} `{name}` must be read from the file{or}"),
                    format!("name a column or an array, as in `{name} = \"Temp\"` or `{name} = column(3)`"),
                ));
            }
        }
        self.quantities[index].entry = entry;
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
            ("dates", Some("none"), _) => options.plain_times = true,
            ("clock", Some("hh:mm"), _) => options.clock = Some(ShortClock::HoursMinutes),
            ("clock", Some("mm:ss"), _) => options.clock = Some(ShortClock::MinutesSeconds),
            ("holes", Some("none"), _) => self.find_holes = false,
            ("missing", _, value) => {
                for mark in if let BindingValue::List(marks) = value { marks } else { std::slice::from_ref(value) } {
                    match number(mark) {
                        Some(number) => self.missing.numbers.push(number),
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
        "by" => &["subject", "\"Run no\"", "column(1)"],
        "sheet" => &["\"Run 2\"", "2"],
        "header" => &["3", "\"none\""],
        "separator" => &["\";\"", "\" \"", "\"tab\""],
        "decimal" => &["\".\"", "\",\""],
        "encoding" => &["\"windows-1252\"", "\"shift_jis\""],
        "dates" => &["\"dmy\"", "\"mdy\"", "\"ymd\"", "\"none\""],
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
