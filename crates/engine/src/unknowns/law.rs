//! From the engine's flat unknowns to the model's [`Law`].

use std::collections::BTreeMap;

use faer::Mat;
use pidlc_forms::Form;
use pidlc_model::{Complex64, EquationLaw, Estimate, KnownTerm, Law};

use crate::curves::Owner;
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

    /// The covariance of these unknowns. It is zero for one that was not fitted.
    pub fn among(&self, unknowns: &[usize]) -> Mat<f64> {
        Mat::from_fn(unknowns.len(), unknowns.len(), |i, j| self.between(unknowns[i], unknowns[j]))
    }

    fn between(&self, a: usize, b: usize) -> f64 {
        let position = |unknown| self.unknowns.iter().position(|&own| own == unknown);
        position(a).zip(position(b)).map_or(0.0, |(i, j)| self.covariance[(i, j)])
    }
}

/// The law whose terms are the candidates with non-zero values.
pub fn law(problem: &Problem, unknowns: &Unknowns, errors: &Errors) -> Law {
    let model = problem.stated;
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
    let (mut functions, mut varying) = (Vec::new(), vec![Vec::new(); model.equations.len()]);
    for basis in problem.bases {
        let curve = || basis.curve(basis.table(basis.range), unknowns, errors);
        match basis.owner {
            Owner::Function(_) => functions.push(curve()),
            Owner::Coefficient { equation, term } if basis.varies(unknowns) && unknowns[basis.mean] != 0.0 => {
                varying[equation].push((term, curve()))
            }
            Owner::Coefficient { .. } => {}
        }
    }
    let equations = model.equations.iter().zip(found).zip(varying).map(|((equation, found), varying)| EquationLaw {
        known: equation.known.iter().map(known).collect(),
        found: found.into_iter().collect(),
        varying,
    });
    let param = |(index, &value): (usize, &f64)| Estimate { value: value.into(), std_error: deviation(index) };
    Law {
        params: params.iter().enumerate().map(param).collect(),
        by_experiment: Vec::new(),
        equations: equations.collect(),
        functions,
    }
}

/// The same with each curve at these places, and with its formula if it has one. The errors stay those of the free
/// curves, since a formula is only the likeliest of many that lie within the band.
pub fn with_curves(
    problem: &Problem,
    unknowns: &Unknowns,
    errors: &Errors,
    curves: Vec<(Vec<f64>, Option<Form>)>,
) -> Law {
    let mut law = law(problem, unknowns, errors);
    for (basis, (at, form)) in problem.bases.iter().zip(curves) {
        let (curve, order) = match basis.owner {
            Owner::Function(index) => (law.functions.get_mut(index), problem.stated.order_of_function(index)),
            Owner::Coefficient { equation, term } => {
                (law.equations[equation].varying.iter_mut().find(|own| own.0 == term).map(|own| &mut own.1), 0)
            }
        };
        let Some(curve) = curve else { continue };
        *curve = basis.curve(at, unknowns, errors);
        if let Some(form) = form {
            (curve.value, curve.formula) = (form.values(&curve.at), Some(form.formula(order)));
        }
    }
    law
}

/// The reverse of [`law`], for one with no curves.
pub fn unknowns_of(problem: &Problem, law: &Law) -> Vec<f64> {
    let value = |(unknown, role): (usize, &Role)| match role {
        Role::Param(_) => law.params[unknown].value.re,
        Role::Probe(_) | Role::Weight { .. } => 0.0,
        Role::Candidate(own) => {
            let found = law.equations[own.equation].found.iter().find(|(term, _)| *term == own.term);
            found.map_or(0.0, |(_, estimate)| if own.imaginary { estimate.value.im } else { estimate.value.re })
        }
    };
    problem.system.roles.iter().enumerate().map(value).collect()
}
