//! The one error type, into which every crate's errors are turned.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use miette::{Diagnostic, GraphicalReportHandler, GraphicalTheme, LabeledSpan, SourceCode};
use pidlc_compiler::{CompileErrors, EquationText, SpecError};
use pidlc_data::DataError;
use pidlc_engine::EngineError;
use pidlc_model::Span;
use pidlc_report::{is_unprintable, printable};
use pidlc_simulate::SimulateError;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Where the fault lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    Spec,
    /// In the data, or in how the spec maps them.
    Data,
    /// In a setting or an argument.
    Usage,
    /// Training could not give a result.
    Discovery,
    Simulation,
    /// A file cannot be read or written, or is not the saved run or checkpoint that it should be.
    File,
    /// The stop flag was set.
    Interrupted,
}

/// What a run had reached when it was stopped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unfinished {
    /// The best so far, without standard errors. Empty before the first selection.
    pub equations: Vec<EquationText>,
    /// The file that [`crate::Options::resume`] continues from.
    pub checkpoint: Option<PathBuf>,
}

/// A failure, with its place and a fix. `Display` gives the cause alone; [`Error::render`] and `Debug` give it all.
pub struct Error {
    kind: ErrorKind,
    /// Its text is printable.
    diagnostic: Box<dyn Diagnostic + Send + Sync>,
    unfinished: Option<Unfinished>,
}

impl Error {
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Given when [`crate::discover`] was stopped during training.
    pub fn unfinished(&self) -> Option<&Unfinished> {
        self.unfinished.as_ref()
    }

    /// The diagnostic as the command prints it, with the spec's lines quoted and no colour.
    pub fn render(&self) -> String {
        self.render_in(GraphicalTheme::unicode_nocolor())
    }

    pub(crate) fn render_in(&self, theme: GraphicalTheme) -> String {
        let mut text = String::new();
        // Wrapping would cut paths and commands in two.
        let rendered = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).render_report(&mut text, self);
        rendered.map_or_else(|_| format!("{self}\n"), |()| text)
    }

    pub(crate) fn new(kind: ErrorKind, cause: impl Display, fix: impl Display) -> Self {
        let error = SpecError::new(None, printable(&cause.to_string()), printable(&fix.to_string()));
        Self { kind, diagnostic: Box::new(error), unfinished: None }
    }

    pub(crate) fn usage(cause: impl Display, fix: impl Display) -> Self {
        Self::new(ErrorKind::Usage, cause, fix)
    }

    pub(crate) fn file(path: &Path, cause: impl Display, fix: impl Display) -> Self {
        Self::new(ErrorKind::File, format!("{}: {cause}", path.display()), fix)
    }

    pub(crate) fn reading(path: &Path, error: &std::io::Error) -> Self {
        Self::file(path, format!("cannot be read: {error}"), "check the path and its permissions")
    }

    pub(crate) fn writing(path: &Path, error: &std::io::Error) -> Self {
        Self::file(path, format!("cannot be written: {error}"), "check the folder, its permissions and the free space")
    }

    pub(crate) fn interrupted(unfinished: Unfinished) -> Self {
        Self { unfinished: Some(unfinished), ..EngineError::Interrupted.into() }
    }

    /// Faults that quote the spec called `name`.
    pub(crate) fn in_spec(kind: ErrorKind, name: &str, text: &str, errors: &[SpecError]) -> Self {
        let clean = |error: &SpecError| SpecError::new(error.span, printable(&error.cause), printable(&error.fix));
        // Spans count bytes, so each replacement is as long as what it replaces.
        let quote = |it: char| if is_unprintable(it) { ['?', '¿', '\u{fffd}'][it.len_utf8() - 1] } else { it };
        let quoted: String = text.chars().map(quote).collect();
        let errors = CompileErrors::new(&printable(name), &quoted, errors.iter().map(clean).collect());
        Self { kind, diagnostic: Box::new(errors), unfinished: None }
    }

    /// A fault in the data, shown at the line of the spec that names them.
    pub(crate) fn in_data_of(name: &str, text: &str, error: DataError) -> Self {
        let Some(label) = error.labels().and_then(|mut labels| labels.next()) else { return error.into() };
        let span = Span { start: label.offset(), end: label.offset() + label.len() };
        Self::in_spec(ErrorKind::Data, name, text, &[SpecError::new(span, error.to_string(), fix_of(&error))])
    }

    /// For a spec that could not be decoded, and so cannot be quoted.
    pub(crate) fn undecoded(errors: &CompileErrors) -> Self {
        Self::new(ErrorKind::Spec, errors.plain().lines().next().unwrap_or_default(), fix_of(errors))
    }
}

fn fix_of(diagnostic: &dyn Diagnostic) -> String {
    diagnostic.help().map(|help| help.to_string()).unwrap_or_default()
}

impl From<DataError> for Error {
    fn from(error: DataError) -> Self {
        Self::new(ErrorKind::Data, &error, fix_of(&error))
    }
}

impl From<EngineError> for Error {
    fn from(error: EngineError) -> Self {
        let kind = match error {
            EngineError::Interrupted => ErrorKind::Interrupted,
            EngineError::BadSetting { .. } | EngineError::MissingDevice { .. } => ErrorKind::Usage,
            _ => ErrorKind::Discovery,
        };
        Self::new(kind, error, "")
    }
}

impl From<SimulateError> for Error {
    fn from(error: SimulateError) -> Self {
        match error {
            SimulateError::Input { problem, fix } => Self::new(ErrorKind::Simulation, problem, fix),
            SimulateError::Stopped => Self::new(ErrorKind::Interrupted, error, ""),
            _ => Self::new(ErrorKind::Simulation, error, ""),
        }
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.diagnostic, formatter)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render())
    }
}

impl std::error::Error for Error {}

impl Diagnostic for Error {
    fn help(&self) -> Option<Box<dyn Display + '_>> {
        self.diagnostic.help().filter(|help| !help.to_string().is_empty())
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        self.diagnostic.labels()
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.diagnostic.source_code()
    }

    fn related(&self) -> Option<Box<dyn Iterator<Item = &dyn Diagnostic> + '_>> {
        self.diagnostic.related()
    }
}
