//! A law's equations, in every notation.

use std::collections::BTreeMap;

use pidlc_model::{Complex64, Equation, EquationLaw, Estimate, Law, Model, Term};
use pidlc_syntax::ast;

use super::curves::{CurveWriter, Detail};
use super::digits::{precise, rounded};
use super::latex::Latex;
use super::mathml::{self, MathMl};
use super::pool::pool;
use super::shorthands::lets;
use super::sympy;
use super::tidy::SideWriter;
use super::tree::{expression, factor, term_text, total};
use super::typeset::Typesetter;
use super::varying::{Named, VaryingTerm};
use crate::algebra::{Monomial, Sum};
use crate::lower::lift;

/// One equation of a law.
#[derive(Clone, Debug, PartialEq)]
pub struct EquationText {
    pub lhs: String,
    /// The simplified equation, to the digits that its errors support. It is valid in a spec that declares the
    /// functions that it names. One with a formula is written out.
    pub text: String,
    /// The whole right side multiplied out, each term once. A param inside a function keeps its name, and so does
    /// an unknown function. A coefficient that varies has its mean.
    pub terms: Vec<(String, Estimate)>,
    /// `text` for LaTeX's math mode, without delimiters.
    pub latex: String,
    /// `text` as a `<math>` element.
    pub mathml: String,
    /// An `Eq` at full precision, for `sympy.sympify`. Fields are functions of their coordinates.
    pub sympy: String,
    /// Those of `terms` whose coefficients vary.
    pub varying: Vec<VaryingTerm>,
    /// `text` as a scientist would write it: factored, with fluxes and with the spec's `let` names.
    pub tidy: String,
    pub tidy_latex: String,
    pub tidy_mathml: String,
}

/// Writes out each equation of `model` with the values of `law`.
pub fn describe(model: &Model, law: &Law) -> Vec<EquationText> {
    let shown = |param: &Estimate| {
        rounded(param.value.re, param.std_error)
            .parse()
            .map_or(param.value.re, |size: f64| size.copysign(param.value.re))
    };
    let shown_params: Vec<f64> = law.params.iter().map(shown).collect();
    let mut named = Named::new(model, law);
    let lets = lets(model, &named.curves);
    let describe = |(equation, equation_law): (&Equation, &EquationLaw)| {
        let (terms, varying) = named.right_side(equation, equation_law);
        let (model, curves) = (&named.model, &named.curves[..]);
        let written = |equation: &ast::Equation, detail| CurveWriter { model, curves, detail }.equation(equation);
        let lhs = lift(model, equation.lhs.node).with_params(&shown_params);
        let side = SideWriter { model, terms: &pool(model, &terms), params: &shown_params };
        let notations = |lhs, rhs| {
            let equation = written(&ast::Equation { lhs, rhs }, Detail::Rounded);
            let mathml = mathml::document(&Typesetter(model, MathMl).equation(&equation));
            (equation.to_string(), Typesetter(model, Latex).equation(&equation), mathml)
        };
        let (text, latex, mathml) = notations(expression(model, &lhs), side.plain());
        let (tidy, tidy_latex, tidy_mathml) = notations(side.named(&lhs, &lets), side.tidy(&lets));
        EquationText {
            lhs: equation.lhs.text.clone(),
            text,
            latex,
            mathml,
            tidy,
            tidy_latex,
            tidy_mathml,
            sympy: sympy::equation(model, &written(&precise_equation(model, equation, &terms, law), Detail::Precise)),
            terms: (right_side(model, equation, equation_law).into_iter())
                .map(|(monomial, estimate)| (term_text(model, &monomial.into()), estimate))
                .collect(),
            varying,
        }
    };
    model.equations.iter().zip(&law.equations).map(describe).collect()
}

/// One of the model's terms as a `<math>` element.
pub fn term_mathml(model: &Model, term: &Term) -> String {
    mathml::document(&Typesetter(model, MathMl).expression(&expression(model, &lift(model, term.node))))
}

/// The right side multiplied out: the known terms, then the found ones, each by rising degree.
pub fn right_side(model: &Model, equation: &Equation, law: &EquationLaw) -> Vec<(Monomial, Estimate)> {
    let known = equation.known.iter().zip(&law.known).map(|(known, estimate)| (false, &known.term, estimate));
    let found = law.found.iter().map(|(index, estimate)| (true, &equation.candidates[*index], estimate));
    let mut merged: BTreeMap<Monomial, (bool, Estimate)> = BTreeMap::new();
    for (is_found, term, estimate) in known.chain(found) {
        for (monomial, factor) in lift(model, term.node).terms() {
            let (_, total) = merged.entry(monomial.clone()).or_insert((is_found, Estimate::default()));
            total.value += if factor == Complex64::ONE { estimate.value } else { factor * estimate.value };
            // A law holds no covariances, so errors add as if they were independent.
            total.std_error = total.std_error.hypot(factor.norm() * estimate.std_error);
        }
    }
    let mut terms: Vec<_> = merged.into_iter().filter(|(_, (_, total))| *total != Estimate::default()).collect();
    terms.sort_by_key(|(_, (is_found, _))| *is_found);
    terms.into_iter().map(|(monomial, (_, total))| (monomial, total)).collect()
}

pub fn param_values(law: &Law) -> Vec<f64> {
    law.params.iter().map(|param| param.value.re).collect()
}

/// The equation with every digit, and with no terms pooled.
pub fn precise_equation(
    model: &Model,
    equation: &Equation,
    terms: &[(Monomial, Estimate)],
    law: &Law,
) -> ast::Equation {
    let params = param_values(law);
    let terms = terms.iter().map(|(monomial, estimate)| {
        precise(estimate.value).times(factor(model, &Sum::from(monomial.clone()).with_params(&params)))
    });
    ast::Equation {
        lhs: expression(model, &lift(model, equation.lhs.node).with_params(&params)),
        rhs: total(terms.collect()),
    }
}
