//! Which Taylor coefficients travel through a network, and how they multiply.

use std::collections::BTreeSet;

use pidlc_model::{MAX_AXES, Order};

/// A downward-closed set of multi-indices. Each is one *channel*: the derivative of that order
/// divided by its factorial. Channel 0 is the value.
#[derive(Debug)]
pub struct JetSet {
    /// By rising total order, so that a channel's recurrence reads only earlier channels.
    pub orders: Vec<Order>,
    /// Channel `c` of a product `a * b` is the sum of `a[i] * b[j]` over `product[c]`.
    pub product: Vec<Vec<(usize, usize)>>,
    /// The transpose: the cotangent of `a[i]` is the sum of `cotangent[c] * b[j]` over `transposed[i]`.
    pub transposed: Vec<Vec<(usize, usize)>>,
    /// Channel `c` of `f(z)` is the sum of `factor * z[i] * f'(z)[j]` over `chain[c]`.
    /// Griewank and Walther, *Evaluating Derivatives*, chapter 13.
    pub chain: Vec<Vec<(usize, usize, f32)>>,
}

impl JetSet {
    /// The smallest set that holds `wanted`.
    pub fn covering(wanted: impl IntoIterator<Item = Order>) -> Self {
        let mut closed = BTreeSet::from([[0; MAX_AXES]]);
        let mut pending: Vec<Order> = wanted.into_iter().collect();
        while let Some(order) = pending.pop() {
            if closed.insert(order) {
                let lower = (0..MAX_AXES).filter(|&axis| order[axis] > 0);
                pending.extend(lower.map(|axis| std::array::from_fn(|a| order[a] - u8::from(a == axis))));
            }
        }
        let mut orders: Vec<Order> = closed.into_iter().collect();
        orders.sort_by_key(|order| order.iter().sum::<u8>());

        let count = orders.len();
        let mut set = Self {
            orders,
            product: vec![Vec::new(); count],
            transposed: vec![Vec::new(); count],
            chain: vec![Vec::new(); count],
        };
        for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
            let sum: Order = std::array::from_fn(|axis| set.orders[i][axis] + set.orders[j][axis]);
            let Some(c) = set.channel(sum) else { continue };
            set.product[c].push((i, j));
            set.transposed[i].push((c, j));
            if let Some(axis) = sum.iter().position(|&order| order > 0)
                && set.orders[i][axis] > 0
            {
                set.chain[c].push((i, j, f32::from(set.orders[i][axis]) / f32::from(sum[axis])));
            }
        }
        set
    }

    pub fn len(&self) -> usize {
        self.orders.len()
    }

    pub fn channel(&self, order: Order) -> Option<usize> {
        self.orders.iter().position(|&known| known == order)
    }
}

/// What a channel is multiplied by to give the derivative.
pub fn factorial(order: Order) -> f64 {
    order.iter().flat_map(|&count| 1..=count).map(f64::from).product()
}
