//! Inputs, jumps, lags and stiff kinetics.

use std::f64::consts::PI;

use pidlc_model::{Complex64, Estimate, FittedFields, Input, Jet, Law, Point, Reading, Region, Signal};
use pidlc_simulate::{Options, Placement, SamplingPlan, Solution, sample_solution, simulate, simulate_driven};

use crate::{TOLERANCE, assert_solves, error, model, solve, solve_with};

fn at(solution: &Solution, field: usize, time: f64) -> f64 {
    solution.evaluate(field, &[[time, 0.0, 0.0, 0.0]]).unwrap()[0].re
}

fn signal(input: &Input, points: impl IntoIterator<Item = Point>, value: impl Fn(Point) -> f64) -> Signal {
    let reading = |point| Reading { point, value: value(point).into(), file: 0, row: 1 };
    Signal::through(input, &points.into_iter().map(reading).collect::<Vec<_>>()).unwrap()
}

fn times(count: u32, spacing: f64) -> impl Iterator<Item = Point> {
    (0..=count).map(move |index| [f64::from(index) * spacing, 0.0, 0.0, 0.0])
}

/// `sin(t)` on `0..20`, driven by `inputs`.
struct Sine(Vec<Signal>);

impl FittedFields for Sine {
    fn domain(&self) -> Region {
        Region { low: [0.0; 4], high: [20.0, 0.0, 0.0, 0.0] }
    }

    fn evaluate(&self, jet: Jet, points: &[Point]) -> Vec<Complex64> {
        assert!(
            points.iter().all(|point| (-1e-9..20.0 + 1e-9).contains(&point[0])),
            "the fit was read outside its domain"
        );
        points.iter().map(|point| (point[0] + f64::from(jet.order[0]) * PI / 2.0).sin().into()).collect()
    }

    fn input(&self, input: usize) -> Option<&Signal> {
        self.0.get(input)
    }
}

#[test]
fn inputs_come_from_the_caller_or_else_from_the_fit() {
    let spec = model("field y(t)\ninput u(t), w\ny_t = w*u - u_t - y");
    let fit = Sine(vec![signal(&spec.inputs[0], times(200, 0.1), |[t, ..]| t.cos()), Signal::constant(1.0)]);
    let solution = simulate(&spec, Some(&fit), &Options::default()).unwrap();
    assert!(error(&solution, 0, |[t, ..]| t.sin()) < TOLERANCE && solution.notes().is_empty());

    let spec = model("field y(t)\ninput u(t), w\ndomain t in 0..20\ninitial y = w\ny_t = u_t(t - 1)");
    let inputs = [signal(&spec.inputs[0], times(150, 0.1), |[t, ..]| t * t), Signal::constant(3.0)];
    let solution = simulate_driven(&spec, Some(&fit), &inputs, &Options::default()).unwrap();
    assert!(error(&solution, 0, |[t, ..]| 3.0 + (t - 1.0).clamp(0.0, 15.0).powi(2)) < TOLERANCE);
    assert!(solution.notes()[0].contains("`u` is given only for t in 0..15"));
    assert!(simulate(&spec, None, &Options::default()).unwrap_err().to_string().contains("has no values"));
}

#[test]
fn a_pulse_of_one_sample_is_not_stepped_over() {
    let spec = model("field y(t)\ninput u(t)\ndomain t in 0..1000\ninitial y = 1\ny_t = u");
    let pulse = signal(&spec.inputs[0], times(1000, 1.0), |[t, ..]| f64::from(t == 617.0));
    let solution = simulate_driven(&spec, None, &[pulse], &Options::default()).unwrap();
    // A cardinal spline has the area of one sample.
    assert!((at(&solution, 0, 1000.0) - 2.0).abs() < 1e-3);
}

