//! Times as every format gives them: whole nanoseconds from an origin, reckoned in one of a few ways.

pub(crate) mod calendar;
pub(crate) mod dial;
pub(crate) mod epoch;
pub(crate) mod stamps;
pub(crate) mod text;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use calendar::Calendar;

// In nanoseconds.
pub(crate) const MICROSECOND: i128 = 1000;
pub(crate) const MILLISECOND: i128 = 1000 * MICROSECOND;
pub(crate) const SECOND: i128 = 1000 * MILLISECOND;
pub(crate) const MINUTE: i128 = 60 * SECOND;
pub(crate) const HOUR: i128 = 60 * MINUTE;
pub(crate) const DAY: i128 = 24 * HOUR;

/// What zero means. Only times that are reckoned alike can be compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Reckoning {
    /// From the start of 1970.
    #[default]
    Dates,
    /// From the start of 1970 in a climate model's calendar.
    ModelDates(Calendar),
    /// From the top of a dial, which turns once in so many nanoseconds.
    Clock(i128),
    Durations,
    /// From a moment that a file names but no calendar places. It holds a hash of the name.
    Since(u64),
}

impl Reckoning {
    pub fn since(moment: &str) -> Self {
        Self::Since(BuildHasherDefault::<DefaultHasher>::default().hash_one(moment.trim()))
    }

    pub fn is_like(self, other: Self) -> bool {
        let counts_from_nothing = |own: Self| matches!(own, Self::Clock(_) | Self::Durations);
        self == other || (counts_from_nothing(self) && counts_from_nothing(other))
    }

    pub fn noun(self) -> String {
        match self {
            Self::Dates => "dates".into(),
            Self::ModelDates(calendar) => format!("dates of the {} calendar", calendar.name()),
            Self::Clock(_) | Self::Durations => "clock times or durations".into(),
            Self::Since(_) => "times since a moment of its own".into(),
        }
    }

    pub fn text(self, nanoseconds: i128) -> String {
        let clock = |nanoseconds: i128| {
            let since = jiff::SignedDuration::from_nanos(nanoseconds.rem_euclid(DAY) as i64);
            jiff::civil::Time::midnight().wrapping_add(since)
        };
        let days = nanoseconds.div_euclid(DAY);
        let calendar = match self {
            Self::Clock(_) | Self::Durations if days == 0 => return clock(nanoseconds).to_string(),
            Self::Clock(_) | Self::Durations => return format!("{days} days {}", clock(nanoseconds)),
            Self::Since(_) => return "the first reading".into(),
            Self::Dates => Calendar::Gregorian,
            Self::ModelDates(calendar) => calendar,
        };
        match calendar.date(days) {
            Some([year, month, day]) => format!("{year:04}-{month:02}-{day:02}T{}", clock(nanoseconds)),
            None => "the first reading".into(),
        }
    }
}

/// The nanoseconds in a unit of time of fixed length, as people, NumPy and UDUNITS spell it.
pub(crate) fn unit_length(unit: &str) -> Option<i128> {
    let unit = unit.trim().trim_end_matches('.');
    // Capitals matter in symbols: `S` is siemens and `H` henry.
    Some(match &*if unit.len() > 2 { unit.to_lowercase() } else { unit.to_owned() } {
        "ns" | "nsec" | "nanosecond" | "nanoseconds" => 1,
        "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => MICROSECOND,
        "ms" | "msec" | "msecs" | "millisec" | "millisecond" | "milliseconds" => MILLISECOND,
        "s" | "sec" | "secs" | "second" | "seconds" => SECOND,
        "min" | "mins" | "minute" | "minutes" => MINUTE,
        "h" | "hr" | "hrs" | "hour" | "hours" => HOUR,
        "d" | "D" | "day" | "days" => DAY,
        "wk" | "week" | "weeks" => 7 * DAY,
        _ => return None,
    })
}

/// What one count of NumPy's `datetime64` or of a pandas period stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tick {
    /// So many nanoseconds, divided by the second number.
    Fixed(i128, i128),
    Months(i128),
}

impl Tick {
    /// From `ns`, `10s` or `M`.
    pub fn parse(code: &str) -> Option<Self> {
        let (count, unit) = code.split_at(code.find(|c: char| !c.is_ascii_digit())?);
        let count = if count.is_empty() { 1 } else { count.parse::<u32>().ok()?.into() };
        Some(match unit {
            "Y" => Self::Months(12 * count),
            "Q" => Self::Months(3 * count),
            "M" => Self::Months(count),
            "W" => Self::Fixed(7 * DAY * count, 1),
            "m" => Self::Fixed(MINUTE * count, 1),
            "ps" => Self::Fixed(count, 1000),
            _ => Self::Fixed(unit_length(unit)? * count, 1),
        })
    }

    /// `None` for NumPy's "not a time", and for what no calendar holds.
    pub fn instant(self, count: i64) -> Option<i128> {
        let count = Some(i128::from(count)).filter(|_| count != i64::MIN)?;
        match self {
            Self::Fixed(length, parts) => Some(count.checked_mul(length)?.clamp(-FARTHEST, FARTHEST) / parts),
            Self::Months(months) => {
                let months = count * months;
                let date = [1970 + months.div_euclid(12), months.rem_euclid(12) + 1, 1];
                Some(Calendar::Gregorian.days(date)? * DAY)
            }
        }
    }
}

/// Keeps sums and differences of instants within an `i128`.
pub(crate) const FARTHEST: i128 = 1 << 100;
