//! The published recipe, as a reference: Chen, Liu and Sun, "Physics-informed learning of governing
//! equations from scarce data". One network an experiment, Adam and L-BFGS, and STRidge.
//!
//! It runs on the same burn computation as the networks. It departs in that fields and
//! equations are standardised first, since its constants assume quantities near one, and in the β that this calls for.

mod descent;
mod layout;
mod points;
mod stridge;
mod training;

use pidlc_model::{Axis, Estimate, Order};
use serde::{Deserialize, Serialize};

use points::Part;
use training::{descend, regression};

use super::networks::network::{Activation, Frame, Input, Network};
use super::networks::setup::{Scales, stated};
use super::networks::training::Tile;
use super::networks::training::own_params::{own_params, own_value};
use super::networks::{Iterate, Trainer};
use super::{Assessment, Effort, Estimator, Misfit, Result, Selection, Start, Summary};
use crate::algebra::{Cholesky, mean};
use crate::problem::{Problem, centre};
use crate::random::Random;
use crate::unknowns::law::Errors;
use crate::unknowns::{Role, Unknowns};
use crate::{Fit, PaperActivation};

/// The published sizes.
const WIDTH: usize = 20;
const DEPTH: usize = 4;
const ALTERNATIONS: usize = 6;
/// β, the weight of the L1 penalty in pre-training.
const SPARSITY: f64 = 1e-6;
/// β in its first half, if candidates hold derivatives. With less, those grow large and cancel. Elsewhere it biases the law.
const FIRST_SPARSITY: f64 = 1e-4;
/// Pre-training takes this many times the steps of the fit to the readings alone, and of each later stage.
const FIRST_FIT_DIVISOR: usize = 10;
const LATER_DIVISOR: usize = 5;
/// α after pre-training, if the physics loss is at least that many times below the data loss.
const RAISED_STRENGTH: f64 = 10.0;

pub struct Paper<'a>(pub Trainer<'a>);

#[derive(Clone, Serialize, Deserialize)]
pub struct Solution {
    iterate: Iterate,
    is_pre_trained: bool,
}

