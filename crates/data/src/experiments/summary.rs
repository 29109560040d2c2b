//! An account of what was read, so that nothing is guessed silently.

use std::fmt::{self, Display, Formatter};

use pidlc_model::{FieldKind, Model, Reading};
use serde::{Deserialize, Serialize};

use super::readings::{Gathered, compare_points};
use crate::dataset::FileSummary;
use crate::error::{counted, path_text, quoted, short};

/// Of the experiments of one `data` line, the first is told in full, and so many more in one line each.
const MOST_BRIEF: usize = 11;

/// What was read. Its `Display` is the text of `pidlc check`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    pub experiments: Vec<ExperimentSummary>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ExperimentSummary {
    pub files: Vec<FileSummary>,
    /// Indexed like the model's axes.
    pub axes: Vec<AxisSummary>,
    /// The fields that have readings.
    pub fields: Vec<FieldSummary>,
    /// The names of those that have none.
    pub latent: Vec<String>,
    /// Distinct places in space. Zero if the model has no space.
    pub sensors: usize,
    /// Boxes where the equations are not imposed.
    pub holes: usize,
    /// If times were dates or clock times, the one that became zero.
    pub start: Option<String>,
    /// The same, to count other times from.
    #[serde(skip)]
    pub epoch: Option<crate::Epoch>,
    /// What such times became, if not seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_unit: Option<String>,
    /// Its value in the `by` column.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// Indexed like the model's inputs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<InputSummary>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InputSummary {
    pub name: String,
    /// One for a number.
    pub samples: usize,
    pub range: [f64; 2],
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AxisSummary {
    pub name: String,
    /// `None` if no measured field has this axis.
    pub range: Option<[f64; 2]>,
    pub distinct: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FieldSummary {
    pub name: String,
    pub readings: usize,
    /// Of the values, or of their moduli if the field is complex.
    pub range: [f64; 2],
    pub complex: bool,
    /// Readings at a point that an earlier one has.
    pub repeated: usize,
    /// Cells that were empty, NaN or masked.
    pub missing: usize,
    /// Values that lacked a coordinate.
    pub unplaced: usize,
    /// Values outside the domain.
    pub outside: usize,
}

impl ExperimentSummary {
    fn readings(&self) -> usize {
        self.fields.iter().map(|field| field.readings).sum()
    }

    /// Counts sorted readings, indexed like the model's fields and then its inputs.
    pub(super) fn of(model: &Model, gathered: &[Gathered]) -> Self {
        let mut summary = Self::default();
        for (field, Gathered { readings, missing, unplaced, outside, .. }) in model.fields.iter().zip(gathered) {
            if readings.is_empty() {
                summary.latent.push(field.name.clone());
                continue;
            }
            let complex = field.kind == FieldKind::Complex;
            let sizes = readings.iter().map(|reading| if complex { reading.value.norm() } else { reading.value.re });
            summary.fields.push(FieldSummary {
                name: field.name.clone(),
                readings: readings.len(),
                range: range_of(sizes),
                complex,
                repeated: readings.windows(2).filter(|pair| pair[0].point == pair[1].point).count(),
                missing: *missing,
                unplaced: *unplaced,
                outside: *outside,
            });
        }
        for (input, Gathered { readings, .. }) in model.inputs.iter().zip(&gathered[model.fields.len()..]) {
            let range = range_of(readings.iter().map(|reading| reading.value.re));
            summary.inputs.push(InputSummary { name: input.name.clone(), samples: readings.len(), range });
        }
        let along = |axis: usize| {
            let fields = model.fields.iter().zip(gathered).filter(move |(field, _)| field.axes.contains(&axis));
            fields.flat_map(|(_, gathered)| &gathered.readings)
        };
        for (axis, name) in model.axes.iter().map(|axis| axis.name.clone()).enumerate() {
            let values = distinct(along(axis).map(|reading| reading.point[axis]), f64::total_cmp);
            let range = values.first().zip(values.last()).map(|(&low, &high)| [low, high]);
            summary.axes.push(AxisSummary { name, range, distinct: values.len() });
        }
        if model.time_axis() != Some(0) {
            let in_space = |reading: &Reading| {
                std::array::from_fn(|axis| if Some(axis) == model.time_axis() { 0.0 } else { reading.point[axis] })
            };
            summary.sensors = distinct(along(0).map(in_space), compare_points).len();
        }
        summary
    }
}

pub(super) fn range_of(numbers: impl Iterator<Item = f64>) -> [f64; 2] {
    numbers.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], number| [low.min(number), high.max(number)])
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>, compare: impl Fn(&T, &T) -> std::cmp::Ordering) -> Vec<T> {
    let mut kept = Vec::new();
    let compact = |kept: &mut Vec<T>| {
        kept.sort_unstable_by(&compare);
        kept.dedup();
    };
    for item in items {
        if kept.last() != Some(&item) {
            // So that memory grows with the distinct items, and not with all of them.
            if kept.len() == kept.capacity() {
                compact(&mut kept);
                kept.reserve(kept.len());
            }
            kept.push(item);
        }
    }
    compact(&mut kept);
    kept
}

