//! Maps what the files of one `data` statement hold to the model's coordinates, fields and inputs.

mod align;
mod entry;
mod recipe;
mod runs;
mod select;
mod times;

use std::collections::BTreeSet;
use std::rc::Rc;

use align::{Alignment, Guide, GuideValues};
pub(crate) use entry::Selector;
use entry::{Entry, Source};
use pidlc_model::{Model, Span};
pub(crate) use recipe::{Quantity, Recipe};
pub(crate) use runs::likely_label;
pub(crate) use select::{Miss, Selected, Selecting};
pub(crate) use times::unstamped;

use crate::array::{Array, COLUMNS, ROWS, Values};
use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, Result, quoted};
use crate::limits::{MAX_VALUES, afford, element_count, too_many_values};
use crate::names::{DOUBTFUL_TIME, distance, leaf, near_miss, without_unit};
use crate::table::coordinates_in;
use crate::time::unit_length;

/// The values of one field or input in one file, with views of the same shape that give each value its place.
pub(crate) struct Block {
    /// Indexes the recipe's quantities.
    pub quantity: usize,
    pub file: usize,
    pub values: Array,
    pub description: String,
    /// One for each of the quantity's axes, in their order.
    pub coordinates: Vec<Array>,
    pub mask: Option<Array>,
    pub deviations: Option<Array>,
    /// The `by` column, as text. An input without one is shared by all the experiments.
    pub labels: Option<Array>,
    /// In a table: what it calls a row, and the line of each.
    pub lines: Option<(&'static str, Rc<[u32]>)>,
    pub span: Option<Span>,
}

/// An opened file, and where the spec names it.
pub(crate) struct Opened {
    pub dataset: Dataset,
    pub span: Option<Span>,
}

/// The unit of plain numbers that were read.
pub(crate) struct StatedUnit {
    pub name: String,
    pub unit: String,
    pub file: usize,
    /// Whether the format declares it a unit of time, where a heading would only suggest one.
    pub is_declared: bool,
}

pub(crate) struct Mapper<'a> {
    model: &'a Model,
    recipe: &'a Recipe,
    inputs: &'a [Opened],
    pub blocks: Vec<Block>,
    /// For each file, the names that were read from it and from where.
    pub mappings: Vec<Vec<(String, String)>>,
    pub units: Vec<StatedUnit>,
    /// Each with its file.
    pub warnings: Vec<(usize, String)>,
    /// How many more values the spec may read.
    pub room: usize,
    /// For each file, which of its variables were read.
    used: Vec<BTreeSet<usize>>,
    /// The times that fields share are worked out once: their file, description and variables, and the result.
    shared: Vec<(usize, String, Vec<usize>, Selected)>,
}

/// What a guide gives each value.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Coordinate(usize),
    Mask,
    Noise,
    Label,
}

impl<'a> Mapper<'a> {
    pub fn run(model: &'a Model, recipe: &'a Recipe, inputs: &'a [Opened], room: usize) -> Result<Self> {
        let mut mapper = Self {
            model,
            recipe,
            inputs,
            blocks: Vec::new(),
            mappings: vec![Vec::new(); inputs.len()],
            units: Vec::new(),
            warnings: Vec::new(),
            room,
            used: vec![BTreeSet::new(); inputs.len()],
            shared: Vec::new(),
        };
        (0..model.fields.len()).try_for_each(|field| mapper.add_quantity(field))?;
        if let (true, Some(field)) = (mapper.blocks.is_empty(), model.fields.first()) {
            let error = mapper.not_found(&field.name, &field.name, 0);
            return Err(mapper.located(error, &recipe.quantities[0].entry, 0));
        }
        (model.fields.len()..recipe.quantities.len()).try_for_each(|input| mapper.add_quantity(input))?;
        Ok(mapper)
    }

