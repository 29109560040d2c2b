//! The stages that shape tiles and fit fields, with the terms left as they are.

use pidlc_model::Region;
use rayon::prelude::*;

use super::starts::Recipe;
use super::state::{Run, Solution};
use super::strength::TARGET_STRAIN;
use crate::EngineError;
use crate::algebra::{mean, rms};
use crate::random::Random;
use crate::setup::{self, NOISE_FLOOR, Scales, sizes};
use crate::training::{Criterion, Loss, Round, Tile, TileFit};

/// The most steps in one round. Each round draws new collocation points, before the networks can learn the old ones.
pub const ROUND_STEPS: usize = 8;
/// A tile whose loss for each reading is above this, beyond chance and the strain, cannot hold its part of the field.
const STRUGGLING: f64 = 1.2;
/// A fit with no equation should leave less than the noise. These are its misfits, in noise variances, when the
/// networks have no capacity left for the equations, when they fall short, and when the tiles are much too large.
const NOTHING_TO_SPARE: f64 = 0.97;
const SHORT_OF_NOISE: f64 = 1.05;
const FAR_FROM_NOISE: f64 = 2.0;
/// Another activation must leave at most this share of the misfit. Smaller gains come from fitting more noise.
const CLEARLY_BETTER: f64 = 0.85;

pub fn fields_only(strengths: &[f64], steps: usize) -> Round<'_> {
    Round { strengths, steps, free: &[], sparse: false, criterion: Criterion::Loss }
}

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

    pub fn new_tile(&self, (experiment, core): (usize, Region), recipe: Recipe, seed: u64) -> Tile {
        Tile::new(self.problem, experiment, &self.state.scales[experiment], core, recipe.neurons(self.problem), seed)
    }

    /// Fits new tiles to the readings alone, until they are near the noise.
    pub fn fit_readings(&self, solution: &mut Solution) -> Result<(), EngineError> {
        self.train_solution(solution, fields_only(&[], ROUND_STEPS))?;
        for _ in 0..3 {
            let mut unfit = solution.take_tiles(|_, _, loss| loss.mean_misfit() > 1.1);
            self.train_solution(&mut unfit, fields_only(&[], ROUND_STEPS / 2 + 1))?;
            solution.join(unfit);
        }
        solution.tiles.iter_mut().for_each(|tile| tile.wake_latent(&self.state.scales[tile.experiment]));
        Ok(())
    }

    /// Measures the equations and their terms on the current fields.
    pub fn resize(&mut self) -> Result<(), EngineError> {
        let state = &mut *self.state;
        sizes::size_residuals(self.problem, &state.current.tiles, &state.current.unknowns, &mut state.scales);
        self.state.units = sizes::units(&self.context(), &self.state.current.tiles, &self.state.current.unknowns)?;
        Ok(())
    }

    /// Sets each noise to what the current tiles leave, but to at most `most` times its present value.
    pub fn estimate_noise(&mut self, fits: &[TileFit], most: f64) {
        for (experiment, scales) in self.state.scales.iter_mut().enumerate() {
            for (index, component) in scales.components.iter_mut().enumerate() {
                let own = fits.iter().zip(&self.state.current.tiles).filter(|(_, tile)| tile.experiment == experiment);
                let (misfit, spare) = own.fold((0.0, 0.0), |(misfit, spare), (fit, _)| {
                    (misfit + fit.loss.misfit[index], spare + fit.loss.readings[index] - fit.freedom[index])
                });
                if let Some(noise) = component.noise.as_mut().filter(|_| spare > 1.0) {
                    *noise = (*noise * (misfit / spare).sqrt().min(most)).max(NOISE_FLOOR * component.spread);
                }
            }
        }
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

    pub fn spread(&mut self) -> Result<(), EngineError> {
        let places = std::mem::take(&mut self.state.unsampled);
        let (current, mut random) = (&self.state.current, Random::new(self.problem.settings.seed, u64::MAX));
        let tiles: Vec<Tile> =
            places.into_iter().map(|place| self.new_tile(place, current.recipe, random.seed())).collect();
        let strengths = current.strengths.clone();
        let mut rest = Solution { tiles, unknowns: current.unknowns.clone(), ..Solution::default() };
        self.fit_readings(&mut rest)?;
        let gentle: Vec<f64> = strengths.iter().map(|strength| strength / 10.0).collect();
        self.train_solution(&mut rest, fields_only(&gentle, ROUND_STEPS / 2))?;
        self.train_solution(&mut rest, fields_only(&strengths, ROUND_STEPS))?;
        if !rest.tiles.is_empty() {
            self.state.strengths_settled = true;
            self.state.current.join(rest);
        }
        Ok(())
    }

    /// Trains struggling tiles further, and splits those that still struggle.
    pub fn refine(&mut self) -> Result<(), EngineError> {
        for may_split in [false, true, true] {
            let struggles = |_, _: &Tile, loss: &Loss| {
                let count = loss.reading_count();
                (loss.total() - loss.prior) / count > STRUGGLING + TARGET_STRAIN + 2.0 * (2.0 / count).sqrt()
            };
            let mut hard = self.state.current.take_tiles(struggles);
            // When most tiles fail, the law is at fault and no splitting will help.
            if may_split && hard.tiles.len() <= self.state.current.tiles.len().max(2) {
                let halves = |tile: Tile| {
                    setup::split(self.problem, &tile, &self.state.scales[tile.experiment]).map_or(vec![tile], Vec::from)
                };
                hard.tiles = hard.tiles.into_iter().flat_map(halves).collect();
            }
            let strengths = hard.strengths.clone();
            self.train_solution(&mut hard, fields_only(&strengths, ROUND_STEPS))?;
            self.state.current.join(hard);
        }
        Ok(())
    }

    pub fn post_train(&mut self) -> Result<(), EngineError> {
        let (free, strengths) = (self.active(&self.state.current), self.next_strengths());
        // After the spread, every tile has already been trained on nearly this law.
        let steps = if self.state.strengths_settled { ROUND_STEPS / 2 + 1 } else { 3 * ROUND_STEPS / 2 };
        self.train(Round { strengths: &strengths, steps, free: &free, sparse: false, criterion: Criterion::Misfit })?;
        self.show_current_law();
        Ok(())
    }
}
