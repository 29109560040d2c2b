//! Rows of readings, recombined so that their errors are independent.

use burn::tensor::{Tensor, TensorData};
use faer::{Mat, MatMut};

use crate::algebra::product;
use crate::estimator::networks::setup::sensors::Sensors;
use crate::estimator::networks::training::readings::Row;
use crate::problem::Problem;

/// One matrix for each sensor's run of rows. Empty if the errors are independent already.
#[derive(Default)]
pub struct Whitening(Vec<Mat<f64>>);

impl Whitening {
    pub fn new(problem: &Problem, sensors: Option<&Sensors>, rows: &[Row], mut weights: &[f64]) -> Self {
        let Some(sensors) = sensors.filter(|own| own.are_correlated()) else { return Self::default() };
        let space = problem.model.time_axis().unwrap_or(problem.axis_count());
        let of_sensor = |rows: &[Row]| {
            let own;
            (own, weights) = weights.split_at(rows.len());
            sensors.whitening(own, &rows.iter().map(|row| (row.index, row.field)).collect::<Vec<_>>())
        };
        Self(rows.chunk_by(|a, b| a.point[..space] == b.point[..space]).map(of_sensor).collect())
    }

    /// `values` holds one or more columns of `rows` entries each.
    pub fn apply(&self, mut values: Vec<f64>, rows: usize) -> Vec<f64> {
        let (columns, mut start) = (values.len() / rows, 0);
        for matrix in &self.0 {
            let mut own =
                MatMut::from_column_major_slice_mut(&mut values, rows, columns).subrows_mut(start, matrix.nrows());
            let whitened = product(matrix.as_ref(), own.as_ref());
            own.copy_from(whitened);
            start += matrix.nrows();
        }
        values
    }

    /// The same for a tensor that is laid out as `[weight][point]`.
    pub fn apply_to_jacobian(&self, jacobian: Tensor<2>) -> Tensor<2> {
        if self.0.is_empty() {
            return jacobian;
        }
        let (shape, device) = (jacobian.dims(), jacobian.device());
        let entries: Vec<f32> = self
            .apply(jacobian.into_data().iter::<f64>().collect(), shape[1])
            .into_iter()
            .map(|own| own as f32)
            .collect();
        Tensor::from_data(TensorData::new(entries, shape), &device)
    }
}
