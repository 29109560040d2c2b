//! The parts of the loss, kept apart so that each can be judged.

use serde::{Deserialize, Serialize};

use crate::algebra::accumulate;
use crate::residuals::System;

/// Errors that are more alike than this are a misfit of the field, and no memory of the sensor.
const LARGEST_CORRELATION: f64 = 0.99;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Loss {
    /// For each component, in units of its noise variance.
    pub misfit: Vec<f64>,
    /// How many readings each misfit is summed over.
    pub readings: Vec<f64>,
    /// For each residual.
    pub physics: Vec<f64>,
    pub prior: f64,
    /// Sums over the readings of each error times the next, and of its square.
    pub serial: [f64; 2],
}

impl Loss {
    pub fn zero(system: &System) -> Self {
        let components = vec![0.0; system.component_count()];
        Self {
            misfit: components.clone(),
            readings: components,
            physics: vec![0.0; system.residuals.len()],
            ..Self::default()
        }
    }

    pub fn sum<'a>(system: &System, losses: impl IntoIterator<Item = &'a Self>) -> Self {
        losses.into_iter().fold(Self::zero(system), |mut sum, loss| {
            accumulate(&mut sum.misfit, &loss.misfit);
            accumulate(&mut sum.readings, &loss.readings);
            accumulate(&mut sum.physics, &loss.physics);
            sum.prior += loss.prior;
            accumulate(&mut sum.serial, &loss.serial);
            sum
        })
    }

    pub fn total(&self) -> f64 {
        self.misfit.iter().chain(&self.physics).sum::<f64>() + self.prior
    }

    /// How many readings it takes to make one independent one, if their errors follow a first-order autoregression.
    pub fn redundancy(&self) -> f64 {
        let correlation = (self.serial[0] / self.serial[1].max(f64::MIN_POSITIVE)).clamp(0.0, LARGEST_CORRELATION);
        (1.0 + correlation) / (1.0 - correlation)
    }

    /// The misfit for each reading, which is 1 at the noise.
    pub fn mean_misfit(&self) -> f64 {
        self.misfit.iter().sum::<f64>() / self.reading_count()
    }

    pub fn reading_count(&self) -> f64 {
        self.readings.iter().sum::<f64>().max(1.0)
    }
}
