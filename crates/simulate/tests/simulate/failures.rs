//! What cannot be solved ends in a message.

use std::sync::atomic::AtomicBool;

use pidlc_simulate::{Options, SimulateError, simulate};

use crate::{model, solve};

const RING: &str = "field u(x, t)\n domain x in 0..2*pi periodic, t in 0..2\n";
const ROD: &str = "field u(x, t)\n domain x in 0..pi, t in 0..2\n boundary u = 0 at x = 0, x = pi\n";

fn fail_with(spec: &str, options: &Options) -> SimulateError {
    let error = simulate(&model(spec), None, options).unwrap_err();
    println!("{error}");
    error
}

fn fail(spec: &str) -> SimulateError {
    fail_with(spec, &Options::default())
}

#[track_caller]
fn assert_blows_up(spec: &str, times: std::ops::Range<f64>, words: &str) {
    let error = fail(spec);
    assert!(
        matches!(&error, SimulateError::BlowUp { time, cause } if times.contains(time) && cause.contains(words)),
        "{error}"
    );
}

#[test]
fn blow_up_is_reported_with_its_time() {
    assert_blows_up("field z(t)\n domain t in 3..5\n initial z = 1\n z_t = z^2", 3.999..4.001, "`z` blows up");
    assert_blows_up("field z(t)\n domain t in 0..5\n initial z = 1\n z_t = 1000*z", 0.1..0.8, "`z` blows up");
    assert_blows_up(&format!("{RING} initial u = 1 + sin(x)\n u_t = u^2"), 0.499..0.501, "`u` blows up");
    assert_blows_up(&format!("{ROD} initial u = 10*sin(x)\n u_t = u_xx + u^2"), 0.1..0.13, "`u` blows up");
}

#[test]
fn a_term_that_loses_its_meaning_is_reported() {
    assert_blows_up("field z(t)\n domain t in 0..2\n initial z = 1\n z_t = sqrt(1 - t)", 0.999..1.001, "undefined");
    assert_blows_up("field z(t)\n domain t in 0..2\n initial z = 1\n z_t = -1/z", 0.499..0.501, "denominator");
}

#[test]
fn ill_posed_equations_are_named_as_such() {
    let plane = "field u(x, y, t)\n domain x in 0..2*pi periodic, y in 0..2*pi periodic, t in 0..2\n";
    for spec in [
        format!("{RING} initial u = sin(x)\n u_t = -0.1*u_xx"),
        format!("{ROD} initial u = sin(x)\n u_t = -0.1*u_xx"),
        format!("{RING} initial u = sin(x)\n u_t = u_xx + 0.01*u_xxxx"),
        format!("{RING} initial u = sin(x), u_t = 0\n u_tt = -u_xx"),
        format!("{RING} initial u = sin(x)\n u_t = u*u_xx"),
        format!("{plane} initial u = sin(x + y)\n u_t = lap(u) + 3*u_xy"),
    ] {
        assert!(matches!(fail(&spec), SimulateError::IllPosed { time: 0.0, .. }), "{spec}");
    }
    let error = fail(&format!("{RING} initial u = sin(x)\n u_t = (1 - t)*u_xx"));
    assert!(matches!(error, SimulateError::IllPosed { time: 1.0..1.3, .. }), "{error}");
}

#[test]
fn chaos_beyond_the_budget_is_not_passed_off_as_a_result() {
    let spec = "field a(t), b(t), c(t)
        domain t in 0..100
        initial a = 1, b = 1, c = 20
        a_t = 10*(b - a)
        b_t = a*(28 - c) - b
        c_t = a*b - 8/3*c";
    let error = fail_with(spec, &Options::quick());
    assert!(
        matches!(&error, SimulateError::NotConverged { time: Some(1.0..40.0), cause } if cause.contains("chaos")),
        "{error}"
    );
}

#[test]
fn the_budget_and_the_stop_flag_end_a_run() {
    let spec = format!("{ROD} initial u = sin(x)\n u_t = u_xx");
    assert!(matches!(
        fail_with(&spec, &Options { budget: 1_000_000, ..Options::default() }),
        SimulateError::OutOfBudget { .. }
    ));
    assert_eq!(
        fail_with(&spec, &Options { stop: Some(&AtomicBool::new(true)), ..Options::default() }),
        SimulateError::Stopped
    );
}

#[test]
fn an_incomplete_spec_is_told_what_to_add() {
    let start = "field u(x, t), v(x, t)\n domain x in 0..1, t in 0..1\n initial u = x\n";
    for (spec, words) in [
        (format!("{RING} initial u = 1\n u_t = find({{u, u_xx}})"), "still has unknowns"),
        (format!("{RING} initial u = 1\n u_tt = u_xx"), "add `initial u_t = ...`"),
        (format!("{RING} initial u = log(x - 1)\n u_t = u_xx"), "start of `u` is not finite"),
        (format!("{RING} initial u = random(1, 1e-12)\n u_t = u_xx"), "too short"),
        ("field u(x, t)\n domain x in 0..1 periodic\n initial u = 1\n u_t = u".to_owned(), "add `domain t in"),
        (format!("{start} u_t = v"), "`v` has no equation"),
        (format!("{start} boundary u = 0 at x = 0\n u_t = u_xx"), "another boundary condition at x = 1"),
        (format!("{start} initial v = 0\n u_t = v_x\n v_t = u_x"), "needs a boundary condition"),
        (
            format!("{ROD} initial u = 0\n boundary u_x = 1 at x = 0\n u_t = u_xx"),
            "too many boundary conditions at x = 0",
        ),
        ("field p(x)\n domain x in 0..1\n boundary p_x = 0 at x = 0, x = 1\n p_xx = x".to_owned(), "up to a constant"),
        ("field p(x)\n domain x in 0..1 periodic\n p_xx = 1".to_owned(), "no periodic solution"),
    ] {
        assert!(fail(&spec).to_string().contains(words), "{spec}");
    }
}

#[test]
fn bad_options_and_requests_are_refused() {
    let spec = format!("{ROD} initial u = sin(x)\n u_t = u_xx");
    for options in [
        Options { resolution: vec![0], ..Options::default() },
        Options { resolution: vec![usize::MAX], ..Options::default() },
        Options { resolution: vec![10, 10], ..Options::default() },
        Options { tolerance: f64::NAN, ..Options::default() },
        Options { times: vec![f64::NAN], ..Options::default() },
        Options { time_span: Some([1.0, 1.0]), ..Options::default() },
        Options { time_span: Some([1.0, 2.0]), ..Options::default() },
    ] {
        assert!(matches!(fail_with(&spec, &options), SimulateError::Input { .. }), "{options:?}");
    }
    let solution = solve(&spec);
    for point in [[4.0, 1.0, 0.0, 0.0], [1.0, -1.0, 0.0, 0.0], [f64::NAN, 1.0, 0.0, 0.0]] {
        assert!(solution.evaluate(0, &[point]).unwrap_err().to_string().contains("outside the domain"));
    }
    assert!(solution.grid(0).is_err() && solution.grid(usize::MAX).is_err());
}

#[test]
fn a_steady_problem_with_no_solution_does_not_converge() {
    let error = fail("field u(x)\n domain x in 0..1\n boundary u = 0 at x = 0, x = 1\n u_xx = -5*exp(u)");
    assert!(matches!(error, SimulateError::NotConverged { time: None, .. }), "{error}");
}
