//! The algebra that a search for closed forms needs. Its graphs hold numbers, params and `Node::Coordinate(0)`.

use pidlc_model::{Graph, Model, NodeId};

use crate::algebra::Sum;
use crate::egraph::{differentiate, first_multiples};
use crate::limits::Budget;
use crate::lower::{add, lift_from};

/// Adds the derivative of `root` by the coordinate. It is NaN if it would pass the compiler's limits on size.
pub fn derivative(graph: &mut Graph, root: NodeId) -> NodeId {
    let derivative = differentiate(&lift_from(&Model::default(), graph, root), 0, &mut Budget::default());
    add(graph, &derivative.unwrap_or_else(|_| Sum::number(f64::NAN)))
}

/// The index of the first of each class of `roots` that are equal but for a number in front.
pub fn distinct(graph: &Graph, roots: &[NodeId]) -> Vec<usize> {
    let expanded = |root: &NodeId| {
        let sum = lift_from(&Model::default(), graph, *root);
        sum.multiplied_out(&mut Budget::default()).unwrap_or(sum)
    };
    let firsts = first_multiples(&roots.iter().map(expanded).collect::<Vec<_>>());
    (0..roots.len()).filter(|&index| firsts[index] == index).collect()
}
