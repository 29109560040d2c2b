//! Equations with no time derivative.

use std::f64::consts::PI;

use crate::{TOLERANCE, assert_solves, error};

#[test]
fn taylor_green_vortices_in_a_stream() {
    let spec = "field w(x, y, t), psi(x, y, t), u(x, y, t), v(x, y, t)
        domain x in 0..2*pi periodic, y in 0..2*pi periodic, t in 0..2
        initial w = 2 * sin(x) * sin(y)
        u_x + v_y = 0
        lap(psi) = -w
        u = 1 + psi_y
        v = -psi_x
        w_t = 0.1*lap(w) - u*w_x - v*w_y";
    let solution = assert_solves(spec, |[x, y, t, _]| 2.0 * (x - t).sin() * y.sin() * (-0.2 * t).exp());
    assert!(error(&solution, 3, |[x, y, t, _]| -(x - t).cos() * y.sin() * (-0.2 * t).exp()) < TOLERANCE);
    assert!(solution.notes()[0].contains("`u_x + v_y`"));
}

#[test]
fn vortex_in_a_box() {
    let spec = "field w(x, y, t), psi(x, y, t)
        domain x in 0..pi, y in 0..pi, t in 0..1
        initial w = 2 * sin(x) * sin(y)
        boundary w = 0 at x = 0, x = pi, y = 0, y = pi
        boundary psi = 0 at x = 0, x = pi, y = 0, y = pi
        lap(psi) = -w
        w_t = 0.1*lap(w) - psi_y*w_x + psi_x*w_y";
    let solution = assert_solves(spec, |[x, y, t, _]| 2.0 * x.sin() * y.sin() * (-0.2 * t).exp());
    assert!(error(&solution, 1, |[x, y, t, _]| x.sin() * y.sin() * (-0.2 * t).exp()) < TOLERANCE);
}

#[test]
fn nonlinear_definition_of_a_flux() {
    let spec = "field u(x, t), q(x, t)
        domain x in 0..2*pi periodic, t in 0..2
        initial u = 0.2*sin(x) / (1.5 + cos(x))
        q = u^2/2 - 0.1*u_x
        u_t = -q_x";
    assert_solves(spec, |[x, t, ..]| 0.2 * x.sin() / (1.5 * (0.1 * t).exp() + x.cos()));
}

#[test]
fn steady_poisson() {
    let spec = "field p(x, y)
        domain x in 0..1, y in 0..1
        boundary p = sin(pi*x) at y = 0
        boundary p = 1 + exp(pi) * sin(pi*x) at y = 1
        boundary p = y^2 at x = 0, x = 1
        lap(p) = 2";
    assert_solves(spec, |[x, y, ..]| y * y + (PI * y).exp() * (PI * x).sin());
}

#[test]
fn steady_nonlinear_on_a_line() {
    let spec = "field u(x)\n domain x in 0..2\n boundary u = tanh(x - 1) at x = 0, x = 2\n u_xx = 2*u^3 - 2*u";
    assert_solves(spec, |[x, ..]| (x - 1.0).tanh());
}

#[test]
fn steady_nonlinear_and_periodic() {
    let spec = "field u(x, y)
        domain x in 0..2*pi periodic, y in 0..2*pi periodic
        let exact = 1 + sin(x) * cos(y)
        lap(u) = u + u^3 + lap(exact) - exact - exact^3";
    assert_solves(spec, |[x, y, ..]| 1.0 + x.sin() * y.cos());
}

#[test]
fn a_field_of_mere_rounding_errors_is_left_alone() {
    let flat =
        "field u(x, t), v(x, t)\n domain x in 0..1, t in 0..1\n initial u = 1\n boundary u_x = 0 at x = 0, x = 1";
    for second in ["v = u_x", "initial v = 0\n v_t = u_xx"] {
        assert!(assert_solves(&format!("{flat}\n u_t = u_xx\n {second}"), |_| 1.0).steps() < 200);
    }
}
