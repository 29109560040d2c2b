//! The kernels as burn operations on the CPU: the activation jet with its own backward pass, and the Jacobian.

use std::sync::Arc;

use burn::backend::autodiff::checkpoint::{base::Checkpointer, strategy::CheckpointStrategy};
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::tensor::FloatTensor;
use burn::backend::{Autodiff, Backend, Dispatch, Flex, TensorMetadata, backend_extension};
use burn::tensor::{Device, Tensor, TensorData};
use pulp::Arch;

use super::{Activation, JetSet, kernel};

/// What an activation needs to know besides its input.
#[derive(Clone, Debug)]
pub struct Layer {
    pub activations: Arc<[Activation]>,
    pub jets: Arc<JetSet>,
}

/// The jets of `activation(z + tap)`, with a last row for the constant 1.
///
/// `tap` must be zero and is never read. It is there because burn keeps gradients of leaves only,
/// and the Jacobian needs that of `z`.
pub fn activate(z: Tensor<2>, tap: Tensor<2>, layer: Layer) -> Tensor<2> {
    Tensor::from_dispatch(<Dispatch as ActivationJet>::activate(z.into_dispatch(), tap.into_dispatch(), layer))
}

/// The Jacobian as `[weight][point]`, from each layer's input and the cotangent of its product.
pub fn jacobian(layers: Vec<[Tensor<2>; 2]>, points: usize) -> Tensor<2> {
    let channels = layers[0][0].dims()[1] / points;
    let layers: Vec<[TensorData; 2]> = layers.into_iter().map(|layer| layer.map(Tensor::into_data)).collect();
    let layers: Vec<[&[f32]; 2]> =
        layers.iter().map(|layer| layer.each_ref().map(|data| data.as_slice().expect("jets are f32"))).collect();
    let columns = kernel::jacobian(Arch::new(), &layers, channels, points);
    let shape = [columns.len() / points, points];
    Tensor::from_data(TensorData::new(columns, shape), &Device::flex())
}

#[backend_extension(Flex, Autodiff)]
trait ActivationJet: Backend {
    fn activate(z: FloatTensor<Self>, tap: FloatTensor<Self>, layer: Layer) -> FloatTensor<Self>;
}

/// The backward kernel. It is apart from [`ActivationJet`] because nothing differentiates it again.
trait PullBack: ActivationJet {
    fn pull_back(z: FloatTensor<Self>, cotangent: FloatTensor<Self>, layer: &Layer) -> FloatTensor<Self>;
}

fn values(tensor: &FloatTensor<Flex>) -> &[f32] {
    &tensor.storage()[tensor.layout().start_offset()..][..tensor.shape().num_elements()]
}

fn matrix(values: Vec<f32>, columns: usize) -> FloatTensor<Flex> {
    let shape = [values.len() / columns, columns];
    FloatTensor::<Flex>::from_data(TensorData::new(values, shape))
}

impl ActivationJet for Flex {
    fn activate(z: FloatTensor<Self>, _tap: FloatTensor<Self>, layer: Layer) -> FloatTensor<Self> {
        let z = z.to_contiguous();
        matrix(kernel::activate(Arch::new(), values(&z), &layer.activations, &layer.jets), z.shape()[1])
    }
}

impl PullBack for Flex {
    fn pull_back(z: FloatTensor<Self>, cotangent: FloatTensor<Self>, layer: &Layer) -> FloatTensor<Self> {
        let (z, cotangent) = (z.to_contiguous(), cotangent.to_contiguous());
        let pulled = kernel::pull_back(Arch::new(), values(&z), values(&cotangent), &layer.activations, &layer.jets);
        matrix(pulled, z.shape()[1])
    }
}

#[derive(Debug)]
struct ActivateBackward;

impl<B: PullBack> Backward<B, 2> for ActivateBackward {
    type State = (FloatTensor<B>, Layer);

    fn backward(self, ops: Ops<Self::State, 2>, grads: &mut Gradients, _: &mut Checkpointer) {
        let (z, layer) = ops.state;
        let cotangent = B::pull_back(z, grads.consume::<B>(&ops.node), &layer);
        for parent in ops.parents.into_iter().flatten() {
            grads.register::<B>(parent.id, cotangent.clone());
        }
    }
}

impl<B: PullBack, C: CheckpointStrategy> ActivationJet for Autodiff<B, C> {
    fn activate(z: FloatTensor<Self>, tap: FloatTensor<Self>, layer: Layer) -> FloatTensor<Self> {
        let parents = [z.node(), tap.node()];
        let z = z.into_primitive();
        let output = B::activate(z.clone(), tap.into_primitive(), layer.clone());
        match ActivateBackward.prepare::<C>(parents).compute_bound().stateful() {
            OpsKind::Tracked(prepared) => prepared.finish((z, layer), output),
            OpsKind::UnTracked(prepared) => prepared.finish(output),
        }
    }
}
