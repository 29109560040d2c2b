//! What fitted fields say of the instruments, for an estimator that cannot learn them as it fits.

use faer::Mat;

use super::instrument::PRICE_OF_A_FLAW;
use super::noise::Noise;
use super::{Channel, Flaw, Instrument, Residuals, Series};
use crate::algebra::{Cholesky, dot, mean, rms};

/// The noise's level, growth and outliers depend on each other, so they are updated in turn this often.
const UPDATES: usize = 3;
/// A fit's own error leaves a shorter memory, and a smaller gain from weighing the readings unequally.
const LEAST_MEMORY: f64 = 0.15;
const LEAST_EFFICIENCY: f64 = 1.25;
/// A longer memory is a drift, which the offsets stand for.
const LONGEST_MEMORY: f64 = 0.9;

/// The readings of each sensor.
fn by_sensor(series: &Series) -> impl Iterator<Item = std::ops::Range<usize>> {
    let runs = series.sensors.chunk_by(|a, b| a == b);
    runs.scan(0, |end, run| Some(std::mem::replace(end, *end + run.len())..*end))
}

/// The mean square change of the errors over two readings is `1 + memory` times that over one. A smooth fit takes up
/// the slow part of the noise, but hardly changes either.
fn memory(channel: &Channel, instrument: &Instrument, fields: &[Vec<f64>]) -> f64 {
    let mut squares = [Vec::new(), Vec::new()];
    for ((series, fields), deviations) in channel.series.iter().zip(fields).zip(&instrument.noise.deviations) {
        let error = |at: usize| series.values[at] - fields[at];
        for at in by_sensor(series).flat_map(|own| own.skip(2)) {
            for (lag, squares) in (1..).zip(&mut squares) {
                squares.push(
                    (error(at) - error(at - lag)).powi(2) / (deviations[at].powi(2) + deviations[at - lag].powi(2)),
                );
            }
        }
    }
    let (count, [one, two]) = (squares[0].len() as f64, squares.map(mean));
    // For white noise this estimate has a variance of two over the count.
    Some(two / one - 1.0)
        .filter(|&own| own > LEAST_MEMORY && own * own * count / 2.0 > 2.0 * PRICE_OF_A_FLAW)
        .unwrap_or(0.0)
}

impl Instrument {
    /// The noise that these fields leave, given at each experiment's readings. An array's offsets and gains are
    /// allowed for. The fields have followed some of the noise's memory, so a `wary` estimate doubles its length.
    pub fn beside(channel: &Channel, fields: &[Vec<f64>], wary: bool) -> Self {
        let errors = channel.series.iter().zip(fields).flat_map(|(own, fields)| own.values.iter().zip(fields));
        let mut instrument = Self::ideal(channel, rms(errors.map(|(value, field)| value - field)));
        for flaw in [Flaw::Offsets, Flaw::Gains].into_iter().filter(|_| channel.is_array()) {
            instrument = instrument.allowing(channel, flaw).unwrap_or(instrument);
        }
        for _ in 0..UPDATES {
            let residuals = instrument.residuals(channel, fields);
            let each = channel.series.iter().zip(&residuals).enumerate();
            let whitened: Vec<_> =
                each.map(|(at, (series, own))| instrument.whitened(series, at, &own.fitted)).collect();
            instrument.noise = instrument.noise.updated(channel, &residuals, &whitened);
            let memory = memory(channel, &instrument, fields);
            instrument.memory = if wary && memory > 0.0 { (1.0 + memory) / 2.0 } else { memory }.min(LONGEST_MEMORY);
        }
        let precision = mean(instrument.noise.deviations.iter().flatten().map(|own| own.powi(-2)));
        let typical = mean(instrument.noise.levels.iter().flatten().map(|own| own * own));
        if typical * precision < LEAST_EFFICIENCY {
            instrument.noise = Noise::white(channel, typical.sqrt());
        }
        instrument
    }

    /// The same without the offsets, or the gains, if these fields leave none beyond chance.
    pub fn confirmed(&self, channel: &Channel, fields: &[Vec<f64>]) -> Self {
        let residuals = self.residuals(channel, fields);
        let is_shown = |estimates: fn(&Residuals) -> &Vec<(f64, f64)>| {
            let squares = residuals.iter().flat_map(estimates).map(|(value, variance)| value * value / variance);
            let (ratio, count) = (mean(squares), channel.sensor_count() as f64);
            ratio > 1.0 && count * (ratio - 1.0 - ratio.ln()) > PRICE_OF_A_FLAW
        };
        let offsets = if is_shown(|own| &own.offsets) { self.offsets } else { 0.0 };
        Self { offsets, gains: if is_shown(|own| &own.gains) { self.gains } else { 0.0 }, ..self.clone() }
    }

    /// Each sensor's likeliest offset and gain beside these fields, and what it would then read.
    pub fn residuals(&self, channel: &Channel, fields: &[Vec<f64>]) -> Vec<Residuals> {
        let widths = [self.offsets, self.gains];
        let of_series = |((series, fields), deviations): ((&Series, &Vec<f64>), &Vec<f64>)| {
            let mut own = Residuals { leverages: vec![0.0; fields.len()], ..Residuals::default() };
            for readings in by_sensor(series) {
                // Noise with a memory says less of anything slow.
                let weight = |at: usize| ((1.0 - self.memory) / (1.0 + self.memory)).sqrt() / deviations[at];
                let rows = |value: &dyn Fn(usize) -> f64| {
                    readings.clone().map(|at| value(at) * weight(at)).collect::<Vec<_>>()
                };
                let columns = [rows(&|_| widths[0]), rows(&|at| widths[1] * (fields[at] - channel.mean))];
                let errors = rows(&|at| series.values[at] - fields[at]);
                let precision = Mat::from_fn(2, 2, |a, b| dot(&columns[a], &columns[b]) + f64::from(a == b));
                let covariance = Cholesky::new(precision).map_or(Mat::zeros(2, 2), |factor| factor.inverse());
                let pull = [0, 1].map(|at| dot(&columns[at], &errors));
                let [offset, gain] = [0, 1].map(|at| {
                    (widths[at] * dot(covariance.col_as_slice(at), &pull), widths[at].powi(2) * covariance[(at, at)])
                });
                own.fitted.extend(readings.map(|at| fields[at] + offset.0 + gain.0 * (fields[at] - channel.mean)));
                own.offsets.push(offset);
                own.gains.push(gain);
            }
            own
        };
        channel.series.iter().zip(fields).zip(&self.noise.deviations).map(of_series).collect()
    }
}
