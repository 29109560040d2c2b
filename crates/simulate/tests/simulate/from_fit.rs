//! Solving from a fit, as the end of a discovery does: on a small budget, with nothing but the equation stated.

use pidlc_model::{Complex64, FittedFields, Jet, Model, Node, Point, Region};
use pidlc_simulate::{Options, Solution, simulate};

use crate::{TOLERANCE, error, model, sech};

/// Stands in for a trained network. Its derivatives are written out by the compiler.
struct Formulas {
    declaration: &'static str,
    formulas: Vec<String>,
    domain: Region,
}

impl FittedFields for Formulas {
    fn domain(&self) -> Region {
        self.domain
    }

    fn evaluate(&self, jet: Jet, points: &[Point]) -> Vec<Complex64> {
        let spec = |formula: &str| model(&format!("{}\n u_t = u\n initial u = {formula}", self.declaration));
        let mut formula = self.formulas[jet.field].clone();
        for (axis, order) in spec("1").axes.iter().zip(jet.order).filter(|(_, order)| *order > 0) {
            formula = format!("diff({formula}, {}, {order})", axis.name);
        }
        let Model { graph, conditions, .. } = spec(&formula);
        let value = |point: &Point| {
            graph.evaluate(conditions[0].value.node, &|leaf| {
                if let Node::Coordinate(axis) = leaf { point[*axis].into() } else { f64::NAN.into() }
            })
        };
        points.iter().map(value).collect()
    }
}

/// A fit on `-4..4` by `0..2`.
fn line(declaration: &'static str, formula: &str) -> Formulas {
    let domain = Region { low: [-4.0, 0.0, 0.0, 0.0], high: [4.0, 2.0, 0.0, 0.0] };
    Formulas { declaration, formulas: vec![formula.to_owned()], domain }
}

fn solve(fit: &Formulas, statements: &str, options: &Options) -> Solution {
    simulate(&model(&format!("{}\n{statements}", fit.declaration)), Some(fit), options)
        .unwrap_or_else(|error| panic!("{error}"))
}

const REAL: &str = "field u(x, t)";

type Exact = fn(f64, f64) -> f64;

/// An equation, and an exact solution that crosses an edge, as text and as code.
const CASES: [(&str, &str, Exact); 8] = [
    ("u_t = -3*u_x", "exp(-(x - 3*t)^2)", |x, t| (-(x - 3.0 * t).powi(2)).exp()),
    ("u_t = -u*u_x + 0.02*u_xx", "2 - tanh(25*(x - 2*t - 1))", |x, t| 2.0 - (25.0 * (x - 2.0 * t - 1.0)).tanh()),
    ("u_t = -6*u*u_x - u_xxx", "2 - 2*tanh(x + 2 - 4*t)^2", |x, t| 2.0 * sech(x + 2.0 - 4.0 * t).powi(2)),
    ("u_t = 6*u*u_x + u_xxx", "2 - 2*tanh(x - 2 + 4*t)^2", |x, t| 2.0 * sech(x - 2.0 + 4.0 * t).powi(2)),
    ("u_t = -2*u_x - u_xx - u_xxxx", "sin(x - 2*t)", |x, t| (x - 2.0 * t).sin()),
    ("u_t = u_xxxxx", "sin(x + t)", |x, t| (x + t).sin()),
    ("u_t = u_xxxxxx", "exp(-t)*sin(x)", |x, t| (-t).exp() * x.sin()),
    ("u_tt = 4*u_xx", "exp(-(x - 2*t - 1)^2)", |x, t| (-(x - 2.0 * t - 1.0).powi(2)).exp()),
];

#[test]
fn an_exact_fit_gives_the_exact_solution() {
    for (equation, formula, exact) in CASES {
        let solution = solve(&line(REAL, formula), equation, &Options::default());
        assert!(error(&solution, 0, |[x, t, ..]| exact(x, t)) < TOLERANCE, "{equation}");
    }
}

#[test]
fn a_flawed_fit_stays_near_it_on_a_small_budget() {
    for (equation, formula, exact) in CASES {
        let fit = line(REAL, &format!("{formula} + 0.01*sin(2*x + 5*t + 1)"));
        let solution = solve(&fit, equation, &Options::quick());
        // The flaw is up to 2% of the field, and a front that it displaces multiplies that.
        assert!(error(&solution, 0, |[x, t, ..]| exact(x, t)) < 0.06, "{equation}");
        assert!(solution.estimated_error().unwrap() < 0.02, "{equation}");
    }
}

#[test]
fn a_shock_without_viscosity_moves_at_the_right_speed() {
    let solution = solve(&line(REAL, "1 - tanh(2*(x - t))"), "u_t = -u*u_x", &Options::quick());
    let values = solution.evaluate(0, &[[1.7, 2.0, 0.0, 0.0], [2.3, 2.0, 0.0, 0.0]]).unwrap();
    assert!((values[0] - 2.0).norm() < 0.1 && values[1].norm() < 0.1, "{values:?} of {solution:?}");
}

#[test]
fn a_trace_of_negative_diffusion_is_noted_but_solved() {
    let fit = line("complex field u(x, t)", "2*exp(0.5*i*t) / (exp(x) + exp(-x))");
    let solution = solve(&fit, "u_t = (0.5*i - 0.0002)*u_xx + i*abs(u)^2*u", &Options::quick());
    assert!(error(&solution, 0, |[x, t, ..]| sech(x) * Complex64::cis(0.5 * t)) < 0.005);
    assert!(solution.notes()[0].contains("ill-posed"));
}

#[test]
fn stated_conditions_outrank_the_fit() {
    let statements = "initial u = cos(pi*x/4)\n boundary u_x = 0 at x = -4, x = 4\n u_t = 16/pi^2 * u_xx";
    let solution = solve(&line(REAL, "7 + x"), statements, &Options::default());
    assert!(error(&solution, 0, |[x, t, ..]| (-t).exp() * (x * std::f64::consts::FRAC_PI_4).cos()) < TOLERANCE);
}

#[test]
fn a_later_time_span_starts_from_the_fit() {
    let options = Options { time_span: Some([1.0, 1.5]), ..Options::default() };
    let solution = solve(&line(REAL, "exp(-t)*sin(x)"), "initial u = 5\n u_t = u_xx", &options);
    assert_eq!(solution.domain().low[1], 1.0);
    assert!(error(&solution, 0, |[x, t, ..]| (-t).exp() * x.sin()) < TOLERANCE);
}

#[test]
fn a_velocity_with_no_equation_is_read_from_the_fit() {
    let fit = Formulas {
        declaration: "field u(x, y, t), v(x, y, t), w(x, y, t)",
        formulas: ["1 + sin(x - t)*cos(y)", "-cos(x - t)*sin(y)", "sin(x - t)*sin(y)*exp(-0.02*t)"]
            .map(String::from)
            .into(),
        domain: Region { low: [0.0, 0.5, 0.0, 0.0], high: [4.0, 3.0, 2.0, 0.0] },
    };
    let solution = solve(&fit, "w_t = 0.01*lap(w) - u*w_x - v*w_y\n u_x + v_y = 0", &Options::quick());
    assert_eq!(solution.fields(), [2]);
    assert!(error(&solution, 2, |[x, y, t, _]| (x - t).sin() * y.sin() * (-0.02 * t).exp()) < 1e-3);
    assert!(solution.evaluate(0, &[[1.0; 4]]).unwrap_err().to_string().contains("`u` was not solved for"));
}
