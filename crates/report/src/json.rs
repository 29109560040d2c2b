//! The result as JSON, with names in place of indices and experiments counted from one.

use pidlc_compiler::{EquationText, describe};
use pidlc_model::{Estimate, Law, Model, ScoredLaw};
use serde_json::{Value, json};

use crate::record::size;
use crate::{Forward, Record};

/// JSON has no infinity. An error, score or misfit that is unknown is taken to be as bad as can be.
fn finite(number: f64) -> f64 {
    if number.is_nan() { f64::MAX } else { number.clamp(f64::MIN, f64::MAX) }
}

/// A gain that is unknown is no evidence.
fn gain(gain: f64) -> f64 {
    if gain.is_nan() { 0.0 } else { finite(gain) }
}

fn terms(model: &Model, equation: &EquationText) -> Value {
    let term = |(term, Estimate { value, std_error }): &(String, Estimate)| {
        let [re, im] = [value.re, value.im].map(finite);
        let coefficient = if model.is_complex() { json!([re, im]) } else { json!(re) };
        json!({"term": term, "coefficient": coefficient, "std_error": finite(*std_error)})
    };
    equation.terms.iter().map(term).collect()
}

/// The `equations` of `pidlc --json`.
pub fn equations_json(model: &Model, equations: &[EquationText]) -> Value {
    let equation = |it: &EquationText| json!({"lhs": it.lhs, "text": it.text, "terms": terms(model, it), "latex": it.latex, "sympy": it.sympy});
    equations.iter().map(equation).collect()
}

fn params(model: &Model, law: &Law) -> Value {
    let value = |it: &Estimate| json!({"value": finite(it.value.re), "std_error": finite(it.std_error)});
    model.params.iter().map(|param| param.name.as_str()).zip(law.params.iter().map(value)).collect()
}

/// `head`, followed by a law other than the chosen one.
fn with_law(mut head: Value, model: &Model, law: &Law) -> Value {
    let equation = |it: &EquationText| json!({"lhs": it.lhs, "text": it.text, "terms": terms(model, it)});
    head["size"] = size(law).into();
    head["equations"] = describe(model, law).iter().map(equation).collect();
    head["params"] = params(model, law);
    head
}

fn list<T>(items: &[T], item: impl Fn(&T) -> Value) -> Value {
    items.iter().map(item).collect()
}

impl Record {
    /// What `pidlc --json` prints.
    pub fn json(&self) -> Value {
        let (model, found) = (&self.model, &self.discovery);
        let scored = |it: &ScoredLaw| with_law(json!({"score": finite(it.score)}), model, &it.law);
        let noise = found.noise.iter().enumerate().filter_map(|(field, noise)| {
            noise.map(|it| (self.field_name(field), json!({"rms": finite(it.rms), "relative": finite(it.relative)})))
        });
        let files = self.files.iter().enumerate().flat_map(|(index, files)| {
            files.iter().map(move |it| json!({"experiment": index + 1, "path": it.path, "sha256": it.sha256}))
        });
        json!({
            "verdict": found.verdict,
            "equations": equations_json(model, &self.equations()),
            "params": params(model, &found.law),
            "warnings": self.all_warnings().collect::<Value>(),
            "reasons": found.reasons,
            "checks": found.checks,
            "noise": noise.collect::<Value>(),
            "outliers": list(&found.outliers, |it| json!({
                "experiment": it.experiment + 1,
                "field": self.field_name(it.field),
                "file": self.file_name(it.experiment, it.file),
                "row": it.row,
                "deviation": finite(it.deviation),
            })),
            "rivals": list(&found.rivals, scored),
            "by_size": list(&found.by_size, scored),
            "evidence": list(&found.evidence, |it| json!({
                "lhs": self.left_side(it.equation),
                "term": self.candidate(it.equation, it.candidate),
                "kept": it.kept,
                "gain": gain(it.gain),
            })),
            "next_sensor": self.next_sensor_json(),
            "worst_region": self.worst_region_json(),
            "missing_terms": list(&found.missing_terms, |it| {
                json!({"lhs": self.left_side(it.equation), "term": it.term, "gain": gain(it.gain)})
            }),
            "forward_solve": self.forward_json(),
            "history": list(&found.history, |it| {
                let (misfit, residual) = (finite(it.data_misfit), finite(it.physics_residual));
                let head = json!({"stage": it.stage, "data_misfit": misfit, "physics_residual": residual});
                with_law(head, model, &it.law)
            }),
            "data": files.collect::<Value>(),
            "settings": self.settings,
            "version": self.version,
        })
    }

    fn next_sensor_json(&self) -> Option<Value> {
        let sensor = self.discovery.next_sensor?;
        let along = |axis: usize| (self.model.axes[axis].name.as_str(), finite(sensor.point[axis]));
        let at: Value = self.space_axes(sensor.field).map(along).collect();
        Some(json!({"experiment": sensor.experiment + 1, "field": self.field_name(sensor.field), "at": at}))
    }

    fn worst_region_json(&self) -> Option<Value> {
        let (experiment, region) = self.discovery.worst_region?;
        let ranges = region.low.into_iter().zip(region.high).map(|(low, high)| json!([finite(low), finite(high)]));
        let ranges: Value = self.model.axes.iter().map(|axis| axis.name.as_str()).zip(ranges).collect();
        Some(json!({"experiment": experiment + 1, "ranges": ranges}))
    }

    fn forward_json(&self) -> Value {
        match &self.forward {
            Forward::Failed { reason } => json!({"solved": false, "reason": reason}),
            Forward::Solved { errors, notes } => {
                let errors: Value = errors.iter().map(|(field, it)| (self.field_name(*field), finite(*it))).collect();
                json!({"solved": true, "relative_error": errors, "notes": notes})
            }
        }
    }
}
