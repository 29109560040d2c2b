//! The first stage: tiles fitted to the readings alone, which give the noise and the sample to search on.

use pidlc_model::Region;
use serde::{Deserialize, Serialize};

use super::fitting::{ROUND_STEPS, fit_readings, new_tile, noise_left};
use super::setup::{self, Scales, sizes};
use super::starts::Strategy;
use super::training::own_params::own_params;
use super::training::{Round, Tile};
use super::{Iterate, Solution, Trainer};
use crate::algebra::{mean, rms};
use crate::estimator::Result;
use crate::problem::Problem;
use crate::random::Random;

/// A fit with no equation should leave less than the noise. These are its misfits, in noise variances, when the
/// networks have no capacity left for the equations, when they fall short, and when the tiles are much too large.
const NOTHING_TO_SPARE: f64 = 0.97;
const SHORT_OF_NOISE: f64 = 1.05;
const FAR_FROM_NOISE: f64 = 2.0;
/// How many times smaller the tiles are made in the first case, and in turn in the last.
const SLIGHT_REFINEMENT: f64 = 2.0;
const REFINEMENTS: [f64; 2] = [3.0, 9.0];
/// Another activation must leave at most this share of the misfit. Smaller gains come from fitting more noise.
const CLEARLY_BETTER: f64 = 0.85;
/// The search runs on this many tiles. With many axes each shows less of the field's variety.
const SAMPLE: usize = 4;
const SAMPLE_FOR_MANY_AXES: usize = 8;
/// The sample is picked from this many times as many tiles, which must all be fitted first.
const POOL: usize = 3;

/// What the fit with no equation found.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct DataFit {
    /// For each experiment and component.
    pub noise: Vec<Vec<Option<f64>>>,
    /// Its degrees of freedom for each reading.
    pub freedom: f64,
    /// The unknowns that every start begins with.
    pub unknowns: Vec<f64>,
}

pub fn fit_data(trainer: Trainer) -> Result<Solution> {
    let problem = trainer.problem;
    let mut random = Random::new(problem.settings.seed, 0);
    let scales = Scales::measure(problem, trainer.calibrations, &mut random)?;
    let mut first = fit_sample(trainer, &Iterate::new(problem, scales), Strategy::first(problem), 1.0, &mut random)?;
    if first.iterate.scales.iter().all(Scales::is_noisy) {
        first = reach_noise(trainer, first, &mut random)?;
    } else if problem.has_many_axes() && misfit(trainer, &first) > FAR_FROM_NOISE {
        // No tiles reach the noise of clean data, so one reduction must do.
        first = fit_sample(trainer, &first.iterate, first.strategy, REFINEMENTS[0], &mut random)?;
    }

    first = fill_pool(trainer, first, &mut random)?;

    // The search begins from that short fit, which is smoother. The noise needs a longer one.
    let count = sample_size(problem).div_ceil(problem.experiments.len());
    let is_early = |index: usize, tile: &Tile, _: &_| {
        first.iterate.tiles[..index].iter().filter(|other| other.experiment == tile.experiment).count() < count
    };
    let long = trainer.train(first.iterate.clone().take_tiles(is_early), Round::fields_only(&[], ROUND_STEPS))?;
    let fits =
        trainer.context(&long).linearisation(&long.tiles, &long.unknowns, Round::fields_only(&[], 0), false)?.tiles;
    let noise = noise_left(&long, &fits, f64::INFINITY);
    let freedom = mean(fits.iter().map(|fit| fit.freedom.iter().sum::<f64>() / fit.loss.reading_count()));
    let iterate = first.iterate.with_noise(&noise);

    let mut unknowns = iterate.unknowns.clone();
    let few = &iterate.tiles[..iterate.tiles.len().min(sample_size(problem))];
    sizes::scan_params(&trainer.context(&iterate), few, &mut unknowns);
    let iterate = trainer.resize(iterate.with_unknowns(&unknowns))?;
    Ok(most_informative(trainer, Solution { iterate, data_fit: DataFit { noise, freedom, unknowns }, ..first }))
}

fn misfit(trainer: Trainer, solution: &Solution) -> f64 {
    trainer.loss(&solution.iterate).mean_misfit()
}

fn sample_size(problem: &Problem) -> usize {
    if problem.has_many_axes() { SAMPLE_FOR_MANY_AXES } else { SAMPLE }
}

/// Fits more of the tiles to the readings, now that their size and activation are settled.
fn fill_pool(trainer: Trainer, mut first: Solution, random: &mut Random) -> Result<Solution> {
    let (problem, mut tiles) = (trainer.problem, Vec::new());
    let mut room =
        vec![((POOL - 1) * sample_size(problem)).div_ceil(problem.experiments.len()); problem.experiments.len()];
    first.unsampled.retain(|&place| {
        let Some(left) = room[place.0].checked_sub(1) else { return true };
        room[place.0] = left;
        tiles.push(new_tile(problem, &first.iterate, place, first.strategy, random.seed()));
        false
    });
    first.iterate.join(fit_readings(trainer, first.iterate.with_tiles(tiles))?);
    Ok(first)
}

