//! A first look at one field: its noise, and how fast it changes along each axis.
//!
//! A Gaussian process with a squared-exponential kernel is fitted by maximum likelihood to small
//! patches of the readings (Rasmussen and Williams 2006, section 5.4). It needs no grid and no units.

use faer::Mat;
use pidlc_model::{MAX_AXES, Point};

use super::distinct;
use crate::algebra::{Cholesky, dot, mean, rms};
use crate::problem::{Problem, Sample};
use crate::random::Random;

/// Enough readings to give a length within a tenth or so, in patches whose kernels factor in microseconds.
const PATCHES: usize = 12;
const PATCH_SIZE: usize = 64;
/// In lengths. A smaller patch of dense data would show noise but no shape.
const PATCH_RADIUS: f64 = 2.0;
/// Patches are drawn from this many readings at most.
const POOL: usize = 100_000;
/// The noise over the signal: its least, its first guess and its most. Below the least the kernel is singular.
const NOISE_RATIOS: [f64; 3] = [1e-3, 0.2, 10.0];
/// A length is first guessed to fit this many times into the domain.
const FIRST_LENGTHS: f64 = 12.0;
/// The readings cannot show a length below this share of their spacing, nor tell those above this multiple of the domain apart.
const SHORTEST: f64 = 0.7;
const LONGEST: f64 = 2.0;
/// Lets a guess that sits on its bound stay inside, whatever the rounding.
const ROUNDING: f64 = 1e-9;
/// The steps of a pattern search in the logarithms. New patches are drawn for each pair, to suit the lengths so far.
const STEPS: [[f64; 2]; 3] = [[1.0, 0.5], [0.5, 0.25], [0.25, 0.12]];
/// A smaller fall of the deviance is chance.
const LEAST_FALL: f64 = 0.5;

/// A field needs this many readings before its noise can be told from its shape.
const FEWEST_READINGS: usize = 8;

#[derive(Clone, Copy)]
pub struct Survey {
    /// Infinite along an axis that the field does not have.
    pub lengths: Point,
    pub noise: f64,
    pub spread: f64,
    pub is_reliable: bool,
}

impl Survey {
    /// What the reliable surveys show together, or failing those the others. With none the field is constant, at `level`.
    pub fn pooled(surveys: impl Iterator<Item = Self>, level: f64) -> Self {
        let mut surveys: Vec<Self> = surveys.collect();
        if surveys.iter().any(|survey| survey.is_reliable) {
            surveys.retain(|survey| survey.is_reliable);
        }
        if surveys.is_empty() {
            let spread = if level.is_normal() { level.abs() } else { 1.0 };
            return Self { lengths: [f64::INFINITY; MAX_AXES], noise: 0.0, spread, is_reliable: false };
        }
        Self {
            lengths: std::array::from_fn(|axis| mean(surveys.iter().map(|survey| survey.lengths[axis].ln())).exp()),
            noise: rms(surveys.iter().map(|survey| survey.noise)),
            spread: rms(surveys.iter().map(|survey| survey.spread)),
            is_reliable: false,
        }
    }
}

/// The logarithms of each axis's length and, last, of the noise over the signal.
type Guess = [f64; MAX_AXES + 1];

