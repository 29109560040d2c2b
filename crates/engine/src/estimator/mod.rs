//! What stands for the fields, and fits them under a law.
//!
//! An estimator does not know which laws to try, or what makes one trustworthy. It hands the
//! search a [`Profile`] and the verdict an [`Assessment`], and both are plain values.

mod assessment;
#[cfg(test)]
pub mod exact;
pub mod networks;
pub mod paper;
mod profile;
pub mod splines;
pub mod weak;

use pidlc_model::Location;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use assessment::{Assessment, Departure, Identity, Misfit, Symmetry};
pub use profile::{Choice, Profile, Regression};

use crate::curves::CurvePriors;
use crate::unknowns::Unknowns;
use crate::{EngineError, Fit};

pub type Result<T> = std::result::Result<T, EngineError>;

/// Fits fields under a law. A *score* is a misfit in noise variances plus the price of the terms, or minus twice the
/// log evidence. A *lag* is one score less another, so the lower law is the better.
///
/// The methods with a body are for estimators whose fits are costly or inexact.
pub trait Estimator: Sync {
    /// Fields and unknowns that were fitted together, with the noise and all else that a later stage needs.
    type Solution: Clone + Send + Sync + Serialize + DeserializeOwned;

    /// As results name it.
    const NAME: &'static str;

    fn effort(&self) -> Effort;

    /// The next independent start, or `None` if the finished ones will do. They come best first.
    fn start(&self, finished: &[Start<Self::Solution>]) -> Result<Option<Self::Solution>>;

    /// What the next terms are to be selected from.
    fn selection(&self, solution: &Self::Solution) -> Result<Selection>;

    /// Fits the law whose terms are those that are not zero in `unknowns`, beginning at those values.
    fn refit(&self, from: &Self::Solution, unknowns: &Unknowns) -> Result<Self::Solution>;

    /// How far the challenger's score trails the holder's.
    fn lag(&self, challenger: &Self::Solution, holder: &Self::Solution) -> Result<f64>;

    /// Fits the best start's law as well as it can be fitted.
    fn post_train(&self, solution: Self::Solution) -> Result<Self::Solution>;

    fn assess(&self, solution: &Self::Solution, starts: &[Start<Self::Solution>]) -> Result<Assessment>;

    fn summary(&self, solution: &Self::Solution) -> Summary;

    fn fields(&self, solution: &Self::Solution) -> Fit;

    /// Whether a solution that was read from a checkpoint could belong to this problem.
    fn recognises(&self, solution: &Self::Solution) -> bool;

    /// The name of a stage of training that the solution awaits before anything else is asked of it.
    /// Long work is cut into such stages so that there are checkpoints within it.
    fn pending(&self, _solution: &Self::Solution) -> Option<&'static str> {
        None
    }

    /// Carries out the [`pending`](Self::pending) stage.
    fn advance(&self, solution: Self::Solution) -> Result<Self::Solution> {
        Ok(solution)
    }

    /// The [`lag`](Self::lag) of a refit behind the solution that it came from. It stands if that is negative.
    fn lag_of_refit(&self, refit: &Self::Solution, from: &Self::Solution) -> Result<f64> {
        self.lag(refit, from)
    }

    /// Takes up the [`Profile::noise`], once the selection that used the profile is over.
    fn with_noise(&self, solution: Self::Solution, _profile: &Profile) -> Self::Solution {
        solution
    }

    /// A start whose terms have settled, with more capacity, if it needs that to compete with the best.
    fn enlarged(&self, _solution: &Self::Solution, _best: &Self::Solution) -> Option<Self::Solution> {
        None
    }

    /// The best start, made ready for post-training.
    fn adopt(&self, starts: &[Start<Self::Solution>]) -> Self::Solution {
        starts[0].solution.clone()
    }

    /// Refits another law, only to compare it with the solution's.
    fn trial(&self, solution: &Self::Solution, unknowns: &Unknowns) -> Result<Trial> {
        Ok(Trial { lag: self.lag(&self.refit(solution, unknowns)?, solution)?, scatter: 0.0, is_alike: false })
    }

    /// How smooth the solution's curves are taken to be.
    fn curve_priors(&self, _solution: &Self::Solution) -> CurvePriors {
        CurvePriors::default()
    }

    /// The profile over these unknowns, with no prior on the weights of curves. They are ascending, and hold all that
    /// are free in the solution.
    fn curve_profile(&self, _solution: &Self::Solution, _free: Vec<usize>) -> Result<Option<Profile>> {
        Ok(None)
    }

    /// A [`refit`](Self::refit) that begins from other curves, and from other priors on them.
    fn refit_curves(&self, from: &Self::Solution, unknowns: &Unknowns, _: CurvePriors) -> Result<Self::Solution> {
        self.refit(from, unknowns)
    }

    /// The law that another estimator singled out, if the first start began from one. It counts as a start of its own.
    fn guess(&self) -> Option<&Unknowns> {
        None
    }

    /// Where one more sensor would best tell the solution's law from another.
    fn best_sensor(&self, _solution: &Self::Solution, _rival: &Unknowns) -> Result<Option<Sensor>> {
        Ok(None)
    }
}

/// How much searching an estimator can afford, and needs.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The most selections in one start. They end sooner once the terms settle.
    pub selections: usize,
    /// How often the review of the post-trained law may change its terms.
    pub reviews: usize,
    /// How many of the profile's best laws are refitted at each selection.
    pub proposals: usize,
    /// Whether rivals and missing terms are scored by a [`Estimator::trial`] each. Otherwise the profile scores them.
    pub refits_rivals: bool,
    /// Whether a start can end in a trap, so that a law counts only once a second start has reached it.
    pub needs_second_start: bool,
}

/// The result of one independent search.
#[derive(Clone, Serialize, Deserialize)]
pub struct Start<Solution> {
    pub solution: Solution,
    /// Behind the best start.
    pub lag: f64,
}

/// A law to begin from.
pub struct Guess {
    pub unknowns: Vec<f64>,
    pub has_rival: bool,
}

pub enum Selection {
    /// The search is to propose laws from this.
    Open(Box<Profile>),
    /// A recipe with its own rule of selection has chosen these unknowns.
    Prescribed(Vec<f64>),
    /// The fit is not finite, so nothing can be selected from it.
    Failed,
}

/// Where a solution stands.
pub struct Summary {
    /// A candidate that is not kept is zero.
    pub unknowns: Vec<f64>,
    /// For each unknown, the value that would make its term as large as its equation.
    pub units: Vec<f64>,
    /// The mean square misfit to the readings, in noise variances.
    pub misfit: f64,
    /// The root mean square residual of the worst equation, as a share of its largest term.
    pub residual: f64,
}

/// How another law did when it was refitted.
pub struct Trial {
    pub lag: f64,
    /// The standard deviation that the noise gives the lag, beyond what the score allows for.
    pub scatter: f64,
    /// Whether the two fits differ by less than the estimator's own error, so that the lag means nothing.
    pub is_alike: bool,
}

pub struct Sensor {
    pub location: Location,
    /// The root mean square difference of two laws' fields there, in units of the noise.
    pub separation: f64,
}
