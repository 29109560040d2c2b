//! What a user may choose. Everything left at `None` is worked out from the data.

use serde::{Deserialize, Serialize};

use crate::EngineError;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    pub seed: u64,
    pub method: Method,
    /// What stands for the fields.
    pub estimator: Option<EstimatorKind>,
    /// Neurons in each hidden layer.
    pub width: Option<usize>,
    /// Hidden layers.
    pub depth: Option<usize>,
    /// For each tile, or with the paper method for each experiment.
    pub collocation_points: Option<usize>,
    /// Paper method: the hidden layers that all experiments share. Each has its own branch after them.
    pub root_depth: Option<usize>,
    /// Paper method: `tanh` or `sine`.
    pub activation: Option<PaperActivation>,
    /// Paper method: how collocation points are drawn.
    pub sampling: Option<Sampling>,
    /// Paper method: Adam steps in pre-training. The later stages take a fixed share of them.
    pub adam_steps: Option<usize>,
    /// Paper method: L-BFGS steps in pre-training, likewise.
    pub lbfgs_steps: Option<usize>,
    /// Paper method: how often selection and retraining alternate.
    pub alternations: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Levenberg-Marquardt on tiles, with selection on the profile.
    #[default]
    Default,
    /// The recipe of Chen, Liu and Sun: Adam, L-BFGS and STRidge.
    Paper,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EstimatorKind {
    Splines,
    Networks,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PaperActivation {
    Tanh,
    Sine,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Sampling {
    Sobol,
    LatinHypercube,
}

impl Settings {
    /// The estimator that is asked for, by its name or by a setting that only it has.
    pub(crate) fn chosen_estimator(&self) -> Option<EstimatorKind> {
        self.estimator.or(self.width.or(self.depth).or(self.collocation_points).map(|_| EstimatorKind::Networks))
    }

    pub(crate) fn check(&self) -> Result<(), EngineError> {
        let paper = self.method == Method::Paper;
        let ranges = [
            // The default method's cost grows with the fourth power of the width.
            ("width", self.width, 2, if paper { 256 } else { 48 }),
            ("depth", self.depth, 1, if paper { 16 } else { 5 }),
            ("collocation_points", self.collocation_points, 64, if paper { 2_000_000 } else { 50_000 }),
            ("root_depth", self.root_depth, 0, 16),
            // That is years of work, so more is a slip of the keyboard.
            ("alternations", self.alternations, 0, 1_000_000_000),
        ];
        for (name, value, low, high) in ranges {
            if value.is_some_and(|value| !(low..=high).contains(&value)) {
                return Err(EngineError::BadSetting { name, problem: format!("must be from {low} to {high}") });
            }
        }
        if paper && self.estimator == Some(EstimatorKind::Splines) {
            let problem = "cannot be `splines` in the paper method, which trains networks; drop one of the two".into();
            return Err(EngineError::BadSetting { name: "estimator", problem });
        }
        let paper_only = [
            ("root_depth", self.root_depth.is_some()),
            ("activation", self.activation.is_some()),
            ("sampling", self.sampling.is_some()),
            ("adam_steps", self.adam_steps.is_some()),
            ("lbfgs_steps", self.lbfgs_steps.is_some()),
            ("alternations", self.alternations.is_some()),
        ];
        match paper_only.into_iter().find(|&(_, set)| set && !paper) {
            Some((name, _)) => Err(EngineError::BadSetting {
                name,
                problem: "belongs to the paper method; add `--method paper`".into(),
            }),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_count_of_alternations_is_an_error_that_gives_the_range() {
        let settings = Settings { method: Method::Paper, alternations: Some(usize::MAX), ..Settings::default() };
        assert_eq!(settings.check().unwrap_err().to_string(), "setting `alternations` must be from 0 to 1000000000");
    }

    #[test]
    fn a_setting_of_the_networks_chooses_them() {
        assert_eq!(Settings::default().chosen_estimator(), None);
        assert_eq!(
            Settings { width: Some(8), ..Settings::default() }.chosen_estimator(),
            Some(EstimatorKind::Networks)
        );
    }

    #[test]
    fn the_paper_method_takes_no_splines() {
        let with = |kind| Settings { method: Method::Paper, estimator: Some(kind), ..Settings::default() }.check();
        assert!(with(EstimatorKind::Networks).is_ok());
        assert!(matches!(with(EstimatorKind::Splines), Err(EngineError::BadSetting { name: "estimator", .. })));
    }
}
