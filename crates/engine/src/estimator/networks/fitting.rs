//! The stages that shape tiles and fit fields, with the terms left as they are.

use pidlc_model::Region;

use super::starts::Recipe;
use super::state::{Run, Solution};
use super::strength::TARGET_STRAIN;
use crate::EngineError;
use crate::estimator::networks::setup::{self, NOISE_FLOOR, sizes};
use crate::estimator::networks::training::{Criterion, Loss, Round, Tile, TileFit};
use crate::random::Random;

/// The most steps in one round. Each round draws new collocation points, before the networks can learn the old ones.
pub const ROUND_STEPS: usize = 8;
/// A tile whose loss for each reading is above this, beyond chance and the strain, cannot hold its part of the field.
const STRUGGLING: f64 = 1.2;
/// The misfit, in noise variances, at which a new tile is ready for the equations.
const NEAR_NOISE: f64 = 1.1;

pub fn fields_only(strengths: &[f64], steps: usize) -> Round<'_> {
    Round { strengths, steps, free: &[], sparse: false, criterion: Criterion::Loss }
}

impl Run<'_> {
    pub fn new_tile(&self, (experiment, core): (usize, Region), recipe: Recipe, seed: u64) -> Tile {
        Tile::new(self.problem, experiment, &self.state.scales[experiment], core, recipe.neurons(self.problem), seed)
    }

    /// Fits new tiles to the readings alone, until they are near the noise.
    pub fn fit_readings(&self, solution: &mut Solution) -> Result<(), EngineError> {
        self.train_solution(solution, fields_only(&[], ROUND_STEPS))?;
        for _ in 0..3 {
            let mut unfit = solution.take_tiles(|_, _, loss| loss.mean_misfit() > NEAR_NOISE);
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

    pub fn spread(&mut self) -> Result<(), EngineError> {
        let places = std::mem::take(&mut self.state.unsampled);
        let (current, mut random) = (&self.state.current, Random::new(self.problem.settings.seed, u64::MAX));
        let tiles: Vec<Tile> =
            places.into_iter().map(|place| self.new_tile(place, current.recipe, random.seed())).collect();
        let mut rest = Solution { tiles, unknowns: current.unknowns.clone(), ..Solution::default() };
        self.fit_readings(&mut rest)?;
        let gentle: Vec<f64> = current.strengths.iter().map(|strength| strength / 10.0).collect();
        self.train_solution(&mut rest, fields_only(&gentle, ROUND_STEPS / 2))?;
        self.train_solution(&mut rest, fields_only(&current.strengths, ROUND_STEPS))?;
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
