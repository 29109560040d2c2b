//! Unknown functions and coefficients that vary, as one kind of thing.

use pidlc_compiler::{VaryingTerm, estimate_text, formula_mathml, formula_text};
use pidlc_model::{Argument, Curve, Estimate, Law, Model};

use crate::Record;
use crate::words::coordinate;

const SAMPLES: usize = 5;

pub struct NamedCurve<'a> {
    model: &'a Model,
    /// As the text of the law has it, such as `f` or `c1`.
    pub name: String,
    argument: Argument,
    pub curve: Curve,
    /// For a coefficient, the left side of its equation and the terms that it multiplies.
    multiplies: Option<(String, Vec<String>)>,
}

impl<'a> NamedCurve<'a> {
    pub fn functions(model: &'a Model, law: &Law) -> impl Iterator<Item = Self> {
        model.functions.iter().zip(&law.functions).map(move |(function, curve)| Self {
            model,
            name: function.name.clone(),
            argument: function.argument,
            curve: curve.clone(),
            multiplies: None,
        })
    }

    pub fn coefficient(model: &'a Model, lhs: &str, varying: &VaryingTerm) -> Option<Self> {
        let VaryingTerm { term, name, coordinate, curve } = varying.clone();
        let argument = Argument::Coordinate(model.axes.iter().position(|axis| axis.name == coordinate)?);
        Some(Self { model, name, argument, curve, multiplies: Some((lhs.into(), vec![term])) })
    }

    pub fn argument(&self) -> &str {
        self.argument.name(self.model)
    }

    /// Such as `f(u)`.
    pub fn call(&self) -> String {
        format!("{}({})", self.name, self.argument())
    }

    pub fn formula(&self) -> Option<String> {
        Some(formula_text(self.model, self.argument, self.curve.formula.as_ref()?))
    }

    pub fn formula_mathml(&self) -> Option<String> {
        Some(formula_mathml(self.model, self.argument, self.curve.formula.as_ref()?))
    }

    /// For a coefficient, such as ``the coefficient of `u_x` for u_t``.
    pub fn role(&self) -> Option<String> {
        let (lhs, terms) = self.multiplies.as_ref()?;
        Some(format!("the coefficient of `{}` for {lhs}", terms.join("`, `")))
    }

    /// A few evenly spaced values with their errors, such as `f(0.5) = -0.400 ± 0.012`.
    pub fn samples(&self) -> impl Iterator<Item = String> {
        let Curve { at, value, std_error, .. } = &self.curve;
        let count = SAMPLES.min(at.len());
        (0..count).map(move |sample| {
            let place = sample * (at.len() - 1) / (count - 1).max(1);
            let (value, error) = estimate_text(Estimate { value: value[place].into(), std_error: std_error[place] });
            format!("{}({}) = {value} ± {error}", self.name, coordinate(at[place], at[at.len() - 1] - at[0]))
        })
    }

    /// What the data cover, such as `u in 0..2`.
    pub fn range(&self) -> Option<String> {
        let (low, high) = (*self.curve.at.first()?, *self.curve.at.last()?);
        Some(format!("{} in {}..{}", self.argument(), coordinate(low, high - low), coordinate(high, high - low)))
    }
}

impl Record {
    /// The functions, then the coefficients that vary, each once.
    pub(crate) fn curves(&self) -> Vec<NamedCurve<'_>> {
        let mut curves: Vec<_> = NamedCurve::functions(&self.model, &self.discovery.law).collect();
        for equation in self.equations() {
            for varying in &equation.varying {
                let same = curves.iter_mut().find(|curve| curve.name == varying.name);
                match same.and_then(|curve| curve.multiplies.as_mut()) {
                    Some((_, terms)) => terms.push(varying.term.clone()),
                    None => curves.extend(NamedCurve::coefficient(&self.model, &equation.lhs, varying)),
                }
            }
        }
        curves
    }
}
