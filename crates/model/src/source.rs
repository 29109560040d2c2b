//! `data` statements, as written. The data crate gives them their meaning.

use serde::{Deserialize, Serialize};

/// A range of bytes in the spec's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

/// One experiment: its files and how their contents map to coordinates and fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DataSource {
    /// Paths relative to the spec.
    pub files: Vec<(String, Span)>,
    pub bindings: Vec<Binding>,
}

/// `name = value[axes]`. The name is a coordinate, a field or a reading option such as `sheet`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Binding {
    pub name: String,
    pub value: BindingValue,
    /// The array's axes in order, as indices into [`crate::Model::axes`].
    pub axes: Option<Vec<usize>>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum BindingValue {
    /// `"Time (s)"`
    Text(String),
    /// `usol`
    Name(String),
    /// `0.5`, or any constant expression such as `2*pi`.
    Number(f64),
    /// `[0.01, 0.06]`
    List(Vec<BindingValue>),
    /// `column(1)`, `columns(3, 5)`, `linspace(0, 1)`
    Call(String, Vec<BindingValue>),
}
