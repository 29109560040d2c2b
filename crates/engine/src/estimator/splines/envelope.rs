//! Symmetric matrices whose rows start near the diagonal: a band, widened where a lag or a sensor reaches farther.
//!
//! Rows are stored in dense panels, column by column, so that faer does the arithmetic. faer's own sparse Cholesky gives no
//! entries of the inverse, and the evidence needs those.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::algebra::mirror_lower_triangle;

/// The shares of the diagonal that are added in turn against rounding, until the matrix factors.
const LIFTS: [f64; 4] = [0.0, 1e-14, 1e-12, 1e-9];

/// The lower triangle. A panel holds whole square blocks, from its first one to the diagonal.
#[derive(Clone)]
pub struct Envelope {
    size: usize,
    /// Rows in a panel.
    height: usize,
    /// For each panel, its first block and where its entries start.
    panels: Vec<(usize, usize)>,
    entries: Vec<f64>,
}

/// The factor `L` of `L Lᵀ`.
pub struct Factor(Envelope);

fn subtract_product(from: MatMut<f64>, a: MatRef<f64>, b: MatRef<f64>) {
    if a.ncols() > 0 {
        matmul(from, Accum::Add, a, b, -1.0, Par::Seq);
    }
}

impl Envelope {
    /// Zeros, given the first column of each row.
    pub fn new(firsts: &[usize]) -> Self {
        let size = firsts.len();
        // Taller panels multiply faster, and store more zeros.
        let height = ((size / 2 - firsts[size / 2]) / 32).clamp(1, 6) * 8;
        let (mut panels, mut count) = (Vec::new(), 0);
        for (panel, rows) in firsts.chunks(height).enumerate() {
            let first = rows.iter().min().map_or(0, |column| column / height);
            panels.push((first, count));
            count += (panel - first + 1) * height * height;
        }
        let mut zeros = Self { size, height, panels, entries: vec![0.0; count] };
        (size..zeros.padded_size()).for_each(|padding| zeros.add(padding, padding, 1.0));
        zeros
    }

    /// The rows of the columns that [`Factor`] solves for.
    pub fn padded_size(&self) -> usize {
        self.panels.len() * self.height
    }

    /// Where a row's entries would start if it began at column zero.
    #[inline]
    pub fn row_origin(&self, row: usize) -> usize {
        let (panel, within) = (row / self.height, row % self.height);
        let (first, start) = self.panels[panel];
        (start + within).wrapping_sub(first * self.height * self.height)
    }

    #[inline]
    pub fn entry(&mut self, row_origin: usize, column: usize) -> &mut f64 {
        &mut self.entries[row_origin.wrapping_add(column * self.height)]
    }

    #[inline]
    pub fn read(&self, row_origin: usize, column: usize) -> f64 {
        self.entries[row_origin.wrapping_add(column * self.height)]
    }

