//! Whole discoveries with an unknown function, or a coefficient that may vary.

use pidlc::{Options, Run, Spec, Verdict};
use serde_json::Value;

use crate::series::{Record, attempt};
use crate::{assert_terms, discover_with, evenly, example, json, measure};

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// Holds a curve to its truth: within a share of its size in the mean square, and mostly within its own 95% band.
/// A bound at each place would fail at an end that the record touches once, where the band itself is wider.
fn assert_curve(curve: &Value, truth: impl Fn(f64) -> f64, share: f64) {
    let [at, values, errors] = ["at", "value", "std_error"].map(|key| numbers(&curve[key]));
    let size = at.iter().map(|&at| truth(at)).fold(0.0, f64::hypot);
    let misses: Vec<f64> = at.iter().zip(&values).map(|(&at, value)| (value - truth(at)).abs()).collect();
    assert!(misses.iter().copied().fold(0.0, f64::hypot) < share * size, "{misses:?}");
    let covered = misses.iter().zip(&errors).filter(|(miss, error)| **miss < 1.96 * **error).count();
    assert!(4 * covered > 3 * at.len(), "{covered} of {}", at.len());
}

fn varying_terms(run: &Run) -> Vec<(String, Value)> {
    let terms = json(run)["equations"][0]["terms"].as_array().unwrap().clone();
    let varying = terms.into_iter().filter(|term| term.get("varies").is_some());
    varying.map(|term| (term["term"].as_str().unwrap().to_owned(), term["varies"].clone())).collect()
}

/// Three waves that spread, given the integral of the diffusivity over time.
fn heat(spread: impl Fn(f64) -> f64, estimator: &str) -> Run {
    let field = |x: f64, t: f64| {
        let wave = |(k, phase): (f64, f64)| (-k * k * spread(t)).exp() * (k * x + phase).sin();
        [(0.7, 0.0), (1.3, 1.0), (2.1, 2.5)].map(wave).iter().sum()
    };
    let table = measure(&evenly(0.0, 6.0, 20), 4.0, 0.01, field);
    let force = |options: &mut Options| options.set("estimator", estimator).unwrap();
    discover_with("u_t = find({u, u_x, u_xx} varying in t)", &[table], force)
}

#[test]
fn both_estimators_find_a_coefficient_that_varies() {
    for estimator in ["splines", "networks"] {
        let run = heat(|t| 0.2 * t + 0.05 * (2.0 * t).sin(), estimator);
        // The mean of the truth below, over the four units of time.
        assert_terms(&run, &[("u_xx", 0.2 + 0.0125 * 8_f64.sin())], 0.03);
        let [(term, curve)] = &varying_terms(&run)[..] else { panic!("{run}") };
        assert_eq!(term, "u_xx");
        assert_curve(curve, |t| 0.2 + 0.1 * (2.0 * t).cos(), 0.05);
    }
}

#[test]
fn a_constant_coefficient_stays_constant() {
    for estimator in ["splines", "networks"] {
        let run = heat(|t| 0.2 * t, estimator);
        assert_terms(&run, &[("u_xx", 0.2)], 0.03);
        assert_eq!((varying_terms(&run), run.verdict()), (Vec::new(), Verdict::Confident), "{run}");
    }
}

#[test]
fn one_record_of_a_first_order_law_cannot_say_which_coefficient_varies() {
    let data = example("harvest").with_file_name("data").join("harvest.csv");
    let head = format!("field algae(t)\nunit t = \"day\"\ndata \"{}\" {{ t = date }}", data.display());
    let spec = Spec::parse(&format!("{head}\nalgae_t = find({{algae, algae^2}} varying in t)")).unwrap();
    let run = pidlc::discover(&spec, Options::default()).unwrap();
    assert_eq!(run.verdict(), Verdict::Ambiguous);
    assert!(run.reasons().iter().any(|reason| reason.contains("varies in `t`")), "{run} {:?}", run.reasons());
}

/// A mass on this spring, in units a thousand times those of the truth.
fn spring(force: &str) -> Run {
    let truth = format!("field z(t)\ndomain t in 0..30\ninitial z = 2, z_t = 0\nz_tt = {force} - 0.15*z_t");
    let record = Record::of(&truth, &evenly(0.0, 30.0, 301)).noisy("z", 0.01, 0).with("z", |_, z| 1e3 * z);
    attempt("field z(t)\nfunction f(z)\nz_tt = f(z) + find({z, z_t, z*z_t, z_t^3})", &[record], |_| {}).unwrap()
}

#[test]
fn a_function_with_a_short_form_is_printed_as_that() {
    let run = spring("-2*tanh(z)");
    let function = &json(&run)["functions"]["f"];
    assert_curve(function, |z| -2e3 * (z / 1e3).tanh(), 0.02);
    assert!(function["formula"].as_str().unwrap().contains("tanh") && run.to_string().contains("tanh"), "{run}");
    assert_terms(&run, &[("f(z)", 1.0), ("z_t", -0.15)], 0.02);
}

#[test]
fn a_function_with_no_short_form_stays_a_curve_over_the_range_of_the_data() {
    let run = spring("-z - 0.6*sin(3*z + z^2)*exp(-0.2*z^2)");
    let truth = |z: f64| -z - 0.6 * (3.0 * z + z * z).sin() * (-0.2 * z * z).exp();
    let function = &json(&run)["functions"]["f"];
    assert_curve(function, |z| 1e3 * truth(z / 1e3), 0.05);
    assert!(function["formula"].is_null() && run.to_string().contains("f(z)"), "{run}");
    assert!(numbers(&function["at"]).iter().all(|z| z.abs() < 2.05e3));
}

#[test]
fn a_function_of_a_field_that_nobody_measured_is_refused_at_its_place() {
    let record = Record::of("field z(t)\ndomain t in 0..5\ninitial z = 1\nz_t = -z", &evenly(0.0, 5.0, 30));
    let error = attempt("field z(t), w(t)\nfunction f(w)\nz_t = f(w)\nw_t = -w", &[record], |_| {}).unwrap_err();
    assert!(error.render().contains("never measured") && error.render().contains("function f(w)"), "{error:?}");
}
