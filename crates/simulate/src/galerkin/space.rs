//! The functions that each variable is sought among.

use std::rc::Rc;

use super::line::Line;
use crate::algebra::Unknown;
use crate::grid::{Basis, Spline};
use crate::meter::Meter;
use crate::numerics::{Operator, lines, product};
use crate::problem::Problem;
use crate::scheme::Setting;

/// The degree of the splines along `axis`: odd, and above the order of every derivative.
pub fn degree(problem: &Problem, axis: usize) -> usize {
    let least = if problem.domain.space.len() == 1 { 5 } else { 3 };
    (highest_order(problem, axis) + 1).max(least) | 1
}

fn highest_order(problem: &Problem, axis: usize) -> usize {
    let mut roots = problem.residuals.clone();
    roots.extend(problem.edges.iter().map(|edge| edge.target).chain(problem.fluxes.iter().map(|flux| flux.value)));
    let stated = problem.edges.iter().filter(|edge| edge.axis == axis).map(|edge| edge.factors.len() - 1);
    let used = problem.expressions.unknowns(&roots).into_iter().map(|unknown| usize::from(unknown.order[axis]));
    used.chain(stated).max().unwrap_or(0)
}

pub struct Space {
    /// For each variable and axis.
    pub lines: Vec<Vec<Rc<Line>>>,
    /// Of one variable's coefficients.
    pub shape: Vec<usize>,
    /// The quadrature points along each axis.
    pub points: Vec<Vec<f64>>,
}

impl Space {
    pub fn new(setting: Setting) -> Self {
        let Setting { problem, meter, cells, .. } = setting;
        let mut lines: Vec<Vec<Rc<Line>>> = vec![Vec::new(); problem.variables.len()];
        for (index, axis) in problem.domain.space.iter().enumerate() {
            let conditions = |variable| {
                [0, 1].map(|side| {
                    let here = problem
                        .edges
                        .iter()
                        .filter(|edge| (edge.variable, edge.axis, edge.side) == (variable, index, side));
                    here.map(|edge| edge.factors.clone()).collect::<Vec<_>>()
                })
            };
            for variable in 0..lines.len() {
                let line = match (0..variable).find(|&earlier| conditions(earlier) == conditions(variable)) {
                    Some(twin) => Rc::clone(&lines[twin][index]),
                    None => {
                        let basis = match axis.periodic {
                            true => Basis::periodic(axis, cells[index]),
                            false => Basis::Bounded(Spline::new(
                                axis,
                                cells[index],
                                degree(problem, index),
                                &conditions(variable),
                            )),
                        };
                        Rc::new(Line::new(basis, highest_order(problem, index), meter))
                    }
                };
                lines[variable].push(line);
            }
        }
        let (shape, points) = lines[0].iter().map(|line| (line.basis.len(), line.basis.quadrature().0)).unzip();
        Self { lines, shape, points }
    }

    /// The number of coefficients of one variable.
    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn part(&self, variable: usize) -> std::ops::Range<usize> {
        variable * self.size()..(variable + 1) * self.size()
    }

    /// Applies to `data` the operator that `pick` takes from each of a variable's lines.
    pub fn apply<'a>(
        &'a self,
        variable: usize,
        pick: impl Fn(usize, &'a Line) -> &'a Operator,
        data: &[f64],
        meter: &Meter,
    ) -> Vec<f64> {
        let lines = &self.lines[variable];
        let operators: [&Operator; crate::SPACE] = std::array::from_fn(|axis| {
            let axis = axis.min(lines.len() - 1);
            pick(axis, &lines[axis])
        });
        product(&operators[..lines.len()], data, meter)
    }

    /// An unknown's values at the quadrature points.
    pub fn evaluate(&self, unknown: Unknown, state: &[f64], slope: &[f64], meter: &Meter) -> Vec<f64> {
        let coefficients = &(if unknown.rate { slope } else { state })[self.part(unknown.variable)];
        self.apply(
            unknown.variable,
            |axis, line| &line.derivatives[usize::from(unknown.order[axis])],
            coefficients,
            meter,
        )
    }

    pub fn face_points(&self, problem: &Problem, axis: usize, side: usize) -> Vec<Vec<f64>> {
        let mut points = self.points.clone();
        points[axis] = vec![problem.domain.space[axis].edge(side)];
        points
    }

    /// An unknown's values at the points of a face. `motion` is the state or the slope, as it requires.
    pub fn on_face(&self, unknown: Unknown, axis: usize, side: usize, motion: &[f64], meter: &Meter) -> Vec<f64> {
        self.apply(
            unknown.variable,
            |other, line| {
                &(if other == axis { &line.ends[side] } else { &line.derivatives })[usize::from(unknown.order[other])]
            },
            &motion[self.part(unknown.variable)],
            meter,
        )
    }

    /// Zeroes the entries that boundary conditions fix.
    pub fn clear_slots(&self, state: &mut [f64]) {
        for (entries, own) in state.chunks_mut(self.size()).zip(&self.lines) {
            for (axis, line) in own.iter().enumerate() {
                let (free, (firsts, stride)) = (line.basis.free(), lines(&self.shape, axis));
                for first in firsts {
                    (0..free.start)
                        .chain(free.end..self.shape[axis])
                        .for_each(|slot| entries[first + slot * stride] = 0.0);
                }
            }
        }
    }
}
