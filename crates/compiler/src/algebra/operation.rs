//! The e-graph's nodes, and the one way in which rules are run.

use std::convert::Infallible;
use std::fmt::{self, Debug};
use std::hash::Hash;
use std::time::Duration;

use egg::{Analysis, EGraph, FromOp, Id, Language, Rewrite, Runner, SimpleScheduler, Symbol, Var};

const MAX_NODES: usize = 200_000;
/// A rule moves one level down a tree in an iteration, and trees are built balanced.
const MAX_ITERATIONS: usize = 500;

/// An operator that rules can name, or a leaf that holds any value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Operation<Leaf> {
    pub head: Head<Leaf>,
    pub operands: Vec<Id>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Head<Leaf> {
    Operator(Symbol),
    Leaf(Leaf),
}

impl<Leaf> Operation<Leaf> {
    pub fn new(operator: &str, operands: impl Into<Vec<Id>>) -> Self {
        Self { head: Head::Operator(operator.into()), operands: operands.into() }
    }

    pub fn leaf(leaf: Leaf) -> Self {
        Self { head: Head::Leaf(leaf), operands: Vec::new() }
    }

    pub fn as_leaf(&self) -> Option<&Leaf> {
        match &self.head {
            Head::Leaf(leaf) => Some(leaf),
            Head::Operator(_) => None,
        }
    }
}

impl<Leaf: Debug + Clone + Ord + Hash> Language for Operation<Leaf> {
    type Discriminant = Head<Leaf>;

    fn discriminant(&self) -> Head<Leaf> {
        self.head.clone()
    }

    fn matches(&self, other: &Self) -> bool {
        self.head == other.head && self.operands.len() == other.operands.len()
    }

    fn children(&self) -> &[Id] {
        &self.operands
    }

    fn children_mut(&mut self) -> &mut [Id] {
        &mut self.operands
    }
}

impl<Leaf: Debug + Clone + Ord + Hash> FromOp for Operation<Leaf> {
    type Error = Infallible;

    fn from_op(operator: &str, operands: Vec<Id>) -> Result<Self, Infallible> {
        Ok(Self::new(operator, operands))
    }
}

impl<Leaf: Debug> fmt::Display for Operation<Leaf> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.head {
            Head::Operator(operator) => formatter.write_str(operator.as_str()),
            Head::Leaf(leaf) => leaf.fmt(formatter),
        }
    }
}

/// A variable of a rule's pattern, such as `?a`.
pub fn variable(name: &str) -> Var {
    name.parse().expect("a pattern variable starts with `?`")
}

/// Applies `rules` until they add nothing or a count is reached. Also gives the nodes visited.
pub fn saturate<L, N>(egraph: EGraph<L, N>, rules: &[Rewrite<L, N>]) -> (EGraph<L, N>, usize)
where
    L: Language + 'static,
    N: Analysis<L> + Clone + 'static,
{
    let runner: Runner<L, N> = Runner::new(egraph.analysis.clone())
        .with_egraph(egraph)
        .with_scheduler(SimpleScheduler)
        .with_node_limit(MAX_NODES)
        .with_iter_limit(MAX_ITERATIONS)
        // egg would stop after five seconds, and a slow machine would get another result.
        .with_time_limit(Duration::MAX)
        .run(rules);
    let visited = runner.iterations.iter().map(|iteration| iteration.egraph_nodes).sum();
    (runner.egraph, visited)
}
