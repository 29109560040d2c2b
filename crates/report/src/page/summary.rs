//! The first screen: the law, and the answers to what a referee would ask of it.

use std::collections::{BTreeMap, HashSet};

use minijinja::{Value, context};
use pidlc_model::{ScoredLaw, Verdict};

use super::list;
use crate::Record;
use crate::figures::Correlation;
use crate::findings::Topic;
use crate::record::{Kept, kept};
use crate::words::{listed, signed};

/// Of other laws beside the result.
const MOST_NEAREST: usize = 3;
const MOST_CORRELATIONS: usize = 3;

impl Record {
    pub(super) fn summary(&self, correlations: &[Correlation]) -> Value {
        let found = &self.discovery;
        context! {
            equations => list(self.equations(), |it| context! {
                law => Value::from_safe_string(it.mathml),
                tidy => (it.tidy != it.text).then(|| Value::from_safe_string(it.tidy_mathml)),
                latex => it.latex,
                tidy_latex => it.tidy_latex,
            }),
            means => list(self.params_by_experiment(), |(name, _)| name.into()),
            verdict => found.verdict.to_string(),
            meaning => meaning(found.verdict),
            reasons => found.reasons.clone(),
            warnings => list(self.all_warnings(), Value::from),
            residuals => self.remarks_on(Topic::Residuals),
            correlations => [true, false].into_iter().filter_map(|it| correlation_sentence(correlations, it)).collect::<Vec<_>>(),
            nearest => self.nearest_laws(),
            rivals => self.remarks_on(Topic::Rivals),
            has_library => self.model.equations.iter().any(|equation| !equation.candidates.is_empty()),
            sensors => self.remarks_on(Topic::Sensors),
            assumptions => self.assumptions(),
        }
    }

    pub(super) fn remarks_on(&self, topic: Topic) -> Value {
        let own = self.remarks().into_iter().filter(|(own, _)| *own == topic);
        list(own, |(_, it)| context!(label => it.label, text => it.text))
    }

    /// The other laws that score best, each as what it changes.
    fn nearest_laws(&self) -> Value {
        let (found, own) = (&self.discovery, kept(&self.discovery.law));
        let mut others: Vec<(&ScoredLaw, bool)> = found.rivals.iter().map(|rival| (rival, true)).collect();
        others.extend(found.by_size.iter().filter(|other| kept(&other.law) != own).map(|other| (other, false)));
        let mut seen = HashSet::new();
        others.retain(|(other, _)| seen.insert(kept(&other.law)));
        others.sort_by(|a, b| a.0.score.total_cmp(&b.0.score));
        list(
            others.into_iter().take(MOST_NEAREST),
            |(other, is_rival)| context!(score => signed(other.score), is_rival, changes => self.changes(&own, &kept(&other.law))),
        )
    }

    /// Each verb that leads from one set of kept terms to another, with its terms.
    fn changes(&self, from: &Kept, to: &Kept) -> Value {
        let mut changes: BTreeMap<&str, Vec<Value>> = BTreeMap::new();
        for term in from.keys().chain(to.keys().filter(|term| !from.contains_key(term))) {
            let verb = match (from.get(term), to.get(term)) {
                (None, Some(false)) => "adds",
                (None, Some(true)) => "adds a varying",
                (Some(_), None) => "drops",
                (Some(true), Some(false)) => "holds constant",
                (Some(false), Some(true)) => "varies",
                _ => continue,
            };
            changes.entry(verb).or_default().push(self.candidate_row(term.0, term.1));
        }
        list(changes, |(verb, terms)| context!(verb, terms))
    }
}

/// Of the residuals from the forward solve, or else of those from the fit.
fn correlation_sentence(correlations: &[Correlation], is_solved: bool) -> Option<String> {
    let mut own: Vec<&Correlation> = correlations.iter().filter(|it| it.is_solved == is_solved).collect();
    own.sort_by(|a, b| b.value.abs().total_cmp(&a.value.abs()));
    // Adding zero turns -0 into 0.
    let rounded = |value: f64| (100.0 * value).round() / 100.0 + 0.0;
    let figures = own.iter().map(|it| format!("{:.2} in {}", rounded(it.value), it.name));
    let (figures, by_chance) =
        (listed(figures, MOST_CORRELATIONS)?, own.iter().map(|it| it.by_chance).fold(0.0, f64::max));
    let source = if is_solved { "" } else { " from the fit" };
    Some(format!("of each residual{source} with the next is {figures}; chance gives ±{by_chance:.2} at 95%"))
}

fn meaning(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Confident => "The law explains the readings, and no rival that was tried fits as well.",
        Verdict::Ambiguous => "The readings do not single out this law.",
        Verdict::PoorFit => "Nothing in the library explains the readings, or the fit did not converge.",
    }
}
