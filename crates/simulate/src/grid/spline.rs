//! B-splines on equal cells, recombined so that boundary conditions fix the outermost coefficients.

use pidlc_model::Complex64;

use crate::numerics::{Stencil, dense};
use crate::problem::SpaceAxis;

/// With `k` conditions at an end, the `k` outermost coefficients (the *slots*) hold the conditions'
/// values, and every other basis function satisfies them with zero.
#[derive(Clone, Debug)]
pub struct Spline {
    low: f64,
    width: f64,
    pub cells: usize,
    pub degree: usize,
    /// For each end and slot, from the outside in: the plain coefficient in terms of the recombined ones.
    recombination: [Vec<Vec<f64>>; 2],
    /// For each end and slot: what to multiply the condition's value by to get the slot's.
    pub slot_factors: [Vec<f64>; 2],
}

impl Spline {
    /// `conditions` holds, for each end, the factors of each condition's derivatives.
    pub fn new(axis: &SpaceAxis, cells: usize, degree: usize, conditions: &[Vec<Vec<f64>>; 2]) -> Self {
        let width = axis.length() / cells as f64;
        let mut spline = Self {
            low: axis.low,
            width,
            cells,
            degree,
            recombination: Default::default(),
            slot_factors: Default::default(),
        };
        for (side, conditions) in conditions.iter().enumerate() {
            let slots = conditions.len();
            let (mut on_slots, mut solved) = (Vec::new(), Vec::new());
            for (slot, factors) in conditions.iter().enumerate() {
                let mut row = Stencil::default();
                for (order, factor) in factors.iter().enumerate() {
                    row.add(*factor, 0, &spline.plain(side * (cells - 1), (side * cells) as f64, order).weights);
                }
                if side == 1 {
                    row.weights.reverse();
                }
                // Slots then have the field's own units, whatever the condition's order.
                let scale = row.weights.iter().fold(0.0, |most: f64, weight| most.max(weight.abs())).recip();
                spline.slot_factors[side].push(scale);
                on_slots.extend(row.weights[..slots].iter().map(|weight| Complex64::from(weight * scale)));
                solved.extend((0..slots).map(|other| Complex64::from(f64::from(other == slot))));
                solved.extend(row.weights[slots..].iter().map(|weight| Complex64::from(-weight * scale)));
            }
            dense::solve(slots, &mut on_slots, &mut solved);
            spline.recombination[side] =
                solved.chunks(degree + 1).map(|row| row.iter().map(|z| z.re).collect()).collect();
        }
        spline
    }

    pub fn len(&self) -> usize {
        self.cells + self.degree
    }

    /// The position of a slot among the coefficients.
    pub fn slot(&self, side: usize, slot: usize) -> usize {
        if side == 0 { slot } else { self.len() - 1 - slot }
    }

    /// A derivative of the plain B-splines that live on `cell`, at `x` counted in cells (Cox and de Boor).
    fn plain(&self, cell: usize, x: f64, order: usize) -> Stencil {
        let knot = |index: usize| index.saturating_sub(self.degree).min(self.cells) as f64;
        let mut weights = vec![0.0; self.degree + 1];
        weights[0] = f64::from(order <= self.degree);
        for degree in 1..=self.degree {
            let mut carried = 0.0;
            for (offset, weight) in weights[..degree].iter_mut().enumerate() {
                let first = cell + self.degree + 1 + offset - degree;
                let (left, right) = (knot(first), knot(first + degree));
                let share = *weight / (right - left);
                let slope = degree as f64 / self.width;
                let [falling, rising] =
                    if degree + order > self.degree { [-slope, slope] } else { [right - x, x - left] };
                *weight = carried + falling * share;
                carried = rising * share;
            }
            weights[degree] = carried;
        }
        Stencil { start: cell, weights }
    }

    fn recombined(&self, mut stencil: Stencil) -> Stencil {
        let mut extra = Stencil::default();
        for (side, rows) in self.recombination.iter().enumerate() {
            for (slot, row) in rows.iter().enumerate() {
                let offset = self.slot(side, slot).checked_sub(stencil.start);
                if let Some(weight) = offset.and_then(|offset| stencil.weights.get_mut(offset)).map(std::mem::take) {
                    row.iter()
                        .enumerate()
                        .for_each(|(inward, entry)| extra.add(weight, self.slot(side, inward), &[*entry]));
                }
            }
        }
        if !extra.weights.is_empty() {
            stencil.add(1.0, extra.start, &extra.weights);
        }
        stencil
    }

    pub fn stencil(&self, x: f64, order: usize) -> Stencil {
        let x = ((x - self.low) / self.width).clamp(0.0, self.cells as f64);
        self.recombined(self.plain((x as usize).min(self.cells - 1), x, order))
    }

    /// The jump of the highest derivative at an inner knot, scaled so that a sawtooth of coefficients gives one.
    pub fn jump(&self, knot: usize) -> Stencil {
        let mut jump = self.plain(knot, knot as f64, self.degree);
        jump.add(-1.0, knot - 1, &self.plain(knot - 1, knot as f64, self.degree).weights);
        let total: f64 = jump.weights.iter().map(|weight| weight.abs()).sum();
        jump.weights.iter_mut().for_each(|weight| *weight /= total);
        self.recombined(jump)
    }

    /// The mean square of the function whose coefficients alternate between 1 and -1.
    pub fn sawtooth_energy(&self) -> f64 {
        2.0 * std::f64::consts::FRAC_2_PI.powi(2 * self.degree as i32 + 2)
    }

    /// Gauss points and weights, the latter summing to one a cell. They integrate a basis function times
    /// a derivative of another exactly, which the scheme's stability rests on.
    pub fn quadrature(&self) -> (Vec<f64>, Vec<f64>) {
        let rule: Vec<[f64; 2]> = (0..self.degree).map(|index| gauss_legendre(self.degree, index)).collect();
        let in_cell = |cell| rule.iter().map(move |[x, weight]| (self.low + (cell as f64 + x) * self.width, *weight));
        (0..self.cells).flat_map(in_cell).unzip()
    }
}

/// One point and weight of the rule on 0..1, by Newton's method on the Legendre polynomial.
fn gauss_legendre(count: usize, index: usize) -> [f64; 2] {
    let n = count as f64;
    let (mut x, mut slope) = (-(std::f64::consts::PI * (index as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
    for _ in 0..8 {
        let (mut lower, mut value) = (1.0, x);
        for k in (2..=count).map(|k| k as f64) {
            (lower, value) = (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * lower) / k);
        }
        slope = n * (x * value - lower) / (x * x - 1.0);
        x -= value / slope;
    }
    [(x + 1.0) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope)]
}
