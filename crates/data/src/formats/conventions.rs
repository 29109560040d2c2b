//! The CF conventions for missing values, packing and time, which NetCDF files follow and many HDF5 files borrow.

use crate::array::Values;
use crate::bytes::Kind;
use crate::error::{counted, quoted};
use crate::missing::Marks;
use crate::time::calendar::Calendar;
use crate::time::{DAY, FARTHEST, Reckoning, SECOND, text, unit_length};

pub(super) enum Attribute {
    Whole(Vec<f64>),
    Float(Vec<f64>),
    Text(String),
}

/// How one variable is stored, and what its attributes say.
pub(super) struct Conventions {
    pub name: String,
    pub kind: Kind,
    /// Of one stored number, in bytes.
    pub size: usize,
    /// What the library leaves where nothing was written, unless `_FillValue` says otherwise.
    pub default_fill: Option<f64>,
    pub attributes: Vec<(String, Attribute)>,
}

impl Conventions {
    fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, attribute)| attribute)
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        if let Attribute::Text(text) = self.attribute(name)? { Some(text.trim()) } else { None }
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        match self.attribute(name) {
            Some(Attribute::Whole(numbers) | Attribute::Float(numbers)) => numbers.clone(),
            Some(Attribute::Text(text)) => text.trim().parse().into_iter().collect(),
            None => Vec::new(),
        }
    }

    /// Classic files have no unsigned types, so `_Unsigned` says how an integer is meant.
    fn signed_as_meant(&self) -> impl Fn(f64) -> f64 {
        let modulus = 256_f64.powi(self.size as i32);
        let (kind, stated) = (self.kind, self.text("_Unsigned").and_then(|text| text.to_lowercase().parse().ok()));
        move |number| match (kind, stated) {
            (Kind::Signed, Some(true)) if number < 0.0 => number + modulus,
            (Kind::Unsigned, Some(false)) if number >= modulus / 2.0 => number - modulus,
            _ => number,
        }
    }

    pub fn apply(&self, mut numbers: Vec<f64>) -> Values {
        let meant = self.signed_as_meant();
        numbers.iter_mut().for_each(|number| *number = meant(*number));
        let fill = Some(self.numbers("_FillValue")).filter(|stated| !stated.is_empty());
        let marks =
            fill.unwrap_or(self.default_fill.into_iter().collect()).into_iter().chain(self.numbers("missing_value"));
        Marks { numbers: marks.map(&meant).collect(), ..Marks::default() }.erase(&mut numbers);

        let [scale, offset] = ["scale_factor", "add_offset"].map(|name| self.numbers(name).first().copied());
        // A range should be in the packed type. One in floats beside packed integers can only mean unpacked values.
        let is_float = |name: &&str| matches!(self.attribute(name), Some(Attribute::Float(_)));
        let is_unpacked = self.kind != Kind::Float
            && scale.or(offset).is_some()
            && ["valid_range", "valid_min", "valid_max"].iter().any(is_float);
        let range = self.range(|bound| match (self.kind, self.size) {
            (Kind::Float, 4) => f64::from(bound as f32),
            _ if is_unpacked => bound,
            _ => meant(bound),
        });
        let mut invalid = if is_unpacked { 0 } else { range.erase(&mut numbers) };
        if scale.or(offset).is_some() {
            numbers.iter_mut().for_each(|number| *number = *number * scale.unwrap_or(1.0) + offset.unwrap_or(0.0));
        }
        invalid += if is_unpacked { range.erase(&mut numbers) } else { 0 };
        let mut values = self.timed(numbers);
        if invalid > 0 {
            let (count, name) = (counted(invalid, "value"), quoted(&self.name));
            values.warn(format!("left out {count} of {name} outside the valid range that the file states"));
        }
        values
    }

    fn range(&self, comparable: impl Fn(f64) -> f64) -> Marks {
        let [lowest, highest] = match self.numbers("valid_range")[..] {
            [lowest, highest, ..] => [Some(lowest), Some(highest)],
            _ => ["valid_min", "valid_max"].map(|name| self.numbers(name).first().copied()),
        };
        Marks { numbers: Vec::new(), lowest: lowest.map(&comparable), highest: highest.map(&comparable) }
    }

    fn timed(&self, numbers: Vec<f64>) -> Values {
        let units = self.text("units").unwrap_or_default();
        let Some((unit, reference)) = [" since ", " Since ", " SINCE "].iter().find_map(|word| units.split_once(word))
        else {
            let tick = unit_length(units);
            // xarray marks its durations, or did once by writing them as 64-bit integers of a unit that it chose.
            let is_chosen =
                |tick: i128| (self.kind, self.size) == (Kind::Signed, 8) && tick != SECOND && units.len() > 3;
            let is_marked = self.text("dtype").is_some_and(|dtype| dtype.starts_with("timedelta64"));
            return match tick {
                Some(tick) if is_marked || (is_chosen(tick) && units.ends_with('s')) => {
                    counts(numbers, tick, 0, Reckoning::Durations)
                }
                _ => Values { tick, ..Values::real(numbers) },
            };
        };
        let calendar = Calendar::named(self.text("calendar").unwrap_or_default());
        let tick = match (&*unit.trim().to_lowercase(), calendar) {
            ("month" | "months", Some(Calendar::Uniform(360))) => Some(30 * DAY),
            ("year" | "years", Some(Calendar::Uniform(days))) => Some(days * DAY),
            (unit, _) => unit_length(unit),
        };
        let Some(tick) = tick else { return Values::real(numbers) };
        match calendar.and_then(|calendar| Some((calendar, text::reference(reference, calendar)?))) {
            Some((model @ Calendar::Uniform(_), zero)) => counts(numbers, tick, zero, Reckoning::ModelDates(model)),
            Some((_, zero)) => counts(numbers, tick, zero, Reckoning::Dates),
            None => counts(numbers, tick, 0, Reckoning::since(reference)),
        }
    }
}

/// Counts of `tick` nanoseconds from the instant `zero`.
fn counts(mut numbers: Vec<f64>, tick: i128, zero: i128, reckoning: Reckoning) -> Values {
    // xarray writes "not a time" as the smallest integer.
    Marks { numbers: vec![i64::MIN as f64], ..Marks::default() }.erase(&mut numbers);
    let first = numbers.iter().copied().filter(|count| count.is_finite()).reduce(f64::min).unwrap_or(0.0);
    let whole = (first.trunc() as i128).saturating_mul(tick).clamp(-FARTHEST, FARTHEST);
    let origin = zero + whole + (first.fract() * tick as f64).round() as i128;
    numbers.iter_mut().for_each(|count| *count = ((*count - first) * tick as f64).round());
    Values { origin: Some(origin), reckoning, ..Values::real(numbers) }
}
