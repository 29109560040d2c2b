//! The readings and the collocation points, each split once and for all into training and validation.

use pidlc_model::{MAX_AXES, Point};

use crate::estimator::networks::training::Tile;
use crate::problem::{Problem, Sample};
use crate::random::Random;
use crate::{Sampling, sampling};

const COLLOCATION_POINTS: usize = 5000;
/// One point in five is kept for validation, as published.
pub const VALIDATION_EVERY: usize = 5;

/// A tile's random streams.
const COLLOCATION_STREAM: u64 = 2;
const READINGS_STREAM: u64 = 3;
pub const CONDITIONS_STREAM: u64 = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Training,
    Validation,
}

fn split<T>(items: Vec<T>, part: Part, random: &mut Random) -> Vec<T> {
    let count = items.len();
    let mut training = random.choose(items, count);
    let validation = training.split_off(count - count / VALIDATION_EVERY);
    if part == Part::Training { training } else { validation }
}

pub fn collocation(problem: &Problem, tile: &Tile, part: Part) -> Vec<Point> {
    let mut random = Random::new(tile.seed, COLLOCATION_STREAM);
    let count = problem.settings.collocation_points.unwrap_or(COLLOCATION_POINTS);
    let points = if problem.settings.sampling == Some(Sampling::LatinHypercube) {
        let strata: [Vec<usize>; MAX_AXES] = std::array::from_fn(|_| random.choose((0..count).collect(), count));
        let unit = (0..count)
            .map(|index| std::array::from_fn(|axis| (strata[axis][index] as f64 + random.uniform()) / count as f64));
        sampling::place(problem, tile.experiment, &tile.region, unit)
    } else {
        sampling::sobol(problem, tile.experiment, &tile.region, count, &mut random)
    };
    split(points, part, &mut random)
}

pub fn readings(problem: &Problem, tile: &Tile, component: usize, part: Part) -> Vec<Sample> {
    split(
        problem.samples_in(tile.experiment, component, &tile.region),
        part,
        &mut Random::new(tile.seed, READINGS_STREAM),
    )
}