#[test]
fn a_held_input_is_stepped_to() {
    for start in [0.0, 1.7e9] {
        let spec = format!(
            "field y(t), v(t)\ninput u(t) held\ndomain t in {start}..{start} + 50\ninitial y = 0\ny_t = u - y\nv = 2*u"
        );
        let (spec, level) = (model(&spec), |elapsed: f64| (3.0 * elapsed.floor()).sin());
        let samples = times(50, 1.0).map(|[t, ..]| [start + t, 0.0, 0.0, 0.0]);
        let input = [signal(&spec.inputs[0], samples, |[t, ..]| level(t - start))];
        let exact = |[t, ..]: Point| {
            let relax = |y: f64, from: f64| level(from) + (y - level(from)) * (-(t - start - from).min(1.0)).exp();
            (0..=(t - start) as u32).map(f64::from).fold(0.0, relax)
        };
        let solution = simulate_driven(&spec, None, &input, &Options::default()).unwrap();
        assert!(error(&solution, 0, exact) < TOLERANCE && solution.steps() < 1000);
        let kept = Options { times: [7.0, 7.5, 50.0].map(|t| start + t).into(), ..Options::default() };
        for solution in [solution, simulate_driven(&spec, None, &input, &kept).unwrap()] {
            assert!([7.0, 7.5, 50.0].iter().all(|&t| (at(&solution, 1, start + t) - 2.0 * level(t)).abs() < 1e-6));
        }
    }
}

#[test]
fn jumps_at_known_times_are_stepped_to() {
    let made = |t: f64| 5.0 * (1.0 - (-0.4 * t).exp());
    let spec = "field m(t)\ndomain t in 0..15\ninitial m = 0\nm_t = 2*step(6 - t)*step(t) - 0.4*m";
    let solution = assert_solves(spec, |[t, ..]| made(t.min(6.0)) * (-0.4 * (t - 6.0).max(0.0)).exp());
    assert!(solution.steps() < 200);
    assert_solves("field y(t)\ndomain t in 0..30\ninitial y = 0\ny_t = sign(sin(t))", |[t, ..]| t.cos().acos());
    let brief = "field y(t)\ndomain t in 0..100\ninitial y = 0\ny_t = 1000*step(t - 50)*step(50.001 - t)";
    assert!((at(&solve(brief), 0, 100.0) - 1.0).abs() < 1e-6);
}

#[test]
fn fields_in_space_take_inputs_and_jumps_too() {
    let rising = |t: f64| 1.0 - (-t.min(1.0)).exp();
    let exact = |[x, t, ..]: Point| x.sin() * rising(t) * (-(t - 1.0).max(0.0)).exp();
    for domain in ["x in 0..2*pi periodic", "x in 0..2*pi\nboundary u = 0 at x = 0, x = 2*pi"] {
        let head = format!("field u(x, t)\ndomain t in 0..3, {domain}\ninitial u = 0\n");
        assert_solves(&format!("{head}u_t = u_xx + sin(x)*step(1 - t)"), exact);
        let spec = model(&format!("{head}input q(x, t) held\nu_t = u_xx + q"));
        let grid = (0..=40).flat_map(|x| [0.0, 1.0].map(|t| [f64::from(x) * PI / 20.0, t, 0.0, 0.0]));
        let source = signal(&spec.inputs[0], grid, |[x, t, ..]| x.sin() * (1.0 - t));
        assert!(error(&simulate_driven(&spec, None, &[source], &Options::default()).unwrap(), 0, exact) < TOLERANCE);
    }
}

#[test]
fn dry_friction_brings_a_spring_to_rest() {
    // Each half swing is harmonic about the friction's offset, until the spring is too weak to overcome it.
    let exact = |[t, ..]: Point| {
        let swings = (t / PI).floor().min(5.0);
        let side = (-1.0_f64).powf(swings);
        side * if swings < 5.0 { 0.1 + (0.95 - 0.2 * swings) * (t - swings * PI).cos() } else { 0.05 }
    };
    for friction in ["0.1*sign(q_t)", "0.1*step(q_t) - 0.1*step(-3*q_t)"] {
        let spec = format!("field q(t)\ndomain t in 0..100\ninitial q = 1.05, q_t = 0\nq_tt = -q - ({friction})");
        assert!(assert_solves(&spec, exact).steps() < 1000);
    }
}

#[test]
fn a_stuck_body_breaks_loose_when_the_force_exceeds_the_friction() {
    let spec = "field v(t)\ndomain t in 0..4\ninitial v = 0\nv_t = t - sign(v)";
    assert_solves(spec, |[t, ..]| (t - 1.0).max(0.0).powi(2) / 2.0);
    let kicked = "field v(t)\ndomain t in 0..6\ninitial v = 0\nv_t = 0.5 - 3.5*step(t - 1)*step(2 - t) - sign(v)";
    assert_solves(kicked, |[t, ..]| (-2.0 * (t - 1.0).clamp(0.0, 1.0) + 1.5 * (t - 2.0).max(0.0)).min(0.0));
}

