//! Small networks on overlapping tiles, trained by Levenberg-Marquardt.
//!
//! 1. Tiles are fitted to the readings alone, which gives the noise and the size of every term.
//! 2. Each start runs on the most informative tiles. Starts repeat until two agree.
//! 3. The best law goes to all tiles.

mod assessment;
mod comparison;
mod first_fit;
mod fitting;
mod iterate;
pub mod network;
mod selection;
pub mod setup;
mod starts;
pub mod training;

use std::collections::VecDeque;

use pidlc_model::Region;
use serde::{Deserialize, Serialize};

use first_fit::DataFit;
pub use iterate::{Iterate, Trainer};
pub use setup::sensors::Calibration;
use starts::Strategy;
use training::Tile;

use super::{Assessment, Effort, Estimator, Profile, Result, Selection, Sensor, Start, Summary, Trial};
use crate::Fit;
use crate::curves::CurvePriors;
use crate::unknowns::Unknowns;

/// The equations come in gently, so that a wrong early law cannot bend the fields for good.
const PRE_TRAINING_STRENGTHS: [f64; 3] = [0.01, 0.1, 1.0];

/// A refit costs as much as a round of training, so the profile is trusted as far as it can be.
const EFFORT: Effort =
    Effort { selections: 5, reviews: 2, proposals: 1, refits_rivals: false, needs_second_start: true };

pub struct Networks<'a>(pub Trainer<'a>);

#[derive(Clone, Serialize, Deserialize)]
pub struct Solution {
    iterate: Iterate,
    strategy: Strategy,
    data_fit: DataFit,
    /// The experiments and cores of the tiles that it does without so far.
    unsampled: Vec<(usize, Region)>,
    /// More such tiles, which have been fitted to their readings already.
    spare: Vec<Tile>,
    /// How many of the first tiles make a sample that is enough to compare laws on.
    sample_size: usize,
    /// Whether more tiles have joined the sample. From then on the strengths stay as they are.
    is_extended: bool,
    /// Whether no terms have been selected yet.
    is_shrunk: bool,
    pending: VecDeque<Stage>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Stage {
    /// Brings in the equations under a penalty that thins the candidates out. Only the first start measures
    /// the equations' sizes again. Later ones keep those, so that their losses can be compared.
    PreTrain { strength: f64, resize: bool },
    /// Brings in a guessed law, in place of pre-training.
    Impose { strength: f64 },
    /// Trains the tiles and the kept coefficients.
    PostTrain,
    /// Takes the law to the tiles that the search did without.
    Extend,
    /// Splits the tiles that cannot hold their part of the field.
    Refine,
}

impl Estimator for Networks<'_> {
    type Solution = Solution;

    const NAME: &'static str = "networks";

    fn effort(&self) -> Effort {
        EFFORT
    }

    fn start(&self, finished: &[Start<Solution>]) -> Result<Option<Solution>> {
        let resize = finished.is_empty();
        let solution = if resize { Some(first_fit::fit_data(self.0)?) } else { starts::another(self.0, finished)? };
        if let Some(guess) = self.0.guess.filter(|_| resize) {
            let guessed = |own: Solution| Solution { iterate: own.iterate.with_unknowns(&guess.unknowns), ..own };
            let imposed = PRE_TRAINING_STRENGTHS.map(|strength| Stage::Impose { strength });
            let pending = imposed.into_iter().chain([Stage::PostTrain]).collect();
            return Ok(solution.map(|own| Solution { pending, is_shrunk: false, ..guessed(own) }));
        }
        let pending = PRE_TRAINING_STRENGTHS.map(|strength| Stage::PreTrain { strength, resize }).into();
        Ok(solution.map(|solution| Solution { pending, is_shrunk: true, ..solution }))
    }

