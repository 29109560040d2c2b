//! The stages that shape tiles and fit fields, with the terms left as they are.

use rayon::prelude::*;

use super::state::{Run, Solution};
use crate::random::Random;
use crate::setup::{self, NOISE_FLOOR, Scales, sizes};
use crate::training::{Round, Tile, TileFit};
use crate::{EngineError, knob};

fn fields_only(strength: f64, steps: usize) -> Round<'static> {
    Round { strength, steps, free: &[], sparse: false, unbiased: false }
}

impl Run<'_> {
    pub fn fit_data(&mut self) -> Result<(), EngineError> {
        let problem = self.problem;
        let mut random = Random::new(problem.settings.seed, 0);
        let seeds: Vec<u64> = problem.experiments.iter().map(|_| random.seed()).collect();
        self.state.scales = seeds.par_iter().enumerate().map(|(index, &seed)| Scales::measure(problem, index, seed)).collect();
        self.state.units = vec![1.0; problem.system.roles.len()];
        self.state.current.unknowns = sizes::first_unknowns(problem);
        for (experiment, scales) in self.state.scales.iter().enumerate() {
            let tile = |core| Tile::new(problem, experiment, scales, core, random.seed());
            self.state.current.tiles.extend(setup::lay_out(problem, experiment, scales).into_iter().map(tile));
        }
        if knob("TRACE", 0.0) > 0.0 {
            let tile = &self.state.current.tiles[0];
            eprintln!("lengths {:.3?} core {:.3?} P {} snr {:.2}", self.state.scales[0].lengths, [0, 1, 2].map(|a| tile.core.length(a)), tile.network.weights.len(), self.state.scales[0].signal_to_noise(None));
        }
        for _ in 0..2 {
            self.train(fields_only(0.0, knob("SDATA", 8.0) as usize))?;
            let fits = self.context().profile(&self.state.current.tiles, &self.state.current.unknowns, fields_only(0.0, 0)).tiles;
            self.estimate_noise(&fits, f64::INFINITY);
        }
        self.state.current.tiles.iter_mut().for_each(|tile| tile.wake_latent(&self.state.scales[tile.experiment]));
        self.state.units = sizes::units(&self.context(), &self.state.current.tiles, &self.state.current.unknowns).unwrap_or(self.state.units.clone());
        let mut unknowns = self.state.current.unknowns.clone();
        sizes::scan_params(&self.context(), &self.state.current.tiles[..self.state.current.tiles.len().min(8)], &mut unknowns);
        self.state.current.unknowns.clone_from(&unknowns);
        self.state.first_unknowns = unknowns;
        self.resize()?;
        self.sample_tiles();
        Ok(())
    }

    /// Measures the equations and their terms on the current fields.
    pub fn resize(&mut self) -> Result<(), EngineError> {
        let state = &mut *self.state;
        sizes::size_residuals(self.problem, &state.current.tiles, &state.current.unknowns, &mut state.scales);
        self.state.units = sizes::units(&self.context(), &self.state.current.tiles, &self.state.current.unknowns)?;
        Ok(())
    }

    /// Sets each noise to what the fit leaves, but to at most `most` times its present value.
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
        if knob("TRACE", 0.0) > 0.0 {
            eprintln!("   snr {:.2} freedom/tile {:.1}", self.state.scales[0].signal_to_noise(None), fits.iter().map(|f| f.freedom.iter().sum::<f64>()).sum::<f64>() / fits.len() as f64);
        }
    }

    /// Keeps the most informative tiles for the search, and sets the others aside.
    fn sample_tiles(&mut self) {
        let current = &self.state.current;
        let free = [self.problem.system.open_params(), self.problem.system.candidates()].concat();
        let information = sizes::information(&self.context(), &current.tiles, &current.unknowns, &free);
        let mut ranked = information.clone();
        ranked.sort_by(|a, b| b.total_cmp(a));
        let Some(&least) = ranked.get(knob("SAMPLE", 8.0) as usize - 1) else { return };
        let Solution { tiles, losses, .. } = &mut self.state.current;
        let all: Vec<_> = tiles.drain(..).zip(losses.drain(..)).zip(information).collect();
        for ((tile, loss), information) in all {
            if information < least {
                self.state.unsampled.push(tile);
            } else {
                tiles.push(tile);
                losses.push(loss);
            }
        }
    }

    pub fn restart(&mut self) -> Result<(), EngineError> {
        let mut random = Random::new(self.problem.settings.seed, self.state.starts.len() as u64);
        for tile in &mut self.state.current.tiles {
            *tile = Tile::new(self.problem, tile.experiment, &self.state.scales[tile.experiment], tile.core, random.seed());
        }
        self.state.current.unknowns = self.state.first_unknowns.clone();
        for _ in 0..2 {
            self.train(fields_only(0.0, 6))?;
        }
        self.state.current.tiles.iter_mut().for_each(|tile| tile.wake_latent(&self.state.scales[tile.experiment]));
        Ok(())
    }

    pub fn spread(&mut self) -> Result<(), EngineError> {
        let mut rest = Solution { tiles: std::mem::take(&mut self.state.unsampled), ..self.state.current.clone() };
        let top = self.state.current.strength;
        for strength in [top / 100.0, top / 10.0, top] {
            self.train_solution(&mut rest, fields_only(strength, knob("SSPREAD", 7.0) as usize))?;
        }
        self.state.current.tiles.extend(rest.tiles);
        self.state.current.losses.extend(rest.losses);
        Ok(())
    }

    pub fn refine(&mut self) -> Result<(), EngineError> {
        let current = &mut self.state.current;
        let mut halves = Solution { tiles: Vec::new(), ..current.clone() };
        let all: Vec<_> = current.tiles.drain(..).zip(current.losses.drain(..)).collect();
        for (tile, loss) in all {
            let strain = loss.physics.iter().sum::<f64>() / loss.reading_count();
            let lengths = self.state.scales[tile.experiment].lengths;
            let mut axes: Vec<usize> = (0..self.problem.axis_count()).collect();
            axes.sort_by(|&a, &b| (tile.core.length(b) / lengths[b]).total_cmp(&(tile.core.length(a) / lengths[a])));
            match (strain > knob("STRAIN", 0.1)).then(|| setup::split(self.problem, &tile, &axes)).flatten() {
                Some(two) => halves.tiles.extend(two),
                None => {
                    current.tiles.push(tile);
                    current.losses.push(loss);
                }
            }
        }
        let round = fields_only(halves.strength, 15);
        self.train_solution(&mut halves, round)?;
        self.state.current.tiles.extend(halves.tiles);
        self.state.current.losses.extend(halves.losses);
        Ok(())
    }

    pub fn post_train(&mut self) -> Result<(), EngineError> {
        let (free, strength) = (self.active(&self.state.current), knob("FINAL", self.state.current.strength));
        self.train(Round { strength, steps: knob("SPOST", 8.0) as usize, free: &free, sparse: false, unbiased: knob("EIV", 1.0) > 0.0 })
    }
}
