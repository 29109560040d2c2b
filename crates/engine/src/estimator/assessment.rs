//! What an estimator measures of its final fit.

use pidlc_model::{Correction, Estimate, Outlier, Point, Region};

use super::Profile;
use crate::unknowns::Coefficient;
use crate::unknowns::law::Errors;

/// Figures only. The verdict holds the limits that they are judged by.
pub struct Assessment {
    /// The best estimate of every unknown, and the covariance of the params that are open and the terms that are kept.
    pub unknowns: Vec<f64>,
    pub errors: Errors,
    /// As in [`pidlc_model::Law`].
    pub by_experiment: Vec<Vec<Estimate>>,
    /// Over the open params, the library and the probes, on all the data. With none, no rival can be sought.
    pub profile: Option<Profile>,
    /// For each experiment and component, the standard deviation of a reading's error. `None` if it is latent.
    pub noise: Vec<Vec<Option<f64>>>,
    pub outliers: Vec<Outlier>,
    pub corrections: Vec<Correction>,
    /// The readings' standard deviation over their noise, in the field and experiment where that is largest.
    pub signal_to_noise: f64,
    pub misfit: Option<Misfit>,
    /// Only from an estimator that lets a law be slightly wrong, and measures how wrong.
    pub departure: Option<Departure>,
    pub identities: Vec<Identity>,
    pub symmetries: Vec<Symmetry>,
    /// For each equation, its error as a share of its left side.
    pub model_error: Vec<f64>,
    /// For each equation, the size that [`Profile::units`] take it to have, over the size that its field's spread
    /// and lengths would give its left side. It is small where the left side nearly vanishes.
    pub left_sides: Vec<f64>,
    /// For each experiment, the distance along each axis over which the fields change.
    pub lengths: Vec<Point>,
    /// The experiment and the region whose readings lie farthest from the fields.
    pub worst_region: Option<(usize, Region)>,
    pub warnings: Vec<String>,
}

/// The mean square error of readings that the fit has not seen.
#[derive(Clone, Copy)]
pub struct Misfit {
    /// Over what the noise explains.
    pub ratio: f64,
    /// The ratio's standard deviation if the law is true.
    pub chance: f64,
}

/// How far the readings lie from a law.
#[derive(Clone, Copy)]
pub enum Departure {
    /// As shares of the spread of the field where that is farthest.
    Solved {
        /// From the law's exact solution that is nearest to them, beyond their noise.
        forward: f64,
        /// The part of the fit's residuals that follows itself from reading to reading, beyond chance.
        structure: f64,
    },
    /// The fields were fitted with no law, so only the model error tells, and only if the readings resolve them.
    Unsolved { is_resolved: bool },
}

/// Candidates whose sum, with these factors, is the same everywhere in the data.
pub struct Identity {
    pub terms: Vec<(Coefficient, f64)>,
    pub total: f64,
}

/// Params that could undo a change of a latent field's scale, or else of its zero.
pub struct Symmetry {
    pub field: usize,
    pub is_scale: bool,
    pub params: Vec<usize>,
}