#[test]
fn a_relay_crosses_a_thermostat_holds_and_zero_stays_zero() {
    let arc = |t: f64| (t - 4.0 * (t / 4.0).round()) * (1.0 - (t - 4.0 * (t / 4.0).round()).abs() / 2.0);
    assert_solves("field q(t)\ndomain t in 0..20\ninitial q = 0, q_t = 1\nq_tt = -sign(q)", |[t, ..]| arc(t));
    let heated = |[t, ..]: Point| (3.0 * (1.0 - (-t).exp())).min(2.0);
    assert_solves("field T(t)\ndomain t in 0..10\ninitial T = 0\nT_t = 3*step(2 - T) - T", heated);
    assert_eq!(at(&solve("field n(t)\ndomain t in 0..1\ninitial n = 0\nn_t = step(n)"), 0, 1.0), 0.0);
}

#[test]
fn without_a_fit_the_start_holds_before_the_start() {
    // The method of steps gives one more term of this series in each lag.
    let exact = |[t, ..]: Point| {
        let term = |k: i32| (f64::from(k - 1) - t).powi(k) / (1..=k).map(f64::from).product::<f64>();
        (0..=t as i32 + 1).map(term).sum::<f64>()
    };
    let spec = "field n(t)\ndomain t in 0..8\ninitial n = 1\nn_t = -n(t - 1)";
    assert_solves(spec, exact);
    let kept = solve_with(spec, &Options { times: vec![7.3], ..Options::default() });
    assert!((at(&kept, 0, 7.3) - exact([7.3; 4])).abs() < 1e-5);
    // The slope halves and adds one in each lag.
    let neutral = |[t, ..]: Point| (0..=t as i32).map(|k| 0.5_f64.powi(k) * (t - f64::from(k))).sum::<f64>();
    assert_solves("field n(t)\ndomain t in 0..8\ninitial n = 0\nn_t = 1 + 0.5*n_t(t - 1)", neutral);
    let zigzag = |[t, ..]: Point| (PI / 2.0 * (0.5 - t)).sin().asin() * 2.0 / PI;
    assert_solves("field n(t)\ndomain t in 0..12\ninitial n = 0.5\nn_t = -sign(n(t - 1))", zigzag);
}

#[test]
fn a_lag_far_shorter_than_a_step_costs_no_more_steps() {
    let (lag, spec) = (1e-3, "field n(t)\ndomain t in 0..3\ninitial n = 1\nn_t = -n(t - 0.001)");
    // After a few lags only the slowest root of `rate = -exp(-rate*lag)` is left, with its residue in front.
    let rate = (0..9).fold(-1.0, |rate: f64, _| -(-rate * lag).exp());
    let solution = assert_solves(spec, |[t, ..]| (rate * t).exp() / (-rate * (1.0 + rate * lag)));
    assert!(solution.steps() < 200);
}

#[test]
fn endless_switching_is_named() {
    let spec = model("field q(t)\ndomain t in 0..10\ninitial q = 1, q_t = 0\nq_tt = -sign(q) - 0.5*sign(q_t)");
    for options in [Options::quick(), Options::default()] {
        let message = simulate(&spec, None, &options).unwrap_err().to_string();
        assert!(message.contains("switches ever faster"), "{message}");
    }
}

#[test]
fn a_boundary_value_and_a_defined_field_jump_at_once() {
    let rod = "field u(x, t)\ndomain x in 0..pi/2, t in 0..4\ninitial u = 0\nboundary u = step(t - 1) at x = 0\n\
               boundary u_x = 0 at x = pi/2\nu_t = u_xx";
    let values = solve(rod).evaluate(0, &[[0.0, 0.999, 0.0, 0.0], [PI / 2.0, 3.0, 0.0, 0.0]]).unwrap();
    assert!(values[0].norm() < 1e-9 && (values[1].re - (1.0 - 4.0 / PI * (-2.0_f64).exp())).abs() < TOLERANCE);
    assert_solves("field y(t)\ndomain t in 0..5\ny = step(t - 1)*cos(9*t)", |[t, ..]| {
        f64::from(t > 1.0) * (9.0 * t).cos()
    });
}

