//! The stages that shape tiles and fit fields, with the terms left as they are.

use pidlc_model::Region;

use super::setup::{self, Component, NOISE_FLOOR};
use super::starts::Strategy;
use super::training::{Criterion, Loss, Round, Tile, TileFit};
use super::{Iterate, Solution, Trainer};
use crate::estimator::Result;
use crate::problem::Problem;
use crate::random::Random;

/// The most steps in one round. Each round draws new collocation points, before the networks can learn the old ones.
pub const ROUND_STEPS: usize = 8;
/// For a round that only eases the fields into a change, one that finishes a fit, and one that moves coefficients far.
pub const HALF_ROUND: usize = ROUND_STEPS / 2;
const SHORT_ROUND: usize = HALF_ROUND + 1;
const LONG_ROUND: usize = ROUND_STEPS + HALF_ROUND;
/// The tiles beyond the search's sample are many, and meet a law that is nearly settled. So their rounds are shorter:
/// one that brings in the law or moves its coefficients a little, and one that finishes the fields.
const BRIEF_ROUND: usize = 3;
const FINISHING_ROUND: usize = 6;
/// The misfit, in noise variances, at which a new tile is ready for the equations, and how many more rounds it gets to reach that.
const NEAR_NOISE: f64 = 1.1;
const EXTRA_ROUNDS: usize = 3;
/// A new tile first meets the equations this many times weaker, as in pre-training.
const EASING: f64 = 10.0;
/// A tile cannot hold its part of the field if its loss for each reading is above this, beyond the physics
/// misfit that is aimed at and this many standard deviations of chance.
const UNDERFITTED: f64 = 1.2;
const BEYOND_CHANCE: f64 = 2.0;
/// The physics misfit aimed at, for each reading. Beyond it, the equations bend the fields more than they inform them.
const TARGET_PHYSICS_MISFIT: f64 = 0.08;
/// The limits of a strength, and of the factor by which one stage may change it, lest it overshoot.
const STRENGTHS: [f64; 2] = [0.3, 30.0];
const STRENGTH_CHANGES: [f64; 2] = [0.3, 4.0];

/// An untrained tile, with the scales of `like`.
pub fn new_tile(
    problem: &Problem,
    like: &Iterate,
    (experiment, core): (usize, Region),
    strategy: Strategy,
    seed: u64,
) -> Tile {
    Tile::new(problem, experiment, &like.scales[experiment], core, strategy.neurons(problem), seed)
}

/// Fits new tiles to the readings alone, until they are near the noise.
pub fn fit_readings(trainer: Trainer, untrained: Iterate) -> Result<Iterate> {
    let mut iterate = trainer.train(untrained, Round::fields_only(&[], ROUND_STEPS))?;
    for _ in 0..EXTRA_ROUNDS {
        let unfit = iterate.take_tiles(|_, _, loss| loss.mean_misfit() > NEAR_NOISE);
        iterate.join(trainer.train(unfit, Round::fields_only(&[], SHORT_ROUND))?);
    }
    Ok(iterate.with_random_latent_fields())
}

/// The noise that the tiles leave in each experiment and component, but at most `most` times its present value.
pub fn noise_left(iterate: &Iterate, fits: &[TileFit], most: f64) -> Vec<Vec<Option<f64>>> {
    let left = |experiment: usize, (index, component): (usize, &Component)| {
        let noise = component.noise?;
        // Too few readings cannot tell their own noise, so all the experiments that can do so together.
        let of = |tile: &Tile| iterate.scales[tile.experiment].components[index];
        let tells = |tile: &Tile| match component.is_surveyed {
            true => tile.experiment == experiment,
            false => of(tile).is_surveyed || !iterate.scales.iter().any(|own| own.components[index].is_surveyed),
        };
        let (mut misfit, mut spare) = (0.0, 0.0);
        for (fit, tile) in fits.iter().zip(&iterate.tiles).filter(|(_, tile)| tells(tile)) {
            misfit += fit.loss.misfit[index] * of(tile).noise.map_or(0.0, |own| (own / noise).powi(2));
            spare += fit.loss.readings[index] - fit.freedom[index];
        }
        let corrected = (noise * (misfit / spare).sqrt().min(most)).max(NOISE_FLOOR * component.spread);
        Some(if spare > 1.0 && !component.is_noise_stated { corrected } else { noise })
    };
    let experiments = iterate.scales.iter().enumerate();
    experiments
        .map(|(index, scales)| scales.components.iter().enumerate().map(|own| left(index, own)).collect())
        .collect()
}

