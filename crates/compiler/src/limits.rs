//! What the compiler refuses to attempt. docs/language.md lists these limits.

use pidlc_model::Span;
use pidlc_syntax::SpecError;

pub const MAX_FIELDS: usize = 64;
pub const MAX_INPUTS: usize = 64;
pub const MAX_FUNCTIONS: usize = 64;
pub const MAX_PARAMS: usize = 256;
pub const MAX_NAME_LENGTH: usize = 64;
pub const MAX_DERIVATIVE_ORDER: usize = 8;
pub const MAX_EXPONENT: u32 = 100;
/// Members of a set, counted before it is built.
pub const MAX_CANDIDATES: usize = 5000;
/// Members of a `find` that may vary. Each brings dozens of unknowns, and memory grows with their square.
pub const MAX_VARYING: usize = 64;
/// Terms of one expression, multiplied out.
pub const MAX_TERMS: usize = 5000;
/// Names, numbers and functions in one expression, multiplied out.
pub const MAX_SYMBOLS: usize = 100_000;
/// Functions and brackets inside each other, with every `let` written out.
pub const MAX_DEPTH: usize = 24;
/// Terms that must be compared numerically with each other, which takes cubic time.
pub const MAX_ENTANGLED: usize = 500;
/// Steps of algebra for the whole spec. One step handles about one symbol.
const MAX_STEPS: usize = 10_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Candidates,
    Varying,
    DerivativeOrder,
    Exponent,
    Size,
    Depth,
    Entangled,
    Steps,
}

impl Limit {
    pub fn at(self, span: Span) -> SpecError {
        let (cause, fix) = match self {
            Self::Candidates => (
                format!("this set would hold more than the limit of {MAX_CANDIDATES} terms"),
                "lower a degree or an order, or multiply fewer sets",
            ),
            Self::Varying => (
                format!("this lets more than the limit of {MAX_VARYING} coefficients vary"),
                "put the terms that may vary in a `find` of their own, and the others in a second one",
            ),
            Self::DerivativeOrder => (
                format!("this needs a derivative above the limit of order {MAX_DERIVATIVE_ORDER}"),
                "lower the order, or declare a field that stands for a derivative",
            ),
            Self::Exponent => (format!("this needs a power above the limit of {MAX_EXPONENT}"), "lower the power"),
            Self::Size => (
                format!("multiplied out, this passes the limit of {MAX_TERMS} terms or {MAX_SYMBOLS} symbols"),
                "lower a power or the order of a derivative",
            ),
            Self::Depth => (
                format!("functions and brackets nest deeper here than the limit of {MAX_DEPTH} levels"),
                "write the expression with less nesting",
            ),
            Self::Entangled => (
                format!("more than the limit of {MAX_ENTANGLED} terms here are functions of the same variables"),
                "lower a degree, or use fewer functions",
            ),
            Self::Steps => (
                format!("expanding the spec up to here takes more than the limit of {MAX_STEPS} steps"),
                "use smaller sets, powers and derivatives",
            ),
        };
        SpecError::new(span, cause, fix)
    }
}

/// The steps that are left. Every expression may be within its limits and their number still be too great.
#[derive(Clone, Copy, Debug)]
pub struct Budget(usize);

impl Default for Budget {
    fn default() -> Self {
        Self(MAX_STEPS)
    }
}

impl Budget {
    pub fn new(steps: usize) -> Self {
        Self(steps)
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), Limit> {
        self.0 = self.0.saturating_sub(steps);
        if self.0 == 0 { Err(Limit::Steps) } else { Ok(()) }
    }
}