#[test]
fn with_a_fit_the_past_is_the_fits() {
    let (spec, fit) = (model("field n(t)\nn_t = -n(t - pi/2)"), Sine(Vec::new()));
    let over = |time_span| simulate(&spec, Some(&fit), &Options { time_span, ..Options::default() });
    for (span, notes) in [(None, 1), (Some([1.0, 9.0]), 1), (Some([5.0, 9.0]), 0)] {
        let solution = over(span).unwrap();
        assert!(error(&solution, 0, |[t, ..]| t.sin()) < TOLERANCE);
        assert_eq!(solution.notes().len(), notes);
    }
    assert!(over(Some([0.0, 1.0])).unwrap_err().to_string().contains("reaches before the data"));
    let wrong = simulate(&model("field n(t)\nn_t = -0.5*n(t - pi/2)"), Some(&fit), &Options::default()).unwrap();
    assert!(error(&wrong, 0, |[t, ..]| t.sin()) > 0.5);
}

#[test]
fn a_short_piece_from_the_fit_is_cheap() {
    let options = Options { time_span: Some([5.0, 7.0]), ..Options::quick() };
    let solution = simulate(&model("field q(t)\nq_tt = -q"), Some(&Sine(Vec::new())), &options).unwrap();
    assert!(error(&solution, 0, |[t, ..]| t.sin()) < options.tolerance && solution.work() < 2_000_000);
}

#[test]
fn each_experiment_is_solved_with_its_own_params() {
    let spec = model("field y(t)\ndomain t in 0..2\nparam k per experiment\ninitial y = 1\ny_t = -k*y");
    let estimate = |value: f64| Estimate { value: value.into(), std_error: 0.1 };
    let law =
        Law { params: vec![estimate(2.0)], by_experiment: vec![vec![estimate(1.0), estimate(3.0)]], ..Law::default() };
    for (closed, k) in [(spec.closed_for(&law, 1), 3.0), (spec.closed_by(&law), 2.0)] {
        assert!(error(&simulate(&closed, None, &Options::default()).unwrap(), 0, |[t, ..]| (-k * t).exp()) < TOLERANCE);
    }
}

#[test]
fn stiff_kinetics_are_right_in_every_decade() {
    // A decays to B to C, at rates eight decades apart.
    let (fast, slow) = (1e4, 1e-4);
    let spec = "field a(t), b(t), c(t)\ndomain t in 0..1e5\ninitial a = 1, b = 0, c = 0\n\
                a_t = -1e4*a\nb_t = 1e4*a - 1e-4*b\nc_t = 1e-4*b";
    let times: Vec<f64> = (-24..=20).map(|quarter| 10_f64.powf(f64::from(quarter) / 4.0)).collect();
    for solution in [solve(spec), solve_with(spec, &Options { times: times.clone(), ..Options::default() })] {
        for &t in &times {
            let exact = fast / (fast - slow) * ((-slow * t).exp() - (-fast * t).exp());
            assert!((at(&solution, 1, t) - exact).abs() < TOLERANCE, "{t}");
        }
    }
}

#[test]
fn robertsons_reactions_match_an_independent_solver() {
    let spec = "field a(t), b(t), c(t)\ndomain t in 0..1e5\ninitial a = 1, b = 0, c = 0\n\
                a_t = -0.04*a + 1e4*b*c\nb_t = 0.04*a - 1e4*b*c - 3e7*b^2\nc_t = 3e7*b^2";
    let solution = solve(spec);
    // `b`, from SciPy's Radau at a relative tolerance of 1e-11.
    for (t, b) in [
        (1e-4, 3.98407e-6),
        (1e-3, 2.91690e-5),
        (1e-2, 3.64505e-5),
        (1e0, 3.07463e-5),
        (1e2, 6.15359e-6),
        (1e5, 7.27475e-8),
    ] {
        assert!((at(&solution, 1, t) / b - 1.0).abs() < 1e-3, "{t}");
    }
    assert!(solution.steps() < 1000);
}

#[test]
fn an_angle_is_solved_whole_and_sampled_wrapped() {
    let solution = assert_solves("angle field q(t)\ndomain t in 0..10\ninitial q = 0\nq_t = 2", |[t, ..]| 2.0 * t);
    let plan = SamplingPlan {
        sensors: Placement::Lattice(1),
        times: Placement::Lattice(11),
        noise: 0.0,
        seed: 0,
        region: None,
    };
    let samples = sample_solution(&solution, &plan).unwrap();
    for (point, angle) in samples.points.iter().zip(&samples.values[0]) {
        assert!((angle.unwrap().re - Complex64::cis(2.0 * point[0]).arg()).abs() < 1e-9);
    }
}
