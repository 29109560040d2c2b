//! Everything that is worked out from the data before training: scales, noise and tiles.

mod latent;
mod layout;
mod limits;
mod networks;
pub mod sizes;
mod survey;

use std::collections::HashSet;

use pidlc_model::{FieldKind, MAX_AXES, Order, Point};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use layout::{lay_out, split};
pub use limits::check;
pub use networks::{Neurons, full_width};

use crate::algebra::{mean, rms};
use crate::estimator::networks::network::Output;
use crate::problem::Problem;
use crate::random::Random;

/// Noise is never taken as less than this share of the signal, which is about what f32 networks can fit.
pub const NOISE_FLOOR: f64 = 3e-4;

/// Beyond this ratio of signal to noise, the networks' own error matters as much as the noise.
const CLEAN: f64 = 30.0;

/// The sizes of things in one experiment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scales {
    /// Along each axis, the distance over which the fields change.
    pub lengths: Point,
    pub components: Vec<Component>,
    /// For each residual, the size of the terms that are there for certain.
    pub residuals: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Component {
    pub output: Output,
    /// The standard deviation of the field.
    pub spread: f64,
    /// The standard deviation of a reading's error. `None` if the field is latent.
    pub noise: Option<f64>,
}

impl Scales {
    pub fn measure(problem: &Problem, experiment: usize, seed: u64) -> Self {
        let survey = |component: usize| {
            let mut random = Random::new(seed, component as u64);
            problem.is_measured(experiment, component).then(|| survey::run(problem, experiment, component, &mut random))
        };
        let surveys: Vec<_> = (0..problem.system.component_count()).into_par_iter().map(survey).collect();
        let domain = problem.domains[experiment];
        // The fastest field sets the pace, since one network serves them all.
        let shortest =
            |axis: usize| surveys.iter().flatten().map(|s| s.lengths[axis]).fold(domain.length(axis), f64::min);
        let components = surveys.iter().enumerate().map(|(component, survey)| {
            let field = problem.field_of(component).0;
            let positive = problem.model.fields[field].kind == FieldKind::Positive;
            let Some(survey) = survey else { return Component::new(0.0, 1.0, positive, None) };
            let middle = |component| mean(problem.samples(experiment, component).map(|sample| sample.value));
            // Both parts of a complex field share one scale, in case one of them is nearly constant.
            let spread = rms(problem.system.components[field].iter().map(|&part| {
                let middle = middle(part);
                rms(problem.samples(experiment, part).map(|sample| sample.value - middle))
            }));
            Component::new(middle(component), spread, positive, Some(survey.noise.max(NOISE_FLOOR * spread)))
        });
        let mut scales = Self {
            lengths: std::array::from_fn(shortest),
            components: components.collect(),
            residuals: vec![1.0; problem.system.residuals.len()],
        };
        latent::guess_spreads(problem, experiment, &mut scales);
        scales
    }

    /// Whether the noise is well above what networks can fit.
    pub fn is_noisy(&self) -> bool {
        self.signal_to_noise(None) < CLEAN
    }

    /// How large a derivative of a component should be, from its spread and the lengths.
    pub fn derivative_size(&self, component: usize, order: Order) -> f64 {
        let lengths: f64 = self.lengths.iter().zip(order).map(|(length, count)| length.powi(count.into())).product();
        self.components[component].spread / lengths
    }

    /// The spread of a component over its noise. A latent one takes the mean of those that were measured.
    pub fn signal_to_noise(&self, component: Option<usize>) -> f64 {
        let ratio = |component: &Component| component.noise.map(|noise| component.spread / noise);
        let typical = || mean(self.components.iter().filter_map(ratio).map(f64::ln)).exp();
        component.and_then(|component| ratio(&self.components[component])).unwrap_or_else(typical)
    }
}

impl Component {
    fn new(middle: f64, spread: f64, positive: bool, noise: Option<f64>) -> Self {
        // Softplus bends near zero, so a positive field is scaled but not shifted.
        let (offset, scale) = if positive { (0.0, middle.hypot(spread)) } else { (middle, spread) };
        Self { output: Output { offset, scale, positive }, spread, noise }
    }
}

/// How many different places there are, counting only some axes.
fn distinct(points: &[Point], axes: &[usize]) -> usize {
    let place =
        |point: &Point| std::array::from_fn(|axis| if axes.contains(&axis) { point[axis].to_bits() } else { 0 });
    points.iter().map(place).collect::<HashSet<[u64; MAX_AXES]>>().len()
}
