//! What a reader should know beside the equations, a line each.

use std::collections::{BTreeMap, BTreeSet};

use pidlc_compiler::{describe, estimate_text};
use pidlc_model::{Location, Region};

use crate::words::{coordinate, counted, percent, short, signed};
use crate::{Forward, Record};

const MOST_RIVALS: usize = 3;
const MOST_ROWS: usize = 12;
const MOST_TERMS: usize = 3;

/// One fact about a run, such as the label `noise` and the text `0.021 in u (9.8% of the readings)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub label: &'static str,
    pub text: String,
}

fn labelled(label: &'static str, texts: impl IntoIterator<Item = String>) -> Vec<Finding> {
    texts.into_iter().map(|text| Finding { label, text }).collect()
}

fn joined(items: impl Iterator<Item = String>) -> Option<String> {
    let items: Vec<String> = items.collect();
    (!items.is_empty()).then(|| items.join(", "))
}

impl Record {
    /// The verdict and what goes with it. Long lists are cut short; the JSON has them whole.
    pub fn findings(&self) -> Vec<Finding> {
        let rivals = self.discovery.rivals.iter().take(MOST_RIVALS).map(|rival| {
            let texts: Vec<String> = describe(&self.model, &rival.law).into_iter().map(|it| it.text).collect();
            format!("{} (score {})", texts.join("; "), signed(rival.score))
        });
        let params = self.fitted_params().map(|(name, estimate)| {
            let (value, error) = estimate_text(estimate);
            format!("{name} = {value} ± {error}")
        });
        [
            labelled("verdict", [self.discovery.verdict.to_string()]),
            labelled("because", self.discovery.reasons.iter().cloned()),
            labelled("rival", rivals),
            labelled("param", params),
            self.remarks(),
        ]
        .concat()
    }

    /// The findings that have no table of their own on the page.
    pub(crate) fn remarks(&self) -> Vec<Finding> {
        let found = &self.discovery;
        let noise = found.noise.iter().enumerate().filter_map(|(field, noise)| {
            let (name, noise) = (self.field_name(field), noise.as_ref()?);
            Some(format!("{} in {name} ({} of the readings)", short(noise.rms, 3), percent(noise.relative)))
        });
        let missing = found.missing_terms.iter().take(MOST_TERMS).map(|missing| {
            format!("`{}` for {} (gain {})", missing.term, self.left_side(missing.equation), short(missing.gain, 3))
        });
        [
            labelled("next sensor", found.next_sensor.map(|location| self.location(location))),
            labelled("worst region", found.worst_region.map(|(experiment, region)| self.region(experiment, region))),
            labelled("missing terms", joined(missing)),
            labelled("noise", joined(noise)),
            labelled("outliers", self.outliers()),
            labelled("forward solve", [self.forward_sentence()]),
        ]
        .concat()
    }

    fn forward_sentence(&self) -> String {
        match &self.forward {
            Forward::Failed { reason } => format!("not solved: {reason}"),
            Forward::Solved { errors, notes } => {
                let errors =
                    errors.iter().map(|(field, it)| format!("{} in {}", percent(*it), self.field_name(*field)));
                let sentence = joined(errors).map_or("solved, but for no field that is measured".into(), |errors| {
                    format!("differs from the readings by {errors}{}, noise included", self.in_experiment(0))
                });
                if notes.is_empty() { sentence } else { format!("{sentence}. {}", notes.join(" ")) }
            }
        }
    }

    fn in_experiment(&self, experiment: usize) -> String {
        if self.files.len() > 1 { format!(" in experiment {}", experiment + 1) } else { String::new() }
    }

    fn location(&self, Location { experiment, field, point }: Location) -> String {
        let along = |axis: usize| format!("{} = {}", self.model.axes[axis].name, short(point[axis], 6));
        let place = joined(self.space_axes(field).map(along)).map(|place| format!(" at {place}"));
        format!("measure {}{}{}", self.field_name(field), place.unwrap_or_default(), self.in_experiment(experiment))
    }

    fn region(&self, experiment: usize, region: Region) -> String {
        let ranges = self.model.axes.iter().enumerate().map(|(index, axis)| {
            let [low, high] = [region.low, region.high].map(|end| coordinate(end[index], region.length(index)));
            format!("{} in {low}..{high}", axis.name)
        });
        joined(ranges).unwrap_or_default() + &self.in_experiment(experiment)
    }

    /// One line a file.
    fn outliers(&self) -> Vec<String> {
        let mut files: BTreeMap<&str, BTreeSet<u32>> = BTreeMap::new();
        for outlier in &self.discovery.outliers {
            files.entry(self.file_name(outlier.experiment, outlier.file)).or_default().insert(outlier.row);
        }
        let line = |(file, rows): (&str, BTreeSet<u32>)| {
            let shown = joined(rows.iter().take(MOST_ROWS).map(u32::to_string)).unwrap_or_default();
            let more = if rows.len() > MOST_ROWS { ", ..." } else { "" };
            format!("set aside in {} of {file}: {shown}{more}", counted(rows.len(), "row"))
        };
        files.into_iter().map(line).collect()
    }
}