    /// `column` is at most `row`, and inside the envelope.
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        *self.entry(self.row_origin(row), column) += value;
    }

    pub fn get(&self, a: usize, b: usize) -> f64 {
        self.read(self.row_origin(a.max(b)), a.min(b))
    }

    /// Takes away a matrix with the same envelope.
    pub fn subtract(&mut self, other: &Self) {
        self.entries.iter_mut().zip(&other.entries).for_each(|(own, other)| *own -= other);
    }

    fn width(&self, panel: usize) -> usize {
        (panel - self.panels[panel].0 + 1) * self.height
    }

    fn panel(&self, panel: usize) -> MatRef<'_, f64> {
        let width = self.width(panel);
        MatRef::from_column_major_slice(
            &self.entries[self.panels[panel].1..][..self.height * width],
            self.height,
            width,
        )
    }

    fn block(&self, panel: usize, column: usize) -> MatRef<'_, f64> {
        self.panel(panel).subcols((column - self.panels[panel].0) * self.height, self.height)
    }

    fn block_mut(&mut self, panel: usize, column: usize) -> MatMut<'_, f64> {
        let (height, width, (first, start)) = (self.height, self.width(panel), self.panels[panel]);
        MatMut::from_column_major_slice_mut(&mut self.entries[start..][..height * width], height, width)
            .subcols_mut((column - first) * height, height)
    }

    /// Raises the diagonal as little as will do, if rounding keeps the matrix from being positive definite.
    pub fn factor(&self) -> Option<Factor> {
        LIFTS.into_iter().find_map(|lift| {
            let mut lifted = self.clone();
            (0..self.size).for_each(|row| lifted.add(row, row, lift * self.get(row, row)));
            lifted.cholesky()
        })
    }

    fn cholesky(mut self) -> Option<Factor> {
        let height = self.height;
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(height, Par::Seq, Default::default()));
        for panel in 0..self.panels.len() {
            let ((first, start), width) = (self.panels[panel], self.width(panel));
            let (done, rest) = self.entries.split_at_mut(start);
            let mut own = MatMut::from_column_major_slice_mut(&mut rest[..height * width], height, width);
            for above in first..panel {
                let (its_first, its_start) = self.panels[above];
                let its_width = (above - its_first + 1) * height;
                let other =
                    MatRef::from_column_major_slice(&done[its_start..][..height * its_width], height, its_width);
                let shared = (above - first.max(its_first)) * height;
                let (left, right) = own.rb_mut().split_at_col_mut((above - first) * height);
                let (mut block, diagonal) = (right.subcols_mut(0, height), its_width - height);
                let left = left.rb().subcols(left.ncols() - shared, shared);
                subtract_product(block.rb_mut(), left, other.subcols(diagonal - shared, shared).transpose());
                solve_lower_triangular_in_place(other.subcols(diagonal, height), block.transpose_mut(), Par::Seq);
            }
            let (left, mut diagonal) = own.split_at_col_mut(width - height);
            subtract_product(diagonal.rb_mut(), left.rb(), left.rb().transpose());
            let stack = MemStack::new(&mut scratch);
            cholesky_in_place(diagonal, Default::default(), Par::Seq, stack, Default::default()).ok()?;
        }
        Some(Factor(self))
    }
}

impl Factor {
    pub fn log_determinant(&self) -> f64 {
        (0..self.0.size).map(|row| 2.0 * self.0.get(row, row).ln()).sum()
    }

    /// Applies `L⁻¹`.
    pub fn forward(&self, mut columns: MatMut<f64>) {
        let height = self.0.height;
        for panel in 0..self.0.panels.len() {
            let (left, diagonal) = self.0.panel(panel).split_at_col(self.0.width(panel) - height);
            let (above, rest) = columns.rb_mut().split_at_row_mut(panel * height);
            let mut own = rest.subrows_mut(0, height);
            subtract_product(own.rb_mut(), left, above.rb().subrows(above.nrows() - left.ncols(), left.ncols()));
            solve_lower_triangular_in_place(diagonal, own, Par::Seq);
        }
    }

