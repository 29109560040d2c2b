//! What is left of the loss once the weights are eliminated.

use serde::{Deserialize, Serialize};

use super::Criterion;
use crate::algebra::accumulate;
use crate::quadratic::Quadratic;

/// The loss as a function of the free unknowns, with the weights following them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Reduced {
    pub misfit: Quadratic,
    /// The residuals and the prior.
    pub penalty: Quadratic,
    /// The part of the misfit's slope that noise alone is expected to cause.
    pub noise_slope: Vec<f64>,
}

impl Reduced {
    pub fn zero(size: usize) -> Self {
        Self { misfit: Quadratic::zero(size), penalty: Quadratic::zero(size), noise_slope: vec![0.0; size] }
    }

    pub fn add(&mut self, other: &Self) {
        self.misfit.add(&other.misfit);
        self.penalty.add(&other.penalty);
        accumulate(&mut self.noise_slope, &other.noise_slope);
    }

    /// What is minimised. The cascade keeps a share, `damping`, of the penalty's curvature. That leaves
    /// its optimum where it is, and keeps its steps short where the linearisation is poor.
    pub fn quadratic(&self, criterion: Criterion, damping: f64) -> Quadratic {
        let mut quadratic = self.misfit.clone();
        match criterion {
            Criterion::Loss => quadratic.add(&self.penalty),
            Criterion::Misfit => {
                quadratic.curvature += &self.penalty.curvature * damping;
                quadratic.slope.iter_mut().zip(&self.noise_slope).for_each(|(slope, pull)| *slope -= pull);
            }
        }
        quadratic
    }
}
