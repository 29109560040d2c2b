//! The root-branch network and the unknowns as one flat vector.

use std::ops::Range;

use pidlc_model::ParamRange;

use crate::estimator::networks::Iterate;
use crate::estimator::networks::training::Context;
use crate::estimator::networks::training::own_params::{own_params, own_value, set_own_values};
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
    /// Of each free unknown: one, or one for each experiment.
    places: Vec<Range<usize>>,
}

impl<'a> Layout<'a> {
    pub fn new(context: &'a Context<'a>, iterate: &Iterate, free: &'a [usize]) -> Self {
        let network = &iterate.tiles[0].network;
        let depth = context.problem.settings.root_depth.unwrap_or(network.hidden.len() / 2).min(network.hidden.len());
        let root = network.shapes().iter().take(depth).map(|[outputs, inputs]| outputs * inputs).sum();
        let branch = network.weights.len() - root;
        let (first_unknown, own) = (root + branch * iterate.tiles.len(), own_params(context.problem));
        let mut end = first_unknown;
        let places = |unknown: &usize| {
            let start = end;
            end += if own.contains(unknown) { iterate.tiles.len() } else { 1 };
            start..end
        };
        Self { context, free, root, branch, first_unknown, places: free.iter().map(places).collect() }
    }

    /// The places of the free unknowns as one experiment has them.
    pub fn unknown_places(&self, experiment: usize) -> impl Iterator<Item = usize> {
        self.places.iter().map(move |places| places.start + if places.len() > 1 { experiment } else { 0 })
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
        for (&unknown, places) in self.free.iter().zip(&self.places) {
            let own = |experiment| own_value(self.context.problem, &iterate.unknowns, unknown, experiment);
            let values = (0..places.len()).map(|experiment| own(experiment).unwrap_or(iterate.unknowns[unknown]));
            flat.extend(values.map(|value| self.entry(unknown, value) as f32));
        }
        flat
    }

    /// The unknowns, and for each of their flat entries, its unknown and that one's slope by it, in its units.
    pub fn unknowns(&self, flat: &[f32], others: &[f64]) -> (Vec<f64>, Vec<(usize, f64)>) {
        let (mut unknowns, mut slopes) = (others.to_vec(), Vec::new());
        for (&unknown, places) in self.free.iter().zip(&self.places) {
            let (values, own): (Vec<f64>, Vec<f64>) =
                flat[places.clone()].iter().map(|&entry| self.value(unknown, entry.into())).unzip();
            set_own_values(self.context.problem, &mut unknowns, unknown, &values);
            slopes.extend(own.into_iter().map(|slope| (unknown, slope)));
        }
        (unknowns, slopes)
    }

    fn entry(&self, unknown: usize, value: f64) -> f64 {
        match self.context.problem.system.roles[unknown] {
            Role::Param(ParamRange::Bounded(low, high)) => {
                let share = ((value - low) / (high - low)).clamp(INSIDE, 1.0 - INSIDE);
                (share / (1.0 - share)).ln()
            }
            _ => value / self.context.units[unknown],
        }
    }

    /// With its slope. A bounded param passes through a sigmoid.
    fn value(&self, unknown: usize, entry: f64) -> (f64, f64) {
        let unit = self.context.units[unknown];
        match self.context.problem.system.roles[unknown] {
            Role::Param(ParamRange::Bounded(low, high)) => {
                let share = 1.0 / (1.0 + (-entry).exp());
                (low + (high - low) * share, (high - low) * share * (1.0 - share) / unit)
            }
            _ => (entry * unit, 1.0),
        }
    }
}
