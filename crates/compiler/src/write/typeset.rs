//! What LaTeX and MathML share: where brackets, fractions and subscripts go, and the Greek letters.

use pidlc_model::Model;
use pidlc_syntax::ast::{Equation, Expr, ExprKind, Precedence, Scaling, Sign};

use super::tree::{NamedCurve, read_curve, read_delayed, read_jet};

/// The letters that have a LaTeX command of the same name.
#[rustfmt::skip]
pub const GREEK: [(&str, char); 40] = [
    ("alpha", 'α'), ("beta", 'β'), ("gamma", 'γ'), ("delta", 'δ'), ("epsilon", 'ϵ'), ("varepsilon", 'ε'),
    ("zeta", 'ζ'), ("eta", 'η'), ("theta", 'θ'), ("vartheta", 'ϑ'), ("iota", 'ι'), ("kappa", 'κ'), ("lambda", 'λ'),
    ("mu", 'μ'), ("mu", 'µ'), ("nu", 'ν'), ("xi", 'ξ'), ("pi", 'π'), ("rho", 'ρ'), ("varrho", 'ϱ'), ("sigma", 'σ'),
    ("varsigma", 'ς'), ("tau", 'τ'), ("upsilon", 'υ'), ("phi", 'ϕ'), ("varphi", 'φ'), ("chi", 'χ'), ("psi", 'ψ'),
    ("omega", 'ω'), ("Gamma", 'Γ'), ("Delta", 'Δ'), ("Theta", 'Θ'), ("Lambda", 'Λ'), ("Xi", 'Ξ'), ("Pi", 'Π'),
    ("Sigma", 'Σ'), ("Upsilon", 'Υ'), ("Phi", 'Φ'), ("Psi", 'Ψ'), ("Omega", 'Ω'),
];

/// How one notation writes each construct, given its parts in that notation.
pub trait Notation {
    fn digits(&self, digits: &str) -> String;
    /// A name of one or more letters. A Greek letter that was spelt out is already that letter.
    fn letters(&self, letters: &str) -> String;
    fn operator(&self, operator: Operator) -> &'static str;
    fn row(&self, parts: &[String]) -> String;
    fn brackets(&self, inner: &str) -> String;
    fn subscript(&self, base: &str, index: &str) -> String;
    fn superscript(&self, base: &str, exponent: &str) -> String;
    fn fraction(&self, above: &str, below: &str) -> String;
    fn call(&self, function: &str, argument: &str) -> String;
}

#[derive(Clone, Copy)]
pub enum Operator {
    Equals,
    Plus,
    Minus,
    Comma,
    /// Between factors.
    Space,
    /// Before a number or a power of ten, where a space would mislead.
    Cross,
    Nabla,
    Partial,
    Prime,
}

pub struct Typesetter<'a, N>(pub &'a Model, pub N);

