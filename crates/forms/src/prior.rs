//! What a constant inside a shape is likely to be.

use std::ops::RangeInclusive;

/// Maps a standard normal variable, the constant's *setting*, to its value. Fits move settings, which have no units.
#[derive(Clone, Debug)]
pub struct Prior {
    centre: f64,
    width: f64,
    /// What the value stays above, if the log of its distance from there is what is normal.
    floor: Option<f64>,
    allowed: RangeInclusive<f64>,
    /// The settings that a scan tries.
    pub starts: Vec<f64>,
}

impl Prior {
    pub fn normal(centre: f64, width: f64) -> Self {
        Self { centre, width, floor: None, allowed: f64::MIN..=f64::MAX, starts: vec![0.0] }
    }

    /// Positive, and within a factor `exp(width)` of `median`.
    pub fn log_normal(median: f64, width: f64) -> Self {
        Self { floor: Some(0.0), ..Self::normal(median.ln(), width) }
    }

    /// Moves a log-normal prior.
    pub fn above(self, floor: f64) -> Self {
        Self { floor: Some(floor), ..self }
    }

    pub fn within(self, allowed: RangeInclusive<f64>) -> Self {
        Self { allowed, ..self }
    }

    /// Scans `count` settings, evenly between `-reach` and `reach`.
    pub fn scanned(self, count: u16, reach: f64) -> Self {
        let start = |index| reach * (f64::from(2 * index + 1) / f64::from(count) - 1.0);
        Self { starts: (0..count).map(start).collect(), ..self }
    }

    pub fn scanned_at(self, values: impl Iterator<Item = f64>) -> Self {
        let setting = |value: f64| (self.floor.map_or(value, |floor| (value - floor).ln()) - self.centre) / self.width;
        Self { starts: values.map(setting).collect(), ..self }
    }

    /// NaN where it is not allowed.
    pub fn value(&self, setting: f64) -> f64 {
        let normal = self.centre + self.width * setting;
        let value = self.floor.map_or(normal, |floor| floor + normal.exp());
        if self.allowed.contains(&value) { value } else { f64::NAN }
    }
}
