//! How the data's units map to a network's inputs and outputs.

use std::f64::consts::{FRAC_PI_2, TAU};

use pidlc_model::{Order, Point};
use serde::{Deserialize, Serialize};

use super::JetSet;
use super::jets::factorial;

/// One coordinate, as `(x - centre) / scale`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Input {
    pub centre: f64,
    pub scale: f64,
    /// Bends the axis into a circle of this circumference, which makes the network exactly periodic.
    pub period: Option<f64>,
}

/// One real component of a field, as `offset + scale * output`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Output {
    pub offset: f64,
    pub scale: f64,
    pub positive: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// The constant feature that carries the first biases. It is as large as the other features get,
    /// so that biases of unit size spread the neurons over the whole region.
    pub reach: f64,
}

impl Frame {
    pub fn feature_count(&self) -> usize {
        self.inputs.iter().map(|input| if input.period.is_some() { 2 } else { 1 }).sum()
    }

    /// The jets of the features and of the constant, as `[feature][channel][point]`.
    /// They are taken along the scaled coordinates, so that no unit can overflow an f32.
    pub fn features(&self, points: &[Point], jets: &JetSet) -> Vec<f32> {
        let mut features = Vec::with_capacity((self.feature_count() + 1) * jets.len() * points.len());
        let mut push = |axis: usize, derivative: &dyn Fn(u8, f64) -> f64| {
            for &order in &jets.orders {
                let along_axis = order.iter().sum::<u8>() == order[axis];
                let Input { centre, scale, .. } = self.inputs[axis];
                let divisor = factorial(order);
                features.extend(points.iter().map(|point| match along_axis {
                    true => (derivative(order[axis], (point[axis] - centre) / scale) / divisor) as f32,
                    false => 0.0,
                }));
            }
        };
        for (axis, input) in self.inputs.iter().enumerate() {
            let Some(period) = input.period else {
                push(axis, &|order, x| [x, 1.0].get(usize::from(order)).copied().unwrap_or(0.0));
                continue;
            };
            let radius = period / input.scale / TAU;
            for phase in [0.0, FRAC_PI_2] {
                push(axis, &|order, x| {
                    radius.powi(1 - i32::from(order)) * (x / radius + phase + f64::from(order) * FRAC_PI_2).sin()
                });
            }
        }
        push(0, &|order, _| if order == 0 { self.reach } else { 0.0 });
        features
    }

    /// The factor and the offset that turn an output's channel into a derivative in the data's units.
    pub fn to_units(&self, component: usize, order: Order) -> (f64, f64) {
        let output = self.outputs[component];
        let lengths: f64 = self.inputs.iter().zip(order).map(|(input, count)| input.scale.powi(count.into())).product();
        (output.scale * factorial(order) / lengths, if order == Order::default() { output.offset } else { 0.0 })
    }
}
