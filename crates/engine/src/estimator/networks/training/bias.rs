//! The bias that noise alone gives the unknowns.
//!
//! Fields take up some of the noise, and the terms are computed from those fields, so a term and
//! the misfit share an error. That favours laws that leave the fields more freedom, and no amount
//! of data averages it out (Neyman and Scott 1948). Here simulated noise is passed through the
//! linearised fit, to measure the slope that it causes.

use super::Tile;
use super::normal::Normal;
use super::workload::{Linearised, Source, Workload};
use crate::algebra::dot;
use crate::random::Random;
use crate::unknowns::Unknowns;

/// Each draw already averages over every reading.
const DRAWS: usize = 2;
/// The share of a draw over which differences are taken: small enough to be linear, large enough for f32.
const NUDGE: f64 = 0.02;

/// What noise is expected to add to the slope of the misfit, for each free unknown.
pub fn noise_slope(tile: &Tile, workload: &Workload, normal: &Normal, unknowns: &Unknowns, free: &[usize]) -> Vec<f64> {
    let mut random = Random::new(tile.seed, u64::MAX - 1 - tile.rounds);
    let mut slope = vec![0.0; free.len()];
    let is_reading = |source| matches!(source, Source::Readings { .. });
    for _ in 0..DRAWS {
        let draw = |set: &Linearised| {
            set.values.iter().map(|_| if is_reading(set.source) { random.normal() } else { 0.0 }).collect()
        };
        let mut noise: Vec<Vec<f64>> = normal.rows.iter().map(draw).collect();
        let taken_up = normal.solve(&normal.pull_back(&noise));
        for ((set, noise), fitted) in normal.rows.iter().zip(&mut noise).zip(normal.push_forward(&taken_up)) {
            if is_reading(set.source) {
                noise.iter_mut().zip(fitted).for_each(|(noise, fitted)| *noise -= fitted);
            }
        }
        let response = normal.push_forward(&normal.solve(&normal.pull_back(&noise)));
        for sign in [1.0, -1.0] {
            let nudged: Vec<f32> = tile
                .network
                .weights
                .iter()
                .zip(&taken_up)
                .map(|(w, change)| w + (sign * NUDGE * change) as f32)
                .collect();
            for (set, response) in workload.linearise(&nudged, unknowns, free, false).iter().zip(&response) {
                for (column, slope) in slope.iter_mut().enumerate().take(set.by_unknown.ncols()) {
                    *slope += sign * dot(set.by_unknown.col_as_slice(column), response) / (2.0 * NUDGE * DRAWS as f64);
                }
            }
        }
    }
    slope
}
