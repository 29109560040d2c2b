//! The errors of the instruments that read one component.
//!
//! A reading is `field + offset + gain · (field − mean) + noise`. The offsets and gains are unknowns of a fit, with
//! the Gaussian priors that are held here. The noise may remember the reading before it, as an AR(1) process.

use pidlc_model::{Correction, SensorError};
use serde::{Deserialize, Serialize};

use super::noise::Noise;
use super::{Channel, Series};
use crate::algebra::{MEDIAN_ERROR, median, rms};

/// The widest priors, as shares of the field's spread. Wider ones would let offsets and gains explain the signal itself.
const WIDEST_OFFSETS: f64 = 0.15;
const WIDEST_GAINS: f64 = 0.08;
/// Nothing tells a lone sensor's zero but the law, where a large offset and a constant term look alike.
/// So only the small error that any instrument may have is put down to it.
const LONE_OFFSET: f64 = 0.005;
/// Each offset and gain is a dense row of the normal equations. Those of more sensors than this mostly average out.
const MOST_SENSORS: usize = 128;
/// Noise must forget itself so many times in a sensor's record. A longer memory could not be told from the field.
const FEWEST_MEMORIES: f64 = 15.0;
/// What allowing for a flaw adds to a score: odds of twenty to one against it.
pub(super) const PRICE_OF_A_FLAW: f64 = 6.0;

/// A sensor disagrees if it lies this many of the others' standard deviations from them.
const DISAGREEMENT: f64 = 4.5;
/// A memory starts here, and is tried only if the record could show one of nearly this length. Once it is allowed for it
/// stays above the least, since zero means that it is not.
const FIRST_MEMORY: f64 = 0.6;
const VISIBLE_MEMORY: f64 = 0.5;
const LEAST_MEMORY: f64 = 1e-3;
/// The most that one update narrows a prior by. From zero it could not come back.
const STEEPEST_NARROWING: f64 = 10.0;

/// A departure from ideal sensors that changes what a fit must solve for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    Memory,
    Offsets,
    Gains,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Instrument {
    pub noise: Noise,
    /// The correlation of one reading's noise with the next's. Each of these three is zero unless it is allowed for.
    pub memory: f64,
    /// The standard deviations of the sensors' offsets and gains.
    pub offsets: f64,
    pub gains: f64,
}

/// What a fit leaves of one series.
#[derive(Clone, Default)]
pub struct Residuals {
    /// The value that the fit gives each reading.
    pub fitted: Vec<f64>,
    /// The share of each whitened error that the fit takes up.
    pub leverages: Vec<f64>,
    /// Each sensor's offset and gain, with their variances. Empty unless they are allowed for.
    pub offsets: Vec<(f64, f64)>,
    pub gains: Vec<(f64, f64)>,
}

impl Instrument {
    /// Ideal sensors with white noise of this size, unless the spec states it.
    pub fn ideal(channel: &Channel, level: f64) -> Self {
        Self { noise: Noise::white(channel, level), memory: 0.0, offsets: 0.0, gains: 0.0 }
    }

    pub fn is_ideal(&self) -> bool {
        [self.memory, self.offsets, self.gains, self.noise.share] == [0.0; 4] && !self.noise.is_unequal
    }

    /// The same with one more flaw allowed for, if it is not yet and the readings could show it.
    pub fn allowing(&self, channel: &Channel, flaw: Flaw) -> Option<Self> {
        let mut wider = self.clone();
        let are_few = channel.series.iter().all(|own| own.sensor_count() <= MOST_SENSORS);
        let (own, start, is_visible) = match flaw {
            Flaw::Memory => {
                (&mut wider.memory, longest_memory(channel).min(FIRST_MEMORY), longest_memory(channel) > VISIBLE_MEMORY)
            }
            Flaw::Offsets if channel.is_array() => (&mut wider.offsets, WIDEST_OFFSETS * channel.spread / 2.0, are_few),
            Flaw::Offsets => (&mut wider.offsets, LONE_OFFSET * channel.spread, channel.has_lasting_sensors()),
            Flaw::Gains => (&mut wider.gains, WIDEST_GAINS / 2.0, channel.is_array() && are_few),
        };
        (is_visible && std::mem::replace(own, start) == 0.0).then_some(wider)
    }