    fn pending(&self, solution: &Solution) -> Option<&'static str> {
        solution.pending.front().map(|stage| match stage {
            Stage::PreTrain { .. } => "pre-train",
            Stage::Impose { .. } => "impose the guess",
            Stage::PostTrain => "post-train",
            Stage::Extend => "fit all tiles",
            Stage::Refine => "refine tiles",
        })
    }

    fn advance(&self, mut solution: Solution) -> Result<Solution> {
        match solution.pending.pop_front() {
            Some(Stage::PreTrain { strength, resize }) => {
                let trained = selection::pre_train(self.0, solution, strength)?;
                if resize { Ok(Solution { iterate: self.0.resize(trained.iterate)?, ..trained }) } else { Ok(trained) }
            }
            Some(Stage::Impose { strength }) => {
                Ok(Solution { iterate: fitting::impose(self.0, solution.iterate, strength)?, ..solution })
            }
            Some(Stage::PostTrain) => self.post_train(solution),
            Some(Stage::Extend) => fitting::extend(self.0, solution),
            Some(Stage::Refine) => Ok(Solution { iterate: fitting::refine(self.0, solution.iterate)?, ..solution }),
            None => Ok(solution),
        }
    }

    fn selection(&self, solution: &Solution) -> Result<Selection> {
        Ok(Selection::Open(Box::new(selection::profile(self.0, solution)?)))
    }

    fn refit(&self, from: &Solution, unknowns: &Unknowns) -> Result<Solution> {
        let pending = from.is_shrunk.then_some(Stage::PostTrain).into_iter().collect();
        Ok(Solution { iterate: selection::refit(self.0, from, unknowns)?, is_shrunk: false, pending, ..from.clone() })
    }

    fn curve_priors(&self, solution: &Solution) -> CurvePriors {
        solution.iterate.curves.clone()
    }

    fn curve_profile(&self, solution: &Solution, free: Vec<usize>) -> Result<Option<Profile>> {
        selection::curve_profile(self.0, &solution.iterate, &free).map(Some)
    }

    fn refit_curves(&self, from: &Solution, unknowns: &Unknowns, curves: CurvePriors) -> Result<Solution> {
        self.refit(&Solution { iterate: Iterate { curves, ..from.iterate.clone() }, ..from.clone() }, unknowns)
    }

    fn lag_of_refit(&self, refit: &Solution, from: &Solution) -> Result<f64> {
        Ok(comparison::lag_of_refit(self.0, &refit.iterate, &from.iterate))
    }

    fn with_noise(&self, solution: Solution, profile: &Profile) -> Solution {
        Solution { iterate: solution.iterate.with_noise(&profile.noise), ..solution }
    }

    fn enlarged(&self, solution: &Solution, best: &Solution) -> Option<Solution> {
        starts::widened(self.0, solution, best).map(|wide| Solution { pending: [Stage::PostTrain].into(), ..wide })
    }

    fn lag(&self, challenger: &Solution, holder: &Solution) -> Result<f64> {
        // A start that is still narrow has confirmed the holder's law, and does not compete.
        if challenger.strategy.narrow { Ok(0.0) } else { comparison::lag(self.0, &challenger.iterate, &holder.iterate) }
    }

    fn adopt(&self, starts: &[Start<Solution>]) -> Solution {
        Solution { pending: [Stage::Extend, Stage::Refine].into(), ..starts::best(starts) }
    }

    fn post_train(&self, solution: Solution) -> Result<Solution> {
        Ok(Solution { iterate: fitting::post_train(self.0, solution.iterate, solution.is_extended)?, ..solution })
    }

    fn assess(&self, solution: &Solution, starts: &[Start<Solution>]) -> Result<Assessment> {
        assessment::assess(self.0, solution, starts)
    }

    fn trial(&self, solution: &Solution, unknowns: &Unknowns) -> Result<Trial> {
        comparison::trial(self.0, &solution.sample(), unknowns)
    }

    fn guess(&self) -> Option<&Unknowns> {
        self.0.unrivalled_guess()
    }

    fn best_sensor(&self, solution: &Solution, rival: &Unknowns) -> Result<Option<Sensor>> {
        comparison::best_sensor(self.0, &solution.sample(), rival)
    }

    fn summary(&self, solution: &Solution) -> Summary {
        self.0.summary(&solution.iterate)
    }

    fn fields(&self, solution: &Solution) -> Fit {
        self.0.fields(&solution.iterate)
    }

    fn recognises(&self, solution: &Solution) -> bool {
        self.0.recognises(&solution.iterate)
    }
}

impl Solution {
    fn sample(&self) -> Iterate {
        self.iterate.clone().take_tiles(|index, _, _| index < self.sample_size)
    }
}
