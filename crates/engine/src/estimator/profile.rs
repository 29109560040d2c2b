//! The misfit as a function of the unknowns, with the fields free to adapt.

use faer::Mat;

use crate::algebra::{Cholesky, dot};
use crate::quadratic::Quadratic;
use crate::unknowns::{Role, limits, priors};

/// A linearisation about one solution. A *position* is an index into `free`.
pub struct Profile {
    /// Every unknown where the profile was taken, in the data's units.
    pub unknowns: Vec<f64>,
    /// For every unknown, the value that would make its term as large as its equation.
    pub units: Vec<f64>,
    /// The unknowns that may move, ascending.
    pub free: Vec<usize>,
    /// In noise variances, for a change of the free unknowns in their units.
    pub quadratic: Quadratic,
    /// More curvature, which keeps proposals where the linearisation holds. Rivals are scored without it.
    pub damping: Option<Mat<f64>>,
    /// What a plain term must save to be kept.
    pub price: f64,
    /// The precision of the prior on each unknown, in its units. It keeps every subset solvable.
    pub prior: f64,
    /// Whether scores are of the evidence, so that each unknown also pays for how far the data narrow its prior.
    pub integrates: bool,
    /// The factor by which a variance that is read off the quadratic falls short.
    pub inflation: f64,
    /// Whether pre-training has left every candidate in, and shrunk. Such a solution is no law yet, so any refit replaces it.
    pub is_shrunk: bool,
    /// For each experiment and component, the noise that this fit leaves. Empty if refits keep the noise up to date.
    pub noise: Vec<Vec<Option<f64>>>,
}

/// A profile with its prior and prices, ready to be solved for any subset of the terms.
pub struct Regression {
    pub curvature: Mat<f64>,
    /// The misfit of `x` is `xᵀ curvature x - 2 drive·x`, up to a constant.
    pub drive: Vec<f64>,
    /// `None` for a param, which is always kept.
    pub prices: Vec<Option<f64>>,
    pub prior: f64,
    /// As [`Profile::integrates`].
    pub integrates: bool,
}

/// A subset, solved.
#[derive(Clone)]
pub struct Choice {
    /// Ascending positions in the profile.
    pub kept: Vec<usize>,
    pub values: Vec<f64>,
    pub covariance: Mat<f64>,
    /// Misfit plus prices, up to a constant.
    pub score: f64,
}

impl Profile {
    /// The positions of the unknowns that are not zero.
    pub fn kept(&self) -> Vec<usize> {
        (0..self.free.len()).filter(|&at| self.unknowns[self.free[at]] != 0.0).collect()
    }

    pub fn regression(&self, roles: &[Role]) -> Regression {
        self.regression_on(&self.quadratic, roles)
    }

    pub fn damped_regression(&self, roles: &[Role]) -> Regression {
        let mut quadratic = self.quadratic.clone();
        if let Some(damping) = &self.damping {
            quadratic.curvature += damping;
        }
        self.regression_on(&quadratic, roles)
    }

    /// The same with another quadratic in the same unknowns.
    pub fn regression_on(&self, quadratic: &Quadratic, roles: &[Role]) -> Regression {
        // A term whose coefficient varies is kept, whatever its mean. Only a search of the curves can drop it.
        let varies = |unknown: usize| {
            self.free.iter().any(|&own| roles[own] == Role::Weight { mean: unknown } && self.unknowns[own] != 0.0)
        };
        let prices = self.free.iter().map(|&unknown| self.price_of(roles[unknown]).filter(|_| !varies(unknown)));
        let regression = Regression::new(quadratic, &self.scaled(), prices.collect(), self.prior);
        Regression { integrates: self.integrates, ..regression }
    }

    pub fn price_of(&self, role: Role) -> Option<f64> {
        role.coefficient()
            .map(|own| if self.integrates { self.inflation * priors::price(own) } else { self.price * own.cost() })
    }

    /// The free unknowns in their units.
    pub fn scaled(&self) -> Vec<f64> {
        self.free.iter().map(|&unknown| self.unknowns[unknown] / self.units[unknown]).collect()
    }

