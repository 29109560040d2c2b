use std::sync::Arc;

use pidlc_model::{Order, Point};
use pulp::Arch;

use super::*;

const ORDERS: [Order; 3] = [[4, 0, 0, 0], [1, 2, 0, 0], [0, 1, 0, 0]];

/// Two inputs, one of them periodic, and two outputs, one of them positive: every kind of neuron.
fn network() -> Network {
    let inputs =
        vec![Input { centre: 1.0, scale: 2.0, period: None }, Input { centre: 0.0, scale: 0.5, period: Some(3.0) }];
    let outputs =
        vec![Output { offset: 5.0, scale: 3.0, positive: false }, Output { offset: 0.0, scale: 0.1, positive: true }];
    let hidden = vec![vec![Activation::Sine, Activation::Sine, Activation::Tanh], vec![Activation::Tanh; 4]];
    Network::new(Frame { inputs, outputs, reach: 1.5 }, hidden, &mut Random::new(1, 0))
}

fn points() -> Vec<Point> {
    let mut random = Random::new(2, 0);
    (0..2 * LANES).map(|_| [4.0 * random.uniform() - 1.0, 3.0 * random.uniform(), 0.0, 0.0]).collect()
}

/// The largest difference, over the largest value.
fn gap<T: Copy + Into<f64>>(a: &[T], b: &[T]) -> f64 {
    assert_eq!(a.len(), b.len());
    let largest = |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(0.0, f64::max);
    largest(&mut a.iter().zip(b).map(|(&a, &b)| a.into() - b.into())) / largest(&mut b.iter().map(|&b| b.into()))
}

fn entries(tensor: Tensor<2>) -> Vec<f32> {
    tensor.into_data().iter().collect()
}

