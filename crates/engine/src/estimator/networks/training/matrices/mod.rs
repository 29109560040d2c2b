//! A tile's Jacobian `J` and its `JᵀJ`, kept where they were computed.

mod gram;
mod host;
mod tensors;

use faer::{Mat, MatRef};

use super::workload::Linearised;
use crate::Device;

/// Which products are taken in f64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    /// None. This is several times as fast, and good enough for a damped step.
    Single,
    /// Those with `J`. In f32, rounding passes for evidence between nearly dependent terms.
    Products,
    /// `JᵀJ` too. With clean data, any coarser rounding would outweigh the prior.
    Double,
}

/// Only thin matrices go in and out, so that the large ones can stay on a GPU. `J` comes in sets of rows.
pub trait Matrices: Sync {
    /// Factors `JᵀJ` with its diagonal raised by `shift`, and by the share `lift` of itself.
    /// Says whether that is positive definite; only then may the factor be used.
    fn factor(&mut self, shift: f64, lift: f64) -> bool;

    /// Applies the inverse of the factored matrix.
    fn solve(&self, columns: Mat<f64>) -> Mat<f64>;

    /// The diagonal of one set's `J M⁻¹ Jᵀ`, for the factored matrix `M`.
    fn leverages(&self, set: usize) -> Vec<f64>;

    /// One set's `J columns`.
    fn times(&self, set: usize, columns: MatRef<f64>) -> Mat<f64>;

    /// One set's `Jᵀ columns`.
    fn transposed_times(&self, set: usize, columns: MatRef<f64>) -> Mat<f64>;
}

/// Takes the Jacobian out of the rows.
pub fn new(device: &Device, rows: &mut [Linearised], weights: usize, precision: Precision) -> Box<dyn Matrices> {
    let sets = rows.iter_mut().filter_map(|set| set.by_weight.take());
    if device.has_kernels() {
        Box::new(host::OnHost::new(sets, weights, precision))
    } else {
        Box::new(tensors::OnDevice::new(&device.burn(), sets, weights, precision))
    }
}

#[cfg(test)]
mod tests {
    use burn::tensor::{Tensor, TensorData};

    use super::*;
    use crate::estimator::networks::network::LANES;
    use crate::random::Random;

    #[test]
    fn host_and_device_agree_with_the_definitions() {
        let (weights, mut random) = (150, Random::new(0, 0));
        let dense = [2, 3].map(|runs| Mat::from_fn(runs * LANES, weights, |_, _| f64::from(random.normal() as f32)));
        let device = Device::emulated().burn();
        let sets = dense.clone().map(|set| {
            let values: Vec<f32> = set.col_iter().flat_map(|column| column.iter().map(|&x| x as f32)).collect();
            Tensor::<2>::from_data(TensorData::new(values, [weights, set.nrows()]), &device)
        });
        let mut matrix = dense[0].transpose() * &dense[0] + dense[1].transpose() * &dense[1];
        (0..weights).for_each(|i| matrix[(i, i)] = 1.5 * matrix[(i, i)] + 2.0);
        let columns = Mat::from_fn(weights, 3, |_, _| random.normal());
        let image = &dense[1] * &columns;

        for (precision, tolerance) in [(Precision::Single, 1e-4), (Precision::Double, 1e-12)] {
            let both: [Box<dyn Matrices>; 2] = [
                Box::new(host::OnHost::new(sets.iter().cloned(), weights, precision)),
                Box::new(tensors::OnDevice::new(&device, sets.iter().cloned(), weights, precision)),
            ];
            for mut matrices in both {
                let is_near = |a: &Mat<f64>, b: &Mat<f64>| (a - b).norm_max() < tolerance * b.norm_max();
                assert!(!matrices.factor(-1e4, 0.0) && matrices.factor(2.0, 0.5));
                assert!(is_near(&matrices.solve(&matrix * &columns), &columns));
                assert!(is_near(&matrices.times(1, columns.as_ref()), &image));
                assert!(is_near(&matrices.transposed_times(1, image.as_ref()), &(dense[1].transpose() * &image)));
                let hat = &dense[0] * matrices.solve(dense[0].transpose().to_owned());
                assert!(matrices.leverages(0).iter().enumerate().all(|(i, own)| (own - hat[(i, i)]).abs() < 1e-12));
            }
        }
    }
}
