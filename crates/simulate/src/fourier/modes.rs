//! Linear maps with constant coefficients, which act on each Fourier mode alone.

use pidlc_model::Complex64;

use crate::meter::Meter;

/// A small matrix for every mode. Vectors hold all the modes of one variable, then of the next.
#[derive(Clone, Default)]
pub struct ModeMatrix {
    /// The row, the column, and the value at every mode, of each entry that is not zero throughout.
    entries: Vec<(usize, usize, Vec<Complex64>)>,
}

impl ModeMatrix {
    /// `fill` writes one mode's matrix, by rows.
    pub fn new(rows: usize, columns: usize, modes: usize, mut fill: impl FnMut(usize, &mut [Complex64])) -> Self {
        let mut entries: Vec<_> =
            (0..rows * columns).map(|at| (at / columns, at % columns, Vec::with_capacity(modes))).collect();
        let mut matrix = vec![Complex64::ZERO; rows * columns];
        for mode in 0..modes {
            fill(mode, &mut matrix);
            entries.iter_mut().zip(&matrix).for_each(|((_, _, values), value)| values.push(*value));
        }
        entries.retain(|(_, _, values)| values.iter().any(|value| *value != Complex64::ZERO));
        Self { entries }
    }

    /// Removes the columns from `first` on, and returns them.
    pub fn split_off(&mut self, first: usize) -> Self {
        let later = self.entries.extract_if(.., |entry| entry.1 >= first);
        Self { entries: later.map(|(row, column, values)| (row, column - first, values)).collect() }
    }

    pub fn entries_at(&self, mode: usize) -> impl Iterator<Item = (usize, usize, Complex64)> {
        self.entries.iter().map(move |(row, column, values)| (*row, *column, values[mode]))
    }

    /// Adds the product with `vector` to `sum`, for the rows that `sum` holds from `first_row` on.
    pub fn add_product(&self, vector: &[Complex64], sum: &mut [Complex64], first_row: usize, meter: &Meter) {
        for (row, column, values) in self.entries.iter().filter(|entry| entry.0 >= first_row) {
            if let Some(sums) = sum.chunks_mut(values.len()).nth(row - first_row) {
                meter.add(5 * values.len());
                let products = values.iter().zip(&vector[column * values.len()..]).map(|(a, b)| a * b);
                sums.iter_mut().zip(products).for_each(|(sum, product)| *sum += product);
            }
        }
    }
}
