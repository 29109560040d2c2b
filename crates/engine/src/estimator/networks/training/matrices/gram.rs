//! The kernel that takes most of a run's time: `JᵀJ`, from columns rounded to 16-bit integers.
//!
//! Processors multiply those twice as fast as f32, and they take half the cache. It is no less
//! accurate. Integer sums are exact, so the result is the true `JᵀJ` of a `J` with a little noise,
//! which only adds under 1e-7 to the diagonal. Every instruction set gives the same bits.

use faer::Mat;
use pulp::Arch;
use rayon::prelude::*;

use crate::estimator::networks::network::{LANES, ROUNDER, vectorised};

/// One pass over the points sums this many entries squared. With the operands, they fit sixteen registers.
const SIDE: usize = 3;
/// So many columns stay in the first-level cache while the others stream past.
const PANEL: usize = 3 * SIDE;
/// So many sets share a scale. More would round more coarsely, and fewer would make the passes short.
const SETS_TOGETHER: usize = 3;
/// The longest that a column may be. By Cauchy and Schwarz no sum then leaves an i32, with room for rounding.
const LONGEST: f32 = 46_000.0;

/// Columns as whole multiples of each one's step.
struct Rounded {
    /// `[weight][point]`
    multiples: Vec<i16>,
    steps: Vec<f64>,
}

/// The lower triangle of `JᵀJ`. Each set is `[weight][point]`, with whole lanes of points.
pub fn lower_gram(arch: Arch, sets: &[&[f32]], size: usize) -> Mat<f64> {
    let groups: Vec<Rounded> = sets.par_chunks(SETS_TOGETHER).map(|sets| Rounded::new(arch, sets, size)).collect();
    let mut gram = Mat::<f64>::zeros(size, size);
    let mut columns: Vec<&mut [f64]> =
        gram.col_iter_mut().filter_map(|column| Some(column.try_as_col_major_mut()?.as_slice_mut())).collect();
    for group in &groups {
        let panels = columns.par_chunks_mut(PANEL).enumerate().with_max_len(1);
        panels.for_each(|(index, columns)| group.add_panel(arch, index * PANEL, columns));
    }
    gram
}

impl Rounded {
    fn new(arch: Arch, sets: &[&[f32]], size: usize) -> Self {
        let mut multiples: Vec<[i16; LANES]> = Vec::with_capacity(sets.iter().map(|set| set.len() / LANES).sum());
        let mut steps = Vec::with_capacity(size);
        vectorised(
            arch,
            #[inline(always)]
            || {
                for weight in 0..size {
                    let column = sets.iter().map(|set| &set[weight * (set.len() / size)..][..set.len() / size]);
                    let (mut squares, mut largest) = ([0.0_f32; LANES], [0_u32; LANES]);
                    for part in column.clone() {
                        for run in part.as_chunks::<LANES>().0 {
                            for lane in 0..LANES {
                                squares[lane] += run[lane] * run[lane];
                                largest[lane] = largest[lane].max(run[lane].abs().to_bits());
                            }
                        }
                    }
                    let largest = f32::from_bits(largest.into_iter().fold(0, u32::max));
                    // A column that is not finite gets a step that is not, which spoils the sums as it should.
                    let step = (squares.iter().sum::<f32>().sqrt() / LONGEST).clamp(1e-20, f32::INFINITY);
                    let step = if largest > step * 32_000.0 { largest / 32_000.0 } else { step };
                    steps.push(f64::from(step));
                    let scale = step.recip();
                    for part in column {
                        for run in part.as_chunks::<LANES>().0 {
                            let mut rounded = [0; LANES];
                            for lane in 0..LANES {
                                rounded[lane] = (run[lane] * scale + ROUNDER).to_bits() as i16;
                            }
                            multiples.push(rounded);
                        }
                    }
                }
            },
        );
        Self { multiples: multiples.into_flattened(), steps }
    }

    /// Adds to the columns of `JᵀJ` from `first` on.
    fn add_panel(&self, arch: Arch, first: usize, columns: &mut [&mut [f64]]) {
        let size = self.steps.len();
        let length = self.multiples.len() / size;
        // Past the last weight its column is repeated, and the sums are dropped.
        let from =
            |weight: usize| std::array::from_fn(|k| &self.multiples[(weight + k).min(size - 1) * length..][..length]);
        for i in (first..size).step_by(SIDE) {
            let rows = from(i);
            for (j, columns) in (first..=i).step_by(SIDE).zip(columns.chunks_mut(SIDE)) {
                for ((column, sums), across) in columns.iter_mut().zip(dots(arch, rows, from(j))).zip(&self.steps[j..])
                {
                    for ((entry, sum), down) in column[i..].iter_mut().zip(sums).zip(&self.steps[i..]) {
                        *entry += f64::from(sum) * down * across;
                    }
                }
            }
        }
    }
}