impl<N: Notation> Typesetter<'_, N> {
    pub fn equation(&self, equation: &Equation) -> String {
        self.1.row(&[self.expression(&equation.lhs), self.operator(Operator::Equals), self.expression(&equation.rhs)])
    }

    pub fn expression(&self, expression: &Expr) -> String {
        if let Some(curve) = read_curve(self.0, expression) {
            return self.curve(&curve);
        }
        match &expression.value {
            ExprKind::Call(function, arguments) if function.value == "diff" => self.derivative(arguments),
            ExprKind::Number(number) => self.number(&number.0),
            ExprKind::Name(name) => self.name(name),
            ExprKind::Negate(operand) => {
                self.1.row(&[self.operator(Operator::Minus), self.operand(operand, Precedence::Product)])
            }
            ExprKind::Power(base, exponent) => {
                let is_bare = matches!(&base.value, ExprKind::Name(_) | ExprKind::Call(..))
                    || matches!(&base.value, ExprKind::Number(number) if !number.0.contains('e'));
                let base = self.expression(base);
                self.1.superscript(&if is_bare { base } else { self.1.brackets(&base) }, &self.expression(exponent))
            }
            ExprKind::Product(first, rest) => self.product(first, rest),
            ExprKind::Sum(first, rest) => {
                let mut parts = vec![self.operand(first, Precedence::Product)];
                for (sign, term) in rest {
                    parts.push(self.operator(if *sign == Sign::Plus { Operator::Plus } else { Operator::Minus }));
                    parts.push(self.operand(term, Precedence::Product));
                }
                self.1.row(&parts)
            }
            ExprKind::Call(function, arguments) => {
                let arguments: Vec<String> = arguments.iter().map(|argument| self.expression(argument)).collect();
                let arguments = self.1.row(&[arguments.join(self.1.operator(Operator::Comma))]);
                match function.value.as_str() {
                    "lap" => self
                        .1
                        .row(&[self.1.superscript(&self.operator(Operator::Nabla), &self.1.digits("2")), arguments]),
                    signal if read_delayed(self.0, signal).is_some() => {
                        self.1.row(&[self.name(signal), self.1.brackets(&arguments)])
                    }
                    function => self.1.call(function, &arguments),
                }
            }
            // An equation holds no sets or text.
            _ => self.1.letters(&expression.to_string()),
        }
    }

    /// `f(u)`, with a prime for each derivative.
    fn curve(&self, curve: &NamedCurve<'_>) -> String {
        let mut name = self.symbol(&self.0.functions[curve.function].name);
        if curve.order > 0 {
            name = self.1.superscript(&name, &self.1.row(&vec![self.operator(Operator::Prime); curve.order.into()]));
        }
        self.1.row(&[name, self.1.brackets(&self.expression(curve.argument))])
    }

    /// The operand, the coordinate and perhaps the order of a `diff`.
    fn derivative(&self, arguments: &[Expr]) -> String {
        let partial = self.1.subscript(&self.operator(Operator::Partial), &self.expression(&arguments[1]));
        let raised = arguments.get(2).map(|order| self.1.superscript(&partial, &self.expression(order)));
        self.1.row(&[raised.unwrap_or(partial), self.1.brackets(&self.expression(&arguments[0]))])
    }

    fn operator(&self, operator: Operator) -> String {
        self.1.operator(operator).to_owned()
    }

    fn operand(&self, operand: &Expr, loosest: Precedence) -> String {
        let written = self.expression(operand);
        if operand.value.precedence() < loosest { self.1.brackets(&written) } else { written }
    }

    fn product(&self, first: &Expr, rest: &[(Scaling, Expr)]) -> String {
        let (sign, first) = match &first.value {
            ExprKind::Negate(operand) => (Some(self.operator(Operator::Minus)), operand.as_ref()),
            _ => (None, first),
        };
        let side =
            |wanted: Scaling| rest.iter().filter(move |(scaling, _)| *scaling == wanted).map(|(_, factor)| factor);
        let above: Vec<&Expr> = std::iter::once(first).chain(side(Scaling::Times)).collect();
        let below: Vec<&Expr> = side(Scaling::Divide).collect();
        let body = if below.is_empty() {
            self.factors(&above)
        } else {
            self.1.fraction(&self.factors(&above), &self.factors(&below))
        };
        self.1.row(&sign.into_iter().chain([body]).collect::<Vec<_>>())
    }

    fn factors(&self, factors: &[&Expr]) -> String {
        if let [only] = factors {
            return self.expression(only);
        }
        let mut parts = Vec::new();
        for factor in factors {
            if !parts.is_empty() {
                let starts_with_digit = factor.value.precedence() > Precedence::Signed
                    && factor.to_string().starts_with(|c: char| c.is_ascii_digit());
                parts.push(self.operator(if starts_with_digit { Operator::Cross } else { Operator::Space }));
            }
            parts.push(self.operand(factor, Precedence::Power));
        }
        self.1.row(&parts)
    }

    fn number(&self, text: &str) -> String {
        let Some((mantissa, exponent)) = text.split_once('e') else { return self.1.digits(text) };
        let exponent = match exponent.strip_prefix('-') {
            Some(size) => self.1.row(&[self.operator(Operator::Minus), self.1.digits(size)]),
            None => self.1.digits(exponent),
        };
        self.1.row(&[
            self.1.digits(mantissa),
            self.operator(Operator::Cross),
            self.1.superscript(&self.1.digits("10"), &exponent),
        ])
    }

    fn name(&self, name: &str) -> String {
        match read_jet(self.0, name) {
            Some(jet) if !jet.along.is_empty() => {
                let axes: Vec<String> = jet.along.iter().map(|axis| self.symbol(&self.0.axes[*axis].name)).collect();
                self.1.subscript(&self.symbol(jet.stem), &self.1.row(&axes))
            }
            _ => self.symbol(name),
        }
    }

    /// `rho` is a Greek letter, and `k_on` has a subscript.
    fn symbol(&self, name: &str) -> String {
        let letters = |word: &str| match GREEK.iter().find(|(spelt, _)| *spelt == word) {
            Some((_, letter)) => self.1.letters(&letter.to_string()),
            None if word.bytes().all(|byte| byte.is_ascii_digit()) => self.1.digits(word),
            None => self.1.letters(word),
        };
        name.split_once('_')
            .map_or_else(|| letters(name), |(stem, index)| self.1.subscript(&letters(stem), &letters(index)))
    }
}
