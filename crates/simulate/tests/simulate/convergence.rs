//! Measured orders of convergence.

use pidlc_simulate::Options;

use crate::{error, solve_with};

fn on_grid(cells: usize) -> Options<'static> {
    Options { resolution: vec![cells], tolerance: 1e-8, ..Options::default() }
}

#[test]
fn splines_converge_at_order_six_on_a_line() {
    let spec = "field u(x, t)
        domain x in 0..3*pi, t in 0..1
        initial u = sin(1.5*x)
        boundary u = 0 at x = 0
        boundary u_x = 0 at x = 3*pi
        u_t = 0.4*u_xx";
    let [coarse, fine] = [20, 40]
        .map(|cells| error(&solve_with(spec, &on_grid(cells)), 0, |[x, t, ..]| (1.5 * x).sin() * (-0.9 * t).exp()));
    let order = (coarse / fine).log2();
    assert!((5.7..6.6).contains(&order), "order {order}");
}

#[test]
fn splines_converge_at_order_four_on_a_plane() {
    let spec = "field p(x, y)
        domain x in 0..2, y in 0..2
        boundary p = exp(x) * sin(y) at x = 0, x = 2, y = 0, y = 2
        lap(p) = 0";
    let [coarse, fine] =
        [10, 20].map(|cells| error(&solve_with(spec, &on_grid(cells)), 0, |[x, y, ..]| x.exp() * y.sin()));
    let order = (coarse / fine).log2();
    assert!((3.7..4.5).contains(&order), "order {order}");
}

#[test]
fn fourier_modes_converge_faster_than_any_order() {
    let spec = "field u(x, t)\n domain x in 0..2*pi periodic, t in 0..1\n initial u = 1 / (1.5 + cos(x))\n u_t = -u_x";
    let errors = [8, 16, 32]
        .map(|cells| error(&solve_with(spec, &on_grid(cells)), 0, |[x, t, ..]| (1.5 + (x - t).cos()).recip()));
    let orders = [(errors[0] / errors[1]).log2(), (errors[1] / errors[2]).log2()];
    assert!(orders[0] > 4.0 && orders[1] > 1.8 * orders[0], "orders {orders:?}");
}

#[test]
fn time_steps_converge_at_order_four() {
    // The ODE is stepped implicitly, and the wave partly explicitly.
    let ode = "field z(t)\n domain t in 0..30\n initial z = 1\n z_t = z * cos(t)";
    let wave = "field u(x, t)\n domain x in 0..2*pi periodic, t in 0..30\n initial u = 1\n u_t = u * cos(t + x)";
    let exact = |x: f64, t: f64| ((t + x).sin() - x.sin()).exp();
    for spec in [ode, wave] {
        let [(few, coarse), (many, fine)] = [1e-6, 1e-9].map(|tolerance| {
            let solution = solve_with(spec, &Options { tolerance, resolution: vec![48], ..Options::default() });
            let error = error(&solution, 0, |[a, b, ..]| if spec == ode { exact(0.0, a) } else { exact(a, b) });
            (solution.steps() as f64, error)
        });
        let order = (coarse / fine).ln() / (many / few).ln();
        println!("order {order:.2} from {few} to {many} steps");
        assert!((3.6..5.2).contains(&order), "order {order}");
    }
}