impl Display for Summary {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let mut number = 1;
        for group in self.experiments.chunk_by(|a, b| a.label.is_some() && b.label.is_some() && a.files == b.files) {
            let (first, (brief, others)) = (&group[0], group[1..].split_at(MOST_BRIEF.min(group.len() - 1)));
            writeln!(out, "experiment {}", first.label.as_deref().map_or(number.to_string(), quoted))?;
            first.files.iter().try_for_each(|file| write_file(out, file))?;
            write_readings(out, first)?;
            brief.iter().try_for_each(|experiment| write_briefly(out, experiment))?;
            if !others.is_empty() {
                let readings = counted(others.iter().map(ExperimentSummary::readings).sum(), "reading");
                writeln!(out, "and {}, with {readings}", counted(others.len(), "more experiment"))?;
            }
            number += group.len();
        }
        Ok(())
    }
}

impl Display for InputSummary {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self.range.map(short) {
            [value, _] if self.samples == 1 => write!(out, "{} = {value}", self.name),
            [low, high] => write!(out, "{}: an input of {} samples from {low} to {high}", self.name, self.samples),
        }
    }
}

/// One line, for an experiment from the same files as the one before.
fn write_briefly(out: &mut Formatter<'_>, experiment: &ExperimentSummary) -> fmt::Result {
    let label = quoted(experiment.label.as_deref().unwrap_or_default());
    write!(out, "experiment {label}: {}", counted(experiment.readings(), "reading"))?;
    for AxisSummary { name, range, .. } in &experiment.axes {
        range.iter().try_for_each(|&[low, high]| write!(out, ", {name} from {} to {}", short(low), short(high)))?;
    }
    experiment.inputs.iter().filter(|input| input.samples == 1).try_for_each(|input| write!(out, ", {input}"))?;
    experiment.latent.iter().try_for_each(|name| write!(out, ", no {name}"))?;
    writeln!(out)
}

fn write_file(out: &mut Formatter<'_>, file: &FileSummary) -> fmt::Result {
    let facts: Vec<&str> =
        [&file.format].into_iter().chain(&file.encoding).chain(&file.dialect).map(String::as_str).collect();
    writeln!(out, "  {}: {}", path_text(&file.path), facts.join(", "))?;
    match (file.rows, file.skipped_rows) {
        (None, _) => {}
        (Some(rows), 0) => writeln!(out, "    {} of data", counted(rows, "row"))?,
        (Some(rows), skipped) => {
            writeln!(out, "    {} of data, {} skipped", counted(rows, "row"), counted(skipped, "other row"))?
        }
    }
    file.mappings.iter().try_for_each(|(name, source)| writeln!(out, "    {name} from {source}"))
}

fn write_readings(out: &mut Formatter<'_>, experiment: &ExperimentSummary) -> fmt::Result {
    if experiment.sensors > 0 {
        writeln!(out, "  {}", counted(experiment.sensors, "sensor"))?;
    }
    for AxisSummary { name, range, distinct } in &experiment.axes {
        let Some([low, high]) = range.map(|range| range.map(short)) else { continue };
        write!(out, "  {name}: {} from {low} to {high}", counted(*distinct, "value"))?;
        match &experiment.start {
            Some(start) if name == "t" => {
                writeln!(out, ", in {} since {start}", experiment.time_unit.as_deref().unwrap_or("seconds"))?
            }
            _ => writeln!(out)?,
        }
    }
    for field in &experiment.fields {
        let ([low, high], modulus) = (field.range.map(short), if field.complex { " in modulus" } else { "" });
        write!(out, "  {}: {} from {low} to {high}{modulus}", field.name, counted(field.readings, "reading"))?;
        let others = [
            (field.repeated, "repeated"),
            (field.missing, "missing"),
            (field.unplaced, "without a coordinate"),
            (field.outside, "outside the domain"),
        ];
        others.iter().filter(|(count, _)| *count > 0).try_for_each(|(count, what)| write!(out, ", {count} {what}"))?;
        writeln!(out)?;
    }
    experiment.inputs.iter().try_for_each(|input| writeln!(out, "  {input}"))?;
    experiment.latent.iter().try_for_each(|name| writeln!(out, "  {name}: latent, no readings"))?;
    if experiment.holes > 0 {
        writeln!(out, "  holes: {} where the equations are not imposed", counted(experiment.holes, "box"))?;
    }
    Ok(())
}
