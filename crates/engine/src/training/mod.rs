//! Levenberg-Marquardt on all tiles and the unknowns that they share.
//!
//! The loss is the misfit to the readings in units of the noise variance, plus the weighted squared
//! residuals, plus a unit Gaussian prior on the weights. Its normal matrix is a block arrow. So each
//! tile steps alone, with its own damping, and hands back one small Schur complement; their sum
//! moves the unknowns.

mod bias;
pub mod collocation;
mod normal;
mod quadratic;
pub mod readings;
mod step;
mod workload;

use faer::Mat;
use pidlc_model::{ParamRange, Region};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use normal::Normal;
pub use quadratic::{Quadratic, Reduced};
pub use workload::{Source, Workload};

use crate::algebra::{Cholesky, accumulate, dot, mean, widen};
use crate::network::Network;
use crate::problem::Problem;
use crate::setup::Scales;
use crate::system::{Role, System, Unknowns};
use crate::{EngineError, knob};

/// See [`Reduced::quadratic`].
pub const CAUTION: f64 = 0.3;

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
    /// The weight α of each residual, or none to fit the readings alone. At 1, a residual of 1% of
    /// its equation costs what a misfit of 1% of the field does.
    pub strengths: &'a [f64],
    /// The most steps; it ends sooner once the loss settles.
    pub steps: usize,
    /// The unknowns that move, ascending.
    pub free: &'a [usize],
    /// Whether candidates are drawn towards zero.
    pub sparse: bool,
    pub criterion: Criterion,
}

/// What the free unknowns are moved to lower. The weights always lower the whole loss.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Criterion {
    /// Robust from any start, but biased. A network cannot satisfy the true equation exactly, and
    /// what remains grows with the coefficients, so this shrinks them.
    Loss,
    /// The misfit to the readings, with the fields following the unknowns: the parameter cascade of
    /// Ramsay, Hooker, Campbell and Cao (2007). It removes the shrinkage, once the terms are nearly right.
    Misfit,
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
    /// Sums over the readings of each error times the next, and of its square.
    pub serial: [f64; 2],
}

