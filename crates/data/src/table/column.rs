//! Reads a run of cells as numbers or as times.

use super::number::{self, Decimal};
use super::{Options, is_number, is_time};
use crate::array::Values;
use crate::error::{DataError, ErrorKind, Result, quoted};
use crate::limits::room_for;
use crate::missing;

/// A column, or part of a row.
pub(crate) struct Run<'a> {
    pub len: usize,
    pub cell: &'a dyn Fn(usize) -> &'a str,
    /// Names a cell for a message.
    pub place: &'a dyn Fn(usize) -> String,
    pub options: &'a Options,
    /// `None` if nothing in the table tells a decimal comma from a thousands separator.
    pub decimal: Option<Decimal>,
}

impl Run<'_> {
    pub fn parse(&self) -> Result<Values> {
        let first = (0..self.len).map(self.cell).find(|cell| !self.is_missing(cell));
        if first.is_some_and(|cell| !is_number(cell) && is_time(cell)) { self.instants() } else { self.numbers() }
    }

    pub(super) fn is_missing(&self, cell: &str) -> bool {
        missing::is_spelt(cell) || self.options.missing.iter().any(|text| text == cell)
    }

    pub(super) fn fault(&self, kind: ErrorKind, index: usize, cause: &str, help: impl Into<String>) -> DataError {
        DataError::new(kind, format!("{}: {} {cause}", (self.place)(index), quoted((self.cell)(index))), help)
    }

    fn numbers(&self) -> Result<Values> {
        let mut values = Values::real(room_for(self.len)?);
        for index in 0..self.len {
            let cell = (self.cell)(index);
            match number::parse(cell, self.decimal.unwrap_or(Decimal::Point)) {
                _ if self.options.missing.iter().any(|text| text == cell) => values.push(f64::NAN.into()),
                Some(_) if self.decimal.is_none() && cell.contains(',') => {
                    let cause = "may have a decimal comma or a thousands separator";
                    let help = "add `decimal = \",\"` or `decimal = \".\"` to the data block";
                    return Err(self.fault(ErrorKind::Ambiguous, index, cause, help));
                }
                Some(value) => values.push(value),
                None if missing::is_spelt(cell) => values.push(f64::NAN.into()),
                None if is_number(cell) => {
                    let cause = "has another decimal mark than the rest of its column";
                    let help = "use one decimal mark throughout; `decimal = \",\"` or `decimal = \".\"` says which";
                    return Err(self.fault(ErrorKind::Value, index, cause, help));
                }
                None => {
                    let help = format!(
                        "write a plain number such as -1.5, with no unit; if it means \"not measured\", empty the cell \
                         or add `missing = {}` to the data block",
                        quoted(cell)
                    );
                    return Err(self.fault(ErrorKind::Value, index, "is not a number", help));
                }
            }
        }
        Ok(values)
    }
}
