//! A law as a spec of its own.

use pidlc_model::{Law, Model, Place, Term};
use pidlc_syntax::ast::{self, Expr, Statement};

use super::describe::{param_values, precise_equation};
use super::digits::precise;
use super::tree::expression;
use crate::algebra::Sum;
use crate::lower::lift;

/// A spec with no unknowns and no data: the fields, domain, conditions and equations, at full precision.
///
/// An axis with no [`pidlc_model::Axis::range`] gets no domain, so fill those in from the data first.
pub fn export_spec(model: &Model, law: &Law) -> String {
    let params = param_values(law);
    let closed = |term: &Term| lift(model, term.node).with_params(&params);
    let conditions = model
        .conditions
        .iter()
        .map(|condition| statement_of(model, &closed(&condition.lhs), &closed(&condition.value), condition.place));
    let equations = model
        .equations
        .iter()
        .zip(&law.equations)
        .map(|(equation, found)| Statement::Equation(precise_equation(model, equation, found, law)));
    let sections: [Vec<Statement>; 2] =
        [declarations(model).into_iter().chain(conditions).collect(), equations.collect()];
    sections.map(|section| section.iter().map(|statement| format!("{statement}\n")).collect::<String>()).join("\n")
}

fn constant(value: f64) -> Expr {
    precise(value.into()).into_expression()
}

/// The `field` and `domain` statements, in an order that gives the same axes and fields again.
pub fn declarations(model: &Model) -> Vec<Statement> {
    let mut statements = Vec::new();
    for alike in model.fields.chunk_by(|a, b| a.kind == b.kind) {
        let fields = alike.iter().map(|field| ast::Field {
            name: field.name.clone().into(),
            axes: field.axes.iter().map(|axis| model.axes[*axis].name.clone().into()).collect(),
        });
        statements.push(Statement::Field { kind: alike[0].kind, fields: fields.collect() });
    }
    let extents: Vec<ast::Extent> = (model.axes.iter())
        .filter_map(|axis| {
            Some(ast::Extent {
                axis: axis.name.clone().into(),
                ends: axis.range?.map(constant),
                periodic: axis.periodic,
            })
        })
        .collect();
    statements.extend((!extents.is_empty()).then_some(Statement::Domain(extents)));
    statements
}

/// The statement of the condition `lhs = value` at `place`.
pub fn statement_of(model: &Model, lhs: &Sum, value: &Sum, place: Place) -> Statement {
    let condition = ast::Equation { lhs: expression(model, lhs), rhs: expression(model, value) };
    match place {
        Place::Initial => Statement::Initial(vec![condition]),
        Place::Boundary { axis, at } => {
            let place = ast::Definition { name: model.axes[axis].name.clone().into(), value: constant(at) };
            Statement::Boundary { condition, places: vec![place] }
        }
    }
}
