//! The residuals at a site's points, and their derivatives from burn's autodiff.
//!
//! A residual depends on the jets at its own point only. So one backward pass from the sum over all points of all
//! experiments gives each point's slopes.

use std::cell::RefCell;
use std::collections::HashMap;

use burn::tensor::{DType, Device, Tensor, TensorData};
use faer::Mat;
use pidlc_model::real::{Op, OpId};
use pidlc_model::{Order, Point};

use super::layout::Site;
use super::mesh::{Design, Mesh};
use super::solution::State;
use crate::algebra::rms;
use crate::problem::Problem;
use crate::residuals::{Evaluator, Leaves, Part, to_vec};

/// A jump is at least this share as wide as it is on average. Where its argument rests, it would have no width.
const NARROWEST_JUMP: f64 = 0.1;

/// One part of one residual at every point of a site, in the data's units.
pub struct Rows {
    pub values: Vec<f64>,
    /// By each jet that it reads, at the present time or a lag earlier.
    pub slopes: Vec<(Op, Vec<f64>)>,
    /// By the free unknowns that it holds, which are at `positions` among all that are free.
    pub columns: Mat<f64>,
    pub positions: Vec<usize>,
}

/// The fields of one state at the points of one site.
pub struct Jets<'a> {
    pub problem: &'a Problem<'a>,
    pub meshes: &'a [Mesh],
    pub site: &'a Site,
    pub state: &'a State,
    values: RefCell<HashMap<Op, Vec<f64>>>,
}

struct Source<'a> {
    jets: &'a Jets<'a>,
    /// Collects the jets whose gradients are wanted.
    tracked: Option<&'a RefCell<Vec<(Op, Tensor<2>)>>>,
}

impl<'a> Jets<'a> {
    pub fn new(problem: &'a Problem, meshes: &'a [Mesh], site: &'a Site, state: &'a State) -> Self {
        Self { problem, meshes, site, state, values: RefCell::default() }
    }

    pub fn evaluator(&self) -> Evaluator<'_> {
        Evaluator::new(&self.problem.system.program, Source { jets: self, tracked: None }, &self.state.unknowns)
    }

    fn parts(&self) -> impl Iterator<Item = &'a Part> + use<'a> {
        let residuals = &self.problem.system.residuals;
        self.site.parts.iter().map(|&(residual, part)| &residuals[residual].parts[part])
    }

    /// Each part's values.
    pub fn values(&self) -> Vec<Vec<f64>> {
        let mut evaluator = self.evaluator();
        self.parts().map(|part| to_vec(evaluator.residual(part))).collect()
    }

    /// Each part's values and derivatives. `free` is ascending.
    pub fn rows(&self, free: &[usize]) -> Vec<Rows> {
        self.some_rows(self.parts(), free)
    }

    pub fn rows_of(&self, part: usize, free: &[usize]) -> Rows {
        self.some_rows(self.parts().skip(part).take(1), free).remove(0)
    }

    /// Moves one jet at each point, and nothing else.
    pub fn nudge(&self, jet: Op, changes: impl Iterator<Item = f64>) {
        let moved = self.of(jet).into_iter().zip(changes).map(|(value, change)| value + change).collect();
        self.values.borrow_mut().insert(jet, moved);
    }

    fn some_rows(&self, parts: impl Iterator<Item = &'a Part>, free: &[usize]) -> Vec<Rows> {
        let (count, mut terms) = (self.site.points.len(), self.evaluator());
        let params = &free[..free.partition_point(|&unknown| unknown < self.problem.model.params.len())];
        let rows = |part: &Part| {
            let tracked = RefCell::default();
            let source = Source { jets: self, tracked: Some(&tracked) };
            let mut evaluator = Evaluator::new(&self.problem.system.program, source, &self.state.unknowns);
            let params = evaluator.track_params(params);
            let residual = evaluator.residual(part);
            let (mut slopes, mut columns) = (Vec::new(), Vec::new());
            if residual.is_tracked() {
                let mut gradients = residual.clone().sum().backward();
                let mut gradient = |leaf: &Tensor<2>| leaf.grad_remove(&mut gradients).map(to_vec);
                slopes.extend(tracked.borrow().iter().filter_map(|(op, leaf)| Some((*op, gradient(leaf)?))));
                columns.extend(params.iter().filter_map(|(position, leaf)| Some((*position, gradient(leaf)?))));
            }
            for (unknown, term) in &part.linear {
                if let Ok(position) = free.binary_search(unknown) {
                    let column: Vec<f64> = terms.numbers(*term).into_iter().map(|value| -value).collect();
                    // A term that is not finite on these fields cannot help them.
                    columns.extend(column.iter().all(|value| value.is_finite()).then_some((position, column)));
                }
            }
            Rows {
                values: to_vec(residual.without_autodiff()),
                slopes,
                columns: Mat::from_fn(count, columns.len(), |point, column| columns[column].1[point]),
                positions: columns.iter().map(|(position, _)| *position).collect(),
            }
        };
        parts.map(rows).collect()
    }

    /// The site's points, one lag earlier. Those before the start of time are left there.
    pub fn earlier(&self, lag: OpId) -> Vec<Point> {
        let (time, lags) = (self.problem.axis_count() - 1, self.evaluator().numbers(lag));
        let shifted = |(experiment, at): (usize, usize)| {
            let (mut point, domain) = (self.site.points[at], self.problem.domains[experiment]);
            point[time] = (point[time] - lags[at]).max(domain.low[time]).min(domain.high[time]);
            point
        };
        self.site.by_experiment().map(shifted).collect()
    }

    fn spline_values(&self, designs: &[Design], component: usize) -> Vec<f64> {
        let stride = self.problem.system.component_count();
        designs
            .iter()
            .zip(&self.state.weights)
            .flat_map(|(design, own)| design.apply(&own[component..], stride))
            .collect()
    }

    pub fn earlier_designs(&self, lag: OpId, order: Order) -> Vec<Design> {
        let points = self.earlier(lag);
        self.meshes
            .iter()
            .zip(&self.site.ranges)
            .map(|(mesh, range)| mesh.design(&points[range.clone()], order))
            .collect()
    }

    /// A signal one lag earlier, differentiated `more` times along time.
    fn delayed(&self, signal: OpId, lag: OpId, more: u8) -> Vec<f64> {
        let raised = |mut order: Order| {
            order[self.problem.axis_count() - 1] += more;
            order
        };
        match self.problem.system.program.ops[signal] {
            Op::Jet(component, order) => self.spline_values(&self.earlier_designs(lag, raised(order)), component),
            Op::Input(input, order) => {
                let points = self.earlier(lag);
                let value = |(experiment, at): (usize, usize)| {
                    self.problem.signals[experiment][input].evaluate(raised(order), &points[at])
                };
                self.site.by_experiment().map(value).collect()
            }
            _ => unreachable!("only a jet or an input is delayed"),
        }
    }

    pub fn of(&self, op: Op) -> Vec<f64> {
        if let Some(values) = self.site.known.get(&op).cloned().or_else(|| self.values.borrow().get(&op).cloned()) {
            return values;
        }
        let values = match op {
            Op::Jet(component, order) => self.spline_values(self.site.designs(self.meshes, order), component),
            Op::Delayed(signal, lag) => self.delayed(signal, lag, 0),
            _ => unreachable!("a site knows every coordinate and input"),
        };
        self.values.borrow_mut().insert(op, values.clone());
        values
    }
}

