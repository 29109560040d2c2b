//! The driver: from a model and its files to experiments.

mod holes;
mod inputs;
mod labels;
mod memory;
mod readings;
mod sufficiency;
mod summary;
mod timeline;
mod units;

use std::collections::HashSet;
use std::path::Path;

use labels::{Labels, Membership};
pub(crate) use memory::Elements;
pub use memory::{NamedArray, load_arrays};
use pidlc_model::{Experiment, MAX_AXES, Model, Reading, Span};
pub(crate) use readings::IMAGINARY_ROUNDING;
use readings::{Gathered, Gatherer, Part};
pub use summary::{AxisSummary, ExperimentSummary, FieldSummary, InputSummary, Summary};
use timeline::Timeline;
use units::Units;

use crate::dataset::FileSummary;
use crate::error::{DataError, ErrorKind, Result, counted, listed, path_text, quoted};
use crate::formats;
use crate::limits::{MAX_VALUES, afford, too_many_values};
use crate::mapping::{Block, Mapper, Opened, Recipe};

/// The measurements, and an account of how they were read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Loaded {
    /// One for each `data` statement, or for each of its labels if it has `by`. Each field's readings are sorted by
    /// point, then by value.
    pub experiments: Vec<Experiment>,
    /// Holds each file's SHA-256 too.
    pub summary: Summary,
    /// Each is one line that starts with the file that it concerns.
    pub warnings: Vec<String>,
}

/// Reads the files that the model's `data` statements name. Their paths are relative to `folder`.
///
/// Every `data` block is checked before a file is opened, so an error for which
/// [`DataError::is_absent`] holds means that the blocks are well formed.
pub fn load(model: &Model, folder: &Path) -> Result<Loaded> {
    let recipes = model.sources.iter().map(|source| Recipe::new(model, source)).collect::<Result<Vec<_>>>()?;
    if recipes.is_empty() || model.sources.iter().any(|source| source.files.is_empty()) {
        let help = "add a line such as `data \"run.csv\"`";
        return Err(DataError::new(ErrorKind::Absent, "the spec names no data", help));
    }
    let mut loader = Loader::new(model);
    for (source, recipe) in model.sources.iter().zip(recipes) {
        let open = |(name, span): &(String, Span)| {
            let dataset =
                formats::open_file(&folder.join(name), name, &recipe.options).map_err(|error| error.at(*span))?;
            Ok(Opened { dataset, span: Some(*span) })
        };
        let files = source.files.iter().map(open).collect::<Result<_>>()?;
        loader.add(recipe, files)?;
    }
    loader.finish()
}

/// How messages name a `data` statement, and where they point.
#[derive(Clone)]
struct Title(String, Option<Span>);

impl Title {
    fn locate(&self, error: DataError) -> DataError {
        error.in_file(&self.0).at(self.1)
    }
}

/// One `data` statement whose files have been read and closed.
struct Mapped {
    recipe: Recipe,
    /// Those of the fields come first.
    blocks: Vec<Block>,
    files: Vec<FileSummary>,
    title: Title,
    likely_label: Option<String>,
}

/// Maps every statement, and only then makes readings, which take several times the memory of their values.
struct Loader<'a> {
    model: &'a Model,
    mapped: Vec<Mapped>,
    /// How many more values the spec may read.
    room: usize,
    units: Units,
    loaded: Loaded,
    warned: HashSet<String>,
    /// One for each experiment.
    titles: Vec<Title>,
}

impl<'a> Loader<'a> {
    fn new(model: &'a Model) -> Self {
        let (units, loaded, warned) = Default::default();
        Self { model, mapped: Vec::new(), room: MAX_VALUES, units, loaded, warned, titles: Vec::new() }
    }

    fn warn(&mut self, file: &str, warning: &str) {
        let warning = format!("{}: {warning}", path_text(file));
        if self.warned.insert(warning.clone()) {
            self.loaded.warnings.push(warning);
        }
    }

