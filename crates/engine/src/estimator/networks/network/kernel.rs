//! The SIMD loops: activation jets, their transpose, and Jacobian rows.
//!
//! Each loop runs over fixed-size arrays of points, which the compiler vectorises for the
//! instruction set that `pulp` picks at run time. Every path does the same fused operations in the
//! same order, so all give the same bits.
//!
//! A layer's jets are stored as `[neuron][channel][point]`.

use std::f32::consts::{FRAC_1_PI, LN_2, LOG2_E, PI};

use pulp::Arch;

use super::{Activation, JetSet};

/// Points are handled this many at a time, so every batch is padded to a multiple of it.
pub const LANES: usize = 64;
type Lanes = [f32; LANES];

/// Adding this rounds a float to a whole number and leaves that number in the low bits.
pub const ROUNDER: f32 = 12_582_912.0;

#[inline(always)]
fn polynomial<const N: usize>(x: f32, descending: [f32; N]) -> f32 {
    let mut sum = descending[0];
    for coefficient in &descending[1..] {
        sum = sum.mul_add(x, *coefficient);
    }
    sum
}

/// Taylor series on a half period, good to about 1e-7.
#[inline(always)]
fn sin_cos(x: f32) -> (f32, f32) {
    const PI_REMAINDER: f32 = (std::f64::consts::PI - PI as f64) as f32;
    let shifted = x.mul_add(FRAC_1_PI, ROUNDER);
    let turns = shifted - ROUNDER;
    let r = turns.mul_add(-PI_REMAINDER, turns.mul_add(-PI, x));
    let square = r * r;
    let sin =
        r * polynomial(square, [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0]);
    let cos = polynomial(
        square,
        [1.0 / 479_001_600.0, -1.0 / 3_628_800.0, 1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0],
    );
    let sign = shifted.to_bits() << 31;
    (f32::from_bits(sin.to_bits() ^ sign), f32::from_bits(cos.to_bits() ^ sign))
}

#[inline(always)]
fn tanh(x: f32) -> f32 {
    let doubled = (2.0 * x).clamp(-30.0, 30.0);
    let shifted = doubled.mul_add(LOG2_E, ROUNDER);
    let r = (shifted - ROUNDER).mul_add(-LN_2, doubled);
    let series = polynomial(r, [1.0 / 5040.0, 1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0]);
    let exp = series * f32::from_bits(shifted.to_bits().wrapping_add(127) << 23);
    (exp - 1.0) / (exp + 1.0)
}

/// The sum of `a[i] * b[j]` over `pairs`.
#[inline(always)]
fn contract(pairs: &[(usize, usize)], a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut sum = [0.0; LANES];
    for &(i, j) in pairs {
        let (a, b) = (&a[i], &b[j]);
        for lane in 0..LANES {
            sum[lane] = a[lane].mul_add(b[lane], sum[lane]);
        }
    }
    sum
}

/// One channel of `scale * f(z)`, from the lower channels of `f'(z)`.
#[inline(always)]
fn chain(terms: &[(usize, usize, f32)], scale: f32, z: &[Lanes], slope: &[Lanes]) -> Lanes {
    let mut sum = [0.0; LANES];
    for &(i, j, factor) in terms {
        let (z, slope, factor) = (&z[i], &slope[j], factor * scale);
        for lane in 0..LANES {
            sum[lane] = (factor * z[lane]).mul_add(slope[lane], sum[lane]);
        }
    }
    sum
}

/// Maps each lane. A closure might not be inlined, and would then miss the instruction set chosen at run time.
macro_rules! map {
    ($lanes:expr, |$lane:ident| $value:expr) => {{
        let mut mapped: Lanes = $lanes;
        for slot in &mut mapped {
            let $lane = *slot;
            *slot = $value;
        }
        mapped
    }};
}

/// The jets of one neuron at one run of points.
struct Neuron {
    input: Vec<Lanes>,
    value: Vec<Lanes>,
    slope: Vec<Lanes>,
}

impl Neuron {
    fn new(channels: usize) -> Self {
        let zeros = vec![[0.0; LANES]; channels];
        Self { input: zeros.clone(), value: zeros.clone(), slope: zeros }
    }

    #[inline(always)]
    fn activate(&mut self, activation: Activation, jets: &JetSet) {
        match activation {
            Activation::Identity => {
                self.value.copy_from_slice(&self.input);
                self.slope.fill([0.0; LANES]);
                self.slope[0] = [1.0; LANES];
            }
            Activation::Sine => {
                self.value[0] = map!(self.input[0], |z| sin_cos(z).0);
                self.slope[0] = map!(self.input[0], |z| sin_cos(z).1);
                for c in 1..jets.len() {
                    self.value[c] = chain(&jets.chain[c], 1.0, &self.input, &self.slope);
                    self.slope[c] = chain(&jets.chain[c], -1.0, &self.input, &self.value);
                }
            }
            Activation::Tanh => self.tanh(1.0, jets),
            Activation::Softplus => {
                // The slope of softplus is (1 + tanh(z / 2)) / 2.
                self.tanh(0.5, jets);
                for c in 0..jets.len() {
                    let constant = if c == 0 { 0.5 } else { 0.0 };
                    self.slope[c] = map!(self.value[c], |tanh| tanh.mul_add(0.5, constant));
                }
                self.value[0] = map!(self.input[0], |z| z.max(0.0) + (-z.abs()).exp().ln_1p());
                for c in 1..jets.len() {
                    self.value[c] = chain(&jets.chain[c], 1.0, &self.input, &self.slope);
                }
            }
        }
    }

