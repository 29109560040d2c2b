//! Norms that do not depend on units, and fixed-point iteration in them.

use std::ops::{Add, Mul, Sub};

use pidlc_model::Complex64;

use super::ROUNDING_FLOOR;
use crate::error::Result;
use crate::meter::Meter;

/// The contraction that two iterations show is taken to be this much worse.
pub const CONTRACTION_MARGIN: f64 = 4.0;
/// A change with less than this share outside the span of the earlier ones adds only noise, and starts them afresh.
const NEW_DIRECTION: f64 = 1e-6;
const MOST_NEWTON_ROUNDS: usize = 40;
/// By this round, Newton's method has gone as far as rounding lets it.
const ROUNDS_TO_SETTLE: usize = 12;

/// An entry of a state: a spline coefficient or a Fourier coefficient.
pub trait Scalar: Copy + Default + Add<Output = Self> + Sub<Output = Self> + Mul<f64, Output = Self> {
    fn dot(self, other: Self) -> f64;
}

impl Scalar for f64 {
    fn dot(self, other: Self) -> f64 {
        self * other
    }
}

impl Scalar for Complex64 {
    fn dot(self, other: Self) -> f64 {
        self.re * other.re + self.im * other.im
    }
}

pub fn add_scaled<T: Scalar>(sum: &mut [T], factor: f64, values: &[T]) {
    sum.iter_mut().zip(values).for_each(|(sum, &value)| *sum = *sum + value * factor);
}

fn mean_product<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    let ((chunks_a, rest_a), (chunks_b, rest_b)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    // Four running sums, so that the additions overlap.
    let add =
        |sums: [f64; 4], (a, b): (&[T; 4], &[T; 4])| std::array::from_fn(|lane| sums[lane] + a[lane].dot(b[lane]));
    let sums = chunks_a.iter().zip(chunks_b).fold([0.0; 4], add);
    sums.into_iter().chain(rest_a.iter().zip(rest_b).map(|(a, b)| a.dot(*b))).sum::<f64>() / a.len() as f64
}

/// The root mean square.
pub fn size<T: Scalar>(values: &[T]) -> f64 {
    mean_product(values, values).sqrt()
}

/// How large each variable of a state has been, as the yardstick for its errors.
#[derive(Clone, Debug)]
pub struct Scales {
    pub sizes: Vec<f64>,
    /// `(to, from, factor)`: the size of `to` counts as at least `factor` times that of `from`.
    ties: Vec<(usize, usize, f64)>,
}

impl Scales {
    pub fn new(variables: usize, ties: Vec<(usize, usize, f64)>) -> Self {
        Self { sizes: vec![0.0; variables], ties }
    }

    fn split<'a, T>(&self, state: &'a [T]) -> std::slice::Chunks<'a, T> {
        state.chunks((state.len() / self.sizes.len().max(1)).max(1))
    }

    fn sizes_with<T: Scalar>(&self, state: &[T]) -> Vec<f64> {
        let mut sizes: Vec<f64> = self.split(state).zip(&self.sizes).map(|(part, old)| size(part).max(*old)).collect();
        for &(to, from, factor) in &self.ties {
            sizes[to] = sizes[to].max(factor * sizes[from]);
        }
        sizes
    }

    pub fn observe<T: Scalar>(&mut self, state: &[T]) {
        self.sizes = self.sizes_with(state);
    }

    /// The reciprocal of each variable's size, `state` included.
    pub fn weights<T: Scalar>(&self, state: &[T]) -> Vec<f64> {
        let sizes = self.sizes_with(state);
        let floor = ROUNDING_FLOOR * sizes.iter().copied().fold(0.0, f64::max);
        sizes.into_iter().map(|size| if size > 0.0 { size.max(floor).recip() } else { 0.0 }).collect()
    }

    pub fn dot<T: Scalar>(&self, weights: &[f64], a: &[T], b: &[T]) -> f64 {
        let parts = self.split(a).zip(self.split(b)).zip(weights);
        parts.map(|((a, b), weight)| mean_product(a, b) * weight * weight).sum()
    }

    pub fn norm<T: Scalar>(&self, weights: &[f64], change: &[T]) -> f64 {
        self.dot(weights, change, change).sqrt()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Converged {
        iterations: usize,
    },
    /// Holds the relative size of the last change.
    Slow(f64),
    Undefined,
}

