//! Reads a run of cells as numbers or as instants.

use super::number::{self, Decimal};
use super::time::{self, DAY, DateOrder, Form, ShortClock};
use super::{Options, is_number, is_time};
use crate::array::Values;
use crate::error::{DataError, ErrorKind, Result, quoted};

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

    fn is_missing(&self, cell: &str) -> bool {
        number::is_missing(cell) || self.options.missing.iter().any(|text| text == cell)
    }

    fn fault(&self, kind: ErrorKind, index: usize, cause: &str, help: impl Into<String>) -> DataError {
        DataError::new(kind, format!("{}: {} {cause}", (self.place)(index), quoted((self.cell)(index))), help)
    }

    fn numbers(&self) -> Result<Values> {
        let mut values = Values::real(Vec::with_capacity(self.len));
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
                None if number::is_missing(cell) => values.push(f64::NAN.into()),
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

    /// The instants and their form, or the index of the first cell that is not like the others.
    fn instants_in(&self, order: DateOrder) -> std::result::Result<(Vec<Option<i128>>, Form), usize> {
        let short = self.options.clock.unwrap_or(ShortClock::HoursMinutes);
        let mut first_form = None;
        let instant = |index: usize| {
            let cell = (self.cell)(index);
            if self.is_missing(cell) {
                return Ok(None);
            }
            let (instant, form) = time::parse(cell, order, short).ok_or(index)?;
            let alike = (*first_form.get_or_insert(form) == Form::Dated) == (form == Form::Dated);
            if alike { Ok(Some(instant)) } else { Err(index) }
        };
        let instants = (0..self.len).map(instant).collect::<std::result::Result<_, _>>()?;
        Ok((instants, first_form.unwrap_or(Form::Dated)))
    }

    fn instants(&self) -> Result<Values> {
        let read = self.instants_in(self.options.dates.unwrap_or(DateOrder::DayMonthYear));
        let read = match read {
            _ if self.options.dates.is_some() || !self.order_is_open() => read,
            Ok(day_first) => match self.instants_in(DateOrder::MonthDayYear) {
                Ok(month_first) => {
                    self.check_order_is_harmless(&day_first.0, &month_first.0).map(|()| Ok(day_first))?
                }
                Err(_) => Ok(day_first),
            },
            Err(index) => self.instants_in(DateOrder::MonthDayYear).map_err(|other| other.max(index)),
        };
        let (mut instants, form) = read.map_err(|index| {
            let help = "write every time in one form, such as 2024-01-31 13:05:00";
            self.fault(ErrorKind::Value, index, "is not a date or time like those before it", help)
        })?;
        let mut warning = None;
        if form == Form::ShortClock && self.options.clock.is_none() {
            warning = Some(format!(
                "{}: times such as {} were read as hours and minutes; add `clock = \"hh:mm\"` or `clock = \"mm:ss\"` \
                 to the data block",
                (self.place)(0),
                quoted((self.cell)(0))
            ));
        }
        if form != Form::Dated {
            let notes: Vec<String> = warning.into_iter().chain(self.pass_midnight(&mut instants)).collect();
            warning = Some(notes.join("; ")).filter(|text| !text.is_empty());
        }
        Ok(Values { warning, ..Values::instants(&instants) })
    }

    /// Whether the dates start with a day or a month in digits. With dots, the day comes first everywhere.
    fn order_is_open(&self) -> bool {
        let first = (0..self.len).map(self.cell).find(|cell| !self.is_missing(cell)).unwrap_or_default();
        first.find(|c: char| !c.is_ascii_digit()).is_some_and(|end| end <= 2 && first[end..].starts_with(['/', '-']))
    }

    /// Within one file only differences count, and within one day those are the same in either order.
    fn check_order_is_harmless(&self, day_first: &[Option<i128>], month_first: &[Option<i128>]) -> Result<()> {
        let shift = |index: usize| Some(day_first[index]? - month_first[index]?);
        let allowed = if self.options.several_files { Some(0) } else { (0..self.len).find_map(shift) };
        match (0..self.len).find(|&index| shift(index).is_some_and(|shift| Some(shift) != allowed)) {
            Some(index) => Err(self.fault(
                ErrorKind::Ambiguous,
                index,
                "may give the day or the month first",
                "add `dates = \"dmy\"` or `dates = \"mdy\"` to the data block",
            )),
            None => Ok(()),
        }
    }

    /// Moves the small hours to the next day if the clock jumps back and half the dial is unused.
    fn pass_midnight(&self, instants: &mut [Option<i128>]) -> Option<String> {
        let jumps = |pair: &[Option<i128>]| matches!(pair, [Some(before), Some(after)] if before - after > DAY / 2);
        let place = (self.place)(instants.windows(2).position(jumps)? + 1);
        let mut sorted: Vec<i128> = instants.iter().flatten().copied().collect();
        sorted.sort_unstable();
        let gap = sorted.windows(2).find(|pair| pair[1] - pair[0] > DAY / 2 && sorted[sorted.len() - 1] < DAY);
        let Some(&[last_of_morning, _]) = gap else {
            return Some(format!("{place}: the clock jumps back, but all times were read as one day; add the dates"));
        };
        instants
            .iter_mut()
            .flatten()
            .filter(|instant| **instant <= last_of_morning)
            .for_each(|instant| *instant += DAY);
        Some(format!("{place}: the clock was taken to pass midnight here"))
    }
}