/// The loss of all tiles as a function of the unknowns, with the fields free to adapt.
pub struct Profile {
    pub reduced: Reduced,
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
        Self { misfit: components.clone(), readings: components, physics: vec![0.0; system.residuals.len()], ..Self::default() }
    }

    pub fn sum<'a>(system: &System, losses: impl IntoIterator<Item = &'a Self>) -> Self {
        losses.into_iter().fold(Self::zero(system), |mut sum, loss| {
            accumulate(&mut sum.misfit, &loss.misfit);
            accumulate(&mut sum.readings, &loss.readings);
            accumulate(&mut sum.physics, &loss.physics);
            sum.prior += loss.prior;
            accumulate(&mut sum.serial, &loss.serial);
            sum
        })
    }

    pub fn total(&self) -> f64 {
        self.misfit.iter().chain(&self.physics).sum::<f64>() + self.prior
    }

    /// How many readings it takes to make one independent one, if their errors follow a first-order autoregression.
    pub fn redundancy(&self) -> f64 {
        let correlation = (self.serial[0] / self.serial[1].max(f64::MIN_POSITIVE)).clamp(0.0, 0.99);
        (1.0 + correlation) / (1.0 - correlation)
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

    /// How much dearer terms are early in a search. Clean data would buy many small terms that patch a
    /// wrong law, so the search begins as if there were 10% noise, and adds weak terms later.
    pub fn coarseness(&self) -> f64 {
        (mean(self.scales.iter().map(|scales| scales.signal_to_noise(None))) / 10.0).powi(2).max(1.0)
    }

    /// The free unknowns in their units.
    pub fn scaled(&self, unknowns: &Unknowns, free: &[usize]) -> Vec<f64> {
        free.iter().map(|&unknown| unknowns[unknown] / self.units[unknown]).collect()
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
        let workloads: Vec<_> = tiles.par_iter().with_max_len(1).map(|tile| Workload::new(self, tile, unknowns, round)).collect();
        let mut precisions = vec![1.0; free.len()];
        let (mut before, mut boldness) = (f64::INFINITY, 1.0_f64);
        let (mut losses, mut sum) = (Vec::new(), Reduced::zero(free.len()));
        for step in 1..=round.steps {
            let work = tiles.par_iter_mut().zip(&workloads).with_max_len(1);
            let stepped = work.map(|(tile, workload)| self.step(tile, workload, unknowns, free, step == 1 && round.criterion == Criterion::Misfit));
            let stepped: Vec<_> = stepped.collect::<Result<_, _>>()?;
            // The noise's pull is measured in the first step and kept.
            sum = Reduced { noise_pull: sum.noise_pull, ..Reduced::zero(free.len()) };
            stepped.iter().for_each(|stepped| sum.add(&stepped.reduced));
            let mut quadratic = sum.quadratic(round.criterion, CAUTION);
            losses = stepped.into_iter().map(|stepped| stepped.loss).collect();
            let loss = Loss::sum(&self.problem.system, &losses);
            if round.sparse {
                self.draw_to_zero(&mut quadratic, unknowns, free, &mut precisions, &loss);
            }
            // Keeps directions that the data do not fix from wandering.
            (0..free.len()).for_each(|index| quadratic.penalise(index, 0.0, 1.0));
            let change = quadratic.minimise(&self.limits(unknowns, free));
            let (fall, hoped) = (before - loss.total(), -dot(&quadratic.slope, &change));
            if knob("TRACE", 0.0) > 1.0 {
                eprintln!("    step {step} total {:.1} phys {:.1} mu {:.1} bold {boldness} hoped {hoped:.1}", loss.total(), loss.physics.iter().sum::<f64>(), tiles[0].damping);
            }
            if step == round.steps || !hoped.is_finite() || (step > 2 && fall.abs().max(hoped) < settled(&loss)) {
                break;
            }
            // A penalty or the cascade may raise the loss a little on purpose.
            let allowed = if round.sparse || round.criterion == Criterion::Misfit { 0.03 * loss.total() } else { 0.0 };
            boldness = if fall < -allowed { boldness / 2.0 } else { (boldness * 2.0).min(1.0) };
            before = loss.total();
            free.iter().zip(change).for_each(|(&unknown, change)| unknowns[unknown] += boldness * change * self.units[unknown]);
        }
        tiles.iter_mut().for_each(|tile| tile.rounds += 1);
        Ok(losses)
    }

    /// With no unknown to share, a tile stops as soon as it settles.
    fn train_alone(&self, tile: &mut Tile, unknowns: &Unknowns, round: Round) -> Result<Loss, EngineError> {
        let workload = Workload::new(self, tile, unknowns, round);
        let mut loss = Loss::default();
        for step in 1..=round.steps {
            let stepped = self.step(tile, &workload, unknowns, &[], false)?;
            loss = stepped.loss;
            if step > 2 && stepped.gain < settled(&loss) {
                break;
            }
        }
        tile.rounds += 1;
        Ok(loss)
    }

    fn step(&self, tile: &mut Tile, workload: &Workload, unknowns: &Unknowns, free: &[usize], with_noise_pull: bool) -> Result<step::Stepped, EngineError> {
        crate::STEPS.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        if (self.should_stop)() { Err(EngineError::Interrupted) } else { Ok(step::step(tile, workload, unknowns, free, with_noise_pull)) }
    }

    /// Gives each candidate a Gaussian prior whose width the data choose (MacKay's automatic relevance
    /// determination). This is a reweighted L1 penalty with no constant to tune (Wipf and Nagarajan 2008).
    fn draw_to_zero(&self, quadratic: &mut Quadratic, unknowns: &Unknowns, free: &[usize], precisions: &mut [f64], loss: &Loss) {
        let temperature = self.coarseness() + 0.002 * loss.physics.iter().sum::<f64>();
        let values = self.scaled(unknowns, free);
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

    /// The profile over the round's free unknowns, in f64, and how well each tile fits. `damped` lets
    /// each tile adapt only as far as its own steps have shown the linearisation to hold.
    pub fn profile(&self, tiles: &[Tile], unknowns: &Unknowns, round: Round, damped: bool) -> Profile {
        let free = round.free;
        let of_tile = |tile: &Tile| {
            let workload = Workload::new(self, tile, unknowns, round);
            let weights = &tile.network.weights;
            let rows = workload.linearise(weights, unknowns, free, true);
            let values = || rows.iter().map(|set| &set.values);
            let loss = workload.loss(weights, values());
            let mut fit = TileFit { freedom: vec![0.0; loss.misfit.len()], held_out: loss.misfit.clone(), loss };
            let normal = Normal::exact(&rows, weights.len());
            let Some(factor) = normal.factor(if damped { tile.damping } else { 0.0 }) else { return (Reduced::zero(free.len()), fit) };
            for set in &rows {
                if let Source::Readings { component } = set.source {
                    fit.leave_out(component, &set.values, &factor, widen(set.by_weight().transpose()));
                }
            }
            // The points are fresh, so the weights are not quite at their best. Allow for the step that they would take.
            let change = factor.solve(&normal.gradient(weights, values()));
            let mut settled = normal.push_forward(&change);
            settled.iter_mut().zip(values()).for_each(|(moved, values)| moved.iter_mut().zip(values).for_each(|(m, v)| *m = v - *m));
            let moved: Vec<f32> = weights.iter().zip(&change).map(|(weight, change)| weight - *change as f32).collect();
            let mut reduced = normal.reduce(&factor, free.len(), &moved, &settled);
            if round.criterion == Criterion::Misfit {
                reduced.noise_pull = bias::noise_pull(tile, &workload, &normal, &factor, unknowns, free);
            }
            (reduced, fit)
        };
        let mut profile = Profile { reduced: Reduced::zero(free.len()), tiles: Vec::new() };
        for (reduced, fit) in tiles.par_iter().with_max_len(1).map(of_tile).collect::<Vec<_>>() {
            profile.reduced.add(&reduced);
            profile.tiles.push(fit);
        }
        profile
    }
}

impl Profile {
    pub fn loss(&self, system: &System) -> Loss {
        Loss::sum(system, self.tiles.iter().map(|fit| &fit.loss))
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

fn prior() -> f64 {
    static P: std::sync::OnceLock<f64> = std::sync::OnceLock::new();
    *P.get_or_init(|| knob("PRIOR", 0.3))
}

/// A change of the loss that is too small to matter.
fn settled(loss: &Loss) -> f64 {
    knob("TOL", 3e-4) * loss.total().min(knob("TOLP", 20.0) * (loss.prior + loss.physics.iter().sum::<f64>()))
}