/// For an [`Iteration`] whose map inverts the Jacobian only roughly.
pub const MOST_ITERATIONS: usize = 60;

/// Seeks `x = map(x)` with Anderson's acceleration, which for a linear map is much like GMRES.
pub struct Iteration<'a> {
    pub scales: &'a Scales,
    pub meter: &'a Meter<'a>,
    pub tolerance: f64,
    pub limit: usize,
    /// The share of an error that is known to survive one iteration; one if nothing is known.
    pub contraction: f64,
}

impl Iteration<'_> {
    pub fn run<T: Scalar>(&mut self, x: &mut Vec<T>, mut map: impl FnMut(&[T]) -> Vec<T>) -> Result<Outcome> {
        // Differences between successive changes, made orthonormal, each with the matching difference of images.
        let mut history: Vec<[Vec<T>; 2]> = Vec::new();
        let mut previous: Option<[Vec<T>; 2]> = None;
        let (mut weights, mut last) = (Vec::new(), f64::INFINITY);
        let minus = |a: &[T], b: &[T]| a.iter().zip(b).map(|(a, b)| *a - *b).collect::<Vec<T>>();
        for iterations in 1..=self.limit {
            self.meter.add((15 + 10 * history.len()) * size_of_val(&x[..]) / 8);
            self.meter.check()?;
            let image = map(x);
            let change = minus(&image, x);
            let current_weights = self.scales.weights(&image);
            let distance = self.scales.norm(&current_weights, &change);
            if !distance.is_finite() {
                return Ok(Outcome::Undefined);
            }
            match iterations {
                1 => weights = current_weights,
                2 => self.contraction = (CONTRACTION_MARGIN * distance / last).min(1.0),
                _ => self.contraction = 1.0,
            }
            if distance * self.contraction <= self.tolerance {
                *x = image;
                return Ok(Outcome::Converged { iterations });
            }
            last = distance;
            let dot = |a: &[T], b: &[T]| self.scales.dot(&weights, a, b);
            if let Some([old_change, old_image]) = &previous {
                let mut pair = [minus(&change, old_change), minus(&image, old_image)];
                let before = dot(&pair[0], &pair[0]).sqrt();
                for known in &history {
                    let overlap = dot(&known[0], &pair[0]);
                    pair.iter_mut().zip(known).for_each(|(new, known)| add_scaled(new, -overlap, known));
                }
                let length = dot(&pair[0], &pair[0]).sqrt();
                if length > NEW_DIRECTION * before {
                    pair.iter_mut().flatten().for_each(|entry| *entry = *entry * length.recip());
                    history.push(pair);
                } else {
                    history.clear();
                }
            }
            x.copy_from_slice(&image);
            for [changes, images] in &history {
                add_scaled(x, -dot(changes, &change), images);
            }
            previous = Some([change, image]);
        }
        Ok(Outcome::Slow(last))
    }
}

/// Solves from a poor guess by rounds of `improve`, each of which linearises afresh and then iterates at
/// most as often as it is told. `good_enough` applies where rounding keeps the rounds from converging.
pub fn newton<T: Scalar>(
    x: &mut Vec<T>,
    good_enough: f64,
    mut improve: impl FnMut(&mut Vec<T>, usize) -> Result<Outcome>,
) -> Result<Outcome> {
    let (mut last_defined, mut outcome) = (x.clone(), Outcome::Undefined);
    for round in 0..MOST_NEWTON_ROUNDS {
        let before = x.clone();
        // An early linearisation is poor, and not worth many iterations.
        outcome = improve(x, 4 << round.min(4))?;
        match outcome {
            Outcome::Converged { iterations: 1 } => break,
            Outcome::Slow(change) if round >= ROUNDS_TO_SETTLE && change <= good_enough => {
                return Ok(Outcome::Converged { iterations: 1 });
            }
            Outcome::Undefined if round == 0 => break,
            Outcome::Undefined => *x = before.iter().zip(&last_defined).map(|(a, b)| (*a + *b) * 0.5).collect(),
            _ => last_defined = before,
        }
    }
    Ok(outcome)
}
