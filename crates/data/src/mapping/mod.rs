//! Maps what the files of one experiment hold to the model's coordinates and fields.

mod align;
mod entry;
mod recipe;
mod select;

use std::collections::BTreeSet;
use std::rc::Rc;

use align::{Alignment, Guide, GuideValues};
pub(crate) use entry::Selector;
use entry::{Entry, Source};
use pidlc_model::{Model, Span};
pub(crate) use recipe::Recipe;
pub(crate) use select::{Miss, Selected, Selecting};

use crate::array::{Array, Values};
use crate::dataset::{COLUMNS, Dataset, ROWS};
use crate::error::{DataError, Result, quoted};
use crate::limits::element_count;
use crate::names::{leaf, near_miss, without_unit};
use crate::table::coordinates_in;

/// The values of one field in one file, with views of the same shape that give each value its place.
pub(crate) struct Block {
    pub field: usize,
    pub file: usize,
    pub values: Array,
    pub description: String,
    /// One for each of the field's axes, in their order.
    pub coordinates: Vec<Array>,
    pub mask: Option<Array>,
    /// In a table: what it calls a row, and the line of each.
    pub lines: Option<(&'static str, Rc<[u32]>)>,
    pub span: Option<Span>,
}

/// An opened file, and where the spec names it.
pub(crate) struct Input {
    pub dataset: Dataset,
    pub span: Option<Span>,
}

pub(crate) struct Mapper<'a> {
    model: &'a Model,
    recipe: &'a Recipe,
    inputs: &'a [Input],
    pub blocks: Vec<Block>,
    /// For each file, the names that were read from it and from where.
    pub mappings: Vec<Vec<(String, String)>>,
    /// For each file, which of its variables were read.
    used: Vec<BTreeSet<usize>>,
}

impl<'a> Mapper<'a> {
    pub fn run(model: &'a Model, recipe: &'a Recipe, inputs: &'a [Input]) -> Result<Self> {
        let (mappings, used) = (vec![Vec::new(); inputs.len()], vec![BTreeSet::new(); inputs.len()]);
        let mut mapper = Self { model, recipe, inputs, blocks: Vec::new(), mappings, used };
        for (field, entry) in recipe.fields.iter().enumerate() {
            let Source::Stored(selector) = &entry.source else { continue };
            let mut missed = None;
            for file in (0..inputs.len()).filter(|&file| entry.file.is_none_or(|only| only == file)) {
                match mapper.selecting(file, "").select(selector) {
                    Ok(selected) => mapper.add_block(field, file, selected)?,
                    Err(Miss::Name(name)) => missed = missed.or(Some((file, name))),
                    Err(Miss::Fault(error)) => return Err(mapper.located(error, entry, file)),
                }
            }
            let found = mapper.blocks.iter().any(|block| block.field == field);
            if let Some((file, name)) = missed.filter(|_| !found && entry.span.is_some()) {
                return Err(mapper.located(mapper.not_found(&model.fields[field].name, &name, file), entry, file));
            }
        }
        if let (true, Some(field)) = (mapper.blocks.is_empty(), model.fields.first()) {
            let error = mapper.not_found(&field.name, &field.name, 0);
            return Err(mapper.located(error, &recipe.fields[0], 0));
        }
        Ok(mapper)
    }

    fn selecting<'s>(&'s self, file: usize, scope: &'s str) -> Selecting<'s> {
        Selecting { dataset: &self.inputs[file].dataset, reserved: &self.recipe.options.names, scope }
    }

    fn located(&self, error: DataError, entry: &Entry, file: usize) -> DataError {
        error.in_file(&self.inputs[file].dataset.summary.path).at(entry.span).at(self.inputs[file].span)
    }

