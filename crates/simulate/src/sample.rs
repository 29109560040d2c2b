//! Draws sensors, times and noise, from a solution or from recorded readings.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;

use pidlc_model::{Complex64, Experiment, Field, FieldKind, Model, Point, Region};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::error::{Result, bad_input};
use crate::numerics::{combinations, mean};
use crate::solution::Solution;

const MOST_ROWS: usize = 20_000_000;

/// Sensors, times and each field's noise have their own stream, so that changing one leaves the others alone.
const SENSOR_STREAM: u64 = 1;
const TIME_STREAM: u64 = 2;
const FIRST_NOISE_STREAM: u64 = 3;

/// How to place sensors in space, or readings in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// This many, anywhere.
    Random(usize),
    /// This many, one in each of as many equal strips along every axis.
    Spread(usize),
    /// This many along each axis, evenly spaced from end to end.
    Lattice(usize),
}

/// Every sensor is read at every time.
#[derive(Clone, Debug, PartialEq)]
pub struct SamplingPlan {
    /// Ignored by a model with no space.
    pub sensors: Placement,
    /// Ignored by a model with no time.
    pub times: Placement,
    /// The root mean square of the Gaussian noise, as a share of that of the field's sampled values.
    pub noise: f64,
    pub seed: u64,
    /// Where and when to sample. `None` for everywhere.
    pub region: Option<Region>,
}

/// A table of readings, ordered by sensor and then by time.
#[derive(Clone, Debug, PartialEq)]
pub struct Samples {
    pub points: Vec<Point>,
    /// Indexed like [`Model::fields`], then like `points`. `None` where a field was not measured or solved for.
    pub values: Vec<Vec<Option<Complex64>>>,
}

/// Reads a solution. It must have been kept at all times, which it is by default. Angles are wrapped into -π..π.
pub fn sample_solution(solution: &Solution, plan: &SamplingPlan) -> Result<Samples> {
    let (domain, region) = (&solution.domain, plan.region.unwrap_or(solution.domain()));
    let dimensions = domain.space.len();
    plan.check(dimensions, !domain.is_steady())?;
    let extent = |axis: usize| {
        let wraps = domain.space.get(axis).is_some_and(|own| own.periodic && region.length(axis) >= own.length());
        Extent { axis, low: region.low[axis], length: region.length(axis), wraps }
    };
    let sensors =
        place(plan.sensors, &(0..dimensions).map(extent).collect::<Vec<_>>(), &mut plan.generator(SENSOR_STREAM));
    let clock = if domain.is_steady() { Vec::new() } else { vec![extent(dimensions)] };
    let times = place(plan.times, &clock, &mut plan.generator(TIME_STREAM));
    let at = |sensor: &Point, time: &Point| std::array::from_fn(|axis| sensor[axis] + time[axis]);
    let points: Vec<Point> = sensors.iter().flat_map(|sensor| times.iter().map(|time| at(sensor, time))).collect();
    let mut values = vec![vec![None; points.len()]; solution.declared.len()];
    for field in solution.fields() {
        values[field] = solution.evaluate(field, &points)?.into_iter().map(Some).collect();
    }
    plan.add_noise(&solution.declared, &mut values);
    for (_, values) in solution.declared.iter().zip(&mut values).filter(|(field, _)| field.angle) {
        values.iter_mut().flatten().for_each(|angle| *angle = wrapped(*angle));
    }
    Ok(Samples { points, values })
}

