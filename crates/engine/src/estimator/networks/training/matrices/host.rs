//! The matrices in main memory, on faer.

use burn::tensor::{Tensor, TensorData};
use faer::{Mat, MatRef};

use super::gram::lower_gram;
use super::{Matrices, Precision};
use crate::algebra::{Cholesky, add_gram, narrow, product, widen};

pub struct OnHost {
    /// Each is `[weight][point]`.
    sets: Vec<TensorData>,
    /// The same in f64, if products are taken in that.
    wide: Vec<Mat<f64>>,
    /// The lower triangle.
    gram: Mat<f64>,
    factor: Option<Cholesky>,
}

fn values(set: &TensorData) -> &[f32] {
    set.as_slice().expect("Jacobians are f32")
}

fn matrix(set: &TensorData, weights: usize) -> MatRef<'_, f32> {
    MatRef::from_column_major_slice(values(set), values(set).len() / weights, weights)
}

impl OnHost {
    pub fn new(sets: impl Iterator<Item = Tensor<2>>, weights: usize, precision: Precision) -> Self {
        let sets: Vec<TensorData> = sets.map(Tensor::into_data).collect();
        let widened = sets.iter().filter(|_| precision > Precision::Single);
        let wide: Vec<Mat<f64>> = widened.map(|set| widen(matrix(set, weights))).collect();
        let gram = if precision == Precision::Double {
            let mut gram = Mat::zeros(weights, weights);
            wide.iter().for_each(|set| add_gram(gram.as_mut(), set.as_ref()));
            gram
        } else {
            lower_gram(pulp::Arch::new(), &sets.iter().map(values).collect::<Vec<_>>(), weights)
        };
        Self { sets, wide, gram, factor: None }
    }

    fn set(&self, set: usize) -> MatRef<'_, f32> {
        matrix(&self.sets[set], self.gram.nrows())
    }

    fn cholesky(&self) -> &Cholesky {
        self.factor.as_ref().expect("callers factor before they solve")
    }
}

impl Matrices for OnHost {
    fn factor(&mut self, shift: f64, lift: f64) -> bool {
        let size = self.gram.nrows();
        let mut matrix = Mat::zeros(size, size);
        for j in 0..size {
            matrix.col_as_slice_mut(j)[j..].copy_from_slice(&self.gram.col_as_slice(j)[j..]);
            matrix[(j, j)] += shift + lift * self.gram[(j, j)];
        }
        self.factor = Cholesky::new(matrix);
        self.factor.is_some()
    }

    fn solve(&self, columns: Mat<f64>) -> Mat<f64> {
        self.cholesky().solve_columns(columns)
    }

    fn leverages(&self, set: usize) -> Vec<f64> {
        let mut whitened = widen(self.set(set).transpose());
        self.cholesky().forward(whitened.as_mut());
        whitened.col_iter().map(|row| row.squared_norm_l2()).collect()
    }

    fn times(&self, set: usize, columns: MatRef<f64>) -> Mat<f64> {
        match self.wide.get(set) {
            Some(wide) => product(wide.as_ref(), columns),
            None => widen(product(self.set(set), narrow(columns).as_ref()).as_ref()),
        }
    }

    fn transposed_times(&self, set: usize, columns: MatRef<f64>) -> Mat<f64> {
        match self.wide.get(set) {
            Some(wide) => product(wide.transpose(), columns),
            None => widen(product(self.set(set).transpose(), narrow(columns).as_ref()).as_ref()),
        }
    }
}
