//! From the engine's flat unknowns to the model's [`Law`].

use std::collections::BTreeMap;

use faer::Mat;
use pidlc_model::{Complex64, EquationLaw, Estimate, KnownTerm, Law};

use crate::problem::Problem;
use crate::unknowns::{Role, Unknowns};

/// The covariance of some unknowns, in the data's units.
pub struct Errors {
    pub unknowns: Vec<usize>,
    pub covariance: Mat<f64>,
}

impl Errors {
    pub fn unknown() -> Self {
        Self { unknowns: Vec::new(), covariance: Mat::new() }
    }

    /// From the covariance of the unknowns in their `units`.
    pub fn from_scaled(unknowns: Vec<usize>, covariance: &Mat<f64>, units: &[f64]) -> Self {
        let entry = |i: usize, j: usize| covariance[(i, j)] * units[unknowns[i]] * units[unknowns[j]];
        Self { covariance: Mat::from_fn(unknowns.len(), unknowns.len(), entry), unknowns }
    }

    /// The standard error of an unknown.
    pub fn deviation(&self, unknown: usize) -> f64 {
        self.between(unknown, unknown).max(0.0).sqrt()
    }

    fn between(&self, a: usize, b: usize) -> f64 {
        let position = |unknown| self.unknowns.iter().position(|&own| own == unknown);
        position(a).zip(position(b)).map_or(0.0, |(i, j)| self.covariance[(i, j)])
    }
}

/// The law whose terms are the candidates with non-zero values.
pub fn law(problem: &Problem, unknowns: &Unknowns, errors: &Errors) -> Law {
    let model = problem.model;
    let params = &unknowns[..model.params.len()];
    let deviation = |unknown: usize| errors.deviation(unknown);
    // The delta method, by differences over a thousandth of each param's error.
    let known = |term: &KnownTerm| {
        let value = model.coefficient(term, params);
        let slope = |param: usize| {
            let (mut nudged, step) = (params.to_vec(), 1e-3 * deviation(param));
            nudged[param] += step;
            if step > 0.0 { (model.coefficient(term, &nudged) - value) / step } else { Complex64::ZERO }
        };
        let slopes: Vec<Complex64> = (0..params.len()).map(slope).collect();
        let pairs = (0..params.len()).flat_map(|a| (0..params.len()).map(move |b| (a, b)));
        let variance: f64 = pairs.map(|(a, b)| (slopes[a] * slopes[b].conj()).re * errors.between(a, b)).sum();
        Estimate { value, std_error: variance.max(0.0).sqrt() }
    };
    let mut found = vec![BTreeMap::<usize, Estimate>::new(); model.equations.len()];
    for (unknown, role) in problem.system.roles.iter().enumerate() {
        if let Role::Candidate(own) = role
            && unknowns[unknown] != 0.0
        {
            let estimate = found[own.equation].entry(own.term).or_default();
            estimate.value += unknowns[unknown] * if own.imaginary { Complex64::I } else { Complex64::ONE };
            estimate.std_error = estimate.std_error.hypot(deviation(unknown));
        }
    }
    let equations = model.equations.iter().zip(found).map(|(equation, found)| EquationLaw {
        known: equation.known.iter().map(known).collect(),
        found: found.into_iter().collect(),
        varying: Vec::new(),
    });
    let param = |(index, &value): (usize, &f64)| Estimate { value: value.into(), std_error: deviation(index) };
    Law {
        params: params.iter().enumerate().map(param).collect(),
        by_experiment: Vec::new(),
        equations: equations.collect(),
        functions: Vec::new(),
    }
}

/// The reverse of [`law`].
pub fn unknowns_of(problem: &Problem, law: &Law) -> Vec<f64> {
    let value = |(unknown, role): (usize, &Role)| match role {
        Role::Param(_) => law.params[unknown].value.re,
        Role::Probe(_) => 0.0,
        Role::Candidate(own) => {
            let found = law.equations[own.equation].found.iter().find(|(term, _)| *term == own.term);
            found.map_or(0.0, |(_, estimate)| if own.imaginary { estimate.value.im } else { estimate.value.re })
        }
    };
    problem.system.roles.iter().enumerate().map(value).collect()
}