    /// The same without a flaw, if it is allowed for.
    pub fn without(&self, flaw: Flaw) -> Option<Self> {
        let mut plainer = self.clone();
        let own = match flaw {
            Flaw::Memory => &mut plainer.memory,
            Flaw::Offsets => &mut plainer.offsets,
            Flaw::Gains => &mut plainer.gains,
        };
        (std::mem::take(own) != 0.0).then_some(plainer)
    }

    /// The factors of a reading's error and of the one before it, whose sum is independent of all others and has unit variance.
    pub fn whitening(&self, series: &Series, experiment: usize, reading: usize) -> [f64; 2] {
        let deviations = &self.noise.deviations[experiment];
        if self.memory == 0.0 || !series.follows(reading) {
            return [1.0 / deviations[reading], 0.0];
        }
        let fresh = (1.0 - self.memory * self.memory).sqrt();
        [1.0 / (fresh * deviations[reading]), -self.memory / (fresh * deviations[reading - 1])]
    }

    pub fn whitened(&self, series: &Series, experiment: usize, fitted: &[f64]) -> Vec<f64> {
        let error = |reading: usize| fitted[reading] - series.values[reading];
        let white = |reading: usize| {
            let [own, earlier] = self.whitening(series, experiment, reading);
            own * error(reading) + earlier * error(reading.saturating_sub(1))
        };
        (0..fitted.len()).map(white).collect()
    }

    /// This model's part of a score: the log determinant of the noise's covariance, and the price of what it allows for.
    pub fn cost(&self, channel: &Channel) -> f64 {
        let flaws = [self.memory, self.offsets, self.gains].into_iter().filter(|&size| size != 0.0).count();
        let followers = (channel.count() - channel.sensor_count()) as f64;
        self.noise.cost() + followers * (1.0 - self.memory * self.memory).ln() + PRICE_OF_A_FLAW * flaws as f64
    }

    /// The model under which a fit's residuals are likeliest, allowing for what the fit took up (MacKay 1992).
    pub fn updated(&self, channel: &Channel, residuals: &[Residuals]) -> Self {
        let mut next = self.clone();
        if self.memory != 0.0 {
            next.memory = self.likeliest_memory(channel, residuals);
        }
        let whitened = channel.series.iter().zip(residuals).enumerate();
        let whitened: Vec<_> = whitened.map(|(at, (series, own))| next.whitened(series, at, &own.fitted)).collect();
        next.noise = self.noise.updated(channel, residuals, &whitened);
        if channel.is_array() {
            let (offsets, gains) =
                (residuals.iter().flat_map(|own| &own.offsets), residuals.iter().flat_map(|own| &own.gains));
            next.offsets = prior_width(offsets, self.offsets).min(WIDEST_OFFSETS * channel.spread);
            next.gains = prior_width(gains, self.gains).min(WIDEST_GAINS);
        }
        next
    }

    /// About how much a score changes between two models.
    pub fn distance(&self, other: &Self, channel: &Channel) -> f64 {
        let apart = |a: f64, b: f64| if a == b { 0.0 } else { 2.0 * (a / b).ln().powi(2) };
        let deviations = self.noise.deviations.iter().flatten().zip(other.noise.deviations.iter().flatten());
        deviations.map(|(&a, &b)| apart(a, b)).sum::<f64>()
            + channel.count() as f64 * (self.memory - other.memory).powi(2) / (1.0 - self.memory * self.memory)
            + channel.sensor_count() as f64 * (apart(self.offsets, other.offsets) + apart(self.gains, other.gains))
    }

    /// The size of what follows itself in residuals that should be independent, beyond what would pay for a memory.
    pub fn structure(&self, channel: &Channel, residuals: &[Residuals]) -> f64 {
        let (mut products, mut squares) = (0.0, 0.0);
        for (experiment, (series, own)) in channel.series.iter().zip(residuals).enumerate() {
            let errors = self.whitened(series, experiment, &own.fitted);
            for reading in (0..errors.len()).filter(|&reading| series.follows(reading)) {
                (products, squares) =
                    (products + errors[reading] * errors[reading - 1], squares + errors[reading].powi(2));
            }
        }
        let correlation = products / squares - (2.0 * PRICE_OF_A_FLAW / channel.count() as f64).sqrt();
        correlation.max(0.0).sqrt() * rms(self.noise.levels.iter().flatten().copied())
    }