    /// Reads it from every file that has it.
    fn add_quantity(&mut self, index: usize) -> Result<()> {
        let Quantity { name, entry, is_input, .. } = &self.recipe.quantities[index];
        let Source::Stored(selector) = &entry.source else { return Ok(()) };
        let (before, mut missed) = (self.blocks.len(), None);
        for file in (0..self.inputs.len()).filter(|&file| entry.file.is_none_or(|only| only == file)) {
            match (Selecting { room: self.room, ..self.selecting(file, "") }).select(selector) {
                Ok(selected) => self.add_block(index, file, selected)?,
                Err(Miss::Name(name)) => missed = missed.or(Some((file, name))),
                Err(Miss::Fault(error)) => return Err(self.located(error, entry, file)),
            }
        }
        match missed.filter(|_| self.blocks.len() == before && (entry.span.is_some() || *is_input)) {
            Some((file, wanted)) => Err(self.located(self.not_found(name, &wanted, file), entry, file)),
            None => Ok(()),
        }
    }

    fn selecting<'s>(&'s self, file: usize, scope: &'s str) -> Selecting<'s> {
        Selecting { dataset: &self.inputs[file].dataset, reserved: &self.recipe.options.names, scope, room: MAX_VALUES }
    }

    fn located(&self, error: DataError, entry: &Entry, file: usize) -> DataError {
        error.in_file(&self.inputs[file].dataset.summary.path).at(entry.span).at(self.inputs[file].span)
    }

    /// How a data block would name the column that seems to label runs, if the spec names none.
    pub fn likely_label(&self) -> Option<String> {
        let block = self.blocks.first().filter(|_| self.recipe.by.is_none())?;
        let (dataset, is_series) = (&self.inputs[block.file].dataset, self.model.time_axis() == Some(0));
        let widest =
            self.blocks.iter().filter(|other| other.file == block.file).max_by_key(|it| it.coordinates.len())?;
        // A table with a column for each sensor has the same coordinates in every row of the first.
        let first_column = |view: &Array| if view.rank() == 2 { view.clone().slice(1, 0) } else { view.clone() };
        let coordinates: Vec<Array> = widest.coordinates.iter().map(first_column).collect();
        let index = likely_label(dataset, &coordinates, &self.used[block.file], is_series)?;
        let name = &dataset.variables[index].name;
        Some(if name.is_empty() || name.contains('"') { format!("column({})", index + 1) } else { quoted(name) })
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
        let is_number = |input: &pidlc_model::Input| input.name == name && input.axes.is_empty();
        let fix = match self.near_miss(wanted) {
            meant if name.starts_with("noise ") => {
                format!("correct the line, as in `{name} = {}`", quoted(meant.unwrap_or("Error")))
            }
            Some(meant) => format!("if {0} is meant, write `{name} = {0}` in the data block", quoted(meant)),
            None if self.model.inputs.iter().any(is_number) => {
                format!("name its column in the data block, or state its value, as in `{{ {name} = 1.5 }}`")
            }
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
            let values = &selected.array.values;
            let stated = |unit| StatedUnit { name: name.into(), unit, file, is_declared: values.tick.is_some() };
            self.units.extend(selected.unit.clone().filter(|_| values.origin.is_none()).map(stated));
        }
    }