/// Fits the fields to the law that their unknowns hold, at one strength, and measures its terms on them.
pub fn impose(trainer: Trainer, iterate: Iterate, strength: f64) -> Result<Iterate> {
    let strengths = vec![strength; trainer.problem.system.residuals.len()];
    trainer.resize(trainer.train(iterate, Round::fields_only(&strengths, ROUND_STEPS))?)
}

/// Fits the tiles that the search did without.
pub fn extend(trainer: Trainer, solution: Solution) -> Result<Solution> {
    let is_extended = !(solution.unsampled.is_empty() && solution.spare.is_empty());
    let Solution { mut iterate, strategy, .. } = solution;
    let mut random = Random::new(trainer.problem.settings.seed, u64::MAX);
    let tiles =
        solution.unsampled.iter().map(|&place| new_tile(trainer.problem, &iterate, place, strategy, random.seed()));
    let mut rest = fit_readings(trainer, iterate.with_tiles(tiles.collect()))?;
    rest.tiles.extend(solution.spare);
    let eased: Vec<f64> = iterate.strengths.iter().map(|strength| strength / EASING).collect();
    let rest = trainer.train(rest, Round::fields_only(&eased, BRIEF_ROUND))?;
    iterate.join(trainer.train(rest, Round::fields_only(&iterate.strengths, FINISHING_ROUND))?);
    Ok(Solution { iterate, is_extended, unsampled: Vec::new(), spare: Vec::new(), ..solution })
}

/// Trains underfitted tiles further, and splits those that stay so.
pub fn refine(trainer: Trainer, mut iterate: Iterate) -> Result<Iterate> {
    let is_underfitted = |_, _: &Tile, loss: &Loss| {
        let count = loss.reading_count();
        (loss.total() - loss.prior) / count > UNDERFITTED + TARGET_PHYSICS_MISFIT + BEYOND_CHANCE * (2.0 / count).sqrt()
    };
    for may_split in [false, true, true] {
        let mut hard = iterate.take_tiles(is_underfitted);
        // When most of several tiles fail, the law is at fault and no splitting will help.
        if may_split && hard.tiles.len() <= iterate.tiles.len().max(2) {
            let halves = |tile: Tile| {
                setup::split(trainer.problem, &tile, &iterate.scales[tile.experiment]).map_or(vec![tile], Vec::from)
            };
            hard.tiles = hard.tiles.into_iter().flat_map(halves).collect();
        }
        iterate.join(trainer.train(hard, Round::fields_only(&iterate.strengths, FINISHING_ROUND))?);
    }
    Ok(iterate)
}

/// Once it `is_extended`, every tile has already been trained on nearly this law, at these strengths.
pub fn post_train(trainer: Trainer, iterate: Iterate, is_extended: bool) -> Result<Iterate> {
    let (strengths, steps) = if is_extended {
        (iterate.strengths.clone(), BRIEF_ROUND)
    } else {
        (next_strengths(trainer, &iterate), LONG_ROUND)
    };
    let free = trainer.active(&iterate);
    trainer.train(
        iterate,
        Round { strengths: &strengths, steps, free: &free, sparse: false, criterion: Criterion::Misfit },
    )
}

/// Raises each equation's weight while the networks can satisfy it, and lowers it where they cannot.
fn next_strengths(trainer: Trainer, iterate: &Iterate) -> Vec<f64> {
    let (system, loss) = (&trainer.problem.system, trainer.loss(iterate));
    let parts: usize = system.residuals[..system.equation_count].iter().map(|residual| residual.parts.len()).sum();
    let within = |value: f64, [low, high]: [f64; 2]| value.clamp(low, high);
    let next = |(index, strength): (usize, &f64)| {
        let rows = loss.reading_count() / parts.max(1) as f64 * system.residuals[index].parts.len() as f64;
        let room = TARGET_PHYSICS_MISFIT * rows / loss.physics[index].max(f64::MIN_POSITIVE);
        within(strength * within(room * room, STRENGTH_CHANGES), STRENGTHS)
    };
    iterate.strengths.iter().enumerate().map(next).collect()
}
