//! Cuts an experiment's domain into tiles that one small network can hold.

use pidlc_model::{MAX_AXES, Point, Region};

use super::{CLEAN, Scales, distinct};
use crate::estimator::networks::training::Tile;
use crate::problem::Problem;
use crate::random::Random;

/// By the number of axes: how many lengths long, wide and deep a tile may be, multiplied together.
const CAPACITY: [f64; MAX_AXES] = [16.0, 145.0, 170.0, 300.0];
/// How far a tile reaches into its neighbours, as a share of its own size.
const OVERLAP: f64 = 0.1;
/// A tile keeps at least this many distinct measured places along an axis that is cut.
const FEWEST_PLACES: usize = 5;
/// And at least this many readings for each axis.
const FEWEST_READINGS: usize = 50;

/// In lengths. A network is slow to learn a longer run of waves, however narrow the tile.
const LONGEST: f64 = 20.0;
/// In lengths. A shorter tile would show no shape along that axis.
const SHORTEST_CUT: f64 = 2.0;
/// Six hundred readings with 10% noise.
const TYPICAL_PRECISION: f64 = 6e4;
/// The power of the readings' precision by which a tile must shrink. With many axes capacity is scarcer.
const SHRINKING: f64 = 0.25;
const SHRINKING_FOR_MANY_AXES: f64 = 0.5;

/// The cores of an experiment's tiles. They cover its domain without overlap. `refinement` asks for that many times smaller ones.
pub fn lay_out(problem: &Problem, experiment: usize, scales: &Scales, refinement: f64) -> Vec<Region> {
    let capacity = CAPACITY[problem.axis_count() - 1] / refinement;
    let mut pending = vec![(problem.domains[experiment], measured_points(problem, experiment))];
    let fields = problem.experiments[experiment].readings.iter().filter(|readings| !readings.is_empty()).count() as f64;
    let mut cores = Vec::new();
    while let Some((region, points)) = pending.pop() {
        let cells: Vec<f64> =
            (0..problem.axis_count()).map(|a| (region.length(a) / scales.lengths[a]).max(1.0)).collect();
        let mut counts = vec![1_usize; cells.len()];
        let mut open: Vec<usize> = (0..cells.len()).collect();
        let size = |counts: &[usize], axis: usize| cells[axis] / counts[axis] as f64;
        // More and cleaner readings ask more accuracy of a network, so it can cover less.
        let precision =
            points.len() as f64 / fields * scales.signal_to_noise(None).min(CLEAN).powi(2) / TYPICAL_PRECISION;
        let demand = |counts: &[usize]| {
            let tiles = counts.iter().product::<usize>() as f64;
            cells.iter().product::<f64>() / tiles
                * (precision / tiles).max(1.0).powf(if problem.has_many_axes() {
                    SHRINKING_FOR_MANY_AXES
                } else {
                    SHRINKING
                })
        };
        while demand(&counts) > capacity || open.iter().any(|&axis| size(&counts, axis) > LONGEST) {
            let Some(&axis) = open.iter().max_by(|&&a, &&b| size(&counts, a).total_cmp(&size(&counts, b))) else {
                break;
            };
            let room = distinct(&points, &[axis]) >= FEWEST_PLACES * (counts[axis] + 1);
            if room && size(&counts, axis) > SHORTEST_CUT {
                counts[axis] += 1
            } else {
                open.retain(|&other| other != axis)
            }
        }
        let mut cuts = (0..cells.len()).filter(|&axis| counts[axis] > 1);
        match cuts.find_map(|axis| cut(&region, &points, axis, (counts[axis] / 2) as f64 / counts[axis] as f64)) {
            Some(halves) => pending.extend(halves),
            None => cores.push(region),
        }
    }
    cores
}

/// Two tiles that start as exact copies of `tile` on its halves, if the readings allow a cut.
pub fn split(problem: &Problem, tile: &Tile, scales: &Scales) -> Option<[Tile; 2]> {
    let mut points = measured_points(problem, tile.experiment);
    points.retain(|point| tile.core.contains(point));
    let cells = |axis: usize| tile.core.length(axis) / scales.lengths[axis];
    let mut axes: Vec<usize> = (0..problem.axis_count()).collect();
    axes.sort_by(|&a, &b| cells(b).total_cmp(&cells(a)));
    let halves = axes.iter().find_map(|&axis| cut(&tile.core, &points, axis, 0.5))?;
    let mut random = Random::new(tile.seed, u64::MAX);
    Some(halves.map(|(core, _)| Tile {
        core,
        region: with_overlap(problem, tile.experiment, &core),
        seed: random.seed(),
        ..tile.clone()
    }))
}

fn measured_points(problem: &Problem, experiment: usize) -> Vec<Point> {
    let fields = problem.model.fields.iter().zip(&problem.experiments[experiment].readings);
    let complete = fields.filter(|(field, _)| field.axes.len() == problem.axis_count());
    complete.flat_map(|(_, readings)| readings).map(|reading| reading.point).collect()
}

fn cut(region: &Region, points: &[Point], axis: usize, share: f64) -> Option<[(Region, Vec<Point>); 2]> {
    let at = region.low[axis] + share * region.length(axis);
    let (before, after): (Vec<Point>, Vec<Point>) = points.iter().partition(|point| point[axis] < at);
    let (mut first, mut second) = (*region, *region);
    (first.high[axis], second.low[axis]) = (at, at);
    let fewest = FEWEST_READINGS * (0..MAX_AXES).filter(|&axis| region.length(axis) > 0.0).count();
    let enough = |points: &[Point]| points.len() >= fewest && distinct(points, &[axis]) >= FEWEST_PLACES;
    (enough(&before) && enough(&after)).then_some([(first, before), (second, after)])
}

pub(super) fn with_overlap(problem: &Problem, experiment: usize, core: &Region) -> Region {
    let (domain, mut region) = (problem.domains[experiment], *core);
    for (a, axis) in problem.model.axes.iter().enumerate() {
        let margin = OVERLAP * core.length(a);
        (region.low[a], region.high[a]) = (core.low[a] - margin, core.high[a] + margin);
        if !axis.periodic || core.length(a) == domain.length(a) {
            (region.low[a], region.high[a]) = (region.low[a].max(domain.low[a]), region.high[a].min(domain.high[a]));
        }
    }
    region
}
