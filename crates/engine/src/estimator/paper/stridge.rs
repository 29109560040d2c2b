//! Sequentially thresholded ridge regression with a search for the threshold
//! (Chen, Liu and Sun, algorithms 1 and 2; after Rudy, Brunton, Proctor and Kutz 2017).

use faer::Mat;

use crate::algebra::{Cholesky, dot};
use crate::quadratic::Quadratic;

/// These are the published values.
const RIDGE: f64 = 1e-5;
const PRICE_PER_CONDITION: f64 = 1e-3;
const THRESHOLD_TRIALS: usize = 100;
const THRESHOLDING_ROUNDS: usize = 10;
const GOLDEN_RATIO: f64 = 1.618;
/// The published price and first threshold have units. They are applied as if the target had this norm.
const TARGET_NORM: f64 = 16.0;
/// Keeps the condition number finite where columns repeat.
const LEAST_EIGENVALUE: f64 = 1e-14;

/// `‖library · coefficients − target‖²` on fixed fields, by its normal equations.
pub struct Regression {
    /// `libraryᵀ library`, and minus `libraryᵀ target`.
    pub quadratic: Quadratic,
    pub target_squares: f64,
}

impl Regression {
    fn error(&self, coefficients: &[f64]) -> f64 {
        let row =
            |i: usize| dot(self.quadratic.curvature.col_as_slice(i), coefficients) + 2.0 * self.quadratic.slope[i];
        self.target_squares + (0..coefficients.len()).map(|i| coefficients[i] * row(i)).sum::<f64>()
    }
}

/// The sparse coefficients that score best on the validation points, starting from `last`.
pub fn search(training: &Regression, validation: &Regression, last: &[f64]) -> Vec<f64> {
    let size = last.len();
    let Quadratic { curvature, slope } = &training.quadratic;
    let norms: Vec<f64> = (0..size).map(|i| curvature[(i, i)].sqrt().max(f64::MIN_POSITIVE)).collect();
    let scaled = Quadratic {
        curvature: Mat::from_fn(size, size, |i, j| curvature[(i, j)] / norms[i] / norms[j]),
        slope: slope.iter().zip(&norms).map(|(slope, norm)| slope / norm).collect(),
    };
    let eigenvalues = scaled.curvature.self_adjoint_eigenvalues(faer::Side::Lower).unwrap_or_default();
    let condition = eigenvalues
        .last()
        .zip(eigenvalues.first())
        .map_or(1.0, |(high, low)| (high / low.max(LEAST_EIGENVALUE)).sqrt());
    let start: Vec<f64> = last.iter().zip(&norms).map(|(value, norm)| value * norm).collect();
    let unit = training.target_squares.sqrt() / TARGET_NORM;
    let score = |coefficients: &[f64]| {
        validation.error(coefficients) / (unit * unit)
            + PRICE_PER_CONDITION * condition * coefficients.iter().filter(|&&value| value != 0.0).count() as f64
    };
    let (mut best, mut best_score) = (last.to_vec(), score(last));
    let (mut threshold, mut increment) = (unit, unit);
    for _ in 0..THRESHOLD_TRIALS {
        let trial: Vec<f64> =
            threshold_and_refit(&scaled, &start, threshold).iter().zip(&norms).map(|(v, norm)| v / norm).collect();
        if score(&trial) <= best_score {
            (best_score, best) = (score(&trial), trial);
            threshold += increment;
        } else {
            increment /= GOLDEN_RATIO;
            threshold = (threshold - 2.0 * increment).max(0.0) + increment;
        }
    }
    best
}

fn threshold_and_refit(scaled: &Quadratic, start: &[f64], threshold: f64) -> Vec<f64> {
    let mut coefficients = start.to_vec();
    for _ in 0..THRESHOLDING_ROUNDS {
        let kept: Vec<usize> = (0..start.len()).filter(|&i| coefficients[i].abs() >= threshold).collect();
        let mut reduced = scaled.restricted(&kept);
        (0..kept.len()).for_each(|i| reduced.penalise(i, 0.0, RIDGE));
        coefficients.fill(0.0);
        if let Some(factor) = Cholesky::regularised(reduced.curvature.as_ref()) {
            kept.iter().zip(factor.solve(&reduced.slope)).for_each(|(&i, value)| coefficients[i] = -value);
        }
    }
    coefficients
}
