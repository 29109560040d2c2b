//! Tells a table's header and data from the titles, units, comments and totals around them.

use super::cells::{Cells, Row};
use super::{Options, SAMPLE_ROWS, is_value};
use crate::error::{DataError, ErrorKind, Result};
use crate::limits::room_for;
use crate::missing::is_spelt as is_missing;
use crate::names::{distance, folded};
use crate::units::is_unit;

/// Rows by their index in [`Cells`].
pub(super) struct Layout {
    pub header: Option<usize>,
    /// Another row that could hold the positions which the header gives.
    pub rival_header: Option<usize>,
    pub data: Vec<u32>,
    pub footer: Vec<usize>,
    /// The usual number of cells in a row of data.
    pub width: usize,
    /// Whether each column holds numbers or times.
    pub numeric: Vec<bool>,
}

/// What the rows of data look like, learnt from rows that are surely past any preamble.
struct Body {
    numeric: Vec<bool>,
    width: usize,
    filled_width: usize,
}

impl Body {
    fn learn(cells: &Cells) -> Self {
        let has_value = |row: &Row| !row.comment && row.cells().any(is_value);
        let sample: Vec<Row> = cells.rows().filter(has_value).take(SAMPLE_ROWS).collect();
        // A preamble may end anywhere in the first half, and one row at the end may be a total.
        let body = &sample[(sample.len() / 2).min(sample.len().saturating_sub(3))..];
        let median = |length: fn(Row) -> usize| {
            let mut lengths: Vec<usize> = body.iter().map(|&row| length(row)).collect();
            lengths.sort_unstable();
            lengths.get(lengths.len() / 2).copied().unwrap_or(0)
        };
        let mut votes = vec![(0, 0); body.iter().map(|row| row.len()).max().unwrap_or(0)];
        for row in body {
            for (cell, (values, texts)) in row.cells().zip(&mut votes).filter(|(cell, _)| !is_missing(cell)) {
                *if is_value(cell) { values } else { texts } += 1;
            }
        }
        let numeric = votes.iter().map(|&(values, texts)| values > 0 && values >= texts).collect();
        Self { numeric, width: median(|row| row.len()), filled_width: median(|row| row.filled_len()) }
    }

    /// How many values and how many words the row has where numbers belong.
    fn tally(&self, row: Row) -> (usize, usize) {
        let present = || row.cells().zip(&self.numeric).filter(|&(cell, &numeric)| numeric && !is_missing(cell));
        let values = present().filter(|(cell, _)| is_value(cell)).count();
        (values, present().count() - values)
    }

    fn is_data(&self, row: Row) -> bool {
        let (values, words) = self.tally(row);
        let wanted = self.numeric.iter().filter(|&&numeric| numeric).take(2).count();
        !row.comment && words == 0 && values >= wanted.max(1) && row.len() * 2 > self.filled_width
    }

    /// Higher for a likelier header, and `None` for a row that cannot be one.
    fn header_score(&self, row: Row, names: &[String]) -> Option<(usize, bool, bool, usize)> {
        let matches = names.iter().filter(|name| row.cells().any(|cell| distance(name, cell).is_some())).count();
        let spans = row.len() >= self.filled_width && row.filled().count() * 2 >= self.filled_width;
        let words = row.filled().filter(|cell| !is_value(cell)).count();
        let (values, _) = self.tally(row);
        let spoilt_data = values > words && row.cells().skip(1).any(|cell| !is_value(cell) && !is_missing(cell));
        let possible = if row.comment {
            // Any sentence can be cut into cells, so a comment must fit exactly.
            (self.filled_width..=self.width).contains(&row.filled_len()) && words > 0 && !row.cell(0).ends_with(':')
        } else {
            matches >= 2 || (spans && words > 0 && (matches > 0 || !spoilt_data))
        };
        // A heading that is merged downwards stands in the row of units too.
        let is_units = row.filled().skip(usize::from(row.filled().count() > 2)).all(is_unit);
        possible.then(|| (matches, !row.comment, !is_units, words.min(self.width)))
    }

    fn is_footer(&self, row: Row) -> bool {
        const LABELS: [&str; 10] =
            ["total", "grandtotal", "sum", "mean", "average", "avg", "min", "max", "std", "count"];
        let (values, words) = self.tally(row);
        let first = row.filled().next().unwrap_or_default();
        let labelled = || LABELS.iter().any(|label| folded(first).starts_with(label));
        let is_remark = !is_value(first) && row.filled_len() < self.filled_width;
        words > 0 && (values == 0 || is_remark || labelled())
    }
}

