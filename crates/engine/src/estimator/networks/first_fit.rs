//! The first stage: tiles fitted to the readings alone, which give the noise and the sample to search on.

use pidlc_model::Region;
use rayon::prelude::*;

use super::fitting::{ROUND_STEPS, fields_only};
use super::starts::Recipe;
use super::state::{Run, Solution};
use crate::EngineError;
use crate::algebra::{mean, rms};
use crate::estimator::networks::setup::{self, Scales, sizes};
use crate::random::Random;

/// A fit with no equation should leave less than the noise. These are its misfits, in noise variances, when the
/// networks have no capacity left for the equations, when they fall short, and when the tiles are much too large.
const NOTHING_TO_SPARE: f64 = 0.97;
const SHORT_OF_NOISE: f64 = 1.05;
const FAR_FROM_NOISE: f64 = 2.0;
/// Another activation must leave at most this share of the misfit. Smaller gains come from fitting more noise.
const CLEARLY_BETTER: f64 = 0.85;

impl Run<'_> {
    pub fn fit_data(&mut self) -> Result<(), EngineError> {
        let problem = self.problem;
        let mut random = Random::new(problem.settings.seed, 0);
        let seeds: Vec<u64> = problem.experiments.iter().map(|_| random.seed()).collect();
        self.state.scales =
            seeds.par_iter().enumerate().map(|(index, &seed)| Scales::measure(problem, index, seed)).collect();
        self.state.units = vec![1.0; problem.system.roles.len()];
        let mut first = self.first_fit(Recipe::first(problem), 1.0, &mut random)?;
        if self.state.scales.iter().all(Scales::is_noisy) {
            first = self.reach_noise(first, &mut random)?;
        } else if problem.is_crowded() && self.loss(&first).mean_misfit() > FAR_FROM_NOISE {
            // No tiles reach the noise of clean data, so one reduction must do.
            first = self.first_fit(first.recipe, 3.0, &mut random)?;
        }
        // The search begins from that short fit, which is smoother. The noise needs a longer one.
        let mut long = first.clone();
        self.state.current = first;
        self.train_solution(&mut long, fields_only(&[], ROUND_STEPS))?;
        let fits = self.context().profile(&long.tiles, &long.unknowns, fields_only(&[], 0), false)?.tiles;
        self.estimate_noise(&fits, f64::INFINITY);
        self.state.lawless_noise =
            self.state.scales.iter().map(|own| own.components.iter().map(|c| c.noise).collect()).collect();
        self.state.lawless_freedom =
            mean(fits.iter().map(|fit| fit.freedom.iter().sum::<f64>() / fit.loss.reading_count()));

        let mut unknowns = self.state.current.unknowns.clone();
        let few = &self.state.current.tiles[..self.state.current.tiles.len().min(self.sample_size())];
        sizes::scan_params(&self.context(), few, &mut unknowns);
        self.state.current.unknowns.clone_from(&unknowns);
        self.state.first_unknowns = unknowns;
        self.resize()?;
        self.sample_tiles();
        Ok(())
    }

    /// Lays out all tiles, and fits a pool of them to the readings.
    fn first_fit(&mut self, recipe: Recipe, fineness: f64, random: &mut Random) -> Result<Solution, EngineError> {
        let problem = self.problem;
        let mut first = Solution { unknowns: sizes::first_unknowns(problem), recipe, ..Solution::default() };
        self.state.unsampled.clear();
        for experiment in 0..problem.experiments.len() {
            let cores = setup::lay_out(problem, experiment, &self.state.scales[experiment], fineness);
            let cores = self.liveliest_first(experiment, cores, random);
            let (pool, rest) =
                cores.split_at(cores.len().min((3 * self.sample_size()).div_ceil(problem.experiments.len())));
            first.tiles.extend(pool.iter().map(|&core| self.new_tile((experiment, core), recipe, random.seed())));
            self.state.unsampled.extend(rest.iter().map(|&core| (experiment, core)));
        }
        self.fit_readings(&mut first)?;
        Ok(first)
    }

    /// Tries smaller tiles and the other activation while the fit falls short of the noise that the survey saw.
    fn reach_noise(&mut self, mut first: Solution, random: &mut Random) -> Result<Solution, EngineError> {
        if self.problem.is_crowded() && self.loss(&first).mean_misfit() > NOTHING_TO_SPARE {
            first = self.first_fit(first.recipe, 2.0, random)?;
        }
        first = self.with_better_activation(first)?;
        for fineness in [3.0, 9.0] {
            if self.loss(&first).mean_misfit() > FAR_FROM_NOISE {
                first = self.first_fit(first.recipe, fineness, random)?;
            }
        }
        Ok(first)
    }

    /// Fits the same tiles with the other activation if these fall short of the noise, and keeps it if it is clearly better.
    fn with_better_activation(&self, first: Solution) -> Result<Solution, EngineError> {
        let misfit = self.loss(&first).mean_misfit();
        if misfit < SHORT_OF_NOISE {
            return Ok(first);
        }
        let recipe = Recipe { sine: !first.recipe.sine, ..first.recipe };
        let tiles = first.tiles.iter().map(|tile| self.new_tile((tile.experiment, tile.core), recipe, tile.seed));
        let mut other =
            Solution { tiles: tiles.collect(), unknowns: first.unknowns.clone(), recipe, ..Solution::default() };
        self.fit_readings(&mut other)?;
        Ok(if self.loss(&other).mean_misfit() < CLEARLY_BETTER * misfit { other } else { first })
    }

    /// The search runs on this many tiles, picked from three times as many.
    fn sample_size(&self) -> usize {
        if self.problem.is_crowded() { 8 } else { 4 }
    }

    /// A random order that favours cores whose readings vary, so that flat ones seldom reach the search.
    fn liveliest_first(&self, experiment: usize, cores: Vec<Region>, random: &mut Random) -> Vec<Region> {
        let variation = |core: &Region| {
            rms(self.state.scales[experiment].components.iter().enumerate().map(|(component, own)| {
                let samples = self.problem.samples_in(experiment, component, core);
                let middle = mean(samples.iter().map(|sample| sample.value));
                rms(samples.iter().map(|sample| sample.value - middle)) / own.spread
            }))
        };
        let mut keyed: Vec<_> =
            cores.into_iter().map(|core| (variation(&core) * (1.0 + random.uniform()), core)).collect();
        keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
        keyed.into_iter().map(|(_, core)| core).collect()
    }

    /// Keeps the most informative tiles for the search, and sets the others aside.
    fn sample_tiles(&mut self) {
        let current = &self.state.current;
        let free = [self.problem.system.open_params(), self.problem.system.candidates()].concat();
        let information = sizes::information(&self.context(), &current.tiles, &current.unknowns, &free);
        let mut ranked = information.clone();
        ranked.sort_by(|a, b| b.total_cmp(a));
        let Some(&least) = ranked.get(self.sample_size() - 1) else { return };
        let others = self.state.current.take_tiles(|index, _, _| information[index] < least);
        self.state.unsampled.extend(others.tiles.iter().map(|tile| (tile.experiment, tile.core)));
    }
}