    /// Applies `L⁻ᵀ`.
    pub fn backward(&self, mut columns: MatMut<f64>) {
        let height = self.0.height;
        for panel in (0..self.0.panels.len()).rev() {
            let (left, diagonal) = self.0.panel(panel).split_at_col(self.0.width(panel) - height);
            let (above, rest) = columns.rb_mut().split_at_row_mut(panel * height);
            let mut own = rest.subrows_mut(0, height);
            solve_upper_triangular_in_place(diagonal.transpose(), own.rb_mut(), Par::Seq);
            let reached = above.subrows_mut(panel * height - left.ncols(), left.ncols());
            subtract_product(reached, left.transpose(), own.rb());
        }
    }

    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut padded = vector.to_vec();
        padded.resize(self.0.padded_size(), 0.0);
        let mut column = MatMut::from_column_major_slice_mut(&mut padded, self.0.padded_size(), 1);
        self.forward(column.rb_mut());
        self.backward(column);
        padded.truncate(self.0.size);
        padded
    }

    /// The entries of the inverse that lie in the envelope, by the recurrence of Takahashi, Fagan and Chen (1973).
    pub fn selected_inverse(&self) -> Envelope {
        let (factor, height) = (&self.0, self.0.height);
        let mut inverse = factor.clone();
        let mut reaching = vec![Vec::new(); factor.panels.len()];
        for (panel, &(first, _)) in factor.panels.iter().enumerate() {
            (first..panel).for_each(|column| reaching[column].push(panel));
        }
        let tallest = reaching.iter().map(Vec::len).max().unwrap_or(0) * height;
        let (mut multipliers, mut found) = (Mat::zeros(tallest, height), Mat::zeros(tallest, height));
        let (mut root, mut diagonal) = (Mat::zeros(height, height), Mat::zeros(height, height));
        for (column, below) in reaching.iter().enumerate().rev() {
            root.fill(0.0);
            root.diagonal_mut().fill(1.0);
            solve_lower_triangular_in_place(factor.block(column, column), root.as_mut(), Par::Seq);
            matmul(&mut diagonal, Accum::Replace, root.transpose(), &root, 1.0, Par::Seq);
            for (at, &panel) in below.iter().enumerate() {
                let own = multipliers.subrows_mut(at * height, height);
                matmul(own, Accum::Replace, factor.block(panel, column), &root, 1.0, Par::Seq);
            }
            found.fill(0.0);
            for (at, &panel) in below.iter().enumerate() {
                for (other_at, &other) in below.iter().enumerate() {
                    let known = if other <= panel {
                        inverse.block(panel, other)
                    } else {
                        inverse.block(other, panel).transpose()
                    };
                    let multiplier = multipliers.subrows(other_at * height, height);
                    subtract_product(found.subrows_mut(at * height, height), known, multiplier);
                }
            }
            let rows = below.len() * height;
            subtract_product(diagonal.as_mut(), multipliers.subrows(0, rows).transpose(), found.subrows(0, rows));
            // Rounding leaves the block a little asymmetric, and the recurrence would amplify that without bound.
            mirror_lower_triangle(diagonal.as_mut());
            inverse.block_mut(column, column).copy_from(&diagonal);
            for (at, &panel) in below.iter().enumerate() {
                inverse.block_mut(panel, column).copy_from(found.subrows(at * height, height));
            }
        }
        inverse
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Cholesky;
    use crate::random::Random;

    #[test]
    fn a_band_with_a_bulge_and_an_arrow_matches_the_dense_matrix() {
        let first = |row: usize| if row > 66 { 0 } else { row.saturating_sub(if row == 40 { 30 } else { 11 }) };
        let (size, mut random) = (70, Random::new(0, 0));
        let mut envelope = Envelope::new(&(0..size).map(first).collect::<Vec<_>>());
        let mut dense = Mat::zeros(size, size);
        for (row, column) in (0..size).flat_map(|row| (first(row)..=row).map(move |column| (row, column))) {
            dense[(row, column)] = if row == column { 30.0 } else { random.normal() };
            envelope.add(row, column, dense[(row, column)]);
        }
        let (factor, exact) = (envelope.factor().unwrap(), Cholesky::new(dense).unwrap());
        assert!((factor.log_determinant() - exact.log_determinant()).abs() < 1e-10);
        let vector: Vec<f64> = (0..size).map(|_| random.normal()).collect();
        assert!(factor.solve(&vector).iter().zip(exact.solve(&vector)).all(|(a, b)| (a - b).abs() < 1e-13));
        let (selected, inverse) = (factor.selected_inverse(), exact.inverse());
        for (row, column) in (0..size).flat_map(|row| (first(row)..=row).map(move |column| (row, column))) {
            assert!((selected.get(row, column) - inverse[(row, column)]).abs() < 1e-13);
        }
    }

    /// The precision of a process whose sixth difference is white, which any rounding error excites.
    #[test]
    fn the_inverse_of_a_long_stiff_band_stays_accurate() {
        let (size, reach, stencil) = (400, 20, [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0]);
        let mut envelope = Envelope::new(&(0..size).map(|row: usize| row.saturating_sub(reach)).collect::<Vec<_>>());
        (0..size).for_each(|row| envelope.add(row, row, 1e-3));
        for start in 0..size - 3 * (stencil.len() - 1) {
            for (a, b) in (0..stencil.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                envelope.add(start + 3 * a, start + 3 * b, stencil[a] * stencil[b]);
            }
        }
        let factor = envelope.factor().unwrap();
        let first_column = factor.solve(&(0..size).map(|row| f64::from(row == 0)).collect::<Vec<_>>());
        assert!((factor.selected_inverse().get(0, 0) / first_column[0] - 1.0).abs() < 1e-6);
    }
}
