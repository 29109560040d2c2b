//! The one error type, and the wording helpers that its messages share.

use std::fmt::Display;

use miette::{Diagnostic, LabeledSpan};
use pidlc_model::Span;

pub(crate) type Result<T> = std::result::Result<T, DataError>;

// How much of a file's own text a message shows, in characters and in items.
const LONGEST_PATH: usize = 300;
const LONGEST_CAUSE: usize = 200;
const LONGEST_QUOTE: usize = 60;
const MOST_LISTED: usize = 16;

/// What sort of fault a [`DataError`] reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file does not exist, or the spec names none.
    Absent,
    /// A file cannot be opened, is damaged or is in an unknown format.
    Unreadable,
    /// The data pass a documented limit.
    TooLarge,
    /// An entry of a `data` block is malformed or does not fit the file.
    Mapping,
    /// A cell or an element is not a usable number.
    Value,
    /// The file can be read in two ways, and the spec must say which.
    Ambiguous,
    /// The readings cannot determine an equation.
    Insufficient,
}

/// A fault in the data or in how the spec maps them.
///
/// Its label is a span of the spec's text, which the caller attaches as the source code.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct DataError {
    kind: ErrorKind,
    message: String,
    help: String,
    span: Option<Span>,
}

impl DataError {
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Whether the data are merely not there, which `pidlc check` tolerates.
    pub fn is_absent(&self) -> bool {
        self.kind == ErrorKind::Absent
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { kind, message: message.into(), help: help.into(), span: None }
    }

    pub(crate) fn mapping(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::new(ErrorKind::Mapping, message, help)
    }

    pub(crate) fn damaged(cause: impl Display) -> Self {
        let cause = printable(&cause.to_string(), LONGEST_CAUSE);
        Self::new(
            ErrorKind::Unreadable,
            format!("the file is damaged or cut short ({cause})"),
            "copy or export the file again",
        )
    }

    /// A valid file, or a part of one, that no reader here knows.
    pub(crate) fn unsupported(what: impl Display, conversion: impl Into<String>) -> Self {
        let what = printable(&what.to_string(), LONGEST_CAUSE);
        Self::new(ErrorKind::Unreadable, format!("{what} is not supported"), conversion)
    }

    pub(crate) fn advice(&self) -> &str {
        &self.help
    }

    pub(crate) fn with_help(self, help: String) -> Self {
        Self { help, ..self }
    }

    /// Points at `span`, unless the error already points at something more precise.
    pub(crate) fn at(self, span: impl Into<Option<Span>>) -> Self {
        Self { span: self.span.or(span.into()), ..self }
    }

    pub(crate) fn in_file(self, file: &str) -> Self {
        Self { message: format!("{}: {}", path_text(file), self.message), ..self }
    }
}

impl Diagnostic for DataError {
    fn help(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(&self.help))
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let span = self.span.filter(|span| span.end > span.start)?;
        let text = match self.kind {
            ErrorKind::Absent => "not found",
            ErrorKind::Mapping => "here",
            _ => "read from here",
        };
        Some(Box::new(std::iter::once(LabeledSpan::at(span.start..span.end, text))))
    }
}

/// Text from a file, made safe for a terminal and cut to `limit` characters.
pub(crate) fn printable(text: &str, limit: usize) -> String {
    let mut shown: String = text.chars().take(limit).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    if text.chars().nth(limit).is_some() {
        shown.push_str("...");
    }
    shown
}

pub(crate) fn path_text(path: &str) -> String {
    printable(path, LONGEST_PATH)
}

pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", printable(text, LONGEST_QUOTE))
}

/// The first items, parted by commas, and how many more there are.
pub(crate) fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(MOST_LISTED).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    match (count, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "axis") => format!("{count} axes"),
        (_, "box") => format!("{count} boxes"),
        _ => format!("{count} {noun}s"),
    }
}

/// A number to six digits.
pub(crate) fn short(number: f64) -> String {
    let rounded: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

pub(crate) fn shape_text(shape: &[usize]) -> String {
    if shape.is_empty() { "scalar".into() } else { shape.iter().map(usize::to_string).collect::<Vec<_>>().join("×") }
}
