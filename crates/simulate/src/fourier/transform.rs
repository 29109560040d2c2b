//! The Fourier transform of a real array. Only half the modes of the last axis are kept.

use std::sync::Arc;

use pidlc_model::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use crate::meter::Meter;

/// Lines that are gathered at once, so that each read uses a whole cache line.
const BATCH: usize = 8;

pub struct Transform {
    /// The number of modes along each axis.
    pub shape: Vec<usize>,
    points: usize,
    real: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    /// Forward and inverse, for each axis but the last.
    complex: Vec<[Arc<dyn Fft<f64>>; 2]>,
}

impl Transform {
    pub fn new(nodes: &[usize]) -> Self {
        let (earlier, last) = (&nodes[..nodes.len() - 1], nodes[nodes.len() - 1]);
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        Self {
            shape: earlier.iter().copied().chain([last / 2 + 1]).collect(),
            points: nodes.iter().product(),
            real: (real.plan_fft_forward(last), real.plan_fft_inverse(last)),
            complex: earlier
                .iter()
                .map(|&nodes| [complex.plan_fft_forward(nodes), complex.plan_fft_inverse(nodes)])
                .collect(),
        }
    }

    pub fn modes(&self) -> usize {
        self.shape.iter().product()
    }

    fn cost(&self) -> usize {
        self.points * (self.points.ilog2() as usize + 4)
    }

    /// The amplitude of each mode. The first is the mean.
    pub fn forward(&self, mut values: Vec<f64>, meter: &Meter) -> Vec<Complex64> {
        meter.add(self.cost());
        let (plan, share) = (&self.real.0, (self.points as f64).recip());
        let (mut spectrum, mut scratch) = (vec![Complex64::ZERO; self.modes()], plan.make_scratch_vec());
        for (line, modes) in values.chunks_mut(plan.len()).zip(spectrum.chunks_mut(plan.complex_len())) {
            line.iter_mut().for_each(|value| *value *= share);
            plan.process_with_scratch(line, modes, &mut scratch).expect("the lengths come from the plan");
        }
        self.along_earlier_axes(&mut spectrum, 0);
        spectrum
    }

    pub fn inverse(&self, mut spectrum: Vec<Complex64>, meter: &Meter) -> Vec<f64> {
        meter.add(self.cost());
        self.along_earlier_axes(&mut spectrum, 1);
        let plan = &self.real.1;
        let (mut values, mut scratch) = (vec![0.0; self.points], plan.make_scratch_vec());
        for (modes, line) in spectrum.chunks_mut(plan.complex_len()).zip(values.chunks_mut(plan.len())) {
            // These are real but for rounding, and the plan insists on it.
            modes[0].im = 0.0;
            if plan.len().is_multiple_of(2) {
                modes[plan.len() / 2].im = 0.0;
            }
            plan.process_with_scratch(modes, line, &mut scratch).expect("the lengths come from the plan");
        }
        values
    }

    fn along_earlier_axes(&self, spectrum: &mut [Complex64], direction: usize) {
        for (axis, plans) in self.complex.iter().enumerate() {
            let (plan, length) = (&plans[direction], self.shape[axis]);
            let stride: usize = self.shape[axis + 1..].iter().product();
            let mut scratch = vec![Complex64::ZERO; plan.get_inplace_scratch_len()];
            let mut lines = vec![Complex64::ZERO; BATCH * length];
            for block in spectrum.chunks_mut(length * stride) {
                for first in (0..stride).step_by(BATCH) {
                    let count = BATCH.min(stride - first);
                    for (position, row) in block.chunks(stride).enumerate() {
                        row[first..][..count]
                            .iter()
                            .enumerate()
                            .for_each(|(line, entry)| lines[line * length + position] = *entry);
                    }
                    plan.process_with_scratch(&mut lines[..count * length], &mut scratch);
                    for (position, row) in block.chunks_mut(stride).enumerate() {
                        row[first..][..count]
                            .iter_mut()
                            .enumerate()
                            .for_each(|(line, entry)| *entry = lines[line * length + position]);
                    }
                }
            }
        }
    }
}
