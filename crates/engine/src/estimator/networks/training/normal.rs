//! A tile's normal equations, and the elimination of its weights from them.

use faer::Mat;
use rayon::prelude::*;

use super::matrices::{self, Matrices, Precision};
use super::workload::{Linearised, Source};
use super::{PRIOR, Reduced};
use crate::Device;
use crate::algebra::{accumulate, column};
use crate::quadratic::Quadratic;

/// The share of its diagonal that `JᵀJ` needs added against rounding, by how it was summed.
const SINGLE_ROUNDING: f64 = 3e-7;
const INTEGER_ROUNDING: f64 = 1e-8;
const DOUBLE_ROUNDING: f64 = 1e-13;
/// Multiples of that share, tried in turn until the matrix factors.
const MARGINS: [f64; 3] = [1.0, 10.0, 1e3];

pub struct Normal<'a> {
    pub rows: &'a [Linearised],
    matrices: Box<dyn Matrices>,
    weights: usize,
    rounding: f64,
}

impl<'a> Normal<'a> {
    pub fn new(device: &Device, rows: &'a mut [Linearised], weights: usize, precision: Precision) -> Self {
        let rounding = match precision {
            Precision::Double => DOUBLE_ROUNDING,
            _ if device.has_kernels() => INTEGER_ROUNDING,
            _ => SINGLE_ROUNDING,
        };
        Self { matrices: matrices::new(device, rows, weights, precision), rows, weights, rounding }
    }

    /// Factors `JᵀJ` plus the prior plus `damping`. Nothing can be solved unless this succeeds.
    pub fn factor(&mut self, damping: f64) -> bool {
        MARGINS.into_iter().any(|margin| self.matrices.factor(PRIOR + damping, margin * self.rounding))
    }

    /// The arithmetic of `JᵀJ`, one factorisation and [`Self::reduce`], counting a multiply-add as two.
    pub fn operations(&self, free: usize) -> f64 {
        let rows = self.rows.iter().map(|set| set.values.len()).sum::<usize>() as f64;
        let (weights, free) = (self.weights as f64, free as f64);
        weights * (rows * (weights + 2.0 * free) + weights * (weights / 3.0 + 2.0 * free))
    }

    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        self.matrices.solve(column(vector).to_owned()).col_as_slice(0).to_vec()
    }

    /// How far the fit follows each row of a set, from 0 to 1.
    pub fn leverages(&self, set: usize) -> Vec<f64> {
        self.matrices.leverages(set)
    }

    /// `Jᵀ values`.
    pub fn pull_back(&self, values: &[Vec<f64>]) -> Vec<f64> {
        let of_set = |(set, values): (usize, &Vec<f64>)| self.matrices.transposed_times(set, column(values));
        let mut sum = vec![0.0; self.weights];
        for part in values.par_iter().enumerate().map(of_set).collect::<Vec<_>>() {
            accumulate(&mut sum, part.col_as_slice(0));
        }
        sum
    }

    /// `J change`, set by set.
    pub fn push_forward(&self, change: &[f64]) -> Vec<Vec<f64>> {
        let of_set = |set: usize| self.matrices.times(set, column(change)).col_as_slice(0).to_vec();
        (0..self.rows.len()).into_par_iter().map(of_set).collect()
    }

    /// Half the gradient of the loss, if the rows had these values.
    pub fn gradient(&self, weights: &[f32], values: &[Vec<f64>]) -> Vec<f64> {
        self.pull_back(values).iter().zip(weights).map(|(slope, &weight)| slope + PRIOR * f64::from(weight)).collect()
    }

    /// The loss as a quadratic in the free unknowns, with the weights following them: the Schur complement.
    ///
    /// It is formed as a sum of squares, from the rows that remain once the weights have followed.
    /// Subtracting blocks of `JᵀJ` instead would cancel most of the digits of an f32.
    pub fn reduce(&self, free: usize, weights: &[f32], values: &[Vec<f64>]) -> Reduced {
        let mut reduced = Reduced::zero(free);
        if free == 0 {
            return reduced;
        }
        let coupled = self.rows.par_iter().enumerate().filter(|(_, set)| set.by_unknown.ncols() > 0);
        let couplings: Vec<Mat<f64>> =
            coupled.map(|(index, set)| self.matrices.transposed_times(index, set.by_unknown.as_ref())).collect();
        let mut coupling = Mat::zeros(self.weights, free);
        couplings.into_iter().for_each(|own| coupling -= own);
        let follow = self.matrices.solve(coupling);
        let of_set = |(index, (set, values)): (usize, (&Linearised, &Vec<f64>))| {
            let mut rows = self.matrices.times(index, follow.as_ref());
            if set.by_unknown.ncols() > 0 {
                rows += &set.by_unknown;
            }
            let mut own = Quadratic::zero(free);
            own.add_rows(rows.as_ref(), values);
            (set.source, own)
        };
        for (source, own) in self.rows.par_iter().zip(values).enumerate().map(of_set).collect::<Vec<_>>() {
            if matches!(source, Source::Readings { .. }) { reduced.misfit.add(&own) } else { reduced.penalty.add(&own) }
        }
        let root = PRIOR.sqrt();
        let prior: Vec<f64> = weights.iter().map(|&weight| root * f64::from(weight)).collect();
        reduced.penalty.add_rows((follow * root).as_ref(), &prior);
        reduced
    }
}
