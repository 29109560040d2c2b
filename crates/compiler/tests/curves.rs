//! Unknown functions and varying coefficients: what they absorb, and how they are written.

mod common;

use std::process::Command;

use common::{compiled, estimate, function_of_x, law};
use pidlc_compiler::{compare, compile, derivative, describe, export_spec, formula_mathml, formula_text};
use pidlc_model::{Argument, Complex64, Curve, Formula, Graph, Law, Model, Node, Wave};

const FIELDS: &str = "field u(x, t), v(x, t)\n";

/// The candidates of each equation.
fn candidates(statements: &str) -> Vec<Vec<String>> {
    let equations = compiled(&format!("{FIELDS}{statements}")).model.equations;
    equations.into_iter().map(|equation| equation.candidates.into_iter().map(|term| term.text).collect()).collect()
}

#[test]
fn a_function_absorbs_what_it_could_stand_for() {
    let cases: [(&str, &str, &[&str]); 10] = [
        ("f(u)", "f(u) + find({1, u, u^2, sin(u), 1/(1 + u), u*v, x})", &["x", "u*v"]),
        ("s(x)", "s(x) + find({1, x, x*u, t})", &["t", "x*u"]),
        ("f(u)", "f(u)*u_x + find({u, u_x, u*u_x, u_x^2})", &["u", "u_x^2"]),
        ("f(u)", "u*f(u) + find({1, u, u^2})", &["1"]),
        ("k(x)", "diff(k(x)*u_x, x) + find({u_x, u_xx, u*u_xx})", &["u*u_xx", "u_x"]),
        ("k(x)", "diff(k(x)*u_x, x) + find({x*u_xx, u})", &["u", "x*u_xx"]),
        ("f(u)", "diff(f(u), x, 2) + find({u_xx, u_x^2, diff(u^3, x, 2)})", &["u_x^2"]),
        ("f(u)", "sin(f(u)) + find(u)", &["u"]),
        ("f(u)\nparam V", "V*f(u) + find({u, v})", &["v"]),
        ("f(u)\nparam V per experiment", "V*f(u) + find({u, v})", &["u", "v"]),
    ];
    for (function, right_side, expected) in cases {
        let (mut kept, mut expected) =
            (candidates(&format!("function {function}\nu_t = {right_side}")).remove(0), expected.to_vec());
        kept.sort();
        expected.sort();
        assert_eq!(kept, expected, "{right_side}");
    }
}

#[test]
fn a_shared_function_absorbs_only_what_every_equation_could_make_up_for() {
    let kept = candidates("function f(u)\nu_t = -f(u) + find({u, u^2, v})\nv_t = f(u) + find({u, v})");
    assert_eq!(kept, [["u^2", "v"], ["u", "v"]]);
}

#[test]
fn a_varying_coefficient_absorbs_functions_of_its_coordinate() {
    assert_eq!(candidates("u_t = find({u, t*u, x*u, u/t, sin(t)*v} varying in t)"), [["u", "x*u", "v*sin(t)"]]);
    assert_eq!(candidates("u_t = u + find({u, t*u} varying in t)"), [["t*u"]]);
    let model = compiled(&format!("{FIELDS}u_t = find({{v, u}}) + v*find({{u/v, 1}} except u/v varying in x)")).model;
    assert_eq!(model.equations[0].varying, [(1, 0)]);
}

#[test]
fn the_new_words_are_still_names() {
    let model = compiled("field function(t)\nparam varying\nfunction_t = varying*function\nfunction = find(t)").model;
    assert_eq!((model.functions.len(), model.equations.len()), (0, 2));
}

