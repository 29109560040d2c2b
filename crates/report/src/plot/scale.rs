//! The range of an axis, and its ticks.

use crate::words::short;

/// The most steps between ticks.
const STEPS: f64 = 7.0;

/// Never empty, whatever it is made from.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// Powers of ten if `logarithmic`.
    ends: [f64; 2],
    logarithmic: bool,
    /// Whether ticks are at least one apart.
    whole: bool,
}

impl Scale {
    pub fn between(low: f64, high: f64) -> Self {
        let size = low.abs().max(high.abs());
        let ends = match high - low {
            length if !length.is_finite() || length < 0.0 => [0.0, 1.0],
            _ if size < 1e-290 => [-1.0, 1.0],
            length if length < 1e-13 * size => [low - size / 10.0, high + size / 10.0],
            _ => [low, high],
        };
        Self { ends, logarithmic: false, whole: false }
    }

    /// From the least to the greatest of the finite values.
    pub fn spanning(values: impl IntoIterator<Item = f64>) -> Self {
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        let [low, high] =
            values.into_iter().filter(|it| it.is_finite()).fold([f64::INFINITY, f64::NEG_INFINITY], widen);
        Self::between(low, high)
    }

    /// Likewise, with a margin.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let [low, high] = Self::spanning(values).ends;
        Self::between(low - 0.07 * (high - low), high + 0.07 * (high - low))
    }

    /// Around all of `core`, and as much of `rest` as leaves the core a third of the room.
    pub fn around_core(core: impl IntoIterator<Item = f64>, rest: impl IntoIterator<Item = f64>) -> Self {
        let [low, high] = Self::spanning(core).ends;
        let near = rest.into_iter().map(|value| value.clamp(low - (high - low), high + (high - low)));
        Self::around(near.chain([low, high]))
    }

    /// The whole powers of ten around the positive values, with room above them for the names of bands.
    pub fn logarithmic(values: impl IntoIterator<Item = f64>) -> Self {
        let [low, high] = Self::around(values.into_iter().map(f64::log10)).ends;
        Self { ends: [low.floor(), (high + 0.1).ceil()], logarithmic: true, whole: true }
    }

    /// From the least to the greatest of the positive values, logarithmically.
    pub fn decades(values: impl IntoIterator<Item = f64>) -> Self {
        Self { logarithmic: true, whole: true, ..Self::spanning(values.into_iter().map(f64::log10)) }
    }

    /// For items that are counted from one.
    pub fn counting(count: usize) -> Self {
        Self { whole: true, ..Self::between(0.5, count as f64 + 0.5) }
    }

    /// Widened to hold these values too.
    pub fn reaching(self, values: impl IntoIterator<Item = f64>) -> Self {
        let values = values.into_iter().map(|value| if self.logarithmic { value.log10() } else { value });
        Self { ends: Self::spanning(values.chain(self.ends)).ends, ..self }
    }

    pub fn ends(&self) -> [f64; 2] {
        self.ends.map(|end| if self.logarithmic { 10.0_f64.powf(end) } else { end })
    }

    /// Where a value lies, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        let [low, high] = self.ends;
        (if self.logarithmic { value.log10() } else { value } - low) / (high - low)
    }

    /// Round values, each as its share and its label.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let [low, high] = self.ends;
        let least = (high - low) / STEPS;
        let unit = 10.0_f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|it| it * unit).into_iter().find(|step| *step >= least).unwrap_or(10.0 * unit);
        let step = if self.whole { step.max(1.0) } else { step };
        let first = (low / step - 1e-9).ceil();
        let values = (0..=STEPS as u8).map(|index| (first + f64::from(index)) * step);
        let label = |value: f64| if self.logarithmic { short(10.0_f64.powf(value), 1) } else { short(value, 14) };
        let ticks = values.map(|value| ((value - low) / (high - low), label(value)));
        ticks.filter(|(share, _)| *share <= 1.0 + 1e-9).collect()
    }
}
