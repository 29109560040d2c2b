//! `random(seed, length)`: white noise on a lattice, blurred with a Gaussian.
//!
//! The lattice depends on the length and the domain alone, so every grid sees the same field. Its
//! covariance is `exp(-r² / 2 length²)`.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::error::{Result, bad_input};
use crate::meter::Meter;
use crate::numerics::{Operator, Stencil, product};
use crate::problem::SpaceAxis;

/// How many lattice steps the blur reaches to each side, where it has fallen to 1e-11.
const REACH: usize = 12;
/// About 240 MB.
const LARGEST_LATTICE: f64 = 3e7;

/// The field at all combinations of `points`. With no `length`, it varies from one of the `cells` to the next.
pub fn random_field(
    seed: u64,
    length: f64,
    axes: &[SpaceAxis],
    cells: &[usize],
    points: &[Vec<f64>],
    meter: &Meter,
) -> Result<Vec<f64>> {
    let sites: f64 = axes.iter().map(|axis| 2.0 * axis.length() / length + 2.0 * REACH as f64).product();
    if length != 0.0 && !(length > 0.0 && sites <= LARGEST_LATTICE) {
        let problem = format!("the length {length} of `random` is too short for the domain");
        return Err(bad_input(problem, "give a longer one, or none for noise on the grid"));
    }
    let blur_along = |((axis, &cells), points): ((&SpaceAxis, &usize), &Vec<f64>)| match length {
        0.0 if axis.periodic => (cells, Operator::identity(cells)),
        0.0 => blur(axis, axis.length() / cells as f64, points),
        _ => blur(axis, length, points),
    };
    let (counts, blurs): (Vec<usize>, Vec<Operator>) = axes.iter().zip(cells).zip(points).map(blur_along).unzip();
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    let noise: Vec<f64> = (0..counts.iter().product()).map(|_: usize| generator.sample(StandardNormal)).collect();
    meter.add(20 * noise.len());
    Ok(product(&blurs.iter().collect::<Vec<_>>(), &noise, meter))
}

/// The number of lattice sites along `axis`, and the blur from them to `points`, with unit variance.
fn blur(axis: &SpaceAxis, length: f64, points: &[f64]) -> (usize, Operator) {
    let steps = (2.0 * axis.length() / length).ceil().max(1.0);
    let spacing = if axis.periodic { axis.length() / steps } else { length / 2.0 };
    // A periodic lattice is finer than half the length, by up to a half or, with one site, by any amount.
    let reach = if axis.periodic { 2 * REACH } else { REACH };
    let sites = if axis.periodic { steps as usize } else { steps as usize + 2 * reach + 1 };
    let stencil = |x: &f64| {
        let position = (x - axis.low) / spacing;
        let first = position.floor() - reach as f64;
        let mut weights = vec![0.0; sites.min(2 * reach + 1)];
        for offset in 0..=2 * reach {
            weights[offset % sites] += (-((position - first - offset as f64) * spacing / length).powi(2)).exp();
        }
        let norm = weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
        let start = if axis.periodic { first.rem_euclid(steps) } else { position.floor() };
        Stencil { start: start as usize, weights: weights.iter().map(|weight| weight / norm).collect() }
    };
    (sites, Operator::new(sites, points.iter().map(stencil)))
}