    fn add_block(&mut self, index: usize, file: usize, selected: Selected) -> Result<()> {
        let (model, recipe) = (self.model, self.recipe);
        let quantity = &recipe.quantities[index];
        let entry = &quantity.entry;
        let count = selected.array.len();
        self.room = (self.room.checked_sub(count))
            .ok_or_else(|| self.located(too_many_values(MAX_VALUES - self.room + count), entry, file))?;
        let order = entry.axes.as_deref().unwrap_or_default();
        let mut guides = Vec::new();
        for &axis in &quantity.axes {
            let mut own = recipe.coordinates[axis].clone();
            if entry.source == Source::Stored(Selector::Matrix) && own.span.is_none() && order.contains(&axis) {
                own.source = if order[0] == axis { Source::Stored(Selector::Column(0)) } else { Source::Header };
            }
            guides.push(self.guide(&model.axes[axis].name, Purpose::Coordinate(axis), &own, file, &selected)?);
        }
        self.check_not_a_coordinate(quantity, file, &selected)?;
        let mask = recipe.mask.as_ref().filter(|_| !quantity.is_input);
        let noise = format!("noise {}", quantity.name);
        for (name, purpose, entry) in [("mask", Purpose::Mask, mask), (&noise, Purpose::Noise, quantity.noise.as_ref())]
        {
            guides.extend(entry.map(|entry| self.guide(name, purpose, entry, file, &selected)).transpose()?);
        }

        let values = selected.array.clone().squeezed(order.len().max(1));
        let repeats = entry.repeats || quantity.axes.is_empty();
        let alignment = Alignment { model, quantity, array: &values, labels: order, repeats };
        let unlabelled = guides.len();
        let by = recipe.by.as_ref().map(|by| self.guide("by", Purpose::Label, by, file, &selected)).transpose();
        let labelled = by.and_then(|by| {
            guides.extend(by);
            alignment.align(&guides).map_err(|error| self.located(error, entry, file))
        });
        let mut coordinates = match labelled {
            Err(error) if quantity.is_input && error.kind() == ErrorKind::Mapping => {
                alignment.align(&guides[..unlabelled]).map_err(|_| error)?
            }
            labelled => labelled?,
        };
        self.note(file, &quantity.name, &selected);
        let labels = coordinates.split_off(unlabelled).pop();
        let deviations = quantity.noise.as_ref().and_then(|_| coordinates.pop());
        let mask = mask.and_then(|_| coordinates.pop());
        let has_rows = values.dimensions.first().is_some_and(|first| first.name.as_deref() == Some(ROWS));
        let shared = self.blocks.iter().find(|block| block.file == file).and_then(|block| block.lines.clone());
        let table = self.inputs[file].dataset.table.as_ref();
        let lines = shared.or_else(|| table.map(|table| (table.row_noun, table.lines().into()))).filter(|_| has_rows);
        let (description, span) = (selected.description, entry.span.or(self.inputs[file].span));
        self.blocks.push(Block {
            quantity: index,
            file,
            values,
            description,
            coordinates,
            mask,
            deviations,
            labels,
            lines,
            span,
        });
        Ok(())
    }

    /// A field `T` must not be found in the column `t` that gives the time.
    fn check_not_a_coordinate(&self, quantity: &Quantity, file: usize, selected: &Selected) -> Result<()> {
        let is_axis = |name: &str| self.model.axes.iter().any(|axis| axis.name == name);
        let same = self.mappings[file].iter().find(|(name, source)| is_axis(name) && *source == selected.description);
        let Some((axis, source)) = same.filter(|_| quantity.entry.span.is_none()) else { return Ok(()) };
        let name = &quantity.name;
        let error = DataError::new(
            ErrorKind::Ambiguous,
            format!("`{name}` and `{axis}` would both be read from {source}"),
            format!("{}; name the column of each, as in `{name} = column(3)`", self.inputs[file].dataset.contents()),
        );
        Err(self.located(error, &quantity.entry, file))
    }

    /// Reads what goes with the `field` that was selected in `file`.
    fn guide(&mut self, name: &str, purpose: Purpose, entry: &Entry, file: usize, field: &Selected) -> Result<Guide> {
        let values = match entry.source {
            Source::Stored(ref selector) => {
                let (holder, selected) = self.stored(name, purpose, selector, entry, file, field)?;
                GuideValues::Given(self.take(name, purpose, entry, holder, selected)?)
            }
            Source::Numbers(ref numbers) => GuideValues::Given(Array::vector(Values::real(numbers.clone()))),
            Source::Linspace { first, last, count: None } => GuideValues::Linspace { first, last },
            Source::Linspace { first, last, count: Some(count) } => {
                element_count(&[count])
                    .and_then(|count| afford(size_of::<f64>() * count))
                    .map_err(|error| error.at(entry.span))?;
                GuideValues::Given(align::linspace(first, last, count))
            }
            Source::Steps { first, step } => GuideValues::Steps { first, step },
            Source::Header | Source::Line(_) => {
                let selected = self
                    .above(&entry.source, purpose, file, field)
                    .map_err(|error| self.located(error, entry, file))?;
                GuideValues::Given(self.take(name, purpose, entry, file, selected)?)
            }
        };
        let axis = if let Purpose::Coordinate(axis) = purpose { Some(axis) } else { None };
        let places = axis.is_some() || purpose == Purpose::Label;
        Ok(Guide { name: name.into(), axis, places, values, labels: entry.axes.clone() })
    }

