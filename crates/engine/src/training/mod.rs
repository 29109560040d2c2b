//! Levenberg-Marquardt on all tiles and the unknowns that they share.
//!
//! The loss is the misfit to the readings in units of the noise variance, plus the weighted squared
//! residuals, plus a unit Gaussian prior on the weights. Its normal matrix is a block arrow. So each
//! tile steps alone, with its own damping, and hands back one small Schur complement; their sum
//! moves the unknowns.

pub mod collocation;
mod normal;
mod quadratic;
pub mod readings;
mod shrinkage;
mod step;
mod workload;

use faer::Mat;
use pidlc_model::{ParamRange, Region};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use normal::Normal;
pub use quadratic::Quadratic;
use shrinkage::Shrinkage;
pub use workload::{Source, Workload};

use crate::algebra::{Cholesky, accumulate, dot, widen};
use crate::network::Network;
use crate::problem::Problem;
use crate::setup::Scales;
use crate::system::{Role, System, Unknowns};
use crate::{EngineError, knob};

/// A piece of one experiment's domain, with a network of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tile {
    pub experiment: usize,
    /// The cores of an experiment's tiles cover its domain once.
    pub core: Region,
    /// The core and its overlap with the neighbours. It may reach past the end of a periodic axis.
    pub region: Region,
    pub network: Network,
    pub damping: f64,
    pub seed: u64,
    /// How often it has been trained. Each round draws new collocation points.
    pub rounds: u64,
}

/// What stays the same while tiles train.
pub struct Context<'a> {
    pub problem: &'a Problem<'a>,
    /// One for each experiment.
    pub scales: &'a [Scales],
    /// For each unknown, the value that would make its term as large as its equation.
    pub units: &'a [f64],
    /// Asked between steps.
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}

/// One round of training.
#[derive(Clone, Copy)]
pub struct Round<'a> {
    /// The weight α of the equations. At 1, a residual of 1% of its equation costs what a misfit of 1% of the field does.
    pub strength: f64,
    /// The most steps; it ends sooner once the loss settles.
    pub steps: usize,
    /// The unknowns that move, ascending.
    pub free: &'a [usize],
    /// Whether candidates are drawn towards zero.
    pub sparse: bool,
    /// Whether shrinkage is corrected. Only safe on a small support that fits well.
    pub unbiased: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Loss {
    /// For each component, in units of its noise variance.
    pub misfit: Vec<f64>,
    /// How many readings each misfit is summed over.
    pub readings: Vec<f64>,
    /// For each residual.
    pub physics: Vec<f64>,
    pub prior: f64,
}

/// The loss of all tiles as a function of the unknowns, with the fields free to adapt.
pub struct Profile {
    pub quadratic: Quadratic,
    /// What was taken off the slope as shrinkage.
    pub pull: Vec<f64>,
    pub tiles: Vec<TileFit>,
}

pub struct TileFit {
    pub loss: Loss,
    /// For each component, how many numbers the fit takes from its readings.
    pub freedom: Vec<f64>,
    /// For each component, the misfit with each row left out of the fit in turn.
    pub held_out: Vec<f64>,
}

impl Loss {
    pub fn zero(system: &System) -> Self {
        let components = vec![0.0; system.component_count()];
        Self { misfit: components.clone(), readings: components, physics: vec![0.0; system.residuals.len()], prior: 0.0 }
    }

    pub fn sum<'a>(system: &System, losses: impl IntoIterator<Item = &'a Self>) -> Self {
        losses.into_iter().fold(Self::zero(system), |mut sum, loss| {
            accumulate(&mut sum.misfit, &loss.misfit);
            accumulate(&mut sum.readings, &loss.readings);
            accumulate(&mut sum.physics, &loss.physics);
            sum.prior += loss.prior;
            sum
        })
    }

    pub fn total(&self) -> f64 {
        self.misfit.iter().chain(&self.physics).sum::<f64>() + self.prior
    }

    pub fn reading_count(&self) -> f64 {
        self.readings.iter().sum::<f64>().max(1.0)
    }
}

