//! One tile's least-squares problem: its rows, their values and their derivatives.

use std::sync::Arc;

use burn::tensor::Tensor;
use faer::{Mat, MatRef};
use pidlc_model::{Order, Point};
use rayon::prelude::*;

use super::{Context, Loss, Tile, collocation, readings};
use crate::knob;
use crate::network::{BLOCK, Batch, JetSet, LANES, Network, Pass, Track, to_row, to_vec};
use crate::random::Random;
use crate::system::{Evaluator, Role, Unknowns};

/// How much a boundary or initial condition counts beside an equation, on the tiles that it touches.
const CONDITION_SHARE: f64 = 0.3;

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
}

struct Block {
    batch: Batch,
    sets: Vec<RowSet>,
}

pub struct Workload<'a> {
    context: &'a Context<'a>,
    /// Gives the architecture. The weights are passed to each call.
    network: Network,
    periods: Vec<Option<[f64; 2]>>,
    blocks: Vec<Block>,
    /// The part of the loss that no row carries, and how many readings there are.
    offset: Loss,
}

/// The values of one set of rows, and their derivatives.
pub struct Linearised {
    pub source: Source,
    pub values: Vec<f64>,
    by_weight: Vec<f32>,
    /// One column for each free unknown, in units of [`Context::units`].
    pub by_unknown: Mat<f64>,
}

impl Linearised {
    pub fn by_weight(&self) -> MatRef<'_, f32> {
        MatRef::from_column_major_slice(&self.by_weight, self.values.len(), self.by_weight.len() / self.values.len())
    }
}

impl<'a> Workload<'a> {
    pub fn empty(context: &'a Context<'a>, tile: &Tile) -> Self {
        Self {
            context,
            network: tile.network.clone(),
            periods: context.problem.periods(tile.experiment),
            blocks: Vec::new(),
            offset: Loss::zero(&context.problem.system),
        }
    }

    /// The rows of the readings alone.
    pub fn of_readings(context: &'a Context<'a>, tile: &Tile) -> Self {
        let (problem, scales) = (context.problem, &context.scales[tile.experiment]);
        let mut workload = Self::empty(context, tile);
        let values_only = Arc::new(JetSet::covering([]));
        for (component, noise) in scales.components.iter().enumerate().filter_map(|(c, own)| Some((c, own.noise?))) {
            let fitted = readings::fitted(problem, tile, component, noise);
            let (rows, hidden) = readings::rows(tile, scales, component, fitted);
            workload.offset.misfit[component] = hidden / (noise * noise);
            workload.offset.readings[component] = rows.iter().map(|row| row.count as f64).sum();
            for rows in rows.chunks(BLOCK) {
                let set = RowSet {
                    source: Source::Readings { component },
                    weights: rows.iter().map(|row| (row.count as f64).sqrt() / noise).collect(),
                    targets: rows.iter().map(|row| row.target).collect(),
                };
                workload.push(&rows.iter().map(|row| row.point).collect::<Vec<_>>(), &values_only, vec![set]);
            }
        }
        workload
    }

    /// The rows of the readings, the equations and the conditions. `free` lists the unknowns whose columns will be asked for.
    pub fn new(context: &'a Context<'a>, tile: &Tile, unknowns: &Unknowns, free: &[usize], strength: f64) -> Self {
        let mut workload = Self::of_readings(context, tile);
        if strength > 0.0 {
            let mut random = Random::new(tile.seed, 1 + tile.rounds);
            let count = context.problem.settings.collocation_points.unwrap_or_else(|| {
                (((knob("NC", 2.5) * tile.network.weights.len() as f64) as usize) / BLOCK).max(1) * BLOCK
            });
            let jets = workload.jets(None, |unknown| unknowns[unknown] != 0.0);
            let (points, shares) = collocation::adaptive(context.problem, tile, unknowns, &jets, count, &mut random);
            workload.impose(tile, free, unknowns, strength, (&points, &shares), &mut random);
        }
        workload
    }

    /// Adds the equations at the given points, and the conditions on the faces that the tile touches.
    pub fn impose(
        &mut self,
        tile: &Tile,
        free: &[usize],
        unknowns: &Unknowns,
        strength: f64,
        (points, shares): (&[Point], &[f64]),
        random: &mut Random,
    ) {
        let problem = self.context.problem;
        let residuals = problem.system.residuals.iter().enumerate();
        let everywhere: Vec<usize> = residuals.clone().filter(|(_, r)| r.place.is_none()).map(|(i, _)| i).collect();
        let jets = self.jets(None, |unknown| unknowns[unknown] != 0.0 || free.contains(&unknown));
        self.push_residuals(tile, &everywhere, &jets, strength, points, shares);
        for (index, residual) in residuals {
            let Some(face) = residual.place.and_then(|place| collocation::face(problem, tile, place)) else { continue };
            let count = if problem.axis_count() > 2 { BLOCK } else { LANES };
            let points = collocation::sobol(problem, tile.experiment, &face, count, random);
            let shares = vec![CONDITION_SHARE / count as f64; points.len()];
            self.push_residuals(tile, &[index], &self.jets(Some(index), |_| false), strength, &points, &shares);
        }
    }

