//! The driver: from a model and its files to experiments.

use std::path::Path;

use pidlc_model::{DataSource, Experiment, Model, Span};

use crate::error::{DataError, ErrorKind, Result, path_text, quoted};
use crate::holes::Gaps;
use crate::limits::{MAX_VALUES, too_large};
use crate::mapping::{Block, Input, Mapper, Recipe};
use crate::readings::{self, Gathered, Gatherer};
use crate::summary::{ExperimentSummary, FileSummary, Summary};
use crate::table::time::DAY;
use crate::{formats, sufficiency};

/// The measurements, and an account of how they were read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Loaded {
    /// One for each `data` statement. Each field's readings are sorted by point, then by value.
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
        return Err(DataError::new(
            ErrorKind::Absent,
            "the spec names no data",
            "add a line such as `data \"run.csv\"`",
        ));
    }
    let mut loader = Loader::new(model);
    for (DataSource { files, .. }, recipe) in model.sources.iter().zip(&recipes) {
        let open = |(name, span): &(String, Span)| {
            let dataset =
                formats::open_file(&folder.join(name), name, &recipe.options).map_err(|error| error.at(*span))?;
            Ok(Input { dataset, span: Some(*span) })
        };
        loader.add(recipe, files.iter().map(open).collect::<Result<_>>()?)?;
    }
    loader.finish()
}

/// Collects experiments, whether they come from files or from memory.
pub(crate) struct Loader<'a> {
    model: &'a Model,
    loaded: Loaded,
    /// For each experiment, how messages name it and where they point.
    titles: Vec<(String, Option<Span>)>,
    values: usize,
}

impl<'a> Loader<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, loaded: Loaded::default(), titles: Vec::new(), values: 0 }
    }

    fn warn(&mut self, file: &str, warning: &str) {
        let warning = format!("{}: {warning}", path_text(file));
        if !self.loaded.warnings.contains(&warning) {
            self.loaded.warnings.push(warning);
        }
    }

    pub fn add(&mut self, recipe: &Recipe, inputs: Vec<Input>) -> Result<()> {
        let model = self.model;
        let paths: Vec<&str> = inputs.iter().map(|input| input.dataset.summary.path.as_str()).collect();
        let (title, span) = (paths.join(", "), inputs.first().and_then(|input| input.span));
        let located = |error: DataError| error.in_file(&title).at(span);

        let (blocks, files) = self.map(recipe, inputs, &title)?;
        self.values += blocks.iter().map(|block| block.values.len()).sum::<usize>();
        if self.values > MAX_VALUES {
            return Err(located(too_large(format!(
                "the fields hold {} values, and the limit is {MAX_VALUES}",
                self.values
            ))));
        }
        let start = readings::first_instant(model, &blocks).map_err(located)?;
        let mut gatherer = Gatherer { model, missing: &recipe.missing, start, gaps: Gaps::default() };
        let gathered = self.gather(&mut gatherer, blocks, &files)?;

        let mut summary =
            ExperimentSummary { files, start: start.map(instant_text), ..ExperimentSummary::of(model, &gathered) };
        sufficiency::check_experiment(&summary, &gathered).map_err(located)?;
        let times = model.time_axis().and_then(|time| summary.axes[time].range);
        if start.is_none() && times.is_some_and(looks_like_day_numbers) {
            let warning = "`t` looks like a spreadsheet's day numbers, which were read as they are, so rates come out \
                           per day; format them as dates to get seconds";
            self.warn(&title, warning);
        }
        let mut experiment = Experiment {
            readings: gathered.into_iter().map(|field| field.readings).collect(),
            ..Experiment::default()
        };
        if recipe.find_holes {
            let times = model.time_axis().and_then(|time| model.axes[time].range).or(times);
            experiment.holes = gatherer.gaps.holes(model, &experiment.readings, times.unwrap_or_default());
            summary.holes = experiment.holes.len();
        }
        if summary.holes > 0 {
            let warning = "a solid patch of the grid has no values, so it is taken for an obstacle and the equations \
                           are not imposed there; if it is only unmeasured, add `holes = \"none\"` to the data block";
            self.warn(&title, warning);
        }
        self.loaded.experiments.push(experiment);
        self.loaded.summary.experiments.push(summary);
        self.titles.push((title, span));
        Ok(())
    }

    /// Takes the files by value, so that their text is freed before the readings take their own memory.
    fn map(&mut self, recipe: &Recipe, inputs: Vec<Input>, title: &str) -> Result<(Vec<Block>, Vec<FileSummary>)> {
        let model = self.model;
        let mapper = Mapper::run(model, recipe, &inputs)?;
        let mut files = Vec::new();
        for (Input { dataset, .. }, mappings) in inputs.iter().zip(&mapper.mappings) {
            dataset.warnings.iter().for_each(|warning| self.warn(&dataset.summary.path, warning));
            if mappings.is_empty() {
                self.warn(&dataset.summary.path, &format!("nothing was read from this file; {}", dataset.contents()));
            }
            files.push(FileSummary { mappings: mappings.clone(), ..dataset.summary.clone() });
        }
        for (index, name) in model.fields.iter().map(|field| &field.name).enumerate() {
            if mapper.blocks.iter().all(|block| block.field != index) {
                let hint = mapper
                    .near_miss(name)
                    .map(|meant| format!("; if {0} holds it, write `{name} = {0}` in the data block", quoted(meant)));
                let hint = hint.unwrap_or_default();
                self.warn(
                    title,
                    &format!("`{name}` is not in the data, so it is latent: only the equations determine it{hint}"),
                );
            }
        }
        Ok((mapper.blocks, files))
    }

    /// The sorted readings of each field.
    fn gather(&mut self, gatherer: &mut Gatherer, blocks: Vec<Block>, files: &[FileSummary]) -> Result<Vec<Gathered>> {
        let model = self.model;
        let mut gathered = vec![Gathered::default(); model.fields.len()];
        for block in blocks {
            let (path, field) = (&files[block.file].path, &mut gathered[block.field]);
            let before = field.readings.len();
            let warnings = gatherer.add(&block, field).map_err(|error| error.in_file(path).at(block.span))?;
            if field.readings.len() == before {
                self.warn(
                    path,
                    &format!("{} gives `{}` no readings", block.description, model.fields[block.field].name),
                );
            }
            warnings.iter().for_each(|warning| self.warn(path, warning));
        }
        gathered.iter_mut().for_each(|field| readings::sort(&mut field.readings));
        Ok(gathered)
    }

    pub fn finish(self) -> Result<Loaded> {
        match sufficiency::constant_field(self.model, &self.loaded.experiments) {
            Some((experiment, error)) => Err(error.in_file(&self.titles[experiment].0).at(self.titles[experiment].1)),
            None => Ok(self.loaded),
        }
    }
}

fn looks_like_day_numbers([first, last]: [f64; 2]) -> bool {
    // Spreadsheets count days from 1900.
    const YEAR_1990: f64 = 32_874.0;
    const YEAR_2050: f64 = 54_789.0;
    const TEN_YEARS: f64 = 3660.0;
    first >= YEAR_1990 && last <= YEAR_2050 && last - first <= TEN_YEARS
}

fn instant_text(nanoseconds: i128) -> String {
    let epoch = jiff::civil::date(1970, 1, 1).at(0, 0, 0, 0);
    let since = jiff::SignedDuration::try_from_nanos_i128(nanoseconds);
    match since.and_then(|since| epoch.checked_add(since).ok()) {
        Some(instant) if (0..DAY).contains(&nanoseconds) => instant.time().to_string(),
        Some(instant) => instant.to_string(),
        None => "the first reading".into(),
    }
}