#[test]
fn what_no_curve_can_be_found_for_is_refused() {
    let cases = [
        ("complex field u(t)\nfunction f(u)\nu_t = f(u)", "u", "is complex"),
        ("complex field u(t)\nu_t = find(u varying in t)", "t", "cannot vary"),
        ("field u(t)\nu_t = find(poly(u, 64) varying in t)", "poly(u, 64) varying in t", "limit of 64"),
        ("field u(t)\nfunction f(u)\ninitial u = f(u)\nu_t = u", "f", "in no equation"),
        ("field u(t)\nfunction s(t)\nu_t = s(t - 1)", "t - 1", "is a function of `t`"),
    ];
    for (source, place, cause) in cases {
        let errors = compile("spec", source).unwrap_err();
        let [error] = errors.errors() else { panic!("{}", errors.plain()) };
        assert_eq!(error.span.map(|span| &source[span.start..span.end]), Some(place));
        assert!(error.cause.contains(cause), "{}", error.cause);
    }
}

#[test]
fn derivatives_and_lags_of_a_function_read_back() {
    let known = |right_side: &str| -> Vec<String> {
        let model = compiled(&format!("field n(t)\nparam tau\nfunction f(n)\nn_t = tau + {right_side}")).model;
        model.equations[0].known[1..].iter().map(|known| known.term.text.clone()).collect()
    };
    let terms = [known("diff(f(n), t, 2)"), known("diff(f(n(t - tau)), t)")].concat();
    assert_eq!(terms, ["diff(f(n), n)*n_tt", "diff(f(n), n, 2)*n_t^2", "n_t(t - tau)*diff(f(n(t - tau)), n(t - tau))"]);
    terms.iter().for_each(|term| assert_eq!(known(term), std::slice::from_ref(term)));
}

fn closed_form(precise: &str, rounded: &str) -> Curve {
    let mut graph = Graph::default();
    let (root, rounded) = (function_of_x(&mut graph, precise), function_of_x(&mut graph, rounded));
    let derivatives = vec![root, derivative(&mut graph, root)];
    Curve { formula: Some(Formula { graph, derivatives, rounded }), ..Curve::default() }
}

fn uptake() -> Curve {
    closed_form("-0.801234*x/(0.498765 + x)", "-0.8*x/(0.5 + x)")
}

fn free() -> Curve {
    let waves =
        vec![Wave { weight: 0.7, frequency: 0.0, phase: 0.0 }, Wave { weight: -0.2, frequency: 1.5, phase: -0.3 }];
    Curve { at: vec![0.0, 1.0], value: vec![0.5, 0.6], std_error: vec![0.1, 0.1], waves, formula: None }
}

const LAYERS: &str = "field u(x, t)\nfunction f(u), k(x)\nlet c1 = 2\n\
    u_t = f(u) + diff(k(x)*u_x, x) + find({u_xxx, u*u_x} varying in t)\n";

fn layers(model: &Model, functions: [Curve; 2], advection: Curve) -> Law {
    let mut law = law(model, &[], &[("u_xxx", estimate(0.25, 0.01)), ("u*u_x", estimate(-1.0, 0.1))]);
    law.equations[0].varying = vec![(1, advection)];
    Law { functions: functions.to_vec(), ..law }
}

#[test]
fn a_curve_is_written_as_its_formula_or_else_by_name() {
    let model = compiled(LAYERS).model;
    let named = describe(&model, &layers(&model, [free(), free()], free())).remove(0);
    assert_eq!(named.text, "u_t = f(u) + diff(k(x), x)*u_x + k(x)*u_xx + 0.250*u_xxx + c2(t)*u*u_x");
    let [varying] = &named.varying[..] else { panic!("{named:?}") };
    assert_eq!((&*varying.term, &*varying.name, &*varying.coordinate, &varying.curve), ("u*u_x", "c2", "t", &free()));

    let (conductivity, swell) = (closed_form("1 + x^2", "1 + x^2"), closed_form("-1 - sin(x)/4", "-1 - 0.25*sin(x)"));
    let closed = describe(&model, &layers(&model, [uptake(), conductivity], swell)).remove(0);
    assert_eq!(
        closed.text,
        "u_t = -0.8*u/(0.5 + u) + diff(1 + x^2, x)*u_x + (1 + x^2)*u_xx + 0.250*u_xxx - (1 + 0.25*sin(t))*u*u_x"
    );
    assert_eq!(
        closed.tidy,
        "u_t = -0.8*u/(0.5 + u) + diff((1 + x^2)*u_x, x) + 0.250*u_xxx - (1 + 0.25*sin(t))*diff(u^2/2, x)"
    );
    assert_eq!(closed.terms, named.terms);
    assert_eq!(closed.terms[0], ("f(u)".to_owned(), estimate(1.0, 0.0)));
    assert_eq!(closed.terms[4], ("u*u_x".to_owned(), estimate(-1.0, 0.1)));

    let formula = uptake().formula.unwrap();
    assert_eq!(formula_text(&model, Argument::Field(0), &formula), "-0.8*u/(0.5 + u)");
    assert!(formula_mathml(&model, Argument::Field(0), &formula).contains("<mfrac>"));
}

