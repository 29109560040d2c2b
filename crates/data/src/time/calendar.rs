//! The calendars of the CF conventions. jiff knows only the Gregorian one.

use jiff::civil::Date;

const MONTH_LENGTHS: [i128; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const EPOCH: Date = Date::constant(1970, 1, 1);
/// The Julian 1 January 1970 was the Gregorian 14th.
const JULIAN_LAG: i128 = 13;
const LAST_YEAR: i128 = 1_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Calendar {
    Gregorian,
    Julian,
    /// Julian until 15 October 1582.
    Mixed,
    /// Every year has this many days.
    Uniform(i128),
}

impl Calendar {
    pub fn named(name: &str) -> Option<Self> {
        Some(match &*name.trim().to_lowercase() {
            "" | "standard" | "gregorian" => Self::Mixed,
            "proleptic_gregorian" | "utc" | "tai" => Self::Gregorian,
            "julian" => Self::Julian,
            "360_day" => Self::Uniform(360),
            "noleap" | "no_leap" | "365_day" => Self::Uniform(365),
            "all_leap" | "366_day" => Self::Uniform(366),
            _ => return None,
        })
    }

    pub fn name(self) -> String {
        if let Self::Uniform(days) = self { format!("{days}-day") } else { "standard".into() }
    }

    /// Days since the start of 1970, if the year, month and day exist.
    pub fn days(self, date @ [year, month, day]: [i128; 3]) -> Option<i128> {
        if year.abs() > LAST_YEAR {
            return None;
        }
        let (new_year, year_length) = match self {
            Self::Mixed if date < [1582, 10, 15] => return Self::Julian.days(date),
            Self::Mixed | Self::Gregorian => {
                let date = Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
                return Some((date.duration_since(EPOCH).as_hours() / 24).into());
            }
            Self::Julian => {
                let leap_days = (year - 1969).div_euclid(4);
                ((year - 1970) * 365 + leap_days + JULIAN_LAG, if year % 4 == 0 { 366 } else { 365 })
            }
            Self::Uniform(length) => ((year - 1970) * length, length),
        };
        let (lengths, before) = (month_lengths(year_length), usize::try_from(month - 1).ok()?);
        (1..=*lengths.get(before)?).contains(&day).then(|| new_year + lengths[..before].iter().sum::<i128>() + day - 1)
    }

    /// The year, month and day. The real calendars all answer as the Gregorian one.
    pub fn date(self, days: i128) -> Option<[i128; 3]> {
        let Self::Uniform(length) = self else {
            let date = EPOCH.checked_add(jiff::Span::new().try_days(i64::try_from(days).ok()?).ok()?).ok()?;
            return Some([date.year().into(), date.month().into(), date.day().into()]);
        };
        let mut day = days.rem_euclid(length);
        let passed = month_lengths(length).into_iter().take_while(|&month| {
            let is_past = day >= month;
            day -= if is_past { month } else { 0 };
            is_past
        });
        Some([1970 + days.div_euclid(length), passed.count() as i128 + 1, day + 1])
    }
}

fn month_lengths(year_length: i128) -> [i128; 12] {
    let mut lengths = if year_length == 360 { [30; 12] } else { MONTH_LENGTHS };
    lengths[1] += i128::from(year_length == 366);
    lengths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_day_after_the_fourth_of_october_1582_was_the_fifteenth() {
        let days = |day| Calendar::Mixed.days([1582, 10, day]).unwrap();
        assert_eq!(days(15) - days(4), 1);
    }

    #[test]
    fn model_calendars_have_their_own_days() {
        let calendar = Calendar::Uniform(360);
        assert_eq!(calendar.days([1969, 2, 30]).and_then(|days| calendar.date(days)), Some([1969, 2, 30]));
        assert_eq!(Calendar::Uniform(365).days([2024, 2, 29]), None);
    }
}