type Side<'a> = [&'a [i16]; SIDE];

/// The dot product of each column with each row.
fn dots(arch: Arch, rows: Side, columns: Side) -> [[i32; SIDE]; SIDE] {
    match arch {
        // SAFETY: a `V4` proves AVX-512, and the guard its VNNI part.
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) if is_x86_feature_detected!("avx512vnni") => unsafe { x86::avx512(rows, columns) },
        // SAFETY: either proves AVX2.
        #[cfg(target_arch = "x86_64")]
        Arch::V3(_) | Arch::V4(_) => unsafe { x86::avx2(rows, columns) },
        // The compiler vectorises this well for NEON, which every 64-bit ARM has.
        _ => columns.map(|column| {
            rows.map(|row| {
                row.iter().zip(column).fold(0, |sum: i32, (&a, &b)| sum.wrapping_add(i32::from(a) * i32::from(b)))
            })
        }),
    }
}

/// The compiler does not find the instruction that multiplies pairs and adds them at its full width.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{_mm256_add_epi32, _mm256_madd_epi16, _mm512_dpwssd_epi32};

    use pulp::cast;

    use super::{SIDE, Side};

    macro_rules! kernel {
        ($name:ident, $features:literal, $width:literal, $add_pairs:expr) => {
            #[target_feature(enable = $features)]
            pub fn $name([a, b, c]: Side, [d, e, f]: Side) -> [[i32; SIDE]; SIDE] {
                let length = a.len() / $width;
                let [a, b, c, d, e, f] = [
                    &a.as_chunks::<$width>().0[..length],
                    &b.as_chunks::<$width>().0[..length],
                    &c.as_chunks::<$width>().0[..length],
                    &d.as_chunks::<$width>().0[..length],
                    &e.as_chunks::<$width>().0[..length],
                    &f.as_chunks::<$width>().0[..length],
                ];
                let mut sums = [[cast([0_i16; $width]); SIDE]; SIDE];
                for at in 0..length {
                    let (rows, columns) = ([a[at], b[at], c[at]], [d[at], e[at], f[at]]);
                    for column in 0..SIDE {
                        for row in 0..SIDE {
                            sums[column][row] = $add_pairs(sums[column][row], cast(rows[row]), cast(columns[column]));
                        }
                    }
                }
                let mut totals = [[0; SIDE]; SIDE];
                for column in 0..SIDE {
                    for row in 0..SIDE {
                        let lanes: [i32; $width / 2] = cast(sums[column][row]);
                        totals[column][row] = lanes.into_iter().fold(0, i32::wrapping_add);
                    }
                }
                totals
            }
        };
    }

    kernel!(avx2, "avx2", 16, |sum, a, b| _mm256_add_epi32(sum, _mm256_madd_epi16(a, b)));
    kernel!(avx512, "avx512f,avx512vnni", 32, _mm512_dpwssd_epi32);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimator::networks::network::instruction_sets;
    use crate::random::Random;

    #[test]
    fn every_instruction_set_gives_the_same_accurate_sums() {
        let mut random = Random::new(0, 0);
        for size in [1, 13, 26] {
            let mut sets =
                [1, 7, 7, 2].map(|runs| (0..size * runs * LANES).map(|_| random.normal() as f32).collect::<Vec<_>>());
            // One entry that dwarfs its column.
            sets[1][5] = 1e4;
            let exact = |i: usize, j: usize| -> f64 {
                let columns = sets.iter().map(|set| set.chunks(set.len() / size).collect::<Vec<_>>());
                columns.flat_map(|own| own[i].iter().zip(own[j])).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
            };
            let sets = sets.each_ref().map(Vec::as_slice);
            let gram = lower_gram(Arch::Scalar, &sets, size);
            for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                // Each column's rounding adds a deviation of 0.29 steps, of 32,000 at the least.
                assert!((gram[(i, j)] - exact(i, j)).abs() < 5e-5 * (exact(i, i) * exact(j, j)).sqrt(), "{i} {j}");
            }
            instruction_sets().into_iter().for_each(|arch| assert_eq!(lower_gram(arch, &sets, size), gram, "{arch:?}"));
        }
    }

    #[test]
    fn a_column_that_is_not_finite_spoils_its_sums() {
        for value in [f32::NAN, f32::INFINITY] {
            assert!(!lower_gram(Arch::new(), &[&[value; LANES]], 1)[(0, 0)].is_finite());
        }
    }
}