/// Thins out recorded readings, taking the recorded places and times nearest to those that the plan asks for.
pub fn sample_readings(model: &Model, experiment: &Experiment, plan: &SamplingPlan) -> Result<Samples> {
    let dimensions = model.time_axis().unwrap_or(model.axes.len());
    let (space, clock): (Vec<usize>, Vec<usize>) = (0..model.axes.len()).partition(|&axis| axis < dimensions);
    plan.check(dimensions, !clock.is_empty())?;
    let has_all = |field: usize, axes: &[usize]| axes.iter().all(|axis| model.fields[field].axes.contains(axis));
    let readings = || {
        let all = experiment.readings.iter().zip(0..model.fields.len());
        let inside = |point: &Point, field: usize| {
            let axes = &model.fields[field].axes;
            plan.region
                .is_none_or(|box_| axes.iter().all(|&axis| (box_.low[axis]..=box_.high[axis]).contains(&point[axis])))
        };
        all.flat_map(move |(own, field)| {
            own.iter().filter(move |it| inside(&it.point, field)).map(move |it| (field, it))
        })
    };
    let mut chosen = Vec::new();
    for (stream, axes, placement, noun) in
        [(SENSOR_STREAM, &space, plan.sensors, "places"), (TIME_STREAM, &clock, plan.times, "times")]
    {
        let recorded: BTreeSet<Key> =
            readings().filter(|(field, _)| has_all(*field, axes)).map(|(_, it)| Key::new(&it.point, axes)).collect();
        let recorded: Vec<Key> = recorded.into_iter().collect();
        if placement.count(axes.len()) > recorded.len() {
            let problem = format!(
                "the plan asks for {} {noun}, and the data have {}",
                placement.count(axes.len()),
                recorded.len()
            );
            return Err(bad_input(problem, "ask for fewer"));
        }
        chosen.push((axes, choose(placement, axes, recorded, &mut plan.generator(stream))));
    }
    let all_axes: Vec<usize> = (0..model.axes.len()).collect();
    let mut rows: BTreeMap<Key, Vec<Option<Complex64>>> = BTreeMap::new();
    for (field, reading) in readings() {
        if chosen.iter().all(|(axes, keys)| !has_all(field, axes) || keys.contains(&Key::new(&reading.point, axes))) {
            let row = rows.entry(Key::new(&reading.point, &all_axes)).or_insert_with(|| vec![None; model.fields.len()]);
            row[field].get_or_insert(reading.value);
        }
    }
    if rows.is_empty() {
        return Err(bad_input("none of the chosen places was read at a chosen time", "ask for more places or times"));
    }
    let mut values: Vec<Vec<_>> =
        (0..model.fields.len()).map(|field| rows.values().map(|row| row[field]).collect()).collect();
    plan.add_noise(&model.fields, &mut values);
    Ok(Samples { points: rows.keys().map(|key| key.0).collect(), values })
}

impl Placement {
    fn count(self, dimensions: usize) -> usize {
        match self {
            _ if dimensions == 0 => 1,
            Self::Random(count) | Self::Spread(count) => count,
            Self::Lattice(side) => side.saturating_pow(dimensions as u32),
        }
    }
}

impl SamplingPlan {
    fn check(&self, dimensions: usize, has_time: bool) -> Result<()> {
        let rows = self.sensors.count(dimensions).saturating_mul(self.times.count(usize::from(has_time)));
        if !(1..=MOST_ROWS).contains(&rows) {
            return Err(bad_input(
                format!("the plan makes {rows} rows"),
                format!("keep sensors times readings from 1 to {MOST_ROWS}"),
            ));
        }
        if !(0.0..=1e6).contains(&self.noise) {
            return Err(bad_input(format!("the noise {} is out of range", self.noise), "give a share such as 0.1"));
        }
        Ok(())
    }

    fn generator(&self, stream: u64) -> ChaCha8Rng {
        let mut generator = ChaCha8Rng::seed_from_u64(self.seed);
        generator.set_stream(stream);
        generator
    }

    fn add_noise(&self, fields: &[Field], values: &mut [Vec<Option<Complex64>>]) {
        for (index, (field, values)) in fields.iter().zip(values).enumerate() {
            let mut generator = self.generator(FIRST_NOISE_STREAM + index as u64);
            // An angle's whole turns are no part of its reading.
            let shown = |value: &Complex64| if field.angle { wrapped(*value) } else { *value };
            let squares: Vec<f64> = values.iter().flatten().map(|value| shown(value).norm_sqr()).collect();
            let deviation = self.noise * mean(&squares).sqrt();
            for value in values.iter_mut().flatten() {
                let [re, im]: [f64; 2] = [generator.sample(StandardNormal), generator.sample(StandardNormal)];
                let unit =
                    if field.kind == FieldKind::Complex { Complex64::new(re, im) / 2.0_f64.sqrt() } else { re.into() };
                *value += deviation * unit;
            }
        }
    }
}

