//! Arrays that are already in memory, such as those of NumPy, pandas and xarray.

use pidlc_model::{BindingValue, Complex64, DataSource, Model};
use sha2::{Digest, Sha256};

use super::{Loaded, Loader};
use crate::array::{Array, ROWS, Values};
use crate::bytes::hexadecimal;
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, ErrorKind, Result, counted, quoted, shape_text};
use crate::limits::{check_variables, element_count};
use crate::mapping::{Opened, Recipe};
use crate::table::Options;
use crate::time::{Reckoning, Tick};

/// An n-dimensional array with a name. Its last index runs fastest, as in C and NumPy.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedArray {
    pub(crate) name: String,
    pub(crate) shape: Vec<usize>,
    pub(crate) elements: Elements,
    dimensions: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Elements {
    Real(Vec<f64>),
    Complex(Vec<Complex64>),
    Instants(Vec<i64>),
    Texts(Vec<String>),
}

impl NamedArray {
    /// NaN marks a missing value. A table's column has the shape `[rows]`.
    pub fn real(name: impl Into<String>, shape: &[usize], values: Vec<f64>) -> Self {
        Self::new(name.into(), shape, Elements::Real(values))
    }

    pub fn complex(name: impl Into<String>, shape: &[usize], values: Vec<Complex64>) -> Self {
        Self::new(name.into(), shape, Elements::Complex(values))
    }

    /// Nanoseconds since 1970, with `i64::MIN` for a missing one, as in NumPy's `datetime64[ns]`.
    pub fn instants(name: impl Into<String>, shape: &[usize], nanoseconds: Vec<i64>) -> Self {
        Self::new(name.into(), shape, Elements::Instants(nanoseconds))
    }

    /// Labels of runs, or numbers and times spelt as a text table would. An empty text is a missing value.
    pub fn texts(name: impl Into<String>, shape: &[usize], texts: Vec<String>) -> Self {
        Self::new(name.into(), shape, Elements::Texts(texts))
    }

    /// Names the dimensions, as xarray does. Coordinates are then matched to fields by these names.
    pub fn with_dimensions(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { dimensions: names.into_iter().map(Into::into).collect(), ..self }
    }

    fn new(name: String, shape: &[usize], elements: Elements) -> Self {
        Self { name, shape: shape.into(), elements, dimensions: Vec::new() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let count = match &self.elements {
            Elements::Real(values) => values.len(),
            Elements::Complex(values) => values.len(),
            Elements::Instants(values) => values.len(),
            Elements::Texts(texts) => texts.len(),
        };
        let found = if element_count(&self.shape)? != count {
            counted(count, "value")
        } else if !self.dimensions.is_empty() && self.dimensions.len() != self.shape.len() {
            counted(self.dimensions.len(), "dimension name")
        } else {
            return Ok(());
        };
        let message = format!("array {} has the shape {} but {found}", quoted(&self.name), shape_text(&self.shape));
        Err(DataError::mapping(message, "give one value for each element, and one name for each dimension or none"))
    }

    /// The elements in little-endian bytes.
    pub(crate) fn words(&self) -> Box<dyn Iterator<Item = [u8; 8]> + '_> {
        match &self.elements {
            Elements::Real(values) => Box::new(values.iter().map(|value| value.to_le_bytes())),
            Elements::Complex(values) => {
                Box::new(values.iter().flat_map(|value| [value.re, value.im].map(f64::to_le_bytes)))
            }
            Elements::Instants(values) => Box::new(values.iter().map(|value| value.to_le_bytes())),
            Elements::Texts(_) => Box::new(std::iter::empty()),
        }
    }

    fn into_variable(self, is_column: bool, options: &Options) -> Variable {
        let Self { name, shape, elements, dimensions } = self;
        let is_text = matches!(elements, Elements::Texts(_));
        let dimensions = if is_column && dimensions.is_empty() { vec![ROWS.into()] } else { dimensions };
        let values = match elements {
            Elements::Real(values) => Values::real(values),
            Elements::Complex(values) => values.into_iter().collect(),
            Elements::Instants(counts) => {
                Values::instants(counts.iter().map(|&count| Tick::Fixed(1, 1).instant(count)), Reckoning::Dates)
            }
            Elements::Texts(texts) => Values::texts(texts),
        };
        let array = Array::row_major(&shape, values).named(&dimensions);
        let read = move || Ok(array.clone());
        if is_text { Variable::of_texts(name, shape, options, read) } else { Variable::new(name, shape, read) }
    }
}

