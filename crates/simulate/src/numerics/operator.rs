//! Matrices whose rows are short runs of weights, applied along the axes of an array.
//!
//! Arrays are flat, with the last axis varying fastest.

use crate::meter::Meter;

/// Weights of consecutive entries from `start` on. They wrap round at the end of the axis.
#[derive(Clone, Debug, Default)]
pub struct Stencil {
    pub start: usize,
    pub weights: Vec<f64>,
}

impl Stencil {
    pub fn single(index: usize) -> Self {
        Self { start: index, weights: vec![1.0] }
    }

    /// Interpolates at `x` with the polynomial through the six `nodes` around it, which ascend.
    pub fn lagrange(nodes: &[f64], x: f64) -> Self {
        let above = nodes.partition_point(|&node| node < x);
        if nodes.get(above) == Some(&x) {
            return Self::single(above);
        }
        let width = nodes.len().min(6);
        let start = above.saturating_sub(3).min(nodes.len() - width);
        let near = &nodes[start..][..width];
        let weight =
            |own: &f64| near.iter().filter(|&node| node != own).map(|node| (x - node) / (own - node)).product();
        Self { start, weights: near.iter().map(weight).collect() }
    }

    /// Adds `factor` times a run of weights, growing to hold it.
    pub fn add(&mut self, factor: f64, start: usize, weights: &[f64]) {
        if self.weights.is_empty() {
            self.start = start;
        } else if start < self.start {
            self.weights.splice(0..0, std::iter::repeat_n(0.0, self.start - start));
            self.start = start;
        }
        let offset = start - self.start;
        if self.weights.len() < offset + weights.len() {
            self.weights.resize(offset + weights.len(), 0.0);
        }
        self.weights[offset..].iter_mut().zip(weights).for_each(|(sum, weight)| *sum += factor * weight);
    }

    /// The weighted sum of `arrays`.
    pub fn blend<'a>(&self, arrays: impl Fn(usize) -> &'a [f64]) -> Vec<f64> {
        let mut sum = vec![0.0; arrays(self.start).len()];
        for (offset, &weight) in self.weights.iter().enumerate() {
            super::add_scaled(&mut sum, weight, arrays(self.start + offset));
        }
        sum
    }
}

#[derive(Clone, Debug)]
pub struct Operator {
    columns: usize,
    /// Each row's first column, and where its weights lie.
    rows: Vec<(usize, std::ops::Range<usize>)>,
    weights: Vec<f64>,
    is_identity: bool,
}

impl Operator {
    pub fn new(columns: usize, stencils: impl IntoIterator<Item = Stencil>) -> Self {
        let (mut rows, mut weights) = (Vec::new(), Vec::new());
        let mut is_identity = true;
        for stencil in stencils {
            is_identity &= stencil.start == rows.len() && stencil.weights == [1.0];
            rows.push((stencil.start, weights.len()..weights.len() + stencil.weights.len()));
            weights.extend(stencil.weights);
        }
        Self { columns, is_identity: is_identity && rows.len() == columns, rows, weights }
    }

    pub fn identity(size: usize) -> Self {
        Self::new(size, (0..size).map(Stencil::single))
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    pub fn row(&self, index: usize) -> (usize, &[f64]) {
        let (start, weights) = &self.rows[index];
        (*start, &self.weights[weights.clone()])
    }

    /// The transpose, after multiplying each row by its `factor`. No row may wrap.
    pub fn transposed(&self, factor: impl Fn(usize) -> f64) -> Self {
        let mut stencils = vec![Stencil::default(); self.columns];
        for index in 0..self.rows.len() {
            let (start, weights) = self.row(index);
            for (stencil, weight) in stencils[start..].iter_mut().zip(weights) {
                stencil.add(factor(index), index, &[*weight]);
            }
        }
        Self::new(self.rows.len(), stencils)
    }

    /// The matrix product. No row may wrap.
    pub fn after(&self, first: &Self) -> Self {
        let combine = |index| {
            let (mut sum, (start, weights)) = (Stencil::default(), self.row(index));
            for (offset, weight) in weights.iter().enumerate() {
                let (start, weights) = first.row(start + offset);
                sum.add(*weight, start, weights);
            }
            sum
        };
        Self::new(first.columns, (0..self.rows.len()).map(combine))
    }

    /// Applies it to the middle axis of an array whose later axes hold `inner` entries.
    fn apply(&self, data: &[f64], inner: usize) -> Vec<f64> {
        let mut result = vec![0.0; data.len() / self.columns * self.rows.len()];
        for (source, target) in data.chunks(self.columns * inner).zip(result.chunks_mut(self.rows.len() * inner)) {
            if inner == 1 {
                for (target, (start, weights)) in target.iter_mut().zip(&self.rows) {
                    let weights = &self.weights[weights.clone()];
                    *target = match source.get(*start..start + weights.len()) {
                        Some(window) => dot(weights, window),
                        None => weights.iter().zip(source[*start..].iter().chain(source)).map(|(a, b)| a * b).sum(),
                    };
                }
                continue;
            }
            for (index, target) in target.chunks_mut(inner).enumerate() {
                let (start, weights) = self.row(index);
                for (column, &weight) in (start..).zip(weights) {
                    let column = if column < self.columns { column } else { column - self.columns };
                    super::add_scaled(target, weight, &source[column * inner..][..inner]);
                }
            }
        }
        result
    }
}

/// Two running sums, so that the additions overlap.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((pairs_a, last_a), (pairs_b, last_b)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
    let [even, odd] =
        pairs_a.iter().zip(pairs_b).fold([0.0; 2], |sum, (a, b)| [sum[0] + a[0] * b[0], sum[1] + a[1] * b[1]]);
    even + odd + last_a.first().zip(last_b.first()).map_or(0.0, |(a, b)| a * b)
}

/// Applies one operator along each axis of `data`.
pub fn product(operators: &[&Operator], data: &[f64], meter: &Meter) -> Vec<f64> {
    let mut shape = [1; crate::SPACE];
    shape.iter_mut().zip(operators).for_each(|(length, operator)| *length = operator.columns);
    // The last axis is the slowest to work along, so it is done while the array is smallest.
    let grows = operators.iter().map(|operator| operator.rows.len()).product::<usize>() > data.len();
    let mut result: Option<Vec<f64>> = None;
    for step in 0..operators.len() {
        let axis = if grows { operators.len() - 1 - step } else { step };
        let operator = operators[axis];
        if !operator.is_identity {
            let source = result.as_deref().unwrap_or(data);
            meter.add(source.len() / operator.columns * (operator.weights.len() + operator.rows.len()));
            result = Some(operator.apply(source, shape[axis + 1..].iter().product()));
            shape[axis] = operator.rows.len();
        }
    }
    result.unwrap_or_else(|| data.to_vec())
}

/// The first index of every line along `axis`, and the stride between a line's entries.
pub fn lines(shape: &[usize], axis: usize) -> (impl Iterator<Item = usize> + use<>, usize) {
    let (outer, stride): (usize, usize) = (shape[..axis].iter().product(), shape[axis + 1..].iter().product());
    let block = shape[axis] * stride;
    ((0..outer).flat_map(move |outer| (0..stride).map(move |inner| outer * block + inner)), stride)
}
