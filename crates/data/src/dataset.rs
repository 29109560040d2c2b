//! What any file is opened into: named columns or arrays that are decoded only when used.

use std::cell::OnceCell;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::array::{Array, ROWS, Values};
use crate::error::{DataError, Result, listed, quoted, shape_text};
use crate::limits::{afford, element_count};
use crate::names::stated_unit;
use crate::table::{Decimal, Options, Run, Table, is_value};

/// What decoding holds for one value: its stored bytes, a reader's copy and the result.
const DECODING_BYTES: usize = 24;

/// What was detected in one file, and what was read from it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FileSummary {
    /// As the spec writes it.
    pub path: String,
    /// Of the file's bytes, or of the names, shapes and values of arrays in memory. In lower-case hexadecimal.
    pub sha256: String,
    pub format: String,
    pub encoding: Option<String>,
    /// What else was detected, such as the separator, the decimal mark and the header's line.
    pub dialect: Vec<String>,
    /// Rows of data, if it is a table.
    pub rows: Option<usize>,
    /// Titles, comments, units, totals and blank rows.
    pub skipped_rows: usize,
    /// Each name of the spec that was read from this file, and from where.
    pub mappings: Vec<(String, String)>,
}

type Reader = Box<dyn Fn() -> Result<Array>>;

pub(crate) struct Variable {
    /// With the groups or structs around it, as in `run1/u` or `result.u`. Empty for a column with no heading.
    pub name: String,
    pub shape: Vec<usize>,
    pub unit: Option<String>,
    read: Reader,
    /// If the file holds it as text.
    read_texts: Option<Reader>,
    array: OnceCell<Result<Array>>,
}

impl Variable {
    pub fn new(name: String, shape: Vec<usize>, read: impl Fn() -> Result<Array> + 'static) -> Self {
        let unit = stated_unit(&name).map(str::to_owned);
        Self { name, shape, unit, read: Box::new(read), read_texts: None, array: OnceCell::new() }
    }

    /// A column that is already decoded.
    pub fn of_column(name: String, values: Values) -> Self {
        let array = Array::vector(values).named(&[ROWS]);
        Self::new(name, array.shape(), move || Ok(array.clone()))
    }

    /// Text, which may label runs or spell numbers and dates. `read` gives [`Values::texts`].
    pub fn of_texts(
        name: String,
        shape: Vec<usize>,
        options: &Options,
        read: impl Fn() -> Result<Array> + 'static,
    ) -> Self {
        let (read, options, shown) = (Rc::new(read), options.clone(), quoted(&name));
        let read_texts = Rc::clone(&read);
        let parse = move || {
            let array = read()?;
            let values = &*array.values;
            if !values.texts.iter().any(|text| is_value(text) || crate::missing::is_spelt(text)) {
                return Err(not_numbers(&shown, "text"));
            }
            let noun = if array.rank() == 1 { "row" } else { "element" };
            let run = Run {
                len: values.re.len(),
                cell: &|position| values.text(position),
                place: &|position| format!("{noun} {} of {shown}", position + 1),
                options: &options,
                decimal: options.decimal.or(Some(Decimal::Point)),
            };
            Ok(array.viewing(run.parse()?))
        };
        Self::new(name, shape, parse).with_texts(move || read_texts())
    }

    pub fn with_texts(self, read: impl Fn() -> Result<Array> + 'static) -> Self {
        Self { read_texts: Some(Box::new(read)), ..self }
    }

    pub fn with_dimensions(self, names: Vec<String>) -> Self {
        let names: Rc<[String]> = names.into();
        let naming = |read: Reader| -> Reader {
            let names = Rc::clone(&names);
            Box::new(move || Ok(read()?.named(&names)))
        };
        Self { read: naming(self.read), read_texts: self.read_texts.map(naming), ..self }
    }

    pub fn with_unit(self, unit: Option<&str>) -> Self {
        Self { unit: unit.map(str::trim).filter(|unit| !unit.is_empty()).map(str::to_owned).or(self.unit), ..self }
    }

    /// Something that is in the file but holds no numbers, such as `"a cell array"`.
    pub fn unusable(name: String, what: &str) -> Self {
        let error = not_numbers(&quoted(&name), what);
        Self::refused(name, error)
    }

    /// Something that is an error only if the spec uses it.
    pub fn refused(name: String, error: DataError) -> Self {
        Self::new(name, Vec::new(), move || Err(error.clone()))
    }

    pub fn array(&self) -> Result<Array> {
        self.array.get_or_init(|| self.decode(&self.read)).clone()
    }

    /// Its elements as [`Values::texts`], with an empty one for NaN.
    pub fn texts(&self) -> Result<Array> {
        self.read_texts.as_ref().map_or_else(|| self.array().map(|array| spelt(&array)), |read| self.decode(read))
    }

