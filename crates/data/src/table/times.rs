//! Reads a run of cells as times, and settles what no single cell does: the order of a date, and what `12:30` counts.

use super::Run;
use crate::array::Values;
use crate::error::{ErrorKind, Result, quoted};
use crate::limits::afford;
use crate::time::text::{self, DateOrder, Form, ShortClock};
use crate::time::{DAY, HOUR, Reckoning};

/// One way to read the cells.
struct Times {
    instants: Vec<Option<i128>>,
    /// Each form that occurs, with its first cell.
    forms: Vec<(Form, usize)>,
}

impl Times {
    fn span(&self) -> i128 {
        let present = || self.instants.iter().flatten();
        present().max().zip(present().min()).map_or(0, |(last, first)| last - first)
    }

    fn first_of(&self, form: Form) -> Option<usize> {
        self.forms.iter().find(|(own, _)| *own == form).map(|&(_, index)| index)
    }
}

/// What a heading such as `Time (mm:ss)` says.
pub(super) fn clock_in(heading: &str) -> Option<ShortClock> {
    let heading = heading.to_lowercase();
    match [["h:m", "hr:m", "hour:m"], ["m:s", "min:s", "minute:s"]]
        .map(|marks| marks.iter().any(|m| heading.contains(m)))
    {
        [true, false] => Some(ShortClock::HoursMinutes),
        [false, true] => Some(ShortClock::MinutesSeconds),
        _ => None,
    }
}

impl Run<'_> {
    pub(super) fn instants(&self) -> Result<Values> {
        // Up to three ways to read the cells are held at once.
        afford(self.len * (3 * size_of::<Option<i128>>() + size_of::<f64>()))?;
        let (mut times, mut warning) = self.in_likeliest_order()?;
        let mut clock = self.options.clock;
        if let (Some(index), None) = (times.first_of(Form::ShortClock), clock) {
            // A stopwatch goes from 59:59 to 1:00:00, and some programs leave out seconds that are zero.
            let other = self.times(DateOrder::DayMonthYear, ShortClock::MinutesSeconds).ok();
            if let Some(other) = other.filter(|other| times.forms.len() > 1 && other.span() < times.span()) {
                (times, clock) = (other, Some(ShortClock::MinutesSeconds));
            }
            warning = Some(format!(
                "{}: times such as {} were read as {}; add `clock = \"hh:mm\"` or `clock = \"mm:ss\"` to the data block",
                (self.place)(index),
                quoted((self.cell)(index)),
                if clock.is_some() { "minutes and seconds" } else { "hours and minutes" }
            ));
        }
        let has = |form: Form| times.first_of(form).is_some();
        let has_hours = has(Form::Clock) || (has(Form::ShortClock) && clock != Some(ShortClock::MinutesSeconds));
        let reckoning = match () {
            () if has(Form::Dated) => Reckoning::Dates,
            () if has(Form::Duration) => Reckoning::Durations,
            () => Reckoning::Clock(if has_hours { DAY } else { HOUR }),
        };
        Ok(Values { warning, ..Values::instants(times.instants.iter().copied(), reckoning) })
    }

    /// The error is the index of the first cell that is not like the others.
    fn times(&self, order: DateOrder, short: ShortClock) -> std::result::Result<Times, usize> {
        let mut forms: Vec<(Form, usize)> = Vec::new();
        let instant = |index: usize| {
            let cell = (self.cell)(index);
            if self.is_missing(cell) {
                return Ok(None);
            }
            let (instant, form) = text::parse(cell, order, short).ok_or(index)?;
            if forms.iter().all(|&(known, _)| known != form) {
                forms.push((form, index));
            }
            if (forms[0].0 == Form::Dated) == (form == Form::Dated) { Ok(Some(instant)) } else { Err(index) }
        };
        Ok(Times { instants: (0..self.len).map(instant).collect::<std::result::Result<_, _>>()?, forms })
    }

    /// The times, and a warning if they are only the likelier reading.
    fn in_likeliest_order(&self) -> Result<(Times, Option<String>)> {
        let short = self.options.clock.unwrap_or(ShortClock::HoursMinutes);
        let mut readings = Vec::new();
        let mut farthest = 0;
        for order in self.options.dates.map_or_else(|| self.open_orders(), |stated| vec![stated]) {
            match self.times(order, short) {
                Ok(times) => readings.push((order, times)),
                Err(index) => farthest = farthest.max(index),
            }
        }
        let mut readings = readings.into_iter();
        let (_, likeliest) = readings.next().ok_or_else(|| {
            let help = "write every time in one form, such as 2024-01-31 13:05:00";
            self.fault(ErrorKind::Value, farthest, "is not a date or time like those before it", help)
        })?;
        let mut warning = None;
        for (order, rival) in readings {
            let Some(index) = self.first_difference(&likeliest, &rival) else { continue };
            if order == DateOrder::MonthDayYear {
                let help = "add `dates = \"dmy\"` or `dates = \"mdy\"` to the data block";
                return Err(self.fault(ErrorKind::Ambiguous, index, "may give the day or the month first", help));
            }
            let help = "add `dates = \"ymd\"`, `dates = \"dmy\"` or `dates = \"mdy\"` to the data block";
            // In the wrong order, days become years, so the shorter record is the likelier.
            if rival.span() < likeliest.span() {
                return Err(self.fault(ErrorKind::Ambiguous, index, "may give the year first or last", help));
            }
            let (place, cell) = ((self.place)(index), quoted((self.cell)(index)));
            warning = Some(format!("{place}: {cell} was read with the year last; {help}"));
        }
        Ok((likeliest, warning))
    }

    /// The orders that the first date allows, the commonest first. With dots, the month is never first.
    fn open_orders(&self) -> Vec<DateOrder> {
        let first = (0..self.len).map(self.cell).find(|cell| !self.is_missing(cell)).unwrap_or_default();
        let rest = first.trim_start_matches(|c: char| c.is_ascii_digit());
        let mut orders = vec![DateOrder::DayMonthYear];
        if (1..=2).contains(&(first.len() - rest.len())) && rest.starts_with(['/', '-', '.']) {
            let mut parts = rest[1..].split(|c: char| !c.is_ascii_alphanumeric());
            let (middle, last) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
            let has_numbered_month = middle.starts_with(|c: char| c.is_ascii_digit());
            orders.extend((has_numbered_month && !rest.starts_with('.')).then_some(DateOrder::MonthDayYear));
            let has_short_year = last.bytes().take_while(u8::is_ascii_digit).count() == 2;
            orders.extend((has_numbered_month && has_short_year).then_some(DateOrder::YearMonthDay));
        }
        orders
    }

    /// Within one file only differences count, and within one day those are the same in any order.
    fn first_difference(&self, one: &Times, other: &Times) -> Option<usize> {
        let shift = |index: usize| Some(one.instants[index]? - other.instants[index]?);
        let allowed = if self.options.several_files { Some(0) } else { (0..self.len).find_map(shift) };
        (0..self.len).find(|&index| shift(index).is_some_and(|shift| Some(shift) != allowed))
    }
}