impl Context<'_> {
    /// The weight of a residual's root mean square over a tile, at strength 1.
    pub fn residual_weight(&self, tile: &Tile, residual: usize) -> f64 {
        let (problem, scales) = (self.problem, &self.scales[tile.experiment]);
        let domain = problem.domains[tile.experiment];
        let share: f64 = (0..problem.axis_count()).map(|axis| tile.region.length(axis) / domain.length(axis)).product();
        let readings = problem.experiments[tile.experiment].readings.iter().map(Vec::len).max().unwrap_or(0);
        let subject = problem.system.residuals[residual].subject.map(|(component, _)| component);
        (share * readings as f64).sqrt() * scales.signal_to_noise(subject) / scales.residuals[residual]
    }

    /// How far each free unknown may move, in its units.
    pub fn limits(&self, unknowns: &Unknowns, free: &[usize]) -> Vec<[f64; 2]> {
        let limits = |&unknown: &usize| match self.problem.system.roles[unknown] {
            Role::Param(ParamRange::Bounded(low, high)) => [low, high].map(|end| (end - unknowns[unknown]) / self.units[unknown]),
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        };
        free.iter().map(limits).collect()
    }

    /// Trains the tiles and the free unknowns, and returns each tile's loss.
    pub fn train(&self, tiles: &mut [Tile], unknowns: &mut Unknowns, round: Round) -> Result<Vec<Loss>, EngineError> {
        let Round { free, .. } = round;
        if free.is_empty() {
            let unknowns = &*unknowns;
            return tiles.par_iter_mut().with_max_len(1).map(|tile| self.train_alone(tile, unknowns, round)).collect();
        }
        let prepare = |tile: &Tile| {
            let workload = Workload::new(self, tile, unknowns, free, round.strength);
            let residuals = self.problem.system.residuals.len();
            let shrinkage = round.unbiased.then(|| Shrinkage::measure(tile, &workload, unknowns, free, residuals));
            (workload, shrinkage)
        };
        let prepared: Vec<_> = tiles.par_iter().with_max_len(1).map(prepare).collect();
        let mut precisions = vec![1.0; free.len()];
        let (mut expected, mut boldness) = (f64::INFINITY, 1.0_f64);
        let mut losses = Vec::new();
        for step in 1..=round.steps {
            let work = tiles.par_iter_mut().zip(&prepared).with_max_len(1);
            let stepped = work.map(|(tile, (workload, _))| self.step(tile, workload, unknowns, free));
            let stepped: Vec<_> = stepped.collect::<Result<_, _>>()?;
            let mut quadratic = Quadratic::zero(free.len());
            let mut pull = vec![0.0; free.len()];
            for (stepped, (_, shrinkage)) in stepped.iter().zip(&prepared) {
                quadratic.add(&stepped.reduced);
                shrinkage.iter().for_each(|shrinkage| accumulate(&mut pull, &shrinkage.pull(&stepped.loss)));
            }
            losses = stepped.into_iter().map(|stepped| stepped.loss).collect();
            let total = Loss::sum(&self.problem.system, &losses);
            if knob("TRACE", 0.0) > 1.0 {
                eprintln!("    step {step} total {:.1} phys {:.1} mu {:.1} bold {boldness}", total.total(), total.physics.iter().sum::<f64>(), tiles[0].damping);
            }
            if step == round.steps || (step > 2 && (expected - total.total()).abs() < settled(&total)) {
                break;
            }
            boldness = if total.total() > expected { boldness / 2.0 } else { (boldness * 2.0).min(1.0) };

            let measured_slope = quadratic.slope.clone();
            quadratic.slope.iter_mut().zip(&pull).for_each(|(slope, pull)| *slope -= pull);
            if round.sparse {
                self.draw_to_zero(&mut quadratic, unknowns, free, &mut precisions, &total);
            }
            // Keeps directions that the data do not fix from wandering.
            (0..free.len()).for_each(|index| quadratic.penalise(index, 0.0, knob("PROX", 1.0)));
            let mut change = quadratic.minimise(&self.limits(unknowns, free));
            change.iter_mut().for_each(|change| *change *= boldness);
            free.iter().zip(&change).for_each(|(&unknown, change)| unknowns[unknown] += change * self.units[unknown]);
            // A penalty or the shrinkage correction may raise the loss on purpose.
            let intended: Vec<f64> = quadratic.slope.iter().zip(measured_slope).map(|(used, seen)| seen - used).collect();
            expected = total.total() + (2.0 * dot(&intended, &change)).max(0.0);
        }
        tiles.iter_mut().for_each(|tile| tile.rounds += 1);
        Ok(losses)
    }

    /// With no unknown to share, a tile stops as soon as it settles.
    fn train_alone(&self, tile: &mut Tile, unknowns: &Unknowns, round: Round) -> Result<Loss, EngineError> {
        let workload = Workload::new(self, tile, unknowns, &[], round.strength);
        let mut loss = Loss::default();
        for step in 1..=round.steps {
            let stepped = self.step(tile, &workload, unknowns, &[])?;
            loss = stepped.loss;
            if step > 2 && stepped.gain < settled(&loss) {
                break;
            }
        }
        tile.rounds += 1;
        Ok(loss)
    }

    fn step(&self, tile: &mut Tile, workload: &Workload, unknowns: &Unknowns, free: &[usize]) -> Result<step::Stepped, EngineError> {
        crate::STEPS.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        if (self.should_stop)() { Err(EngineError::Interrupted) } else { Ok(step::step(tile, workload, unknowns, free)) }
    }

    /// Gives each candidate a Gaussian prior whose width the data choose (MacKay's automatic relevance
    /// determination). This is a reweighted L1 penalty with no constant to tune (Wipf and Nagarajan 2008).
    fn draw_to_zero(&self, quadratic: &mut Quadratic, unknowns: &Unknowns, free: &[usize], precisions: &mut [f64], loss: &Loss) {
        let temperature = 1.0 + knob("TEMP", 0.01) * loss.physics.iter().sum::<f64>();
        let values: Vec<f64> = free.iter().map(|&unknown| unknowns[unknown] / self.units[unknown]).collect();
        let candidates: Vec<(usize, f64)> = (free.iter().enumerate())
            .filter_map(|(index, &unknown)| Some((index, self.problem.system.coefficient(unknown)?.cost())))
            .collect();
        let penalised = |precisions: &[f64]| {
            let mut penalised = quadratic.clone();
            for &(index, _) in &candidates {
                penalised.penalise(index, values[index], temperature * precisions[index]);
            }
            penalised
        };
        for _ in 0..knob("ARD", 2.0) as usize {
            let current = penalised(precisions);
            let Some(factor) = Cholesky::regularised(current.curvature.as_ref()) else { break };
            let (covariance, change) = (factor.inverse(), factor.solve(&current.slope));
            for &(index, cost) in &candidates {
                let determined = (1.0 - temperature * precisions[index] * covariance[(index, index)]).max(1e-3);
                precisions[index] = (cost * determined / (values[index] - change[index]).powi(2)).clamp(knob("PMIN", 0.1), 1e7);
            }
        }
        *quadratic = penalised(precisions);
    }

    /// The undamped profile over `free`, in f64, and how well each tile fits.
    pub fn profile(&self, tiles: &[Tile], unknowns: &Unknowns, round: Round) -> Profile {
        let (system, free) = (&self.problem.system, round.free);
        let of_tile = |tile: &Tile| {
            let workload = Workload::new(self, tile, unknowns, free, round.strength);
            let weights = &tile.network.weights;
            let rows = workload.linearise(weights, unknowns, free, true);
            let values = || rows.iter().map(|set| &set.values);
            let loss = workload.loss(weights, values());
            let mut fit = TileFit { freedom: vec![0.0; loss.misfit.len()], held_out: loss.misfit.clone(), loss };
            let normal = Normal::exact(&rows, weights.len());
            let Some(factor) = normal.factor(knob("PD", 0.0)) else { return (Quadratic::zero(free.len()), vec![0.0; free.len()], fit) };
            for set in &rows {
                if let Source::Readings { component } = set.source {
                    fit.leave_out(component, &set.values, &factor, widen(set.by_weight().transpose()));
                }
            }
            let pull = match round.unbiased {
                true => Shrinkage::measure(tile, &workload, unknowns, free, system.residuals.len()).pull(&fit.loss),
                false => vec![0.0; free.len()],
            };
            (normal.reduce(&factor, free.len(), weights, values()), pull, fit)
        };
        let mut profile = Profile { quadratic: Quadratic::zero(free.len()), pull: vec![0.0; free.len()], tiles: Vec::new() };
        for (quadratic, pull, fit) in tiles.par_iter().with_max_len(1).map(of_tile).collect::<Vec<_>>() {
            profile.quadratic.add(&quadratic);
            accumulate(&mut profile.pull, &pull);
            profile.tiles.push(fit);
        }
        profile.quadratic.slope.iter_mut().zip(&profile.pull).for_each(|(slope, pull)| *slope -= pull);
        profile
    }
}

impl TileFit {
    /// Leaving a row out of a linear fit divides its error by one minus its leverage (Allen's PRESS).
    fn leave_out(&mut self, component: usize, errors: &[f64], factor: &Cholesky, mut gradients: Mat<f64>) {
        factor.forward(gradients.as_mut());
        for (error, whitened) in errors.iter().zip(gradients.col_iter()) {
            let leverage = whitened.squared_norm_l2();
            self.freedom[component] += leverage;
            self.held_out[component] += error * error * ((1.0 - leverage.min(0.9)).powi(-2) - 1.0);
        }
    }
}

/// A change of the loss that is too small to matter.
fn settled(loss: &Loss) -> f64 {
    knob("TOL", 3e-4) * loss.total().min(knob("TOLP", 20.0) * (loss.prior + loss.physics.iter().sum::<f64>()))
}
