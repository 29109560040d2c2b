//! Networks and unknowns at one point of their training, and what can be read off them.

use pidlc_model::Estimate;
use serde::{Deserialize, Serialize};

use super::setup::sensors::Calibration;
use super::setup::{self, Component, Scales, sizes};
use super::training::{Context, Loss, Round, Tile, own_params};
use crate::Observer;
use crate::algebra::{mean, rms};
use crate::curves::CurvePriors;
use crate::estimator::{Assessment, Guess, Result, Summary};
use crate::fit::{ExperimentFit, Fit, Patch};
use crate::problem::Problem;
use crate::unknowns::law::Errors;
use crate::unknowns::terms;

/// Fields and unknowns that were trained together, and the scales that their loss is measured in.
#[derive(Clone, Serialize, Deserialize)]
pub struct Iterate {
    /// One for each experiment.
    pub scales: Vec<Scales>,
    /// For each unknown, the value that would make its term as large as its equation.
    pub units: Vec<f64>,
    pub tiles: Vec<Tile>,
    /// A candidate that is not kept is zero. The offsets of [`own_params`] come after the unknowns proper.
    pub unknowns: Vec<f64>,
    /// Each tile's loss after the last round, and that round's strengths.
    pub losses: Vec<Loss>,
    pub strengths: Vec<f64>,
    #[serde(default)]
    pub curves: CurvePriors,
}

impl Iterate {
    /// With no tiles yet.
    pub fn new(problem: &Problem, scales: Vec<Scales>) -> Self {
        let (units, unknowns) = (vec![1.0; problem.system.roles.len()], sizes::first_unknowns(problem));
        let curves = CurvePriors::first(problem.bases);
        Self { scales, units, unknowns, curves, tiles: Vec::new(), losses: Vec::new(), strengths: Vec::new() }
    }

    /// The same scales and unknowns, with untrained tiles.
    pub fn with_tiles(&self, tiles: Vec<Tile>) -> Self {
        let (scales, units, unknowns) = (self.scales.clone(), self.units.clone(), self.unknowns.clone());
        Self { scales, units, unknowns, curves: self.curves.clone(), tiles, losses: Vec::new(), strengths: Vec::new() }
    }

    pub fn with_unknowns(&self, unknowns: &[f64]) -> Self {
        let mut other = self.clone();
        other.unknowns[..unknowns.len()].copy_from_slice(unknowns);
        other
    }

    /// Without the offsets.
    pub fn shared_unknowns(&self) -> Vec<f64> {
        self.unknowns[..self.units.len()].to_vec()
    }

    /// For each experiment and component.
    pub fn noise(&self) -> Vec<Vec<Option<f64>>> {
        self.scales.iter().map(|scales| scales.components.iter().map(|own| own.noise).collect()).collect()
    }

    pub fn with_noise(mut self, noise: &[Vec<Option<f64>>]) -> Self {
        let components = self.scales.iter_mut().flat_map(|scales| &mut scales.components);
        components.zip(noise.iter().flatten()).for_each(|(component, &noise)| component.noise = noise);
        self
    }

    /// Gives latent fields a random shape. The readings leave them at zero, where no equation could move them.
    pub fn with_random_latent_fields(mut self) -> Self {
        self.tiles.iter_mut().for_each(|tile| tile.randomise_latent(&self.scales[tile.experiment]));
        self
    }

    /// Moves some tiles into an iterate of their own. `taken` sees each one's index and loss too.
    pub fn take_tiles(&mut self, taken: impl Fn(usize, &Tile, &Loss) -> bool) -> Self {
        let all: Vec<_> = self.tiles.drain(..).zip(self.losses.drain(..)).collect();
        let mut others = self.clone();
        for (index, (tile, loss)) in all.into_iter().enumerate() {
            let home = if taken(index, &tile, &loss) { &mut others } else { &mut *self };
            home.tiles.push(tile);
            home.losses.push(loss);
        }
        others
    }

    pub fn join(&mut self, other: Self) {
        self.tiles.extend(other.tiles);
        self.losses.extend(other.losses);
    }
}

/// What no stage changes.
#[derive(Clone, Copy)]
pub struct Trainer<'a> {
    pub problem: &'a Problem<'a>,
    pub observer: &'a dyn Observer,
    /// One for each component, or none if the sensors are taken as ideal.
    pub calibrations: &'a [Calibration],
    pub guess: Option<&'a Guess>,
}

impl<'a> Trainer<'a> {
    pub fn context(self, iterate: &'a Iterate) -> Context<'a> {
        Context { problem: self.problem, scales: &iterate.scales, units: &iterate.units, observer: self.observer }
    }

    pub fn train(self, mut iterate: Iterate, round: Round) -> Result<Iterate> {
        let Iterate { scales, units, tiles, unknowns, curves, .. } = &mut iterate;
        let context = Context { problem: self.problem, scales, units, observer: self.observer };
        let losses = context.train(tiles, unknowns, curves, round)?;
        Ok(Iterate { losses, strengths: round.strengths.to_vec(), ..iterate })
    }

    /// Measures the equations and their terms on the present fields.
    pub fn resize(self, mut iterate: Iterate) -> Result<Iterate> {
        sizes::size_residuals(self.problem, &iterate.tiles, &iterate.unknowns, &mut iterate.scales);
        let units = sizes::units(&self.context(&iterate), &iterate.tiles, &iterate.unknowns)?;
        Ok(Iterate { units: self.problem.with_weight_units(units), ..iterate })
    }

    pub fn unrivalled_guess(self) -> Option<&'a [f64]> {
        self.guess.filter(|guess| !guess.has_rival).map(|guess| &guess.unknowns[..])
    }

