//! Reads the model's real program as expressions.
//!
//! Params and constant inputs fold away here, so what is left of a real model has no imaginary parts.

use std::collections::{BTreeSet, HashMap};

use pidlc_model::real::{self, OpId, Program};
use pidlc_model::{FieldKind, Jet, Model, NodeId, Number, Order, ParamRange};

use super::expression::Binary;
use super::{Expr, Expressions, Input, Lag};
use crate::error::{Result, bad_input};

/// A real and an imaginary part.
pub type Parts = [Expr; 2];

/// What a caller must give a meaning to, with its lag.
#[derive(Clone, Copy)]
pub enum Leaf {
    Field { jet: Jet, imaginary: bool },
    Input { input: usize, order: Order },
}

pub struct Lowered {
    program: Program,
    nodes: Vec<real::Parts>,
}

impl Lowered {
    pub fn new(model: &Model) -> Self {
        // The parts of field `f` are the components `2f` and `2f + 1`.
        let components: Vec<Vec<usize>> = (model.fields.iter().enumerate())
            .map(|(index, field)| (2 * index..=2 * index + usize::from(field.kind == FieldKind::Complex)).collect())
            .collect();
        let mut program = Program::default();
        let nodes = program.lower(model, &components);
        Self { program, nodes }
    }

    /// The parts of `root`, where `of_leaf` gives each field and input.
    pub fn parts(
        &self,
        expressions: &mut Expressions,
        model: &Model,
        root: NodeId,
        of_leaf: impl Fn(&mut Expressions, Leaf, Lag) -> Result<Expr>,
    ) -> Result<Parts> {
        let mut done: HashMap<OpId, Expr> = HashMap::new();
        for id in self.reachable(root) {
            let expr = match self.program.ops[id] {
                real::Op::Constant(bits) => expressions.constant(f64::from_bits(bits)),
                real::Op::Coordinate(axis) if Some(axis) == model.time_axis() => expressions.input(Input::Time),
                real::Op::Coordinate(axis) => expressions.input(Input::Space(axis)),
                real::Op::Param(index) => match model.params[index].range {
                    ParamRange::Fixed(value) => expressions.constant(value),
                    _ => return Err(bad_input(format!("`{}` has no value", model.params[index].name), "give it one")),
                },
                real::Op::Random { seed, length } => {
                    expressions.input(Input::Random { seed, length: Number(f64::from_bits(length).into()) })
                }
                real::Op::Jet(..) | real::Op::Input(..) => of_leaf(expressions, self.leaf(id)?, Lag::NONE)?,
                real::Op::Delayed(signal, lag) => {
                    let lag = expressions.as_constant(done[&lag]).unwrap_or(f64::NAN);
                    if !(0.0..f64::INFINITY).contains(&lag) {
                        return Err(bad_input(
                            format!("a lag comes to {lag}"),
                            "give its params values that make it zero or more",
                        ));
                    }
                    of_leaf(expressions, self.leaf(signal)?, Lag::new(lag))?
                }
                real::Op::Add(a, b) => expressions.add(done[&a], done[&b]),
                real::Op::Multiply(a, b) => expressions.multiply(done[&a], done[&b]),
                real::Op::Power(a, b) => expressions.binary(Binary::Power, done[&a], done[&b]),
                real::Op::Angle(im, re) => expressions.binary(Binary::Angle, done[&re], done[&im]),
                real::Op::Apply(function, a) => expressions.unary(function, done[&a]),
            };
            done.insert(id, expr);
        }
        Ok(self.nodes[root.0].map(|id| done[&id]))
    }

    fn reachable(&self, root: NodeId) -> BTreeSet<OpId> {
        let (mut found, mut pending) = (BTreeSet::new(), self.nodes[root.0].to_vec());
        while let Some(id) = pending.pop() {
            if found.insert(id) {
                pending.extend(self.program.ops[id].operands());
            }
        }
        found
    }

    fn leaf(&self, id: OpId) -> Result<Leaf> {
        match self.program.ops[id] {
            real::Op::Jet(component, order) => {
                Ok(Leaf::Field { jet: Jet { field: component / 2, order }, imaginary: component % 2 == 1 })
            }
            real::Op::Input(input, order) => Ok(Leaf::Input { input, order }),
            _ => Err(bad_input("only a field or an input can have a lag", "compile the model from its spec")),
        }
    }
}
