//! Dates and clock times that are written as one whole number, such as 202401311200.

use super::calendar::Calendar;
use super::{DAY, HOUR, MINUTE, Reckoning, SECOND};

/// Fewer times may be evenly spaced by chance.
const FEWEST_AS_EVIDENCE: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stamp {
    /// A year of four digits, the month and the day, then this many of hours, minutes and seconds.
    Date(u32),
    /// The same after a year of two digits.
    ShortDate(u32),
    Month,
    /// This many of hours, minutes and seconds.
    Clock(u32),
}

impl Stamp {
    /// How the numbers spell times, if they do. NaN is skipped.
    ///
    /// Long stamps are told by being valid. Short ones must also be evenly spaced as times, and not as numbers.
    pub fn of(numbers: &[f64]) -> Option<Self> {
        let present = || numbers.iter().copied().filter(|number| !number.is_nan());
        let fits = |stamp: &Self| present().all(|number| stamp.instant(number).is_some());
        present().next()?;
        let short =
            [Self::ShortDate(0), Self::ShortDate(2), Self::ShortDate(3), Self::Month, Self::Clock(2), Self::Clock(3)];
        (0..=3).map(Self::Date).find(fits).or_else(|| {
            let fitting: Vec<Self> = short.into_iter().filter(fits).collect();
            let mut distinct: Vec<f64> = fitting.first().map(|_| present().collect())?;
            distinct.sort_unstable_by(f64::total_cmp);
            distinct.dedup();
            let is_even = |place: &dyn Fn(f64) -> Option<i128>| {
                let step = |pair: &[f64]| Some(place(pair[1])? - place(pair[0])?);
                distinct.windows(2).all(|pair| step(pair) == step(&distinct[..2]))
            };
            if distinct.len() < FEWEST_AS_EVIDENCE || is_even(&|number| Some(number as i128)) {
                return None;
            }
            fitting.into_iter().find(|stamp| match stamp {
                Self::Month => is_even(&|number| Some(number as i128 / 100 * 12 + number as i128 % 100)),
                _ => is_even(&|number| stamp.instant(number)),
            })
        })
    }

    pub fn reckoning(self) -> Reckoning {
        if let Self::Clock(_) = self { Reckoning::Clock(DAY) } else { Reckoning::Dates }
    }

    pub fn pattern(self) -> String {
        let clock = |parts: u32| &"hhmmss"[..2 * parts as usize];
        match self {
            Self::Date(parts) => format!("YYYYMMDD{}", clock(parts)),
            Self::ShortDate(parts) => format!("YYMMDD{}", clock(parts)),
            Self::Month => "YYYYMM".into(),
            Self::Clock(parts) => clock(parts).into(),
        }
    }

    pub fn instant(self, number: f64) -> Option<i128> {
        let number = Some(number as i64).filter(|&whole| whole as f64 == number && whole >= 0)?;
        let (Self::Date(parts) | Self::ShortDate(parts) | Self::Clock(parts)) = self else {
            return Self::Date(0).instant(number as f64 * 100.0 + 1.0);
        };
        let (date, clock) = (number / 100_i64.pow(parts), number % 100_i64.pow(parts) * 100_i64.pow(3 - parts));
        let pairs = |number: i64| [number / 10_000, number / 100 % 100, number % 100].map(i128::from);
        let ([year, month, day], [hours, minutes, seconds]) = (pairs(date), pairs(clock));
        let time = hours * HOUR + minutes * MINUTE + seconds * SECOND;
        if time > DAY || minutes >= 60 || seconds >= 60 {
            return None;
        }
        let year = match self {
            Self::Clock(_) => return (date == 0).then_some(time),
            Self::ShortDate(_) => Some(super::text::full_year(year)).filter(|_| year < 100)?,
            _ => Some(year).filter(|year| (1800..2200).contains(year))?,
        };
        Some(Calendar::Gregorian.days([year, month, day])? * DAY + time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_not_stamps() {
        let ramp = |first: f64, step: f64| (0..12).map(|index| first + step * f64::from(index)).collect::<Vec<_>>();
        let sampled = vec![0.0, 5.0, 10.0, 15.0, 30.0, 45.0, 100.0, 120.0, 240.0];
        for numbers in [ramp(0.0, 100.0), ramp(1900.0, 1.0), ramp(1_706_706_300.0, 60.0), ramp(2e7, 1.0), sampled] {
            assert_eq!(Stamp::of(&numbers), None, "{numbers:?}");
        }
    }

    #[test]
    fn short_stamps_show_in_their_spacing() {
        let of = |numbers: [u32; 6]| Stamp::of(&numbers.map(f64::from));
        assert_eq!(of([930, 945, 1000, 1015, 1030, 1045]), Some(Stamp::Clock(2)));
        assert_eq!(of([95_940, 95_950, 100_000, 100_010, 100_020, 100_030]), Some(Stamp::Clock(3)));
        assert_eq!(of([240_129, 240_130, 240_131, 240_201, 240_202, 240_203]), Some(Stamp::ShortDate(0)));
        assert_eq!(of([202_310, 202_311, 202_312, 202_401, 202_402, 202_403]), Some(Stamp::Month));
    }
}
