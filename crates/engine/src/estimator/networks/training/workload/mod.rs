//! One tile's least-squares problem: its rows and their values.

mod derivatives;
mod whitening;

use std::sync::Arc;

use burn::tensor::Tensor;
use pidlc_model::{Order, Point};
use rayon::prelude::*;

pub use derivatives::Linearised;
use whitening::Whitening;

use super::readings::Row;
use super::{Context, Loss, PRIOR, Round, Tile, collocation, readings};
use crate::algebra::accumulate;
use crate::estimator::networks::network::{BLOCK, Batch, JetSet, LANES, Network, Pass, Track, to_vec};
use crate::estimator::networks::setup::sensors::Sensors;
use crate::estimator::networks::setup::stated;
use crate::problem::Sample;
use crate::random::Random;
use crate::residuals::Evaluator;
use crate::sampling;
use crate::unknowns::Unknowns;

/// With fewer collocation points, a network learns the points and not the equation.
const POINTS_PER_WEIGHT: f64 = 2.5;

/// How much a boundary or initial condition counts beside an equation, on the tiles that it touches.
const CONDITION_SHARE: f64 = 0.3;

/// The CPU wants a block to fit its cache, and a GPU wants few large operations.
const DEVICE_BLOCK: usize = 32 * BLOCK;

/// What a set of rows measures.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Readings { component: usize },
    Residual { index: usize, part: usize },
}

/// One row for each point of a block.
struct RowSet {
    source: Source,
    /// Zero for padding.
    weights: Vec<f64>,
    /// Empty for a residual.
    targets: Vec<f64>,
    whitening: Whitening,
}

struct Block {
    batch: Batch,
    sets: Vec<RowSet>,
}

pub struct Workload<'a> {
    context: &'a Context<'a>,
    /// Gives the architecture. The weights are passed to each call.
    network: Network,
    experiment: usize,
    blocks: Vec<Block>,
    /// The part of the loss that no row carries, and how many readings there are.
    offset: Loss,
}

impl<'a> Workload<'a> {
    pub fn empty(context: &'a Context<'a>, tile: &Tile) -> Self {
        Self {
            context,
            network: tile.network.clone(),
            experiment: tile.experiment,
            blocks: Vec::new(),
            offset: Loss::zero(&context.problem.system),
        }
    }

    /// The rows of the readings alone.
    pub fn of_readings(context: &'a Context<'a>, tile: &Tile) -> Self {
        let (problem, scales) = (context.problem, &context.scales[tile.experiment]);
        let mut workload = Self::empty(context, tile);
        for (component, noise) in scales.components.iter().enumerate().filter_map(|(c, own)| Some((c, own.noise?))) {
            let fitted = readings::fitted(problem, tile, scales, component);
            if !scales.sensors(component).is_some_and(Sensors::are_correlated) {
                accumulate(&mut workload.offset.serial, &readings::serial_sums(&fitted, noise));
            }
            let (rows, hidden) = readings::rows(tile, scales, component, fitted);
            workload.offset.misfit[component] = hidden / (noise * noise);
            workload.push_readings(component, &rows, 1.0 / noise);
        }
        workload
    }

    /// The rows of the readings, the equations and the conditions.
    pub fn new(
        context: &'a Context<'a>,
        tile: &Tile,
        unknowns: &Unknowns,
        Round { free, strengths, .. }: Round,
    ) -> Self {
        let mut workload = Self::of_readings(context, tile);
        if !strengths.is_empty() {
            let mut random = Random::new(tile.seed, 1 + tile.rounds);
            let count = context.problem.settings.collocation_points.unwrap_or_else(|| {
                (((POINTS_PER_WEIGHT * tile.network.weights.len() as f64) as usize) / BLOCK).max(1) * BLOCK
            });
            let jets = workload.jets(None, |unknown| unknowns[unknown] != 0.0);
            let (points, shares) = collocation::adaptive(context.problem, tile, unknowns, &jets, count, &mut random);
            workload.impose(tile, free, unknowns, strengths, (&points, &shares), &mut random);
        }
        workload
    }

    /// Adds one row for each reading, with none merged or set aside.
    pub fn observe(&mut self, component: usize, samples: &[Sample], noise: f64) {
        let row = |sample: &Sample| {
            let scale = stated::scale(self.context.problem, self.experiment, component, sample, noise);
            Row {
                point: sample.point,
                index: sample.index,
                target: sample.value,
                field: sample.value,
                count: 1,
                precision: scale.powi(-2),
            }
        };
        let rows: Vec<Row> = samples.iter().map(row).collect();
        self.push_readings(component, &rows, 1.0 / noise);
    }

    fn push_readings(&mut self, component: usize, rows: &[Row], weight: f64) {
        let values_only = Arc::new(JetSet::covering([]));
        self.offset.readings[component] += rows.iter().map(|row| row.count as f64).sum::<f64>();
        for rows in rows.chunks(self.block_size()) {
            let weights: Vec<f64> = rows.iter().map(|row| row.precision.sqrt() * weight).collect();
            let sensors = self.context.scales[self.experiment].sensors(component);
            let set = RowSet {
                source: Source::Readings { component },
                whitening: Whitening::new(self.context.problem, sensors, rows, &weights),
                weights,
                targets: rows.iter().map(|row| row.target).collect(),
            };
            self.push(&rows.iter().map(|row| row.point).collect::<Vec<_>>(), &values_only, vec![set]);
        }
    }

