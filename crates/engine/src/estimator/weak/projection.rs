//! A grid of readings projected on splines that are just fine enough to leave nothing but noise.

use faer::Mat;
use pidlc_model::{Knots, MAX_DEGREE, Spline};

use super::lattice::{Lattice, along_axes};
use crate::algebra::{Cholesky, dot, mean, rms};

/// The finest splines have this many cells for each place. What they leave is taken for the noise.
const FINEST: f64 = 0.85;
/// A cell is at least this share of the widest gap between places, or its weight would rest on nothing.
const GAP_IN_A_CELL: f64 = 0.7;
/// The normal matrix of a line is factored as a dense one.
const MOST_CELLS: f64 = 1024.0;
/// Each count of cells that is tried is this many times the last.
const RATIO: f64 = 1.25;
/// The readings that the cells are chosen on.
const SAMPLED: usize = 50_000;
/// In standard deviations.
const BEYOND_CHANCE: f64 = 2.0;
/// As a share of the field's spread, an error too small to need more cells.
const NEGLIGIBLE: f64 = 1e-6;
/// The readings resolve a field if splines with this many cells for each place reach the noise, or come within this
/// share of its spread.
const OVERSAMPLED: f64 = 0.6;
const RESOLVED: f64 = 0.01;
/// So many counts of cells make an octave. Noise keeps at least this share of its power from one octave to the next,
/// and a smooth field does not, once less than this share of its variance is left.
const OCTAVE: usize = 3;
const LEVEL: f64 = 0.5;
const NEARLY_FITTED: f64 = 0.05;

/// Even cells along one axis.
#[derive(Clone, Copy)]
pub struct Cells {
    pub low: f64,
    pub span: f64,
    pub count: usize,
    /// Odd.
    pub degree: usize,
}

/// The cells that one axis needs.
pub struct Resolution {
    /// The fewest that reach the noise, and the most that the places allow.
    pub enough: Cells,
    pub most: usize,
    /// For each component, the standard deviation of what the most leave.
    pub noise: Vec<f64>,
    pub is_resolved: bool,
    /// Whether the noise is weaker at fine scales. Its size is then that of the white noise that would be as strong
    /// at the field's scales.
    pub is_coloured: bool,
}

/// Some cells, and for each component the variance that they leave and its degrees of freedom.
type Rung = (usize, Vec<(f64, f64)>);

impl Cells {
    pub fn place(&self, cell: f64) -> f64 {
        self.low + self.span * cell / self.count as f64
    }

    /// The breaks nearest the ends are left out (de Boor's not-a-knot condition), so no weight lacks readings.
    pub fn knots(&self) -> Knots {
        let inner = self.degree / 2 + 1..self.count - self.degree / 2;
        let breaks = [0].into_iter().chain(inner).chain([self.count]).map(|at| self.place(at as f64));
        Knots { degree: self.degree, breaks: breaks.collect() }
    }
}

/// The least-squares fit of splines at the places along one axis.
struct Line {
    /// For each place, its first live function and their values.
    rows: Vec<(usize, Vec<f64>)>,
    factor: Cholesky,
}

impl Line {
    fn new(cells: Cells, places: &[f64]) -> Option<Self> {
        let (knots, mut live) = (cells.knots(), [0.0; MAX_DEGREE + 1]);
        let row = |&x: &f64| (knots.basis(x, 0, &mut live), live[..=knots.degree].to_vec());
        let rows: Vec<(usize, Vec<f64>)> = places.iter().map(row).collect();
        let mut gram = Mat::zeros(knots.size(), knots.size());
        for (first, row) in &rows {
            for (at, factor) in row.iter().enumerate() {
                let sums = &mut gram.col_as_slice_mut(first + at)[*first..];
                sums.iter_mut().zip(row).for_each(|(sum, other): (&mut f64, _)| *sum += factor * other);
            }
        }
        Some(Self { factor: Cholesky::regularised(gram.as_ref())?, rows })
    }

    /// The weights for each column of values.
    fn fit(&self, lines: &Mat<f64>) -> Mat<f64> {
        let mut pulls = Mat::zeros(self.factor.size(), lines.ncols());
        for line in 0..lines.ncols() {
            let sums = pulls.col_as_slice_mut(line);
            for ((first, row), value) in self.rows.iter().zip(lines.col_as_slice(line)).filter(|own| *own.1 != 0.0) {
                sums[*first..].iter_mut().zip(row).for_each(|(sum, own): (&mut f64, _)| *sum += own * value);
            }
        }
        self.factor.solve_columns(pulls)
    }

    /// The variance that the fit leaves, and its degrees of freedom.
    fn left(&self, lines: &Mat<f64>) -> (f64, f64) {
        let (weights, freedom) = (self.fit(lines), ((self.rows.len() - self.factor.size()) * lines.ncols()) as f64);
        let of_line = |line: usize| {
            let pairs = self.rows.iter().zip(lines.col_as_slice(line));
            let weights = weights.col_as_slice(line);
            pairs.map(|((first, row), value)| (dot(row, &weights[*first..][..row.len()]) - value).powi(2)).sum::<f64>()
        };
        ((0..lines.ncols()).map(of_line).sum::<f64>() / freedom, freedom)
    }
}

