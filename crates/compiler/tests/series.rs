//! Inputs, lags, jumps and the other forms that time series need.

mod common;

use common::{compiled, estimate, in_crate, law};
use pidlc_compiler::{Stage, compare, compile, describe, format};
use pidlc_model::{StatedNoise, TimeUnit};

const NEW_WORDS: [&str; 10] = ["input", "unit", "angle", "noise", "sign", "step", "per", "experiment", "held", "by"];

fn candidates(spec: &str) -> Vec<String> {
    compiled(spec).model.equations[0].candidates.iter().map(|term| term.text.clone()).collect()
}

#[test]
fn no_new_word_is_reserved() {
    let specs = [
        "field W(t)\ninitial W = 1\nW = find({W_t, W^2})\nW + W_t = 0",
        "field u(t)\nparam a,\n  W in 0..1\nW * u_tt = a + find({u, sin(W * u)})",
        "field u(x, t)\nlet W = {u, u_x, 1}\nu_t = find(\n  W except 1\n)",
        "field u(W, t)\ndomain t in 0..1,\n  W in 0..2 periodic\nu_t = find({u_W, W * u})",
        "field u(x, t)\nparam W = 2\ndata \"a.csv\" {\n  u = W\n}\nboundary u = 2 *\n  W at x = W\nu_t = u_xx",
    ];
    for (word, spec) in NEW_WORDS.iter().flat_map(|word| specs.map(|spec| (word, spec))) {
        let source = spec.replace('W', word) + "\n";
        assert_eq!(compiled(&source).show(Stage::Checked), compiled(spec).show(Stage::Checked).replace('W', word));
        assert_eq!(format("spec", &source).unwrap(), source);
    }
}

#[test]
fn a_declared_name_hides_sign_and_step_but_no_older_function() {
    assert_eq!(
        candidates("field step(t), sin(t)\nstep_t = find({step(t - 1), sin(t - 1)})"),
        ["step(t - 1)", "sin(t - 1)"]
    );
    let hidden = "field q(t)\nparam sign\nq_tt = sign*q + find({q_t";
    assert!(
        compile("spec", &format!("{hidden}, sign(q_t)}})")).unwrap_err().plain().contains("`sign` is not a function")
    );
    assert!(!compiled(&format!("{hidden}}})")).show(Stage::Terms).contains("sign("));
}

#[test]
fn declarations_reach_the_model() {
    let source = "Angle Field q(t)\nfield a(t), b(t)\nInput u(t) Held, w\nUnit t = 'day'\n\
                  Noise q = 5 %, a = 1/50, b = \"Error\"\nparam k Per Experiment, c\nq_t = k*u + c*w";
    let model = compiled(source).model;
    let noises: Vec<_> = model.fields.iter().map(|field| (field.angle, field.noise.clone().unwrap())).collect();
    let stated = [
        (true, StatedNoise::Relative(0.05)),
        (false, StatedNoise::Absolute(0.02)),
        (false, StatedNoise::Column("Error".into())),
    ];
    assert_eq!((noises, model.time_unit), (stated.into(), Some(TimeUnit::Day)));
    assert_eq!(
        model.inputs.iter().map(|input| (input.axes.len(), input.held)).collect::<Vec<_>>(),
        [(1, true), (0, false)]
    );
    assert!(model.params[0].per_experiment && !model.params[1].per_experiment);
    let formatted = "angle field q(t)\nfield a(t), b(t)\ninput u(t) held, w\nunit t = \"day\"\n\
                     noise q = 5%, a = 1 / 50, b = \"Error\"\nparam k per experiment, c\nq_t = k * u + c * w\n";
    assert_eq!(format("spec", source).unwrap(), formatted);
}

#[test]
fn jumps_that_add_up_are_merged_and_close_ones_stay_apart() {
    let count = |set: &str| candidates(&format!("field q(t)\nparam a\nq_tt = a + find({set})")).len();
    assert_eq!(count("{sign(q_t), sign(q_t)^2, sign(-2*q_t), step(q_t)}"), 1);
    assert_eq!(count("{q_t*abs(q_t), q_t^2*sign(q_t), q_t*sign(q_t), abs(q_t)}"), 2);
    assert_eq!(count("{step(a - t), step(t - a), step(a - t)^2}"), 1);
    assert_eq!(count("step(t - 2000.0001)*step(t - 2000.0002)"), 1);
    assert_eq!(count("{step(t - 2000.0001), step(t - 2000.0002), step(t - 2000.0003)}"), 3);
    assert_eq!(count("{q, q(t - 1), q(t - 1.0001), sin(q(t - 1))^2, cos(q(t - 1))^2, sin(q)^2}"), 5);
}

#[test]
fn inputs_and_lags_are_differentiated() {
    let terms = candidates(
        "field u(x, t)\ninput s(x, t), w\nu_t = find({diff(w*s*u, x), diff(s(t - 1), x), diff(step(x)*u, x)})",
    );
    assert_eq!(terms, ["s*w*u_x + w*s_x*u", "s_x(x, t - 1)", "step(x)*u_x"]);
}

#[test]
fn a_number_in_an_expected_lag_or_jump_checks_the_param() {
    let spec = "field n(t)\ninput u(t)\nparam tau in 0..3\nn_t = n*n(t - tau) + u*step(tau - t)\n\
                expect n_t = n*n(t - 1) + u*step(1 - t) within 5%";
    let model = compiled(spec).model;
    let mismatches = |tau: f64| compare(&model, &law(&model, &[estimate(tau, 0.01)], &[])).len();
    assert_eq!((mismatches(1.03), mismatches(1.2)), (0, 4));
}

#[test]
fn every_notation_writes_lags_and_jumps() {
    let model =
        compiled("field n(t)\ninput u(t), w\nparam tau\nn_t = w*n(t - tau) + u_t(t - 1) + step(t)*sign(n)").model;
    let text = describe(&model, &law(&model, &[estimate(1.5, 0.01)], &[])).remove(0);
    insta::assert_snapshot!("notations", [text.text, text.latex, text.sympy, text.mathml].join("\n"));
}

#[test]
#[ignore = "needs the cases in ../shared, which are not part of the project"]
fn the_shared_cases_compile() {
    let folders = ["measured", "series"].map(|kind| std::fs::read_dir(in_crate("../../../shared/cases").join(kind)));
    let [Ok(measured), Ok(series)] = folders else { panic!("../shared/cases is absent") };
    for case in measured.chain(series).map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
        assert_eq!(compiled(&std::fs::read_to_string(case.join("spec.pde")).unwrap()).warnings, []);
    }
}
