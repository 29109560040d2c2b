//! Tables of text cells: CSV and its relatives, and the sheets of a workbook.

mod cells;
mod column;
mod decode;
mod layout;
mod number;
mod split;
pub(crate) mod time;

use std::rc::Rc;

pub(crate) use cells::Cells;
pub(crate) use column::Run;
use encoding_rs::Encoding;
pub(crate) use number::Decimal;
pub(crate) use split::is_separator;
use time::{DateOrder, ShortClock};

use crate::array::{Array, Values};
use crate::dataset::{Dataset, ROWS, Variable};
use crate::error::{DataError, ErrorKind, Result, counted, quoted};
use crate::names::unit_of;

/// How many rows are looked at to learn a table's dialect and layout.
const SAMPLE_ROWS: usize = 1000;

/// What the spec says about reading a table. Whatever is `None` is detected.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// The names that will be looked for. They tell the header from a title.
    pub names: Vec<String>,
    pub encoding: Option<&'static Encoding>,
    pub separator: Option<u8>,
    pub decimal: Option<Decimal>,
    pub dates: Option<DateOrder>,
    pub clock: Option<ShortClock>,
    pub sheet: Option<Sheet>,
    /// The line of the header, or zero for none.
    pub header: Option<u32>,
    /// Cells that mean "not measured", beside the usual ones.
    pub missing: Vec<String>,
    /// Whether the header holds coordinates, and so may look like data.
    pub numeric_header: bool,
    /// The last line that `row(n)` names. The data start below it.
    pub last_coordinate_line: u32,
    pub several_files: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Sheet {
    Named(String),
    /// From zero.
    Numbered(usize),
}

fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|decimal| number::parse(cell, decimal).is_some())
}

fn is_time(cell: &str) -> bool {
    let orders = [DateOrder::DayMonthYear, DateOrder::MonthDayYear, DateOrder::YearMonthDay];
    orders.into_iter().any(|order| time::parse(cell, order, ShortClock::HoursMinutes).is_some())
}

fn is_value(cell: &str) -> bool {
    is_number(cell) || is_time(cell)
}

pub(crate) struct Table {
    cells: Cells,
    layout: layout::Layout,
    headings: Vec<String>,
    detects_decimal: bool,
    /// Of the table as a whole. A column that shows its own mark keeps it.
    decimal: Option<Decimal>,
    options: Options,
    /// `line` in a text file, `row` in a sheet.
    pub row_noun: &'static str,
}

pub(crate) fn read_text(bytes: &[u8], options: &Options) -> Result<Dataset> {
    let (text, encoding) = decode::decode(bytes, options)?;
    let separator = options.separator.unwrap_or_else(|| split::detect_separator(&text));
    let table = Table::new(split::split(&text, separator)?, options, "line")?;
    let short_rows = table.check_widths(separator, text.ends_with(['\n', '\r']))?;
    let mut dataset = table.into_dataset("text table");
    dataset.warnings.extend(short_rows);
    dataset.summary.encoding = Some(encoding);
    dataset.summary.dialect.insert(0, format!("parted by {}", split::separator_name(separator)));
    Ok(dataset)
}

impl Table {
    pub fn new(cells: Cells, options: &Options, row_noun: &'static str) -> Result<Self> {
        let layout = layout::find(&cells, options)?;
        let mut headings: Vec<String> =
            layout.header.iter().flat_map(|&header| cells.row(header).cells()).map(str::to_owned).collect();
        if options.numeric_header
            && headings.len() + 1 == layout.width
            && headings.first().is_some_and(|first| is_value(first))
        {
            // The corner of a matrix leaves no trace between blanks.
            headings.insert(0, String::new());
        }
        let detects_decimal = options.decimal.is_none() && cells.has_commas();
        let mut table =
            Self { cells, layout, headings, detects_decimal, decimal: None, options: options.clone(), row_noun };
        table.decimal = if table.detects_decimal {
            number::prevailing_mark(
                table.headings.iter().map(String::as_str).chain(table.data_rows().flat_map(|row| row.cells())),
            )
        } else {
            options.decimal.or(Some(Decimal::Point))
        };
        Ok(table)
    }

