//! The loss near the current unknowns, and the step that lowers it.

use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

use crate::algebra::{Cholesky, accumulate, add_product, column, dot, product};

/// `loss + 2 slopeᵀ change + changeᵀ curvature change`, for a change of the free unknowns in their units.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "Packed", from = "Packed")]
pub struct Quadratic {
    pub curvature: Mat<f64>,
    pub slope: Vec<f64>,
}

/// How a [`Quadratic`] travels between processes: its curvature column by column, and its slope.
#[derive(Serialize, Deserialize)]
struct Packed(Vec<f64>, Vec<f64>);

impl From<Quadratic> for Packed {
    fn from(Quadratic { curvature, slope }: Quadratic) -> Self {
        Self((0..slope.len()).flat_map(|j| curvature.col_as_slice(j)).copied().collect(), slope)
    }
}

impl From<Packed> for Quadratic {
    fn from(Packed(entries, slope): Packed) -> Self {
        Self { curvature: MatRef::from_column_major_slice(&entries, slope.len(), slope.len()).to_owned(), slope }
    }
}

impl Quadratic {
    pub fn zero(size: usize) -> Self {
        Self { curvature: Mat::zeros(size, size), slope: vec![0.0; size] }
    }

    pub fn add(&mut self, other: &Self) {
        self.curvature += &other.curvature;
        accumulate(&mut self.slope, &other.slope);
    }

    /// Adds the squares of `values + rows * change`.
    pub fn add_rows(&mut self, rows: MatRef<f64>, values: &[f64]) {
        add_product(self.curvature.as_mut(), rows.transpose(), rows);
        accumulate(&mut self.slope, product(rows.transpose(), column(values)).col_as_slice(0));
    }

    /// The same for rows that hold only the unknowns at these positions.
    pub fn add_rows_at(&mut self, positions: &[usize], rows: MatRef<f64>, values: &[f64]) {
        let mut own = Self::zero(positions.len());
        own.add_rows(rows, values);
        for (a, &position) in positions.iter().enumerate() {
            self.slope[position] += own.slope[a];
            positions
                .iter()
                .enumerate()
                .for_each(|(b, &other)| self.curvature[(other, position)] += own.curvature[(b, a)]);
        }
    }

    /// Makes one unknown's unit `factor` times as large.
    pub fn rescale(&mut self, index: usize, factor: f64) {
        self.slope[index] *= factor;
        for other in 0..self.slope.len() {
            self.curvature[(index, other)] *= factor;
            self.curvature[(other, index)] *= factor;
        }
    }

    /// The same with only some of the unknowns free.
    pub fn restricted(&self, kept: &[usize]) -> Self {
        let curvature = Mat::from_fn(kept.len(), kept.len(), |i, j| self.curvature[(kept[i], kept[j])]);
        Self { curvature, slope: kept.iter().map(|&index| self.slope[index]).collect() }
    }

    /// The same with all other unknowns integrated out, and what that adds to minus twice a log evidence.
    pub fn marginal(&self, kept: &[usize]) -> Option<(Self, f64)> {
        let others: Vec<usize> = (0..self.slope.len()).filter(|index| !kept.contains(index)).collect();
        let factor = Cholesky::regularised(self.restricted(&others).curvature.as_ref())?;
        let entry = |i: usize, j: usize| kept.get(j).map_or(self.slope[others[i]], |&j| self.curvature[(others[i], j)]);
        let mut coupling = Mat::from_fn(others.len(), kept.len() + 1, entry);
        factor.forward(coupling.as_mut());
        let (absorbed, size) = (product(coupling.transpose(), coupling.as_ref()), kept.len());
        let mut marginal = self.restricted(kept);
        marginal.curvature -= absorbed.submatrix(0, 0, size, size);
        marginal.slope.iter_mut().zip(absorbed.col_as_slice(size)).for_each(|(slope, own)| *slope -= own);
        Some((marginal, factor.log_determinant() - absorbed[(size, size)]))
    }

    /// The same loss in the unknowns themselves, given the values at which it was taken.
    pub fn about_zero(mut self, values: &[f64]) -> Self {
        (0..values.len()).for_each(|index| self.slope[index] -= dot(self.curvature.col_as_slice(index), values));
        self
    }

    /// Adds `precision * (value + change)²` for one unknown.
    pub fn penalise(&mut self, index: usize, value: f64, precision: f64) {
        self.curvature[(index, index)] += precision;
        self.slope[index] += precision * value;
    }

    /// The same with more slope for each of the free unknowns.
    pub fn tilted(mut self, free: &[usize], tilts: &[f64]) -> Self {
        self.slope.iter_mut().zip(free).for_each(|(slope, &unknown)| *slope += tilts[unknown]);
        self
    }

    /// The best change that keeps each entry within its limits. Entries that cross one are held there in turn.
    pub fn minimise(&self, limits: &[[f64; 2]]) -> Vec<f64> {
        let mut change = vec![0.0; self.slope.len()];
        let mut open: Vec<usize> = (0..change.len()).collect();
        loop {
            let Some(factor) = Cholesky::regularised(self.restricted(&open).curvature.as_ref()) else { return change };
            let push = |&i: &usize| {
                -self.slope[i] - (0..change.len()).map(|j| self.curvature[(i, j)] * change[j]).sum::<f64>()
            };
            let solution = factor.solve(&open.iter().map(push).collect::<Vec<_>>());
            let outside = |&at: &usize| solution[at] < limits[open[at]][0] || solution[at] > limits[open[at]][1];
            let Some(at) = (0..open.len()).find(outside) else {
                open.iter().zip(solution).for_each(|(&index, value)| change[index] = value);
                return change;
            };
            let index = open.remove(at);
            change[index] = solution[at].clamp(limits[index][0], limits[index][1]);
        }
    }
}
