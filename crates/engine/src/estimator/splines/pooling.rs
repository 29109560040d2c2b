//! Params that each experiment has its own value of. Each value is Gaussian about a shared mean, and is eliminated
//! with its experiment, so that the work grows only in proportion to the experiments.

use faer::Mat;

use crate::algebra::{Cholesky, column, dot, product};
use crate::quadratic::Quadratic;

/// A value is held by this many times its own curvature, which leaves the others their digits.
const HELD: f64 = 1e6;

/// One param in one experiment, in its unit.
#[derive(Clone, Copy)]
pub struct Own {
    /// Among the free unknowns.
    pub position: usize,
    /// From the mean.
    pub departure: f64,
    pub precision: f64,
    /// How far its bounds let it move.
    pub limits: [f64; 2],
}

pub struct Pooled {
    pub own: Vec<Own>,
    /// Of the departures' precision, given the shared unknowns.
    factor: Cholesky,
    /// The departures' best change for each change of the shared unknowns and, last, for none.
    response: Mat<f64>,
    /// The experiment's loss in the shared unknowns alone.
    pub quadratic: Quadratic,
    /// The fall of the loss if only the departures move.
    pub promised: f64,
}

impl Pooled {
    pub fn new(quadratic: &Quadratic, own: Vec<Own>) -> Option<Self> {
        let (size, Quadratic { curvature, slope }) = (quadratic.slope.len(), quadratic);
        let coupling = Mat::from_fn(own.len(), size + 1, |at, other| match own[at] {
            Own { position, .. } if other < size => curvature[(position, other)],
            Own { position, departure, precision, .. } => slope[position] + precision * departure,
        });
        let precision =
            |a: usize, b: usize| coupling[(a, own[b].position)] + if a == b { own[a].precision } else { 0.0 };
        let factor = Cholesky::regularised(Mat::from_fn(own.len(), own.len(), precision).as_ref())?;
        let response = -factor.solve_columns(coupling.clone());
        let mut quadratic = quadratic.clone();
        if !own.is_empty() {
            let absorbed = product(coupling.subcols(0, size).transpose(), response.as_ref());
            quadratic.curvature += absorbed.subcols(0, size);
            quadratic.slope.iter_mut().zip(absorbed.col_as_slice(size)).for_each(|(slope, own)| *slope += own);
        }
        let promised = -dot(coupling.col_as_slice(size), response.col_as_slice(size));
        Some(Self { own, factor, response, quadratic, promised })
    }

    /// The same with the values held that press against a bound, if any do.
    pub fn within_bounds(&self, quadratic: &Quadratic) -> Option<Self> {
        let presses = |(own, step): (&Own, &f64)| if *step < 0.0 { own.limits[0] >= 0.0 } else { own.limits[1] <= 0.0 };
        let steps = self.response.col_as_slice(quadratic.slope.len());
        let pressing: Vec<usize> =
            self.own.iter().zip(steps).filter(|&own| presses(own)).map(|own| own.0.position).collect();
        if pressing.is_empty() {
            return None;
        }
        let mut held = quadratic.clone();
        pressing.into_iter().for_each(|at| held.penalise(at, 0.0, HELD * (1.0 + quadratic.curvature[(at, at)].abs())));
        Self::new(&held, self.own.clone())
    }

    /// The change of the unknowns as this experiment has them, given that of the shared ones.
    pub fn change(&self, shared: &[f64]) -> Vec<f64> {
        let (departures, mut change) =
            (product(self.response.as_ref(), column(&[shared, &[1.0]].concat())), shared.to_vec());
        for (at, own) in self.own.iter().enumerate() {
            change[own.position] = (change[own.position] + departures[(at, 0)]).max(own.limits[0]).min(own.limits[1]);
        }
        change
    }

    /// A square root of the covariance of this experiment's unknowns, from one of the shared unknowns'.
    pub fn root(&self, shared: &Mat<f64>) -> Mat<f64> {
        let (size, count) = (shared.nrows(), self.own.len());
        let mut root = Mat::zeros(size, size + count);
        root.subcols_mut(0, size).copy_from(shared);
        let (following, apart) =
            (product(self.response.subcols(0, size), shared.as_ref()), self.factor.root_of_inverse());
        for (at, own) in self.own.iter().enumerate() {
            (0..size).for_each(|other| root[(own.position, other)] += following[(at, other)]);
            (0..count).for_each(|other| root[(own.position, size + other)] = apart[(at, other)]);
        }
        root
    }

    /// The Occam factor of the departures, as a score.
    pub fn occam(&self) -> f64 {
        self.factor.log_determinant() - self.own.iter().map(|own| own.precision.ln()).sum::<f64>()
    }

    /// For each param, the share of its departure that this experiment's readings fix.
    pub fn freedoms(&self) -> Vec<f64> {
        let covariance = self.factor.inverse();
        self.own.iter().enumerate().map(|(at, own)| 1.0 - own.precision * covariance[(at, at)]).collect()
    }
}
