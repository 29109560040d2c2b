//! Levenberg-Marquardt on all tiles and the unknowns that they share.
//!
//! The loss is the misfit to the readings in units of the noise variance, plus the weighted squared
//! residuals, plus a Gaussian prior on the weights. Its normal matrix is a block arrow. So each
//! tile steps alone, with its own damping, and hands back one small Schur complement; their sum
//! moves the unknowns.

mod bias;
pub mod collocation;
mod distribution;
mod linearisation;
mod loss;
mod matrices;
mod normal;
pub mod own_params;
pub mod readings;
mod reduced;
mod sparsity;
mod step;
mod workload;

use pidlc_model::Region;
use serde::{Deserialize, Serialize};

pub use distribution::Assignment;
use distribution::DistributedTiles;
pub use linearisation::{LARGEST_LEVERAGE, Linearisation, TileFit};
pub use loss::Loss;
use own_params::Groups;
pub use reduced::Reduced;
pub use sparsity::ABSORBED_BY_MISFIT;
pub use workload::{Source, Workload};

use crate::algebra::dot;
use crate::curves::CurvePriors;
use crate::estimator::networks::network::Network;
use crate::estimator::networks::setup::Scales;
use crate::problem::Problem;
use crate::unknowns::{Unknowns, limits};
use crate::{EngineError, Observer};

/// The precision of the Gaussian prior on each weight. It keeps fields smooth where nothing else decides.
const PRIOR: f64 = 0.3;

/// See [`Reduced::quadratic`].
pub const CASCADE_DAMPING: f64 = 0.3;

/// The loss may seem to settle in the first steps of a round, while the damping finds its level.
const FEWEST_STEPS: usize = 3;
/// A loss has settled when it changes by less than this share of what steps can lower. With many readings most of
/// it is noise, so that is taken to be at most this many times the prior and the physics misfit.
const SETTLED: f64 = 3e-4;
const REDUCIBLE: f64 = 20.0;
/// A penalty or the cascade may raise the loss by this share on purpose.
const INTENDED_RISE: f64 = 0.03;
/// Damps each unknown's step, in its units, which keeps directions that the data do not fix from wandering.
const UNKNOWNS_DAMPING: f64 = 1.0;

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

impl<'a> Round<'a> {
    /// Holds every unknown where it is.
    pub fn fields_only(strengths: &'a [f64], steps: usize) -> Self {
        Self { strengths, steps, free: &[], sparse: false, criterion: Criterion::Loss }
    }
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
        let roles = &self.problem.system.roles;
        free.iter().map(|&unknown| limits(roles[unknown], unknowns[unknown], self.units[unknown])).collect()
    }

    /// Trains the tiles and the free unknowns, and returns each tile's loss.
    pub fn train(
        &self,
        tiles: &mut [Tile],
        unknowns: &mut Unknowns,
        curves: &mut CurvePriors,
        round: Round,
    ) -> Result<Vec<Loss>, EngineError> {
        let losses = if round.free.is_empty() {
            self.train_apart(tiles, unknowns, round)?
        } else {
            let experiments: Vec<usize> = tiles.iter().map(|tile| tile.experiment).collect();
            let mut all = DistributedTiles::new(self, tiles, unknowns, round);
            let losses = self.train_together(&mut all, &experiments, unknowns, curves, round);
            all.finish().and(losses)?
        };
        tiles.iter_mut().for_each(|tile| tile.rounds += 1);
        Ok(losses)
    }

    fn train_together(
        &self,
        all: &mut DistributedTiles,
        experiments: &[usize],
        unknowns: &mut Unknowns,
        curves: &mut CurvePriors,
        round: Round,
    ) -> Result<Vec<Loss>, EngineError> {
        let free = round.free;
        let mut precisions = vec![1.0; free.len()];
        let (mut before, mut step_length) = (f64::INFINITY, 1.0_f64);
        let (mut losses, mut groups) = (Vec::new(), Groups::new(self, free));
        for step in 1..=round.steps {
            let stepped = all.step(unknowns, step == 1 && round.criterion == Criterion::Misfit)?;
            groups.clear();
            experiments
                .iter()
                .zip(&stepped)
                .for_each(|(&experiment, stepped)| groups.add(experiment, &stepped.reduced));
            let (sum, responses) = groups.eliminate(unknowns, round.criterion, CASCADE_DAMPING);
            let mut quadratic = sum.quadratic(round.criterion, CASCADE_DAMPING);
            losses = stepped.into_iter().map(|stepped| stepped.loss).collect();
            let loss = Loss::sum(&self.problem.system, &losses);
            let (bases, scaled) = (self.problem.bases, self.scaled(unknowns, free));
            // The damping would hide the detail that the readings do show, and a whole library would take its place.
            if !round.sparse && !bases.is_empty() {
                *curves = curves.likeliest(bases, &sum.quadratic(round.criterion, 0.0), free, &scaled).0;
            }
            curves.penalise(bases, &mut quadratic, free, &scaled);
            if round.sparse {
                self.draw_to_zero(&mut quadratic, unknowns, free, &mut precisions, &loss);
            }
            (0..free.len()).for_each(|index| quadratic.penalise(index, 0.0, UNKNOWNS_DAMPING));
            let change = quadratic.minimise(&self.limits(unknowns, free));
            let hoped = responses.iter().map(|response| response.gain).sum::<f64>() - dot(&quadratic.slope, &change);
            let fall = before - loss.total();
            if step == round.steps
                || !hoped.is_finite()
                || (step >= FEWEST_STEPS && fall.abs().max(hoped) < settled(&loss))
            {
                break;
            }
            let allowed =
                if round.sparse || round.criterion == Criterion::Misfit { INTENDED_RISE * loss.total() } else { 0.0 };
            step_length = if fall < -allowed { step_length / 2.0 } else { (step_length * 2.0).min(1.0) };
            before = loss.total();
            groups.step(unknowns, free, &responses, &change, step_length);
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
            if step >= FEWEST_STEPS && stepped.gain < settled(&loss) {
                break;
            }
        }
        Ok((tile, loss))
    }

    fn check_interrupt(&self) -> Result<(), EngineError> {
        if self.observer.should_stop() { Err(EngineError::Interrupted) } else { Ok(()) }
    }
}

/// A change of the loss that is too small to matter.
fn settled(loss: &Loss) -> f64 {
    SETTLED * loss.total().min(REDUCIBLE * (loss.prior + loss.physics.iter().sum::<f64>()))
}
