//! The matrices of one variable along one axis.

use crate::grid::Basis;
use crate::meter::Meter;
use crate::numerics::{Band, Operator, add_scaled, lines, product};

pub struct Line {
    pub basis: Basis,
    pub weights: Vec<f64>,
    /// From coefficients to each derivative at the quadrature points.
    pub derivatives: Vec<Operator>,
    /// From coefficients to each derivative at either end. Empty on a periodic axis.
    pub ends: [Vec<Operator>; 2],
    /// From values at the quadrature points to their integral against each basis function.
    pub test: Operator,
    pub mass: Operator,
    /// Like `mass` for a sawtooth, and all but zero for anything smooth. None on a periodic axis.
    pub damping: Option<Operator>,
    factored_mass: Band,
}

impl Line {
    pub fn new(basis: Basis, highest_order: usize, meter: &Meter) -> Self {
        let (_, weights) = basis.quadrature();
        meter.add(600 * weights.len() * (highest_order + 2));
        let derivatives: Vec<Operator> = (0..=highest_order).map(|order| basis.derivative(order)).collect();
        let test = derivatives[0].transposed(|point| weights[point]);
        let mass = test.after(&derivatives[0]);
        let (mut ends, mut damping, mut reach) = (<[Vec<Operator>; 2]>::default(), None, 0);
        if let Basis::Bounded(spline) = &basis {
            let at =
                |x| (0..=highest_order).map(|order| Operator::new(spline.len(), [spline.stencil(x, order)])).collect();
            ends = [f64::NEG_INFINITY, f64::INFINITY].map(at);
            let jumps = Operator::new(spline.len(), (1..spline.cells).map(|knot| spline.jump(knot)));
            damping = Some(jumps.transposed(|_| spline.sawtooth_energy()).after(&jumps));
            reach = 2 * spline.degree;
        }
        let mut factored_mass = Band::zeros(basis.len(), reach);
        for row in 0..basis.len() {
            let (start, entries) = mass.row(row);
            add_scaled(factored_mass.row_from(row, start), 1.0, entries);
        }
        factored_mass.factor();
        Self { basis, weights, derivatives, ends, test, mass, damping, factored_mass }
    }
}

/// The coefficients that fit `values` at the quadrature points best. An axis with no line has one point.
pub fn project(axes: &[Option<&Line>], values: &[f64], meter: &Meter) -> Vec<f64> {
    let point = Operator::identity(1);
    let tests: Vec<&Operator> = axes.iter().map(|line| line.map_or(&point, |line| &line.test)).collect();
    let mut coefficients = product(&tests, values, meter);
    let shape: Vec<usize> = tests.iter().map(|test| test.row_count()).collect();
    for (axis, line) in axes.iter().enumerate().filter_map(|(axis, line)| Some((axis, (*line)?))) {
        let (firsts, stride) = lines(&shape, axis);
        meter.add(coefficients.len() / shape[axis] * line.factored_mass.solving_cost());
        for first in firsts {
            let mut entries: Vec<f64> =
                coefficients[first..].iter().step_by(stride).take(shape[axis]).copied().collect();
            line.factored_mass.solve(&mut entries);
            coefficients[first..].iter_mut().step_by(stride).zip(entries).for_each(|(slot, entry)| *slot = entry);
        }
    }
    coefficients
}
