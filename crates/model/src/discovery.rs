//! What the engine found, and how far it can be trusted.
//!
//! A *score* is a misfit in units of the noise variance plus a price for each term, measured from
//! the chosen law's. Lower is better, and a difference of a few units is no difference.

use serde::{Deserialize, Serialize};

use crate::{Law, Point, Region};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Discovery {
    pub law: Law,
    pub verdict: Verdict,
    /// Why the verdict is not `confident`, as sentences.
    pub reasons: Vec<String>,
    /// Every test behind the verdict, passed or not.
    pub checks: Vec<Check>,
    /// Indexed like [`crate::Model::fields`]. `None` for a latent field.
    pub noise: Vec<Option<Noise>>,
    /// Readings that were set aside as far from the fit.
    pub outliers: Vec<Outlier>,
    /// Other laws that fit about as well, best first.
    pub rivals: Vec<ScoredLaw>,
    /// The best law for each number of kept terms, fewest first.
    pub by_size: Vec<ScoredLaw>,
    /// For each kept term and the nearest dropped ones.
    pub evidence: Vec<Evidence>,
    /// Where one more sensor would best tell the law from its first rival.
    pub next_sensor: Option<Location>,
    /// Where the equations fail most, given with `poor_fit`.
    pub worst_region: Option<(usize, Region)>,
    /// Terms outside the library that would improve the fit, most helpful first.
    pub missing_terms: Vec<MissingTerm>,
    pub history: Vec<StageRecord>,
    pub warnings: Vec<String>,
    /// The name of the estimator that fitted the fields.
    #[serde(default)]
    pub estimator: Option<String>,
    /// For each equation, how far the readings depart from it beyond their noise, as a share of its left side.
    #[serde(default)]
    pub model_error: Vec<f64>,
    /// Relations that the data obey, such as a conserved total, as text.
    #[serde(default)]
    pub identities: Vec<String>,
    #[serde(default)]
    pub bounds: Vec<Bound>,
    #[serde(default)]
    pub corrections: Vec<Correction>,
}

/// The largest coefficient that the data still allow a dropped candidate.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bound {
    pub equation: usize,
    /// Index into [`crate::Equation::candidates`].
    pub candidate: usize,
    pub largest: f64,
}

/// What was allowed for in the instruments that read one field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Correction {
    pub field: usize,
    /// The standard deviation of a reading of zero, in the field's unit.
    pub noise_floor: f64,
    /// The noise that grows with the reading, as a share of it.
    pub noise_share: f64,
    /// The correlation of one reading's noise with the next's, as in an AR(1) process.
    pub memory: f64,
    pub sensors: Vec<SensorError>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SensorError {
    pub experiment: usize,
    /// Only the space coordinates count.
    pub point: Point,
    pub offset: f64,
    pub gain: f64,
    pub noise: f64,
    /// Whether it departs from the other sensors by more than chance allows.
    pub disagrees: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Confident,
    Ambiguous,
    PoorFit,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Confident => "confident",
            Self::Ambiguous => "ambiguous",
            Self::PoorFit => "poor_fit",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Check {
    pub name: String,
    pub passed: bool,
    /// The measured figure and its limit, as a sentence.
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Noise {
    /// Root mean square, in the field's units.
    pub rms: f64,
    /// As a share of the readings' root mean square.
    pub relative: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outlier {
    pub experiment: usize,
    pub field: usize,
    /// As in [`crate::Reading`].
    pub file: u32,
    pub row: u32,
    /// Distance from the fit, in units of the noise.
    pub deviation: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScoredLaw {
    pub law: Law,
    pub score: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    pub equation: usize,
    /// Index into [`crate::Equation::candidates`].
    pub candidate: usize,
    pub kept: bool,
    /// How much lower the misfit is with the term than without, as a multiple of a term's price.
    /// Above one, the term pays for itself.
    pub gain: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Location {
    pub experiment: usize,
    pub field: usize,
    /// Only the space coordinates count.
    pub point: Point,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MissingTerm {
    pub equation: usize,
    /// Spelt as the language writes it.
    pub term: String,
    /// As in [`Evidence`].
    pub gain: f64,
}

/// The state at the end of one training stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StageRecord {
    pub stage: String,
    pub law: Law,
    /// Mean square misfit to the readings, in units of the noise variance.
    pub data_misfit: f64,
    /// Root mean square residual of the equations, as a share of their largest term.
    pub physics_residual: f64,
}
