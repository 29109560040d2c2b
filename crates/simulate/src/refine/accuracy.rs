//! Measures how far two runs differ, and along which axes a run is too coarse.

use crate::grid::Basis;
use crate::meter::Meter;
use crate::numerics::{Operator, ROUNDING_FLOOR, linspace, mean, product, size};
use crate::problem::Problem;
use crate::solution::Solution;

/// Along each axis, by the number of axes: a few thousand places at most.
const PLACES: [usize; 4] = [1, 512, 64, 16];
const TIMES: usize = 24;
/// An ODE has only its times to be compared at.
const TIMES_OF_AN_ODE: usize = 200;
/// A field that varies by less than this share of its mean is judged by that share instead.
const LEAST_VARIATION: f64 = 1e-4;

/// A run's values at a fixed set of places and times, by which it is compared with the next.
pub struct Probes {
    pub times: Vec<f64>,
    /// For each part and time.
    values: Vec<Vec<Vec<f64>>>,
    /// For each part, its field's standard deviation.
    spreads: Vec<f64>,
}

/// One value in each of `count` equal strips of `0..1`, at offsets that match no grid.
fn scattered(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |strip| (strip as f64 + ((strip + 1) as f64 * 0.618_033_988_75).fract()) / count as f64)
}

impl Probes {
    pub fn new(problem: &Problem, solution: &Solution, meter: &Meter) -> Self {
        let domain = &solution.domain;
        let count = PLACES[domain.space.len()];
        let axes: Vec<Vec<f64>> = domain
            .space
            .iter()
            .map(|axis| scattered(count).map(|share| axis.low + share * axis.length()).collect())
            .collect();
        let count = if axes.is_empty() { TIMES_OF_AN_ODE } else { TIMES };
        let mut times: Vec<f64> = match &domain.kept_times[..] {
            [] => scattered(count).chain([1.0]).map(|share| share * domain.duration).collect(),
            kept => linspace(0.0, (kept.len() - 1) as f64, count).iter().map(|index| kept[*index as usize]).collect(),
        };
        times.dedup();
        let values: Vec<Vec<Vec<f64>>> =
            (0..solution.parts.len()).map(|part| solution.slices(part, &axes, &times).collect()).collect();
        meter.add(times.len() * values.len() * 20 * (solution.frames.frames[0][0].len() + values[0][0].len()));
        let variance = |part: usize| {
            let all = values[part].concat();
            let average = mean(&all);
            size(&all.iter().map(|value| value - average).collect::<Vec<_>>())
                .max(LEAST_VARIATION * average.abs())
                .powi(2)
        };
        let mut spreads: Vec<f64> =
            (0..values.len()).map(|part| siblings(solution, part).map(variance).sum::<f64>().sqrt()).collect();
        for (to, from, factor) in problem.noise_floors() {
            if let [Some(to), Some(from)] =
                [to, from].map(|variable| problem.outputs().position(|output| output == variable))
            {
                spreads[to] = spreads[to].max(factor * size(&values[from].concat()));
            }
        }
        let floor = (ROUNDING_FLOOR * spreads.iter().copied().fold(0.0, f64::max)).max(f64::MIN_POSITIVE);
        Self { times, values, spreads: spreads.into_iter().map(|spread| spread.max(floor)).collect() }
    }

    /// The relative difference at each time, in the field where it is largest.
    pub fn gaps(&self, other: &Self, solution: &Solution) -> Vec<f64> {
        let gap = |part: usize, time: usize| {
            let pairs = self.values[part][time].iter().zip(&other.values[part][time]);
            size(&pairs.map(|(a, b)| (a - b) / self.spreads[part]).collect::<Vec<_>>())
        };
        let of_field = |part, time| siblings(solution, part).map(|part| gap(part, time).powi(2)).sum::<f64>().sqrt();
        (0..self.times.len())
            .map(|time| (0..self.values.len()).map(|part| of_field(part, time)).fold(0.0, f64::max))
            .collect()
    }

    /// For each axis, roughly the relative error that its cells cause.
    pub fn roughness(&self, solution: &Solution, meter: &Meter) -> Vec<f64> {
        let frames = &solution.frames;
        let along = |axis: usize, part: usize| {
            let operator = |(other, basis): (usize, &Basis)| {
                if other == axis { basis.roughness() } else { Operator::identity(basis.len()) }
            };
            let operators: Vec<Operator> = solution.bases[part].iter().enumerate().map(operator).collect();
            let at = |time: &f64| {
                let frame = frames.times.partition_point(|kept| kept < time).min(frames.times.len() - 1);
                size(&product(&operators.iter().collect::<Vec<_>>(), &frames.frames[frame][part], meter))
            };
            size(&self.times.iter().step_by(3).map(at).collect::<Vec<_>>()) / self.spreads[part]
        };
        (0..solution.resolution.len())
            .map(|axis| (0..self.values.len()).map(|part| along(axis, part)).fold(0.0, f64::max))
            .collect()
    }
}

/// The parts of the field that `part` belongs to.
fn siblings(solution: &Solution, part: usize) -> impl Iterator<Item = usize> {
    (0..solution.parts.len()).filter(move |&other| solution.parts[other] == solution.parts[part])
}
