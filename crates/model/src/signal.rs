//! An input as a function that passes through its samples.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Input, Knots, MAX_DEGREE, Order, Point, Reading, Spline};

/// Smooth enough for the fourth derivatives that an equation may take.
const DEGREE: usize = 5;

/// One input in one experiment. Beyond its samples it keeps the nearest one's value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signal {
    pub spline: Spline,
    /// The first and last sample along each of the spline's axes.
    pub ranges: Vec<[f64; 2]>,
}

/// Why samples make no signal. Each holds the input's name.
#[derive(Clone, Debug, PartialEq)]
pub enum SignalError {
    Empty(String),
    /// Two samples at one place differ.
    Conflict(String, Box<[Reading; 2]>),
    /// There are fewer samples than the grid of their coordinates has places.
    NotAGrid {
        name: String,
        samples: usize,
        places: usize,
    },
}

impl fmt::Display for SignalError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty(name) => write!(formatter, "the input `{name}` has no values"),
            Self::Conflict(name, pair) => write!(
                formatter,
                "the input `{name}` has two values where it can have one: {} in row {} and {} in row {}",
                pair[0].value.re, pair[0].row, pair[1].value.re, pair[1].row
            ),
            Self::NotAGrid { name, samples, places } => write!(
                formatter,
                "the input `{name}` needs a value at each of the {places} combinations of its coordinates, and has {samples}"
            ),
        }
    }
}

impl std::error::Error for SignalError {}

impl Signal {
    pub fn constant(value: f64) -> Self {
        Self { spline: Spline { axes: Vec::new(), weights: vec![value] }, ranges: Vec::new() }
    }

    /// Interpolates `readings`, which may come in any order and may repeat.
    pub fn through(input: &Input, readings: &[Reading]) -> Result<Self, SignalError> {
        let mut axes = input.axes.clone();
        axes.sort_unstable();
        let samples = distinct_samples(input, &axes, readings)?;
        let sites: Vec<Vec<f64>> = axes.iter().map(|&axis| sites_along(axis, &samples)).collect();
        let places = sites.iter().fold(1, |all: usize, sites| all.saturating_mul(sites.len()));
        if places != samples.len() {
            return Err(SignalError::NotAGrid { name: input.name.clone(), samples: samples.len(), places });
        }
        let mut signal = Self::constant(0.0);
        signal.spline.weights = samples.iter().map(|sample| sample.value.re).collect();
        let mut stride = places;
        for (&axis, sites) in axes.iter().zip(&sites) {
            stride /= sites.len();
            // Time is the last of a model's axes.
            let knots = if sites.len() == 1 || (input.held && Some(&axis) == axes.last()) {
                holding_knots(sites)
            } else {
                interpolating_knots(sites)
            };
            interpolate(&knots, sites, stride, &mut signal.spline.weights);
            signal.spline.axes.push((axis, knots));
            signal.ranges.push([sites[0], sites[sites.len() - 1]]);
        }
        Ok(signal)
    }

    pub fn evaluate(&self, order: Order, point: &Point) -> f64 {
        let mut inside = *point;
        for ((axis, _), &[low, high]) in self.spline.axes.iter().zip(&self.ranges) {
            inside[*axis] = point[*axis].clamp(low, high);
            if order[*axis] > 0 && inside[*axis] != point[*axis] {
                return 0.0;
            }
        }
        self.spline.evaluate(order, &inside)
    }

    /// The first and last sample along `axis`, if the signal has that axis.
    pub fn range(&self, axis: usize) -> Option<[f64; 2]> {
        self.spline.axes.iter().position(|(own, _)| *own == axis).map(|index| self.ranges[index])
    }

    /// The ends of its polynomial pieces along `axis`, which are nearly all of its samples.
    pub fn breaks(&self, axis: usize) -> &[f64] {
        let knots = self.spline.axes.iter().find(|(own, _)| *own == axis).map(|(_, knots)| knots);
        knots.map_or(&[], |knots| &knots.breaks[..knots.breaks.len() - usize::from(knots.degree == 0)])
    }

