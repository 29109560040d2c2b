//! B-splines, and their tensor products.

use serde::{Deserialize, Serialize};

use crate::{MAX_AXES, Order, Point};

pub const MAX_DEGREE: usize = 10;

/// A clamped B-spline basis along one axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Knots {
    /// At most [`MAX_DEGREE`].
    pub degree: usize,
    /// Never falling, with the last above the first. Each repeat of an inner break takes away one continuous
    /// derivative there, so `degree + 1` of them allow a jump.
    pub breaks: Vec<f64>,
}

impl Knots {
    /// The number of basis functions.
    pub fn size(&self) -> usize {
        self.breaks.len() - 1 + self.degree
    }

    /// The interval that holds `x`, or the nearest. A break belongs to the interval after it.
    fn interval(&self, x: f64) -> usize {
        let (first, last) = (self.breaks[0], self.breaks[self.breaks.len() - 1]);
        let x = x.max(first);
        self.breaks.partition_point(|&at| at <= x && at < last).saturating_sub(1)
    }

    /// Fills `out[..=degree]` with a derivative of the functions that are live at `x`, and returns the index of the
    /// first. Past either end, the last piece carries on.
    ///
    /// The recurrences are those of de Boor, A Practical Guide to Splines (2001), chapters IX and X.
    pub fn basis(&self, x: f64, order: usize, out: &mut [f64]) -> usize {
        let (interval, out) = (self.interval(x), &mut out[..=self.degree]);
        if order > self.degree {
            out.fill(0.0);
            return interval;
        }
        out[0] = 1.0;
        for degree in 1..=self.degree {
            let differentiates = degree + order > self.degree;
            let mut carried = 0.0;
            for (index, value) in out[..degree].iter_mut().enumerate() {
                let low = self.breaks[(interval + index + 1).saturating_sub(degree)];
                let high = self.breaks[(interval + index + 1).min(self.breaks.len() - 1)];
                let share = *value / (high - low);
                let [falling, rising] =
                    if differentiates { [-(degree as f64), degree as f64] } else { [high - x, x - low] };
                *value = carried + falling * share;
                carried = rising * share;
            }
            out[degree] = carried;
        }
        interval
    }
}

/// A weighted sum of products of B-splines, one along each axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spline {
    /// Indices into [`crate::Model::axes`], each with its basis. With none, the spline is its one weight.
    pub axes: Vec<(usize, Knots)>,
    /// The last axis runs fastest.
    pub weights: Vec<f64>,
}

/// The live functions along one axis: the index of the first, and their values.
type Live = (usize, [f64; MAX_DEGREE + 1]);

impl Spline {
    pub fn evaluate(&self, order: Order, point: &Point) -> f64 {
        if (0..MAX_AXES).any(|axis| order[axis] > 0 && self.axes.iter().all(|(own, _)| *own != axis)) {
            return 0.0;
        }
        let mut live: [Live; MAX_AXES] = Default::default();
        for ((axis, knots), (first, values)) in self.axes.iter().zip(&mut live) {
            *first = knots.basis(point[*axis], order[*axis].into(), values);
        }
        self.contract(&live, 0, 0)
    }

    /// The sum over the axes from `depth` on, where `offset` is the position along the earlier ones.
    fn contract(&self, live: &[Live], depth: usize, offset: usize) -> f64 {
        let Some((_, knots)) = self.axes.get(depth) else { return self.weights[offset] };
        let (first, values) = &live[depth];
        let start = offset * knots.size() + first;
        (0..=knots.degree).map(|index| values[index] * self.contract(live, depth + 1, start + index)).sum()
    }
}
