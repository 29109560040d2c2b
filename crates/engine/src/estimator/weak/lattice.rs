//! Readings that fill a grid, and matrices applied to it axis by axis.

use std::collections::BTreeSet;
use std::ops::Range;

use faer::{Mat, MatMut, MatRef};

use crate::algebra::add_product;
use crate::problem::Problem;

/// Fewer places along an axis cannot show both a shape and its noise.
pub const FEWEST_PLACES: usize = 16;
/// Places are even if no gap is this many times the mean one.
const EVEN: f64 = 1.5;

pub struct Lattice {
    /// Along each axis, rising.
    pub places: Vec<Vec<f64>>,
    /// For each component. The last axis runs fastest.
    pub values: Vec<Vec<f64>>,
    /// Whether the values are means of scattered readings, which blurs the fields.
    pub is_binned: bool,
}

impl Lattice {
    /// `None` unless every component is read once at every point of one grid.
    pub fn of(problem: &Problem, experiment: usize) -> Option<Self> {
        let readings = &problem.experiments[experiment].readings;
        let along = |axis: usize| {
            let mut seen = BTreeSet::new();
            readings[0].iter().for_each(|reading| _ = seen.insert((reading.point[axis] + 0.0).to_bits()));
            let mut places: Vec<f64> = seen.into_iter().map(f64::from_bits).collect();
            places.sort_by(f64::total_cmp);
            (places.len() >= FEWEST_PLACES).then_some(places)
        };
        let places: Vec<Vec<f64>> = (0..problem.axis_count()).map(along).collect::<Option<_>>()?;
        let size = places.iter().try_fold(1_usize, |size, own| size.checked_mul(own.len()))?;
        if readings.iter().any(|own| own.len() != size) {
            return None;
        }
        let of_component = |component: usize| {
            let mut values = vec![f64::NAN; size];
            for sample in problem.samples(experiment, component) {
                let step = |index: usize, (places, x): (&Vec<f64>, f64)| {
                    let at = places.partition_point(|&place| place < x);
                    (places.get(at) == Some(&x)).then_some(index * places.len() + at)
                };
                values[places.iter().zip(sample.point).try_fold(0, step)?] = sample.value;
            }
            values.iter().all(|value| value.is_finite()).then_some(values)
        };
        let values = (0..problem.system.component_count()).map(of_component).collect::<Option<_>>()?;
        Some(Self { places, values, is_binned: false })
    }

    pub fn span(&self, axis: usize) -> f64 {
        self.places[axis][self.places[axis].len() - 1] - self.places[axis][0]
    }

    pub fn widest_gap(&self, axis: usize) -> f64 {
        self.places[axis].windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
    }

    pub fn is_even(&self, axis: usize) -> bool {
        self.widest_gap(axis) * (self.places[axis].len() as f64) < EVEN * self.span(axis)
    }

    /// About `count` readings of a component, as whole lines along an axis that are spread over the grid.
    pub fn lines(&self, component: usize, axis: usize, count: usize) -> Mat<f64> {
        let (values, length) = (&self.values[component], self.places[axis].len());
        let (stride, all) = (self.places[axis + 1..].iter().map(Vec::len).product::<usize>(), values.len() / length);
        let taken = count.div_ceil(length).min(all);
        Mat::from_fn(length, taken, |at, line| {
            let line = line * all / taken;
            values[(line / stride * length + at) * stride + line % stride]
        })
    }
}

/// Multiplies a grid by one matrix along each axis. Each product moves the slowest axis to the end, so all come round.
pub fn along_axes<'a>(values: &[f64], matrices: impl IntoIterator<Item = &'a Mat<f64>>) -> Vec<f64> {
    let mut last: Option<Vec<f64>> = None;
    for matrix in matrices {
        let values = last.as_deref().unwrap_or(values);
        let rest = values.len() / matrix.ncols();
        let mut next = vec![0.0; matrix.nrows() * rest];
        let grid = MatRef::from_row_major_slice(values, matrix.ncols(), rest);
        add_product(MatMut::from_column_major_slice_mut(&mut next, matrix.nrows(), rest), matrix.as_ref(), grid);
        last = Some(next);
    }
    last.unwrap_or_default()
}

/// The positions, in a grid of this shape, of the points of a box.
pub fn positions(shape: &[usize], ranges: &[Range<usize>]) -> Vec<usize> {
    shape.iter().zip(ranges).fold(vec![0], |heads, (size, range)| {
        heads.iter().flat_map(|head| range.clone().map(move |at| head * size + at)).collect()
    })
}

#[test]
fn each_matrix_acts_on_its_own_axis() {
    let (sum, last) = (Mat::from_fn(1, 2, |_, _| 1.0), Mat::from_fn(2, 3, |row, at| f64::from(at == row + 1)));
    assert_eq!(along_axes(&[1.0, 2.0, 3.0, 10.0, 20.0, 30.0], [&sum, &last]), [22.0, 33.0]);
    assert_eq!(positions(&[2, 3], &[0..2, 1..3]), [1, 2, 4, 5]);
}
