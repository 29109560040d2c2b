//! A forward pass as the source of the jets that residuals read.

use burn::tensor::Tensor;
use pidlc_model::Point;
use pidlc_model::real::Op;

use super::Pass;
use crate::problem::{Problem, fold};
use crate::residuals::{Evaluator, Leaves};
use crate::unknowns::Unknowns;

struct PassLeaves<'a> {
    pass: &'a Pass<'a>,
    problem: &'a Problem<'a>,
    experiment: usize,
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
        Evaluator::new(&problem.system.program, PassLeaves { pass: self, problem, experiment, tracked }, unknowns)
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
