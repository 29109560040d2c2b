//! A fitted sum of shapes, and its evidence.

use std::f64::consts::LN_2;
use std::sync::Arc;

use faer::Mat;

use crate::descent::{NUDGE, Problem, Sum};
use crate::likelihood::Likelihood;
use crate::ridge::{Ridge, add_scaled, deviation, dot};
use crate::shape::Term;

/// A column of unit size that is this close to a span lies in it.
const DEPENDENT: f64 = 1e-6;

/// A short expression with its constants fitted. The lower its misfit plus its cost, the better its evidence.
#[derive(Clone, Debug)]
pub struct Form {
    pub(crate) sum: Sum,
    /// Of the scaled terms, after the constant's if there is one.
    amplitudes: Vec<f64>,
    /// The width of their prior.
    breadth: f64,
    /// See [`Ridge::uncertainties`]. The amplitudes come first, then the settings.
    pub(crate) uncertainties: Vec<Vec<f64>>,
    misfit: f64,
    cost: f64,
}

impl Form {
    pub(crate) fn fit(mut sum: Sum) -> Option<Self> {
        sum.terms.sort_by_key(|term| term.shape.index);
        let broad = sum.descend().filter(|broad| has_independent_terms(&broad.sum))?;
        // Terms that cancel need a broader prior, and pay for it: its width has a Pareto prior.
        let breadth = deviation(&broad.solution.weights, 0.0).max(1.0);
        let (amplitudes, sum) = (&broad.solution.weights, &broad.sum);
        let ridge = broad.linearised(breadth, &broad.tangents(), 1.0);
        let mut residual = sum.problem.likelihood.targets.clone();
        broad.columns.iter().zip(amplitudes).for_each(|(column, weight)| add_scaled(&mut residual, -weight, column));
        let penalty = dot(amplitudes, amplitudes) / breadth.powi(2) + sum.settings().map(|own| own * own).sum::<f64>();
        let cost = description_length(&sum.terms) + 2.0 * breadth.ln() + penalty + ridge.occam;
        let (misfit, uncertainties) = (dot(&residual, &residual), ridge.uncertainties());
        let form = Self { sum: broad.sum, amplitudes: broad.solution.weights, breadth, uncertainties, misfit, cost };
        form.score().is_finite().then_some(form)
    }

    /// In noise variances.
    pub fn misfit(&self) -> f64 {
        self.misfit
    }

