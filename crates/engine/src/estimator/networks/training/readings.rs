//! A tile's readings as rows of the least-squares problem: outliers set aside, dense data merged.

use std::collections::BinaryHeap;

use pidlc_model::{MAX_AXES, Order, Point};

use super::Tile;
use crate::algebra::{dot, mean};
use crate::estimator::networks::network::BLOCK;
use crate::estimator::networks::setup::sensors::Sensors;
use crate::estimator::networks::setup::{Scales, stated};
use crate::problem::{Problem, Sample};

/// More rows than this tell a tile's network little that their local means would not.
const MOST_ROWS: usize = 2 * BLOCK;
/// Merging fewer readings than this saves too little.
const FEWEST_MERGED: usize = MOST_ROWS * 3 / 2;

/// A reading, and what the network makes of it.
#[derive(Clone, Copy)]
pub struct Fitted {
    pub sample: Sample,
    pub fit: f64,
    /// Its standard deviation over its field's noise.
    pub scale: f64,
    pub outlier: bool,
}

impl Fitted {
    pub fn error(&self) -> f64 {
        self.sample.value - self.fit
    }

    /// As if it had its field's noise.
    pub fn scaled_error(&self) -> f64 {
        self.error() / self.scale
    }

    fn precision(&self) -> f64 {
        self.scale.powi(-2)
    }
}

/// Stands for `count` readings near `point`.
pub struct Row {
    pub point: Point,
    /// That of the first among its field's readings.
    pub index: usize,
    pub target: f64,
    /// The best guess of the field there.
    pub field: f64,
    pub count: usize,
    /// How many readings with the field's noise they are worth.
    pub precision: f64,
}

/// Compares one component's readings in a tile with its network.
pub fn fitted(problem: &Problem, tile: &Tile, scales: &Scales, component: usize) -> Vec<Fitted> {
    let Some(noise) = scales.components[component].noise else { return Vec::new() };
    let scale = |sample: &Sample| match scales.sensors(component) {
        Some(sensors) => sensors.scales[sample.index],
        None => stated::scale(problem, tile.experiment, component, sample, noise),
    };
    let samples = problem.samples_in(tile.experiment, component, &tile.region);
    let points: Vec<Point> = samples.iter().map(|sample| sample.point).collect();
    let trained = tile.rounds > 0;
    let fits =
        if trained { tile.network.evaluate(component, Order::default(), &points) } else { vec![0.0; points.len()] };
    let fitted = |(sample, fit)| Fitted { sample, fit, scale: scale(&sample), outlier: false };
    let mut readings: Vec<Fitted> = samples.into_iter().zip(fits).map(fitted).collect();
    let errors: Vec<f64> = readings.iter().map(|reading| reading.scaled_error() / noise).collect();
    for (index, is_glitch) in glitches(problem, &readings, noise).into_iter().enumerate() {
        readings[index].outlier = is_glitch || (trained && is_outlier(&errors, index));
    }
    readings
}

/// An outlier is far from the fit while the readings before and after it are not. A run of large
/// errors is a feature that the network has yet to learn.
fn is_outlier(errors: &[f64], index: usize) -> bool {
    // Gaussian noise goes this far once in 150,000 readings.
    const LIMIT: f64 = 4.5;
    // Noise seldom takes a neighbour this share of the way with it.
    const SHARED: f64 = 0.4;
    let error = errors[index];
    let neighbours = [index.wrapping_sub(1), index + 1].into_iter().filter_map(|other| errors.get(other));
    error.abs() > LIMIT && neighbours.into_iter().all(|other| other / error < SHARED)
}

/// Marks where one sensor leaps away for a while and leaps back, as a loose contact makes it do.
/// A network would fit such a run of readings, so their errors cannot give them away.
fn glitches(problem: &Problem, readings: &[Fitted], noise: f64) -> Vec<bool> {
    // In units of the noise, a step that noise never makes. A whole leap is twice as high.
    const LEAP: f64 = 12.0;
    // A leap back undoes the leap away but for this share.
    const REMAINDER: f64 = 0.3;
    // A stretch with more readings, or with more than one in so many of the sensor's, is a state of the system.
    const LONGEST: usize = 50;
    const RAREST: usize = 10;
    let time = problem.model.time_axis();
    let same_sensor = |a: &Fitted, b: &Fitted| {
        (0..MAX_AXES).all(|axis| Some(axis) == time || a.sample.point[axis] == b.sample.point[axis])
    };
    let mut marks = Vec::new();
    for series in readings.chunk_by(same_sensor) {
        let step = |pair: &[Fitted]| (pair[1].sample.value - pair[0].sample.value) / pair[0].scale.max(pair[1].scale);
        let steps: Vec<f64> = series.windows(2).map(step).collect();
        let is_large = |step: &f64| step.abs() > LEAP * noise;
        // A leap is one or two large steps between quiet ones: where it starts, where it ends, and its height.
        let (mut leaps, mut at) = (Vec::new(), 0);
        for run in steps.chunk_by(|a, b| is_large(a) == is_large(b)) {
            leaps.extend((is_large(&run[0]) && run.len() <= 2).then(|| (at, at + run.len(), run.iter().sum::<f64>())));
            at += run.len();
        }
        let mut own = vec![false; series.len()];
        for pair in leaps.windows(2) {
            let [(start, _, out), (_, end, back)] = [pair[0], pair[1]];
            if out.abs() > 2.0 * LEAP * noise
                && (out + back).abs() < REMAINDER * out.abs()
                && end - start <= LONGEST.min(series.len() / RAREST)
            {
                own[start + 1..end].fill(true);
            }
        }
        marks.extend(own);
    }
    marks
}