    /// A name that nothing else uses and that may be a slip for `wanted`.
    pub fn near_miss(&self, wanted: &str) -> Option<&'a str> {
        let unused = self.inputs.iter().zip(&self.used).flat_map(|(input, used)| {
            let variables = input.dataset.variables.iter().enumerate();
            variables.filter(|(index, _)| !used.contains(index)).map(|(_, variable)| variable.name.as_str())
        });
        let is_free = |name: &&str| !self.recipe.options.names.iter().any(|own| own == without_unit(name));
        near_miss(wanted, unused.filter(is_free))
    }

    fn not_found(&self, name: &str, wanted: &str, file: usize) -> DataError {
        let dataset = &self.inputs[file].dataset;
        let fix = match self.near_miss(wanted) {
            Some(meant) => format!("if {0} is meant, write `{name} = {0}` in the data block", quoted(meant)),
            None if dataset.tabular => {
                format!("say where it is after the file's name, as in `{{ {name} = column(2) }}`")
            }
            None if self.model.axes.iter().any(|axis| axis.name == name) => {
                format!("name its array in the data block, or state it, as in `{name} = linspace(0, 1)`")
            }
            None => format!("name its array after the file's name, as in `{{ {name} = \"name\" }}`"),
        };
        let message = format!("there is no {} {}", dataset.noun(), quoted(wanted));
        DataError::mapping(message, format!("{}; {fix}", dataset.contents()))
    }

    fn note(&mut self, file: usize, name: &str, selected: &Selected) {
        let mapping = (name.to_owned(), selected.description.clone());
        if !self.mappings[file].contains(&mapping) {
            self.mappings[file].push(mapping);
            self.used[file].extend(&selected.variables);
        }
    }

    fn add_block(&mut self, field: usize, file: usize, selected: Selected) -> Result<()> {
        let (model, recipe) = (self.model, self.recipe);
        let entry = &recipe.fields[field];
        let labels = entry.axes.as_deref().unwrap_or_default();
        let mut guides = Vec::new();
        for &axis in &model.fields[field].axes {
            let mut own = recipe.coordinates[axis].clone();
            if entry.source == Source::Stored(Selector::Matrix) && own.span.is_none() && labels.contains(&axis) {
                own.source = if labels[0] == axis { Source::Stored(Selector::Column(0)) } else { Source::Header };
            }
            guides.push(self.guide(&model.axes[axis].name, Some(axis), &own, file, &selected)?);
        }
        if let Some(mask) = &recipe.mask {
            guides.push(self.guide("mask", None, mask, file, &selected)?);
        }
        self.note(file, &model.fields[field].name, &selected);

        let values = selected.array.squeezed(labels.len().max(1));
        let alignment = Alignment { model, field, array: &values, labels, repeats: entry.repeats };
        let mut coordinates = alignment.align(&guides).map_err(|error| self.located(error, entry, file))?;
        let mask = recipe.mask.as_ref().and_then(|_| coordinates.pop());
        let has_rows = values.dimensions.first().is_some_and(|first| first.name.as_deref() == Some(ROWS));
        let shared = self.blocks.iter().find(|block| block.file == file).and_then(|block| block.lines.clone());
        let table = self.inputs[file].dataset.table.as_ref();
        let lines = shared.or_else(|| table.map(|table| (table.row_noun, table.lines().into()))).filter(|_| has_rows);
        let (description, span) = (selected.description, entry.span.or(self.inputs[file].span));
        self.blocks.push(Block { field, file, values, description, coordinates, mask, lines, span });
        Ok(())
    }

    /// Reads a coordinate or the mask for the `field` that was selected in `file`.
    fn guide(
        &mut self,
        name: &str,
        axis: Option<usize>,
        entry: &Entry,
        file: usize,
        field: &Selected,
    ) -> Result<Guide> {
        let values = match entry.source {
            Source::Stored(ref selector) => {
                let (holder, selected) = self.stored(name, selector, entry, file, field)?;
                self.note(holder, name, &selected);
                GuideValues::Given(selected.array)
            }
            Source::Numbers(ref numbers) => GuideValues::Given(Array::vector(Values::real(numbers.clone()))),
            Source::Linspace { first, last, count: None } => GuideValues::Linspace { first, last },
            Source::Linspace { first, last, count: Some(count) } => {
                element_count(&[count]).map_err(|error| error.at(entry.span))?;
                GuideValues::Given(align::linspace(first, last, count))
            }
            Source::Steps { first, step } => GuideValues::Steps { first, step },
            Source::Header | Source::Line(_) => {
                let selected =
                    self.above(&entry.source, file, field).map_err(|error| self.located(error, entry, file))?;
                self.note(file, name, &selected);
                GuideValues::Given(selected.array)
            }
        };
        Ok(Guide { name: name.into(), axis, values, labels: entry.axes.clone() })
    }

    /// Looks beside the field first. An array may take its coordinates from the experiment's other files.
    fn stored(
        &self,
        name: &str,
        selector: &Selector,
        entry: &Entry,
        file: usize,
        field: &Selected,
    ) -> Result<(usize, Selected)> {
        let dataset = &self.inputs[file].dataset;
        let path = &dataset.variables[field.variables[0]].name;
        let scope = if dataset.tabular { "" } else { &path[..path.len() - leaf(path).len()] };
        let others = (0..self.inputs.len()).filter(|&other| other != file && !dataset.tabular && entry.file.is_none());
        let first = entry.file.unwrap_or(file);
        let mut wanted = String::new();
        for holder in std::iter::once(first).chain(others) {
            match self.selecting(holder, scope).select(selector) {
                Ok(selected) => return Ok((holder, selected)),
                Err(Miss::Name(missed)) => wanted = missed,
                Err(Miss::Fault(error)) => return Err(self.located(error, entry, holder)),
            }
        }
        Err(self.located(self.not_found(name, &wanted, first), entry, first))
    }

    /// The coordinates that stand above the field's columns.
    fn above(&self, source: &Source, file: usize, field: &Selected) -> Result<Selected> {
        let dataset = &self.inputs[file].dataset;
        let (cells, description) = match (source, &dataset.table) {
            (Source::Line(line), Some(table)) => (table.line(*line), format!("{} {line}", table.row_noun)),
            (Source::Header, _) if dataset.tabular => (dataset.names(), "the header".into()),
            _ => return Err(DataError::mapping("only a table has a header and rows", dataset.contents())),
        };
        let values = coordinates_in(&cells, &field.variables, dataset.table.as_deref())?;
        Ok(Selected { array: Array::vector(values).named(&[COLUMNS]), description, variables: Vec::new() })
    }
}