    /// The unknowns with a choice's terms. The params stay, for a refit knows their bounds and is safe where they act nonlinearly.
    pub fn with_terms(&self, roles: &[Role], choice: &Choice) -> Vec<f64> {
        let param = |(role, &value): (&Role, &f64)| if role.coefficient().is_some() { 0.0 } else { value };
        let mut unknowns: Vec<f64> = roles.iter().zip(&self.unknowns).map(param).collect();
        for (unknown, value) in self.entries(choice).filter(|&(unknown, _)| roles[unknown].coefficient().is_some()) {
            unknowns[unknown] = value * self.units[unknown];
        }
        unknowns
    }

    /// The same with the params moved too, as far as their bounds allow.
    pub fn predicted(&self, roles: &[Role], choice: &Choice) -> Vec<f64> {
        let mut unknowns = self.with_terms(roles, choice);
        for (param, value) in self.entries(choice).filter(|&(unknown, _)| roles[unknown].coefficient().is_none()) {
            let unit = self.units[param];
            let [low, high] = limits(roles[param], unknowns[param], unit);
            unknowns[param] += (value - unknowns[param] / unit).max(low).min(high) * unit;
        }
        unknowns
    }

    /// The unknowns that a choice keeps.
    pub fn unknowns_of(&self, choice: &Choice) -> Vec<usize> {
        choice.kept.iter().map(|&at| self.free[at]).collect()
    }

    fn entries(&self, choice: &Choice) -> impl Iterator<Item = (usize, f64)> {
        self.unknowns_of(choice).into_iter().zip(choice.values.clone())
    }
}

impl Regression {
    /// `values` is where the quadratic was taken.
    pub fn new(quadratic: &Quadratic, values: &[f64], prices: Vec<Option<f64>>, prior: f64) -> Self {
        let mut curvature = quadratic.curvature.clone();
        let mut drive: Vec<f64> =
            (0..values.len()).map(|i| dot(curvature.col_as_slice(i), values) - quadratic.slope[i]).collect();
        for (i, price) in prices.iter().enumerate() {
            curvature[(i, i)] += prior;
            // Zero is nothing special to a param, so its prior is centred where it is.
            drive[i] += if price.is_none() { prior * values[i] } else { 0.0 };
        }
        Self { curvature, drive, prices, prior, integrates: false }
    }

    pub fn price(&self, position: usize) -> f64 {
        self.prices[position].unwrap_or(0.0)
    }

    /// What an unknown pays for being fixed to this precision: its Occam factor.
    pub fn occam(&self, precision: f64) -> f64 {
        if self.integrates { (precision / self.prior).ln() } else { 0.0 }
    }

    /// The choice without its entry `at`, by an update of rank one.
    pub fn downdated(&self, choice: &Choice, at: usize) -> Choice {
        let (variance, value, old) =
            (choice.covariance[(at, at)], choice.values[at], |new: usize| new + usize::from(new >= at));
        let (size, shared) = (choice.kept.len() - 1, choice.covariance.col_as_slice(at));
        Choice {
            kept: (0..size).map(|new| choice.kept[old(new)]).collect(),
            values: (0..size).map(|new| choice.values[old(new)] - shared[old(new)] * value / variance).collect(),
            covariance: Mat::from_fn(size, size, |i, j| {
                choice.covariance[(old(i), old(j))] - shared[old(i)] * shared[old(j)] / variance
            }),
            score: choice.score + value * value / variance - self.occam(1.0 / variance) - self.price(choice.kept[at]),
        }
    }

    /// Solves for the terms at the given positions, and the params.
    pub fn solve(&self, terms: impl IntoIterator<Item = usize>) -> Choice {
        let mut kept: Vec<usize> = (0..self.prices.len()).filter(|&i| self.prices[i].is_none()).chain(terms).collect();
        kept.sort_unstable();
        kept.dedup();
        let matrix = Mat::from_fn(kept.len(), kept.len(), |i, j| self.curvature[(kept[i], kept[j])]);
        let Some(factor) = Cholesky::regularised(matrix.as_ref()) else {
            return Choice { values: vec![0.0; kept.len()], covariance: matrix, score: f64::INFINITY, kept };
        };
        let drive: Vec<f64> = kept.iter().map(|&i| self.drive[i]).collect();
        let values = factor.solve(&drive);
        let occam = if self.integrates { factor.log_determinant() - kept.len() as f64 * self.prior.ln() } else { 0.0 };
        let score = kept.iter().map(|&i| self.price(i)).sum::<f64>() - dot(&drive, &values) + occam;
        Choice { kept, values, covariance: factor.inverse(), score }
    }
}
