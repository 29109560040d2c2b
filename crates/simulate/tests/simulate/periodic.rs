use pidlc_model::Complex64;
use pidlc_simulate::Options;

use crate::{TOLERANCE, assert_solves, error, sech, solve_with};

#[test]
fn heat() {
    let spec =
        "field u(x, t)\n domain x in 0..2*pi periodic, t in 0..2\n initial u = sin(x) + cos(3*x)\n u_t = 0.3*u_xx";
    assert_solves(spec, |[x, t, ..]| x.sin() * (-0.3 * t).exp() + (3.0 * x).cos() * (-2.7 * t).exp());
}

#[test]
fn cole_hopf() {
    let spec = "field u(x, t)
        domain x in 0..2*pi periodic, t in 0..3
        initial u = 0.2*sin(x) / (1.05 + cos(x))
        u_t + u*u_x = 0.1*u_xx";
    assert_solves(spec, |[x, t, ..]| 0.2 * x.sin() / (1.05 * (0.1 * t).exp() + x.cos()));
}

#[test]
fn a_front_that_breaks_coarse_grids_is_refined_until_it_holds() {
    let spec =
        "field u(x, t)\n domain x in 0..2*pi periodic, t in 0..2\n initial u = sin(x)\n u_t = 0.002*u_xx - u*u_x";
    let solution = solve_with(spec, &Options { tolerance: 0.01, ..Options::default() });
    // Away from the shock, the value that starts at x = 0.5 is carried along unchanged.
    let carried = solution.evaluate(0, &[[0.5 + 2.0 * 0.5_f64.sin(), 2.0, 0.0, 0.0]]).unwrap()[0];
    assert!((carried - 0.5_f64.sin()).norm() < 0.01, "{carried} of {solution:?}");
}

#[test]
fn kdv_soliton() {
    let spec = "field u(x, t)
        domain x in -15..15 periodic, t in 0..2
        initial u = 2 * (1 - tanh(x + 4)^2)
        u_t = -6*u*u_x - u_xxx";
    assert_solves(spec, |[x, t, ..]| 2.0 * sech(x + 4.0 - 4.0 * t).powi(2));
}

#[test]
fn schrodinger_soliton() {
    let spec = "complex field u(x, t)
        domain x in -20..20 periodic, t in 0..3
        initial u = 2 * exp(2*i*x) / (exp(x + 3) + exp(-x - 3))
        i*u_t = -0.5*u_xx - abs(u)^2*u";
    assert_solves(spec, |[x, t, ..]| sech(x + 3.0 - 2.0 * t) * Complex64::cis(2.0 * x - 1.5 * t));
}

#[test]
fn damped_wave_with_a_start_that_refers_to_another() {
    let spec = "field u(x, t)
        domain x in 0..2*pi periodic, t in 0..5
        initial u_t = -u_x - 0.5*u, u = exp(sin(x))
        2*u_tt + 2*u_t = 2*u_xx - 0.5*u";
    assert_solves(spec, |[x, t, ..]| ((x - t).sin() - 0.5 * t).exp());
}

#[test]
fn sixth_order_with_a_source() {
    let spec = "field u(x, t)
        domain x in 0..2*pi periodic, t in 0..3
        initial u = 0
        u_t = u_xxxxxx + sin(2*x) * (cos(t) + 64*sin(t))";
    assert_solves(spec, |[x, t, ..]| (2.0 * x).sin() * t.sin());
}

#[test]
fn mixed_derivative_on_the_left() {
    let spec = "field u(x, t)\n domain x in 0..2*pi periodic, t in 0..5\n initial u = sin(2*x)\n u_t - u_xxt = -u_x";
    assert_solves(spec, |[x, t, ..]| (2.0 * x - 0.4 * t).sin());
}

#[test]
fn varying_coefficient_on_the_left() {
    let spec = "field u(x, t)
        domain x in 0..2*pi periodic, t in 0..1
        initial u = sin(x)
        (2 + cos(x)) * u_t = 2*u_xx - cos(x)*u";
    assert_solves(spec, |[x, t, ..]| x.sin() * (-t).exp());
}

