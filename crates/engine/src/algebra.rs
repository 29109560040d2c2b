//! The dense linear algebra that the engine needs, on faer. Always sequential, so that no sum depends on threads.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::traits::RealField;
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// Shares of a diagonal, from none through the rounding of f64 to that of sums of f32.
const LIFTS: [f64; 5] = [0.0, 1e-13, 1e-10, 1e-7, 1e-4];

/// The factor `L` of a positive definite matrix `L Lᵀ`.
pub struct Cholesky(Mat<f64>);

impl Cholesky {
    /// Reads the lower triangle only. `None` if the matrix is not positive definite.
    pub fn new(mut matrix: Mat<f64>) -> Option<Self> {
        let mut scratch =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, stack, Default::default()).ok()?;
        Some(Self(matrix))
    }

    /// Factors a matrix that only rounding keeps from being positive definite, raising its diagonal as little as will do.
    pub fn regularised(matrix: MatRef<f64>) -> Option<Self> {
        LIFTS.into_iter().find_map(|lift| {
            let mut lifted = matrix.to_owned();
            (0..matrix.nrows()).for_each(|i| lifted[(i, i)] *= 1.0 + lift);
            Self::new(lifted)
        })
    }

    pub fn size(&self) -> usize {
        self.0.nrows()
    }

    /// Applies `L⁻¹`.
    pub fn forward(&self, columns: MatMut<f64>) {
        solve_lower_triangular_in_place(self.0.as_ref(), columns, Par::Seq);
    }

    /// Applies `L⁻ᵀ`.
    pub fn backward(&self, columns: MatMut<f64>) {
        solve_upper_triangular_in_place(self.0.transpose(), columns, Par::Seq);
    }

    pub fn solve_columns(&self, mut columns: Mat<f64>) -> Mat<f64> {
        self.forward(columns.as_mut());
        self.backward(columns.as_mut());
        columns
    }

    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        self.solve_columns(column(vector).to_owned()).col_as_slice(0).to_vec()
    }

    pub fn inverse(&self) -> Mat<f64> {
        self.solve_columns(Mat::identity(self.size(), self.size()))
    }

    /// `L⁻ᵀ`, whose product with its transpose is the inverse.
    pub fn root_of_inverse(&self) -> Mat<f64> {
        let mut root = Mat::identity(self.size(), self.size());
        self.backward(root.as_mut());
        root
    }

    pub fn log_determinant(&self) -> f64 {
        (0..self.size()).map(|i| 2.0 * self.0[(i, i)].ln()).sum()
    }
}

/// Adds `rowsᵀ rows` to the lower triangle of `gram`.
pub fn add_gram<T: RealField>(gram: MatMut<T>, rows: MatRef<T>) {
    let full = BlockStructure::Rectangular;
    let lower = BlockStructure::TriangularLower;
    triangular::matmul(gram, lower, Accum::Add, rows.transpose(), full, rows, full, T::one_impl(), Par::Seq);
}

pub fn mirror_lower_triangle(mut matrix: MatMut<f64>) {
    for column in 1..matrix.ncols() {
        (0..column).for_each(|row| matrix[(row, column)] = matrix[(column, row)]);
    }
}

/// Adds `a b` to `sum`.
pub fn add_product<T: RealField>(sum: MatMut<T>, a: MatRef<T>, b: MatRef<T>) {
    faer::linalg::matmul::matmul(sum, Accum::Add, a, b, T::one_impl(), Par::Seq);
}

pub fn product<T: RealField>(a: MatRef<T>, b: MatRef<T>) -> Mat<T> {
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    add_product(product.as_mut(), a, b);
    product
}

pub fn column<T>(values: &[T]) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub fn widen(matrix: MatRef<f32>) -> Mat<f64> {
    let mut wide = Mat::zeros(matrix.nrows(), matrix.ncols());
    faer::zip!(&mut wide, matrix).for_each(|faer::unzip!(wide, narrow)| *wide = f64::from(*narrow));
    wide
}

pub fn narrow(matrix: MatRef<f64>) -> Mat<f32> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] as f32)
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0_usize), |(sum, count), value| (sum + value, count + 1));
    sum / count.max(1) as f64
}

pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

/// The median size of a Gaussian error, in standard deviations.
pub const MEDIAN_ERROR: f64 = 0.6745;

/// The upper one of an even number of values, and zero of none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// Adds `other` to `sum`, entry by entry.
pub fn accumulate(sum: &mut [f64], other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += other);
}

/// Every combination of one item from each list, with the last list running fastest.
pub fn combinations<T: Clone>(lists: &[Vec<T>]) -> Vec<Vec<T>> {
    lists.iter().fold(vec![Vec::new()], |heads, list| {
        heads
            .iter()
            .flat_map(|head| list.iter().map(move |item| [&head[..], std::slice::from_ref(item)].concat()))
            .collect()
    })
}
