//! The knots of one experiment, and the basis that they span.

use pidlc_model::{Knots, MAX_DEGREE, Order, Point, Spline};
use serde::{Deserialize, Serialize};

use super::envelope::Envelope;
use super::jacobian::Jacobian;
use crate::algebra::combinations;

/// Gauss and Legendre's rule of two points on `0..1`. Each has half the weight.
pub const GAUSS: [f64; 2] = [0.211_324_865_405_187_13, 0.788_675_134_594_812_9];

/// A scale along one axis on which the fields change at an even rate. It is logarithmic beyond `onset`, which suits
/// a transient that dies away and times that span decades.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    pub origin: f64,
    pub onset: Option<f64>,
}

impl Clock {
    pub fn reading(&self, x: f64) -> f64 {
        self.onset.map_or(x - self.origin, |onset| onset * ((x - self.origin) / onset).ln_1p())
    }

    fn place(&self, reading: f64) -> f64 {
        self.origin + self.onset.map_or(reading, |onset| onset * (reading / onset).exp_m1())
    }

    /// How far `x` moves for each unit of this scale.
    pub fn pace(&self, x: f64) -> f64 {
        self.onset.map_or(1.0, |onset| 1.0 + (x - self.origin) / onset)
    }

    /// Cells that are equal on this scale, from the origin to `end`.
    pub fn knots(&self, end: f64, cells: usize, degree: usize) -> Knots {
        let inner = (0..cells).map(|cell| self.place(self.reading(end) * cell as f64 / cells as f64));
        Knots { degree, breaks: inner.chain([end]).collect() }
    }
}

/// A tensor product of B-splines. Its functions are the *nodes*, numbered so that their band is narrowest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mesh {
    /// One for each axis.
    pub knots: Vec<Knots>,
    pub clocks: Vec<Clock>,
}

/// One derivative of the basis at some points.
pub struct Design {
    /// The live nodes of a point, counted from its first.
    pub offsets: Vec<usize>,
    /// Each point's first live node.
    pub corners: Vec<usize>,
    values: Vec<f64>,
}

/// The intervals between breaks that are not empty.
pub fn cells(knots: &Knots) -> impl Iterator<Item = [f64; 2]> {
    knots.breaks.windows(2).filter(|pair| pair[1] > pair[0]).map(|pair| [pair[0], pair[1]])
}

impl Mesh {
    pub fn size(&self) -> usize {
        self.knots.iter().map(Knots::size).product()
    }

    /// The axes, from the one along which node numbers change most.
    pub fn axis_order(&self) -> Vec<usize> {
        let slenderness = |axis: usize| self.knots[axis].size() as f64 / self.knots[axis].degree as f64;
        let mut order: Vec<usize> = (0..self.knots.len()).collect();
        order.sort_by(|&a, &b| slenderness(b).total_cmp(&slenderness(a)));
        order
    }

    pub fn strides(&self) -> Vec<usize> {
        let (mut strides, mut stride) = (vec![0; self.knots.len()], 1);
        for axis in self.axis_order().into_iter().rev() {
            strides[axis] = stride;
            stride *= self.knots[axis].size();
        }
        strides
    }

    /// How far apart the numbers of two nodes can be that share a cell.
    pub fn band(&self) -> usize {
        self.knots.iter().zip(self.strides()).map(|(knots, stride)| knots.degree * stride).sum()
    }

    /// The arithmetic in factoring the normal matrix of so many components.
    pub fn work(&self, components: usize) -> f64 {
        (self.size() * components) as f64 * (((self.band() + 1) * components) as f64).powi(2)
    }

    pub fn design(&self, points: &[Point], order: Order) -> Design {
        let (axes, strides) = (self.axis_order(), self.strides());
        let steps = |&axis: &usize| (0..=self.knots[axis].degree).map(|step| step * strides[axis]).collect();
        let offsets: Vec<usize> =
            combinations(&axes.iter().map(steps).collect::<Vec<_>>()).iter().map(|own| own.iter().sum()).collect();
        let mut values = vec![1.0; points.len() * offsets.len()];
        let mut live = [0.0; MAX_DEGREE + 1];
        let corner = |(point, row): (&Point, &mut [f64])| {
            let (mut corner, mut filled) = (0, 1);
            for &axis in &axes {
                let count = self.knots[axis].degree + 1;
                corner += strides[axis] * self.knots[axis].basis(point[axis], order[axis].into(), &mut live);
                for head in (0..filled).rev() {
                    let factor = row[head];
                    row[head * count..][..count].iter_mut().zip(live).for_each(|(out, own)| *out = factor * own);
                }
                filled *= count;
            }
            corner
        };
        let corners = points.iter().zip(values.chunks_mut(offsets.len())).map(corner).collect();
        Design { offsets, corners, values }
    }

    pub fn spline(&self, weights: Vec<f64>) -> Spline {
        Spline { axes: self.axis_order().into_iter().map(|axis| (axis, self.knots[axis].clone())).collect(), weights }
    }

    /// The first node of each line of nodes along `axis`, in an order that does not depend on the numbering.
    pub fn line_starts(&self, axis: usize) -> Vec<usize> {
        let strides = self.strides();
        let along = |own: usize| {
            (0..if own == axis { 1 } else { self.knots[own].size() }).map(|at| at * strides[own]).collect()
        };
        combinations(&(0..strides.len()).map(along).collect::<Vec<_>>()).iter().map(|own| own.iter().sum()).collect()
    }

