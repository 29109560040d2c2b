//! The result as JSON, with names in place of indices and experiments counted from one.

use pidlc_compiler::{EquationText, describe};
use pidlc_model::{Correction, Estimate, Law, Model, Point, ScoredLaw};
use serde_json::{Value, json};

use crate::curves::NamedCurve;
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

/// `head`, followed by a curve's values and its formula.
fn with_curve(mut head: Value, named: &NamedCurve) -> Value {
    let curve = &named.curve;
    for (key, numbers) in [("at", &curve.at), ("value", &curve.value), ("std_error", &curve.std_error)] {
        head[key] = list(numbers, |number| finite(*number).into());
    }
    head["formula"] = named.formula().into();
    head
}

fn functions(model: &Model, law: &Law) -> Value {
    let function = |it: NamedCurve| (it.name.clone(), with_curve(json!({"argument": it.argument()}), &it));
    NamedCurve::functions(model, law).map(function).collect()
}

fn terms(model: &Model, equation: &EquationText) -> Value {
    let term = |(term, Estimate { value, std_error }): &(String, Estimate)| {
        let [re, im] = [value.re, value.im].map(finite);
        let coefficient = if model.is_complex() { json!([re, im]) } else { json!(re) };
        let mut entry = json!({"term": term, "coefficient": coefficient, "std_error": finite(*std_error)});
        let varying = equation.varying.iter().find(|varying| varying.term == *term);
        if let Some(named) = varying.and_then(|varying| NamedCurve::coefficient(model, &equation.lhs, varying)) {
            entry["varies"] = with_curve(json!({"name": named.name, "coordinate": named.argument()}), &named);
        }
        entry
    };
    equation.terms.iter().map(term).collect()
}

/// The `equations` of `pidlc --json`.
pub fn equations_json(model: &Model, equations: &[EquationText]) -> Value {
    let equation = |it: &EquationText| {
        let terms = terms(model, it);
        json!({"lhs": it.lhs, "text": it.text, "terms": terms, "latex": it.latex, "sympy": it.sympy, "tidy": it.tidy})
    };
    equations.iter().map(equation).collect()
}

fn params(model: &Model, means: &[Estimate], by_experiment: &[Vec<Estimate>]) -> Value {
    let value = |it: &Estimate| json!({"value": finite(it.value.re), "std_error": finite(it.std_error)});
    let param = |(index, mean): (usize, &Estimate)| {
        let mut param = value(mean);
        if let Some(own) = by_experiment.get(index).filter(|own| !own.is_empty()) {
            param["by_experiment"] = list(own, value);
        }
        param
    };
    model.params.iter().map(|param| param.name.as_str()).zip(means.iter().enumerate().map(param)).collect()
}

/// `head`, followed by a law other than the chosen one. Of a param `per experiment` it has only the mean.
fn with_law(mut head: Value, model: &Model, law: &Law) -> Value {
    let equation = |it: &EquationText| json!({"lhs": it.lhs, "text": it.text, "terms": terms(model, it)});
    head["size"] = size(law).into();
    head["equations"] = describe(model, law).iter().map(equation).collect();
    head["params"] = params(model, &law.params, &[]);
    head["functions"] = functions(model, law);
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
            "params": params(model, &found.law.params, &found.law.by_experiment),
            "functions": functions(model, &found.law),
            "experiments": self.names,
            "warnings": self.all_warnings().collect::<Value>(),
            "reasons": found.reasons,
            "checks": found.checks,
            "noise": noise.collect::<Value>(),
            "model_error": list(&found.model_error, |it| finite(*it).into()),
            "corrections": found.corrections.iter().map(|it| self.correction_json(it)).collect::<Value>(),
            "identities": found.identities,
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
            "bounds": list(&found.bounds, |it| json!({
                "lhs": self.left_side(it.equation),
                "term": self.candidate(it.equation, it.candidate),
                "largest": finite(it.largest),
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
            "estimator": found.estimator,
            "settings": self.settings,
            "version": self.version,
        })
    }

    fn place_json(&self, field: usize, point: &Point) -> Value {
        self.space_axes(field).map(|axis| (self.model.axes[axis].name.as_str(), finite(point[axis]))).collect()
    }

    fn correction_json(&self, correction: &Correction) -> (&str, Value) {
        let details = json!({
            "noise_floor": finite(correction.noise_floor),
            "noise_share": finite(correction.noise_share),
            "memory": finite(correction.memory),
            "sensors": list(&correction.sensors, |it| json!({
                "experiment": it.experiment + 1,
                "at": self.place_json(correction.field, &it.point),
                "offset": finite(it.offset),
                "gain": finite(it.gain),
                "noise": finite(it.noise),
                "disagrees": it.disagrees,
            })),
        });
        (self.field_name(correction.field), details)
    }

    fn next_sensor_json(&self) -> Option<Value> {
        let sensor = self.discovery.next_sensor?;
        let at = self.place_json(sensor.field, &sensor.point);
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
            Forward::Solved { errors, notes, experiments } => {
                let errors: Value = errors.iter().map(|(field, it)| (self.field_name(*field), finite(*it))).collect();
                let experiments = list(experiments, |index| (index + 1).into());
                json!({"solved": true, "relative_error": errors, "notes": notes, "experiments": experiments})
            }
        }
    }
}
