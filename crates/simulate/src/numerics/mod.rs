//! Linear algebra and iteration that know nothing of equations.

mod band;
pub mod dense;
mod iteration;
mod operator;

use pidlc_model::Point;

pub use band::Band;
pub use iteration::{
    CONTRACTION_MARGIN, Iteration, MOST_ITERATIONS, Outcome, Scalar, Scales, add_scaled, newton, size,
};
pub use operator::{Operator, Stencil, lines, product};

/// A variable smaller than this share of the largest may hold nothing but the others' rounding errors.
pub const ROUNDING_FLOOR: f64 = 1e-10;

/// `count` evenly spaced values, both ends included. A single one is the last.
pub fn linspace(low: f64, high: f64, count: usize) -> Vec<f64> {
    let value = |index| if index + 1 == count { high } else { low + (high - low) * index as f64 / (count - 1) as f64 };
    (0..count).map(value).collect()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Every point that takes one coordinate from each axis, the last axis varying fastest.
pub fn combinations(axes: &[Vec<f64>]) -> Vec<Point> {
    let mut points = vec![Point::default()];
    for (axis, coordinates) in axes.iter().enumerate() {
        let with = |mut point: Point, x: f64| {
            point[axis] = x;
            point
        };
        points = points.iter().flat_map(|point| coordinates.iter().map(|x| with(*point, *x))).collect();
    }
    points
}

/// A root has no slope at zero. The iterations cope with zero in its place.
pub fn finite_slopes(mut slopes: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    slopes.iter_mut().flatten().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
    slopes
}