/// Every path that this machine can run.
pub fn instruction_sets() -> Vec<Arch> {
    #[cfg(target_arch = "x86_64")]
    let narrower = pulp::x86::V3::try_new().map(Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    let narrower = None;
    [Arch::Scalar, Arch::new()].into_iter().chain(narrower).collect()
}

/// A nonlinear mix of several jets of both outputs.
fn residual(pass: &Pass) -> Tensor<2> {
    pass.jet(0, ORDERS[0], true) * pass.jet(1, [0; 4], true)
        + pass.jet(1, ORDERS[1], true)
        + pass.jet(0, ORDERS[2], true)
}

#[test]
fn jets_of_one_neuron_are_its_exact_derivatives() {
    type Derivative = fn(f64, u8) -> f64;
    let sine: Derivative = |z, order| (z + f64::from(order) * std::f64::consts::FRAC_PI_2).sin();
    let tanh: Derivative = |z, order| {
        let (y, slope) = (z.tanh(), 1.0 - z.tanh().powi(2));
        [y, slope, -2.0 * y * slope, slope * (6.0 * y * y - 2.0), 8.0 * y * slope * (2.0 - 3.0 * y * y)]
            [usize::from(order)]
    };
    for (activation, exact) in [(Activation::Sine, sine), (Activation::Tanh, tanh)] {
        let inputs =
            vec![Input { centre: 1.0, scale: 2.0, period: None }, Input { centre: 0.0, scale: 1.0, period: None }];
        let frame = Frame { inputs, outputs: vec![Output { offset: 0.0, scale: 3.0, positive: false }], reach: 1.0 };
        // 3 f(2.5 (x - 1) - 0.5 y + 0.25)
        let network = Network { frame, hidden: vec![vec![activation]], weights: vec![5.0, -0.5, 0.25, 1.0, 0.0] };
        for order in [[0, 0], [1, 0], [0, 2], [2, 1], [4, 0], [1, 3]] {
            let factor = 3.0 * 2.5_f64.powi(order[0].into()) * (-0.5_f64).powi(order[1].into());
            let at =
                |point: &Point| factor * exact(2.5 * (point[0] - 1.0) - 0.5 * point[1] + 0.25, order[0] + order[1]);
            let expected: Vec<f64> = points().iter().map(at).collect();
            // The argument reaches 8, where an f32 is good to 5e-7.
            assert!(
                gap(&network.evaluate(0, [order[0], order[1], 0, 0], &points()), &expected) < 5e-6,
                "{activation:?} {order:?}"
            );
        }
    }
}

#[test]
fn each_jet_of_a_deep_network_is_the_slope_of_the_one_below() {
    let (network, step) = (network(), 2e-3);
    for component in 0..2 {
        for (lower, axis) in [([0, 0, 0, 0], 0), ([0, 0, 0, 0], 1), ([2, 0, 0, 0], 0), ([1, 1, 0, 0], 1)] {
            let shifted = |by: f64| {
                let moved = |point: &Point| std::array::from_fn(|a| point[a] + if a == axis { by } else { 0.0 });
                network.evaluate(component, lower, &points().iter().map(moved).collect::<Vec<_>>())
            };
            let slopes: Vec<f64> =
                shifted(step).iter().zip(shifted(-step)).map(|(above, below)| (above - below) / (2.0 * step)).collect();
            let mut order = lower;
            order[axis] += 1;
            // Rounding of 1e-7 over a step of 2e-3, with room for cancellation.
            assert!(gap(&network.evaluate(component, order, &points()), &slopes) < 3e-3, "{component} {order:?}");
        }
    }
}

#[test]
fn the_fused_op_matches_plain_tensors_forwards_and_backwards() {
    let network = network();
    let [fused, plain] = [Device::default(), Device::emulated()].map(|device| {
        let batch = network.batch_on(&device, &points(), &Arc::new(JetSet::covering(ORDERS)));
        let pass = network.forward(&network.weights, &batch, Track::EachPoint);
        let rows = residual(&pass);
        let jacobian = entries(pass.jacobian(&mut rows.clone().sum().backward()));
        (to_vec(rows), jacobian)
    });
    assert!(gap(&fused.0, &plain.0) < 1e-5);
    assert!(gap(&fused.1, &plain.1) < 1e-5);
}

#[test]
fn the_jacobian_matches_differences_and_sums_to_the_gradient() {
    let network = network();
    let batch = network.batch(&points(), &Arc::new(JetSet::covering(ORDERS)));
    let pass = network.forward(&network.weights, &batch, Track::EachPoint);
    let jacobian = entries(pass.jacobian(&mut residual(&pass).sum().backward()));
    let differences = |weight: usize| {
        let [above, below] = [5e-3, -5e-3].map(|step| {
            let mut weights = network.weights.clone();
            weights[weight] += step;
            to_vec(residual(&network.forward(&weights, &batch, Track::Nothing)))
        });
        above.into_iter().zip(below).map(|(above, below)| ((above - below) / 1e-2) as f32)
    };
    // The central difference's error is the step squared, times a third derivative of order ten.
    assert!(gap(&jacobian, &(0..network.weights.len()).flat_map(differences).collect::<Vec<_>>()) < 1e-3);

    let pass = network.forward(&network.weights, &batch, Track::Sum);
    let sums: Vec<f32> = jacobian.chunks(points().len()).map(|column| column.iter().sum()).collect();
    assert!(gap(&pass.gradient(&mut residual(&pass).sum().backward()), &sums) < 1e-5);
}

#[test]
fn widening_keeps_the_function() {
    let narrow = Network::new(network().frame, vec![vec![Activation::Tanh; 3]; 2], &mut Random::new(4, 0));
    let wide = narrow.widened(5, &mut Random::new(5, 0));
    assert_eq!(wide.shapes(), [[5, 4], [5, 6], [2, 6]]);
    for component in 0..2 {
        let [a, b] = [&narrow, &wide].map(|network| network.evaluate(component, ORDERS[1], &points()));
        assert!(gap(&a, &b) < 1e-6);
    }
}

#[test]
fn vector_and_scalar_kernels_give_the_same_bits() {
    let jets = JetSet::covering(ORDERS);
    let activations = [Activation::Sine, Activation::Tanh, Activation::Softplus, Activation::Identity];
    let mut random = Random::new(3, 0);
    let z: Vec<f32> = (0..activations.len() * jets.len() * LANES).map(|_| 4.0 * random.normal() as f32).collect();
    let results = |arch| {
        let output = kernel::activate(arch, &z, &activations, &jets);
        let pulled = kernel::pull_back(arch, &z, &output, &activations, &jets);
        let columns = kernel::jacobian(arch, &[[&output, &pulled]], jets.len(), LANES);
        (output, pulled, columns)
    };
    instruction_sets().into_iter().for_each(|arch| assert_eq!(results(arch), results(Arch::Scalar), "{arch:?}"));
}
