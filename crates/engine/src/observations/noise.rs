//! The size of each reading's noise: its level by experiment or sensor, its growth with the reading, and outliers.

use pidlc_model::StatedNoise;
use serde::{Deserialize, Serialize};

use super::instrument::PRICE_OF_A_FLAW;
use super::{Channel, Residuals};
use crate::algebra::{mean, rms};

/// Noise is never taken as less than this share of the field's spread. Normal equations in f64 resolve no more.
const FLOOR: f64 = 1e-5;
/// What setting a reading aside adds to a score. It pays from about 4.5 standard deviations.
const PRICE_OF_AN_OUTLIER: f64 = 16.0;
/// Where levels differ, the common one counts as this many readings of each.
const POOLING: f64 = 4.0;
/// The noise of a reading of zero, over that of a typical reading. One means that it does not grow.
const FLOOR_SHARES: [f64; 9] = [1.0, 0.7, 0.5, 0.3, 0.15, 0.07, 0.03, 0.01, 0.003];
/// The most that one update lowers a level. A fit that threads its readings leaves nothing to measure noise by.
const STEEPEST_FALL: f64 = 0.3;
/// The least share of its own error that a fit is taken to leave a reading.
const LEAST_LEFT: f64 = 1e-3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Noise {
    /// The standard deviation of each reading, by experiment. An outlier's is its distance from the fit.
    pub deviations: Vec<Vec<f64>>,
    /// The standard deviation of a typical reading, for each experiment and sensor.
    pub levels: Vec<Vec<f64>>,
    /// That of a reading of zero, and the part that is in proportion to the reading.
    pub floor: f64,
    pub share: f64,
    /// Whether each experiment or sensor has its own level.
    pub is_unequal: bool,
    /// Each outlier's experiment, its place in the series, and its distance from the fit in standard deviations.
    pub outliers: Vec<(usize, usize, f64)>,
    price: f64,
}

/// What one reading says of the noise.
struct Witness {
    /// The sensor, counted over all experiments, or the experiment where sensors do not last.
    group: usize,
    square: f64,
    /// What the fit leaves of its one degree of freedom.
    freedom: f64,
    /// The square of its fitted value, over the mean of those in its group's experiment.
    size: f64,
}

/// A level for each group, and minus twice the log likelihood with its price.
struct Levels {
    variances: Vec<f64>,
    price: f64,
    deviance: f64,
}

fn growth(floor_share: f64, size: f64) -> f64 {
    floor_share * floor_share + (1.0 - floor_share * floor_share) * size
}

impl Noise {
    pub fn white(channel: &Channel, level: f64) -> Self {
        let level = level.max(FLOOR * channel.spread);
        let mut noise = Self {
            deviations: channel.series.iter().map(|own| vec![level; own.values.len()]).collect(),
            levels: channel.series.iter().map(|own| vec![level; own.sensor_count()]).collect(),
            floor: level,
            share: 0.0,
            is_unequal: false,
            outliers: Vec::new(),
            price: 0.0,
        };
        noise.state(channel, channel.series.iter().map(|own| &own.values[..]));
        noise
    }

    /// The same in another size, unless the spec states it.
    pub fn scaled(&self, channel: &Channel, factor: f64) -> Self {
        let mut scaled = self.clone();
        if channel.stated.is_none() {
            let sizes = scaled.deviations.iter_mut().chain(&mut scaled.levels).flatten();
            sizes.for_each(|own| *own = (*own * factor).max(FLOOR * channel.spread));
            (scaled.floor, scaled.share) = (factor * self.floor, factor * self.share);
        }
        scaled
    }

    /// The root mean square over one experiment's sensors. `None` if it has none.
    pub fn level(&self, experiment: usize) -> Option<f64> {
        (!self.levels[experiment].is_empty()).then(|| rms(self.levels[experiment].iter().copied()))
    }

    pub fn cost(&self) -> f64 {
        self.deviations.iter().flatten().map(|own| 2.0 * own.ln()).sum::<f64>()
            + self.price
            + PRICE_OF_AN_OUTLIER * self.outliers.len() as f64
    }

