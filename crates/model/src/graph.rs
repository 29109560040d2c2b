//! The hash-consed expression graph that the engine, the simulator and the printers all read.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::real::Unary;
use crate::{Complex64, Order};

/// A node's position in its [`Graph`]. Operands always come before the nodes that use them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct NodeId(pub usize);

/// A number that can be hashed: two are the same when their bits are.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Number(pub Complex64);

impl Number {
    fn bits(self) -> (u64, u64) {
        // Adding zero turns -0.0 into 0.0.
        ((self.0.re + 0.0).to_bits(), (self.0.im + 0.0).to_bits())
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.bits() == other.bits()
    }
}

impl Eq for Number {}

impl std::hash::Hash for Number {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.bits().hash(state);
    }
}

/// One derivative of one field. All zeros in `order` is the field itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Jet {
    /// Index into [`crate::Model::fields`].
    pub field: usize,
    pub order: Order,
}

/// The built-in functions of the language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Tanh,
    Exp,
    Log,
    Sqrt,
    Abs,
    Re,
    Im,
    Conj,
    /// -1 or 1, and 0 at zero. Its derivative is taken as zero.
    Sign,
    /// 1 above zero, and otherwise 0. Its derivative is taken as zero.
    Step,
}

impl Function {
    pub fn apply(self, z: Complex64) -> Complex64 {
        match self {
            Self::Sin => z.sin(),
            Self::Cos => z.cos(),
            Self::Tan => z.tan(),
            // The complex formula overflows for large real arguments.
            Self::Tanh if z.im == 0.0 => z.re.tanh().into(),
            Self::Tanh => z.tanh(),
            Self::Exp => z.exp(),
            Self::Log => z.ln(),
            Self::Sqrt => z.sqrt(),
            Self::Abs => z.norm().into(),
            Self::Re => z.re.into(),
            Self::Im => z.im.into(),
            Self::Conj => z.conj(),
            Self::Sign => Unary::Sign.apply(z.re).into(),
            Self::Step => Unary::Step.apply(z.re).into(),
        }
    }
}

/// One operation. Derivatives are already expanded, so they appear only in the leaves.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Node {
    Number(Number),
    /// Index into [`crate::Model::axes`].
    Coordinate(usize),
    Jet(Jet),
    /// Index into [`crate::Model::params`].
    Param(usize),
    /// `random(seed, length)`: a Gaussian field of unit variance, smooth over `length` (white on the
    /// simulation grid when that is zero). Only an `initial` condition's value may hold one.
    Random {
        seed: u64,
        length: Number,
    },
    Sum(Vec<NodeId>),
    Product(Vec<NodeId>),
    /// A whole power. Division is a power of -1.
    IntegerPower(NodeId, i32),
    Power(NodeId, NodeId),
    Call(Function, NodeId),
    /// One of [`crate::Model::inputs`], or a derivative of it.
    Input {
        input: usize,
        order: Order,
    },
    /// A [`Node::Jet`] or a [`Node::Input`], earlier in time by an expression of numbers and params.
    Delayed {
        signal: NodeId,
        lag: NodeId,
    },
    /// One of [`crate::Model::functions`], or a derivative of it by its argument. The argument is the declared one,
    /// now or a lag earlier.
    Curve {
        function: usize,
        order: u8,
        argument: NodeId,
    },
}

impl Node {
    pub fn operands(&self) -> Vec<NodeId> {
        match self {
            Self::Sum(operands) | Self::Product(operands) => operands.clone(),
            Self::IntegerPower(operand, _) | Self::Call(_, operand) => vec![*operand],
            Self::Power(base, exponent) => vec![*base, *exponent],
            Self::Delayed { signal, lag } => vec![*signal, *lag],
            Self::Curve { argument, .. } => vec![*argument],
            _ => Vec::new(),
        }
    }

    /// The same operation on other operands.
    pub fn map_operands(&self, mut map: impl FnMut(NodeId) -> NodeId) -> Self {
        match *self {
            Self::Sum(ref operands) => Self::Sum(operands.iter().copied().map(map).collect()),
            Self::Product(ref operands) => Self::Product(operands.iter().copied().map(map).collect()),
            Self::IntegerPower(base, exponent) => Self::IntegerPower(map(base), exponent),
            Self::Power(base, exponent) => Self::Power(map(base), map(exponent)),
            Self::Call(function, argument) => Self::Call(function, map(argument)),
            Self::Delayed { signal, lag } => Self::Delayed { signal: map(signal), lag: map(lag) },
            Self::Curve { function, order, argument } => Self::Curve { function, order, argument: map(argument) },
            ref leaf => leaf.clone(),
        }
    }
}

/// Nodes in dependency order, each stored once.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<Node>", into = "Vec<Node>")]
pub struct Graph {
    nodes: Vec<Node>,
    ids: HashMap<Node, NodeId>,
}

impl From<Vec<Node>> for Graph {
    fn from(nodes: Vec<Node>) -> Self {
        let ids = nodes.iter().cloned().zip((0..).map(NodeId)).collect();
        Self { nodes, ids }
    }
}

impl From<Graph> for Vec<Node> {
    fn from(graph: Graph) -> Self {
        graph.nodes
    }
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }
}

impl Graph {
    /// Adds `node`, or finds it if it is already there.
    pub fn add(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            NodeId(self.nodes.len() - 1)
        })
    }

    pub fn number(&mut self, value: impl Into<Complex64>) -> NodeId {
        self.add(Node::Number(Number(value.into())))
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The `roots` and all that they use, in dependency order.
    pub fn reachable(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        let mut needed = vec![false; self.nodes.len()];
        let mut pending: Vec<NodeId> = roots.into_iter().collect();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut needed[id.0], true) {
                pending.extend(self[id].operands());
            }
        }
        (0..needed.len()).filter(|&i| needed[i]).map(NodeId).collect()
    }

    /// The derivatives that `roots` read, sorted.
    pub fn jets(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<Jet> {
        let mut jets: Vec<Jet> = (self.reachable(roots).into_iter())
            .filter_map(|id| match self[id] {
                Node::Jet(jet) => Some(jet),
                _ => None,
            })
            .collect();
        jets.sort();
        jets
    }

    /// The value of `root` at one point, where `leaf` gives each coordinate, jet, input, param,
    /// delayed signal, unknown function and random field.
    pub fn evaluate(&self, root: NodeId, leaf: &impl Fn(&Node) -> Complex64) -> Complex64 {
        let value = |id: &NodeId| self.evaluate(*id, leaf);
        match &self[root] {
            Node::Number(number) => number.0,
            Node::Sum(operands) => operands.iter().map(value).sum(),
            Node::Product(operands) => operands.iter().map(value).product(),
            Node::IntegerPower(base, exponent) => value(base).powi(*exponent),
            Node::Power(base, exponent) => value(base).powc(value(exponent)),
            Node::Call(function, argument) => function.apply(value(argument)),
            node => leaf(node),
        }
    }
}
