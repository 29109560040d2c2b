//! Reads the model's real program as expressions.
//!
//! Params and constant inputs fold away here, so what is left of a real model has no imaginary parts.

use std::collections::HashMap;

use pidlc_model::real::{self, Op, OpId, Program};
use pidlc_model::{FieldKind, Jet, Model, NodeId, Number, Order, ParamRange};

use super::operation::{map_operands, reachable};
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
        for id in reachable(&self.program, &self.nodes[root.0], |_| false) {
            let expr = match self.program.ops[id] {
                Op::Coordinate(axis) if Some(axis) == model.time_axis() => expressions.input(Input::Time),
                Op::Coordinate(axis) => expressions.input(Input::Space(axis)),
                Op::Param(index) => match model.params[index].range {
                    ParamRange::Fixed(value) => expressions.constant(value),
                    _ => return Err(bad_input(format!("`{}` has no value", model.params[index].name), "give it one")),
                },
                Op::Random { seed, length } => {
                    expressions.input(Input::Random { seed, length: Number(f64::from_bits(length).into()) })
                }
                Op::Jet(..) | Op::Input(..) => of_leaf(expressions, self.leaf(id)?, Lag::NONE)?,
                Op::Delayed(signal, lag) => {
                    let lag = expressions.as_constant(done[&lag]).unwrap_or(f64::NAN);
                    if !(0.0..f64::INFINITY).contains(&lag) {
                        return Err(bad_input(
                            format!("a lag comes to {lag}"),
                            "give its params values that make it zero or more",
                        ));
                    }
                    of_leaf(expressions, self.leaf(signal)?, Lag::new(lag))?
                }
                op => expressions.add_op(map_operands(op, |operand| done[&operand])),
            };
            done.insert(id, expr);
        }
        Ok(self.nodes[root.0].map(|id| done[&id]))
    }

    fn leaf(&self, id: OpId) -> Result<Leaf> {
        match self.program.ops[id] {
            Op::Jet(component, order) => {
                Ok(Leaf::Field { jet: Jet { field: component / 2, order }, imaginary: component % 2 == 1 })
            }
            Op::Input(input, order) => Ok(Leaf::Input { input, order }),
            _ => Err(bad_input("only a field or an input can have a lag", "compile the model from its spec")),
        }
    }
}