    /// Adds the equations at the given points, and the conditions on the faces that the tile touches.
    pub fn impose(
        &mut self,
        tile: &Tile,
        free: &[usize],
        unknowns: &Unknowns,
        strengths: &[f64],
        (points, shares): (&[Point], &[f64]),
        random: &mut Random,
    ) {
        let problem = self.context.problem;
        let residuals = problem.system.residuals.iter().enumerate();
        let everywhere: Vec<usize> = residuals.clone().filter(|(_, r)| r.place.is_none()).map(|(i, _)| i).collect();
        let jets = self.jets(None, |unknown| unknowns[unknown] != 0.0 || free.contains(&unknown));
        self.push_residuals(tile, &everywhere, &jets, strengths, points, shares);
        for (index, residual) in residuals {
            let Some(face) = residual.place.and_then(|place| collocation::face(problem, tile, place)) else { continue };
            let count = if problem.has_many_axes() { BLOCK } else { LANES };
            let points = sampling::sobol(problem, tile.experiment, &face, count, random);
            let shares = vec![CONDITION_SHARE / count as f64; points.len()];
            self.push_residuals(tile, &[index], &self.jets(Some(index), |_| false), strengths, &points, &shares);
        }
    }

    /// The jets of one condition, or of all residuals that hold everywhere.
    fn jets(&self, condition: Option<usize>, in_use: impl Fn(usize) -> bool) -> Arc<JetSet> {
        let system = &self.context.problem.system;
        let chosen = |index: &usize| condition.map_or(system.residuals[*index].place.is_none(), |own| own == *index);
        let jets = (0..system.residuals.len()).filter(chosen).flat_map(|index| system.jets(index, &in_use));
        Arc::new(JetSet::covering(jets.map(|(_, order)| order)))
    }

    fn push_residuals(
        &mut self,
        tile: &Tile,
        indices: &[usize],
        jets: &Arc<JetSet>,
        strengths: &[f64],
        points: &[Point],
        shares: &[f64],
    ) {
        let context = self.context;
        for (points, shares) in points.chunks(self.block_size()).zip(shares.chunks(self.block_size())) {
            let sets = indices.iter().flat_map(|&index| {
                let weight = context.residual_weight(tile, index) * strengths[index].sqrt();
                (0..context.problem.system.residuals[index].parts.len()).map(move |part| RowSet {
                    source: Source::Residual { index, part },
                    weights: shares.iter().map(|share| weight * share.sqrt()).collect(),
                    targets: Vec::new(),
                    whitening: Whitening::default(),
                })
            });
            self.push(points, jets, sets.collect());
        }
    }

    fn block_size(&self) -> usize {
        if self.context.problem.device.has_kernels() { BLOCK } else { DEVICE_BLOCK }
    }

    fn push(&mut self, points: &[Point], jets: &Arc<JetSet>, mut sets: Vec<RowSet>) {
        let batch = self.network.batch_on(self.context.problem.device, points, jets);
        for set in &mut sets {
            set.weights.resize(batch.points.len(), 0.0);
            set.targets.resize(if set.targets.is_empty() { 0 } else { batch.points.len() }, 0.0);
        }
        self.blocks.push(Block { batch, sets });
    }

    fn sets(&self) -> Vec<(&Block, &RowSet)> {
        self.blocks.iter().flat_map(|block| block.sets.iter().map(move |set| (block, set))).collect()
    }

    fn evaluator<'p>(&'p self, pass: &'p Pass, unknowns: &'p Unknowns, tracked: bool) -> Evaluator<'p> {
        pass.evaluator(self.context.problem, self.experiment, unknowns, tracked)
    }

    fn rows(&self, set: &RowSet, evaluator: &mut Evaluator) -> Tensor<2> {
        let unweighted = match set.source {
            Source::Readings { component } => {
                evaluator.jet(component, Order::default()) - evaluator.constants(&set.targets)
            }
            Source::Residual { index, part } => {
                evaluator.residual(&self.context.problem.system.residuals[index].parts[part])
            }
        };
        unweighted * evaluator.constants(&set.weights)
    }

    /// The value of every row, set by set.
    pub fn values(&self, weights: &[f32], unknowns: &Unknowns) -> Vec<Vec<f64>> {
        let block = |block: &Block| {
            let pass = self.network.forward(weights, &block.batch, Track::Nothing);
            let mut evaluator = self.evaluator(&pass, unknowns, false);
            block
                .sets
                .iter()
                .map(|set| set.whitening.apply(to_vec(self.rows(set, &mut evaluator)), set.weights.len()))
                .collect::<Vec<_>>()
        };
        self.blocks.par_iter().flat_map_iter(block).collect()
    }

    pub fn loss<'v>(&self, weights: &[f32], values: impl IntoIterator<Item = &'v Vec<f64>>) -> Loss {
        let mut loss = self.offset.clone();
        loss.prior = PRIOR * weights.iter().map(|&weight| f64::from(weight).powi(2)).sum::<f64>();
        for ((_, set), values) in self.sets().into_iter().zip(values) {
            let total = match set.source {
                Source::Readings { component } => &mut loss.misfit[component],
                Source::Residual { index, .. } => &mut loss.physics[index],
            };
            *total += values.iter().map(|value| value * value).sum::<f64>();
        }
        loss
    }
}
