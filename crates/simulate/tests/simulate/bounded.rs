use std::f64::consts::PI;

use pidlc_model::Complex64;

use crate::{TOLERANCE, assert_solves, error, sech, solve};

fn heat(initial: &str, left: &str, right: &str) -> String {
    format!(
        "field u(x, t)\n domain x in 0..1, t in 0..2\n initial u = {initial}
        boundary {left} at x = 0\n boundary {right} at x = 1\n u_t = 0.1*u_xx"
    )
}

#[test]
fn heat_with_dirichlet_ends() {
    assert_solves(&heat("x + sin(2*pi*x)", "u = 0", "u = 1"), |[x, t, ..]| {
        x + (2.0 * PI * x).sin() * (-0.4 * PI * PI * t).exp()
    });
}

#[test]
fn heat_with_neumann_ends() {
    assert_solves(&heat("cos(3*pi*x)", "u_x = 0", "u_x = 0"), |[x, t, ..]| {
        (3.0 * PI * x).cos() * (-0.9 * PI * PI * t).exp()
    });
}

#[test]
fn heat_with_mixed_ends_that_vary_in_time() {
    let spec = heat("exp(-5*x) * cos(5*x)", "u = cos(5*t)", "u_x = 5*exp(-5) * (sin(5*t - 5) - cos(5*t - 5))");
    assert_solves(&spec, |[x, t, ..]| (-5.0 * x).exp() * (5.0 * (t - x)).cos());
}

#[test]
fn heat_with_robin_and_nonlinear_ends() {
    let exact = |[x, t, ..]: [f64; 4]| (x + 0.1 * t).exp();
    assert_solves(&heat("exp(x)", "u_x - u = 0", "u_x + 2*u = 3*exp(1 + 0.1*t)"), exact);
    assert_solves(&heat("exp(x)", "u*u_x = exp(0.2*t)", "u_x = exp(1 + 0.1*t) + exp(4 + 0.4*t) - u^4"), exact);
    assert_solves(&heat("exp(x)", "u^3 = exp(0.3*t)", "u_t + u_x = 1.1*u"), exact);
}

#[test]
fn heat_from_a_start_that_breaks_its_boundary_conditions() {
    let solution = solve(&heat("1", "u = 0", "u = 0"));
    let term = |k: f64| 4.0 / k * (0.3 * k).sin() * (-0.05 * k * k).exp();
    let exact: f64 = (0..20).map(|index| term(f64::from(2 * index + 1) * PI)).sum();
    assert!((solution.evaluate(0, &[[0.3, 0.5, 0.0, 0.0]]).unwrap()[0] - exact).norm() < TOLERANCE);
}

#[test]
fn heat_in_odd_units_far_from_the_origin() {
    let spec = "field T(x, t)
        domain x in 1e-6..2e-6, t in 1.7e9..1.7e9 + 3600
        initial T = 300 + sin(pi * (x - 1e-6) / 1e-6)
        boundary T = 300 at x = 1e-6, x = 2e-6
        T_t = 5e-17 * T_xx";
    let exact = |[x, t, ..]: [f64; 4]| 300.0 + (PI * (x - 1e-6) / 1e-6).sin() * (-5e-5 * PI * PI * (t - 1.7e9)).exp();
    assert!(error(&solve(spec), 0, exact) < TOLERANCE / 1000.0);
}

#[test]
fn travelling_fisher_wave() {
    let spec = "positive field u(x, t)
        domain x in -10..20, t in 0..5
        let wave = 1 / (1 + exp(x/sqrt(6) - 5*t/6))^2
        initial u = wave
        boundary u = wave at x = -10, x = 20
        u_t = u_xx + u*(1 - u)";
    assert_solves(spec, |[x, t, ..]| (1.0 + (x / 6.0_f64.sqrt() - 5.0 * t / 6.0).exp()).powi(-2));
}

#[test]
fn advection_with_an_inflow_only() {
    let spec = "field u(x, t)\n domain x in 0..1, t in 0..2\n initial u = sin(9*x)\n boundary u = -sin(9*t) at x = 0\n u_t = -u_x";
    assert_solves(spec, |[x, t, ..]| (9.0 * (x - t)).sin());
}

#[test]
fn kdv_soliton_leaves_through_an_edge() {
    let spec = "field u(x, t)
        domain x in -5..5, t in 0..2
        let wave = 2 * (1 - tanh(x + 2 - 4*t)^2)
        initial u = wave
        boundary u = wave at x = -5, x = 5
        boundary u_x = diff(wave, x) at x = 5
        u_t = -6*u*u_x - u_xxx";
    assert_solves(spec, |[x, t, ..]| 2.0 * sech(x + 2.0 - 4.0 * t).powi(2));
}

