//! One box of the domain, and the test functions on it: cosines that fade towards its faces.
//!
//! Noise in a high derivative is fast, so it averages away against them, as if they had been integrated by parts.

use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;

use burn::tensor::{DType, Device, Tensor, TensorData};
use faer::Mat;
use pidlc_model::real::Op;
use pidlc_model::{Knots, MAX_AXES, Order, Point};

use super::lattice::{along_axes, positions};
use super::projection::{Cells, design};
use crate::algebra::{combinations, mean};
use crate::problem::Problem;
use crate::residuals::Leaves;

/// Along each axis, by the number of axes. The work on a box grows faster than its size.
const MOST_CELLS: [usize; MAX_AXES] = [0, 128, 48, 20];
/// The share of a box, at each end, over which the test functions fade.
const FADING: f64 = 0.25;
/// The cosines for each cell. The splines could not follow faster ones.
const MODES: f64 = 0.67;
/// Along each axis, by the number of axes: so many neighbouring cosines share one variance.
const BAND: [usize; MAX_AXES] = [0, 4, 3, 2];

/// A box's part of one axis.
#[derive(Clone)]
struct Side {
    knots: Knots,
    /// The middle of each cell.
    places: Vec<f64>,
    /// The splines that are live there.
    functions: Range<usize>,
    tests: Mat<f64>,
    /// How many times over the test functions count one error, since fading makes neighbours alike.
    overlap: f64,
}

pub struct Window {
    sides: Vec<Side>,
}

impl Side {
    fn new(cells: &Cells, range: Range<usize>) -> Self {
        let (knots, count) = (cells.knots(), range.len() as f64);
        let places: Vec<f64> = range.map(|cell| cells.place(cell as f64 + 0.5)).collect();
        let first = |x: f64| knots.basis(x, 0, &mut [0.0; pidlc_model::MAX_DEGREE + 1]);
        let functions = first(places[0])..first(places[places.len() - 1]) + knots.degree + 1;
        let (along, rise) = (|at: usize| (at as f64 + 0.5) / count, |share: f64| (FRAC_PI_2 * share).sin().powi(2));
        let fade = |at: usize| rise(rise((along(at).min(1.0 - along(at)) / FADING).min(1.0)));
        let tests = Mat::from_fn((MODES * count).ceil() as usize, places.len(), |mode, at| {
            fade(at) * (PI * mode as f64 * along(at)).cos() * (if mode == 0 { 1.0 } else { 2.0 } / count).sqrt()
        });
        let [squares, fourths] = [2, 4].map(|power| mean((0..places.len()).map(|at| fade(at).powi(power))));
        Self { knots, places, functions, tests, overlap: fourths / (squares * squares) }
    }
}

/// `0..count` in nearly equal parts.
fn parts(count: usize, parts: usize) -> impl Iterator<Item = Range<usize>> {
    (0..parts).map(move |part| part * count / parts..(part + 1) * count / parts)
}

impl Window {
    /// Boxes that cover the cells once.
    pub fn covering(cells: &[Cells]) -> Vec<Self> {
        let sides = cells.iter().map(|own| {
            parts(own.count, own.count.div_ceil(MOST_CELLS[cells.len() - 1]))
                .map(|range| Side::new(own, range))
                .collect()
        });
        combinations(&sides.collect::<Vec<_>>()).into_iter().map(|sides| Self { sides }).collect()
    }

    pub fn overlap(&self) -> f64 {
        self.sides.iter().map(|side| side.overlap).product()
    }

    pub fn point_count(&self) -> usize {
        self.sides.iter().map(|side| side.places.len()).product()
    }

    /// Values at the box's points, summed against each test function.
    pub fn tested(&self, values: &[f64]) -> Vec<f64> {
        along_axes(values, self.sides.iter().map(|side| &side.tests))
    }

    /// The test functions in bands of like frequency.
    pub fn bands(&self) -> Vec<Vec<usize>> {
        let shape: Vec<usize> = self.sides.iter().map(|side| side.tests.nrows()).collect();
        let ranges = shape.iter().map(|&count| parts(count, (count / BAND[shape.len() - 1]).max(1)).collect());
        combinations(&ranges.collect::<Vec<_>>()).iter().map(|ranges| positions(&shape, ranges)).collect()
    }

    fn points(&self) -> Vec<Point> {
        let point = |own: Vec<f64>| std::array::from_fn(|axis| own.get(axis).copied().unwrap_or(0.0));
        combinations(&self.sides.iter().map(|side| side.places.clone()).collect::<Vec<_>>())
            .into_iter()
            .map(point)
            .collect()
    }
}

/// Splines at the points of one box.
pub struct Jets<'a> {
    problem: &'a Problem<'a>,
    experiment: usize,
    window: &'a Window,
    /// For each component, those that are live in the box.
    weights: Vec<Vec<f64>>,
    values: RefCell<HashMap<Op, Vec<f64>>>,
}

impl<'a> Jets<'a> {
    pub fn new(problem: &'a Problem, experiment: usize, window: &'a Window, weights: &[Vec<f64>]) -> Self {
        let (shape, ranges): (Vec<_>, Vec<_>) =
            window.sides.iter().map(|side| (side.knots.size(), side.functions.clone())).unzip();
        let live = positions(&shape, &ranges);
        let weights = weights.iter().map(|own| live.iter().map(|&at| own[at]).collect()).collect();
        Self { problem, experiment, window, weights, values: RefCell::default() }
    }

    pub fn jet(&self, component: usize, order: Order) -> Vec<f64> {
        let design = |(side, order): (&Side, u8)| design(&side.knots, &side.places, order, side.functions.clone());
        along_axes(&self.weights[component], &self.window.sides.iter().zip(order).map(design).collect::<Vec<_>>())
    }
}

impl Leaves for &Jets<'_> {
    fn count(&self) -> usize {
        self.window.point_count()
    }

    fn row(&self, values: Vec<f64>) -> Tensor<2> {
        Tensor::from_data(TensorData::new(values, [1, self.count()]), (&Device::flex(), DType::F64))
    }

    fn leaf(&self, op: Op) -> Tensor<2> {
        let values = || match op {
            Op::Jet(component, order) => self.jet(component, order),
            Op::Coordinate(axis) => self.window.points().iter().map(|point| point[axis]).collect(),
            Op::Input(input, order) => {
                let signal = &self.problem.signals[self.experiment][input];
                self.window.points().iter().map(|point| signal.evaluate(order, point)).collect()
            }
            _ => unreachable!("the weak form takes no lags"),
        };
        self.row(self.values.borrow_mut().entry(op).or_insert_with(values).clone())
    }
}
