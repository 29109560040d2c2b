//! Which grids to try, and which would not fit in memory.

use crate::error::{Result, bad_input};
use crate::galerkin::degree;
use crate::problem::Problem;

const FEWEST: usize = 6;
const MOST: usize = 1 << 16;
/// Beside a bounded axis, a periodic one has dense matrices.
const MOST_DENSE: usize = 1024;
/// Points at which the equations are evaluated, times variables.
const MOST_POINTS: f64 = 1.7e7;

/// The grid to start refining from, or with `white_noise` the only grid.
pub fn first(problem: &Problem, white_noise: bool) -> Vec<usize> {
    let by_dimensions = match (problem.domain.is_periodic(), white_noise) {
        (true, false) => [64, 32, 16],
        (true, true) => [256, 128, 32],
        (false, false) => [32, 12, 6],
        (false, true) => [128, 32, 12],
    };
    let dimensions = problem.domain.space.len();
    (0..dimensions).map(|_| by_dimensions[dimensions - 1]).collect()
}

pub fn stated(problem: &Problem, resolution: &[usize]) -> Result<Vec<usize>> {
    let dimensions = problem.domain.space.len();
    let cells = if let [all] = resolution { vec![*all; dimensions] } else { resolution.to_vec() };
    if cells.len() != dimensions {
        let problem = format!("the resolution has {} numbers for {dimensions} axes of space", cells.len());
        Err(bad_input(problem, "give one for each axis, or one for all"))
    } else if cells.iter().any(|&cells| cells < FEWEST) {
        Err(bad_input(
            format!("the resolution {cells:?} is too coarse"),
            format!("give at least {FEWEST} cells an axis"),
        ))
    } else if !fits(problem, &cells) {
        Err(bad_input(format!("the resolution {cells:?} needs too much memory"), "give fewer cells"))
    } else {
        Ok(cells)
    }
}

pub fn fits(problem: &Problem, cells: &[usize]) -> bool {
    let mut points = problem.variables.len() as f64;
    for (index, (axis, &cells)) in problem.domain.space.iter().zip(cells).enumerate() {
        if cells > if axis.periodic && !problem.domain.is_periodic() { MOST_DENSE } else { MOST } {
            return false;
        }
        points *= cells as f64 * if axis.periodic { 1.0 } else { degree(problem, index) as f64 };
    }
    points <= MOST_POINTS
}

/// At least `factor` times as many cells, in a number that suits the FFT.
pub fn scaled(cells: usize, factor: f64) -> usize {
    let is_smooth = |count: &usize| {
        let strip = |rest: usize, prime: usize| {
            (0..count.ilog2()).fold(rest, |rest, _| if rest.is_multiple_of(prime) { rest / prime } else { rest })
        };
        [2, 3, 5].into_iter().fold(*count, strip) == 1
    };
    let least = ((cells as f64 * factor).ceil() as usize).max(FEWEST - 1);
    (least..).find(is_smooth).unwrap_or(least)
}
