//! The text of a table's cells, packed into one string.

use crate::error::Result;
use crate::limits::{MAX_BYTES, MAX_CELLS, check_variables, grow, out_of_memory, too_large};

struct RowEnd {
    cells: u32,
    line: u32,
    comment: bool,
}

/// Rows of trimmed cells. Blank rows are counted, not kept.
#[derive(Default)]
pub(crate) struct Cells {
    text: String,
    ends: Vec<u32>,
    rows: Vec<RowEnd>,
    pub blank_rows: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    text: &'a str,
    start: u32,
    ends: &'a [u32],
    pub line: u32,
    /// Whether it began with a comment mark, which has been removed.
    pub comment: bool,
}

impl Cells {
    pub fn push_cell(&mut self, cell: &str) -> Result<()> {
        let invisible = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}');
        self.text.try_reserve(cell.len()).map_err(|_| out_of_memory(self.text.len()))?;
        grow(&mut self.ends, 1)?;
        self.text.push_str(cell.trim_matches(invisible));
        if self.ends.len() >= MAX_CELLS || self.text.len() as u64 > MAX_BYTES {
            let limit = MAX_BYTES >> 30;
            return Err(too_large(format!("the table passes the limit of {MAX_CELLS} cells or {limit} GiB of text")));
        }
        self.ends.push(self.text.len() as u32);
        Ok(())
    }

    pub fn end_row(&mut self, line: u32, comment: bool) -> Result<()> {
        let first = self.rows.last().map_or(0, |row| row.cells as usize);
        check_variables(self.ends.len() - first)?;
        if self.text.len() == self.start_of(first) as usize {
            self.ends.truncate(first);
            self.blank_rows += 1;
        } else {
            grow(&mut self.rows, 1)?;
            self.rows.push(RowEnd { cells: self.ends.len() as u32, line, comment });
        }
        Ok(())
    }

    fn start_of(&self, cell: usize) -> u32 {
        cell.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn has_commas(&self) -> bool {
        self.text.contains(',')
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        let first = index.checked_sub(1).map_or(0, |before| self.rows[before].cells as usize);
        let RowEnd { cells, line, comment } = self.rows[index];
        Row { text: &self.text, start: self.start_of(first), ends: &self.ends[first..cells as usize], line, comment }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.len()).map(|index| self.row(index))
    }
}

impl<'a> Row<'a> {
    pub fn len(self) -> usize {
        self.ends.len()
    }

    /// The length without empty cells at the end.
    pub fn filled_len(self) -> usize {
        (0..self.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// Empty beyond the end of the row.
    pub fn cell(self, column: usize) -> &'a str {
        let Some(&end) = self.ends.get(column) else { return "" };
        let start = column.checked_sub(1).map_or(self.start, |before| self.ends[before]);
        &self.text[start as usize..end as usize]
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |column| self.cell(column))
    }

    pub fn filled(self) -> impl Iterator<Item = &'a str> {
        self.cells().filter(|cell| !cell.is_empty())
    }
}
