//! Models that were closed with curves, and the specs that they export.

use std::f64::consts::FRAC_PI_2;

use pidlc_model::{Complex64, Curve, EquationLaw, Estimate, Formula, Graph, Law, Node, Point, Wave};
use pidlc_simulate::{Options, simulate};

use crate::{TOLERANCE, assert_solves, error, model};

/// `level + size*sin(argument)`, as a free curve.
fn swell(level: f64, size: f64) -> Curve {
    let waves = [(level, 0.0, 0.0), (size, 1.0, -FRAC_PI_2)];
    Curve {
        waves: waves.map(|(weight, frequency, phase)| Wave { weight, frequency, phase }).to_vec(),
        ..Curve::default()
    }
}

/// Each known term has the coefficient 1, and the first candidate, if there is one, has `varying` for its own.
#[track_caller]
fn assert_closed_solves(spec: &str, functions: Vec<Curve>, varying: Option<Curve>, exact: impl Fn(Point) -> f64) {
    let (model, one) = (model(spec), Estimate { value: Complex64::ONE, std_error: 0.0 });
    let coefficient = |known| Estimate { value: model.coefficient(known, &[]), ..one };
    let equation = EquationLaw {
        known: model.equations[0].known.iter().map(coefficient).collect(),
        found: varying.iter().map(|_| (0, one)).collect(),
        varying: varying.into_iter().map(|curve| (0, curve)).collect(),
    };
    let law = Law { equations: vec![equation], functions, ..Law::default() };
    let solution = simulate(&model.closed_by(&law), None, &Options::default()).unwrap();
    assert!(error(&solution, 0, &exact) < TOLERANCE);
    assert_solves(&pidlc_compiler::export_spec(&model, &law), exact);
}

#[test]
fn a_speed_that_varies_in_time() {
    let spec = "field u(x, t)
        domain x in 0..2*pi periodic, t in 0..3
        initial u = sin(x)
        u_t = find(u_x varying in t)";
    assert_closed_solves(spec, Vec::new(), Some(swell(-1.0, 0.5)), |[x, t, ..]| (x - t + 0.5 * (1.0 - t.cos())).sin());
}

#[test]
fn a_layered_conductivity() {
    // With k = 1 + sin(x)/2, the source is what keeps u = exp(-t)*sin(x) a solution.
    for ends in ["domain x in 0..2*pi periodic", "domain x in 0..pi\n boundary u = 0 at x = 0, x = pi"] {
        let spec = format!(
            "field u(x, t)\n function k(x)\n {ends}\n domain t in 0..1\n initial u = sin(x)
            u_t = diff(k(x)*u_x, x) - exp(-t)*cos(2*x)/2"
        );
        assert_closed_solves(&spec, vec![swell(1.0, 0.5)], None, |[x, t, ..]| (-t).exp() * x.sin());
    }
}

#[test]
fn a_free_rate_of_the_state() {
    let spec = "field u(t)\n function f(u)\n domain t in 0..3\n initial u = pi/2\n u_t = f(u)";
    assert_closed_solves(spec, vec![swell(0.0, -1.0)], None, |[t, ..]| 2.0 * (-t).exp().atan());
}

#[test]
fn a_flux_with_a_formula() {
    // The flux -u^2/2 makes this Burgers' equation, which the Cole-Hopf transform solves.
    let mut graph = Graph::default();
    let (half, argument) = (graph.number(-0.5), graph.add(Node::Coordinate(0)));
    let flux = graph.add(Node::Product(vec![half, argument, argument]));
    let derivatives = vec![flux, pidlc_compiler::derivative(&mut graph, flux)];
    let curve = Curve { formula: Some(Formula { graph, derivatives, rounded: flux }), ..Curve::default() };
    let spec = "field u(x, t)
        function f(u)
        domain x in 0..2*pi periodic, t in 0..3
        initial u = 0.2*sin(x) / (1.5 + cos(x))
        u_t = diff(f(u), x) + 0.1*u_xx";
    assert_closed_solves(spec, vec![curve], None, |[x, t, ..]| 0.2 * x.sin() / (1.5 * (0.1 * t).exp() + x.cos()));
}
