//! A forward pass as the source of the jets that residuals read.

use burn::tensor::Tensor;
use pidlc_model::Point;
use pidlc_model::real::Op;

use super::Pass;
use crate::algebra::{mean, rms};
use crate::estimator::networks::training::own_params::own_value;
use crate::problem::{Problem, fold};
use crate::residuals::{Evaluator, Leaves};
use crate::unknowns::Unknowns;

/// A jump is spread over this share of its argument's standard deviation in a batch, which spans a few lengths of the
/// field. That is about the distance between collocation points, and sharper than any corner that a network can hold.
const JUMP_WIDTH: f64 = 0.02;

struct PassLeaves<'a> {
    pass: &'a Pass<'a>,
    problem: &'a Problem<'a>,
    experiment: usize,
    unknowns: &'a Unknowns,
    /// Whether gradients flow back into the network.
    tracked: bool,
}

impl<'a> Pass<'a> {
    pub fn evaluator(
        &'a self,
        problem: &'a Problem,
        experiment: usize,
        unknowns: &'a Unknowns,
        tracked: bool,
    ) -> Evaluator<'a> {
        Evaluator::new(
            &problem.system.program,
            PassLeaves { pass: self, problem, experiment, unknowns, tracked },
            unknowns,
        )
    }
}

impl PassLeaves<'_> {
    /// A tile may reach past the end of a periodic axis, where coordinates and inputs do not.
    fn at_points(&self, value: impl Fn(&Point) -> f64) -> Tensor<2> {
        let periods = self.problem.periods(self.experiment);
        self.row(self.pass.points().iter().map(|point| value(&fold(point, &periods))).collect())
    }
}

impl Leaves for PassLeaves<'_> {
    fn count(&self) -> usize {
        self.pass.points().len()
    }

    fn row(&self, values: Vec<f64>) -> Tensor<2> {
        self.pass.row(values)
    }

    fn param(&self, param: usize) -> Option<Vec<f64>> {
        own_value(self.problem, self.unknowns, param, self.experiment).map(|value| vec![value; self.count()])
    }

    fn jump_widths(&self, argument: &[f64]) -> Option<Vec<f64>> {
        // An argument that keeps to one side has no jump to spread, even if it rests on zero.
        let crosses = argument.iter().any(|&value| value < 0.0) && argument.iter().any(|&value| value > 0.0);
        let middle = mean(argument.iter().copied());
        crosses.then(|| vec![JUMP_WIDTH * rms(argument.iter().map(|value| value - middle)); argument.len()])
    }

    fn leaf(&self, op: Op) -> Tensor<2> {
        match op {
            Op::Coordinate(axis) => self.at_points(|point| point[axis]),
            Op::Jet(component, order) => self.pass.jet(component, order, self.tracked),
            Op::Input(input, order) => {
                self.at_points(|point| self.problem.signals[self.experiment][input].evaluate(order, point))
            }
            _ => unreachable!("a model with a lag is refused before any training"),
        }
    }
}