    fn decode(&self, read: &Reader) -> Result<Array> {
        afford(element_count(&self.shape)?.saturating_mul(DECODING_BYTES))?;
        read()
    }

    pub fn len(&self) -> usize {
        self.shape.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    /// How many dimensions are longer than one.
    pub fn rank(&self) -> usize {
        self.shape.iter().filter(|&&length| length != 1).count()
    }
}

fn not_numbers(shown: &str, what: &str) -> DataError {
    DataError::mapping(format!("{shown} is {what}, not an array of numbers"), "save it as a plain numeric array")
}

/// Numbers or times as [`Values::texts`].
pub(crate) fn spelt(array: &Array) -> Array {
    let values = &*array.values;
    let text = |position: usize| match values.instant(position) {
        Some(instant) => values.reckoning.text(instant).trim_end_matches("T00:00:00").to_owned(),
        None if values.re[position].is_nan() => String::new(),
        None => values.re[position].to_string(),
    };
    array.with_values(Values::texts(array.positions().map(text)))
}

#[derive(Default)]
pub(crate) struct Dataset {
    pub variables: Vec<Variable>,
    /// Whether the variables are the columns of one table, in order.
    pub tabular: bool,
    /// The cells of a text table or a sheet.
    pub table: Option<Rc<Table>>,
    pub summary: FileSummary,
    pub warnings: Vec<String>,
}

impl Dataset {
    pub fn of_arrays(format: &str, variables: Vec<Variable>) -> Self {
        Self { variables, summary: FileSummary { format: format.into(), ..FileSummary::default() }, ..Self::default() }
    }

    pub fn of_columns(format: &str, variables: Vec<Variable>) -> Self {
        let rows = variables.iter().find_map(|variable| variable.shape.first().copied());
        let mut dataset = Self::of_arrays(format, variables);
        dataset.tabular = true;
        dataset.summary.rows = rows;
        dataset
    }

    pub fn of_table(format: &str, table: Table) -> Self {
        let table = Rc::new(table);
        let variable = |column: usize| {
            let (numbers, texts) = (Rc::clone(&table), Rc::clone(&table));
            let read = move || Ok(Array::vector(numbers.column(column)?).named(&[ROWS]));
            Variable::new(table.heading(column).into(), vec![table.rows()], read)
                .with_texts(move || Ok(Array::vector(texts.texts(column)).named(&[ROWS])))
                .with_unit(table.unit(column))
        };
        let mut dataset = Self::of_columns(format, (0..table.width()).map(variable).collect());
        dataset.summary.dialect = table.dialect().into();
        dataset.summary.skipped_rows = table.skipped_rows();
        Self { warnings: table.warnings.clone(), table: Some(table), ..dataset }
    }

    /// Names a row of a table, or a position in a vector.
    pub fn row_name(&self, index: usize) -> String {
        let line = self.table.as_ref().and_then(|table| Some((table.row_noun, *table.lines().get(index)?)));
        line.map_or(format!("row {}", index + 1), |(noun, line)| format!("{noun} {line}"))
    }

    /// Whether it is more than a sheet of notes, which may hold a number or two.
    pub fn has_a_table(&self) -> bool {
        self.summary.rows > Some(2) && self.variables.len() > 1
    }

    pub fn names(&self) -> Vec<&str> {
        self.variables.iter().map(|variable| variable.name.as_str()).collect()
    }

    pub fn noun(&self) -> &'static str {
        if self.tabular { "column" } else { "array" }
    }

    pub fn describe(&self, index: usize) -> String {
        let Variable { name, shape, .. } = &self.variables[index];
        match (self.tabular, name.is_empty()) {
            (true, true) => format!("column {}", index + 1),
            (true, false) => format!("column {}", quoted(name)),
            (false, _) => format!("array {} ({})", quoted(name), shape_text(shape)),
        }
    }

    /// What there is to choose from, for a message.
    pub fn contents(&self) -> String {
        let named = || self.variables.iter().filter(|variable| !variable.name.is_empty());
        if self.variables.is_empty() {
            "the file holds no arrays".into()
        } else if named().next().is_none() {
            format!("the table has {} columns and no header", self.variables.len())
        } else if self.tabular {
            format!("the columns are {}", listed(named().map(|variable| quoted(&variable.name))))
        } else {
            let entry = |variable: &Variable| match variable.shape.as_slice() {
                [] => quoted(&variable.name),
                shape => format!("{} ({})", quoted(&variable.name), shape_text(shape)),
            };
            format!("the arrays are {}", listed(named().map(entry)))
        }
    }
}