    /// Takes the files by value, so that their text is freed before the next are opened.
    fn add(&mut self, recipe: Recipe, opened: Vec<Opened>) -> Result<()> {
        let model = self.model;
        let paths: Vec<&str> = opened.iter().map(|file| file.dataset.summary.path.as_str()).collect();
        let title = Title(paths.join(", "), opened.first().and_then(|file| file.span));
        let mapper = Mapper::run(model, &recipe, &opened, self.room)?;
        self.room = mapper.room;
        let mut files = Vec::new();
        for (Opened { dataset, .. }, mappings) in opened.iter().zip(&mapper.mappings) {
            dataset.warnings.iter().for_each(|warning| self.warn(&dataset.summary.path, warning));
            if mappings.is_empty() {
                self.warn(&dataset.summary.path, &format!("nothing was read from this file; {}", dataset.contents()));
            }
            files.push(FileSummary { mappings: mappings.clone(), ..dataset.summary.clone() });
        }
        mapper.warnings.iter().for_each(|(file, warning)| self.warn(paths[*file], warning));
        for stated in &mapper.units {
            let (path, is_time) = (paths[stated.file], stated.name == "t");
            if !(is_time && stated.is_declared && model.time_unit.is_some()) {
                let mixed = self
                    .units
                    .note(&stated.name, &stated.unit, path)
                    .map_err(|error| error.in_file(path).at(title.1))?;
                let odd = units::unconverted_time(model, &stated.unit, stated.is_declared).filter(|_| is_time);
                mixed.into_iter().chain(odd).for_each(|warning| self.warn(path, &warning));
            }
        }
        for (index, name) in model.fields.iter().map(|field| &field.name).enumerate() {
            if mapper.blocks.iter().all(|block| block.quantity != index) {
                let hint = mapper
                    .near_miss(name)
                    .map(|meant| format!("; if {0} holds it, write `{name} = {0}` in the data block", quoted(meant)));
                let hint = hint.unwrap_or_default();
                let warning =
                    format!("`{name}` is not in the data, so it is latent: only the equations determine it{hint}");
                self.warn(&title.0, &warning);
            }
        }
        let (likely_label, blocks) = (mapper.likely_label(), mapper.blocks);
        self.mapped.push(Mapped { recipe, blocks, files, title, likely_label });
        Ok(())
    }

    fn finish(mut self) -> Result<Loaded> {
        let mapped = std::mem::take(&mut self.mapped);
        let present = |block: &Block| block.values.iter().filter(|value| !value.is_nan()).count();
        let readings: usize = mapped.iter().flat_map(|source| &source.blocks).map(present).sum();
        // The summary holds up to two numbers a reading while it counts the distinct ones.
        afford(readings.saturating_mul(size_of::<Reading>() + 2 * size_of::<f64>()))
            .map_err(|error| mapped[0].title.locate(error))?;
        mapped.into_iter().try_for_each(|source| self.add_experiments(source))?;

        sufficiency::check_extents(self.model, &self.loaded.summary.experiments)
            .map_err(|(experiment, error)| self.titles[experiment].locate(error))?;
        for (experiment, warning) in sufficiency::constant_fields(self.model, &self.loaded.experiments) {
            self.warn(&self.titles[experiment].0.clone(), &warning);
        }
        Ok(self.loaded)
    }

    fn add_experiments(&mut self, source: Mapped) -> Result<()> {
        let (model, Mapped { recipe, mut blocks, files, title, likely_label }) = (self.model, source);
        let located = |error: DataError| title.locate(error);
        let field_blocks = blocks.partition_point(|block| block.quantity < model.fields.len());
        let labels = Labels::of(&recipe, &blocks[..field_blocks]).map_err(located)?;
        labels.warning.iter().for_each(|warning| self.warn(&title.0, warning));
        let timeline = Timeline::of(model, &recipe, &blocks, &labels).map_err(located)?;
        let gatherer = Gatherer { model, recipe: &recipe, timeline: &timeline };
        let empty = Part { gathered: vec![Gathered::default(); recipe.quantities.len()], ..Part::default() };
        let mut parts = vec![empty; labels.names.len()];

        for block in blocks.drain(..field_blocks) {
            self.gather(&gatherer, &block, &labels, &files, &mut parts)?;
        }
        let is_measured = |part: &Part| part.gathered[..model.fields.len()].iter().any(|it| !it.readings.is_empty());
        if !parts.iter().any(is_measured) {
            return Err(located(sufficiency::no_readings(parts.iter().flat_map(|part| &part.gathered))));
        }
        parts.iter_mut().flat_map(|part| &mut part.gathered).try_for_each(Gathered::sort).map_err(located)?;
        let extents: Vec<_> = parts.iter().map(|part| inputs::extent(model, &part.gathered)).collect();
        for block in blocks {
            self.gather(&gatherer, &block, &labels, &files, &mut parts)?;
            let input = &model.inputs[block.quantity - model.fields.len()];
            for (samples, extent) in parts.iter_mut().map(|part| &mut part.gathered[block.quantity]).zip(&extents) {
                samples.sort().map_err(located)?;
                if let Some(index) = inputs::first_gap(input, samples, extent) {
                    let error = inputs::gap(&readings::place(&block, index), input);
                    return Err(error.in_file(&files[block.file].path).at(block.span));
                }
                samples.blanks.clear();
            }
        }

        let (before, mut unmeasured) = (self.loaded.experiments.len(), Vec::new());
        for (member, (mut part, label)) in parts.into_iter().zip(labels.names).enumerate() {
            if !is_measured(&part) {
                unmeasured.extend(label.as_deref().map(quoted));
                continue;
            }
            complete_inputs(model, &recipe, &mut part, &extents[member], label.as_deref()).map_err(located)?;
            let summary = ExperimentSummary {
                files: files.clone(),
                start: timeline.start_text(member),
                epoch: timeline.epoch(member),
                time_unit: timeline.unit_name(),
                label,
                ..ExperimentSummary::of(model, &part.gathered)
            };
            self.add_experiment(part, summary, recipe.find_holes, &title);
        }
        if !unmeasured.is_empty() {
            let count = counted(unmeasured.len(), "label");
            self.warn(&title.0, &format!("left out {count} with no usable reading: {}", listed(unmeasured)));
        }
        if !recipe.quantities.iter().any(|quantity| quantity.entry.repeats) {
            let pooled = sufficiency::pooled_runs(model, &self.loaded.experiments[before..], likely_label.as_deref());
            pooled.iter().for_each(|warning| self.warn(&title.0, warning));
        }
        Ok(())
    }