fn wrapped(angle: Complex64) -> Complex64 {
    angle - TAU * (angle.re / TAU).round()
}

struct Extent {
    axis: usize,
    low: f64,
    length: f64,
    /// Whether the two ends are one place.
    wraps: bool,
}

/// Points that are zero along all other axes, in ascending order.
fn place(placement: Placement, extents: &[Extent], generator: &mut ChaCha8Rng) -> Vec<Point> {
    let count = placement.count(extents.len());
    let mut shares = vec![Point::default(); count];
    if let Placement::Lattice(side) = placement {
        let share = |extent: &Extent, index: usize| match side - usize::from(!extent.wraps) {
            0 => 0.5,
            gaps => index as f64 / gaps as f64,
        };
        shares = combinations(
            &extents.iter().map(|extent| (0..side).map(|index| share(extent, index)).collect()).collect::<Vec<_>>(),
        );
    } else {
        for axis in 0..extents.len() {
            let mut strips: Vec<usize> = (0..count).collect();
            strips.shuffle(generator);
            for (shares, strip) in shares.iter_mut().zip(strips) {
                let draw: f64 = generator.random();
                shares[axis] =
                    if let Placement::Spread(_) = placement { (strip as f64 + draw) / count as f64 } else { draw };
            }
        }
    }
    shares.sort_by_key(|shares| Key(*shares));
    let locate = |shares: Point| {
        let mut point = Point::default();
        extents.iter().zip(shares).for_each(|(extent, share)| point[extent.axis] = extent.low + share * extent.length);
        point
    };
    shares.into_iter().map(locate).collect()
}

/// Some of the `recorded` places, of which there are enough.
fn choose(placement: Placement, axes: &[usize], mut recorded: Vec<Key>, generator: &mut ChaCha8Rng) -> BTreeSet<Key> {
    let count = placement.count(axes.len());
    if matches!(placement, Placement::Random(_)) || count == recorded.len() {
        recorded.shuffle(generator);
        return recorded.into_iter().take(count).collect();
    }
    let extent = |&axis: &usize| {
        let coordinates = recorded.iter().map(|key| key.0[axis]);
        let low = coordinates.clone().fold(f64::INFINITY, f64::min);
        Extent { axis, low, length: coordinates.fold(low, f64::max) - low, wraps: false }
    };
    let extents: Vec<Extent> = axes.iter().map(extent).collect();
    let mut take_nearest = |target: Point| {
        let along = |key: &Key, extent: &Extent| {
            (key.0[extent.axis] - target[extent.axis]) / extent.length.max(f64::MIN_POSITIVE)
        };
        let distances = recorded.iter().map(|key| extents.iter().map(|extent| along(key, extent).powi(2)).sum::<f64>());
        let nearest = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index);
        recorded.swap_remove(nearest)
    };
    place(placement, &extents, generator).into_iter().map(&mut take_nearest).collect()
}

/// A point that can be sorted.
#[derive(Clone, Copy)]
struct Key(Point);

impl Key {
    /// Keeps only the coordinates along `axes`. Adding zero turns -0.0 into 0.0.
    fn new(point: &Point, axes: &[usize]) -> Self {
        Self(std::array::from_fn(|axis| if axes.contains(&axis) { point[axis] + 0.0 } else { 0.0 }))
    }
}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0
            .iter()
            .zip(&other.0)
            .map(|(a, b)| a.total_cmp(b))
            .find(|order| order.is_ne())
            .unwrap_or(std::cmp::Ordering::Equal)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Key {}
