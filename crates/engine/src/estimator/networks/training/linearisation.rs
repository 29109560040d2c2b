//! The loss as a function of the unknowns alone, from which the profile is made.

use serde::{Deserialize, Serialize};

use super::matrices::Precision;
use super::normal::Normal;
use super::own_params::{Groups, Response};
use super::{Context, Criterion, Loss, Reduced, Round, Source, Tile, Workload, bias};
use crate::EngineError;
use crate::residuals::System;
use crate::unknowns::Unknowns;

/// Beyond this, leaving a row out is too large a change for a linear estimate.
pub const LARGEST_LEVERAGE: f64 = 0.9;

/// The loss of all tiles as a function of the unknowns, with the fields free to adapt.
pub struct Linearisation {
    pub reduced: Reduced,
    pub tiles: Vec<TileFit>,
    /// One for each experiment, if any free param has its own value there.
    pub responses: Vec<Response>,
}

#[derive(Serialize, Deserialize)]
pub struct TileFit {
    pub loss: Loss,
    /// For each component, how many numbers the fit takes from its readings.
    pub freedom: Vec<f64>,
    /// For each component, the misfit with each row left out of the fit in turn.
    pub held_out: Vec<f64>,
}

impl Context<'_> {
    /// The profile over the round's free unknowns, and how well each tile fits. `damped` lets
    /// each tile adapt only as far as its own steps have shown the linearisation to hold.
    pub fn linearisation(
        &self,
        tiles: &[Tile],
        unknowns: &Unknowns,
        round: Round,
        damped: bool,
    ) -> Result<Linearisation, EngineError> {
        let (mut groups, mut fits) = (Groups::new(self, round.free), Vec::new());
        for (tile, (reduced, fit)) in tiles.iter().zip(self.linearisations(tiles, unknowns, round, damped)?) {
            groups.add(tile.experiment, &reduced);
            fits.push(fit);
        }
        let (reduced, responses) = groups.eliminate(unknowns, round.criterion, 0.0);
        Ok(Linearisation { reduced, tiles: fits, responses })
    }

    pub(super) fn linearise_tile(
        &self,
        tile: &Tile,
        unknowns: &Unknowns,
        round: Round,
        damped: bool,
    ) -> (Reduced, TileFit) {
        let (free, weights) = (round.free, &tile.network.weights);
        let workload = Workload::new(self, tile, unknowns, round);
        let mut rows = workload.linearise(weights, unknowns, free, true);
        let mut values: Vec<Vec<f64>> = rows.iter().map(|set| set.values.clone()).collect();
        let loss = workload.loss(weights, &values);
        let mut fit = TileFit { freedom: vec![0.0; loss.misfit.len()], held_out: loss.misfit.clone(), loss };
        let precision = match self.scales[tile.experiment].is_noisy() {
            true if free.is_empty() => Precision::Single,
            true => Precision::Products,
            false => Precision::Double,
        };
        let mut normal = Normal::new(self.problem.device, &mut rows, weights.len(), precision);
        if !normal.factor(if damped { tile.damping } else { 0.0 }) {
            return (Reduced::zero(free.len()), fit);
        }
        for (index, set) in normal.rows.iter().enumerate() {
            if let Source::Readings { component } = set.source {
                fit.leave_out(component, &set.values, &normal.leverages(index));
            }
        }
        // The points are fresh, so the weights are not quite at their best. Allow for the step that they would take.
        let change = normal.solve(&normal.gradient(weights, &values));
        for (values, moves) in values.iter_mut().zip(normal.push_forward(&change)) {
            values.iter_mut().zip(moves).for_each(|(value, moved)| *value -= moved);
        }
        let moved: Vec<f32> = weights.iter().zip(&change).map(|(weight, change)| weight - *change as f32).collect();
        let mut reduced = normal.reduce(free.len(), &moved, &values);
        if round.criterion == Criterion::Misfit {
            reduced.noise_slope = bias::noise_slope(tile, &workload, &normal, unknowns, free);
        }
        (reduced, fit)
    }
}

impl Linearisation {
    pub fn loss(&self, system: &System) -> Loss {
        Loss::sum(system, self.tiles.iter().map(|fit| &fit.loss))
    }
}

impl TileFit {
    /// Leaving a row out of a linear fit divides its error by one minus its leverage (Allen's PRESS).
    fn leave_out(&mut self, component: usize, errors: &[f64], leverages: &[f64]) {
        for (error, leverage) in errors.iter().zip(leverages) {
            self.freedom[component] += leverage;
            self.held_out[component] += error * error * ((1.0 - leverage.min(LARGEST_LEVERAGE)).powi(-2) - 1.0);
        }
    }
}