    /// Sets `value` to `tanh(scale * input)` and `slope` to one minus its square.
    #[inline(always)]
    fn tanh(&mut self, scale: f32, jets: &JetSet) {
        self.value[0] = map!(self.input[0], |z| tanh(scale * z));
        self.slope[0] = map!(self.value[0], |y| y.mul_add(-y, 1.0));
        for c in 1..jets.len() {
            self.value[c] = chain(&jets.chain[c], scale, &self.input, &self.slope);
            self.slope[c] = map!(contract(&jets.product[c], &self.value, &self.value), |square| -square);
        }
    }
}

/// Runs an inlined closure with the instruction set switched on. Handing it straight to `pulp` would
/// go through a `FnOnce` shim, which is compiled without.
pub fn vectorised(arch: Arch, body: impl FnMut()) {
    struct Body<F>(F);
    impl<F: FnMut()> pulp::WithSimd for Body<F> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(mut self, _: S) {
            self.0();
        }
    }
    arch.dispatch(Body(body));
}

/// Copies every channel of one neuron at one run of points.
#[inline(always)]
fn gather(into: &mut [Lanes], layer: &[Lanes], neuron: usize, run: usize, runs: usize) {
    let first = neuron * into.len() * runs + run;
    for (channel, lanes) in into.iter_mut().enumerate() {
        *lanes = layer[first + channel * runs];
    }
}

/// Activates each neuron at each run of points. `emit` gets it, its place as [`gather`] takes that, and a
/// channel, and gives that channel of the result. The result has room for `spare` more lanes.
fn each_neuron(
    arch: Arch,
    z: &[f32],
    activations: &[Activation],
    jets: &JetSet,
    spare: usize,
    mut emit: impl FnMut(&Neuron, [usize; 3], usize) -> Lanes,
) -> Vec<Lanes> {
    let (z, channels) = (z.as_chunks::<LANES>().0, jets.len());
    let runs = z.len() / activations.len() / channels;
    let mut output = Vec::with_capacity(z.len() + spare);
    let slots = output.spare_capacity_mut();
    let mut neuron = Neuron::new(channels);
    vectorised(
        arch,
        #[inline(always)]
        || {
            for (index, &activation) in activations.iter().enumerate() {
                for run in 0..runs {
                    gather(&mut neuron.input, z, index, run, runs);
                    neuron.activate(activation, jets);
                    for channel in 0..channels {
                        slots[(index * channels + channel) * runs + run].write(emit(
                            &neuron,
                            [index, run, runs],
                            channel,
                        ));
                    }
                }
            }
        },
    );
    // SAFETY: the loops wrote every index below this product. Clearing the memory first costs a twentieth of a run.
    unsafe { output.set_len(activations.len() * channels * runs) };
    output
}

/// The jets of `activation(z)` for each neuron, and of one more neuron that is always 1 and carries the next bias.
pub fn activate(arch: Arch, z: &[f32], activations: &[Activation], jets: &JetSet) -> Vec<f32> {
    let per_neuron = z.len() / LANES / activations.len();
    let mut output = each_neuron(
        arch,
        z,
        activations,
        jets,
        per_neuron,
        #[inline(always)]
        |neuron, _, channel| neuron.value[channel],
    );
    output.extend((0..per_neuron).map(|at| [if at < per_neuron / jets.len() { 1.0 } else { 0.0 }; LANES]));
    output.into_flattened()
}

/// The cotangent of `z`, given that of [`activate`]'s output.
pub fn pull_back(arch: Arch, z: &[f32], cotangent: &[f32], activations: &[Activation], jets: &JetSet) -> Vec<f32> {
    let cotangent = cotangent.as_chunks::<LANES>().0;
    let mut incoming = vec![[0.0; LANES]; jets.len()];
    let output = each_neuron(
        arch,
        z,
        activations,
        jets,
        0,
        #[inline(always)]
        |neuron, [index, run, runs], channel| {
            if channel == 0 {
                gather(&mut incoming, cotangent, index, run, runs);
            }
            contract(&jets.transposed[channel], &incoming, &neuron.slope)
        },
    );
    output.into_flattened()
}

/// The Jacobian as `[layer][output][input][point]`, from each layer's input and cotangent: their product, summed over channels.
pub fn jacobian(arch: Arch, layers: &[[&[f32]; 2]], channels: usize, points: usize) -> Vec<f32> {
    let runs = points / LANES;
    let neurons = |jets: &[f32]| jets.len() / channels / points;
    let weights: usize = layers.iter().map(|[input, cotangent]| neurons(input) * neurons(cotangent)).sum();
    let diagonal: Vec<(usize, usize)> = (0..channels).map(|channel| (channel, channel)).collect();
    let mut columns: Vec<Lanes> = Vec::with_capacity(weights * runs);
    let mut incoming = vec![[0.0; LANES]; channels];
    for [input, cotangent] in layers {
        let (inputs, outputs) = (neurons(input), neurons(cotangent));
        let mut layer = vec![[0.0; LANES]; inputs * channels];
        let slots = columns.spare_capacity_mut();
        vectorised(
            arch,
            #[inline(always)]
            || {
                for run in 0..runs {
                    gather(&mut layer, input.as_chunks().0, 0, run, runs);
                    for output in 0..outputs {
                        gather(&mut incoming, cotangent.as_chunks().0, output, run, runs);
                        for (index, neuron) in layer.chunks_exact(channels).enumerate() {
                            slots[(output * inputs + index) * runs + run].write(contract(&diagonal, &incoming, neuron));
                        }
                    }
                }
            },
        );
        // SAFETY: as in `each_neuron`, the loops wrote every one of these slots.
        unsafe { columns.set_len(columns.len() + outputs * inputs * runs) };
    }
    columns.into_flattened()
}
