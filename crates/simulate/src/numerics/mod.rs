//! Linear algebra and iteration that know nothing of equations.

mod band;
pub mod dense;
mod iteration;
mod operator;

pub use band::Band;
pub use iteration::{Iteration, Outcome, Scalar, Scales, add_scaled, newton, size};
pub use operator::{Operator, Stencil, lines, product};

/// `count` evenly spaced values, both ends included. A single one is the last.
pub fn linspace(low: f64, high: f64, count: usize) -> Vec<f64> {
    let value = |index| if index + 1 == count { high } else { low + (high - low) * index as f64 / (count - 1) as f64 };
    (0..count).map(value).collect()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
