//! Mistakes in a spec, each with its place, its cause and a fix.

use std::fmt;

use miette::{Diagnostic, LabeledSpan, NamedSource, SourceCode};
use pidlc_model::Span;

/// Later errors are mostly consequences of the first ones.
const MAX_REPORTED: usize = 20;

/// A longer line is not quoted: it would fill the screen.
const MAX_QUOTED_LINE: usize = 1000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpecError {
    /// `None` when the fault lies with the spec as a whole.
    pub span: Option<Span>,
    pub cause: String,
    pub fix: String,
}

impl SpecError {
    pub fn new(span: impl Into<Option<Span>>, cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { span: span.into(), cause: cause.into(), fix: fix.into() }
    }

    /// The line and column where the mistake starts, both from one.
    pub fn position(&self, source: &str) -> Option<(usize, usize)> {
        Some(pest::Position::new(source, self.span?.start)?.line_col())
    }
}

impl fmt::Display for SpecError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.cause)
    }
}

impl std::error::Error for SpecError {}

impl Diagnostic for SpecError {
    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(&self.fix))
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let span = self.span?;
        Some(Box::new(std::iter::once(LabeledSpan::underline(span.start..span.end))))
    }
}

/// One or more mistakes in the order of the text. miette shows the first, and the others as related.
#[derive(Clone, Debug)]
pub struct SpecErrors {
    source: Box<NamedSource<String>>,
    errors: Vec<SpecError>,
}

impl SpecErrors {
    pub fn new(name: &str, source: &str, mut errors: Vec<SpecError>) -> Self {
        errors.sort_by_key(|error| error.span.map_or(usize::MAX, |span| span.start));
        errors.dedup();
        errors.truncate(MAX_REPORTED);
        if source.lines().any(|line| line.len() > MAX_QUOTED_LINE) {
            for error in &mut errors {
                if let Some((line, column)) = error.position(source) {
                    error.cause = format!("line {line}, column {column}: {}", error.cause);
                    error.span = None;
                }
            }
        }
        Self { source: Box::new(NamedSource::new(name, source.to_owned())), errors }
    }

    pub fn errors(&self) -> &[SpecError] {
        &self.errors
    }

    /// Every mistake as `file:line:column: cause`, with its fix on the next line.
    pub fn plain(&self) -> String {
        let name = self.source.name();
        let entry = |error: &SpecError| match error.position(self.source.inner()) {
            Some((line, column)) => format!("{name}:{line}:{column}: {error}\n  help: {}\n", error.fix),
            None => format!("{name}: {error}\n  help: {}\n", error.fix),
        };
        self.errors.iter().map(entry).collect()
    }
}

impl fmt::Display for SpecErrors {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.errors.first() {
            Some(first) if first.span.is_some() => first.fmt(formatter),
            Some(first) => write!(formatter, "{}: {first}", self.source.name()),
            None => Ok(()),
        }
    }
}

impl std::error::Error for SpecErrors {}

impl Diagnostic for SpecErrors {
    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        self.errors.first()?.help()
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        self.errors.first()?.labels()
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self.source.as_ref())
    }

    fn related(&self) -> Option<Box<dyn Iterator<Item = &dyn Diagnostic> + '_>> {
        Some(Box::new(self.errors.iter().skip(1).map(|error| error as &dyn Diagnostic)))
    }
}

/// The first of the `options` that is closest to a misspelt `word`, if any is close.
pub fn nearest<'a>(word: &str, options: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_COMPARED: usize = 64;
    let word = word.to_lowercase();
    let allowed = word.chars().count() / 3;
    (options.into_iter())
        .filter(|option| option.len().max(word.len()) <= LONGEST_COMPARED)
        .map(|option| (strsim::osa_distance(&word, &option.to_lowercase()), option))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, option)| option)
}
