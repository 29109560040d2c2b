//! The evidence as a function of the curves' priors, on one profile.

use crate::curves::{Basis, CurvePriors};
use crate::estimator::{Estimator, Profile, Regression, Result};
use crate::problem::Problem;
use crate::quadratic::Quadratic;

/// A profile with no prior on any weight. A *position* is an index into its free unknowns.
pub struct CurveProfile<'a> {
    pub bases: &'a [Basis],
    pub profile: Profile,
    /// In the unknowns themselves, in their units. So one that is left out is zero.
    loss: Quadratic,
}

impl<'a> CurveProfile<'a> {
    /// Over all that is free in the solution, and some `more` unknowns.
    pub fn new<E: Estimator>(
        problem: &'a Problem,
        estimator: &E,
        solution: &E::Solution,
        more: impl IntoIterator<Item = usize>,
    ) -> Result<Option<Self>> {
        let (roles, unknowns) = (&problem.system.roles, estimator.summary(solution).unknowns);
        let mut free = problem.always_free(&estimator.curve_priors(solution));
        free.extend(problem.system.candidates().into_iter().filter(|&own| unknowns[own] != 0.0).chain(more));
        free.sort_unstable();
        free.dedup();
        Ok(estimator.curve_profile(solution, free)?.map(|profile| {
            let Regression { curvature, drive, .. } = profile.regression(roles);
            let loss = Quadratic { curvature, slope: drive.iter().map(|drive| -drive).collect() };
            Self { bases: problem.bases, profile, loss }
        }))
    }

    /// The loss in some unknowns, which are ascending, with all others at zero.
    pub fn loss(&self, unknowns: &[usize]) -> Quadratic {
        self.loss.restricted(&positions(&self.profile.free, unknowns))
    }

    /// The same with these priors on the weights.
    pub fn loss_under(&self, priors: &CurvePriors, unknowns: &[usize]) -> Quadratic {
        let mut loss = self.loss(unknowns);
        priors.penalise(self.bases, &mut loss, unknowns, &vec![0.0; unknowns.len()]);
        loss
    }
}

/// Where each of some unknowns stands among others that are ascending.
pub fn positions(among: &[usize], unknowns: &[usize]) -> Vec<usize> {
    unknowns.iter().map(|unknown| among.partition_point(|own| own < unknown)).collect()
}
