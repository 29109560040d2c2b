//! A tile's normal equations, and the elimination of its weights from them.

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::workload::{Linearised, Source};
use super::{PRIOR, Reduced};
use crate::algebra::{Cholesky, add_gram, add_product, column, narrow, product, widen};

/// `JᵀJ` is summed in this many runs of rows whatever the number of threads, so that its bits never change.
const RUNS: usize = 2;

/// Rounding in an f32 `JᵀJ` can reach this share of its diagonal.
const ROUNDING: f64 = 1e-6;

/// `JᵀJ` over the weights.
pub struct Normal<'a> {
    pub rows: &'a [Linearised],
    /// The lower triangle.
    gram: Mat<f64>,
    /// Whether products are taken in f64. In f32, rounding passes for evidence between nearly dependent terms.
    exact: bool,
}

impl<'a> Normal<'a> {
    /// In f32, which is twice as fast and good enough under damping.
    pub fn fast(rows: &'a [Linearised], weights: usize) -> Self {
        let gram = sum_runs(rows, weights, |run| {
            let mut gram = Mat::<f32>::zeros(weights, weights);
            run.iter().for_each(|set| add_gram(gram.as_mut(), set.by_weight()));
            widen(gram.as_ref())
        });
        Self { rows, gram, exact: false }
    }

    pub fn exact(rows: &'a [Linearised], weights: usize) -> Self {
        let gram = sum_runs(rows, weights, |run| {
            let mut gram = Mat::<f64>::zeros(weights, weights);
            run.iter().for_each(|set| add_gram(gram.as_mut(), widen(set.by_weight()).as_ref()));
            gram
        });
        Self { rows, gram, exact: true }
    }

    /// Factors `JᵀJ` plus the prior plus `damping`.
    pub fn factor(&self, damping: f64) -> Option<Cholesky> {
        let rounding = if self.exact { 1e-13 } else { ROUNDING };
        [1.0, 10.0, 1e3].into_iter().find_map(|margin| {
            let mut matrix = self.gram.clone();
            (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += PRIOR + damping + margin * rounding * self.gram[(i, i)]);
            Cholesky::new(matrix)
        })
    }

    fn times(&self, jacobian: MatRef<f32>, other: MatRef<f64>) -> Mat<f64> {
        match self.exact {
            true => product(widen(jacobian).as_ref(), other),
            false => widen(product(jacobian, narrow(other).as_ref()).as_ref()),
        }
    }

    /// `Jᵀ values`.
    pub fn pull_back<'v>(&self, values: impl IntoIterator<Item = &'v Vec<f64>>) -> Vec<f64> {
        let mut sum = Mat::zeros(self.gram.nrows(), 1);
        for (set, values) in self.rows.iter().zip(values) {
            add_product(sum.as_mut(), set.by_weight().transpose(), narrow(column(values)).as_ref());
        }
        widen(sum.as_ref()).col_as_slice(0).to_vec()
    }

    /// `J change`, set by set.
    pub fn push_forward(&self, change: &[f64]) -> Vec<Vec<f64>> {
        let change = narrow(column(change));
        self.rows
            .iter()
            .map(|set| widen(product(set.by_weight(), change.as_ref()).as_ref()).col_as_slice(0).to_vec())
            .collect()
    }

    /// Half the gradient of the loss, if the rows had these values.
    pub fn gradient<'v>(&self, weights: &[f32], values: impl IntoIterator<Item = &'v Vec<f64>>) -> Vec<f64> {
        self.pull_back(values).iter().zip(weights).map(|(slope, &weight)| slope + PRIOR * f64::from(weight)).collect()
    }

    /// The loss as a quadratic in the free unknowns, with the weights following them: the Schur complement.
    ///
    /// It is formed as a sum of squares, from the rows that remain once the weights have followed.
    /// Subtracting blocks of `JᵀJ` instead would cancel most of the digits of an f32.
    pub fn reduce<'v>(
        &self,
        factor: &Cholesky,
        free: usize,
        weights: &[f32],
        values: impl IntoIterator<Item = &'v Vec<f64>>,
    ) -> Reduced {
        let mut reduced = Reduced::zero(free);
        if free == 0 {
            return reduced;
        }
        let mut coupling = Mat::zeros(weights.len(), free);
        for set in self.rows.iter().filter(|set| set.by_unknown.ncols() > 0) {
            coupling += self.times(set.by_weight().transpose(), set.by_unknown.as_ref());
        }
        let follow = -factor.solve_columns(coupling);
        let remaining = |set: &Linearised| {
            let mut rows = self.times(set.by_weight(), follow.as_ref());
            if set.by_unknown.ncols() > 0 {
                rows += &set.by_unknown;
            }
            rows
        };
        let remaining: Vec<Mat<f64>> = self.rows.par_iter().map(remaining).collect();
        for ((rows, values), set) in remaining.into_iter().zip(values).zip(self.rows) {
            let part =
                if matches!(set.source, Source::Readings { .. }) { &mut reduced.misfit } else { &mut reduced.penalty };
            part.add_rows(rows.as_ref(), values);
        }
        let root = PRIOR.sqrt();
        let prior: Vec<f64> = weights.iter().map(|&weight| root * f64::from(weight)).collect();
        reduced.penalty.add_rows((follow * root).as_ref(), &prior);
        reduced
    }
}

fn sum_runs(rows: &[Linearised], size: usize, gram: impl Fn(&[Linearised]) -> Mat<f64> + Sync + Send) -> Mat<f64> {
    let runs: Vec<Mat<f64>> = rows.par_chunks(rows.len().div_ceil(RUNS).max(1)).map(gram).collect();
    let add = |mut sum: Mat<f64>, run: Mat<f64>| {
        sum += run;
        sum
    };
    runs.into_iter().reduce(add).unwrap_or_else(|| Mat::zeros(size, size))
}
