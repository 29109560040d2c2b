//! SymPy. Every name is quoted, so `lambda`, `I`, `E` and `S` mean what they mean in the spec.

use pidlc_model::Model;
use pidlc_syntax::ast::{Equation, Expr, ExprKind};

use super::tree::read_jet;

/// The language's operators bind as Python's do, so only names and `^` need translating.
pub fn equation(model: &Model, equation: &Equation) -> String {
    let [lhs, rhs] = [&equation.lhs, &equation.rhs].map(|side| {
        let mut side = side.clone();
        translate(model, &mut side);
        side.to_string().replace('^', "**")
    });
    format!("Eq({lhs}, {rhs})")
}

fn translate(model: &Model, expression: &mut Expr) {
    let operands: Vec<&mut Expr> = match &mut expression.value {
        ExprKind::Name(name) => return *name = symbol(model, name),
        ExprKind::Call(function, arguments) => {
            match function.value.as_str() {
                "abs" => function.value = "Abs".into(),
                "conj" => function.value = "conjugate".into(),
                _ => {}
            }
            arguments.iter_mut().collect()
        }
        ExprKind::Power(base, exponent) => vec![base, exponent],
        ExprKind::Negate(operand) => vec![operand],
        ExprKind::Product(first, rest) => rest.iter_mut().map(|(_, factor)| factor).chain([first.as_mut()]).collect(),
        ExprKind::Sum(first, rest) => rest.iter_mut().map(|(_, term)| term).chain([first.as_mut()]).collect(),
        _ => Vec::new(),
    };
    operands.into_iter().for_each(|operand| translate(model, operand));
}

fn symbol(model: &Model, name: &str) -> String {
    let coordinates = |axes: &[usize]| {
        axes.iter().map(|axis| format!("Symbol('{}')", model.axes[*axis].name)).collect::<Vec<_>>().join(", ")
    };
    match read_jet(model, name) {
        Some((field, along)) => {
            let field = &model.fields[field];
            let applied = format!("Function('{}')({})", field.name, coordinates(&field.axes));
            if along.is_empty() { applied } else { format!("Derivative({applied}, {})", coordinates(&along)) }
        }
        None if name == "pi" => "pi".into(),
        None if name == "i" && model.is_complex() => "I".into(),
        None => format!("Symbol('{name}')"),
    }
}
