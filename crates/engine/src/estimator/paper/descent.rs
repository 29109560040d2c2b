//! burn's Adam and L-BFGS on one flat vector.

use burn::module::{Module, Param};
use burn::optim::{AdamConfig, GradientsParams, LBFGSConfig, LineSearchFn};
use burn::tensor::{Device, Tensor, TensorData};

use crate::EngineError;

/// The defaults of Kingma and Ba.
const ADAM_RATE: f64 = 1e-3;
const ADAM_EPSILON: f32 = 1e-8;
const LBFGS_HISTORY: usize = 50;
/// Below what f32 can resolve, so that the count of steps ends L-BFGS.
const LEAST_CHANGE: f64 = 1e-14;
const LEAST_GRADIENT: f64 = 1e-10;
/// L-BFGS is asked whether to stop after this many of its steps.
const LBFGS_STRIDE: usize = 50;

#[derive(Module, Debug)]
struct Flat {
    values: Param<Tensor<1>>,
}

fn tensor(values: Vec<f32>) -> Tensor<1> {
    let shape = [values.len()];
    Tensor::from_data(TensorData::new(values, shape), &Device::flex())
}

impl Flat {
    fn to_vec(&self) -> Vec<f32> {
        self.values.val().into_data().iter().collect()
    }
}

/// Lowers `objective`, which gives a loss and its gradient, by Adam and then L-BFGS.
pub fn minimise(
    start: Vec<f32>,
    [adam_steps, lbfgs_steps]: [usize; 2],
    should_stop: &dyn Fn() -> bool,
    objective: impl Fn(&[f32]) -> (f64, Vec<f32>),
) -> Result<Vec<f32>, EngineError> {
    let evaluate = |flat: Flat| {
        let (loss, gradient) = objective(&flat.to_vec());
        let mut gradients = GradientsParams::new();
        gradients.register(flat.values.id, tensor(gradient));
        (loss, gradients)
    };
    let carry_on = || if should_stop() { Err(EngineError::Interrupted) } else { Ok(()) };
    let mut flat = Flat { values: Param::from_tensor(tensor(start).autodiff()) };
    let mut adam = AdamConfig::new().with_epsilon(ADAM_EPSILON).init();
    for _ in 0..adam_steps {
        carry_on()?;
        let (_, gradients) = evaluate(flat.clone());
        flat = adam.step(ADAM_RATE, flat, gradients);
    }
    let config = LBFGSConfig::new().with_history_size(LBFGS_HISTORY).with_line_search_fn(LineSearchFn::StrongWolfe);
    let mut lbfgs = config
        .with_max_iter(LBFGS_STRIDE)
        .with_tolerance_change(LEAST_CHANGE)
        .with_tolerance_grad(LEAST_GRADIENT)
        .init();
    for _ in 0..lbfgs_steps.div_ceil(LBFGS_STRIDE) {
        carry_on()?;
        let (next, _) = lbfgs.step(1.0, flat.clone(), &evaluate);
        if next.to_vec().iter().any(|value| !value.is_finite()) {
            break;
        }
        flat = next;
    }
    Ok(flat.to_vec())
}
