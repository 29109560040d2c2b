//! Points spread evenly over part of an experiment's domain.

use pidlc_model::{Point, Region};

use crate::problem::Problem;
use crate::random::Random;

/// `sobol_burley` has this many points for each seed.
const SOBOL_LENGTH: usize = 1 << 16;

/// Scrambled Sobol points in a region, less those in the experiment's holes.
pub fn sobol(problem: &Problem, experiment: usize, region: &Region, count: usize, random: &mut Random) -> Vec<Point> {
    let seed = random.seed() as u32;
    let unit = |index: usize| {
        sobol_burley::sample_4d((index % SOBOL_LENGTH) as u32, 0, seed.wrapping_add((index / SOBOL_LENGTH) as u32))
    };
    place(problem, experiment, region, (0..count).map(|index| unit(index).map(f64::from)))
}

/// Stretches points of the unit cube over a region, and drops those in the experiment's holes.
pub fn place(problem: &Problem, experiment: usize, region: &Region, unit: impl Iterator<Item = Point>) -> Vec<Point> {
    let holes = &problem.experiments[experiment].holes;
    let stretch = |unit: Point| std::array::from_fn(|axis| region.low[axis] + unit[axis] * region.length(axis));
    unit.map(stretch).filter(|point| !holes.iter().any(|hole| hole.contains(point))).collect()
}
