//! One tile's least-squares problem: its rows, their values and their derivatives.

use std::sync::Arc;

use burn::tensor::Tensor;
use faer::{Mat, MatRef};
use pidlc_model::{Order, Point};
use rayon::prelude::*;

use super::readings::Row;
use super::{Context, Loss, Round, Tile, collocation, readings};
use crate::algebra::{accumulate, dot};
use crate::knob;
use crate::network::{BLOCK, Batch, JetSet, LANES, Network, Pass, Track, to_row, to_vec};
use crate::problem::Sample;
use crate::random::Random;
use crate::system::{Evaluator, Unknowns};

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
        for (component, noise) in scales.components.iter().enumerate().filter_map(|(c, own)| Some((c, own.noise?))) {
            let fitted = readings::fitted(problem, tile, component, noise);
            accumulate(&mut workload.offset.serial, &readings::serial_sums(&fitted, noise));
            let (rows, hidden) = readings::rows(tile, scales, component, fitted);
            workload.offset.misfit[component] = hidden / (noise * noise);
            workload.push_readings(component, &rows, 1.0 / noise);
        }
        workload
    }

    /// The rows of the readings, the equations and the conditions.
    pub fn new(context: &'a Context<'a>, tile: &Tile, unknowns: &Unknowns, Round { free, strengths, .. }: Round) -> Self {
        let mut workload = Self::of_readings(context, tile);
        if !strengths.is_empty() {
            let mut random = Random::new(tile.seed, 1 + tile.rounds);
            let count = context.problem.settings.collocation_points.unwrap_or_else(|| {
                (((knob("NC", 2.5) * tile.network.weights.len() as f64) as usize) / BLOCK).max(1) * BLOCK
            });
            let jets = workload.jets(None, |unknown| unknowns[unknown] != 0.0);
            let (points, shares) = collocation::adaptive(context.problem, tile, unknowns, &jets, count, &mut random);
            workload.impose(tile, free, unknowns, strengths, (&points, &shares), &mut random);
        }
        workload
    }

    /// Adds one row for each reading, with none merged or set aside.
    pub fn observe(&mut self, component: usize, samples: &[Sample], weight: f64) {
        let rows: Vec<Row> = samples.iter().map(|sample| Row { point: sample.point, target: sample.value, count: 1 }).collect();
        self.push_readings(component, &rows, weight);
    }

    fn push_readings(&mut self, component: usize, rows: &[Row], weight: f64) {
        let values_only = Arc::new(JetSet::covering([]));
        self.offset.readings[component] += rows.iter().map(|row| row.count as f64).sum::<f64>();
        for rows in rows.chunks(BLOCK) {
            let set = RowSet {
                source: Source::Readings { component },
                weights: rows.iter().map(|row| (row.count as f64).sqrt() * weight).collect(),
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
            let count = if problem.axis_count() > 2 { BLOCK } else { LANES };
            let points = collocation::sobol(problem, tile.experiment, &face, count, random);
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

    fn push_residuals(&mut self, tile: &Tile, indices: &[usize], jets: &Arc<JetSet>, strengths: &[f64], points: &[Point], shares: &[f64]) {
        let context = self.context;
        for (points, shares) in points.chunks(BLOCK).zip(shares.chunks(BLOCK)) {
            let sets = indices.iter().flat_map(|&index| {
                let weight = context.residual_weight(tile, index) * strengths[index].sqrt();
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
        loss.prior = super::prior() * weights.iter().map(|&weight| f64::from(weight).powi(2)).sum::<f64>();
        for ((_, set), values) in self.sets().into_iter().zip(values) {
            let total = match set.source {
                Source::Readings { component } => &mut loss.misfit[component],
                Source::Residual { index, .. } => &mut loss.physics[index],
            };
            *total += values.iter().map(|value| value * value).sum::<f64>();
        }
        loss
    }

    /// The sum of the rows' squares, and its gradient by the weights and by the `free` unknowns in their units.
    pub fn gradient(&self, weights: &[f32], unknowns: &Unknowns, free: &[usize]) -> (f64, Vec<f64>) {
        let of_block = |block: &Block| {
            let pass = self.network.forward(weights, &block.batch, Track::Sum);
            let mut evaluator = self.evaluator(&pass, unknowns, true);
            let leaves = evaluator.track_params(free);
            let (mut squares, mut by_unknown) = (Vec::new(), vec![0.0; free.len()]);
            for set in &block.sets {
                let rows = self.rows(set, &mut evaluator);
                let values = to_vec(rows.clone().without_autodiff());
                for (column, term) in self.term_columns(set, &pass, unknowns, free) {
                    by_unknown[column] += 2.0 * dot(&term, &values);
                }
                squares.push(rows.square().sum());
            }
            let Some(loss) = squares.into_iter().reduce(|a, b| a + b).filter(|loss| loss.is_tracked()) else {
                return (0.0, vec![0.0; weights.len() + free.len()]);
            };
            let mut gradients = loss.backward();
            for (column, leaf) in leaves {
                by_unknown[column] += leaf.grad_remove(&mut gradients).map_or(0.0, |each| to_vec(each).iter().sum());
            }
            let by_unknown = by_unknown.iter().zip(free).map(|(slope, &unknown)| slope * self.context.units[unknown]);
            (loss.into_scalar::<f64>(), pass.gradient(&mut gradients).into_iter().map(f64::from).chain(by_unknown).collect())
        };
        let mut sum = (0.0, vec![0.0; weights.len() + free.len()]);
        for (loss, gradient) in self.blocks.par_iter().map(of_block).collect::<Vec<(f64, Vec<f64>)>>() {
            sum.0 += loss;
            accumulate(&mut sum.1, &gradient);
        }
        sum
    }

    /// The rows' derivatives by each free coefficient, with its place in `free`. These need no backward pass.
    fn term_columns(&self, set: &RowSet, pass: &Pass, unknowns: &Unknowns, free: &[usize]) -> Vec<(usize, Vec<f64>)> {
        let Source::Residual { index, part } = set.source else { return Vec::new() };
        let mut evaluator = self.evaluator(pass, unknowns, false);
        let column = |(unknown, term): &(usize, usize)| {
            let column = free.binary_search(unknown).ok()?;
            Some((column, evaluator.numbers(*term).into_iter().zip(&set.weights).map(|(term, weight)| -term * weight).collect()))
        };
        self.context.problem.system.residuals[index].parts[part].linear.iter().filter_map(column).collect()
    }

    /// Every row with its derivatives by the `free` unknowns and, if `by_weight`, by the weights.
    pub fn linearise(&self, weights: &[f32], unknowns: &Unknowns, free: &[usize], by_weight: bool) -> Vec<Linearised> {
        let linearise = |(block, set): (&Block, &RowSet)| {
            let pass = self.network.forward(weights, &block.batch, if by_weight { Track::EachPoint } else { Track::Nothing });
            let mut evaluator = self.evaluator(&pass, unknowns, by_weight);
            let leaves = evaluator.track_params(free);
            let rows = self.rows(set, &mut evaluator);
            let count = set.weights.len();
            let mut linearised = Linearised {
                source: set.source,
                values: to_vec(rows.clone().without_autodiff()),
                by_weight: vec![0.0; if by_weight && !rows.is_tracked() { count * weights.len() } else { 0 }],
                by_unknown: Mat::zeros(count, if set.targets.is_empty() { free.len() } else { 0 }),
            };
            let mut fill = |column: usize, values: Vec<f64>| {
                let unit = self.context.units[free[column]];
                let entries = linearised.by_unknown.col_as_slice_mut(column).iter_mut();
                entries.zip(values).for_each(|(entry, value)| *entry = value * unit);
            };
            self.term_columns(set, &pass, unknowns, free).into_iter().for_each(|(column, values)| fill(column, values));
            if rows.is_tracked() {
                let mut gradients = rows.sum().backward();
                for (column, leaf) in leaves {
                    if let Some(gradient) = leaf.grad_remove(&mut gradients) {
                        fill(column, to_vec(gradient));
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
