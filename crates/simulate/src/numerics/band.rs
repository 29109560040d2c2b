//! LU factors of a band matrix, with partial pivoting.
//!
//! Written here because faer factors dense and general sparse matrices, but has no band storage.

/// Rows are stored with room to their right for the fill that row swaps cause.
#[derive(Clone, Debug)]
pub struct Band {
    size: usize,
    /// How far entries may lie from the diagonal before factoring.
    reach: usize,
    entries: Vec<f64>,
    row_scales: Vec<f64>,
    pivots: Vec<usize>,
    /// One past each row's last column.
    ends: Vec<usize>,
    /// The multipliers of each elimination step, `reach` a step.
    multipliers: Vec<f64>,
}

impl Band {
    pub fn zeros(size: usize, reach: usize) -> Self {
        let reach = reach.min(size - 1);
        Self {
            size,
            reach,
            entries: vec![0.0; size * (3 * reach + 1)],
            row_scales: vec![1.0; size],
            pivots: vec![0; size],
            ends: (0..size).map(|row| size.min(row + reach + 1)).collect(),
            multipliers: vec![0.0; size * reach],
        }
    }

    fn at(&self, row: usize, column: usize) -> usize {
        row * 3 * self.reach + self.reach + column
    }

    /// The entries of `row` from `column` on, to be added to before factoring.
    pub fn row_from(&mut self, row: usize, column: usize) -> &mut [f64] {
        let range = self.at(row, column)..self.at(row, self.ends[row]);
        &mut self.entries[range]
    }

    pub fn solving_cost(&self) -> usize {
        self.size * (3 * self.reach + 10)
    }

    pub fn factoring_cost(&self) -> usize {
        self.solving_cost() * (self.reach / 2 + 2)
    }

    /// A singular matrix gives solutions that are not finite.
    pub fn factor(&mut self) {
        // Rows come in different units, so pivots are compared after scaling them alike.
        for (row, scale) in self.entries.chunks_mut(3 * self.reach + 1).zip(&mut self.row_scales) {
            *scale = row.iter().fold(0.0, |most: f64, entry| most.max(entry.abs())).recip();
            row.iter_mut().for_each(|entry| *entry *= *scale);
        }
        for step in 0..self.size {
            let below = step + 1..self.size.min(step + self.reach + 1);
            let magnitude = |row| self.entries[self.at(row, step)].abs();
            let pivot = below.clone().fold(step, |best, row| if magnitude(row) > magnitude(best) { row } else { best });
            self.pivots[step] = pivot;
            if pivot != step {
                for column in step..self.ends[step].max(self.ends[pivot]) {
                    let (upper, lower) = (self.at(step, column), self.at(pivot, column));
                    self.entries.swap(upper, lower);
                }
                self.ends.swap(step, pivot);
            }
            let (diagonal, length) = (self.at(step, step), self.ends[step] - step);
            self.entries[diagonal] = self.entries[diagonal].recip();
            for row in below {
                let first = self.at(row, step);
                let (upper, lower) = self.entries.split_at_mut(first);
                let multiplier = lower[0] * upper[diagonal];
                self.multipliers[step * self.reach + row - step - 1] = multiplier;
                super::add_scaled(&mut lower[1..length], -multiplier, &upper[diagonal + 1..diagonal + length]);
                self.ends[row] = self.ends[row].max(self.ends[step]);
            }
        }
    }

    pub fn solve(&self, values: &mut [f64]) {
        values.iter_mut().zip(&self.row_scales).for_each(|(value, scale)| *value *= scale);
        for step in 0..self.size {
            values.swap(step, self.pivots[step]);
            let value = values[step];
            super::add_scaled(&mut values[step + 1..], -value, &self.multipliers[step * self.reach..][..self.reach]);
        }
        for row in (0..self.size).rev() {
            let entries = &self.entries[self.at(row, row)..self.at(row, self.ends[row])];
            let known: f64 = entries[1..].iter().zip(&values[row + 1..]).rev().map(|(a, b)| a * b).sum();
            values[row] = (values[row] - known) * entries[0];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Band;

    #[test]
    fn solves_a_system_with_an_empty_diagonal() {
        let (size, reach) = (12, 2);
        let entry =
            |row: usize, column: usize| if row == column { 0.0 } else { ((3 * row + column * column) as f64).sin() };
        let (mut band, mut values) = (Band::zeros(size, reach), vec![0.0; size]);
        for (row, value) in values.iter_mut().enumerate() {
            for column in row.saturating_sub(reach)..size.min(row + reach + 1) {
                band.row_from(row, column)[0] = entry(row, column);
                *value += entry(row, column) * column as f64;
            }
        }
        band.factor();
        band.solve(&mut values);
        assert!(values.iter().enumerate().all(|(index, value)| (value - index as f64).abs() < 1e-10), "{values:?}");
    }
}
