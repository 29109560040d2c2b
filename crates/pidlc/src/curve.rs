//! The unknown functions and varying coefficients of a run.

use pidlc_compiler::{VaryingTerm, formula_text};
use pidlc_model::{Argument, Model};
use pidlc_report::coordinate;

use crate::Run;

/// A curve may be used this share of its range beyond either end, since noise moves the ends.
const MARGIN: f64 = 0.02;

/// A function that was found, or a coefficient that varies.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    name: String,
    pub(crate) argument: Argument,
    argument_name: String,
    formula: Option<String>,
    fitted: pidlc_model::Curve,
}

/// A term whose coefficient varies along a coordinate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VaryingCoefficient {
    /// Index into [`Run::equations`].
    pub equation: usize,
    /// As [`crate::EquationText::terms`] has it.
    pub term: String,
    pub curve: Curve,
}

impl Curve {
    fn new(model: &Model, name: String, argument: Argument, fitted: pidlc_model::Curve) -> Self {
        let formula = fitted.formula.as_ref().map(|formula| formula_text(model, argument, formula));
        Self { name, argument, argument_name: argument.name(model).into(), formula, fitted }
    }

    /// As the spec declares it, or for a coefficient one such as `c1`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The field, input or coordinate that it depends on.
    pub fn argument(&self) -> &str {
        &self.argument_name
    }

    /// An expression of the language, rounded, if the evidence prefers a short one to a free curve.
    pub fn formula(&self) -> Option<&str> {
        self.formula.as_deref()
    }

    /// Rising places, over the range that the data cover.
    pub fn at(&self) -> &[f64] {
        &self.fitted.at
    }

    /// One for each of [`Curve::at`].
    pub fn value(&self) -> &[f64] {
        &self.fitted.value
    }

    /// One for each of [`Curve::at`].
    pub fn std_error(&self) -> &[f64] {
        &self.fitted.std_error
    }

    /// Its value anywhere. Beyond [`Curve::at`] a formula is a guess, and a free curve means nothing.
    pub fn evaluate(&self, argument: f64) -> f64 {
        self.fitted.evaluate(argument)
    }

    /// A warning, if any of these arguments lies beyond what the data cover.
    pub fn warning_at(&self, arguments: impl IntoIterator<Item = f64>) -> Option<String> {
        let (low, high) = (*self.at().first()?, *self.at().last()?);
        let excess = |argument: &f64| (low - argument).max(argument - high);
        let beyond = arguments.into_iter().filter(|argument| excess(argument) > MARGIN * (high - low));
        let farthest = beyond.max_by(|a, b| excess(a).total_cmp(&excess(b)))?;
        let [low, high, farthest] = [low, high, farthest].map(|place| coordinate(place, high - low));
        let (name, argument) = (&self.name, &self.argument_name);
        Some(format!(
            "`{argument}` reaches {farthest}, and `{name}({argument})` was found only over {low}..{high}; it is not \
             reliable beyond that"
        ))
    }
}

impl Run {
    /// One for each `function` of the spec.
    pub fn functions(&self) -> Vec<Curve> {
        let model = &self.record.model;
        let all = model.functions.iter().zip(&self.record.discovery.law.functions);
        all.map(|(function, curve)| Curve::new(model, function.name.clone(), function.argument, curve.clone()))
            .collect()
    }

    /// The terms whose coefficients were found to vary. [`Run::equations`] has their means.
    pub fn varying_coefficients(&self) -> Vec<VaryingCoefficient> {
        let model = &self.record.model;
        let coefficient = |equation, VaryingTerm { term, name, coordinate, curve }| {
            let axis = model.axes.iter().position(|axis| axis.name == coordinate)?;
            Some(VaryingCoefficient {
                equation,
                term,
                curve: Curve::new(model, name, Argument::Coordinate(axis), curve),
            })
        };
        let equations = self.equations().into_iter().enumerate();
        equations
            .flat_map(|(index, own)| own.varying.into_iter().filter_map(move |it| coefficient(index, it)))
            .collect()
    }

    /// The functions and the varying coefficients, each once.
    pub(crate) fn curves(&self) -> Vec<Curve> {
        let mut curves = self.functions();
        // Writing out the equations costs more than a small solve.
        if self.record.discovery.law.equations.iter().any(|equation| !equation.varying.is_empty()) {
            curves.extend(self.varying_coefficients().into_iter().map(|varying| varying.curve));
        }
        curves.dedup();
        curves
    }
}
