//! The untrained network of a tile.

use pidlc_model::Region;

use super::Scales;
use super::layout::with_overlap;
use crate::estimator::networks::network::{Activation, Frame, Input, Network};
use crate::estimator::networks::training::Tile;
use crate::problem::{Problem, centre};
use crate::random::Random;

/// About 600 weights. A step's cost grows with their square, so more tiles are cheaper than wider ones.
const WIDTH: usize = 16;
const WIDTH_FOR_ONE_AXIS: usize = 12;
const DEPTH: usize = 3;
/// In lengths. First-layer neurons of unit weight then start out smoother than the field.
const INPUT_SCALE: f64 = 2.0;
/// Random weights are far from any valley, so the first steps are short.
const FIRST_DAMPING: f64 = 1e3;

/// The hidden layers of a new network.
#[derive(Clone, Copy)]
pub struct Neurons {
    pub activation: Activation,
    pub width: usize,
}

pub fn full_width(problem: &Problem) -> usize {
    problem.settings.width.unwrap_or(if problem.axis_count() == 1 { WIDTH_FOR_ONE_AXIS } else { WIDTH })
}

impl Tile {
    /// An untrained tile.
    pub fn new(
        problem: &Problem,
        experiment: usize,
        scales: &Scales,
        core: Region,
        neurons: Neurons,
        seed: u64,
    ) -> Self {
        let region = with_overlap(problem, experiment, &core);
        let whole = |axis: usize| core.length(axis) == problem.domains[experiment].length(axis);
        let inputs = problem.model.axes.iter().enumerate().map(|(a, axis)| Input {
            centre: centre(&region, a),
            scale: INPUT_SCALE * scales.lengths[a],
            period: (axis.periodic && whole(a)).then(|| core.length(a)),
        });
        let inputs: Vec<Input> = inputs.collect();
        let variance: f64 =
            inputs.iter().enumerate().map(|(axis, input)| (region.length(axis) / input.scale).powi(2) / 12.0).sum();
        let frame = Frame {
            inputs,
            outputs: scales.components.iter().map(|c| c.output).collect(),
            reach: variance.sqrt().max(1.0),
        };
        let hidden = vec![vec![neurons.activation; neurons.width]; problem.settings.depth.unwrap_or(DEPTH)];
        let network = Network::new(frame, hidden, &mut Random::new(seed, 0));
        Self { experiment, core, region, network, damping: FIRST_DAMPING, seed, rounds: 0 }
    }

    /// Gives latent fields the random shapes that they began with.
    pub fn randomise_latent(&mut self, scales: &Scales) {
        let fresh =
            Network::new(self.network.frame.clone(), self.network.hidden.clone(), &mut Random::new(self.seed, 0));
        let inputs = self.network.hidden.last().map_or(0, Vec::len) + 1;
        let last_layer = fresh.weights.len() - inputs * scales.components.len();
        for (component, _) in scales.components.iter().enumerate().filter(|(_, own)| own.noise.is_none()) {
            let row = last_layer + component * inputs..last_layer + (component + 1) * inputs;
            self.network.weights[row.clone()].copy_from_slice(&fresh.weights[row]);
        }
    }
}