pub(super) fn find(cells: &Cells, options: &Options) -> Result<Layout> {
    let body = Body::learn(cells);
    let below_coordinates = |index: &usize| cells.row(*index).line > options.last_coordinate_line;
    let first_data = (0..cells.len()).filter(below_coordinates).find(|&index| body.is_data(cells.row(index)));
    let (header, rival_header) = match find_header(cells, &body, first_data, options)? {
        Some(row) if Some(row) == first_data && options.header.is_none() => {
            spoilt_positions(cells, &body, row, options).unwrap_or_else(|| commented_positions(cells, row, options))
        }
        header => (header, None),
    };

    let is_preamble = |index: &usize| {
        let row = cells.row(*index);
        let (values, words) = body.tally(row);
        let is_setting = header.is_none() && (row.len() < body.filled_width || (words > 0 && !is_value(row.cell(0))));
        first_data.is_none_or(|first| *index < first) && (words > values || values == 0 || is_setting)
    };
    // Joined files repeat their header. A header of numbers may equal a row of data by chance.
    let worded = header.map(|header| cells.row(header)).filter(|header| !header.filled().all(is_value));
    let repeats_header = |row: Row| worded.is_some_and(|header| header.cells().eq(row.cells()));
    let mut data: Vec<u32> = room_for(cells.len())?;
    let below = (header.map_or(0, |header| header + 1)..cells.len())
        .filter(|index| below_coordinates(index) && !cells.row(*index).comment)
        .skip_while(is_preamble)
        .filter(|&index| !repeats_header(cells.row(index)))
        .map(|index| index as u32);
    data.extend(below);
    let mut footer = Vec::new();
    while let Some(last) = data.pop_if(|last| body.is_footer(cells.row(*last as usize))) {
        footer.push(last as usize);
    }
    if data.is_empty() {
        let message = if cells.len() == 0 { "the table is empty" } else { "the table has no rows of numbers" };
        return Err(DataError::new(
            ErrorKind::Insufficient,
            message,
            "check that the export holds the measurements; lines that start with #, % or ! are comments",
        ));
    }
    Ok(Layout { header, rival_header, data, footer, width: body.width, numeric: body.numeric })
}

/// The stated header, or else the likeliest of the rows above the data.
fn find_header(cells: &Cells, body: &Body, first_data: Option<usize>, options: &Options) -> Result<Option<usize>> {
    let above_data = first_data.unwrap_or(cells.len()).min(SAMPLE_ROWS);
    // LabVIEW's settings look like a table, down to this line.
    let settings =
        (0..above_data).rfind(|&index| cells.row(index).cell(0) == "***End_of_Header***").map_or(0, |last| last + 1);
    Ok(match options.header {
        Some(0) => None,
        Some(line) => Some(cells.rows().position(|row| row.line == line).ok_or_else(|| {
            DataError::mapping(
                format!("line {line} is empty, so it is no header"),
                "correct `header` in the data block",
            )
        })?),
        None => (settings..above_data)
            .filter_map(|index| Some((body.header_score(cells.row(index), &options.names)?, index)))
            .max()
            .filter(|&((matches, uncommented, ..), _)| matches > 0 || uncommented || !options.numeric_header)
            .map(|(_, index)| index)
            .or(first_data.filter(|&index| options.numeric_header || has_empty_corner(cells, index))),
    })
}

/// The header and its rival, where the row above the first of numbers would be positions but for a bad cell.
fn spoilt_positions(
    cells: &Cells,
    body: &Body,
    first: usize,
    options: &Options,
) -> Option<(Option<usize>, Option<usize>)> {
    let above = first.checked_sub(1).filter(|_| options.numeric_header && !has_empty_corner(cells, first))?;
    let (row, (values, words)) = (cells.row(above), body.tally(cells.row(above)));
    let is_spoilt = !row.comment && values > words && row.len() >= body.filled_width;
    is_spoilt.then(|| if has_empty_corner(cells, above) { (Some(above), None) } else { (Some(first), Some(above)) })
}

/// The header and its rival, where a first row of numbers could be positions and so could a comment above it.
fn commented_positions(cells: &Cells, first: usize, options: &Options) -> (Option<usize>, Option<usize>) {
    let numbers = cells.row(first);
    let sensors = numbers.filled_len().saturating_sub(1);
    let has_digit = |cell: &&str| cell.contains(|c: char| c.is_ascii_digit());
    let words = |row: Row| row.cells().flat_map(|cell| cell.split([' ', '\t', ',', ';'])).filter(has_digit).count();
    let mut comments = (0..first).rev().take_while(|&index| cells.row(index).comment);
    let comment = comments.find(|&index| (sensors..=sensors + 1).contains(&words(cells.row(index))));
    let Some(comment) = comment.filter(|_| options.numeric_header && !has_empty_corner(cells, first)) else {
        return (Some(first), None);
    };
    let row = cells.row(comment);
    let headings: Vec<&str> =
        row.cells().take(row.filled_len()).skip(row.filled_len().saturating_sub(sensors)).collect();
    let fits = row.filled_len() <= sensors + 1 && headings.len() == sensors && headings.iter().all(has_digit);
    match fits {
        true if !headings.iter().any(|cell| is_value(cell)) => (Some(comment), None),
        true if !is_value(row.cell(0)) || row.filled_len() == sensors => (Some(comment), Some(first)),
        _ => (Some(first), Some(comment)),
    }
}

/// A row of positions above a matrix leaves its first cell empty, which the rows below it fill.
fn has_empty_corner(cells: &Cells, index: usize) -> bool {
    let mut below = cells.rows().skip(index + 1).take(SAMPLE_ROWS).filter(|row| !row.comment);
    cells.row(index).cell(0).is_empty() && below.all(|row| !row.cell(0).is_empty())
}