/// Only every `step`th reading is used.
pub fn run(problem: &Problem, experiment: usize, component: usize, step: usize, random: &mut Random) -> Survey {
    let axes = &problem.model.fields[problem.field_of(component).0].axes;
    let mut samples = random.choose(problem.samples(experiment, component).step_by(step).collect(), POOL);
    let middle = mean(samples.iter().map(|sample| sample.value));
    let spread = rms(samples.iter().map(|sample| sample.value - middle)).max(f64::MIN_POSITIVE);
    samples.iter_mut().for_each(|sample| sample.value = (sample.value - middle) / spread);

    let mut guess: Guess = [f64::INFINITY; MAX_AXES + 1];
    let [least, first, most] = NOISE_RATIOS.map(f64::ln);
    let mut bounds = vec![(MAX_AXES, least, most)];
    guess[MAX_AXES] = first;
    let points: Vec<Point> = samples.iter().map(|sample| sample.point).collect();
    let space: Vec<usize> = axes.iter().copied().filter(|&axis| Some(axis) != problem.model.time_axis()).collect();
    let sensors_across = (distinct(&points, &space) as f64).powf(1.0 / space.len().max(1) as f64);
    let mut gaps = [0.0; MAX_AXES];
    for &axis in axes {
        let (extent, places) = (problem.domains[experiment].length(axis), distinct(&points, &[axis]) as f64);
        gaps[axis] = extent / if space.contains(&axis) { places.min(sensors_across) } else { places };
        let shortest = SHORTEST * extent / places;
        guess[axis] = (extent / FIRST_LENGTHS).max(shortest).ln();
        bounds.push((axis, shortest.ln() - ROUNDING, (LONGEST * extent).ln()));
    }
    let mut variance = 1.0;
    for steps in STEPS {
        // A patch must reach the next sensors, or it says nothing about the length across them.
        let metric: Point = std::array::from_fn(|axis| 1.0 / guess[axis].exp().max(gaps[axis]));
        let patches: Vec<_> = (0..PATCHES).map(|_| patch(&samples, &metric, random)).collect();
        let mut best = deviance(&patches, &guess);
        for step in steps {
            for &(index, low, high) in &bounds {
                for direction in [-step, step] {
                    loop {
                        let mut trial = guess;
                        trial[index] += direction;
                        let result = deviance(&patches, &trial);
                        if !((low..=high).contains(&trial[index]) && result.0 < best.0 - LEAST_FALL) {
                            break;
                        }
                        (guess, best) = (trial, result);
                    }
                }
            }
        }
        variance = best.1;
    }
    Survey {
        lengths: std::array::from_fn(|axis| guess[axis].exp()),
        noise: spread * variance.sqrt() * guess[MAX_AXES].exp(),
        spread: super::spread(problem, experiment, component),
        is_reliable: samples.len() >= FEWEST_READINGS,
    }
}

fn squared_distance(a: &Point, b: &Point, inverse_lengths: &Point) -> f64 {
    (0..MAX_AXES).map(|axis| ((a[axis] - b[axis]) * inverse_lengths[axis]).powi(2)).sum()
}

fn inverse_lengths(guess: &Guess) -> Point {
    std::array::from_fn(|axis| (-guess[axis]).exp())
}

fn patch(samples: &[Sample], metric: &Point, random: &mut Random) -> Vec<Sample> {
    let centre = samples[random.below(samples.len())].point;
    let distances: Vec<f64> = samples.iter().map(|sample| squared_distance(&sample.point, &centre, metric)).collect();
    let last = PATCH_SIZE.min(samples.len()) - 1;
    let reach = distances.clone().select_nth_unstable_by(last, f64::total_cmp).1.max(PATCH_RADIUS.powi(2));
    let near = samples.iter().zip(distances).filter(|(_, distance)| *distance <= reach).map(|(sample, _)| *sample);
    random.choose(near.collect(), PATCH_SIZE)
}

/// Minus twice the log likelihood, at the best signal variance; and that variance.
fn deviance(patches: &[Vec<Sample>], guess: &Guess) -> (f64, f64) {
    let (inverse, nugget) = (inverse_lengths(guess), (2.0 * guess[MAX_AXES]).exp());
    let (mut count, mut energy, mut log_determinant) = (0.0, 0.0, 0.0);
    for patch in patches {
        // The constant 1 gives each patch a level of its own.
        let kernel = Mat::from_fn(patch.len(), patch.len(), |i, j| match i.cmp(&j) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => 2.0 + nugget,
            _ => 1.0 + (-0.5 * squared_distance(&patch[i].point, &patch[j].point, &inverse)).exp(),
        });
        let Some(factor) = Cholesky::new(kernel) else { return (f64::INFINITY, 1.0) };
        let values: Vec<f64> = patch.iter().map(|sample| sample.value).collect();
        energy += dot(&values, &factor.solve(&values));
        log_determinant += factor.log_determinant();
        count += patch.len() as f64;
    }
    (count * (energy / count).ln() + log_determinant, energy / count)
}
