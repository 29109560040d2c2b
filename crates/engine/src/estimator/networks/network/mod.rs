//! Small dense networks that carry Taylor jets, computed by burn.

mod frame;
mod fused;
mod jets;
mod kernel;
mod leaves;
mod plain;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use burn::tensor::{DType, Gradients, Tensor, TensorData};
use pidlc_model::{Order, Point};
use serde::{Deserialize, Serialize};

pub use frame::{Frame, Input, Output};
pub use jets::JetSet;
pub use kernel::{LANES, ROUNDER, vectorised};
#[cfg(test)]
pub use tests::instruction_sets;

use crate::Device;
use crate::random::Random;
pub use crate::residuals::to_vec;

/// Points in one pass: few enough that a layer's jets stay in cache, and no power of two, whose strides collide there.
pub const BLOCK: usize = 7 * LANES;

/// The spreads of new weights: a later layer's gain keeps tanh out of saturation, the last layer's starts the field
/// near its mean, and their biases only break symmetry.
const HIDDEN_GAIN: f64 = 0.8;
const OUTPUT_GAIN: f64 = 0.3;
const LATER_BIAS: f64 = 0.1;

/// A neuron's nonlinearity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Activation {
    Identity,
    Tanh,
    Sine,
    Softplus,
}

/// The fields of one region as functions of the coordinates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub frame: Frame,
    /// The activation of each neuron of each hidden layer.
    pub hidden: Vec<Vec<Activation>>,
    /// Layer by layer, each as `[output][input]` with the bias as the last input.
    pub weights: Vec<f32>,
}

/// Points made ready for a network: padded to whole lanes, with the jets of its features.
pub struct Batch {
    /// The last point is repeated as padding.
    pub points: Vec<Point>,
    jets: Arc<JetSet>,
    features: Tensor<2>,
    /// Whether its device runs the fused kernels.
    has_kernels: bool,
}

/// What a pass keeps gradients of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Track {
    Nothing,
    /// Each point's own gradient, for [`Pass::jacobian`].
    EachPoint,
    /// The gradient summed over points, for [`Pass::gradient`].
    Sum,
}

/// One forward pass.
pub struct Pass<'a> {
    frame: &'a Frame,
    batch: &'a Batch,
    output: Tensor<2>,
    /// Each layer's input, and the leaf whose gradient is wanted.
    layers: Vec<(Tensor<2>, Tensor<2>)>,
}

impl Network {
    /// A network with random weights: unit variance in the first layer, smaller further on.
    pub fn new(frame: Frame, hidden: Vec<Vec<Activation>>, random: &mut Random) -> Self {
        let mut network = Self { frame, hidden, weights: Vec::new() };
        let shapes = network.shapes();
        for (layer, &[outputs, inputs]) in shapes.iter().enumerate() {
            let gain = if layer + 1 == shapes.len() { OUTPUT_GAIN } else { HIDDEN_GAIN };
            let (weight, bias) = if layer == 0 { (1.0, 1.0) } else { (gain / (inputs as f64).sqrt(), LATER_BIAS) };
            for index in 0..outputs * inputs {
                let spread = if (index + 1) % inputs == 0 { bias } else { weight };
                network.weights.push((spread * random.normal()) as f32);
            }
        }
        network
    }

    /// The same function in wider layers. The new neurons have random inputs, and nothing reads them yet.
    pub fn widened(&self, width: usize, random: &mut Random) -> Self {
        let hidden = self.hidden.iter().map(|layer| vec![layer[0]; width.max(layer.len())]).collect();
        let mut wide = Self::new(self.frame.clone(), hidden, random);
        let (mut from, mut to) = (0, 0);
        for ([outputs, inputs], [wide_outputs, wide_inputs]) in self.shapes().into_iter().zip(wide.shapes()) {
            for output in 0..outputs {
                let old = &self.weights[from + output * inputs..][..inputs];
                let new = &mut wide.weights[to + output * wide_inputs..][..wide_inputs];
                new.fill(0.0);
                new[..inputs - 1].copy_from_slice(&old[..inputs - 1]);
                new[wide_inputs - 1] = old[inputs - 1];
            }
            (from, to) = (from + outputs * inputs, to + wide_outputs * wide_inputs);
        }
        wide
    }

    /// Each layer's outputs and inputs, the bias among them.
    pub fn shapes(&self) -> Vec<[usize; 2]> {
        let widths = self.hidden.iter().map(Vec::len);
        let inputs = std::iter::once(self.frame.feature_count()).chain(widths.clone());
        widths.chain([self.frame.outputs.len()]).zip(inputs).map(|(outputs, inputs)| [outputs, inputs + 1]).collect()
    }

    pub fn batch(&self, points: &[Point], jets: &Arc<JetSet>) -> Batch {
        self.batch_on(&Device::default(), points, jets)
    }

