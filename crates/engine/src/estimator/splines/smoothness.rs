//! The prior that a field is smooth: a Matérn process of order 5/2 along each axis, whose precision is banded.
//!
//! Its spectrum is `(1 + ℓ²ω²)⁻³`, so its energy is a sum of the squares of the field's first three derivatives
//! (Lindgren, Rue and Lindström 2011).

use pidlc_model::{Knots, MAX_DEGREE, Point};

use super::envelope::Envelope;
use super::mesh::{Clock, Mesh, cells};

/// The binomial coefficients of the spectrum, times the 3/16 that gives the process unit variance.
const ENERGY: [f64; 4] = [0.1875, 0.5625, 0.5625, 0.1875];
/// Gauss and Legendre's rule of four points on `0..1`, as places and weights.
const QUADRATURE: [(f64, f64); 4] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_93),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_07),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_07),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_93),
];

/// The precision for a field of unit variance: the Kronecker product of one band matrix for each axis.
pub struct Smoothness {
    /// From the axis along which node numbers change most.
    lines: Vec<Line>,
}

struct Line {
    size: usize,
    degree: usize,
    stride: usize,
    /// Each row from `degree` places before the diagonal to as many after it.
    band: Vec<f64>,
}

impl Line {
    fn new(knots: &Knots, clock: Clock, stride: usize, length: f64, most_cells: f64) -> Self {
        let (size, degree) = (knots.size(), knots.degree);
        let mut line = Self { size, degree, stride, band: vec![0.0; size * (2 * degree + 1)] };
        let mut live = [0.0; MAX_DEGREE + 1];
        for [low, high] in cells(knots) {
            let length = (length * clock.pace((low + high) / 2.0)).min(most_cells * (high - low));
            for (place, share) in QUADRATURE {
                let mut weight = share * (high - low) / length;
                for (order, energy) in ENERGY.into_iter().enumerate() {
                    let first = knots.basis(low + place * (high - low), order, &mut live);
                    for a in 0..=degree {
                        let row = &mut line.band[(first + a) * (2 * degree + 1) + degree - a..][..=degree];
                        row.iter_mut().zip(live).for_each(|(sum, other)| *sum += energy * weight * live[a] * other);
                    }
                    weight *= length * length;
                }
            }
        }
        line
    }

    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let columns = row.saturating_sub(self.degree)..self.size.min(row + self.degree + 1);
        columns.map(move |column| (column, self.band[row * (2 * self.degree + 1) + self.degree + column - row]))
    }

    fn log_determinant(&self) -> Option<f64> {
        let mut matrix = Envelope::new(&(0..self.size).map(|row| row.saturating_sub(self.degree)).collect::<Vec<_>>());
        for row in 0..self.size {
            self.row(row)
                .filter(|(column, _)| *column <= row)
                .for_each(|(column, value)| matrix.add(row, column, value));
        }
        Some(matrix.factor()?.log_determinant())
    }
}

impl Smoothness {
    /// `lengths` are on the mesh's clocks. A length is cut to `most_cells` cells: where knots have gathered the field
    /// is rougher, and a longer one would make the matrix singular to rounding.
    pub fn new(mesh: &Mesh, lengths: &Point, most_cells: f64) -> Self {
        let strides = mesh.strides();
        let line =
            |axis: usize| Line::new(&mesh.knots[axis], mesh.clocks[axis], strides[axis], lengths[axis], most_cells);
        Self { lines: mesh.axis_order().into_iter().map(line).collect() }
    }

    fn size(&self) -> usize {
        self.lines[0].size * self.lines[0].stride
    }

    pub fn log_determinant(&self) -> Option<f64> {
        self.lines.iter().map(|line| Some(line.log_determinant()? * (self.size() / line.size) as f64)).sum()
    }

    /// The precision times one value for each node.
    pub fn times(&self, values: Vec<f64>) -> Vec<f64> {
        self.lines.iter().fold(values, |values, line| {
            let mut product = vec![0.0; values.len()];
            for (sums, values) in
                product.chunks_mut(line.size * line.stride).zip(values.chunks(line.size * line.stride))
            {
                for (row, sums) in sums.chunks_mut(line.stride).enumerate() {
                    for (column, entry) in line.row(row) {
                        sums.iter_mut().zip(&values[column * line.stride..]).for_each(|(sum, x)| *sum += entry * x);
                    }
                }
            }
            product
        })
    }

    /// Visits each node's row of the lower triangle, as columns with their entries.
    pub fn for_each_row(&self, mut visit: impl FnMut(usize, &[(usize, f64)])) {
        fn descend(lines: &[Line], node: usize, row: &[(usize, f64)], visit: &mut impl FnMut(usize, &[(usize, f64)])) {
            let Some((line, rest)) = lines.split_first() else { return visit(node, row) };
            let mut longer = Vec::new();
            for index in 0..line.size {
                let node = node + index * line.stride;
                longer.clear();
                for &(column, entry) in row {
                    let own = line.row(index).map(|(at, factor)| (column + at * line.stride, entry * factor));
                    longer.extend(own.filter(|(column, _)| *column <= node));
                }
                descend(rest, node, &longer, visit);
            }
        }
        descend(&self.lines, 0, &[(0, 1.0)], &mut visit);
    }

    /// Adds `scale` times the precision. The weight of a node is at `node * stride + first`.
    pub fn add_to(&self, sum: &mut Envelope, scale: f64, stride: usize, first: usize) {
        self.for_each_row(|node, row| {
            let origin = sum.row_origin(node * stride + first);
            row.iter().for_each(|&(column, entry)| *sum.entry(origin, column * stride + first) += scale * entry);
        });
    }

    /// The expected energy of weights with this covariance, which are placed as in [`Self::add_to`].
    pub fn trace(&self, covariance: &Envelope, stride: usize, first: usize) -> f64 {
        let mut trace = 0.0;
        self.for_each_row(|node, row| {
            let origin = covariance.row_origin(node * stride + first);
            for &(column, entry) in row {
                trace +=
                    if column == node { entry } else { 2.0 * entry } * covariance.read(origin, column * stride + first);
            }
        });
        trace
    }
}
