//! The syntax tree. `Display` prints any part of it as the language writes it.

use pidlc_model::{FieldKind, Span};

/// Something and where it was written. Equality ignores the place.
#[derive(Clone, Debug)]
pub struct Spanned<T> {
    pub value: T,
    pub span: Span,
}

impl<T: PartialEq> PartialEq for Spanned<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T> From<T> for Spanned<T> {
    /// For a tree that was built rather than parsed.
    fn from(value: T) -> Self {
        Self { value, span: Span::default() }
    }
}

pub type Name = Spanned<String>;
pub type Expr = Spanned<ExprKind>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spec {
    pub statements: Vec<Spanned<Statement>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    Field { kind: FieldKind, angle: bool, fields: Vec<Field> },
    Input(Vec<Input>),
    Function(Vec<Function>),
    Unit { axis: Name, unit: Spanned<String> },
    Noise(Vec<Noise>),
    Domain(Vec<Extent>),
    Boundary { condition: Equation, places: Vec<Definition> },
    Initial(Vec<Equation>),
    Data { files: Vec<Spanned<String>>, bindings: Vec<Spanned<Binding>> },
    Param(Vec<Param>),
    Let(Definition),
    Equation(Equation),
    Expect { equation: Equation, percent: Spanned<Number> },
}

/// `u(x, t)`
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: Name,
    pub axes: Vec<Name>,
}

/// `u(t) held`, or `w` with no axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    pub name: Name,
    pub axes: Vec<Name>,
    pub held: bool,
}

/// `f(u)`. That it has one argument, and that this is a name, is for the compiler to say.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub name: Name,
    pub arguments: Vec<Expr>,
}

/// `u = 0.02`, `u = 5%` or `u = "Error"`
#[derive(Clone, Debug, PartialEq)]
pub struct Noise {
    pub field: Name,
    pub value: Expr,
    pub percent: bool,
}

/// `x in 0..1 periodic`
#[derive(Clone, Debug, PartialEq)]
pub struct Extent {
    pub axis: Name,
    pub ends: [Expr; 2],
    pub periodic: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Param {
    pub name: Name,
    pub range: ParamRange,
    pub per_experiment: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ParamRange {
    Free,
    Bounded([Expr; 2]),
    Fixed(Expr),
}

/// `name = value`
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub name: Name,
    pub value: Expr,
}

/// `u = usol[x, t]` in a data block. `axes` is empty when there are no square brackets.
#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    pub name: Name,
    pub value: Expr,
    pub axes: Vec<Name>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Equation {
    pub lhs: Expr,
    pub rhs: Expr,
}

/// An unsigned number in ASCII, with the digits that it was written with.
#[derive(Clone, Debug, PartialEq)]
pub struct Number(pub String);

impl Number {
    pub fn value(&self) -> f64 {
        self.0.parse().unwrap_or(f64::NAN)
    }
}

/// Chains of one precedence are flat, so a long sum is not a deep tree.
#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Number(Number),
    Name(String),
    /// Quoted text, for data blocks.
    Text(String),
    Call(Name, Vec<Expr>),
    /// `{a, b}`
    Set(Vec<Expr>),
    /// `[a, b]`, for data blocks.
    List(Vec<Expr>),
    Power(Box<Expr>, Box<Expr>),
    Negate(Box<Expr>),
    Product(Box<Expr>, Vec<(Scaling, Expr)>),
    Sum(Box<Expr>, Vec<(Sign, Expr)>),
    Except(Box<Expr>, Vec<Expr>),
    /// `S varying in t`
    Varying(Box<Expr>, Name),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Plus,
    Minus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scaling {
    Times,
    Divide,
}

/// How tightly an expression holds together, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Varying,
    Except,
    Sum,
    Product,
    Signed,
    Power,
    Primary,
}

impl ExprKind {
    pub fn precedence(&self) -> Precedence {
        match self {
            Self::Varying(..) => Precedence::Varying,
            Self::Except(..) => Precedence::Except,
            Self::Sum(..) => Precedence::Sum,
            Self::Product(..) => Precedence::Product,
            Self::Negate(_) => Precedence::Signed,
            Self::Power(..) => Precedence::Power,
            _ => Precedence::Primary,
        }
    }
}