/// The sums for [`super::Loss::serial`]. Readings are sorted by place, so neighbours are mostly one sensor's next times.
pub fn serial_sums(readings: &[Fitted], noise: f64) -> [f64; 2] {
    let errors: Vec<f64> =
        readings.iter().filter(|reading| !reading.outlier).map(|reading| reading.scaled_error() / noise).collect();
    [errors.windows(2).map(|pair| pair[0] * pair[1]).sum(), dot(&errors, &errors)]
}

/// The rows for one component, and the sum of squared errors that merging hides from them.
///
/// A merged row sits at its readings' centroid and aims at the network's value there plus their
/// mean error. So curvature within the group biases nothing, as it would a plain mean.
pub fn rows(tile: &Tile, scales: &Scales, component: usize, mut readings: Vec<Fitted>) -> (Vec<Row>, f64) {
    readings.retain(|reading| !reading.outlier);
    // Merging would mix sensors whose errors differ, so those are thinned instead.
    if readings.len() <= FEWEST_MERGED || scales.sensors(component).is_some_and(Sensors::are_correlated) {
        let step = readings.len().div_ceil(FEWEST_MERGED).max(1);
        let row = |reading: &Fitted| Row {
            index: reading.sample.index,
            point: reading.sample.point,
            target: reading.sample.value,
            field: if tile.rounds > 0 { reading.fit } else { reading.sample.value },
            count: 1,
            precision: reading.precision(),
        };
        return (readings.iter().step_by(step).map(row).collect(), 0.0);
    }
    let groups = group(&mut readings, &scales.lengths, scales.components[component].spread);
    let centroid = |group: &&[Fitted]| std::array::from_fn(|axis| weighted_mean(group, |own| own.sample.point[axis]));
    let points: Vec<Point> = groups.iter().map(centroid).collect();
    let fits = match tile.rounds {
        0 => vec![0.0; points.len()],
        _ => tile.network.evaluate(component, Order::default(), &points),
    };
    let mut hidden = 0.0;
    let rows = groups.iter().zip(points).zip(fits).map(|((group, point), fit)| {
        let error = weighted_mean(group, Fitted::error);
        hidden += group.iter().map(|reading| reading.precision() * (reading.error() - error).powi(2)).sum::<f64>();
        Row {
            point,
            index: group[0].sample.index,
            target: fit + error,
            field: fit,
            count: group.len(),
            precision: group.iter().map(Fitted::precision).sum(),
        }
    });
    (rows.collect(), hidden)
}

fn weighted_mean(group: &[Fitted], value: impl Fn(&Fitted) -> f64) -> f64 {
    group.iter().map(|own| own.precision() * value(own)).sum::<f64>() / group.iter().map(Fitted::precision).sum::<f64>()
}

/// Halves the most varied group until there are enough. The fitted value counts as one more
/// coordinate, which keeps groups small across a front.
fn group<'a>(readings: &'a mut [Fitted], lengths: &Point, spread: f64) -> Vec<&'a [Fitted]> {
    let along = |reading: &Fitted, axis: usize| match lengths.get(axis) {
        None => reading.fit / spread,
        Some(0.0) => 0.0,
        Some(length) => reading.sample.point[axis] / length,
    };
    // Bits order non-negative floats, and the heap needs a total order.
    let entry = |readings: &[Fitted], start: usize, end: usize| {
        let scatter = |axis: usize| {
            let middle = mean(readings[start..end].iter().map(|reading| along(reading, axis)));
            (
                readings[start..end]
                    .iter()
                    .map(|reading| (along(reading, axis) - middle).powi(2))
                    .sum::<f64>()
                    .to_bits(),
                axis,
            )
        };
        ((0..=MAX_AXES).map(scatter).max().unwrap_or_default(), start, end)
    };
    let mut heap = BinaryHeap::from([entry(readings, 0, readings.len())]);
    while heap.len() < MOST_ROWS
        && heap.peek().is_some_and(|&((scatter, _), start, end)| scatter > 0 && end > start + 1)
    {
        let Some(((_, axis), start, end)) = heap.pop() else { break };
        let half = (end - start) / 2;
        readings[start..end].select_nth_unstable_by(half, |a, b| along(a, axis).total_cmp(&along(b, axis)));
        heap.extend([entry(readings, start, start + half), entry(readings, start + half, end)]);
    }
    heap.into_sorted_vec().into_iter().map(|(_, start, end)| &readings[start..end]).collect()
}