    pub fn loss(self, iterate: &Iterate) -> Loss {
        Loss::sum(&self.problem.system, &iterate.losses)
    }

    /// What the curves add to a score.
    pub fn cost_of_curves(self, Iterate { curves, unknowns, units, .. }: &Iterate, inflation: f64) -> f64 {
        let bases = self.problem.bases;
        curves.penalty(bases, unknowns, units) + curves.occam() + curves.price(bases, inflation)
    }

    /// The open params, the weights of free curves and the kept candidates.
    pub fn active(self, iterate: &Iterate) -> Vec<usize> {
        let kept = terms::support(&self.problem.system.roles, &iterate.unknowns);
        self.problem
            .always_free(&iterate.curves)
            .into_iter()
            .chain(kept.into_iter().map(|(unknown, _)| unknown))
            .collect()
    }

    /// Each equation's root mean square residual, as a share of its left side and known terms.
    pub fn residuals(self, iterate: &Iterate) -> Vec<f64> {
        let (context, loss) = (self.context(iterate), self.loss(iterate));
        let of_equation = |equation: usize| {
            let strength = iterate.strengths.get(equation).unwrap_or(&0.0);
            let weight = |tile: &Tile| strength * context.equation_weight(tile, equation).powi(2);
            let whole: f64 = iterate.tiles.iter().map(weight).sum();
            if whole > 0.0 { (loss.physics[equation] / whole).sqrt() } else { 0.0 }
        };
        (0..self.problem.system.equation_count).map(of_equation).collect()
    }

    pub fn summary(self, iterate: &Iterate) -> Summary {
        let Iterate { unknowns, units, .. } = iterate;
        let share = |(equation, residual): (usize, f64)| {
            residual / terms::largest(&self.problem.system.roles, unknowns, units, equation)
        };
        Summary {
            unknowns: iterate.shared_unknowns(),
            units: units.clone(),
            misfit: self.loss(iterate).mean_misfit(),
            residual: self.residuals(iterate).into_iter().enumerate().map(share).fold(0.0, f64::max),
        }
    }

    /// The part of an assessment that needs no profile.
    pub fn assessment(self, iterate: &Iterate) -> Assessment {
        let signal_to_noise = |(experiment, scales): (usize, &Scales)| {
            let ratio =
                |(index, own): (usize, &Component)| Some(setup::spread(self.problem, experiment, index) / own.noise?);
            scales.components.iter().enumerate().filter_map(ratio).fold(0.0, f64::max)
        };
        let left_side = |equation: usize| {
            let Some((component, order)) = self.problem.system.residuals[equation].subject else { return 1.0 };
            let share = |scales: &Scales| scales.residuals[equation] / scales.derivative_size(component, order);
            rms(iterate.scales.iter().map(share)).min(1.0)
        };
        Assessment {
            unknowns: iterate.shared_unknowns(),
            errors: Errors::unknown(),
            by_experiment: Vec::new(),
            profile: None,
            noise: iterate.noise(),
            outliers: Vec::new(),
            corrections: self
                .calibrations
                .iter()
                .filter_map(|own| own.correction(self.problem, &self.fields(iterate)))
                .collect(),
            signal_to_noise: iterate.scales.iter().enumerate().map(signal_to_noise).fold(0.0, f64::max),
            misfit: None,
            model_error: self.residuals(iterate),
            departure: None,
            identities: Vec::new(),
            symmetries: Vec::new(),
            left_sides: (0..self.problem.system.equation_count).map(left_side).collect(),
            lengths: iterate.scales.iter().map(|scales| scales.lengths).collect(),
            worst_region: None,
            warnings: Vec::new(),
        }
    }

    /// Fills in each experiment's estimates of the params that are `per experiment`, and makes the param their mean.
    /// `own` gives one by the param's place among [`own_params::own_params`], and the experiment.
    pub fn with_own_params(self, mut assessment: Assessment, own: impl Fn(usize, usize) -> Estimate) -> Assessment {
        let (params, count) = (own_params::own_params(self.problem), self.problem.experiments.len());
        for (param, _) in self.problem.model.params.iter().enumerate().filter(|(_, param)| param.per_experiment) {
            let shared =
                Estimate { value: assessment.unknowns[param].into(), std_error: assessment.errors.deviation(param) };
            let index = params.iter().position(|&own| own == param);
            let each: Vec<Estimate> =
                (0..count).map(|experiment| index.map_or(shared, |index| own(index, experiment))).collect();
            assessment.unknowns[param] = mean(each.iter().map(|estimate| estimate.value.re));
            assessment.by_experiment.resize(self.problem.stated.params.len(), Vec::new());
            assessment.by_experiment[param] = each;
        }
        assessment
    }

    pub fn fields(self, iterate: &Iterate) -> Fit {
        let problem = self.problem;
        let patch = |tile: &Tile| Patch { core: tile.core, region: tile.region, network: tile.network.clone() };
        let experiment = |experiment: usize| ExperimentFit {
            domain: problem.domains[experiment],
            periods: problem.periods(experiment),
            components: problem.system.components.clone(),
            patches: iterate.tiles.iter().filter(|tile| tile.experiment == experiment).map(patch).collect(),
            splines: Vec::new(),
            inputs: problem.signals[experiment].clone(),
        };
        Fit { experiments: (0..problem.experiments.len()).map(experiment).collect() }
    }

    /// Whether this could be an iterate of the problem.
    pub fn recognises(self, iterate: &Iterate) -> bool {
        iterate.scales.len() == self.problem.experiments.len()
            && iterate.curves.belongs(self.problem.bases)
            && iterate.units.len() == self.problem.system.roles.len()
            && iterate.unknowns.len() == own_params::number_count(self.problem)
            && self.fields(iterate).has_sound_networks(self.problem.axis_count())
    }
}