/// Like [`crate::load`], with one list of arrays for each `data` statement in place of its files.
///
/// Vectors of one length are a table's columns, in their order. The spec needs no `data` statement. If it has
/// one for each experiment, or a single one, their blocks apply; but an array that has the very name of a
/// coordinate, a field or an input is always read as that.
pub fn load_arrays(model: &Model, experiments: Vec<Vec<NamedArray>>) -> Result<Loaded> {
    if experiments.is_empty() {
        return Err(DataError::new(
            ErrorKind::Absent,
            "no data were given",
            "give the arrays of at least one experiment",
        ));
    }
    let count = experiments.len();
    let mut loader = Loader::new(model);
    for (index, arrays) in experiments.into_iter().enumerate() {
        let title = if count == 1 { "data".into() } else { format!("experiment {}", index + 1) };
        let stated = match &model.sources[..] {
            [only] => Some(only),
            sources => sources.get(index).filter(|_| sources.len() == count),
        };
        let mut recipe = Recipe::new(model, &source_for(model, stated, &arrays))?;
        // There are no files for `file(...)` to choose between.
        recipe.entries_mut().for_each(|entry| entry.file = None);
        let dataset = dataset(arrays, &title, &recipe.options).map_err(|error| error.in_file(&title))?;
        loader.add(recipe, vec![Opened { dataset, span: None }])?;
    }
    loader.finish()
}

fn source_for(model: &Model, stated: Option<&DataSource>, arrays: &[NamedArray]) -> DataSource {
    let mut source = stated.cloned().unwrap_or(DataSource { files: Vec::new(), bindings: Vec::new() });
    let names = model.axes.iter().map(|axis| &axis.name).chain(model.fields.iter().map(|field| &field.name));
    let names: Vec<&str> = names.chain(model.inputs.iter().map(|input| &input.name)).map(String::as_str).collect();
    for binding in source.bindings.iter_mut().filter(|it| it.name == "mask" || names.contains(&it.name.as_str())) {
        let Some(array) = arrays.iter().find(|array| array.name == binding.name) else { continue };
        if !mentions(&binding.value, &binding.name) {
            binding.value = BindingValue::Text(binding.name.clone());
            binding.axes.take_if(|axes| axes.len() != array.shape.len() || !array.dimensions.is_empty());
        }
    }
    source
}

fn mentions(value: &BindingValue, name: &str) -> bool {
    match value {
        BindingValue::Text(text) | BindingValue::Name(text) => text == name,
        BindingValue::List(items) | BindingValue::Call(_, items) => items.iter().any(|item| mentions(item, name)),
        BindingValue::Number(_) => false,
    }
}

fn dataset(arrays: Vec<NamedArray>, title: &str, options: &Options) -> Result<Dataset> {
    check_variables(arrays.len())?;
    let mut digest = Sha256::new();
    for array in &arrays {
        array.check()?;
        let kind = match array.elements {
            Elements::Real(_) => "real",
            Elements::Complex(_) => "complex",
            Elements::Instants(_) => "instants",
            Elements::Texts(ref texts) => &serde_json::json!(texts).to_string(),
        };
        digest.update(serde_json::json!([array.name, array.shape, array.dimensions, kind]).to_string());
        array.words().for_each(|word| digest.update(word));
    }
    let is_table =
        !arrays.is_empty() && arrays.iter().all(|array| array.shape.len() == 1 && array.shape == arrays[0].shape);
    let variables = arrays.into_iter().map(|array| array.into_variable(is_table, options)).collect();
    let mut dataset = if is_table {
        Dataset::of_columns("table in memory", variables)
    } else {
        Dataset::of_arrays("arrays in memory", variables)
    };
    dataset.summary.path = title.into();
    dataset.summary.sha256 = hexadecimal(&digest.finalize());
    Ok(dataset)
}