impl Estimator for Paper<'_> {
    type Solution = Solution;

    const NAME: &'static str = "paper";

    fn effort(&self) -> Effort {
        let selections = self.0.problem.settings.alternations.unwrap_or(ALTERNATIONS);
        Effort { selections, reviews: 0, proposals: 0, refits_rivals: false, needs_second_start: true }
    }

    /// A short fit to the readings alone shows how large the equations and their terms are.
    fn start(&self, finished: &[Start<Solution>]) -> Result<Option<Solution>> {
        if !finished.is_empty() {
            return Ok(None);
        }
        let (problem, experiments) = (self.0.problem, 0..self.0.problem.experiments.len());
        let mut random = Random::new(problem.settings.seed, 0);
        let scales = Scales::measure(problem, &[], &mut random)?;
        let tiles = experiments.map(|index| whole_tile(problem, index, &scales[index], &mut random)).collect();
        let fitted = descend(self.0, Iterate { tiles, ..Iterate::new(problem, scales) }, &[], 0.0, FIRST_FIT_DIVISOR)?;
        Ok(Some(Solution { iterate: self.0.resize(fitted.with_random_latent_fields())?, is_pre_trained: false }))
    }

    fn pending(&self, solution: &Solution) -> Option<&'static str> {
        (!solution.is_pre_trained).then_some("pre-train")
    }

    fn advance(&self, solution: Solution) -> Result<Solution> {
        let system = &self.0.problem.system;
        let mut iterate = Iterate { strengths: vec![1.0; system.residuals.len()], ..solution.iterate };
        let free = [system.open_params(), system.candidates()].concat();
        let has_derivatives = free.iter().any(|&own| system.coefficient(own).is_some_and(|it| it.order > 0));
        let schedule: &[f64] = if has_derivatives { &[FIRST_SPARSITY, SPARSITY] } else { &[SPARSITY] };
        for &sparsity in schedule {
            iterate = descend(self.0, iterate, &free, sparsity, schedule.len())?;
        }
        let loss = self.0.loss(&iterate);
        if RAISED_STRENGTH * loss.physics.iter().sum::<f64>() < loss.misfit.iter().sum() {
            iterate.strengths.fill(RAISED_STRENGTH);
        }
        Ok(Solution { iterate, is_pre_trained: true })
    }

    /// STRidge on each equation, with the fields fixed.
    fn selection(&self, solution: &Solution) -> Result<Selection> {
        let (system, mut iterate) = (&self.0.problem.system, solution.iterate.clone());
        for equation in 0..system.equation_count {
            let own = system.unknowns(|role| matches!(role, Role::Candidate(own) if own.equation == equation));
            let [training, validation] =
                [Part::Training, Part::Validation].map(|part| regression(self.0, &iterate, &own, part));
            let found =
                stridge::search(&training, &validation, &self.0.context(&iterate).scaled(&iterate.unknowns, &own));
            own.iter()
                .zip(found)
                .for_each(|(&unknown, value)| iterate.unknowns[unknown] = value * iterate.units[unknown]);
        }
        Ok(Selection::Prescribed(iterate.shared_unknowns()))
    }

    /// The coefficients stay fixed.
    fn refit(&self, from: &Solution, unknowns: &Unknowns) -> Result<Solution> {
        let params = self.0.problem.system.open_params();
        Ok(Solution {
            iterate: descend(self.0, from.iterate.with_unknowns(unknowns), &params, 0.0, LATER_DIVISOR)?,
            ..*from
        })
    }

    fn lag(&self, challenger: &Solution, holder: &Solution) -> Result<f64> {
        let misfit = |solution: &Solution| self.validation_squares(&solution.iterate).iter().sum::<f64>();
        Ok(misfit(challenger) - misfit(holder))
    }

    fn post_train(&self, solution: Solution) -> Result<Solution> {
        let active = self.0.active(&solution.iterate);
        Ok(Solution { iterate: descend(self.0, solution.iterate, &active, 0.0, LATER_DIVISOR)?, ..solution })
    }

    fn assess(&self, Solution { iterate, .. }: &Solution, _starts: &[Start<Solution>]) -> Result<Assessment> {
        let squares = self.validation_squares(iterate);
        let assessment = Assessment {
            errors: self.regression_errors(iterate),
            misfit: Some(Misfit { chance: (2.0 / squares.len() as f64).sqrt(), ratio: mean(squares) }),
            warnings: vec![
                "The paper method's standard errors take the fitted fields as exact, and are too small.".into(),
            ],
            ..self.0.assessment(iterate)
        };
        let params = own_params(self.0.problem);
        Ok(self
            .0
            .with_own_params(assessment, |index, experiment| self.own_estimate(iterate, params[index], experiment)))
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

impl Paper<'_> {
    /// The squared errors of the readings that training has not seen, in noise variances.
    fn validation_squares(&self, iterate: &Iterate) -> Vec<f64> {
        let mut squares = Vec::new();
        for tile in &iterate.tiles {
            for (component, own) in iterate.scales[tile.experiment].components.iter().enumerate() {
                let Some(noise) = own.noise else { continue };
                let samples = points::readings(self.0.problem, tile, component, Part::Validation);
                let places: Vec<_> = samples.iter().map(|sample| sample.point).collect();
                let fits = tile.network.evaluate(component, Order::default(), &places);
                let noise = |sample| noise * stated::scale(self.0.problem, tile.experiment, component, sample, noise);
                squares.extend(
                    samples.iter().zip(fits).map(|(sample, fit)| ((sample.value - fit) / noise(sample)).powi(2)),
                );
            }
        }
        squares
    }

    /// With the error of least squares on that experiment's fitted fields, and all other unknowns taken as exact.
    fn own_estimate(&self, iterate: &Iterate, param: usize, experiment: usize) -> Estimate {
        let alone = iterate.clone().take_tiles(|_, tile, _| tile.experiment == experiment);
        let curvature = regression(self.0, &alone, &[param], Part::Training).quadratic.curvature[(0, 0)];
        let value = own_value(self.0.problem, &iterate.unknowns, param, experiment).unwrap_or(iterate.unknowns[param]);
        let std_error = self.0.summary(iterate).residual * iterate.units[param] / curvature.sqrt();
        Estimate { value: value.into(), std_error: std_error.min(f64::MAX) }
    }

    /// The errors of ordinary least squares on the fitted fields.
    fn regression_errors(&self, iterate: &Iterate) -> Errors {
        let (active, variance) = (self.0.active(iterate), self.0.summary(iterate).residual.powi(2));
        let curvature = regression(self.0, iterate, &active, Part::Training).quadratic.curvature;
        Cholesky::regularised(curvature.as_ref()).map_or_else(Errors::unknown, |factor| {
            Errors::from_scaled(active, &(factor.inverse() * variance), &iterate.units)
        })
    }
}

fn whole_tile(problem: &Problem, experiment: usize, scales: &Scales, random: &mut Random) -> Tile {
    let (settings, region) = (problem.settings, problem.domains[experiment]);
    let input = |(a, axis): (usize, &Axis)| Input {
        centre: centre(&region, a),
        scale: region.length(a) / 2.0,
        period: axis.periodic.then(|| region.length(a)),
    };
    let outputs = scales.components.iter().map(|own| own.output).collect();
    let frame = Frame { inputs: problem.model.axes.iter().enumerate().map(input).collect(), outputs, reach: 1.0 };
    let activation =
        if settings.activation == Some(PaperActivation::Sine) { Activation::Sine } else { Activation::Tanh };
    let hidden = vec![vec![activation; settings.width.unwrap_or(WIDTH)]; settings.depth.unwrap_or(DEPTH)];
    let network = Network::new(frame, hidden, random);
    Tile { experiment, core: region, region, network, damping: 0.0, seed: random.seed(), rounds: 0 }
}
