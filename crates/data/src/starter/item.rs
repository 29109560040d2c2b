//! A column or an array, and what its name and its values suggest that it is.

use crate::array::Array;
use crate::dataset::Variable;
use crate::experiments::IMAGINARY_ROUNDING;
use crate::names::{folded, is_time_name, leaf, without_unit};
use crate::time::unit_length;
use crate::units::{in_base_units, is_temperature};

/// Something in the file that could be a field, an input or a coordinate.
#[derive(Clone)]
pub(super) struct Item {
    pub heading: String,
    /// How a data block names it.
    pub reference: String,
    pub array: Array,
    pub unit: Option<String>,
    /// Among the file's variables.
    pub index: usize,
}

impl Item {
    pub fn new(index: usize, variable: &Variable, reference: String, array: Array) -> Self {
        Self { heading: variable.name.clone(), reference, array, unit: variable.unit.clone(), index }
    }

    /// The same values under another name.
    pub fn renamed(&self, heading: &str, reference: &str) -> Self {
        Self { heading: heading.into(), reference: reference.into(), ..self.clone() }
    }

    fn word(&self) -> String {
        let bare = without_unit(&self.heading);
        // A unit may also hang on the name, as in `time_s`.
        folded(leaf(bare).split(['_', ' ']).next().unwrap_or_default())
    }

    /// Zero for the surest sign of a time.
    pub fn time_rank(&self) -> Option<usize> {
        let (word, name) = (self.word(), leaf(&self.heading));
        let unit = self.unit.as_deref().unwrap_or_default();
        let is_t = word == "t" && name.starts_with('t') && !is_temperature(unit);
        // LabVIEW and some oscilloscopes name the axis of their plot.
        let is_named = is_time_name(name)
            || ["time", "tt", "tspan"].contains(&&*word)
            || ["xvalue", "xaxis"].contains(&&*folded(name));
        let is_period =
            word.len() > 2 && unit_length(&word).is_some() || ["year", "years", "date", "age"].contains(&&*word);
        let signs = [
            is_t,
            self.array.values.origin.is_some(),
            is_named && !is_temperature(unit),
            unit_length(unit).is_some(),
            is_period,
        ];
        signs.iter().position(|&fits| fits)
    }

    /// The axis of space that it is named after, if any.
    pub fn own_axis(&self) -> Option<&'static str> {
        let word = self.word();
        super::draft::SPACE.into_iter().find(|axis| word == *axis || word == axis.repeat(2))
    }

    pub fn sounds_spatial(&self) -> bool {
        let names = ["position", "pos", "distance", "depth", "height", "radius", "lon", "longitude", "lat", "latitude"];
        self.own_axis().is_some() || names.contains(&&*self.word())
    }

    pub fn is_length(&self) -> bool {
        self.unit.as_deref().and_then(in_base_units).is_some_and(|(.., base)| base == "m")
    }

    pub fn varies(&self) -> bool {
        let mut present = self.array.iter().filter(|value| !value.is_nan());
        present.next().is_some_and(|first| present.any(|value| value != first))
    }

    pub fn is_complex(&self) -> bool {
        let present = || self.array.iter().filter(|value| value.is_finite());
        let largest = present().fold(0.0, |largest, value| value.re.abs().max(largest));
        present().any(|value| value.im.abs() > IMAGINARY_ROUNDING * largest)
    }

    /// One for each element, with NaN for a gap.
    pub fn all_numbers(&self) -> Vec<f64> {
        self.array.iter().map(|value| value.re).collect()
    }

    pub fn numbers(&self) -> Vec<f64> {
        self.array.iter().map(|value| value.re).filter(|value| !value.is_nan()).collect()
    }

    pub fn distinct(&self) -> Vec<f64> {
        distinct(self.numbers())
    }

    /// Whether its values come twice or more on average, as the coordinates of a grid do.
    pub fn repeats(&self) -> bool {
        self.distinct().len() * 2 <= self.numbers().len()
    }
}

pub(super) fn distinct(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

pub(super) fn rises(values: &[f64]) -> bool {
    values.windows(2).all(|pair| pair[0] < pair[1])
}

pub(super) fn mean_and_spread(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}

/// Whether neighbours are more alike than values in a random order, whose squared steps average twice the variance.
pub(super) fn is_smooth(values: &[f64]) -> bool {
    let steps: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    steps < mean_and_spread(values).1.powi(2) * values.len() as f64
}
