//! The matrices as burn tensors, on any device.

use burn::tensor::{DType, Device, Tensor, TensorData};
use faer::{Mat, MatRef};

use super::{Matrices, Precision};
use crate::algebra::Cholesky;
use crate::estimator::networks::network::to_vec;

/// Diagonal blocks up to this size are factored on the host. They are a tenth of the matrix, and a hundredth of the work.
const LEAF: usize = 96;

pub struct OnDevice {
    /// Each is `[weight][point]`.
    sets: Vec<Tensor<2>>,
    gram: Tensor<2>,
    /// `L⁻¹`, for the factored matrix `L Lᵀ`. With it every solve is two products.
    inverse_factor: Option<Tensor<2>>,
}

fn upload(matrix: MatRef<f64>, device: &Device, dtype: DType) -> Tensor<2> {
    let values: Vec<f64> = matrix.row_iter().flat_map(|row| row.iter().copied()).collect();
    Tensor::from_data(TensorData::new(values, [matrix.nrows(), matrix.ncols()]), (device, dtype))
}

fn download(tensor: Tensor<2>) -> Mat<f64> {
    let [rows, columns] = tensor.dims();
    MatRef::from_row_major_slice(&to_vec(tensor.cast(DType::F64)), rows, columns).to_owned()
}

fn apply(tensor: Tensor<2>, columns: MatRef<f64>) -> Tensor<2> {
    let columns = upload(columns, &tensor.device(), tensor.dtype());
    tensor.matmul(columns)
}

/// The inverse of the Cholesky factor, by halves (Golub and Van Loan, *Matrix Computations*, section 4.2.9).
fn inverse_factor(matrix: Tensor<2>) -> Option<Tensor<2>> {
    let ([size, _], device) = (matrix.dims(), matrix.device());
    if size <= LEAF {
        let mut inverse = Mat::identity(size, size);
        Cholesky::new(download(matrix))?.forward(inverse.as_mut());
        return Some(upload(inverse.as_ref(), &device, DType::F64));
    }
    let half = size / 2;
    let first = inverse_factor(matrix.clone().slice([0..half, 0..half]))?;
    let below = matrix.clone().slice([half..size, 0..half]).matmul(first.clone().transpose());
    let rest = matrix.slice([half..size, half..size]) - below.clone().matmul(below.clone().transpose());
    let second = inverse_factor(rest)?;
    let corner = -second.clone().matmul(below).matmul(first.clone());
    let zeros = Tensor::zeros([half, size - half], (&device, DType::F64));
    Some(Tensor::cat(vec![Tensor::cat(vec![first, zeros], 1), Tensor::cat(vec![corner, second], 1)], 0))
}

impl OnDevice {
    pub fn new(device: &Device, sets: impl Iterator<Item = Tensor<2>>, weights: usize, precision: Precision) -> Self {
        let dtype = |from: Precision| if precision >= from { DType::F64 } else { DType::F32 };
        let sets: Vec<Tensor<2>> = sets.map(|set| set.cast(dtype(Precision::Products))).collect();
        let gram = sets.iter().fold(Tensor::zeros([weights, weights], (device, DType::F64)), |sum, set| {
            let set = set.clone().cast(dtype(Precision::Double));
            sum + set.clone().matmul(set.transpose()).cast(DType::F64)
        });
        Self { sets, gram, inverse_factor: None }
    }

    fn whitener(&self) -> Tensor<2> {
        self.inverse_factor.clone().expect("callers factor before they solve")
    }
}

impl Matrices for OnDevice {
    fn factor(&mut self, shift: f64, lift: f64) -> bool {
        let raised = (self.gram.clone() * lift + shift).triu(0).tril(0);
        self.inverse_factor = inverse_factor(self.gram.clone() + raised);
        self.inverse_factor.is_some()
    }

    fn solve(&self, columns: Mat<f64>) -> Mat<f64> {
        download(self.whitener().transpose().matmul(apply(self.whitener(), columns.as_ref())))
    }

    fn leverages(&self, set: usize) -> Vec<f64> {
        to_vec(self.whitener().matmul(self.sets[set].clone().cast(DType::F64)).square().sum_dim(0))
    }

    fn times(&self, set: usize, columns: MatRef<f64>) -> Mat<f64> {
        download(apply(self.sets[set].clone().transpose(), columns))
    }

    fn transposed_times(&self, set: usize, columns: MatRef<f64>) -> Mat<f64> {
        download(apply(self.sets[set].clone(), columns))
    }
}