/// Lays out all tiles with the scales of `like`, and fits a sample's worth of them to the readings.
fn fit_sample(
    trainer: Trainer,
    like: &Iterate,
    strategy: Strategy,
    refinement: f64,
    random: &mut Random,
) -> Result<Solution> {
    let problem = trainer.problem;
    let (mut tiles, mut unsampled) = (Vec::new(), Vec::new());
    for (experiment, scales) in like.scales.iter().enumerate() {
        let cores = setup::lay_out(problem, experiment, scales, refinement);
        let cores = most_varied_first(problem, experiment, scales, cores, random);
        let pooled = sample_size(problem).div_ceil(problem.experiments.len());
        let (pool, rest) = cores.split_at(cores.len().min(pooled));
        tiles.extend(pool.iter().map(|&core| new_tile(problem, like, (experiment, core), strategy, random.seed())));
        unsampled.extend(rest.iter().map(|&core| (experiment, core)));
    }
    Ok(Solution {
        sample_size: tiles.len(),
        iterate: fit_readings(trainer, like.with_tiles(tiles))?,
        strategy,
        data_fit: DataFit::default(),
        unsampled,
        spare: Vec::new(),
        is_extended: false,
        is_shrunk: true,
        pending: [].into(),
    })
}

/// Tries smaller tiles and the other activation while the fit falls short of the noise that the survey saw.
fn reach_noise(trainer: Trainer, mut first: Solution, random: &mut Random) -> Result<Solution> {
    if trainer.problem.has_many_axes() && misfit(trainer, &first) > NOTHING_TO_SPARE {
        first = fit_sample(trainer, &first.iterate, first.strategy, SLIGHT_REFINEMENT, random)?;
    }
    first = with_better_activation(trainer, first)?;
    for refinement in REFINEMENTS {
        if misfit(trainer, &first) > FAR_FROM_NOISE {
            first = fit_sample(trainer, &first.iterate, first.strategy, refinement, random)?;
        }
    }
    Ok(first)
}

/// Fits the same tiles with the other activation if these fall short of the noise, and keeps it if it is clearly better.
fn with_better_activation(trainer: Trainer, first: Solution) -> Result<Solution> {
    let before = misfit(trainer, &first);
    if before < SHORT_OF_NOISE {
        return Ok(first);
    }
    let (strategy, own) = (Strategy { sine: !first.strategy.sine, ..first.strategy }, &first.iterate);
    let tiles =
        own.tiles.iter().map(|tile| new_tile(trainer.problem, own, (tile.experiment, tile.core), strategy, tile.seed));
    let iterate = fit_readings(trainer, own.with_tiles(tiles.collect()))?;
    let is_better = trainer.loss(&iterate).mean_misfit() < CLEARLY_BETTER * before;
    Ok(if is_better { Solution { iterate, strategy, ..first } } else { first })
}

/// A random order that favours cores whose readings vary, so that flat ones seldom reach the search.
fn most_varied_first(
    problem: &Problem,
    experiment: usize,
    scales: &Scales,
    cores: Vec<Region>,
    random: &mut Random,
) -> Vec<Region> {
    let variation = |core: &Region| {
        rms(scales.components.iter().enumerate().map(|(component, own)| {
            let samples = problem.samples_in(experiment, component, core);
            let middle = mean(samples.iter().map(|sample| sample.value));
            rms(samples.iter().map(|sample| sample.value - middle)) / own.spread
        }))
    };
    let mut keyed: Vec<_> = cores.into_iter().map(|core| (variation(&core) * (1.0 + random.uniform()), core)).collect();
    keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
    keyed.into_iter().map(|(_, core)| core).collect()
}

/// Keeps the most informative tiles for the search, and sets the others aside.
fn most_informative(trainer: Trainer, mut solution: Solution) -> Solution {
    let (system, iterate) = (&trainer.problem.system, &solution.iterate);
    let free = [system.open_params(), system.candidates()].concat();
    let information = sizes::information(&trainer.context(iterate), &iterate.tiles, &iterate.unknowns, &free);
    let mut ranked = information.clone();
    ranked.sort_by(|a, b| b.total_cmp(a));
    if let Some(&least) = ranked.get(sample_size(trainer.problem) - 1) {
        // An experiment's own params can be fitted only on a tile of its own.
        let mut best = vec![f64::NEG_INFINITY; trainer.problem.experiments.len()];
        iterate
            .tiles
            .iter()
            .zip(&information)
            .for_each(|(tile, &own)| best[tile.experiment] = best[tile.experiment].max(own));
        let needs_all = !own_params(trainer.problem).is_empty();
        let threshold = |tile: &Tile| if needs_all { least.min(best[tile.experiment]) } else { least };
        let others = solution.iterate.take_tiles(|index, tile, _| information[index] < threshold(tile));
        solution.spare = others.tiles;
    }
    Solution { sample_size: solution.iterate.tiles.len(), ..solution }
}