#[test]
fn each_term_of_a_varying_candidate_has_its_whole_coefficient() {
    let model = compiled("field u(x, t)\nparam c\nu_t = c*u + find(u + 2*u_x varying in t)").model;
    let mut law = law(&model, &[estimate(3.0, 0.1)], &[("u + 2*u_x", estimate(0.55, 0.1))]);
    for curve in [free(), uptake()] {
        law.equations[0].varying = vec![(0, curve.clone())];
        let varying = describe(&model, &law).remove(0).varying;
        let values: Vec<f64> = varying.iter().map(|term| term.curve.evaluate(0.4)).collect();
        let expected = [3.0 + curve.evaluate(0.4), 2.0 * curve.evaluate(0.4)];
        assert!(values.len() == 2 && values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-14), "{values:?}");
    }
}

#[test]
fn an_exported_law_has_the_value_of_the_closed_model() {
    let value = |model: &Model| -> Complex64 {
        let leaf = |node: &Node| match node {
            Node::Coordinate(axis) => [0.3, 1.7][*axis].into(),
            Node::Jet(jet) => (0.9 + f64::from(jet.order[0])).into(),
            other => panic!("{other:?} is unknown"),
        };
        let known = model.equations[0].known.iter();
        known.map(|known| model.coefficient(known, &[]) * model.graph.evaluate(known.term.node, &leaf)).sum()
    };
    let model = compiled(LAYERS).model;
    for curve in [free(), uptake()] {
        let law = layers(&model, [curve.clone(), curve.clone()], curve);
        let exported = compiled(&export_spec(&model, &law)).model;
        assert!(!exported.has_unknowns());
        assert!((value(&exported) - value(&model.closed_by(&law))).norm() < 1e-13);
    }
}

#[test]
fn expectations_name_functions_and_give_a_varying_coefficient_its_mean() {
    let mismatches = |expected: &str| {
        let model = compiled(&format!("{LAYERS}expect u_t = {expected} + 0.25*u_xxx within 5%")).model;
        let mismatches = compare(&model, &layers(&model, [uptake(), free()], free()));
        mismatches.into_iter().map(|mismatch| mismatch.term).collect::<Vec<_>>()
    };
    assert!(mismatches("f(u) + diff(k(x)*u_x, x) - u*u_x").is_empty());
    assert_eq!(mismatches("diff(k(x)*u_x, x) - 2*u*u_x"), ["u*u_x", "f(u)"]);
}

#[test]
fn sympy_reads_named_and_closed_curves() {
    let python = |script: &str, argument: &str| Command::new("python3").args(["-c", script, argument]).output();
    if !python("import sympy", "").is_ok_and(|output| output.status.success()) {
        return println!("skipped: `python3 -c 'import sympy'` fails");
    }
    let script = "
import sys
from sympy import *
x, t = symbols('x t')
u, k, c = Function('u')(x, t), Function('k')(x), Function('c2')(t)
want = -0.801234*u/(0.498765 + u) + (k*u.diff(x)).diff(x) + 0.25*u.diff(x, 3) + c*u*u.diff(x)
assert simplify(sympify(sys.argv[1]).rhs - want) == 0
";
    let model = compiled(LAYERS).model;
    let output = python(script, &describe(&model, &layers(&model, [uptake(), free()], free()))[0].sympy).unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
