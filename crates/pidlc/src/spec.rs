//! A compiled spec, with what is needed to read its data and to quote it in errors.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use pidlc_compiler::{Compiled, Decoded, SpecError};
use pidlc_data::{DataError, Loaded, NamedArray};
use pidlc_engine::EngineError;
use pidlc_model::{Binding, BindingValue, DataSource, Model, Span};

use crate::error::{Error, ErrorKind, Result};
use crate::simulation::Simulator;
use crate::{FieldKind, Grid, SimulateOptions, Values};

/// Giving the data in place of the spec is a newcomer's likeliest mistake.
const DATA_EXTENSIONS: [&str; 18] = [
    "csv", "tsv", "xlsx", "xls", "xlsb", "ods", "tif", "tiff", "vtk", "lvm", "mat", "npy", "npz", "h5", "hdf5", "nc",
    "parquet", "gz",
];

/// What is known and what is sought, checked and compiled.
#[derive(Clone, Debug)]
pub struct Spec {
    pub(crate) name: String,
    pub(crate) text: String,
    /// Where its data paths start.
    pub(crate) folder: PathBuf,
    pub(crate) compiled: Compiled,
    warnings: Vec<String>,
}

/// The text of a spec file, in whatever encoding it was saved.
pub(crate) fn read(path: &Path) -> Result<Decoded> {
    if path.extension().is_some_and(|own| DATA_EXTENSIONS.iter().any(|it| own.eq_ignore_ascii_case(it))) {
        let cause = format!("{}: this is a data file, and a spec is needed", path.display());
        return Err(Error::new(ErrorKind::Spec, cause, format!("`pidlc init {}` drafts one", path.display())));
    }
    let mut bytes = Vec::new();
    // One byte more than is allowed is enough to refuse it.
    let read = |file: File| file.take(pidlc_syntax::MAX_SPEC_BYTES as u64 + 1).read_to_end(&mut bytes);
    File::open(path).and_then(read).map_err(|error| Error::reading(path, &error))?;
    pidlc_compiler::decode(&path.to_string_lossy(), &bytes).map_err(|errors| Error::undecoded(&errors))
}

pub(crate) fn coordinates(model: &Model) -> Vec<&str> {
    model.axes.iter().map(|axis| axis.name.as_str()).collect()
}

pub(crate) fn fields(model: &Model) -> Vec<(&str, FieldKind)> {
    model.fields.iter().map(|field| (field.name.as_str(), field.kind)).collect()
}

impl Spec {
    /// Reads and compiles a `.pde` file. Its data paths start at its folder.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let Decoded { text, guessed_encoding } = read(path)?;
        let mut spec = Self::compile(path.to_string_lossy().into_owned(), text)?;
        spec.folder = path.parent().unwrap_or(path).into();
        let guess = guessed_encoding.map(|name| format!("{}: not in UTF-8, so it was read as {name}", spec.name));
        spec.warnings.extend(guess);
        Ok(spec)
    }

    /// Compiles the text of a spec. Its data paths start at the current folder.
    pub fn parse(text: &str) -> Result<Self> {
        let decoded = pidlc_compiler::decode("spec", text.as_bytes()).map_err(|errors| Error::undecoded(&errors))?;
        Self::compile("spec".into(), decoded.text)
    }

    pub(crate) fn compile(name: String, text: String) -> Result<Self> {
        let compiled = pidlc_compiler::compile(&name, &text)
            .map_err(|errors| Error::in_spec(ErrorKind::Spec, &name, &text, errors.errors()))?;
        let sentence = |warning: &SpecError| {
            let place = warning.position(&text).map(|(line, column)| format!(":{line}:{column}"));
            format!("{name}{}: {}; {}", place.unwrap_or_default(), warning.cause, warning.fix)
        };
        let warnings = compiled.warnings.iter().map(sentence).collect();
        Ok(Self { name, text, folder: PathBuf::new(), compiled, warnings })
    }

    /// What is allowed but is probably not meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The names of a point's coordinates: those of space as the spec first names them, then `t`.
    pub fn coordinates(&self) -> Vec<&str> {
        coordinates(self.model())
    }

    pub fn fields(&self) -> Vec<(&str, FieldKind)> {
        fields(self.model())
    }

    pub fn inputs(&self) -> Vec<&str> {
        self.model().inputs.iter().map(|input| input.name.as_str()).collect()
    }

    /// Solves a spec with no unknowns, like [`crate::Run::simulate`].
    pub fn simulate(&self, points: &[impl AsRef<[f64]>], options: &SimulateOptions) -> Result<Values> {
        self.simulator().at(points, options)
    }

    /// Solves a spec with no unknowns, like [`crate::Run::simulate_grid`].
    pub fn simulate_grid(&self, frames: Option<usize>, options: &SimulateOptions) -> Result<Grid> {
        self.simulator().grid(frames, options)
    }

    /// Solves the spec with other starts, params or inputs. Inputs that are not set come from its first experiment.
    pub fn simulator(&self) -> Simulator<'_> {
        let data = (!self.model().sources.is_empty()).then_some((self, None));
        Simulator { data, ..Simulator::new(self.model().clone()) }
    }

    /// Its name without the folders, which mean nothing to whoever is sent the report.
    pub(crate) fn file_name(&self) -> String {
        Path::new(&self.name).file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub(crate) fn model(&self) -> &Model {
        &self.compiled.model
    }

    /// Reads the spec's files.
    pub(crate) fn load(&self) -> Result<Loaded> {
        if self.is_for_simulation() {
            let cause = format!("{}: the spec has no data and nothing to find", self.name);
            let fix = "solve it with `pidlc simulate`, or add a `data` line and a `find`";
            return Err(Error::new(ErrorKind::Spec, cause, fix));
        }
        pidlc_data::load(self.model(), &self.folder).map_err(|error| self.data_error(error))
    }

    /// Reads arrays that stand in for the files, parted into experiments by the column `by` if there is one.
    pub(crate) fn load_arrays(&self, arrays: Vec<Vec<NamedArray>>, by: Option<String>) -> Result<Loaded> {
        let mut model = self.model().clone();
        if let Some(column) = by {
            let by =
                Binding { name: "by".into(), value: BindingValue::Text(column), axes: None, span: Span::default() };
            if model.sources.is_empty() {
                model.sources.push(DataSource { files: Vec::new(), bindings: Vec::new() });
            }
            for source in &mut model.sources {
                source.bindings.retain(|binding| binding.name != by.name);
                source.bindings.push(by.clone());
            }
        }
        pidlc_data::load_arrays(&model, arrays).map_err(|error| self.data_error(error))
    }

    pub(crate) fn is_for_simulation(&self) -> bool {
        self.model().sources.is_empty() && !self.model().has_unknowns()
    }

    /// Quotes the spec where the engine knows the place.
    pub(crate) fn engine_error(&self, error: EngineError) -> Error {
        let EngineError::UnusableArgument { function, .. } = error else { return error.into() };
        let message = error.to_string();
        let (cause, fix) = message.rsplit_once("; ").unwrap_or((&message, ""));
        let located = SpecError::new(self.model().functions[function].span, cause, fix);
        Error::in_spec(ErrorKind::Data, &self.name, &self.text, &[located])
    }

    pub(crate) fn data_error(&self, error: DataError) -> Error {
        Error::in_data_of(&self.name, &self.text, error)
    }
}