    /// Takes the noise that the spec states, if it does, for readings of these sizes.
    fn state<'a>(&mut self, channel: &Channel, sizes: impl Iterator<Item = &'a [f64]>) {
        let Some(stated) = &channel.stated else { return };
        let least_size = FLOOR_SHARES[FLOOR_SHARES.len() - 1] * channel.spread;
        for (experiment, sizes) in sizes.enumerate() {
            let deviation = |(reading, size): (usize, &f64)| match stated {
                StatedNoise::Absolute(level) => *level,
                StatedNoise::Relative(share) => share * size.hypot(least_size),
                StatedNoise::Column(_) => {
                    channel.series[experiment].deviations.get(reading).map_or(self.floor, |own| *own)
                }
            };
            let deviations = sizes.iter().enumerate().map(|own| deviation(own).max(FLOOR * channel.spread));
            self.deviations[experiment] = deviations.collect();
            self.levels[experiment].fill(rms(self.deviations[experiment].iter().copied()));
        }
        (self.floor, self.share) = match stated {
            StatedNoise::Relative(share) => (0.0, *share),
            _ => (rms(self.deviations.iter().flatten().copied()), 0.0),
        };
    }

    /// `whitened` holds the residuals in units of the present noise, with its memory taken out.
    pub fn updated(&self, channel: &Channel, residuals: &[Residuals], whitened: &[Vec<f64>]) -> Self {
        let mut next = self.clone();
        match channel.stated {
            Some(_) => next.state(channel, residuals.iter().map(|own| &own.fitted[..])),
            None => next.learn(channel, residuals, whitened),
        }
        next.outliers.clear();
        for (experiment, (series, own)) in channel.series.iter().zip(residuals).enumerate() {
            for (reading, deviation) in next.deviations[experiment].iter_mut().enumerate() {
                // What the other readings forecast for this one, and how sure they are of it.
                let left = (1.0 - own.leverages[reading]).max(LEAST_LEFT);
                let distance = (own.fitted[reading] - series.values[reading]).abs() / left;
                let doubt = self.deviations[experiment][reading].powi(2) * (1.0 - left) / left;
                let square = distance * distance / (*deviation * *deviation + doubt);
                if square > 1.0 + square.max(1.0).ln() + PRICE_OF_AN_OUTLIER {
                    next.outliers.push((experiment, reading, distance / *deviation));
                    *deviation = distance;
                }
            }
        }
        next
    }

    fn learn(&mut self, channel: &Channel, residuals: &[Residuals], whitened: &[Vec<f64>]) {
        let by_sensor = channel.is_array();
        let typical =
            mean(residuals.iter().flat_map(|own| &own.fitted).map(|value| value * value)).max(f64::MIN_POSITIVE);
        let (mut witnesses, mut first_groups, mut groups) = (Vec::new(), Vec::new(), 0);
        for (experiment, (series, own)) in channel.series.iter().zip(residuals).enumerate() {
            first_groups.push(groups);
            for (reading, fitted) in own.fitted.iter().enumerate() {
                let is_outlier =
                    self.outliers.binary_search_by_key(&(experiment, reading), |own| (own.0, own.1)).is_ok();
                let (deviation, leverage) =
                    (self.deviations[experiment][reading], own.leverages[reading].clamp(0.0, 1.0));
                // Noise never gives exactly zero. Such a reading was assumed, or lay below what could be detected.
                let counts = if is_outlier || series.values[reading] == 0.0 { 0.0 } else { 1.0 };
                witnesses.push(Witness {
                    group: groups + if by_sensor { series.sensors[reading] } else { 0 },
                    square: counts * (whitened[experiment][reading] * deviation).powi(2),
                    freedom: counts * (1.0 - leverage),
                    size: (fitted * fitted + counts * leverage * deviation * deviation) / typical,
                });
            }
            groups += if by_sensor { series.sensor_count() } else { 1 };
        }
        let options =
            FLOOR_SHARES.into_iter().flat_map(|share| Levels::fit(&witnesses, groups, share).map(|own| (share, own)));
        let Some((floor_share, levels)) = options.min_by(|a, b| a.1.deviance.total_cmp(&b.1.deviance)) else { return };

        let lowest = STEEPEST_FALL * self.levels.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        let mut witnesses = witnesses.iter();
        for (experiment, first) in first_groups.into_iter().enumerate() {
            let level = |group: usize| levels.variances[group].sqrt().max(lowest);
            for (sensor, own) in self.levels[experiment].iter_mut().enumerate() {
                *own = level(first + if by_sensor { sensor } else { 0 }).max(FLOOR * channel.spread);
            }
            for (deviation, witness) in self.deviations[experiment].iter_mut().zip(witnesses.by_ref()) {
                *deviation =
                    (level(witness.group) * growth(floor_share, witness.size).sqrt()).max(FLOOR * channel.spread);
            }
        }
        let level = rms(self.levels.iter().flatten().copied());
        (self.floor, self.share) = (floor_share * level, level * ((1.0 - floor_share * floor_share) / typical).sqrt());
        self.is_unequal = levels.variances.iter().any(|&own| own != levels.variances[0]);
        self.price = levels.price;
    }
}

impl Levels {
    /// One level for all groups, and one for each.
    fn fit(witnesses: &[Witness], groups: usize, floor_share: f64) -> [Self; 2] {
        let (mut sums, mut shape) = (vec![(0.0, 0.0); groups], 0.0);
        for witness in witnesses {
            let growth = growth(floor_share, witness.size);
            sums[witness.group].0 += witness.square / growth;
            sums[witness.group].1 += witness.freedom;
            shape += if floor_share < 1.0 { witness.freedom * growth.ln() } else { 0.0 };
        }
        let (squares, freedom) = sums.iter().fold((0.0, 0.0), |(a, b), (square, freedom)| (a + square, b + freedom));
        let common = (squares / freedom.max(0.5)).max(f64::MIN_POSITIVE);
        let growth_price = if floor_share < 1.0 { PRICE_OF_A_FLAW } else { 0.0 };
        let levels = |variances: Vec<f64>, price: f64| {
            let own = sums
                .iter()
                .zip(&variances)
                .map(|((squares, freedom), variance)| squares / variance + freedom * variance.ln());
            Self { deviance: own.sum::<f64>() + shape + price, variances, price }
        };
        let variances: Vec<f64> =
            sums.iter().map(|(squares, freedom)| (squares + POOLING * common) / (freedom + POOLING)).collect();
        // Each level has an inverse gamma prior about the common one. This is its Occam factor, by Laplace's method.
        let occam = variances.iter().zip(&sums).map(|(variance, (_, freedom))| {
            POOLING * (common / variance - 1.0 - (common / variance).ln()) + (1.0 + freedom / POOLING).ln()
        });
        let price = growth_price + PRICE_OF_A_FLAW + occam.sum::<f64>();
        [levels(vec![common; groups], growth_price), levels(variances, price)]
    }
}