/// The component and derivative that an operation reads, and its lag.
pub fn jet_of(problem: &Problem, op: Op) -> Option<(usize, Order, Option<OpId>)> {
    match op {
        Op::Jet(component, order) => Some((component, order, None)),
        Op::Delayed(signal, lag) => {
            jet_of(problem, problem.system.program.ops[signal]).map(|own| (own.0, own.1, Some(lag)))
        }
        _ => None,
    }
}

impl Leaves for Source<'_> {
    fn count(&self) -> usize {
        self.jets.site.points.len()
    }

    fn row(&self, values: Vec<f64>) -> Tensor<2> {
        Tensor::from_data(TensorData::new(values, [1, self.count()]), (&Device::flex(), DType::F64))
    }

    fn leaf(&self, op: Op) -> Tensor<2> {
        let row = self.row(self.jets.of(op));
        let Some(tracked) = self.tracked.filter(|_| jet_of(self.jets.problem, op).is_some()) else { return row };
        let leaf = row.autodiff().require_grad();
        tracked.borrow_mut().push((op, leaf.clone()));
        leaf
    }

    fn param(&self, param: usize) -> Option<Vec<f64>> {
        let own = Some(&self.jets.state.by_experiment[param]).filter(|own| !own.is_empty())?;
        Some(self.jets.site.by_experiment().map(|(experiment, _)| own[experiment]).collect())
    }

    fn slope_by_lag(&self, delayed: Op) -> Option<Vec<f64>> {
        let Op::Delayed(signal, lag) = delayed else { return None };
        Some(self.jets.delayed(signal, lag, 1).into_iter().map(|rate| -rate).collect())
    }

    fn jump_widths(&self, argument: &[f64]) -> Option<Vec<f64>> {
        let site = self.jets.site;
        let (count, mut widths) = (site.points_in_a_cell, Vec::new());
        let range =
            |cell: &[f64]| cell.iter().fold(f64::MIN, |a, &b| a.max(b)) - cell.iter().fold(f64::MAX, |a, &b| a.min(b));
        let cells = || argument.chunks(count).map(range).zip(site.shares.chunks(count).map(|own| own[0]));
        let typical = rms(cells().filter(|(_, share)| *share > 0.0).map(|(range, share)| range / share));
        cells().for_each(|(range, share)| {
            widths.extend(std::iter::repeat_n(range.max(NARROWEST_JUMP * typical * share), count))
        });
        Some(widths)
    }
}