    /// Minus twice the log of the expression's prior and of its constants' Occam factor, by Laplace's method. With the
    /// misfit it makes minus twice the log evidence.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    pub(crate) fn score(&self) -> f64 {
        self.misfit + self.cost
    }

    pub fn values(&self, at: &[f64]) -> Vec<f64> {
        self.values_with(&self.constants(), at)
    }

    /// The derivative at each place by each constant, in units of the width of that constant's prior.
    pub fn slopes(&self, at: &[f64]) -> Mat<f64> {
        let count = self.uncertainties.len();
        let slope = |own: usize| {
            // The values are linear in an amplitude, so a whole width is an exact step.
            let (step, widths) = if own < self.amplitudes.len() { (self.breadth, 1.0) } else { (NUDGE, NUDGE) };
            let steps: Vec<f64> = (0..count).map(|index| if index == own { step } else { 0.0 }).collect();
            let (to, from) = (self.moved(&steps).values(at), self.values(at));
            // A constant at the end of what it is allowed is held there.
            let finite = |slope: f64| if slope.is_finite() { slope } else { 0.0 };
            to.iter().zip(from).map(|(to, from)| finite((to - from) / widths)).collect()
        };
        let slopes: Vec<Vec<f64>> = (0..count).map(slope).collect();
        Mat::from_fn(at.len(), count, |place, constant| slopes[constant][place])
    }

    /// The same expression under the same priors, fitted from its present constants. `None` if it has a pole there.
    pub fn refitted(&self, likelihood: &Likelihood) -> Option<Form> {
        let problem = Problem { likelihood: likelihood.is_usable().then(|| likelihood.clone())?, ..*self.sum.problem };
        Self::fit(Sum { problem: Arc::new(problem), ..self.sum.clone() })
    }

    /// With other amplitudes and settings, and no new evidence.
    pub(crate) fn moved(&self, steps: &[f64]) -> Self {
        let mut moved = Self { sum: self.sum.moved(&steps[self.amplitudes.len()..]), ..self.clone() };
        add_scaled(&mut moved.amplitudes, 1.0, steps);
        moved
    }

    /// As they are written: the constant term, which may be zero, then each term's factor and inner constants.
    pub(crate) fn constants(&self) -> Vec<f64> {
        let (level, amplitudes) = self.amplitudes.split_at(self.sum.has_constant.into());
        let mut constants = vec![level.first().map_or(0.0, |level| level * self.sum.problem.size.whole)];
        for (term, amplitude) in self.sum.terms.iter().zip(amplitudes) {
            let scaling = self.sum.scaling(&term.values(&self.sum.problem.likelihood.at));
            constants[0] -= amplitude * scaling.factor * scaling.centre;
            constants.push(amplitude * scaling.factor);
            constants.extend(term.constants());
        }
        constants
    }

    /// Each term with its factor and its inner constants, out of a list like [`Self::constants`].
    pub(crate) fn terms_with<'a>(&self, constants: &'a [f64]) -> impl Iterator<Item = (&Term, f64, &'a [f64])> {
        self.sum.terms.iter().scan(&constants[1..], |rest, term| {
            let own = rest.split_off(..=term.settings.len())?;
            Some((term, own[0], &own[1..]))
        })
    }

    pub(crate) fn values_with(&self, constants: &[f64], at: &[f64]) -> Vec<f64> {
        let mut values = vec![constants[0]; at.len()];
        for (term, factor, inner) in self.terms_with(constants) {
            add_scaled(&mut values, factor, &term.shape.values(inner, at));
        }
        values
    }

    /// Whether the two span the same curves at the same inner constants, as `1/(a + z)` and `z/(a + z)` do beside a
    /// constant.
    pub(crate) fn is_same_family(&self, other: &Self) -> bool {
        let inner = |form: &Self| -> Vec<Term> {
            form.sum.terms.iter().filter(|term| !term.settings.is_empty()).cloned().collect()
        };
        let params = |term: Term| (term.shape.first_param, term.settings.len());
        let have_same_constants = inner(self).into_iter().map(params).eq(inner(other).into_iter().map(params));
        if self.amplitudes.len() != other.amplitudes.len() || !have_same_constants {
            return false;
        }
        let steps: Vec<f64> = self.sum.settings().zip(other.sum.settings()).map(|(to, from)| to - from).collect();
        let own = unit_columns(&self.sum);
        unit_columns(&other.sum.moved(&steps)).iter().all(|column| spans(&own, column))
    }
}

fn spans(columns: &[Vec<f64>], column: &[f64]) -> bool {
    Ridge::new(columns.iter().map(|own| (own, DEPENDENT.powi(-2)))).solve(column).loss().sqrt() < DEPENDENT
}

fn has_independent_terms(sum: &Sum) -> bool {
    let columns = unit_columns(sum);
    (1..columns.len()).all(|count| !spans(&columns[..count], &columns[count]))
}

fn unit_columns(sum: &Sum) -> Vec<Vec<f64>> {
    let at = &sum.problem.likelihood.at;
    let constant = sum.has_constant.then(|| vec![1.0; at.len()]);
    let unit = |values: Vec<f64>| {
        let length = dot(&values, &values).sqrt();
        values.into_iter().map(|value| value / length).collect()
    };
    constant.into_iter().chain(sum.terms.iter().map(|term| term.values(at))).map(unit).collect()
}

/// One bit says whether there is a constant, and one before each term and after the last says whether another
/// follows. The order of the terms says nothing.
fn description_length(terms: &[Term]) -> f64 {
    let term = |(count, term): (u8, &Term)| 2.0 * LN_2 + term.shape.length - 2.0 * f64::from(count).ln();
    4.0 * LN_2 + (1..).zip(terms).map(term).sum::<f64>()
}