    /// The weights on `target` of the spline that is nearest to this one. It is the same one if `target` only adds knots.
    pub fn transfer(&self, weights: &[f64], target: &Mesh) -> Vec<f64> {
        let (mut mesh, mut weights) = (self.clone(), weights.to_vec());
        for axis in (0..self.knots.len()).filter(|&axis| self.knots[axis] != target.knots[axis]) {
            let mut next = mesh.clone();
            next.knots[axis] = target.knots[axis].clone();
            let count = next.knots[axis].degree + 2;
            let within = move |[low, high]: [f64; 2]| {
                (0..count).map(move |at| [low + (high - low) * (at as f64 + 0.5) / count as f64, 0.0, 0.0, 0.0])
            };
            let points: Vec<Point> = cells(&next.knots[axis]).flat_map(within).collect();
            let [old, new] = [&mesh, &next].map(|own| own.line(axis).design(&points, Order::default()).jacobian());
            let (old_size, size) = (mesh.knots[axis].size(), next.knots[axis].size());
            let mut firsts: Vec<usize> = (0..size).collect();
            new.reach(&mut firsts);
            let mut gram = Envelope::new(&firsts);
            new.add_gram(&mut gram);
            let mut moved = vec![0.0; next.size()];
            if let Some(factor) = gram.factor() {
                let (old_stride, stride) = (mesh.strides()[axis], next.strides()[axis]);
                for (from, to) in mesh.line_starts(axis).into_iter().zip(next.line_starts(axis)) {
                    let line: Vec<f64> = (0..old_size).map(|at| weights[from + at * old_stride]).collect();
                    let mut pull = vec![0.0; size];
                    new.add_pull(&old.times(&line), &mut pull);
                    factor.solve(&pull).into_iter().enumerate().for_each(|(at, own)| moved[to + at * stride] = own);
                }
            }
            (mesh, weights) = (next, moved);
        }
        weights
    }

    /// Puts `repeats` knots at each of these rising places along an axis, and clears away the knots just beside them.
    pub fn break_at(&mut self, axis: usize, places: &[f64], repeats: usize) {
        let old = std::mem::take(&mut self.knots[axis].breaks);
        let inside: Vec<f64> = places.iter().copied().filter(|&own| own > old[0] && own < old[old.len() - 1]).collect();
        let is_clear = |three: &&[f64]| {
            let next = inside.partition_point(|&own| own < (three[0] + three[1]) / 2.0);
            inside.get(next).is_none_or(|&own| own > (three[1] + three[2]) / 2.0)
        };
        let kept = old.windows(3).filter(is_clear).map(|three| three[1]).chain([old[0], old[old.len() - 1]]);
        self.knots[axis].breaks =
            kept.chain(inside.iter().flat_map(|&own| std::iter::repeat_n(own, repeats))).collect();
        self.knots[axis].breaks.sort_by(f64::total_cmp);
    }

    /// One axis alone.
    pub fn line(&self, axis: usize) -> Mesh {
        Mesh { knots: vec![self.knots[axis].clone()], clocks: vec![self.clocks[axis]] }
    }
}

impl Design {
    pub fn row(&self, point: usize) -> &[f64] {
        &self.values[point * self.offsets.len()..][..self.offsets.len()]
    }

    /// The spline at each point. A node's weight is at `node * stride` in `weights`.
    pub fn apply<'a>(&'a self, weights: &'a [f64], stride: usize) -> impl Iterator<Item = f64> + 'a {
        self.corners.iter().zip(self.values.chunks(self.offsets.len())).map(move |(corner, row)| {
            row.iter().zip(&self.offsets).map(|(value, offset)| value * weights[(corner + offset) * stride]).sum()
        })
    }

    pub fn jacobian(self) -> Jacobian {
        let weights = self.corners.iter().flat_map(|corner| self.offsets.iter().map(move |offset| corner + offset));
        Jacobian { height: 1, width: self.offsets.len(), weights: weights.collect(), entries: self.values }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn more_knots_keep_a_spline_although_its_nodes_are_renumbered() {
        let clocks = vec![Clock { origin: 0.0, onset: None }, Clock { origin: 1.0, onset: Some(0.1) }];
        let mesh = |across: usize| Mesh {
            knots: vec![clocks[0].knots(2.0, across, 4), clocks[1].knots(9.0, 6, 3)],
            clocks: clocks.clone(),
        };
        let (coarse, fine, mut random) = (mesh(3), mesh(24), Random::new(0, 0));
        assert_ne!(coarse.axis_order(), fine.axis_order());
        let weights: Vec<f64> = (0..coarse.size()).map(|_| random.normal()).collect();
        let (point, order) = ([0.7, 1.9, 0.0, 0.0], [2, 1, 0, 0]);
        let moved = coarse.transfer(&weights, &fine);
        let exact = coarse.spline(weights).evaluate(order, &point);
        assert!((fine.design(&[point], order).apply(&moved, 1).sum::<f64>() - exact).abs() < 1e-7);
    }
}
