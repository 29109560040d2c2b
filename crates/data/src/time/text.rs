//! Reads one cell as a date, a clock time or both.
//!
//! jiff's parsers need the format beforehand, and here that has to be detected.

use super::calendar::Calendar;
use super::stamps::Stamp;
use super::{DAY, SECOND};

/// No date with a time and a zone is longer, so longer text is not searched.
const LONGEST_CELL: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DateOrder {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

/// What a clock time of two parts, such as `12:30`, counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ShortClock {
    HoursMinutes,
    MinutesSeconds,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Dated,
    /// `2 days 03:00:00`
    Duration,
    Clock,
    /// `02:03.5`
    MinutesSeconds,
    /// Hours and minutes, or minutes and seconds.
    ShortClock,
}

/// Nanoseconds since 1970, or since midnight for a clock time. `order` applies where the date itself leaves it open.
pub(crate) fn parse(cell: &str, order: DateOrder, short: ShortClock) -> Option<(i128, Form)> {
    if cell.len() > LONGEST_CELL || !cell.is_ascii() || !cell.contains(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let Some(colon) = cell.find(':') else { return Some((date(cell, order).or_else(|| compact(cell))?, Form::Dated)) };
    let (day, time) = cell.split_at(cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    if day.is_empty() {
        return clock(time, short);
    }
    let day = day.strip_suffix(['T', 't', ' ', '_'])?.trim_end_matches([' ', ',']);
    // pandas writes a duration as `2 days 03:00:00`.
    let (midnight, form) = match day.strip_suffix(" days").or(day.strip_suffix(" day")) {
        Some(days) => (digits(days)? * DAY, Form::Duration),
        None => (date(day, order).or_else(|| Stamp::Date(0).instant(digits(day)? as f64))?, Form::Dated),
    };
    // After a date, `13:05.5` would be a fraction of a minute.
    let (time, _) = clock(time, ShortClock::HoursMinutes).filter(|&(_, form)| form != Form::MinutesSeconds)?;
    Some((midnight + time, form))
}

/// `20240131T130500Z` or `20240131_1305`.
fn compact(cell: &str) -> Option<i128> {
    let (day, time) = cell.trim_end_matches('Z').split_once(['T', '_', ' ', '-'])?;
    let parts = Some(time.len() as u32 / 2).filter(|_| day.len() == 8 && matches!(time.len(), 4 | 6))?;
    Stamp::Date(parts).instant((digits(day)? * 100_i128.pow(parts) + digits(time)?) as f64)
}

/// The date after `since` in a unit of the CF conventions, in which every part after the year may be left out.
pub(crate) fn reference(text: &str, calendar: Calendar) -> Option<i128> {
    let (day, time) = text.trim().split_once(['T', ' ']).unwrap_or((text.trim().trim_end_matches('Z'), ""));
    let (sign, day) = day.strip_prefix('-').map_or((1, day), |day| (-1, day));
    let mut parts = day.split(['-', '/']).map(digits);
    let date = match [parts.next()??, parts.next().unwrap_or(Some(1))?, parts.next().unwrap_or(Some(1))?] {
        [packed, ..] if day.len() == 8 && packed > 9999 => [packed / 10_000, packed / 100 % 100, packed % 100],
        [year, month, day] => [sign * year, month, day],
    };
    let time = time.trim();
    let (time, zone) = time.split_at(time.find(|c: char| !matches!(c, '0'..='9' | ':' | '.')).unwrap_or(time.len()));
    let seconds = |(part, length): (&str, f64)| Some(part.parse::<f64>().ok().filter(|part| *part < 100.0)? * length);
    let seconds: f64 = time.split_terminator(':').zip([3600.0, 60.0, 1.0]).map(seconds).sum::<Option<_>>()?;
    // UDUNITS lets an offset go without its plus.
    let offset = offset_minutes(zone.trim()).or_else(|| offset_minutes(&format!("+{}", zone.trim())))?;
    Some(calendar.days(date)? * DAY + (seconds * 1e9).round() as i128 - offset * 60 * SECOND)
}

pub(super) fn full_year(short: i128) -> i128 {
    short + if short < 70 { 2000 } else { 1900 }
}

fn digits(text: &str) -> Option<i128> {
    text.parse().ok().filter(|_| text.len() <= 9 && text.bytes().all(|byte| byte.is_ascii_digit()))
}

fn month_number(name: &str) -> Option<i128> {
    const MONTHS: &str = "january february march april may june july august september october november december";
    let name = name.to_ascii_lowercase();
    MONTHS.split(' ').position(|month| name.len() >= 3 && month.starts_with(&name)).map(|index| index as i128 + 1)
}

fn date(text: &str, order: DateOrder) -> Option<i128> {
    let mut parts = text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty());
    let (Some(a), Some(b), Some(c), None) = (parts.next(), parts.next(), parts.next(), parts.next()) else {
        return None;
    };
    let named = month_number(a).or(month_number(b));
    let one_mark = ['-', '/', '.'].iter().any(|&mark| text.split(mark).eq([a, b, c]));
    if named.is_none() && !one_mark {
        return None;
    }
    let (year, month, day) = match order {
        _ if a.len() == 4 && digits(a).is_some() => (a, b, c),
        _ if month_number(a).is_some() => (c, a, b),
        DateOrder::YearMonthDay if c.len() == 2 => (a, b, c),
        _ if named.is_some() || (text.contains('.') && c.len() == 4 && order != DateOrder::MonthDayYear) => (c, b, a),
        DateOrder::MonthDayYear => (c, a, b),
        _ => (c, b, a),
    };
    let year = match (year.len(), digits(year)?) {
        (4, year) => year,
        (2, year) => full_year(year),
        _ => return None,
    };
    Some(Calendar::Gregorian.days([year, named.or(digits(month))?, digits(day)?])? * DAY)
}

fn clock(text: &str, short: ShortClock) -> Option<(i128, Form)> {
    let (time, suffix) =
        text.split_at(text.find(|c: char| !matches!(c, '0'..='9' | ':' | '.' | ',')).unwrap_or(text.len()));
    let (whole, fraction) = time.split_once(['.', ',']).unwrap_or((time, ""));
    let kept = &fraction[..fraction.len().min(9)];
    let nanoseconds = if kept.is_empty() { 0 } else { digits(kept)? * 10_i128.pow(9 - kept.len() as u32) };
    let mut parts = whole.split(':');
    let (first, second) = (digits(parts.next()?)?, digits(parts.next()?).filter(|&part| part < 60)?);
    let (mut hours, minutes, seconds, form) = match (parts.next(), parts.next()) {
        (Some(third), None) => (first, second, digits(third).filter(|&part| part <= 60)?, Form::Clock),
        (None, _) if !suffix.is_empty() => (first, second, 0, Form::Clock),
        (None, _) if !fraction.is_empty() => (0, first, second, Form::MinutesSeconds),
        (None, _) if short == ShortClock::MinutesSeconds => (0, first, second, Form::ShortClock),
        (None, _) => (first, second, 0, Form::ShortClock),
        _ => return None,
    };
    let mut zone = suffix.trim_start();
    if let Some(half) = ["am", "pm"].iter().position(|half| zone.get(..2).is_some_and(|s| s.eq_ignore_ascii_case(half)))
    {
        if !(1..=12).contains(&hours) {
            return None;
        }
        hours = hours % 12 + 12 * half as i128;
        zone = zone[2..].trim_start();
    }
    Some((((hours * 60 + minutes - offset_minutes(zone)?) * 60 + seconds) * SECOND + nanoseconds, form))
}

fn offset_minutes(zone: &str) -> Option<i128> {
    let offset = ["UTC", "GMT", "Z", "z"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    if offset.is_empty() {
        return Some(0);
    }
    let size = offset.strip_prefix(['+', '-'])?.replace(':', "");
    let minutes = if size.len() <= 2 { digits(&size)? * 60 } else { digits(&size).map(|n| n / 100 * 60 + n % 100)? };
    Some(if offset.starts_with('-') { -minutes } else { minutes })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(cell: &str) -> Option<f64> {
        parse(cell, DateOrder::DayMonthYear, ShortClock::HoursMinutes).map(|(nanoseconds, _)| nanoseconds as f64 / 1e9)
    }

    #[test]
    fn spellings_of_one_instant() {
        // `date -u -d '2024-01-31 13:05' +%s`
        let instant = 1_706_706_300.0;
        for cell in [
            "2024-01-31T13:05:00Z",
            "2024-01-31 13:05",
            "2024/01/31 18:35:00+05:30",
            "31.01.2024 08:05:00 -0500",
            "31/01/24 1:05 PM",
            "31-Jan-2024 13:05:00.000",
            "January 31, 2024, 13:05 UTC",
            "20240131T130500Z",
            "20240131_1305",
            "20240131 13:05",
        ] {
            assert_eq!(seconds(cell), Some(instant), "{cell}");
        }
    }

    #[test]
    fn references_may_leave_parts_out() {
        for text in
            ["1970-1-2 6", "1970-01-02T06Z", "1970-01-02 06:00:00.0 UTC", "1970-1-2 0:0 -6:00", "19700102 07:00 1"]
        {
            assert_eq!(reference(text, Calendar::Mixed), Some(30 * 3600 * SECOND), "{text}");
        }
    }

    #[test]
    fn clocks_and_durations() {
        assert_eq!(seconds("01:02:03,5"), Some(3723.5));
        assert_eq!(seconds("02:03.5"), Some(123.5));
        assert_eq!(seconds("1 days 00:00:01"), Some(86_401.0));
        for cell in ["2024-02-30", "12:61", "1.5", "1 2 33", "1.5-22", "13:00 PM", "1:2:3:4"] {
            assert_eq!(seconds(cell), None, "{cell}");
        }
    }
}