    /// What was allowed for, if anything was.
    pub fn correction(&self, field: usize, channel: &Channel, residuals: &[Residuals]) -> Option<Correction> {
        let (noise, mut sensors) = (&self.noise, Vec::new());
        let differ = self.offsets != 0.0 || self.gains != 0.0 || noise.is_unequal;
        for (experiment, (series, own)) in channel.series.iter().zip(residuals).enumerate().filter(|_| differ) {
            for first in (0..series.points.len()).filter(|&reading| !series.follows(reading)) {
                let (sensor, point) = (series.sensors[first], series.points[first]);
                let [offset, gain] = [&own.offsets, &own.gains].map(|own| own.get(sensor).map_or(0.0, |own| own.0));
                // As results give them, a reading is `offset + gain · field`.
                let (offset, gain, noise) =
                    (offset - gain * channel.mean, 1.0 + gain, noise.levels[experiment][sensor]);
                sensors.push(SensorError { experiment, point, offset, gain, noise, disagrees: false });
            }
        }
        if channel.is_array() {
            mark_disagreement(&mut sensors, |own| own.offset + (own.gain - 1.0) * channel.mean);
            mark_disagreement(&mut sensors, |own| own.gain);
            mark_disagreement(&mut sensors, |own| own.noise.ln());
        }
        let is_learned = channel.stated.is_none() && noise.share > 0.0;
        (differ || is_learned || self.memory != 0.0).then_some(Correction {
            field,
            noise_floor: noise.floor,
            noise_share: noise.share,
            memory: self.memory,
            sensors,
        })
    }

    /// The fit takes up the slowest part of the noise. So each reading's leverage is counted as that much of a
    /// noise whose neighbours are equal, at the density that the present memory gives slow changes.
    fn likeliest_memory(&self, channel: &Channel, residuals: &[Residuals]) -> f64 {
        let slow = (1.0 + self.memory) / (1.0 - self.memory);
        let (mut products, mut squares) = (0.0, 0.0);
        for ((series, own), deviations) in channel.series.iter().zip(residuals).zip(&self.noise.deviations) {
            let error = |reading: usize| (own.fitted[reading] - series.values[reading]) / deviations[reading];
            for reading in (0..own.fitted.len()).filter(|&reading| series.follows(reading)) {
                let taken = (own.leverages[reading] * slow).min(1.0);
                products += error(reading) * error(reading - 1) + taken;
                squares += (error(reading).powi(2) + error(reading - 1).powi(2)) / 2.0 + taken;
            }
        }
        (products / squares).min(longest_memory(channel)).max(LEAST_MEMORY)
    }
}

fn longest_memory(channel: &Channel) -> f64 {
    1.0 - FEWEST_MEMORIES * channel.sensor_count().max(1) as f64 / channel.count() as f64
}

/// MacKay's update of a Gaussian prior's standard deviation, from values with their variances.
fn prior_width<'a>(values: impl Iterator<Item = &'a (f64, f64)>, width: f64) -> f64 {
    if width == 0.0 {
        return 0.0;
    }
    let add = |(squares, fixed), &(value, variance): &(f64, f64)| {
        (squares + value * value, fixed + 1.0 - variance / (width * width))
    };
    let (squares, fixed) = values.fold((0.0, 0.0), add);
    (squares / f64::max(fixed, 0.5)).sqrt().max(width / STEEPEST_NARROWING)
}

fn mark_disagreement(sensors: &mut [SensorError], figure: impl Fn(&SensorError) -> f64) {
    let middle = median(sensors.iter().map(&figure));
    let scatter = median(sensors.iter().map(|own| (figure(own) - middle).abs())) / MEDIAN_ERROR;
    sensors
        .iter_mut()
        .for_each(|own| own.disagrees |= scatter > 0.0 && (figure(own) - middle).abs() > DISAGREEMENT * scatter);
}
