//! Levenberg-Marquardt on all tiles and the unknowns that they share.
//!
//! The loss is the misfit to the readings in units of the noise variance, plus the weighted squared
//! residuals, plus a Gaussian prior on the weights. Its normal matrix is a block arrow. So each
//! tile steps alone, with its own damping, and hands back one small Schur complement; their sum
//! moves the unknowns.

mod bias;
pub mod collocation;
mod crew;
mod loss;
mod matrices;
mod normal;
mod profile;
pub mod readings;
mod reduced;
mod sparsity;
mod step;
mod workload;

use pidlc_model::{ParamRange, Region};
use serde::{Deserialize, Serialize};

pub use crew::Assignment;
use crew::Crew;
pub use loss::Loss;
pub use profile::{Profile, TileFit};
pub use reduced::Reduced;
pub use workload::{Source, Workload};

use crate::algebra::dot;
use crate::estimator::networks::network::Network;
use crate::estimator::networks::setup::Scales;
use crate::problem::Problem;
use crate::unknowns::{Role, Unknowns};
use crate::{EngineError, Observer};

/// The precision of the Gaussian prior on each weight. It keeps fields smooth where nothing else decides.
const PRIOR: f64 = 0.3;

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
    pub observer: &'a dyn Observer,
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

impl Context<'_> {
    /// The weight of a residual's root mean square over a tile, at strength 1.
    pub fn residual_weight(&self, tile: &Tile, residual: usize) -> f64 {
        self.equation_weight(tile, residual) / self.scales[tile.experiment].residuals[residual]
    }

    /// The same for the residual as a share of its equation.
    pub fn equation_weight(&self, tile: &Tile, residual: usize) -> f64 {
        let (problem, scales) = (self.problem, &self.scales[tile.experiment]);
        let domain = problem.domains[tile.experiment];
        let share: f64 = (0..problem.axis_count()).map(|axis| tile.region.length(axis) / domain.length(axis)).product();
        let readings = problem.experiments[tile.experiment].readings.iter().map(Vec::len).max().unwrap_or(0);
        let subject = problem.system.residuals[residual].subject.map(|(component, _)| component);
        (share * readings as f64).sqrt() * scales.signal_to_noise(subject)
    }

    /// The free unknowns in their units.
    pub fn scaled(&self, unknowns: &Unknowns, free: &[usize]) -> Vec<f64> {
        free.iter().map(|&unknown| unknowns[unknown] / self.units[unknown]).collect()
    }

    /// How far each free unknown may move, in its units.
    pub fn limits(&self, unknowns: &Unknowns, free: &[usize]) -> Vec<[f64; 2]> {
        let limits = |&unknown: &usize| match self.problem.system.roles[unknown] {
            Role::Param(ParamRange::Bounded(low, high)) => {
                [low, high].map(|end| (end - unknowns[unknown]) / self.units[unknown])
            }
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        };
        free.iter().map(limits).collect()
    }

    /// Trains the tiles and the free unknowns, and returns each tile's loss.
    pub fn train(&self, tiles: &mut [Tile], unknowns: &mut Unknowns, round: Round) -> Result<Vec<Loss>, EngineError> {
        let losses = if round.free.is_empty() {
            self.train_apart(tiles, unknowns, round)?
        } else {
            let mut crew = Crew::new(self, tiles, unknowns, round);
            let losses = self.train_together(&mut crew, unknowns, round);
            crew.disband().and(losses)?
        };
        tiles.iter_mut().for_each(|tile| tile.rounds += 1);
        Ok(losses)
    }

    fn train_together(&self, crew: &mut Crew, unknowns: &mut Unknowns, round: Round) -> Result<Vec<Loss>, EngineError> {
        let free = round.free;
        let mut precisions = vec![1.0; free.len()];
        let (mut before, mut boldness) = (f64::INFINITY, 1.0_f64);
        let (mut losses, mut sum) = (Vec::new(), Reduced::zero(free.len()));
        for step in 1..=round.steps {
            let stepped = crew.step(unknowns, step == 1 && round.criterion == Criterion::Misfit)?;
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
            if step == round.steps || !hoped.is_finite() || (step > 2 && fall.abs().max(hoped) < settled(&loss)) {
                break;
            }
            // A penalty or the cascade may raise the loss a little on purpose.
            let allowed = if round.sparse || round.criterion == Criterion::Misfit { 0.03 * loss.total() } else { 0.0 };
            boldness = if fall < -allowed { boldness / 2.0 } else { (boldness * 2.0).min(1.0) };
            before = loss.total();
            free.iter()
                .zip(change)
                .for_each(|(&unknown, change)| unknowns[unknown] += boldness * change * self.units[unknown]);
        }
        Ok(losses)
    }

    /// With no unknown to share, a tile stops as soon as it settles.
    fn train_alone(&self, mut tile: Tile, unknowns: &Unknowns, round: Round) -> Result<(Tile, Loss), EngineError> {
        let workload = Workload::new(self, &tile, unknowns, round);
        let mut loss = Loss::default();
        for step in 1..=round.steps {
            let stepped = self.step(&mut tile, &workload, unknowns, &[], false)?;
            loss = stepped.loss;
            if step > 2 && stepped.gain < settled(&loss) {
                break;
            }
        }
        Ok((tile, loss))
    }

    fn carry_on(&self) -> Result<(), EngineError> {
        if self.observer.should_stop() { Err(EngineError::Interrupted) } else { Ok(()) }
    }
}

/// A change of the loss that is too small to matter. With many readings, most of the loss is noise that no step can lower.
fn settled(loss: &Loss) -> f64 {
    3e-4 * loss.total().min(20.0 * (loss.prior + loss.physics.iter().sum::<f64>()))
}