    pub fn batch_on(&self, device: &Device, points: &[Point], jets: &Arc<JetSet>) -> Batch {
        let mut points = points.to_vec();
        points.resize(points.len().next_multiple_of(LANES), points.last().copied().unwrap_or_default());
        let shape = [self.frame.feature_count() + 1, jets.len() * points.len()];
        let features = Tensor::from_data(TensorData::new(self.frame.features(&points, jets), shape), &device.burn());
        Batch { points, jets: jets.clone(), features, has_kernels: device.has_kernels() }
    }

    /// Pushes a batch through this architecture with the given weights.
    pub fn forward<'a>(&'a self, mut weights: &[f32], batch: &'a Batch, track: Track) -> Pass<'a> {
        let activate = if batch.has_kernels { fused::activate } else { plain::activate };
        let last = |output: &Output| if output.positive { Activation::Softplus } else { Activation::Identity };
        let activations = self.hidden.iter().cloned().chain([self.frame.outputs.iter().map(last).collect()]);
        let mut jets = if track == Track::Nothing { batch.features.clone() } else { batch.features.clone().autodiff() };
        let device = jets.device();
        let mut layers = Vec::new();
        for (shape, activations) in self.shapes().into_iter().zip(activations) {
            let (own, rest) = weights.split_at(shape[0] * shape[1]);
            weights = rest;
            let mut matrix = Tensor::from_data(TensorData::new(own.to_vec(), shape), &device);
            let mut tap = Tensor::<2>::zeros([1, 1], &device).expand([shape[0], jets.dims()[1]]);
            match track {
                Track::Nothing => {}
                Track::EachPoint => {
                    tap = tap.require_grad();
                    layers.push((jets.clone().inner(), tap.clone()));
                }
                Track::Sum => {
                    matrix = matrix.require_grad();
                    layers.push((jets.clone().inner(), matrix.clone()));
                }
            }
            let layer = fused::Layer { activations: activations.into(), jets: batch.jets.clone() };
            jets = activate(matrix.matmul(jets), tap, layer);
        }
        Pass { frame: &self.frame, batch, output: jets, layers }
    }

    /// One derivative of one component at any number of points.
    pub fn evaluate(&self, component: usize, order: Order, points: &[Point]) -> Vec<f64> {
        let jets = Arc::new(JetSet::covering([order]));
        let block = |points: &[Point]| {
            let batch = self.batch(points, &jets);
            let mut values = to_vec(self.forward(&self.weights, &batch, Track::Nothing).jet(component, order, false));
            values.truncate(points.len());
            values
        };
        points.chunks(4 * BLOCK).flat_map(block).collect()
    }
}

impl Pass<'_> {
    pub fn points(&self) -> &[Point] {
        &self.batch.points
    }

    /// An f64 row on the pass's device. burn's shorter constructors would round it to f32.
    pub fn row(&self, values: Vec<f64>) -> Tensor<2> {
        let shape = [1, values.len()];
        Tensor::from_data(TensorData::new(values, shape), (&self.batch.features.device(), DType::F64))
    }

    /// One derivative of one component in the data's units, as an f64 row.
    pub fn jet(&self, component: usize, order: Order, tracked: bool) -> Tensor<2> {
        let channel = self.batch.jets.channel(order).expect("batches carry every jet that their residuals read");
        let count = self.batch.points.len();
        let (factor, offset) = self.frame.to_units(component, order);
        let output = if tracked { self.output.clone() } else { self.output.clone().without_autodiff() };
        let row = output.slice([component..component + 1, channel * count..(channel + 1) * count]);
        let scaled = row.cast(DType::F64) * factor;
        if offset == 0.0 { scaled } else { scaled + offset }
    }

    /// Every point's gradient with respect to the weights, as `[weight][point]`.
    ///
    /// A residual depends on its own point only, so one backward pass from the sum of the residuals
    /// leaves each point's cotangents apart.
    pub fn jacobian(&self, gradients: &mut Gradients) -> Tensor<2> {
        let with_cotangent = |(input, tap): &(Tensor<2>, Tensor<2>)| {
            let cotangent = tap.grad_remove(gradients).unwrap_or_else(|| Tensor::zeros(tap.dims(), &input.device()));
            [input.clone(), cotangent]
        };
        let jacobian = if self.batch.has_kernels { fused::jacobian } else { plain::jacobian };
        jacobian(self.layers.iter().map(with_cotangent).collect(), self.batch.points.len())
    }

    /// The gradient with respect to the weights, summed over the points.
    pub fn gradient(&self, gradients: &mut Gradients) -> Vec<f32> {
        let layer = |(_, matrix): &(Tensor<2>, Tensor<2>)| match matrix.grad_remove(gradients) {
            Some(gradient) => gradient.into_data().iter::<f32>().collect(),
            None => vec![0.0; matrix.shape().num_elements()],
        };
        self.layers.iter().flat_map(layer).collect()
    }
}
