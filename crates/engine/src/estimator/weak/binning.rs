//! Dense scattered readings, averaged into the cells of a grid.

use std::collections::BTreeSet;

use super::lattice::{FEWEST_PLACES, Lattice};
use crate::algebra::mean;
use crate::problem::Problem;

/// The readings in a bin, on average. Scattered at random, they then leave one bin in 400 empty.
const READINGS_IN_A_BIN: f64 = 6.0;
/// With a larger share of empty bins, the readings are not spread over the domain.
const MOST_EMPTY: f64 = 0.02;

/// One axis of the grid.
enum Bins {
    /// The readings have few enough places along it to keep them.
    Own(Vec<f64>),
    Even {
        low: f64,
        width: f64,
        count: usize,
    },
}

impl Bins {
    fn places(&self) -> Vec<f64> {
        match *self {
            Self::Own(ref places) => places.clone(),
            Self::Even { low, width, count } => (0..count).map(|at| low + width * (at as f64 + 0.5)).collect(),
        }
    }

    /// How many there are, and which holds `x`.
    fn locate(&self, x: f64) -> (usize, usize) {
        let (count, at) = match *self {
            Self::Own(ref places) => (places.len(), places.partition_point(|&place| place < x)),
            Self::Even { low, width, count } => (count, ((x - low) / width) as usize),
        };
        (count, at.min(count - 1))
    }
}

/// Time keeps its own places if sensors are read together. The other axes share the bins equally.
fn bins(problem: &Problem, experiment: usize) -> Option<Vec<Bins>> {
    let (readings, domain) =
        (problem.experiments[experiment].readings.iter().min_by_key(|own| own.len())?, problem.domains[experiment]);
    let (mut all, mut axes) = (readings.len() as f64 / READINGS_IN_A_BIN, problem.axis_count());
    let times = problem.model.time_axis().and_then(|time| {
        let mut seen = BTreeSet::new();
        readings.iter().for_each(|reading| _ = seen.insert(reading.point[time].to_bits()));
        let mut times: Vec<f64> = seen.into_iter().map(f64::from_bits).collect();
        times.sort_by(f64::total_cmp);
        (times.len() as f64 * (FEWEST_PLACES as f64).powi(axes as i32 - 1) <= all).then_some(times)
    });
    if let Some(times) = &times {
        (all, axes) = (all / times.len() as f64, axes - 1);
    }
    let count = all.powf(1.0 / axes as f64) as usize;
    let even =
        (0..axes).map(|axis| Bins::Even { low: domain.low[axis], width: domain.length(axis) / count as f64, count });
    Some(even.chain(times.map(Bins::Own)).collect())
        .filter(|all: &Vec<Bins>| all.iter().all(|own| own.places().len() >= FEWEST_PLACES))
}

/// `None` unless every component's readings are dense enough to fill nearly every bin.
pub fn binned(problem: &Problem, experiment: usize) -> Option<Lattice> {
    let bins = bins(problem, experiment)?;
    let places: Vec<Vec<f64>> = bins.iter().map(Bins::places).collect();
    let strides: Vec<usize> = (1..=places.len()).map(|axis| places[axis..].iter().map(Vec::len).product()).collect();
    let of_component = |component: usize| {
        let mut sums = vec![(0.0, 0.0); strides[0] * places[0].len()];
        for sample in problem.samples(experiment, component) {
            let at = bins
                .iter()
                .zip(sample.point)
                .map(|(own, x)| own.locate(x))
                .fold(0, |head, (count, at)| head * count + at);
            sums[at] = (sums[at].0 + sample.value, sums[at].1 + 1.0);
        }
        let own = |at: usize| sums.get(at).filter(|(_, count)| *count > 0.0).map(|(sum, count)| sum / count);
        let filled = |at: usize| {
            let beside = strides.iter().zip(&places).flat_map(|(&stride, places)| {
                let place = at / stride % places.len();
                [(place > 0).then(|| at - stride), (place + 1 < places.len()).then_some(at + stride)]
            });
            own(at).unwrap_or_else(|| mean(beside.flatten().filter_map(own)))
        };
        (mean(sums.iter().map(|(_, count)| f64::from(*count == 0.0))) <= MOST_EMPTY)
            .then(|| (0..sums.len()).map(filled).collect())
    };
    let values = (0..problem.system.component_count()).map(of_component).collect::<Option<_>>()?;
    Some(Lattice { places, values, is_binned: true })
}
