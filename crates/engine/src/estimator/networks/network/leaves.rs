//! A forward pass as the source of the jets that residuals read.

use burn::tensor::Tensor;
use pidlc_model::real::{Op, Program};

use super::Pass;
use crate::residuals::{Evaluator, Leaves};
use crate::unknowns::Unknowns;

struct PassLeaves<'a> {
    pass: &'a Pass<'a>,
    /// For each axis, the interval that a periodic coordinate is folded into.
    periods: &'a [Option<[f64; 2]>],
    /// Whether gradients flow back into the network.
    tracked: bool,
}

impl<'a> Pass<'a> {
    pub fn evaluator(
        &'a self,
        program: &'a Program,
        unknowns: &'a Unknowns,
        periods: &'a [Option<[f64; 2]>],
        tracked: bool,
    ) -> Evaluator<'a> {
        Evaluator::new(program, PassLeaves { pass: self, periods, tracked }, unknowns)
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
            Op::Coordinate(axis) => {
                let fold = |x: f64| self.periods[axis].map_or(x, |[low, high]| low + (x - low).rem_euclid(high - low));
                self.row(self.pass.points().iter().map(|point| fold(point[axis])).collect())
            }
            Op::Jet(component, order) => self.pass.jet(component, order, self.tracked),
            _ => self.row(vec![f64::NAN; self.count()]),
        }
    }
}
