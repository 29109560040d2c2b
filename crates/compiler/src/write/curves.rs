//! Writes curves out in place of their names.
//!
//! A formula is written as its graph has it. Its normal form would carry `1/1.3` into `(x - 6)/1.3` and lose the 6.

use pidlc_model::{Argument, Curve, Formula, Graph, Model, Node, NodeId};
use pidlc_syntax::ast::{Equation, Expr, ExprKind, Scaling, Sign};

use super::digits::{precise, significant};
use super::mathml::{self, MathMl};
use super::tree::{NamedCurve, Product, call, derivative, name, read_curve, total};
use super::typeset::Typesetter;
use crate::algebra::function_name;
use crate::formulas;

/// A product of rounded constants has no more digits than this, and the rest is the noise of arithmetic.
const PRODUCT_DIGITS: usize = 12;

/// A formula to the digits that its errors support. It is valid in the model's spec.
pub fn formula_text(model: &Model, argument: Argument, formula: &Formula) -> String {
    total(rounded(formula, 0, &name(argument.name(model)))).to_string()
}

/// [`formula_text`] as a `<math>` element.
pub fn formula_mathml(model: &Model, argument: Argument, formula: &Formula) -> String {
    mathml::document(&Typesetter(model, MathMl).expression(&total(rounded(formula, 0, &name(argument.name(model))))))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// Formulas, to the digits that their errors support.
    Rounded,
    /// Formulas, with every digit.
    Precise,
    /// Free curves as well, as sums of waves.
    Everything,
}

pub struct CurveWriter<'a> {
    pub model: &'a Model,
    /// Indexed like the model's functions.
    pub curves: &'a [Curve],
    pub detail: Detail,
}

impl CurveWriter<'_> {
    pub fn equation(&self, equation: &Equation) -> Equation {
        Equation { lhs: self.expression(&equation.lhs), rhs: self.expression(&equation.rhs) }
    }

    fn expression(&self, expression: &Expr) -> Expr {
        if self.curves.is_empty() { expression.clone() } else { total(self.terms(expression)) }
    }

    fn terms(&self, expression: &Expr) -> Vec<Product> {
        if let Some(terms) = read_curve(self.model, expression).and_then(|curve| self.curve(&curve)) {
            return terms;
        }
        let factor = |factor: &Expr| Product::with_sign_outside(self.terms(factor));
        let negated = |term: &Expr| self.terms(term).into_iter().map(Product::negated).collect();
        vec![match &expression.value {
            ExprKind::Sum(first, rest) => {
                let signed =
                    |(sign, term): &(Sign, Expr)| if *sign == Sign::Plus { self.terms(term) } else { negated(term) };
                return self.terms(first).into_iter().chain(rest.iter().flat_map(signed)).collect();
            }
            ExprKind::Negate(operand) => return negated(operand),
            ExprKind::Product(first, rest) => rest.iter().fold(factor(first), |product, (scaling, next)| {
                product.times(if *scaling == Scaling::Times { factor(next) } else { factor(next).inverted() })
            }),
            ExprKind::Power(base, exponent) => {
                Product::of(ExprKind::Power(self.expression(base).into(), self.expression(exponent).into()).into())
            }
            ExprKind::Call(function, arguments) => {
                Product::of(call(&function.value, arguments.iter().map(|own| self.expression(own)).collect()))
            }
            _ => Product::of(expression.clone()),
        }]
    }

    /// `None` for a curve that keeps its name.
    fn curve(&self, &NamedCurve { function, order, argument }: &NamedCurve<'_>) -> Option<Vec<Product>> {
        let curve = self.curves.get(function)?;
        let is_of_coordinate = matches!(self.model.functions[function].argument, Argument::Coordinate(_));
        match (self.detail, &curve.formula) {
            (Detail::Rounded, Some(formula)) if is_of_coordinate && order > 0 => {
                Some(vec![Product::of(derivative(total(rounded(formula, 0, argument)), argument.clone(), order))])
            }
            (Detail::Rounded, Some(formula)) => Some(rounded(formula, order, argument)),
            (Detail::Rounded | Detail::Precise, None) => None,
            _ => {
                let mut graph = Graph::default();
                let variable = graph.add(Node::Coordinate(0));
                let root = curve.add_to(&mut graph, order, variable);
                Some(GraphWriter { graph: &graph, argument, round: |number| number }.terms(root))
            }
        }
    }
}

fn rounded(formula: &Formula, order: u8, argument: &Expr) -> Vec<Product> {
    let mut graph = formula.graph.clone();
    let root = (0..order).fold(formula.rounded, |root, _| formulas::derivative(&mut graph, root));
    GraphWriter { graph: &graph, argument, round: |number| significant(number, PRODUCT_DIGITS) }.terms(root)
}

struct GraphWriter<'a> {
    graph: &'a Graph,
    /// Stands for every leaf that is not a number.
    argument: &'a Expr,
    round: fn(f64) -> f64,
}

impl GraphWriter<'_> {
    fn terms(&self, id: NodeId) -> Vec<Product> {
        let whole = |id: &NodeId| total(self.terms(*id));
        let factor = |id: &NodeId| Product::bracketed(self.terms(*id));
        vec![match &self.graph[id] {
            Node::Sum(terms) => return terms.iter().flat_map(|term| self.terms(*term)).collect(),
            Node::Product(factors) => factors.iter().map(factor).fold(Product::default(), Product::times),
            Node::Number(number) => precise((self.round)(number.0.re).into()),
            Node::IntegerPower(base, -1) => factor(base).inverted(),
            Node::IntegerPower(base, exponent) => Product::raised(whole(base), *exponent),
            Node::Power(base, exponent) => {
                Product::of(ExprKind::Power(whole(base).into(), whole(exponent).into()).into())
            }
            Node::Call(function, argument) => Product::of(call(function_name(*function), vec![whole(argument)])),
            _ => Product::of(self.argument.clone()),
        }]
    }
}