#[test]
fn plane_wave_of_two_fields_in_two_dimensions() {
    let spec = "field u(x, y, t), v(x, y, t)
        domain x in 0..2*pi periodic, y in 0..pi periodic, t in 0..3
        initial u = sqrt(0.5) * cos(x + 2*y), v = sqrt(0.5) * sin(x + 2*y)
        let a = u^2 + v^2
        u_t = 0.1*lap(u) + (1 - a)*u + a*v
        v_t = 0.1*lap(v) + (1 - a)*v - a*u";
    let phase = |[x, y, t, _]: [f64; 4]| x + 2.0 * y - 0.5 * t;
    let solution = assert_solves(spec, |point| 0.5_f64.sqrt() * phase(point).cos());
    assert!(error(&solution, 1, |point| 0.5_f64.sqrt() * phase(point).sin()) < TOLERANCE);
}

#[test]
fn drift_and_diffusion_in_three_dimensions() {
    let spec = "field u(x, y, z, t)
        domain x in 0..2*pi periodic, y in 0..2*pi periodic, z in 0..2*pi periodic, t in 0..1
        initial u = sin(x) * cos(2*y) * sin(z)
        u_t = 0.1*lap(u) - u_z";
    assert_solves(spec, |[x, y, z, t]| x.sin() * (2.0 * y).cos() * (z - t).sin() * (-0.6 * t).exp());
}

#[test]
fn random_start_is_the_same_on_any_grid_and_has_unit_variance() {
    for periodic in ["periodic", ""] {
        let spec = |seed| {
            format!(
                "field u(x, t)\n domain x in 0..400 {periodic}, t in 0..1\n initial u = random({seed}, 1)\n u_t = -u"
            )
        };
        let points: Vec<_> = (0..2000).map(|index| [f64::from(index) * 0.2 + 0.07, 0.0, 0.0, 0.0]).collect();
        let start = |seed, cells| {
            let solution = solve_with(&spec(seed), &Options { resolution: vec![cells], ..Options::quick() });
            solution.evaluate(0, &points).unwrap().iter().map(|value| value.re).collect::<Vec<f64>>()
        };
        let mean_product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / b.len() as f64;
        let (coarse, fine) = (start(1, 1000), start(1, 1500));
        assert!(coarse.iter().zip(&fine).all(|(a, b)| (a - b).abs() < 1e-3));
        // About 200 independent values, so these averages scatter by 0.1.
        assert!((mean_product(&fine, &fine) - 1.0).abs() < 0.3);
        assert!((mean_product(&fine, &fine[5..]) / mean_product(&fine, &fine) - (-0.5_f64).exp()).abs() < 0.1);
        assert!(mean_product(&fine, &start(2, 1000)).abs() < 0.3);
    }
}

#[test]
fn white_noise_keeps_its_grid_and_says_so() {
    let spec = "field u(x, t)\n domain x in 0..1 periodic, t in 0..1\n initial u = random(3)\n u_t = 0.01*u_xx";
    let solution = solve_with(spec, &Options { resolution: vec![400], ..Options::default() });
    let grid = solution.grid(2).unwrap();
    let variance =
        grid.fields[0].as_ref().unwrap().iter().step_by(2).map(|value| value.norm_sqr()).sum::<f64>() / 400.0;
    assert!((variance - 1.0).abs() < 0.25, "{variance}");
    assert!(solution.notes()[0].contains("only the time steps"));
}

#[test]
fn grid_holds_the_times_asked_for_with_time_fastest() {
    let spec = "complex field u(x, y, t)
        domain x in 0..2*pi periodic, y in 0..2*pi periodic, t in 10..12
        initial u = exp(i*(x + 2*y))
        u_t = i*u";
    let solution =
        solve_with(spec, &Options { resolution: vec![8, 9], times: vec![11.5, 10.25], ..Options::default() });
    let grid = solution.grid(100).unwrap();
    assert_eq!((grid.axes[0].len(), grid.axes[1].len(), &grid.axes[2][..]), (8, 9, &[10.25, 11.5][..]));
    for (index, value) in grid.fields[0].as_ref().unwrap().iter().enumerate() {
        let [x, y, t] = [grid.axes[0][index / 18], grid.axes[1][index / 2 % 9], grid.axes[2][index % 2]];
        assert!((value - Complex64::cis(x + 2.0 * y + t - 10.0)).norm() < TOLERANCE);
    }
    assert!(solution.evaluate(0, &[[-20.0, 0.0, 11.5, 0.0]]).is_ok());
    assert!(solution.evaluate(0, &[[0.0, 0.0, 11.0, 0.0]]).unwrap_err().to_string().contains("not kept at t = 11"));
}
