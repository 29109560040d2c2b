//! Everything that is worked out from the data before training: scales, noise and tiles.

mod latent;
mod layout;
mod limits;
mod networks;
pub mod sensors;
pub mod sizes;
pub mod stated;
mod survey;

use std::collections::HashSet;

use pidlc_model::{FieldKind, MAX_AXES, Order, Point};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use layout::{lay_out, split};
pub use networks::{Neurons, full_width};
use sensors::{Calibration, Sensors};
use survey::Survey;

use crate::EngineError;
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
    /// For each component, or empty. `None` where the sensors are ideal.
    pub sensors: Vec<Option<Sensors>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Component {
    pub output: Output,
    /// The standard deviation of the field.
    pub spread: f64,
    /// The standard deviation of a reading's error. `None` if the field is latent.
    pub noise: Option<f64>,
    pub is_noise_stated: bool,
    /// Whether its own readings gave its scales. If they are few or all equal, all experiments together do.
    pub is_surveyed: bool,
}

impl Scales {
    /// The scales of each experiment.
    pub fn measure(
        problem: &Problem,
        calibrations: &[Calibration],
        random: &mut Random,
    ) -> Result<Vec<Self>, EngineError> {
        limits::check(problem)?;
        let seeds: Vec<u64> = problem.experiments.iter().map(|_| random.seed()).collect();
        let of_experiment = |(experiment, &seed): (usize, &u64)| {
            let survey = |component: usize| {
                let step = calibrations.get(component).map_or(1, Calibration::readings_in_a_memory);
                let mut random = Random::new(seed, component as u64);
                (spread(problem, experiment, component) > 0.0)
                    .then(|| survey::run(problem, experiment, component, step, &mut random))
            };
            (0..problem.system.component_count()).into_par_iter().map(survey).collect()
        };
        let surveys: Vec<Vec<Option<Survey>>> = seeds.par_iter().enumerate().map(of_experiment).collect();
        let sensors = |experiment: usize| calibrations.iter().map(|own| Sensors::new(own, experiment)).collect();
        Ok((0..seeds.len()).map(|at| Self::from_surveys(problem, at, &surveys, sensors(at))).collect())
    }

    fn from_surveys(
        problem: &Problem,
        experiment: usize,
        surveys: &[Vec<Option<Survey>>],
        sensors: Vec<Option<Sensors>>,
    ) -> Self {
        // The fastest field sets the pace, since one network serves them all.
        let mut lengths: Point = std::array::from_fn(|axis| problem.domains[experiment].length(axis));
        let mut components = Vec::new();
        for component in 0..problem.system.component_count() {
            let positive = problem.model.fields[problem.field_of(component).0].kind == FieldKind::Positive;
            if !problem.is_measured(experiment, component) {
                components.push(Component::new(0.0, 1.0, positive, None));
                continue;
            }
            let middle = mean(problem.samples(experiment, component).map(|sample| sample.value));
            let own = surveys[experiment][component].filter(|survey| survey.is_reliable);
            let survey = own.unwrap_or_else(|| Survey::pooled(surveys.iter().filter_map(|all| all[component]), middle));
            lengths = std::array::from_fn(|axis| lengths[axis].min(survey.lengths[axis]));
            let (stated, spread) = (
                stated::noise(problem, experiment, component),
                survey.spread.max(spread(problem, experiment, component)),
            );
            let calibrated = sensors.get(component).and_then(|own| Some(own.as_ref()?.level));
            let noise = stated.or(calibrated).unwrap_or(survey.noise).max(NOISE_FLOOR * spread);
            let measured = Component::new(middle, spread, positive, Some(noise));
            components.push(Component { is_surveyed: own.is_some(), is_noise_stated: stated.is_some(), ..measured });
        }
        let mut scales = Self { lengths, components, sensors, residuals: vec![1.0; problem.system.residuals.len()] };
        latent::guess_spreads(problem, experiment, &mut scales);
        scales
    }

    pub fn sensors(&self, component: usize) -> Option<&Sensors> {
        self.sensors.get(component)?.as_ref()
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

    /// The spread of a component over its noise. A latent one takes the mean of those that were measured, and surveyed if any were.
    pub fn signal_to_noise(&self, component: Option<usize>) -> f64 {
        let ratio = |component: &Component| component.noise.map(|noise| component.spread / noise);
        let counts = |own: &&Component| own.is_surveyed || !self.components.iter().any(|other| other.is_surveyed);
        let typical = || mean(self.components.iter().filter(counts).filter_map(ratio).map(f64::ln)).exp();
        component.and_then(|component| ratio(&self.components[component])).unwrap_or_else(typical)
    }
}

impl Component {
    fn new(middle: f64, spread: f64, positive: bool, noise: Option<f64>) -> Self {
        // Softplus bends near zero, so a positive field is scaled but not shifted.
        let (offset, scale) = if positive { (0.0, middle.hypot(spread)) } else { (middle, spread) };
        Self { output: Output { offset, scale, positive }, spread, noise, is_noise_stated: false, is_surveyed: false }
    }
}

/// The standard deviation of a field's readings. Both parts of a complex field share it, in case one is nearly constant.
pub fn spread(problem: &Problem, experiment: usize, component: usize) -> f64 {
    let field = problem.field_of(component).0;
    let readings = &problem.experiments[experiment].readings[field];
    // The mean of equal readings differs from them by rounding.
    if readings.iter().all(|reading| reading.value == readings[0].value) {
        return 0.0;
    }
    rms(problem.system.components[field].iter().map(|&part| {
        let middle = mean(problem.samples(experiment, part).map(|sample| sample.value));
        rms(problem.samples(experiment, part).map(|sample| sample.value - middle))
    }))
}

/// How many different places there are, counting only some axes.
fn distinct(points: &[Point], axes: &[usize]) -> usize {
    let place =
        |point: &Point| std::array::from_fn(|axis| if axes.contains(&axis) { point[axis].to_bits() } else { 0 });
    points.iter().map(place).collect::<HashSet<[u64; MAX_AXES]>>().len()
}