#[test]
fn particle_in_a_harmonic_well() {
    let spec = "complex field u(x, t)
        domain x in -8..8, t in 0..3
        initial u = (1 + x) * exp(-x^2/2)
        boundary u = 0 at x = -8, x = 8
        u_t = 0.5*i*u_xx - 0.5*i*x^2*u";
    assert_solves(spec, |[x, t, ..]| (-x * x / 2.0).exp() * (Complex64::cis(-0.5 * t) + x * Complex64::cis(-1.5 * t)));
}

#[test]
fn hinged_beam() {
    let spec = "field u(x, t)
        domain x in 0..pi, t in 0..2
        initial u = sin(2*x), u_t = 0
        boundary u = 0 at x = 0, x = pi
        boundary u_xx = 0 at x = 0, x = pi
        u_tt = -u_xxxx";
    assert_solves(spec, |[x, t, ..]| (2.0 * x).sin() * (4.0 * t).cos());
}

#[test]
fn sixth_order() {
    let spec = "field u(x, t)
        domain x in 0..5, t in 0..1
        let exact = exp(-t) * sin(x + 1)
        initial u = exact
        boundary u = exact at x = 0, x = 5
        boundary u_x = diff(exact, x) at x = 0, x = 5
        boundary u_xx = -exact at x = 0, x = 5
        u_t = u_xxxxxx";
    assert_solves(spec, |[x, t, ..]| (-t).exp() * (x + 1.0).sin());
}

#[test]
fn string_shaken_at_one_end_and_absorbing_at_the_other() {
    let spec = "field u(x, t)
        domain x in 0..3, t in 0..5
        initial u = sin(2*x), u_t = -3*cos(2*x)
        boundary u = -sin(3*t) at x = 0
        boundary u_t + 1.5*u_x = 0 at x = 3
        u_tt = 2.25*u_xx";
    assert_solves(spec, |[x, t, ..]| (2.0 * x - 3.0 * t).sin());
}

#[test]
fn plate_with_every_kind_of_side() {
    let spec = "field u(x, y, t)
        domain x in 0..1, y in 0..2, t in 0..1
        let exact = exp(-0.5*t) * sin(2*x - t) * cos(y)
        initial u = exact
        boundary u = exact at x = 0, x = 1
        boundary u_y = 0 at y = 0
        boundary u_y = diff(exact, y) + exact^3 - u^3 at y = 2
        u_t = 0.1*lap(u) - 0.5*u_x";
    assert_solves(spec, |[x, y, t, _]| (-0.5 * t).exp() * (2.0 * x - t).sin() * y.cos());
}

#[test]
fn membrane_periodic_along_one_axis() {
    let spec = "field u(x, y, t)
        domain x in 0..2*pi/3 periodic, y in 0..pi/4, t in 0..1
        initial u = cos(3*x) * sin(4*y), u_t = 0
        boundary u = 0 at y = 0, y = pi/4
        u_tt = lap(u)";
    assert_solves(spec, |[x, y, t, _]| (3.0 * x).cos() * (4.0 * y).sin() * (5.0 * t).cos());
}

#[test]
fn heat_in_a_box() {
    let spec = "field u(x, y, z, t)
        domain x in 0..pi/2, y in 0..pi/2, z in 0..pi/2, t in 0..0.3
        initial u = sin(x) * cos(y) * sin(z)
        boundary u = 0 at x = 0, y = pi/2, z = 0
        boundary u_x = 0 at x = pi/2
        boundary u_y = 0 at y = 0
        boundary u_z = 0 at z = pi/2
        u_t = lap(u)";
    assert_solves(spec, |[x, y, z, t]| x.sin() * y.cos() * z.sin() * (-3.0 * t).exp());
}

#[test]
fn oscillator_ode() {
    let spec = "field z(t)\n domain t in 0..50\n initial z = 1, z_t = -0.05\n z_tt + 0.1*z_t = -4.0025*z";
    assert_solves(spec, |[t, ..]| (-0.05 * t).exp() * (2.0 * t).cos());
}

#[test]
fn stiff_ode_takes_few_steps() {
    let spec = "field z(t)\n domain t in 0..10\n initial z = 2\n z_t = -1e8*(z - cos(t)) - sin(t)";
    assert!(assert_solves(spec, |[t, ..]| t.cos()).steps() < 1000);
}

#[test]
fn complex_functions_agree_with_their_definitions() {
    let spec = "complex field z(t)
        domain t in 0..1
        let w = (0.3 + t) * (1 - 0.6*i)
        z = sin(w) + 2*cos(w) + 3*tan(w) + 4*tanh(w) + 5*log(w) + 6*sqrt(-w) + w^(1.5 + i) + abs(w) / conj(w)^2";
    assert_solves(spec, |[t, ..]| {
        let w = (0.3 + t) * Complex64::new(1.0, -0.6);
        let calls = w.sin() + 2.0 * w.cos() + 3.0 * w.tan() + 4.0 * w.tanh() + 5.0 * w.ln() + 6.0 * (-w).sqrt();
        calls + w.powc(Complex64::new(1.5, 1.0)) + w.norm() / w.conj().powi(2)
    });
}
