//! Expanding, differentiating and printing keep an expression's value at random points.

mod common;

use common::{compiled, law, seeded};
use pidlc_compiler::{compile, describe};
use pidlc_model::{Complex64, Function, Model, Node};
use pidlc_syntax::ast::{Expr, ExprKind, Scaling, Sign};
use proptest::prelude::*;

const FIELDS: &str = "complex field u(x, t)\nfield v(x, t)\n";

/// Expressions that are smooth and of moderate size wherever they are sampled.
fn expression() -> impl Strategy<Value = String> {
    let leaf =
        prop::sample::select(&["u", "v", "u_x", "v_x", "x", "t", "2", "0.3", "pi", "i"][..]).prop_map(str::to_owned);
    leaf.prop_recursive(4, 12, 2, |inner| {
        let forms = &[
            "(A + B)",
            "(A - B)",
            "A*B",
            "(-A)",
            "(A)^2",
            "A/(3 + abs(B)^2)",
            "sin(re(A))",
            "cos(im(A))",
            "exp(i*re(A))",
            "tanh(re(A))",
            "tan(sin(re(A)))",
            "log(2 + abs(A)^2)",
            "sqrt(1 + re(A)^2)",
            "conj(A)",
            "abs(20 + A)",
            "(1 + abs(A)^2)^0.3",
            "(2 + cos(re(A)))^sin(re(B))",
        ][..];
        (prop::sample::select(forms), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

/// The `order`-th derivative along x of u = exp((0.2 + i) x) or v = sin(0.7 x).
fn field(index: usize, order: u8, x: f64) -> Complex64 {
    let rate = [Complex64::new(0.2, 1.0), Complex64::new(0.0, 0.7)][index];
    let wave = rate.powi(order.into()) * (rate * x).exp();
    if index == 0 { wave } else { wave.im.into() }
}

/// The value as written, with none of the compiler's algebra.
fn written(expression: &Expr, x: f64, t: f64) -> Complex64 {
    let value = |operand: &Expr| written(operand, x, t);
    match &expression.value {
        ExprKind::Number(number) => number.value().into(),
        ExprKind::Name(name) => match name.as_str() {
            "x" => x.into(),
            "t" => t.into(),
            "pi" => std::f64::consts::PI.into(),
            "i" => Complex64::I,
            jet => field(usize::from(jet.starts_with('v')), jet.matches('x').count() as u8, x),
        },
        ExprKind::Negate(operand) => -value(operand),
        ExprKind::Power(base, exponent) if value(exponent) == 2.0.into() => value(base) * value(base),
        ExprKind::Power(base, exponent) => value(base).powc(value(exponent)),
        ExprKind::Sum(first, rest) => rest.iter().fold(value(first), |sum, (sign, term)| match sign {
            Sign::Plus => sum + value(term),
            Sign::Minus => sum - value(term),
        }),
        ExprKind::Product(first, rest) => rest.iter().fold(value(first), |product, (scaling, factor)| match scaling {
            Scaling::Times => product * value(factor),
            Scaling::Divide => product / value(factor),
        }),
        ExprKind::Call(name, arguments) => {
            use Function::*;
            let all = [Sin, Cos, Tan, Tanh, Exp, Log, Sqrt, Abs, Re, Im, Conj];
            let function = all.into_iter().find(|function| format!("{function:?}").to_lowercase() == name.value);
            function.unwrap().apply(value(&arguments[0]))
        }
        other => panic!("{other} is not generated"),
    }
}

/// The value of the first equation's right side in the graph, and the total size of its terms.
fn lowered(model: &Model, x: f64, t: f64) -> (Complex64, f64) {
    let leaf = |node: &Node| match node {
        Node::Coordinate(axis) => [x, t][*axis].into(),
        Node::Jet(jet) => field(jet.field, jet.order[0], x),
        other => panic!("{other:?} is not generated"),
    };
    let terms = model.equations[0]
        .known
        .iter()
        .map(|known| model.coefficient(known, &[]) * model.graph.evaluate(known.term.node, &leaf));
    terms.fold((Complex64::ZERO, 1.0), |(sum, size), term| (sum + term, size + term.norm()))
}

fn model_of(right_side: &str) -> Model {
    compiled(&format!("{FIELDS}u_t = {right_side}")).model
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn simplifying_keeps_the_value(text in expression(), x in -1.0..1.0, t in -1.0..1.0) {
        let (value, size) = lowered(&model_of(&text), x, t);
        let expected = written(&pidlc_syntax::parse_expression(&text).unwrap(), x, t);
        prop_assert!((value - expected).norm() < 1e-10 * size, "{value} is not {expected}");
    }

    #[test]
    fn derivatives_match_finite_differences(text in expression(), x in -1.0..1.0, t in -1.0..1.0) {
        let (value, size) = lowered(&model_of(&format!("diff(x + {text}, x)")), x, t);
        let tree = pidlc_syntax::parse_expression(&text).unwrap();
        // At this step, truncation and rounding each leave about 1e-10 of the value.
        let step = 1e-5;
        let expected = 1.0 + (written(&tree, x + step, t) - written(&tree, x - step, t)) / (2.0 * step);
        prop_assert!((value - expected).norm() < 1e-6 * size, "{value} is not {expected}");
    }

    #[test]
    fn a_term_reads_back_as_itself(text in expression()) {
        for known in &model_of(&text).equations[0].known {
            let again = model_of(&known.term.text);
            let texts: Vec<&String> = again.equations[0].known.iter().map(|known| &known.term.text).collect();
            prop_assert_eq!(texts, [&known.term.text]);
        }
    }

    #[test]
    fn the_printed_equation_has_the_same_value(text in expression(), x in -1.0..1.0, t in -1.0..1.0) {
        let model = model_of(&text);
        let printed = describe(&model, &law(&model, &[], &[])).remove(0).text;
        let (value, size) = lowered(&model, x, t);
        let (again, _) = lowered(&compiled(&format!("{FIELDS}{printed}")).model, x, t);
        // Exact coefficients are printed to four digits.
        prop_assert!((value - again).norm() < 1e-3 * size, "{printed}");
    }

    #[test]
    fn a_combination_of_candidates_adds_none(a in expression(), b in expression()) {
        let count = |set: String| {
            let compiled = compile("spec", &format!("{FIELDS}u_t = find({{u_xxx, {set}}})"));
            compiled.unwrap().model.equations[0].candidates.len()
        };
        prop_assert_eq!(count(format!("{a}, {b}, 0.3*({a}) - 7*({b})")), count(format!("{a}, {b}")));
    }
}
