//! The loss as a function of the unknowns alone, which selection and the verdict read.

use faer::Mat;
use rayon::prelude::*;

use super::normal::Normal;
use super::{Context, Criterion, Loss, Reduced, Round, Source, Tile, Workload, bias};
use crate::algebra::{Cholesky, widen};
use crate::system::{System, Unknowns};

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

impl Context<'_> {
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
            let Some(factor) = normal.factor(if damped { tile.damping } else { 0.0 }) else {
                return (Reduced::zero(free.len()), fit);
            };
            for set in &rows {
                if let Source::Readings { component } = set.source {
                    fit.leave_out(component, &set.values, &factor, widen(set.by_weight().transpose()));
                }
            }
            // The points are fresh, so the weights are not quite at their best. Allow for the step that they would take.
            let change = factor.solve(&normal.gradient(weights, values()));
            let mut settled = normal.push_forward(&change);
            settled
                .iter_mut()
                .zip(values())
                .for_each(|(moved, values)| moved.iter_mut().zip(values).for_each(|(m, v)| *m = v - *m));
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
