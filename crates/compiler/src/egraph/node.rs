//! The e-graph's nodes.

use std::convert::Infallible;
use std::fmt;

use egg::{FromOp, Id, Language, Symbol, Var};

use crate::algebra::Sum;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node {
    pub head: Head,
    pub operands: Vec<Id>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Head {
    /// What a rule can name, numbers included.
    Operator(Symbol),
    /// An expression that no pattern looks into.
    Leaf(Sum),
    /// The name of a `let`.
    Name(String),
}

impl Node {
    pub fn new(operator: &str, operands: impl Into<Vec<Id>>) -> Self {
        Self { head: Head::Operator(operator.into()), operands: operands.into() }
    }

    pub fn leaf(leaf: Sum) -> Self {
        Self { head: Head::Leaf(leaf), operands: Vec::new() }
    }

    pub fn as_leaf(&self) -> Option<&Sum> {
        if let Head::Leaf(leaf) = &self.head { Some(leaf) } else { None }
    }

    /// Empty for a leaf or a name.
    pub fn operator(&self) -> &'static str {
        if let Head::Operator(operator) = self.head { operator.as_str() } else { "" }
    }
}

impl Language for Node {
    type Discriminant = Option<Symbol>;

    fn discriminant(&self) -> Option<Symbol> {
        if let Head::Operator(operator) = self.head { Some(operator) } else { None }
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

impl FromOp for Node {
    type Error = Infallible;

    fn from_op(operator: &str, operands: Vec<Id>) -> Result<Self, Infallible> {
        Ok(Self::new(operator, operands))
    }
}

impl fmt::Display for Node {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.head {
            Head::Operator(operator) => formatter.write_str(operator.as_str()),
            other => write!(formatter, "{other:?}"),
        }
    }
}

/// A variable of a rule's pattern, such as `?a`.
pub fn variable(name: &str) -> Var {
    name.parse().expect("a pattern variable starts with `?`")
}
