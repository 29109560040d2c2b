//! Tiny complex matrices, one row a variable, stored by rows.
//!
//! Written here because one is solved for every Fourier mode, in place and without allocating, and faer's other
//! order of operations would change the last bits of every simulation.

use pidlc_model::Complex64;

/// For one eigenvalue, which usually takes two or three.
const MOST_QR_STEPS: usize = 60;
/// An odd shift at every so many steps breaks the cycles that symmetric spectra cause.
const STEPS_BETWEEN_NUDGES: usize = 8;

/// Overwrites `right` with `matrix⁻¹ right`, spoiling `matrix`. If that is singular, the result is not finite.
pub fn solve(size: usize, matrix: &mut [Complex64], right: &mut [Complex64]) {
    let width = right.len() / size.max(1);
    for step in 0..size {
        let magnitude = |row: usize| matrix[row * size + step].l1_norm();
        let pivot = (step + 1..size).fold(step, |best, row| if magnitude(row) > magnitude(best) { row } else { best });
        if pivot != step {
            (0..size).for_each(|column| matrix.swap(step * size + column, pivot * size + column));
            (0..width).for_each(|column| right.swap(step * width + column, pivot * width + column));
        }
        let inverse = matrix[step * size + step].inv();
        matrix[step * size..][..size].iter_mut().for_each(|entry| *entry *= inverse);
        right[step * width..][..width].iter_mut().for_each(|entry| *entry *= inverse);
        for row in (0..size).filter(|&row| row != step) {
            let factor = matrix[row * size + step];
            (step..size).for_each(|column| matrix[row * size + column] -= factor * matrix[step * size + column]);
            (0..width).for_each(|column| right[row * width + column] -= factor * right[step * width + column]);
        }
    }
}

/// The eigenvalues, by the QR algorithm with Wilkinson's shift.
pub fn eigenvalues(size: usize, matrix: &mut [Complex64]) -> Vec<Complex64> {
    balance(size, matrix);
    let negligible = 1e-15 * matrix.iter().map(|entry| entry.l1_norm()).sum::<f64>();
    for last in (1..size).rev() {
        for attempt in 1..=MOST_QR_STEPS {
            let coupling: f64 = matrix[last * size..][..last].iter().map(|entry| entry.l1_norm()).sum();
            if coupling <= negligible || coupling.is_nan() {
                break;
            }
            let [a, b, c, d] =
                [(1, 1), (1, 0), (0, 1), (0, 0)].map(|(up, left)| matrix[(last - up) * size + last - left]);
            let half = (a - d) / 2.0;
            let root = (half * half + b * c).sqrt();
            let nearer = if (half + root).norm() < (half - root).norm() { half + root } else { half - root };
            let nudge =
                if attempt % STEPS_BETWEEN_NUDGES == 0 { Complex64::new(0.6, 0.3) * coupling } else { Complex64::ZERO };
            qr_step(size, matrix, last + 1, d + nearer + nudge);
        }
    }
    (0..size).map(|index| matrix[index * size + index]).collect()
}

/// Evens out the variables' units, which leaves the eigenvalues as they are.
fn balance(size: usize, matrix: &mut [Complex64]) {
    for index in (0..size).cycle().take(4 * size) {
        let others = || (0..size).filter(|&other| other != index);
        let row: f64 = others().map(|other| matrix[index * size + other].l1_norm()).sum();
        let column: f64 = others().map(|other| matrix[other * size + index].l1_norm()).sum();
        // If either is empty, the diagonal entry is an eigenvalue and the other does not matter.
        let factors = if row * column > 0.0 { [(column / row).sqrt(), (row / column).sqrt()] } else { [0.0; 2] };
        for other in others() {
            matrix[index * size + other] *= factors[0];
            matrix[other * size + index] *= factors[1];
        }
    }
}

/// Replaces the leading `active` rows and columns, `QR + shift`, with `RQ + shift`.
fn qr_step(size: usize, matrix: &mut [Complex64], active: usize, shift: Complex64) {
    (0..active).for_each(|index| matrix[index * size + index] -= shift);
    let mut rotations = Vec::new();
    for (upper, lower) in (0..active).flat_map(|upper| (upper + 1..active).map(move |lower| (upper, lower))) {
        let (a, b) = (matrix[upper * size + upper], matrix[lower * size + upper]);
        if b != Complex64::ZERO {
            let length = a.norm().hypot(b.norm());
            let (cos, sin) = (a / length, b / length);
            for column in 0..active {
                let (x, y) = (matrix[upper * size + column], matrix[lower * size + column]);
                matrix[upper * size + column] = cos.conj() * x + sin.conj() * y;
                matrix[lower * size + column] = cos * y - sin * x;
            }
            rotations.push((upper, lower, cos, sin));
        }
    }
    for (left, right, cos, sin) in rotations {
        for row in 0..active {
            let (x, y) = (matrix[row * size + left], matrix[row * size + right]);
            matrix[row * size + left] = x * cos + y * sin;
            matrix[row * size + right] = y * cos.conj() - x * sin.conj();
        }
    }
    (0..active).for_each(|index| matrix[index * size + index] += shift);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_badly_scaled_cycle_has_the_cube_roots_of_its_product() {
        let mut matrix = [0.0, 1e-6, 0.0, 0.0, 0.0, 1.0, 8e6, 0.0, 0.0].map(Complex64::from);
        let roots = eigenvalues(3, &mut matrix);
        assert!(roots.iter().all(|root| (root.powi(3) - 8.0).norm() < 1e-9), "{roots:?}");
        assert!(roots.iter().sum::<Complex64>().norm() < 1e-9, "{roots:?}");
    }
}
