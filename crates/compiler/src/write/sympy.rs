//! SymPy. Every name is quoted, so `lambda`, `I`, `E` and `S` mean what they mean in the spec.

use pidlc_model::Model;
use pidlc_syntax::ast::{Equation, Expr, ExprKind};

use super::tree::{name, number, read_delayed, read_jet};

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
            match (function.value.as_str(), read_delayed(model, &function.value)) {
                (_, Some(jet)) if jet.along.is_empty() => function.value = format!("Function('{}')", jet.stem),
                (_, Some(jet)) => {
                    let time = jet.axes.iter().position(|&axis| model.time_axis() == Some(axis));
                    *arguments = vec![name(&function.value), name("t"), arguments.swap_remove(time.unwrap_or(0))];
                    function.value = "Subs".into();
                }
                (name, _) if model.functions.iter().any(|own| own.name == name) => {
                    function.value = format!("Function('{name}')");
                }
                ("diff", _) => function.value = "Derivative".into(),
                ("step", _) => {
                    function.value = "Heaviside".into();
                    arguments.push(number("0".into()));
                }
                ("abs", _) => function.value = "Abs".into(),
                ("conj", _) => function.value = "conjugate".into(),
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
        Some(jet) => {
            let applied = format!("Function('{}')({})", jet.stem, coordinates(jet.axes));
            if jet.along.is_empty() { applied } else { format!("Derivative({applied}, {})", coordinates(&jet.along)) }
        }
        None if name == "pi" => "pi".into(),
        None if name == "i" && model.is_complex() => "I".into(),
        None => format!("Symbol('{name}')"),
    }
}
