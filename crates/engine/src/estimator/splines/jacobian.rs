//! A sparse Jacobian, as small dense blocks: the few rows of one cell, by the weights that are live there.

use faer::MatRef;

use super::envelope::Envelope;
use crate::algebra::dot;

#[derive(Clone)]
pub struct Jacobian {
    /// The rows and columns of a block.
    pub height: usize,
    pub width: usize,
    /// For each block, the weight that each column stands for. A weight may stand twice.
    pub weights: Vec<usize>,
    /// Row by row.
    pub entries: Vec<f64>,
}

impl Jacobian {
    pub fn zeros(blocks: usize, height: usize, width: usize) -> Self {
        Self { height, width, weights: vec![0; blocks * width], entries: vec![0.0; blocks * height * width] }
    }

    fn blocks(&self) -> impl Iterator<Item = (&[usize], &[f64])> {
        self.weights.chunks(self.width).zip(self.entries.chunks(self.height * self.width))
    }

    fn rows(&self) -> impl Iterator<Item = (&[usize], &[f64])> {
        self.blocks().flat_map(|(weights, block)| block.chunks(self.width).map(move |row| (weights, row)))
    }

    /// Widens an envelope's rows so that it holds `JᵀJ`.
    pub fn reach(&self, firsts: &mut [usize]) {
        for weights in self.weights.chunks(self.width) {
            let lowest = weights.iter().copied().min().unwrap_or(0);
            weights.iter().for_each(|&weight| firsts[weight] = firsts[weight].min(lowest));
        }
    }

    /// Adds `JᵀJ`.
    pub fn add_gram(&self, sum: &mut Envelope) {
        let width = self.width;
        let mut gram = vec![0.0; width * width];
        let mut blocks = self.blocks().peekable();
        while let Some((weights, block)) = blocks.next() {
            for row in block.chunks(width) {
                for (a, &entry) in row.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                    gram[a * width..][..=a].iter_mut().zip(row).for_each(|(sum, other)| *sum += entry * other);
                }
            }
            // Dense readings share a cell, and are then spread into the envelope once.
            if blocks.peek().is_some_and(|(next, _)| *next == weights) {
                continue;
            }
            for (a, &weight) in weights.iter().enumerate() {
                let origin = sum.row_origin(weight);
                for (b, (&other, value)) in weights.iter().zip(&mut gram[a * width..][..=a]).enumerate() {
                    let value = std::mem::take(value);
                    match other.cmp(&weight) {
                        std::cmp::Ordering::Greater => sum.add(other, weight, value),
                        std::cmp::Ordering::Equal if a != b => *sum.entry(origin, other) += 2.0 * value,
                        _ => *sum.entry(origin, other) += value,
                    }
                }
            }
        }
    }

    /// Adds `Jᵀ values`.
    pub fn add_pull(&self, values: &[f64], sum: &mut [f64]) {
        for ((weights, row), value) in self.rows().zip(values) {
            weights.iter().zip(row).for_each(|(&weight, entry)| sum[weight] += entry * value);
        }
    }

    /// The same with only every `step`th row, from `first` on.
    pub fn add_pull_of_rows(&self, first: usize, step: usize, values: &[f64], sum: &mut [f64]) {
        let mut values = values.iter();
        for (weights, block) in self.blocks() {
            for (row, value) in block.chunks(self.width).skip(first).step_by(step).zip(values.by_ref()) {
                weights.iter().zip(row).for_each(|(&weight, entry)| sum[weight] += entry * value);
            }
        }
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let product = |(weights, row): (&[usize], &[f64])| weights.iter().zip(row).map(|(&at, x)| x * vector[at]).sum();
        self.rows().map(product).collect()
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.width..][..self.width]
    }

    /// The covariance of each row with the weights that it holds, given the weights' own.
    pub fn covariances(&self, covariance: &Envelope) -> Self {
        let width = self.width;
        let (mut local, mut gathered) = (vec![0.0; width * width], &[][..]);
        let mut entries = vec![0.0; self.entries.len()];
        for ((weights, block), sums) in self.blocks().zip(entries.chunks_mut(self.height * width)) {
            if weights != gathered {
                for (a, &weight) in weights.iter().enumerate() {
                    let origin = covariance.row_origin(weight);
                    for (b, &other) in weights[..=a].iter().enumerate() {
                        let value = if other <= weight {
                            covariance.read(origin, other)
                        } else {
                            covariance.get(other, weight)
                        };
                        (local[a * width + b], local[b * width + a]) = (value, value);
                    }
                }
                gathered = weights;
            }
            for (row, sums) in block.chunks(width).zip(sums.chunks_mut(width)) {
                for (entry, line) in row.iter().zip(local.chunks(width)).filter(|(entry, _)| **entry != 0.0) {
                    sums.iter_mut().zip(line).for_each(|(sum, value)| *sum += entry * value);
                }
            }
        }
        Self { entries, weights: self.weights.clone(), ..*self }
    }

    /// The variance of each row, from its [`Self::covariances`].
    pub fn variances(&self, covariances: &Self) -> Vec<f64> {
        self.entries.chunks(self.width).zip(covariances.entries.chunks(self.width)).map(|(a, b)| dot(a, b)).collect()
    }

    /// `J columns`, row by row.
    pub fn times_columns(&self, columns: MatRef<f64>) -> faer::Mat<f64> {
        let count = columns.ncols();
        let by_weight = columns.transpose().to_owned();
        let mut product = faer::Mat::zeros(count, self.entries.len() / self.width);
        for (index, (weights, row)) in self.rows().enumerate() {
            let sums = product.col_as_slice_mut(index);
            for (&weight, &entry) in weights.iter().zip(row).filter(|(_, entry)| **entry != 0.0) {
                sums.iter_mut().zip(by_weight.col_as_slice(weight)).for_each(|(sum, x)| *sum += entry * x);
            }
        }
        product
    }
}
