//! The e-graph: the one place where expressions are differentiated, found equal, or given their shortest form.
//!
//! [`rules`] holds every rewrite. Associativity, commutativity and distribution are not among them, since they would
//! blow the e-graph up. The analysis in [`form`] does their work by keeping each class's sorted, multiplied-out sum.
//! Every run is bounded by counts, never by time.

mod derivative;
mod equality;
mod factoring;
mod form;
mod node;
mod parts;
mod rules;

use std::time::Duration;

use egg::{Runner, SimpleScheduler};

pub use derivative::{apply_derivative_rule, differentiate};
pub use equality::first_multiples;
pub use factoring::{Place, Shape, Shorthand, Tidier};
use form::NormalForm;
use node::Node;

type EGraph = egg::EGraph<Node, NormalForm>;
type Rule = egg::Rewrite<Node, NormalForm>;

const MAX_NODES: usize = 200_000;
/// A rule moves one level down a tree in an iteration, and trees are built balanced.
const MAX_ITERATIONS: usize = 500;

/// Applies `rules` until they add nothing or a count is reached. Also gives the nodes visited.
fn saturate(egraph: EGraph, rules: &[Rule], max_nodes: usize) -> (EGraph, usize) {
    let runner: Runner<Node, NormalForm> = Runner::new(NormalForm::default())
        .with_egraph(egraph)
        .with_scheduler(SimpleScheduler)
        .with_node_limit(max_nodes)
        .with_iter_limit(MAX_ITERATIONS)
        // egg would stop after five seconds, and a slow machine would get another result.
        .with_time_limit(Duration::MAX)
        .run(rules);
    let visited = runner.iterations.iter().map(|iteration| iteration.egraph_nodes).sum();
    (runner.egraph, visited)
}
