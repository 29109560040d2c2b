//! The kernel that takes most of a run's time: `JᵀJ` from f32 columns, summed into f64.
//!
//! It takes dot products straight from the columns as the backward pass left them. A general matrix
//! product would first repack them, and leave an f32 result to be widened.

use faer::Mat;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

/// The entries that one pass over the points sums. With the operands, they fill AVX2's sixteen registers.
const ROWS: usize = 3;
const COLUMNS: usize = 4;
/// So many columns of one set stay in cache while the others stream past.
const PANEL: usize = 6 * COLUMNS;

/// The lower triangle of `JᵀJ`. Each set is `[weight][point]`, with whole lanes of points.
/// Every entry is summed by one thread in one order.
pub fn lower_gram(arch: Arch, sets: &[&[f32]], size: usize) -> Mat<f64> {
    let mut gram = Mat::<f64>::zeros(size, size);
    let mut columns: Vec<&mut [f64]> =
        gram.col_iter_mut().filter_map(|column| Some(column.try_as_col_major_mut()?.as_slice_mut())).collect();
    columns.par_chunks_mut(PANEL).enumerate().with_max_len(1).for_each(|(index, columns)| {
        arch.dispatch(Panel { sets, size, first: index * PANEL, columns });
    });
    gram
}

struct Panel<'a, 'g> {
    sets: &'a [&'a [f32]],
    size: usize,
    first: usize,
    columns: &'a mut [&'g mut [f64]],
}

impl WithSimd for Panel<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { sets, size, first, columns } = self;
        for set in sets {
            let vectors = S::as_simd_f32s(set).0;
            let length = vectors.len() / size;
            // Past the last weight its column is repeated, and the sums are dropped.
            let of = |weight: usize| &vectors[weight.min(size - 1) * length..][..length];
            for i in (first..size).step_by(ROWS) {
                for (j, columns) in (first..).step_by(COLUMNS).zip(columns.chunks_mut(COLUMNS)) {
                    let sums = dots(simd, [of(i), of(i + 1), of(i + 2)], [of(j), of(j + 1), of(j + 2), of(j + 3)]);
                    for (column, sums) in columns.iter_mut().zip(sums) {
                        for (entry, sum) in column[i..].iter_mut().zip(sums) {
                            *entry += f64::from(sum);
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn dots<S: Simd>(simd: S, rows: [&[S::f32s]; ROWS], columns: [&[S::f32s]; COLUMNS]) -> [[f32; ROWS]; COLUMNS] {
    let mut sums = [[simd.splat_f32s(0.0); ROWS]; COLUMNS];
    let length = rows[0].len();
    assert!(rows.iter().chain(&columns).all(|own| own.len() == length));
    for at in 0..length {
        let left = [rows[0][at], rows[1][at], rows[2][at]];
        for column in 0..COLUMNS {
            for row in 0..ROWS {
                sums[column][row] = simd.mul_add_e_f32s(left[row], columns[column][at], sums[column][row]);
            }
        }
    }
    let mut totals = [[0.0; ROWS]; COLUMNS];
    for column in 0..COLUMNS {
        for row in 0..ROWS {
            totals[column][row] = simd.reduce_sum_f32s(sums[column][row]);
        }
    }
    totals
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::{LANES, instruction_sets};
    use crate::random::Random;

    #[test]
    fn every_instruction_set_gives_the_exact_sums() {
        let mut random = Random::new(0, 0);
        for size in [1, 13, 26] {
            let sets = [1, 7].map(|runs| (0..size * runs * LANES).map(|_| random.normal() as f32).collect::<Vec<_>>());
            let exact = |i: usize, j: usize| {
                let columns = sets.iter().map(|set| set.chunks(set.len() / size).collect::<Vec<_>>());
                columns.flat_map(|own| own[i].iter().zip(own[j])).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
            };
            for arch in instruction_sets() {
                let gram = lower_gram(arch, &[&sets[0], &sets[1]], size);
                for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                    // A sum of 512 products near one, each rounded by 6e-8 of the running total.
                    let expected: f64 = exact(i, j);
                    assert!((gram[(i, j)] - expected).abs() < 1e-3, "{arch:?} {size} {i} {j}");
                }
            }
        }
    }
}
