//! The root-branch network and the unknowns as one flat vector.

use pidlc_model::ParamRange;

use crate::estimator::networks::Iterate;
use crate::estimator::networks::training::Context;
use crate::unknowns::Role;

/// A bounded param starts at least this share of its range from an end, where the sigmoid has no inverse.
const INSIDE: f64 = 1e-6;

/// Where things lie in the optimisers' flat vector: the shared root, each experiment's branch, then the free unknowns.
pub struct Layout<'a> {
    context: &'a Context<'a>,
    free: &'a [usize],
    root: usize,
    branch: usize,
    pub first_unknown: usize,
}

impl<'a> Layout<'a> {
    pub fn new(context: &'a Context<'a>, iterate: &Iterate, free: &'a [usize]) -> Self {
        let network = &iterate.tiles[0].network;
        let depth = context.problem.settings.root_depth.unwrap_or(network.hidden.len() / 2).min(network.hidden.len());
        let root = network.shapes().iter().take(depth).map(|[outputs, inputs]| outputs * inputs).sum();
        let branch = network.weights.len() - root;
        Self { context, free, root, branch, first_unknown: root + branch * iterate.tiles.len() }
    }

    /// The places of one experiment's weights.
    pub fn weights(&self, experiment: usize) -> impl Iterator<Item = usize> + use<> {
        (0..self.root).chain(self.root + experiment * self.branch..self.root + (experiment + 1) * self.branch)
    }

    pub fn flatten(&self, iterate: &Iterate) -> Vec<f32> {
        let mut flat = vec![0.0; self.first_unknown];
        for (index, tile) in iterate.tiles.iter().enumerate().rev() {
            self.weights(index).zip(&tile.network.weights).for_each(|(at, &weight)| flat[at] = weight);
        }
        flat.extend(self.free.iter().map(|&unknown| match self.context.problem.system.roles[unknown] {
            Role::Param(ParamRange::Bounded(low, high)) => {
                let share = ((iterate.unknowns[unknown] - low) / (high - low)).clamp(INSIDE, 1.0 - INSIDE);
                (share / (1.0 - share)).ln() as f32
            }
            _ => (iterate.unknowns[unknown] / self.context.units[unknown]) as f32,
        }));
        flat
    }

    /// The unknowns, and each free one's slope by its flat entry in its units. A bounded param passes through a sigmoid.
    pub fn unknowns(&self, flat: &[f32], others: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut unknowns, mut slopes) = (others.to_vec(), Vec::new());
        for (&unknown, &entry) in self.free.iter().zip(&flat[self.first_unknown..]) {
            let (entry, unit) = (f64::from(entry), self.context.units[unknown]);
            let (value, slope) = match self.context.problem.system.roles[unknown] {
                Role::Param(ParamRange::Bounded(low, high)) => {
                    let share = 1.0 / (1.0 + (-entry).exp());
                    (low + (high - low) * share, (high - low) * share * (1.0 - share) / unit)
                }
                _ => (entry * unit, 1.0),
            };
            unknowns[unknown] = value;
            slopes.push(slope);
        }
        (unknowns, slopes)
    }
}
