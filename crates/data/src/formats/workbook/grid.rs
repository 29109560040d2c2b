//! Collects a sheet's cells row by row, and gives merged cells their value wherever they reach.

use std::collections::HashMap;

use calamine::Dimensions;

use crate::error::{DataError, Result};
use crate::limits::{MAX_VARIABLES, check_variables};
use crate::table::Cells;

/// A column that is covered from the left in more rows than a header has is only there for the looks.
const MOST_HEADER_ROWS: usize = 3;

pub(super) struct Grid {
    cells: Cells,
    /// The row that is being collected, and its texts.
    row: Option<u32>,
    texts: Vec<String>,
    /// The last row and column of each merged range, by its first cell.
    merged: HashMap<(u32, u32), (u32, u32)>,
    /// How many ranges start in a column and reach to the right.
    widened: HashMap<u32, usize>,
    /// By column: the last row that a range above still covers, and its text.
    hanging: HashMap<usize, (u32, String)>,
}

impl Grid {
    pub fn new(merged: Vec<Dimensions>) -> Self {
        let mut widened = HashMap::new();
        merged
            .iter()
            .filter(|range| range.end.1 > range.start.1)
            .for_each(|range| *widened.entry(range.start.1).or_insert(0) += 1);
        let merged = merged.into_iter().map(|range| (range.start, range.end)).collect();
        Self { cells: Cells::default(), row: None, texts: Vec::new(), merged, widened, hanging: HashMap::new() }
    }

    pub fn add(&mut self, (row, column): (u32, u32), text: String) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        if self.row > Some(row) || (self.row == Some(row) && (column as usize) < self.texts.len()) {
            return Err(DataError::damaged("the cells of a sheet are out of order"));
        }
        if self.row != Some(row) {
            self.end_row()?;
            self.row = Some(row);
        }
        check_variables(column as usize)?;
        self.texts.resize(column as usize, String::new());
        self.texts.push(text);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Cells> {
        self.end_row().map(|()| self.cells)
    }

    fn end_row(&mut self) -> Result<()> {
        let Some(row) = self.row else { return Ok(()) };
        let filled: Vec<usize> = (0..self.texts.len()).filter(|&column| !self.texts[column].is_empty()).collect();
        let mut reached = 0;
        for &column in &filled {
            let Some(&(bottom, right)) = self.merged.get(&(row, column as u32)).filter(|_| column >= reached) else {
                continue;
            };
            // A title is alone in its row.
            let spreads = filled.len() > 1 && self.widened.get(&(column as u32)) <= Some(&MOST_HEADER_ROWS);
            reached = 1 + if spreads { (right as usize).clamp(column, MAX_VARIABLES) } else { column };
            self.hanging.extend((column..reached).map(|covered| (covered, (bottom, self.texts[column].clone()))));
        }
        self.hanging.retain(|_, (bottom, _)| *bottom >= row);
        let width = self.hanging.keys().fold(self.texts.len(), |width, column| width.max(column + 1));
        for column in 0..width {
            let own = self.texts.get(column).filter(|text| !text.is_empty());
            self.cells.push_cell(own.or_else(|| Some(&self.hanging.get(&column)?.1)).map_or("", String::as_str))?;
        }
        self.texts.clear();
        self.cells.end_row(row.saturating_add(1), false)
    }
}
