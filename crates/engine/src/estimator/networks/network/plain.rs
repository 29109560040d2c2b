//! What the fused kernels do, in ordinary tensor operations, for devices other than the CPU.

use burn::tensor::Tensor;

use super::fused::Layer;
use super::{Activation, JetSet};

/// Computes what [`super::fused::activate`] does.
pub fn activate(z: Tensor<2>, tap: Tensor<2>, layer: Layer) -> Tensor<2> {
    let z = z + tap;
    let [_, columns] = z.dims();
    let points = columns / layer.jets.len();
    let mut rows = Vec::new();
    let mut first = 0;
    for alike in layer.activations.chunk_by(|a, b| a == b) {
        let channels = z.clone().narrow(0, first, alike.len()).chunk(layer.jets.len(), 1);
        rows.push(Tensor::cat(jet(alike[0], &channels, &layer.jets), 1));
        first += alike.len();
    }
    rows.push(Tensor::zeros([1, columns], &z.device()).slice_fill([0..1, 0..points], 1.0));
    Tensor::cat(rows, 0)
}

/// Computes what [`super::fused::jacobian`] does, as one product for each point.
pub fn jacobian(layers: Vec<[Tensor<2>; 2]>, points: usize) -> Tensor<2> {
    let by_point = |jets: Tensor<2>| {
        let [neurons, columns] = jets.dims();
        jets.reshape([neurons, columns / points, points]).permute([2, 0, 1])
    };
    let layer = |[input, cotangent]: [Tensor<2>; 2]| {
        by_point(cotangent).matmul(by_point(input).swap_dims(1, 2)).flatten::<2>(1, 2)
    };
    Tensor::cat(layers.into_iter().map(layer).collect(), 1).transpose()
}

fn jet(activation: Activation, z: &[Tensor<2>], jets: &JetSet) -> Vec<Tensor<2>> {
    let sum = |terms: Vec<Tensor<2>>| terms.into_iter().reduce(|a, b| a + b).expect("every channel has a term");
    let chain = |c: usize, slope: &[Tensor<2>]| {
        sum(jets.chain[c].iter().map(|&(i, j, factor)| z[i].clone() * slope[j].clone() * factor).collect())
    };
    match activation {
        Activation::Identity => z.to_vec(),
        Activation::Sine => {
            let (mut sin, mut cos) = (vec![z[0].clone().sin()], vec![z[0].clone().cos()]);
            for c in 1..jets.len() {
                sin.push(chain(c, &cos));
                cos.push(-chain(c, &sin));
            }
            sin
        }
        Activation::Tanh => {
            let mut tanh = vec![z[0].clone().tanh()];
            let mut slope = vec![-(tanh[0].clone() * tanh[0].clone()) + 1.0];
            for c in 1..jets.len() {
                tanh.push(chain(c, &slope));
                slope.push(-sum(jets.product[c].iter().map(|&(i, j)| tanh[i].clone() * tanh[j].clone()).collect()));
            }
            tanh
        }
        Activation::Softplus => {
            let halves: Vec<_> = z.iter().map(|channel| channel.clone() * 0.5).collect();
            let mut slope: Vec<_> = jet(Activation::Tanh, &halves, jets).into_iter().map(|tanh| tanh * 0.5).collect();
            slope[0] = slope[0].clone() + 0.5;
            let value = burn::tensor::activation::softplus(z[0].clone(), 1.0);
            std::iter::once(value).chain((1..jets.len()).map(|c| chain(c, &slope))).collect()
        }
    }
}