pub fn spread(values: &[f64]) -> f64 {
    let middle = mean(values.iter().copied());
    rms(values.iter().map(|value| value - middle))
}

impl Resolution {
    /// `None` if the places are too few or too uneven for splines of this degree.
    pub fn new(lattice: &Lattice, spreads: &[f64], axis: usize, degree: usize) -> Option<Self> {
        let (places, span) = (&lattice.places[axis], lattice.span(axis));
        let most =
            (FINEST * places.len() as f64).min(span / (GAP_IN_A_CELL * lattice.widest_gap(axis))).min(MOST_CELLS);
        let most = Some(most as usize).filter(|&most| most > degree)?;
        let cells = |count: usize| Cells { low: places[0], span, count, degree };
        let samples: Vec<Mat<f64>> = (0..spreads.len()).map(|own| lattice.lines(own, axis, SAMPLED)).collect();
        let left = |count: usize| {
            let line = Line::new(cells(count), places)?;
            Some(samples.iter().map(|lines| line.left(lines)).collect::<Vec<_>>())
        };
        let least = left(most)?;
        let is_within = |left: &[(f64, f64)], share: f64| {
            left.iter().zip(&least).zip(spreads).all(|(((variance, _), (noise, freedom)), spread)| {
                *variance < noise * (1.0 + BEYOND_CHANCE * (2.0 / freedom).sqrt()) + (share * spread).powi(2)
            })
        };
        let (mut count, mut is_resolved, mut ladder) = (degree + 1, false, Vec::new());
        while count < most {
            let left = left(count)?;
            is_resolved |= count as f64 <= OVERSAMPLED * most as f64 / FINEST && is_within(&left, RESOLVED);
            if is_within(&left, NEGLIGIBLE) {
                break;
            }
            ladder.push((count, left));
            count = (RATIO * count as f64).ceil() as usize;
        }
        if let Some((count, noise)) = plateau(&ladder, spreads).filter(|_| !is_resolved) {
            return Some(Self { enough: cells(count), most, noise, is_resolved, is_coloured: true });
        }
        let noise = least.iter().map(|(variance, _)| variance.sqrt()).collect();
        Some(Self { enough: cells(count.min(most)), most, noise, is_resolved, is_coloured: false })
    }
}

/// The fewest cells beyond which the spectrum is level, and each component's amplitude there.
fn plateau(ladder: &[Rung], spreads: &[f64]) -> Option<(usize, Vec<f64>)> {
    ladder.windows(2 * OCTAVE + 1).find_map(|rungs| {
        let amplitude = |(component, spread): (usize, &f64)| {
            let power = |from: usize| {
                let [(coarse, more), (fine, fewer)] = [from, from + OCTAVE].map(|at| rungs[at].1[component]);
                (coarse * more - fine * fewer) / (more - fewer)
            };
            let is_fitted = rungs[0].1[component].0 < NEARLY_FITTED * spread * spread;
            (is_fitted && power(OCTAVE) > LEVEL * power(0)).then(|| power(0).max(0.0).sqrt())
        };
        Some((rungs[0].0, spreads.iter().enumerate().map(amplitude).collect::<Option<_>>()?))
    })
}

/// Takes values on a grid to the weights of splines.
pub struct Projection {
    pub cells: Vec<Cells>,
    matrices: Vec<Mat<f64>>,
}

impl Projection {
    pub fn new(lattice: &Lattice, cells: Vec<Cells>) -> Option<Self> {
        let matrix = |(&cells, places): (&Cells, &Vec<f64>)| {
            Some(Line::new(cells, places)?.fit(&Mat::identity(places.len(), places.len())))
        };
        Some(Self { matrices: cells.iter().zip(&lattice.places).map(matrix).collect::<Option<_>>()?, cells })
    }

    pub fn weights(&self, values: &[f64]) -> Vec<f64> {
        along_axes(values, &self.matrices)
    }

    pub fn spline(&self, values: &[f64]) -> Spline {
        Spline { axes: self.cells.iter().map(Cells::knots).enumerate().collect(), weights: self.weights(values) }
    }
}

/// A spline at every point of the grid.
pub fn at_places(spline: &Spline, lattice: &Lattice) -> Vec<f64> {
    let design = |((_, knots), places): (&(usize, Knots), &Vec<f64>)| design(knots, places, 0, 0..knots.size());
    along_axes(&spline.weights, &spline.axes.iter().zip(&lattice.places).map(design).collect::<Vec<_>>())
}

/// A derivative of some functions at each place. They include all that are live there.
pub fn design(knots: &Knots, places: &[f64], order: u8, functions: std::ops::Range<usize>) -> Mat<f64> {
    let (mut design, mut live) = (Mat::zeros(places.len(), functions.len()), [0.0; MAX_DEGREE + 1]);
    for (row, &x) in places.iter().enumerate() {
        let first = knots.basis(x, order.into(), &mut live) - functions.start;
        (0..=knots.degree).for_each(|at| design[(row, first + at)] = live[at]);
    }
    design
}
