//! A law as a spec of its own.

use pidlc_model::{Condition, Law, Model, Place, StatedNoise, Term};
use pidlc_syntax::ast::{self, Expr, ExprKind, Statement};

use super::curves::{CurveWriter, Detail};
use super::describe::{param_values, precise_equation};
use super::digits::precise;
use super::tree::expression;
use super::varying::Named;
use crate::lower::lift;

/// A spec with no unknowns and no data: the declarations, conditions and equations, at full precision.
/// A param that is `per experiment` has its mean, and a curve is written out.
///
/// An axis with no [`pidlc_model::Axis::range`] gets no domain, so fill those in from the data first.
pub fn export_spec(model: &Model, law: &Law) -> String {
    let params = param_values(law);
    let closed = |term: &Term| lift(model, term.node).with_params(&params);
    let mut named = Named::new(model, law);
    let sides: Vec<_> = (model.equations.iter().zip(&law.equations))
        .map(|(equation, found)| (equation, named.right_side(equation, found).0))
        .collect();
    let writer = CurveWriter { model: &named.model, curves: &named.curves, detail: Detail::Everything };
    let conditions = model.conditions.iter().map(|Condition { lhs, value, place }| {
        let [lhs, rhs] = [lhs, value].map(|side| expression(model, &closed(side)));
        statement_of(model, writer.equation(&ast::Equation { lhs, rhs }), *place)
    });
    let equations = sides.iter().map(|(equation, terms)| {
        Statement::Equation(writer.equation(&precise_equation(&named.model, equation, terms, law)))
    });
    let sections: [Vec<Statement>; 2] =
        [declarations(model).into_iter().chain(conditions).collect(), equations.collect()];
    let means = model.params.iter().zip(&params).filter(|(param, _)| param.per_experiment);
    let remarks: String = means
        .map(|(param, mean)| format!("# {} is its mean over the experiments, {}.\n", param.name, constant(*mean)))
        .collect();
    remarks
        + &sections
            .map(|section| section.iter().map(|statement| format!("{statement}\n")).collect::<String>())
            .join("\n")
}

fn constant(value: f64) -> Expr {
    precise(value.into()).into_expression()
}

/// The statements that declare the fields, inputs, units, domain and noise, in an order that gives the same again.
pub fn declarations(model: &Model) -> Vec<Statement> {
    let mut statements = Vec::new();
    let names = |axes: &[usize]| axes.iter().map(|axis| model.axes[*axis].name.clone().into()).collect();
    for alike in model.fields.chunk_by(|a, b| (a.kind, a.angle) == (b.kind, b.angle)) {
        let fields = alike.iter().map(|field| ast::Field { name: field.name.clone().into(), axes: names(&field.axes) });
        statements.push(Statement::Field { kind: alike[0].kind, angle: alike[0].angle, fields: fields.collect() });
    }
    let inputs = model.inputs.iter().map(|input| ast::Input {
        name: input.name.clone().into(),
        axes: names(&input.axes),
        held: input.held,
    });
    statements.extend((!model.inputs.is_empty()).then(|| Statement::Input(inputs.collect())));
    statements.extend(
        model
            .time_unit
            .map(|unit| Statement::Unit { axis: "t".to_owned().into(), unit: unit.name().to_owned().into() }),
    );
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
    statements.extend(model.fields.iter().filter_map(|field| {
        let (value, percent) = match field.noise.as_ref()? {
            StatedNoise::Absolute(size) => (constant(*size), false),
            StatedNoise::Relative(share) => (constant(100.0 * share), true),
            StatedNoise::Column(column) => (ExprKind::Text(column.clone()).into(), false),
        };
        Some(Statement::Noise(vec![ast::Noise { field: field.name.clone().into(), value, percent }]))
    }));
    statements
}

/// The statement of a condition at `place`.
pub fn statement_of(model: &Model, condition: ast::Equation, place: Place) -> Statement {
    match place {
        Place::Initial => Statement::Initial(vec![condition]),
        Place::Boundary { axis, at } => {
            let place = ast::Definition { name: model.axes[axis].name.clone().into(), value: constant(at) };
            Statement::Boundary { condition, places: vec![place] }
        }
    }
}
