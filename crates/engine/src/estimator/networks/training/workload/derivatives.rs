//! The derivatives of a tile's rows, from burn's backward pass.

use burn::tensor::Tensor;
use faer::Mat;
use rayon::prelude::*;

use super::{Block, RowSet, Source, Workload};
use crate::algebra::{accumulate, dot};
use crate::estimator::networks::network::{Pass, Track, to_vec};
use crate::unknowns::Unknowns;

/// The values of one set of rows, and their derivatives.
pub struct Linearised {
    pub source: Source,
    pub values: Vec<f64>,
    /// As `[weight][point]`, if it was asked for.
    pub by_weight: Option<Tensor<2>>,
    /// One column for each free unknown, in its unit.
    pub by_unknown: Mat<f64>,
}

impl Workload<'_> {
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
            (
                loss.into_scalar::<f64>(),
                pass.gradient(&mut gradients).into_iter().map(f64::from).chain(by_unknown).collect(),
            )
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
            Some((
                column,
                evaluator.numbers(*term).into_iter().zip(&set.weights).map(|(term, weight)| -term * weight).collect(),
            ))
        };
        self.context.problem.system.residuals[index].parts[part].linear.iter().filter_map(column).collect()
    }

    /// Every row with its derivatives by the `free` unknowns and, if `by_weight`, by the weights.
    pub fn linearise(&self, weights: &[f32], unknowns: &Unknowns, free: &[usize], by_weight: bool) -> Vec<Linearised> {
        let linearise = |(block, set): (&Block, &RowSet)| {
            let pass =
                self.network.forward(weights, &block.batch, if by_weight { Track::EachPoint } else { Track::Nothing });
            let mut evaluator = self.evaluator(&pass, unknowns, by_weight);
            let leaves = evaluator.track_params(free);
            let rows = self.rows(set, &mut evaluator);
            let count = set.weights.len();
            let mut linearised = Linearised {
                source: set.source,
                values: set.whitening.apply(to_vec(rows.clone().without_autodiff()), count),
                by_weight: (by_weight && !rows.is_tracked())
                    .then(|| Tensor::zeros([weights.len(), count], &self.context.problem.device.burn())),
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
                    linearised.by_weight = Some(set.whitening.apply_to_jacobian(pass.jacobian(&mut gradients)));
                }
            }
            linearised
        };
        self.sets().into_par_iter().map(linearise).collect()
    }
}