    /// The times at which a held signal changes, rising. It has the new value from that time on.
    pub fn jumps(&self) -> Vec<f64> {
        let Some((_, knots)) = self.spline.axes.last().filter(|(_, knots)| knots.degree == 0) else {
            return Vec::new();
        };
        let changes =
            |&index: &usize| self.spline.weights.chunks(knots.size()).any(|line| line[index] != line[index - 1]);
        (1..knots.size()).filter(changes).map(|index| knots.breaks[index]).collect()
    }
}

/// One reading for each place, with the last axis running fastest.
fn distinct_samples(input: &Input, axes: &[usize], readings: &[Reading]) -> Result<Vec<Reading>, SignalError> {
    // Adding zero turns -0.0 into 0.0.
    let compare = |a: &Reading, b: &Reading| {
        let along = axes.iter().map(|&axis| (a.point[axis] + 0.0).total_cmp(&(b.point[axis] + 0.0)));
        along.fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
    };
    let mut samples = readings.to_vec();
    samples.sort_by(compare);
    if let Some(pair) =
        samples.windows(2).find(|pair| compare(&pair[0], &pair[1]).is_eq() && pair[0].value != pair[1].value)
    {
        return Err(SignalError::Conflict(input.name.clone(), Box::new([pair[0], pair[1]])));
    }
    samples.dedup_by(|a, b| compare(a, b).is_eq());
    if samples.is_empty() { Err(SignalError::Empty(input.name.clone())) } else { Ok(samples) }
}

fn sites_along(axis: usize, samples: &[Reading]) -> Vec<f64> {
    let mut sites: Vec<f64> = samples.iter().map(|sample| sample.point[axis]).collect();
    sites.sort_by(f64::total_cmp);
    sites.dedup();
    sites
}

fn holding_knots(sites: &[f64]) -> Knots {
    Knots { degree: 0, breaks: sites.iter().copied().chain([sites[sites.len() - 1].next_up()]).collect() }
}

/// The not-a-knot choice, which needs no derivatives at the ends. A few sites get one polynomial.
fn interpolating_knots(sites: &[f64]) -> Knots {
    let inner = sites.iter().skip(DEGREE.div_ceil(2)).take(sites.len().saturating_sub(DEGREE + 1));
    let breaks = [&sites[0]].into_iter().chain(inner).chain(sites.last()).copied().collect();
    Knots { degree: DEGREE.min(sites.len() - 1), breaks }
}

/// Turns values at `sites` into weights, along the axis whose neighbours are `stride` apart.
///
/// The matrix is banded and totally positive, so elimination needs no pivots (de Boor and Pinkus, 1977).
fn interpolate(knots: &Knots, sites: &[f64], stride: usize, values: &mut [f64]) {
    let size = sites.len();
    let mut subtract = |target: usize, factor: f64, source: usize| {
        for block in values.chunks_mut(size * stride) {
            for offset in 0..stride {
                block[target * stride + offset] -= factor * block[source * stride + offset];
            }
        }
    };
    let mut rows: Vec<(usize, [f64; MAX_DEGREE + 1])> = Vec::with_capacity(size);
    for (index, &site) in sites.iter().enumerate() {
        let mut row = [0.0; MAX_DEGREE + 1];
        let first = knots.basis(site, 0, &mut row);
        for (column, (start, above)) in rows.iter().enumerate().skip(first) {
            let factor = row[column - first] / above[column - start];
            (column..=start + knots.degree).for_each(|later| row[later - first] -= factor * above[later - start]);
            subtract(index, factor, column);
        }
        rows.push((first, row));
    }
    for block in values.chunks_mut(size * stride) {
        for (index, (first, row)) in rows.iter().enumerate().rev() {
            for offset in 0..stride {
                let known =
                    (index + 1..=first + knots.degree).map(|later| row[later - first] * block[later * stride + offset]);
                block[index * stride + offset] =
                    (block[index * stride + offset] - known.sum::<f64>()) / row[index - first];
            }
        }
    }
}