    /// The jets of one condition, or of all residuals that hold everywhere.
    fn jets(&self, condition: Option<usize>, in_use: impl Fn(usize) -> bool) -> Arc<JetSet> {
        let system = &self.context.problem.system;
        let chosen = |index: &usize| condition.map_or(system.residuals[*index].place.is_none(), |own| own == *index);
        let jets = (0..system.residuals.len()).filter(chosen).flat_map(|index| system.jets(index, &in_use));
        Arc::new(JetSet::covering(jets.map(|(_, order)| order)))
    }

    fn push_residuals(&mut self, tile: &Tile, indices: &[usize], jets: &Arc<JetSet>, strength: f64, points: &[Point], shares: &[f64]) {
        let context = self.context;
        for (points, shares) in points.chunks(BLOCK).zip(shares.chunks(BLOCK)) {
            let sets = indices.iter().flat_map(|&index| {
                let weight = context.residual_weight(tile, index) * strength.sqrt();
                (0..context.problem.system.residuals[index].parts.len()).map(move |part| RowSet {
                    source: Source::Residual { index, part },
                    weights: shares.iter().map(|share| weight * share.sqrt()).collect(),
                    targets: Vec::new(),
                })
            });
            self.push(points, jets, sets.collect());
        }
    }

    fn push(&mut self, points: &[Point], jets: &Arc<JetSet>, mut sets: Vec<RowSet>) {
        let batch = self.network.batch(points, jets);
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
        Evaluator::new(&self.context.problem.system.program, pass, unknowns, &self.periods, tracked)
    }

    fn rows(&self, set: &RowSet, evaluator: &mut Evaluator) -> Tensor<2> {
        let unweighted = match set.source {
            Source::Readings { component } => evaluator.jet(component, Order::default()) - to_row(set.targets.clone()),
            Source::Residual { index, part } => evaluator.residual(&self.context.problem.system.residuals[index].parts[part]),
        };
        unweighted * to_row(set.weights.clone())
    }

    /// The value of every row, set by set.
    pub fn values(&self, weights: &[f32], unknowns: &Unknowns) -> Vec<Vec<f64>> {
        let block = |block: &Block| {
            let pass = self.network.forward(weights, &block.batch, Track::Nothing);
            let mut evaluator = self.evaluator(&pass, unknowns, false);
            block.sets.iter().map(|set| to_vec(self.rows(set, &mut evaluator))).collect::<Vec<_>>()
        };
        self.blocks.par_iter().flat_map_iter(block).collect()
    }

    pub fn loss<'v>(&self, weights: &[f32], values: impl IntoIterator<Item = &'v Vec<f64>>) -> Loss {
        let mut loss = self.offset.clone();
        loss.prior = weights.iter().map(|&weight| f64::from(weight).powi(2)).sum();
        for ((_, set), values) in self.sets().into_iter().zip(values) {
            let total = match set.source {
                Source::Readings { component } => &mut loss.misfit[component],
                Source::Residual { index, .. } => &mut loss.physics[index],
            };
            *total += values.iter().map(|value| value * value).sum::<f64>();
        }
        loss
    }

    /// Every row with its derivatives by the `free` unknowns and, if `by_weight`, by the weights.
    pub fn linearise(&self, weights: &[f32], unknowns: &Unknowns, free: &[usize], by_weight: bool) -> Vec<Linearised> {
        let system = &self.context.problem.system;
        let linearise = |(block, set): (&Block, &RowSet)| {
            let pass = self.network.forward(weights, &block.batch, if by_weight { Track::EachPoint } else { Track::Nothing });
            let mut evaluator = self.evaluator(&pass, unknowns, by_weight);
            let params = free.iter().enumerate().filter(|(_, unknown)| matches!(system.roles[**unknown], Role::Param(_)));
            let leaves: Vec<_> = params.filter_map(|(column, &param)| Some((column, evaluator.track_param(param)?))).collect();
            let rows = self.rows(set, &mut evaluator);
            let count = set.weights.len();
            let mut linearised = Linearised {
                source: set.source,
                values: to_vec(rows.clone().without_autodiff()),
                by_weight: vec![0.0; if by_weight && !rows.is_tracked() { count * weights.len() } else { 0 }],
                by_unknown: Mat::zeros(count, if set.targets.is_empty() { free.len() } else { 0 }),
            };
            let mut fill = |column: usize, values: &mut dyn Iterator<Item = f64>| {
                let unit = self.context.units[free[column]];
                let entries = linearised.by_unknown.col_as_slice_mut(column).iter_mut();
                entries.zip(values).for_each(|(entry, value)| *entry = value * unit);
            };
            if let Source::Residual { index, part } = set.source {
                let mut plain = self.evaluator(&pass, unknowns, false);
                for (unknown, term) in &system.residuals[index].parts[part].linear {
                    if let Ok(column) = free.binary_search(unknown) {
                        fill(column, &mut plain.numbers(*term).into_iter().zip(&set.weights).map(|(term, w)| -term * w));
                    }
                }
            }
            if rows.is_tracked() {
                let mut gradients = rows.sum().backward();
                for (column, leaf) in leaves {
                    if let Some(gradient) = leaf.grad_remove(&mut gradients) {
                        fill(column, &mut to_vec(gradient).into_iter());
                    }
                }
                if by_weight {
                    linearised.by_weight = pass.jacobian(&mut gradients, weights.len());
                }
            }
            linearised
        };
        self.sets().into_par_iter().map(linearise).collect()
    }
}
