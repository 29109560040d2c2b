//! The algebra that a search for closed forms needs. Its graphs hold numbers, params and `Node::Coordinate(0)`.

use std::collections::BTreeSet;

use pidlc_model::{Graph, Model, NodeId};

use crate::algebra::{Sum, differentiate};
use crate::limits::Budget;
use crate::lower::{add, lift_from};

/// Adds the derivative of `root` by the coordinate. It is NaN if it would pass the compiler's limits on size.
pub fn derivative(graph: &mut Graph, root: NodeId) -> NodeId {
    let derivative = differentiate(&lift_from(&Model::default(), graph, root), 0, &mut Budget::default());
    add(graph, &derivative.unwrap_or_else(|_| Sum::number(f64::NAN)))
}

/// The index of the first of each class of `roots` that are equal but for a number in front.
pub fn distinct(graph: &Graph, roots: &[NodeId]) -> Vec<usize> {
    let (model, mut seen) = (Model::default(), BTreeSet::new());
    let is_new = |index: &usize| {
        let expanded = lift_from(&model, graph, roots[*index]).multiplied_out(&mut Budget::default());
        expanded.map_or(true, |sum| seen.insert(sum.direction()))
    };
    (0..roots.len()).filter(is_new).collect()
}