    /// Notes that `selected` was read, and makes times of it if it is the time.
    fn take(&mut self, name: &str, purpose: Purpose, entry: &Entry, file: usize, selected: Selected) -> Result<Array> {
        let is_time = self.model.time_axis().map(Purpose::Coordinate) == Some(purpose);
        let key = (file, selected.description.clone(), selected.variables.clone());
        let known = self
            .shared
            .iter()
            .find(|(file, source, variables, _)| (file, source, variables) == (&key.0, &key.1, &key.2));
        let selected = match known {
            _ if !is_time => selected,
            Some((.., time)) => time.clone(),
            None => {
                let dataset = &self.inputs[file].dataset;
                self.warnings.extend(doubt_about_time(dataset, entry, &selected).map(|doubt| (file, doubt)));
                let time = times::as_time(selected, dataset, &self.recipe.options);
                let time = time.map_err(|error| self.located(error, entry, file))?;
                self.shared.extend((!key.2.is_empty()).then(|| (key.0, key.1, key.2, time.clone())));
                time
            }
        };
        self.note(file, name, &selected);
        Ok(selected.array)
    }

    /// Looks beside the field first. An array may take its coordinates from the experiment's other files.
    fn stored(
        &self,
        name: &str,
        purpose: Purpose,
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
            let selecting = self.selecting(holder, scope);
            match if purpose == Purpose::Label { selecting.select_texts(selector) } else { selecting.select(selector) }
            {
                Ok(selected) => return Ok((holder, selected)),
                Err(Miss::Name(missed)) => wanted = missed,
                Err(Miss::Fault(error)) => return Err(self.located(error, entry, holder)),
            }
        }
        Err(self.located(self.not_found(name, &wanted, first), entry, first))
    }

    /// The coordinates that stand above the field's columns.
    fn above(&self, source: &Source, purpose: Purpose, file: usize, field: &Selected) -> Result<Selected> {
        let dataset = &self.inputs[file].dataset;
        let (cells, description) = match (source, &dataset.table) {
            (Source::Line(line), Some(table)) => (table.line(*line), format!("{} {line}", table.row_noun)),
            (Source::Header, _) if dataset.tabular => (dataset.names(), "the header".into()),
            _ => return Err(DataError::mapping("only a table has a header and rows", dataset.contents())),
        };
        let values = match purpose {
            Purpose::Label => Values::texts(field.variables.iter().map(|&column| cells.get(column).unwrap_or(&""))),
            _ => coordinates_in(&cells, &field.variables, dataset.table.as_deref())?,
        };
        Ok(Selected { array: Array::vector(values).named(&[COLUMNS]), description, variables: Vec::new(), unit: None })
    }
}

/// A capital T is taken for the time where nothing else is, but it is as often a temperature.
fn doubt_about_time(dataset: &Dataset, entry: &Entry, time: &Selected) -> Option<String> {
    let name = leaf(&dataset.variables[*time.variables.first()?].name);
    let is_guessed = entry.span.is_none() && distance("t", name) == Some(DOUBTFUL_TIME) && name.starts_with('T');
    let shows_time = time.array.values.origin.or(time.unit.as_deref().and_then(unit_length)).is_some();
    let has_only_capitals = dataset.names().iter().all(|name| !without_unit(name).contains(char::is_lowercase));
    (is_guessed && !shows_time && !has_only_capitals).then(|| {
        format!("{} was taken for the time, though it may be a temperature; write `t = {}` or the right name in the data block", time.description, quoted(name))
    })
}
