//! The errors of imperfect sensors, as the networks allow for them.
//!
//! Offsets and gains are not fitted. Like a memory, they make one sensor's errors alike, so its rows are whitened.

use faer::Mat;
use pidlc_model::{Correction, FittedFields, Jet, Order};
use serde::{Deserialize, Serialize};

use crate::Fit;
use crate::algebra::Cholesky;
use crate::observations::{Channel, Instrument};
use crate::problem::Problem;

/// No reading counts as more exact than this share of the typical noise, for the networks could not follow it.
const MOST_EXACT: f64 = 0.1;

/// One component's readings, and what is known of their errors.
pub struct Calibration {
    component: usize,
    channel: Channel,
    instrument: Instrument,
}

/// A component's fitted field at each experiment's readings.
fn fields(problem: &Problem, component: usize, channel: &Channel, fit: &Fit) -> Vec<Vec<f64>> {
    let (field, imaginary) = problem.field_of(component);
    let each = channel.series.iter().zip(&fit.experiments);
    let values = each.map(|(series, fit)| fit.evaluate(Jet { field, order: Order::default() }, &series.points));
    values.map(|own| own.into_iter().map(|value| if imaginary { value.im } else { value.re }).collect()).collect()
}

impl Calibration {
    /// One for each component, from what a fit leaves. One that `is_doubtful` may have bent to hide offsets and gains.
    pub fn all(problem: &Problem, fit: &Fit, is_doubtful: bool) -> Vec<Self> {
        let of_component = |component: usize| {
            let channel = Channel::new(problem, component);
            let fields = fields(problem, component, &channel, fit);
            let instrument = match channel.count() {
                0 => Instrument::ideal(&channel, 1.0),
                _ if is_doubtful => Instrument::beside(&channel, &fields, true),
                _ => Instrument::beside(&channel, &fields, true).confirmed(&channel, &fields),
            };
            Self { component, channel, instrument }
        };
        (0..problem.system.component_count()).map(of_component).collect()
    }

    /// Nearer readings share their noise, which would pass for a fast field.
    pub fn readings_in_a_memory(&self) -> usize {
        (1.0 - self.instrument.memory).recip().round() as usize
    }

    /// Whether offsets are allowed for. A fit that ignored them may have hidden them altogether.
    pub fn allows_offsets(&self) -> bool {
        self.instrument.offsets != 0.0
    }

    /// The flaws that show beside these fields, if any do.
    pub fn correction(&self, problem: &Problem, fit: &Fit) -> Option<Correction> {
        let (channel, fields) = (&self.channel, fields(problem, self.component, &self.channel, fit));
        let instrument =
            (channel.count() > 0).then(|| Instrument::beside(channel, &fields, false))?.confirmed(channel, &fields);
        instrument.correction(problem.field_of(self.component).0, channel, &instrument.residuals(channel, &fields))
    }
}

/// Of one component in one experiment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sensors {
    /// Each reading's standard deviation over `level`, in the order of its field's readings.
    pub scales: Vec<f64>,
    pub level: f64,
    /// As in [`Instrument`].
    memory: f64,
    offsets: f64,
    gains: f64,
    /// The value that a gain leaves as it is.
    pivot: f64,
}

impl Sensors {
    /// `None` if they are ideal, or read nothing.
    pub fn new(Calibration { channel, instrument, .. }: &Calibration, experiment: usize) -> Option<Self> {
        let (series, deviations) = (&channel.series[experiment], &instrument.noise.deviations[experiment]);
        let level = instrument.noise.level(experiment).filter(|_| !instrument.is_ideal())?;
        let mut scales = vec![1.0; deviations.len()];
        series.indices.iter().zip(deviations).for_each(|(&index, own)| scales[index] = (own / level).max(MOST_EXACT));
        let Instrument { memory, offsets, gains, .. } = *instrument;
        Some(Self { scales, level, memory, offsets, gains, pivot: channel.mean })
    }

    pub fn are_correlated(&self) -> bool {
        [self.memory, self.offsets, self.gains] != [0.0; 3]
    }

    /// The matrix that makes one sensor's errors independent, once each has been multiplied by its weight.
    /// `readings` has the index and the field of each.
    pub fn whitening(&self, weights: &[f64], readings: &[(usize, f64)]) -> Mat<f64> {
        let covariance = Mat::from_fn(weights.len(), weights.len(), |a, b| {
            let gain = self.gains.powi(2) * (readings[a].1 - self.pivot) * (readings[b].1 - self.pivot);
            self.memory.powi(readings[a].0.abs_diff(readings[b].0) as i32)
                + (self.offsets.powi(2) + gain) * weights[a] * weights[b]
        });
        let mut whitening = Mat::identity(weights.len(), weights.len());
        if let Some(factor) = Cholesky::regularised(covariance.as_ref()) {
            factor.forward(whitening.as_mut());
        }
        whitening
    }
}
