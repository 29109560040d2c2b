//! How a reading arises from a field: noise, offset, gain, memory, wrap and outliers. It knows no law.

mod calibration;
mod instrument;
mod noise;
mod wrap;

use pidlc_model::{MAX_AXES, Model, Point, Reading, StatedNoise};

pub use instrument::{Flaw, Instrument, Residuals};
pub use wrap::unwrapped;

use crate::algebra::{mean, rms};
use crate::problem::Problem;

/// A sensor with fewer readings than this, on average, cannot show an error of its own.
const FEWEST_READINGS_OF_A_SENSOR: usize = 8;

/// All readings of one real component.
pub struct Channel {
    /// One for each experiment.
    pub series: Vec<Series>,
    pub mean: f64,
    /// The readings' standard deviation, or their size if they are all equal.
    pub spread: f64,
    pub stated: Option<StatedNoise>,
}

/// The readings of one component in one experiment, sensor by sensor and in the order of time.
#[derive(Default)]
pub struct Series {
    pub points: Vec<Point>,
    pub values: Vec<f64>,
    /// Each one's place in its field's readings.
    pub indices: Vec<usize>,
    /// The standard deviations that the data give, if they do.
    pub deviations: Vec<f64>,
    /// Each reading's sensor, counted from zero. A sensor is a place in space.
    pub sensors: Vec<usize>,
}

/// The order of some readings by place, then time, then value, so that the order of a file's rows cannot matter.
fn in_order(readings: &[Reading]) -> Vec<usize> {
    // Time is the last of a model's axes.
    let key = |index: usize| readings[index].point.into_iter().chain([readings[index].value.re]);
    let mut order: Vec<usize> = (0..readings.len()).collect();
    order.sort_by(|&a, &b| key(a).partial_cmp(key(b)).unwrap_or(std::cmp::Ordering::Equal));
    order
}

fn is_same_sensor(model: &Model, a: &Point, b: &Point) -> bool {
    let space = model.time_axis().unwrap_or(MAX_AXES);
    a[..space] == b[..space]
}

impl Series {
    fn new(problem: &Problem, experiment: usize, component: usize) -> Self {
        let ((field, imaginary), data) = (problem.field_of(component), &problem.experiments[experiment]);
        let (readings, mut series) = (&data.readings[field], Self::default());
        for index in in_order(readings) {
            let Reading { point, value, .. } = readings[index];
            let is_new = series.points.last().is_some_and(|last| !is_same_sensor(problem.model, last, &point));
            series.sensors.push(series.sensors.last().map_or(0, |last| last + usize::from(is_new)));
            series.points.push(point);
            series.values.push(if imaginary { value.im } else { value.re });
            series.indices.push(index);
            series.deviations.extend(data.deviations.get(field).and_then(|own| own.get(index)));
        }
        series
    }

    pub fn sensor_count(&self) -> usize {
        self.sensors.last().map_or(0, |last| last + 1)
    }

    /// Whether a reading follows another of the same sensor.
    pub fn follows(&self, reading: usize) -> bool {
        reading > 0 && self.sensors[reading] == self.sensors[reading - 1]
    }
}

impl Channel {
    pub fn new(problem: &Problem, component: usize) -> Self {
        let series: Vec<Series> =
            (0..problem.experiments.len()).map(|experiment| Series::new(problem, experiment, component)).collect();
        let values = || series.iter().flat_map(|own| own.values.iter().copied());
        let middle = mean(values());
        let varies = values().any(|value| Some(value) != values().next());
        let spread = if varies { rms(values().map(|value| value - middle)) } else { middle.abs() };
        let stated = problem.model.fields[problem.field_of(component).0].noise.clone();
        Self { mean: middle, spread: if spread > 0.0 { spread } else { 1.0 }, series, stated }
    }

    pub fn count(&self) -> usize {
        self.series.iter().map(|own| own.values.len()).sum()
    }

    pub fn sensor_count(&self) -> usize {
        self.series.iter().map(Series::sensor_count).sum()
    }

    /// Whether sensors stay in place for long enough to show errors of their own.
    pub fn has_lasting_sensors(&self) -> bool {
        self.count() >= FEWEST_READINGS_OF_A_SENSOR * self.sensor_count().max(1)
    }

    /// Whether some experiment has several sensors, which can be compared.
    pub fn is_array(&self) -> bool {
        self.has_lasting_sensors() && self.series.iter().any(|own| own.sensor_count() > 1)
    }
}
