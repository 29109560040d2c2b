//! Tables of text cells: CSV and its relatives, and the sheets of a workbook.

mod cells;
mod column;
mod decode;
mod layout;
mod number;
mod positions;
mod split;
mod times;
mod totals;

pub(crate) use cells::Cells;
pub(crate) use column::Run;
use encoding_rs::Encoding;
pub(crate) use number::{Decimal, parse as parse_number};
pub(crate) use positions::coordinates_in;
pub(crate) use split::is_separator;

use crate::array::Values;
use crate::error::{DataError, ErrorKind, Result, counted, quoted};
use crate::names::{stated_unit, unit_of};
use crate::time::text::{self as time, DateOrder, ShortClock};
use crate::units::is_unit;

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
    /// Whether a time such as 20240131 is a number like any other.
    pub plain_times: bool,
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

pub(crate) fn is_value(cell: &str) -> bool {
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
    pub warnings: Vec<String>,
}

pub(crate) use decode::decode;

/// The table, and what parts its cells.
pub(crate) fn read_text(text: &str, options: &Options) -> Result<(Table, String)> {
    let separator = options.separator.unwrap_or_else(|| split::detect_separator(text));
    let mut table = Table::new(split::split(text, separator)?, options, "line")?;
    let short_rows = table.check_widths(separator, text.ends_with(['\n', '\r']))?;
    table.warnings.extend(short_rows);
    Ok((table, split::separator_name(separator)))
}

impl Table {
    pub fn new(cells: Cells, options: &Options, row_noun: &'static str) -> Result<Self> {
        let mut layout = layout::find(&cells, options)?;
        let warnings = totals::remove(&cells, &mut layout, row_noun);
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
        let mut table = Self {
            cells,
            layout,
            headings,
            detects_decimal,
            decimal: None,
            options: options.clone(),
            row_noun,
            warnings,
        };
        table.decimal = if table.detects_decimal {
            number::prevailing_mark(
                table.headings.iter().map(String::as_str).chain(table.data_rows().flat_map(|row| row.cells())),
            )
        } else {
            options.decimal.or(Some(Decimal::Point))
        };
        table.warnings.extend(table.doubt_about_header());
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
        // LabVIEW heads a last column that its rows leave out.
        let optional = usize::from(self.headings.last().is_some_and(|last| last == "Comment"));
        let needed = if has_header { self.headed_width() - optional } else { width };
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

    pub fn width(&self) -> usize {
        self.data_rows().map(|row| row.filled_len()).fold(self.headed_width(), usize::max)
    }

    pub fn rows(&self) -> usize {
        self.layout.data.len()
    }

    pub fn skipped_rows(&self) -> usize {
        self.cells.blank_rows + self.cells.len() - self.rows() - usize::from(self.layout.header.is_some())
    }

    pub fn heading(&self, column: usize) -> &str {
        self.headings.get(column).map_or("", String::as_str)
    }

    /// From the heading, or from a row of units below it.
    pub fn unit(&self, column: usize) -> Option<&str> {
        let below = || {
            let index = Some(self.layout.header? + 1).filter(|&index| index < self.layout.data[0] as usize)?;
            let cell = Some(self.cells.row(index).cell(column)).filter(|&cell| is_unit(cell) && cell != "-")?;
            Some(cell.trim_matches(['(', ')', '[', ']']))
        };
        stated_unit(self.heading(column)).or_else(below)
    }

    pub fn dialect(&self) -> [String; 2] {
        let mark = if self.decimal == Some(Decimal::Comma) { "decimal comma" } else { "decimal point" };
        let header = self.header_line().map(|line| format!("header on {} {line}", self.row_noun));
        [mark.into(), header.unwrap_or("no header".into())]
    }

    fn header_line(&self) -> Option<u32> {
        self.layout.header.map(|header| self.cells.row(header).line)
    }

    /// The cells of the rows above the data, the header among them.
    pub fn preamble(&self) -> Vec<Vec<&str>> {
        self.cells.rows().take(SAMPLE_ROWS.min(self.layout.data[0] as usize)).map(|row| row.cells().collect()).collect()
    }

    fn doubt_about_header(&self) -> Option<String> {
        let (noun, line) = (self.row_noun, self.header_line()?);
        if let Some(rival) = self.layout.rival_header.map(|rival| self.cells.row(rival).line) {
            return Some(format!(
                "the positions were taken from {noun} {line}, though {noun} {rival} could hold them too; add \
                 `header = {line}` or `header = {rival}` to the data block"
            ));
        }
        self.header_may_be_data().then(|| {
            format!(
                "{noun} {line} was taken for the header, though it is mostly numbers; add `header = {line}` or \
                 `header = \"none\"` to the data block"
            )
        })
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

    pub fn texts(&self, column: usize) -> Values {
        Values::texts(self.data_rows().map(|row| row.cell(column)))
    }

    pub fn column(&self, column: usize) -> Result<Values> {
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
        let mut options = self.options.clone();
        options.clock = options.clock.or_else(|| times::clock_in(self.heading(column)));
        let run = Run {
            len: self.layout.data.len(),
            cell: &cell,
            place: &|index| format!("{} {}, column {name}", self.row_noun, row(index).line),
            options: &options,
            decimal: own_mark.flatten().or(self.decimal),
        };
        run.parse()
    }

    /// The cells of one line of the file, empty if the line is.
    pub fn line(&self, line: u32) -> Vec<&str> {
        self.cells.rows().find(|row| row.line == line).into_iter().flat_map(|row| row.cells()).collect()
    }
}