    fn gather(
        &mut self,
        gatherer: &Gatherer,
        block: &Block,
        labels: &Labels,
        files: &[FileSummary],
        parts: &mut [Part],
    ) -> Result<()> {
        let (path, quantity) = (&files[block.file].path, &gatherer.recipe.quantities[block.quantity]);
        let located = |error: DataError| error.in_file(path).at(block.span);
        let memberships = match labels.members(block, gatherer.recipe) {
            Some(members) => vec![members],
            None => (0..parts.len()).map(Membership::All).collect(),
        };
        let copies = (memberships.len() - 1).saturating_mul(block.values.len());
        self.room = (self.room.checked_sub(copies))
            .ok_or_else(|| located(too_many_values(copies.saturating_add(MAX_VALUES - self.room))))?;
        let count =
            |parts: &[Part]| parts.iter().map(|part| part.gathered[block.quantity].readings.len()).sum::<usize>();
        let before = count(parts);
        for members in &memberships {
            gatherer.add(block, members, parts).map_err(located)?.iter().for_each(|warning| self.warn(path, warning));
        }
        if count(parts) == before {
            self.warn(path, &format!("{} gives `{}` no readings", block.description, quantity.name));
        }
        Ok(())
    }

    fn add_experiment(&mut self, part: Part, mut summary: ExperimentSummary, find_holes: bool, title: &Title) {
        let model = self.model;
        let times = model.time_axis().and_then(|time| summary.axes[time].range);
        if summary.start.is_none()
            && model.time_unit.is_none()
            && times.is_some_and(sufficiency::looks_like_day_numbers)
        {
            let warning = "`t` looks like a spreadsheet's day numbers, which were read as they are, so rates come out \
                           per day; format them as dates to get seconds";
            self.warn(&title.0, warning);
        }
        let (mut readings, mut deviations): (Vec<_>, Vec<_>) =
            part.gathered.into_iter().map(|own| (own.readings, own.deviations)).unzip();
        let inputs = readings.split_off(model.fields.len());
        let has_column = |field: &pidlc_model::Field| matches!(field.noise, Some(pidlc_model::StatedNoise::Column(_)));
        deviations.truncate(if model.fields.iter().any(has_column) { model.fields.len() } else { 0 });
        let mut experiment =
            Experiment { readings, holes: Vec::new(), label: summary.label.clone(), inputs, deviations };
        if find_holes {
            let times = model.time_axis().and_then(|time| model.axes[time].range).or(times);
            experiment.holes = part.gaps.holes(model, &experiment.readings, times.unwrap_or_default());
            summary.holes = experiment.holes.len();
        }
        if summary.holes > 0 {
            let warning = "a solid patch of the grid has no values, so it is taken for an obstacle and the equations \
                           are not imposed there; if it is only unmeasured, add `holes = \"none\"` to the data block";
            self.warn(&title.0, warning);
        }
        self.loaded.experiments.push(experiment);
        self.loaded.summary.experiments.push(summary);
        self.titles.push(title.clone());
    }
}

/// Adds the inputs that the data block states, and checks those that were read.
fn complete_inputs(
    model: &Model,
    recipe: &Recipe,
    part: &mut Part,
    extent: &inputs::Extent,
    label: Option<&str>,
) -> Result<()> {
    let which = label.map(|label| format!(" in the experiment {}", quoted(label))).unwrap_or_default();
    let own = recipe.quantities.iter().zip(&mut part.gathered).skip(model.fields.len());
    for (input, (quantity, samples)) in model.inputs.iter().zip(own) {
        match quantity.stated() {
            Some(value) => {
                samples.readings = vec![Reading { point: [0.0; MAX_AXES], value: value.into(), file: 0, row: 0 }]
            }
            None => {
                inputs::check(model, input, samples, extent, &which).map_err(|error| error.at(quantity.entry.span))?
            }
        }
    }
    Ok(())
}
