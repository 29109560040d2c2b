//! Prints the tree, with only the brackets that it needs.

use std::fmt::{Display, Formatter, Result};

use pidlc_model::FieldKind;

use crate::ast::*;
use crate::token::quoted;

fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// An expression where nothing looser than the given precedence can stand bare.
struct Operand<'a>(&'a Expr, Precedence);

impl Display for Operand<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        if self.0.value.precedence() < self.1 { write!(out, "({})", self.0) } else { self.0.fmt(out) }
    }
}

impl<T: Display> Display for Spanned<T> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        self.value.fmt(out)
    }
}

impl Display for ExprKind {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Number(Number(text)) | Self::Name(text) => out.write_str(text),
            Self::Text(text) => out.write_str(&quoted(text)),
            Self::Call(name, arguments) => write!(out, "{name}({})", listed(arguments)),
            Self::Set(items) => write!(out, "{{{}}}", listed(items)),
            Self::List(items) => write!(out, "[{}]", listed(items)),
            Self::Power(base, exponent) => {
                write!(out, "{}^{}", Operand(base, Precedence::Primary), Operand(exponent, Precedence::Signed))
            }
            Self::Negate(operand) => write!(out, "-{}", Operand(operand, Precedence::Signed)),
            Self::Product(first, rest) => {
                Operand(first, Precedence::Signed).fmt(out)?;
                rest.iter().try_for_each(|(scaling, factor)| {
                    let symbol = if *scaling == Scaling::Times { '*' } else { '/' };
                    write!(out, "{symbol}{}", Operand(factor, Precedence::Signed))
                })
            }
            Self::Sum(first, rest) => {
                Operand(first, Precedence::Product).fmt(out)?;
                rest.iter().try_for_each(|(sign, term)| {
                    let symbol = if *sign == Sign::Plus { '+' } else { '-' };
                    write!(out, " {symbol} {}", Operand(term, Precedence::Product))
                })
            }
            Self::Varying(set, axis) => write!(out, "{} varying in {axis}", Operand(set, Precedence::Except)),
            Self::Except(first, rest) => {
                Operand(first, Precedence::Sum).fmt(out)?;
                rest.iter().try_for_each(|removed| write!(out, " except {}", Operand(removed, Precedence::Sum)))
            }
        }
    }
}

impl Display for Spec {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        self.statements.iter().try_for_each(|statement| writeln!(out, "{statement}"))
    }
}

impl Display for Statement {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Field { kind, angle, fields } => {
                let adjective = match kind {
                    _ if *angle => "angle ",
                    FieldKind::Real => "",
                    FieldKind::Positive => "positive ",
                    FieldKind::Complex => "complex ",
                };
                write!(out, "{adjective}field {}", listed(fields))
            }
            Self::Input(inputs) => write!(out, "input {}", listed(inputs)),
            Self::Function(functions) => write!(out, "function {}", listed(functions)),
            Self::Unit { axis, unit } => write!(out, "unit {axis} = {}", quoted(&unit.value)),
            Self::Noise(noises) => write!(out, "noise {}", listed(noises)),
            Self::Domain(extents) => write!(out, "domain {}", listed(extents)),
            Self::Boundary { condition, places } => write!(out, "boundary {condition} at {}", listed(places)),
            Self::Initial(conditions) => write!(out, "initial {}", listed(conditions)),
            Self::Data { files, bindings } => {
                write!(out, "data {}", listed(files.iter().map(|file| quoted(&file.value))))?;
                if bindings.is_empty() { Ok(()) } else { write!(out, " {{ {} }}", listed(bindings)) }
            }
            Self::Param(params) => write!(out, "param {}", listed(params)),
            Self::Let(definition) => write!(out, "let {definition}"),
            Self::Equation(equation) => equation.fmt(out),
            Self::Expect { equation, percent } => write!(out, "expect {equation} within {}%", percent.value.0),
        }
    }
}

impl Display for Field {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{}({})", self.name, listed(&self.axes))
    }
}

impl Display for Input {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let axes = if self.axes.is_empty() { String::new() } else { format!("({})", listed(&self.axes)) };
        write!(out, "{}{axes}{}", self.name, if self.held { " held" } else { "" })
    }
}

impl Display for Function {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{}({})", self.name, listed(&self.arguments))
    }
}

impl Display for Noise {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{} = {}{}", self.field, self.value, if self.percent { "%" } else { "" })
    }
}

impl Display for Extent {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let [low, high] = &self.ends;
        write!(out, "{} in {low}..{high}{}", self.axis, if self.periodic { " periodic" } else { "" })
    }
}

impl Display for Param {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.range {
            ParamRange::Free => self.name.fmt(out),
            ParamRange::Bounded([low, high]) => write!(out, "{} in {low}..{high}", self.name),
            ParamRange::Fixed(value) => write!(out, "{} = {value}", self.name),
        }?;
        out.write_str(if self.per_experiment { " per experiment" } else { "" })
    }
}

impl Display for Definition {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{} = {}", self.name, self.value)
    }
}

impl Display for Binding {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{} = {}", self.name, self.value)?;
        if self.axes.is_empty() { Ok(()) } else { write!(out, "[{}]", listed(&self.axes)) }
    }
}

impl Display for Equation {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{} = {}", self.lhs, self.rhs)
    }
}
