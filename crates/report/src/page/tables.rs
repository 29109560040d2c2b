//! The rows of the page's tables.

use minijinja::{Value, context};
use pidlc_compiler::{describe, estimate_text, term_mathml};
use pidlc_model::{Estimate, Evidence, ScoredLaw};

use super::{INTERVAL, list, mathml};
use crate::record::{kept, size};
use crate::words::{percent, short, signed};
use crate::{Record, Scene};

/// A full bar stands for at least this relative margin, so that precise coefficients get short ones.
const LEAST_FULL_BAR: f64 = 0.05;
/// The bars of evidence run over these powers of ten. The style sheet draws its line where they reach one.
const GAIN_POWERS: [f64; 2] = [-2.0, 4.0];
/// Of a long table. The JSON has them all.
const MOST_ROWS: usize = 300;

/// The half-width of an estimate's 95% interval, as a share of its size.
fn margin(estimate: &Estimate) -> f64 {
    INTERVAL * estimate.std_error / estimate.value.norm()
}

impl Record {
    /// A term typeset, or as text if the model has it only inside a sum.
    pub(super) fn term(&self, equation: usize, text: &str) -> Value {
        let terms = self.model.equations.get(equation).into_iter();
        let mut terms =
            terms.flat_map(|it| it.known.iter().map(|known| &known.term).chain(&it.candidates).chain([&it.lhs]));
        terms
            .find(|term| term.text == text)
            .map_or(text.into(), |term| Value::from_safe_string(term_mathml(&self.model, term)))
    }

    pub(super) fn coefficients(&self) -> Value {
        let mut rows: Vec<(Value, Value, Estimate, Option<String>)> = Vec::new();
        for (index, equation) in self.equations().into_iter().enumerate() {
            let lhs = self.term(index, &equation.lhs);
            let along = |term: &str| Some(equation.varying.iter().find(|it| it.term == term)?.coordinate.clone());
            rows.extend(
                equation.terms.iter().map(|(term, it)| (lhs.clone(), self.term(index, term), *it, along(term))),
            );
        }
        let group = |name| if self.params_by_experiment().any(|it| it.0 == name) { "mean" } else { "param" };
        rows.extend(self.fitted_params().map(|(name, estimate)| (group(name).into(), name.into(), estimate, None)));
        let widest = rows.iter().map(|row| margin(&row.2)).fold(LEAST_FULL_BAR, f64::max).min(1.0);
        list(rows, |(group, term, estimate, varies_in)| {
            let (value, error) = estimate_text(estimate);
            let end = |side: f64| {
                estimate_text(Estimate { value: estimate.value + side * INTERVAL * estimate.std_error, ..estimate }).0
            };
            let interval = match self.model.is_complex() && estimate.value.im != 0.0 {
                true => format!("within {}", short(INTERVAL * estimate.std_error, 2)),
                false => format!("{} to {}", end(-1.0), end(1.0)),
            };
            context! {
                group, term, value, error, interval, varies_in,
                exact => estimate.std_error == 0.0,
                margin => percent(margin(&estimate)),
                bar => (100.0 * margin(&estimate) / widest).min(100.0).round(),
            }
        })
    }

    pub(super) fn candidate_row(&self, equation: usize, candidate: usize) -> Value {
        let [lhs, term] =
            [self.left_side(equation), self.candidate(equation, candidate)].map(|it| self.term(equation, it));
        context!(lhs, term)
    }

    pub(super) fn bounds(&self) -> Value {
        let rows = list(self.nearest_bounds().iter().take(MOST_ROWS), |bound| {
            let largest =
                if bound.largest.is_finite() { format!("±{}", short(bound.largest, 2)) } else { "any".into() };
            context!(candidate => self.candidate_row(bound.equation, bound.candidate), largest, is_bounded => bound.largest.is_finite())
        });
        context!(rows, count => self.discovery.bounds.iter().filter(|it| it.largest.is_finite()).count(), more => self.discovery.bounds.len().saturating_sub(MOST_ROWS))
    }

    /// The inputs that are numbers and the params that are `per experiment`, in a row for each experiment.
    pub(super) fn by_experiment(&self, scene: Scene) -> Value {
        let numbers = || self.model.inputs.iter().enumerate().filter(|(_, input)| input.axes.is_empty());
        let names = numbers().map(|(_, input)| input.name.as_str()).chain(self.params_by_experiment().map(|it| it.0));
        let rows = list(self.names.iter().enumerate().take(MOST_ROWS), |(experiment, name)| {
            let inputs = numbers().map(|(input, _)| {
                let signal = scene.fits.get(experiment).and_then(|fit| fit.input(input));
                signal.map_or_else(String::new, |signal| short(signal.evaluate([0; 4], &[0.0; 4]), 6))
            });
            let params = self.params_by_experiment().filter_map(|(_, own)| own.get(experiment).copied());
            let params = params.map(estimate_text).map(|(value, error)| format!("{value} ± {error}"));
            context!(name => name.as_str(), cells => list(inputs.chain(params), Value::from))
        });
        context!(names => list(names, Value::from), rows, more => self.names.len().saturating_sub(MOST_ROWS))
    }

    pub(super) fn other_law(&self, ScoredLaw { law, score }: &ScoredLaw) -> Value {
        context! {
            size => size(law),
            score => signed(*score),
            equations => mathml(describe(&self.model, law)),
            chosen => kept(law) == kept(&self.discovery.law),
        }
    }

    pub(super) fn evidence(&self, evidence: &Evidence) -> Value {
        let [low, high] = GAIN_POWERS;
        let share = (evidence.gain.max(0.0).log10().clamp(low, high) - low) / (high - low);
        context! {
            candidate => self.candidate_row(evidence.equation, evidence.candidate),
            kept => evidence.kept,
            gain => short(evidence.gain, 3),
            bar => (100.0 * share).round(),
        }
    }
}
