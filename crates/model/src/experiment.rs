//! Measurements, and fitted fields that can be asked for values anywhere.

use serde::{Deserialize, Serialize};

use crate::{Complex64, Jet, MAX_AXES, Point, Signal};

/// The measurements of one experiment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Experiment {
    /// Indexed like [`crate::Model::fields`]. A latent field has no readings.
    pub readings: Vec<Vec<Reading>>,
    /// Where the fields do not exist, such as inside an obstacle. Equations are not imposed there.
    pub holes: Vec<Region>,
    /// Its value in the `by` column.
    #[serde(default)]
    pub label: Option<String>,
    /// Indexed like [`crate::Model::inputs`]. A number has one reading.
    #[serde(default)]
    pub inputs: Vec<Vec<Reading>>,
    /// The standard deviation of each of `readings`. Empty unless a field's noise is in a column.
    #[serde(default)]
    pub deviations: Vec<Vec<f64>>,
}

/// One finite value of one field.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// Zero along the axes that the field does not have.
    pub point: Point,
    pub value: Complex64,
    /// Which of the experiment's files holds it.
    pub file: u32,
    /// Its line in a table, or its position in an array, from one.
    pub row: u32,
}

/// A box, both ends included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Region {
    pub low: Point,
    pub high: Point,
}

impl Region {
    pub fn contains(&self, point: &Point) -> bool {
        (0..MAX_AXES).all(|axis| (self.low[axis]..=self.high[axis]).contains(&point[axis]))
    }

    pub fn length(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }
}

/// The fields of one experiment as smooth functions.
pub trait FittedFields: Sync {
    /// Where they were fitted.
    fn domain(&self) -> Region;

    /// A field or one of its derivatives at each point.
    fn evaluate(&self, jet: Jet, points: &[Point]) -> Vec<Complex64>;

    /// One of [`crate::Model::inputs`], as it was in this experiment.
    fn input(&self, _input: usize) -> Option<&Signal> {
        None
    }
}