    fn data_rows(&self) -> impl Iterator<Item = cells::Row<'_>> {
        self.layout.data.iter().map(|&index| self.cells.row(index as usize))
    }

    /// The number of columns up to the last that has a heading.
    fn headed_width(&self) -> usize {
        self.headings.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1)
    }

    /// Refuses rows whose cells may have slid into other columns, and warns of rows that merely end early.
    fn check_widths(&self, separator: u8, ends_with_line_end: bool) -> Result<Option<String>> {
        let has_header = !self.headings.is_empty();
        let (width, model) =
            if has_header { (self.headings.len(), "the header has") } else { (self.layout.width, "most rows have") };
        let needed = if has_header { self.headed_width() } else { width };
        let last_line = self.cells.row(self.cells.len() - 1).line;
        let mut short = Vec::new();
        for row in self.data_rows() {
            let is_long = row.len() > width
                && row.filled_len() > width
                && (has_header || row.len() > width + 1 || is_value(row.cell(width)));
            let is_short = row.len() < needed;
            let help = if is_long {
                "put quotes round cells that hold the separator, such as decimal commas, and give every column a \
                 heading; `separator = \";\"` or `header = 3` in the data block correct what was detected"
            } else if is_short && row.line == last_line && !ends_with_line_end && row.len() < self.layout.width {
                "the file seems cut short: copy it again, or remove this line"
            } else if is_short && separator == split::BLANKS {
                "between spaces an empty cell cannot be placed: write NaN in it, and put quotes round headings with spaces"
            } else {
                short.extend(is_short.then_some(row.line));
                continue;
            };
            let (cells, parted) = (counted(row.len(), "cell"), split::separator_name(separator));
            let message = format!("line {} has {cells} parted by {parted}, but {model} {width}", row.line);
            return Err(DataError::new(ErrorKind::Value, message, help));
        }
        let rows = counted(short.len(), "row");
        Ok(short
            .first()
            .map(|line| format!("the last cells of {rows} are absent and were read as empty, first on line {line}")))
    }

    pub fn into_dataset(self, format: &str) -> Dataset {
        let table = Rc::new(self);
        let width = table.data_rows().map(|row| row.filled_len()).fold(table.headed_width(), usize::max);
        let variable = |column: usize| {
            let (name, table) = (table.headings.get(column).cloned().unwrap_or_default(), Rc::clone(&table));
            Variable::new(name, vec![table.layout.data.len()], move || table.column(column))
        };
        let mut dataset = Dataset::of_columns(format, (0..width).map(variable).collect());
        let (noun, summary) = (table.row_noun, &mut dataset.summary);
        let header = table.layout.header.map(|header| table.cells.row(header).line);
        summary
            .dialect
            .push(if table.decimal == Some(Decimal::Comma) { "decimal comma" } else { "decimal point" }.into());
        summary.dialect.push(header.map_or("no header".into(), |line| format!("header on {noun} {line}")));
        summary.skipped_rows =
            table.cells.blank_rows + table.cells.len() - table.layout.data.len() - usize::from(header.is_some());
        if let Some(&first) = table.layout.footer.last() {
            let row = table.cells.row(first);
            let (rows, text) = (counted(table.layout.footer.len(), "row"), row.filled().next().unwrap_or_default());
            dataset.warnings.push(format!(
                "skipped {rows} below the data, from {} on {noun} {}",
                quoted(text),
                row.line
            ));
        }
        if let Some(line) = header.filter(|_| table.header_may_be_data()) {
            dataset.warnings.push(format!(
                "{noun} {line} was taken for the header, though it is mostly numbers; add `header = {line}` or \
                 `header = \"none\"` to the data block"
            ));
        }
        dataset.table = Some(table);
        dataset
    }

    /// Whether a header that nobody asked for could be a first row of data with one bad cell.
    fn header_may_be_data(&self) -> bool {
        let [first, others @ ..] = &self.headings[..] else { return false };
        let is_name = !first.is_empty() && !first.contains(|c: char| c.is_ascii_digit() || c == '#');
        let is_expected = self.options.header.is_some() || self.options.numeric_header;
        !is_name && !is_expected && !others.is_empty() && others.iter().all(|cell| cell.is_empty() || is_value(cell))
    }

    /// The line of each row of data.
    pub fn lines(&self) -> Vec<u32> {
        self.data_rows().map(|row| row.line).collect()
    }

    fn column(&self, column: usize) -> Result<Array> {
        let row = |index: usize| self.cells.row(self.layout.data[index] as usize);
        let heading = self.headings.get(column).filter(|name| !name.is_empty());
        let name = heading.map_or((column + 1).to_string(), |name| quoted(name));
        let unit = heading.and_then(|heading| unit_of(heading));
        // The heading's own unit may be typed again after a number. Any other stays, and is refused.
        let cell = |index: usize| {
            let cell = row(index).cell(column);
            unit.and_then(|unit| cell.strip_suffix(unit))
                .map(str::trim_end)
                .filter(|bare| is_number(bare))
                .unwrap_or(cell)
        };
        let own_mark = self.detects_decimal.then(|| number::prevailing_mark((0..self.layout.data.len()).map(cell)));
        let run = Run {
            len: self.layout.data.len(),
            cell: &cell,
            place: &|index| format!("{} {}, column {name}", self.row_noun, row(index).line),
            options: &self.options,
            decimal: own_mark.flatten().or(self.decimal),
        };
        Ok(Array::vector(run.parse()?).named(&[ROWS]))
    }

    /// The cells of one line of the file, empty if the line is.
    pub fn line(&self, line: u32) -> Vec<&str> {
        self.cells.rows().find(|row| row.line == line).into_iter().flat_map(|row| row.cells()).collect()
    }
}

/// The coordinates that the cells above some columns give, such as `0.5`, `x=0.5` or a date.
pub(crate) fn coordinates_in(cells: &[&str], columns: &[usize], table: Option<&Table>) -> Result<Values> {
    let cell = |index: usize| cells.get(columns[index]).copied().unwrap_or_default();
    let place = |index: usize| format!("above column {}", columns[index] + 1);
    let defaults = Options::default();
    let (options, decimal) = table.map_or((&defaults, Some(Decimal::Point)), |table| (&table.options, table.decimal));
    match (Run { len: columns.len(), cell: &cell, place: &place, options, decimal }).parse() {
        Ok(values) if !values.re.iter().any(|value| value.is_nan()) => return Ok(values),
        Err(error) if error.kind() == ErrorKind::Ambiguous => return Err(error),
        _ => {}
    }
    let number = |index: usize| {
        number::in_heading(cell(index)).ok_or_else(|| {
            DataError::new(
                ErrorKind::Value,
                format!("{}: {} does not hold exactly one number", place(index), quoted(cell(index))),
                "list the positions in the data block instead, as in `x = [0.01, 0.06]`",
            )
        })
    };
    Ok(Values::real((0..columns.len()).map(number).collect::<Result<_>>()?))
}
