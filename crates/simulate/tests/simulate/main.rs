//! The simulator against exact solutions. Every test states its problem as spec text.

mod bounded;
mod convergence;
mod curves;
mod examples;
mod failures;
mod from_fit;
mod implicit;
mod periodic;
mod sampling;
mod series;

use pidlc_model::{Complex64, Model, Point};
use pidlc_simulate::{Options, Solution, simulate};

/// The error that the default options promise.
const TOLERANCE: f64 = 1e-4;

fn model(spec: &str) -> Model {
    pidlc_compiler::compile("test.pde", spec).unwrap_or_else(|errors| panic!("{errors:?}")).model
}

fn solve_with(spec: &str, options: &Options) -> Solution {
    simulate(&model(spec), None, options).unwrap_or_else(|error| panic!("{error}"))
}

fn solve(spec: &str) -> Solution {
    solve_with(spec, &Options::default())
}

/// Points that fill the domain evenly and lie on no grid.
fn scattered(solution: &Solution) -> Vec<Point> {
    let (domain, strides) = (solution.domain(), [2.0, 3.0, 5.0, 7.0].map(f64::sqrt));
    let point = |index: i32| {
        std::array::from_fn(|axis| domain.low[axis] + domain.length(axis) * (f64::from(index) * strides[axis]).fract())
    };
    (1..=1000).map(point).collect()
}

/// The root mean square error over the whole domain, as a share of the exact field's.
fn error<T: Into<Complex64>>(solution: &Solution, field: usize, exact: impl Fn(Point) -> T) -> f64 {
    let points = scattered(solution);
    let (mut miss, mut size) = (0.0, 0.0);
    for (point, value) in points.iter().zip(solution.evaluate(field, &points).unwrap()) {
        let exact: Complex64 = exact(*point).into();
        (miss, size) = (miss + (value - exact).norm_sqr(), size + exact.norm_sqr());
    }
    let error = (miss / size).sqrt();
    println!("error {error:.1e} of {solution:?}");
    error
}

/// Asserts that the first field meets the tolerance, and that the solver knows it.
#[track_caller]
fn assert_solves<T: Into<Complex64>>(spec: &str, exact: impl Fn(Point) -> T) -> Solution {
    let solution = solve(spec);
    assert!(error(&solution, 0, exact) < TOLERANCE);
    assert!(solution.estimated_error().unwrap() <= TOLERANCE);
    solution
}

fn sech(x: f64) -> f64 {
    x.cosh().recip()
}
