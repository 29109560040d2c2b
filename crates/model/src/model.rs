//! What a spec says, once checked and compiled.

use serde::{Deserialize, Serialize};

use crate::{Complex64, DataSource, Graph, NodeId, UnknownFunction};

/// A compiled spec: what is known and what is sought.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Model {
    /// Space coordinates in the order that the spec first names them, then `t` if there is one.
    pub axes: Vec<Axis>,
    pub fields: Vec<Field>,
    #[serde(default)]
    pub inputs: Vec<Input>,
    pub params: Vec<Param>,
    #[serde(default)]
    pub functions: Vec<UnknownFunction>,
    #[serde(default)]
    pub lets: Lets,
    /// From `unit t`. Without it, dates and durations become seconds.
    #[serde(default)]
    pub time_unit: Option<TimeUnit>,
    pub graph: Graph,
    pub equations: Vec<Equation>,
    pub conditions: Vec<Condition>,
    /// One entry an experiment.
    pub sources: Vec<DataSource>,
    /// Read by `pidlc test` alone.
    pub expectations: Vec<Expectation>,
}

impl Model {
    /// The index of `t` in [`Model::axes`].
    pub fn time_axis(&self) -> Option<usize> {
        self.axes.iter().position(|axis| axis.name == "t")
    }

    /// Whether coefficients, and so equations, are complex.
    pub fn is_complex(&self) -> bool {
        self.fields.iter().any(|field| field.kind == FieldKind::Complex)
    }

    /// Whether a `find`, a param or a function is still to be determined.
    pub fn has_unknowns(&self) -> bool {
        self.equations.iter().any(|equation| !equation.candidates.is_empty())
            || !self.functions.is_empty()
            || self.params.iter().any(|param| !matches!(param.range, ParamRange::Fixed(_)))
    }
}

/// The expressions that the spec names with `let`. Only the tidy form of a law reads them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lets {
    /// Apart from the model's, since no equation need use them.
    pub graph: Graph,
    pub names: Vec<(String, NodeId)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub name: String,
    /// From `domain`. Without it, the data's bounding box applies.
    pub range: Option<[f64; 2]>,
    pub periodic: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    /// Indices into [`Model::axes`], in the order of the declaration.
    pub axes: Vec<usize>,
    pub kind: FieldKind,
    /// Whether readings give it only up to whole turns.
    #[serde(default)]
    pub angle: bool,
    #[serde(default)]
    pub noise: Option<StatedNoise>,
}

/// The standard deviation of a field's readings, from a `noise` statement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum StatedNoise {
    /// In the field's unit.
    Absolute(f64),
    /// As a share of each reading: 0.05 for `5%`.
    Relative(f64),
    /// The name of the column that holds it. See [`crate::Experiment::deviations`].
    Column(String),
}

/// A real quantity that is read from the data, taken as exact and never fitted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Input {
    pub name: String,
    /// Indices into [`Model::axes`], in the order of the declaration. Empty for one number an experiment.
    pub axes: Vec<usize>,
    /// Whether each value is kept until the next in time. Such an input has `t` among its axes.
    pub held: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TimeUnit {
    Millisecond,
    Second,
    Minute,
    Hour,
    Day,
    /// The Julian year of 365.25 days.
    Year,
}

impl TimeUnit {
    pub const ALL: [Self; 6] = [Self::Millisecond, Self::Second, Self::Minute, Self::Hour, Self::Day, Self::Year];

    pub fn seconds(self) -> f64 {
        match self {
            Self::Millisecond => 1e-3,
            Self::Second => 1.0,
            Self::Minute => 60.0,
            Self::Hour => 3600.0,
            Self::Day => 86_400.0,
            Self::Year => 365.25 * 86_400.0,
        }
    }

    /// As `unit t` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Millisecond => "ms",
            Self::Second => "s",
            Self::Minute => "min",
            Self::Hour => "h",
            Self::Day => "day",
            Self::Year => "year",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FieldKind {
    Real,
    Positive,
    Complex,
}

/// A named real coefficient.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Param {
    pub name: String,
    pub range: ParamRange,
    /// Whether each experiment has its own value.
    #[serde(default)]
    pub per_experiment: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum ParamRange {
    Free,
    Bounded(f64, f64),
    Fixed(f64),
}

/// `lhs = known terms + a sparse combination of the candidates`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Equation {
    /// Multiplied out, so that it is a [`crate::Node::Sum`] when it has several terms. It may hold params.
    pub lhs: Term,
    /// The right side outside `find`, multiplied out, each term once.
    pub known: Vec<KnownTerm>,
    /// Linearly independent of each other, of the known terms and of the left side.
    pub candidates: Vec<Term>,
    /// Standard terms that the library lacks. They are never kept, but a poor fit names those that would help.
    pub probes: Vec<Term>,
    /// From `varying in`: the candidates whose coefficients may vary, ascending, each with its axis.
    #[serde(default)]
    pub varying: Vec<(usize, usize)>,
}

/// An expression in the graph and how the language writes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Term {
    pub node: NodeId,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KnownTerm {
    /// An expression of numbers and params alone.
    pub coefficient: NodeId,
    /// May hold params that cannot be factored out, as `exp(-a*u)` does.
    pub term: Term,
}

/// A `boundary` or `initial` statement: `lhs = value` on one face of the domain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Condition {
    pub lhs: Term,
    pub value: Term,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Place {
    /// The start of the domain in time.
    Initial,
    Boundary {
        axis: usize,
        at: f64,
    },
}

/// An `expect` line, multiplied out. Texts are spelt as in [`Equation`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    /// Index into [`Model::equations`].
    pub equation: usize,
    pub terms: Vec<(String, Complex64)>,
    /// Relative: 0.05 for `within 5%`.
    pub tolerance: f64,
}
