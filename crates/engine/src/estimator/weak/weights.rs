//! How much each row of a table counts under a law: its noise, and the law's own error.

use super::table::Table;
use crate::algebra::{dot, mean, rms};
use crate::unknowns::priors::redundancy;

/// As a share of the left side. The splines' derivatives are no more exact.
const LEAST_ERROR: f64 = 1e-4;
/// In standard deviations.
const BEYOND_CHANCE: f64 = 3.0;
/// Each halves the logarithm of the range that the model error lies in.
const BISECTIONS: usize = 20;

pub struct Weights {
    /// What each row is multiplied by.
    pub rows: Vec<f64>,
    /// As a share of the left side. Zero if the noise explains the residual.
    pub model_error: f64,
    /// How many times over the rows count one independent error.
    pub inflation: f64,
}

impl Weights {
    /// `overlap` is that of the test functions.
    pub fn new(table: &Table, unknowns: &[f64], overlap: f64) -> Self {
        let residual = table.residual(&table.columns, unknowns);
        let draws: Vec<Vec<f64>> = table.noises.iter().map(|own| table.residual(own, unknowns)).collect();
        // For each band, the residual's squares and the noise's variance. The reciprocal of that is unbiased.
        let of_band = |band: &std::ops::Range<usize>| {
            let squares = |rows: &Vec<f64>| dot(&rows[band.clone()], &rows[band.clone()]);
            let count = (band.len() * draws.len()) as f64 - 2.0 * overlap;
            (squares(&residual), draws.iter().map(squares).sum::<f64>() / count.max(1.0))
        };
        let bands: Vec<(f64, f64)> = table.bands.iter().map(of_band).collect();
        let (count, left) = (residual.len() as f64, rms(table.left.iter().copied()));
        let limit = count + BEYOND_CHANCE * (2.0 * overlap * count * (1.0 + 1.0 / draws.len() as f64)).sqrt();
        let explains = |error: f64| {
            bands.iter().map(|(squares, noise)| squares / (noise + (error * left).powi(2))).sum::<f64>() <= limit
        };
        let is_exact = explains(LEAST_ERROR);
        let mut range = [LEAST_ERROR, if is_exact { LEAST_ERROR } else { rms(residual.iter().copied()) / left }];
        for _ in 0..BISECTIONS {
            let middle = (range[0] * range[1]).sqrt();
            range[usize::from(explains(middle))] = middle;
        }
        let own_variance = (range[1] * left).powi(2);
        let weight = |(band, (_, noise)): (&std::ops::Range<usize>, &(f64, f64))| {
            std::iter::repeat_n((noise + own_variance).sqrt().recip(), band.len())
        };
        let rows: Vec<f64> = table.bands.iter().zip(&bands).flat_map(weight).collect();
        let own_freedom = own_variance * dot(&rows, &rows);
        let inflation = overlap.max(gathering(table, &rows, &draws)) * redundancy(own_freedom);
        Self { rows, model_error: if is_exact { 0.0 } else { range[1] }, inflation }
    }

    pub fn weighted(&self, rows: Vec<f64>) -> Vec<f64> {
        rows.into_iter().zip(&self.rows).map(|(row, weight)| row * weight).collect()
    }
}

/// How much more a term gains from simulated noise than it would if the rows were independent. The noise of a
/// nonlinear law gathers where the field is large, and so do the terms.
fn gathering(table: &Table, weights: &[f64], draws: &[Vec<f64>]) -> f64 {
    let gains = table.columns.iter().flat_map(|column| {
        let twice: Vec<f64> = column.iter().zip(weights).map(|(entry, weight)| entry * weight * weight).collect();
        let size = dot(&twice, column);
        draws.iter().map(move |draw| dot(&twice, draw).powi(2) / size)
    });
    mean(gains.filter(|gain| gain.is_finite()))
}
