//! What a reader should know beside the equations, a line each.

use std::collections::{BTreeMap, BTreeSet};

use pidlc_compiler::{describe, estimate_text};
use pidlc_model::{Estimate, Point, Region};

use crate::curves::NamedCurve;
use crate::words::{coordinate, counted, listed, percent, short, signed};
use crate::{Forward, Record};

const MOST_RIVALS: usize = 3;
const MOST_ROWS: usize = 12;
const MOST_TERMS: usize = 3;
const MOST_EXPERIMENTS: usize = 6;

/// One fact about a run, such as the label `noise` and the text `0.021 in u (9.8% of the readings)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub label: &'static str,
    pub text: String,
}

/// The question of the page's first screen that a remark answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Topic {
    Residuals,
    Rivals,
    Sensors,
    Method,
}

fn labelled(label: &'static str, texts: impl IntoIterator<Item = String>) -> Vec<Finding> {
    texts.into_iter().map(|text| Finding { label, text }).collect()
}

fn joined(items: impl Iterator<Item = String>) -> Option<String> {
    listed(items, usize::MAX)
}

fn curve_findings(named: &NamedCurve) -> Vec<Finding> {
    let formula = named.formula().map_or(" fits no short formula".into(), |formula| format!(" = {formula}"));
    let range = named.range().map(|range| format!(" over {range}")).unwrap_or_default();
    let role = named.role().map(|role| format!("; it is {role}")).unwrap_or_default();
    let sentence = format!("{}{formula}{range}{role}", named.call());
    [labelled("curve", [sentence]), labelled("values", joined(named.samples()))].concat()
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
            let own = self.params_by_experiment().find(|(own, _)| *own == name);
            let own = own.map(|(_, own)| format!(" on average; {}", self.own_values(own)));
            format!("{name} = {value} ± {error}{}", own.unwrap_or_default())
        });
        [
            labelled("verdict", [self.discovery.verdict.to_string()]),
            labelled("because", self.discovery.reasons.iter().cloned()),
            labelled("rival", rivals),
            labelled("param", params),
            self.curves().iter().flat_map(curve_findings).collect(),
            labelled("ruled out", self.ruled_out()),
            self.remarks().into_iter().map(|(_, finding)| finding).collect(),
        ]
        .concat()
    }

    /// Each experiment's value of a param, or with many only the extremes.
    fn own_values(&self, own: &[Estimate]) -> String {
        let text = |index: usize| format!("{} in {}", estimate_text(own[index]).0, self.experiment_name(index));
        let mut order: Vec<usize> = (0..own.len()).collect();
        if own.len() <= MOST_EXPERIMENTS {
            return format!("by experiment, {}", joined(order.into_iter().map(text)).unwrap_or_default());
        }
        order.sort_by(|a, b| own[*a].value.re.total_cmp(&own[*b].value.re));
        format!("by experiment, from {} to {}", text(order[0]), text(order[own.len() - 1]))
    }

    fn ruled_out(&self) -> Option<String> {
        let bounds = self.nearest_bounds().into_iter().filter(|bound| bound.largest.is_finite()).map(|bound| {
            let (term, lhs) = (self.candidate(bound.equation, bound.candidate), self.left_side(bound.equation));
            format!("`{term}` for {lhs} beyond ±{}", short(bound.largest, 2))
        });
        listed(bounds, MOST_TERMS)
    }

    /// The findings that have no table of their own on the page.
    pub(crate) fn remarks(&self) -> Vec<(Topic, Finding)> {
        let found = &self.discovery;
        let noise = found.noise.iter().enumerate().filter_map(|(field, noise)| {
            let (name, noise) = (self.field_name(field), noise.as_ref()?);
            Some(format!("{} in {name} ({} of the readings)", short(noise.rms, 3), percent(noise.relative)))
        });
        let missing = found.missing_terms.iter().take(MOST_TERMS).map(|missing| {
            format!("`{}` for {} (gain {})", missing.term, self.left_side(missing.equation), short(missing.gain, 3))
        });
        let model_errors = found.model_error.iter().enumerate();
        let model_errors =
            model_errors.map(|(equation, it)| format!("{} of {}", percent(*it), self.left_side(equation)));
        let next = found.next_sensor.map(|it| format!("measure {}", self.sensor(it.experiment, it.field, &it.point)));
        let remarks = [
            (Topic::Rivals, labelled("identity", found.identities.iter().cloned())),
            (Topic::Rivals, labelled("next sensor", next)),
            (
                Topic::Residuals,
                labelled(
                    "worst region",
                    found.worst_region.map(|(experiment, region)| self.region(experiment, region)),
                ),
            ),
            (Topic::Rivals, labelled("missing terms", joined(missing))),
            (Topic::Sensors, labelled("noise", joined(noise))),
            (Topic::Residuals, labelled("model error", joined(model_errors))),
            (Topic::Sensors, labelled("allowed for", self.allowances())),
            (Topic::Sensors, labelled("odd sensor", self.odd_sensors())),
            (Topic::Sensors, labelled("outliers", self.outliers())),
            (Topic::Residuals, labelled("forward solve", [self.forward_sentence()])),
            (Topic::Method, labelled("estimator", found.estimator.clone())),
        ];
        remarks.into_iter().flat_map(|(topic, own)| own.into_iter().map(move |it| (topic, it))).collect()
    }

    fn forward_sentence(&self) -> String {
        match &self.forward {
            Forward::Failed { reason } => format!("not solved: {reason}"),
            Forward::Solved { errors, notes, experiments } => {
                let scope = match (&experiments[..], self.names.len()) {
                    (&[only], _) => self.in_experiment(only),
                    (some, all) if some.len() < all => format!(" over {} of {all} experiments", some.len()),
                    (_, all) => format!(" over {all} experiments"),
                };
                let errors =
                    errors.iter().map(|(field, it)| format!("{} in {}", percent(*it), self.field_name(*field)));
                let sentence = joined(errors).map_or("solved, but for no field that is measured".into(), |errors| {
                    format!("differs from the readings by {errors}{scope}, noise included")
                });
                if notes.is_empty() { sentence } else { format!("{sentence}. {}", notes.join(" ")) }
            }
        }
    }

    fn in_experiment(&self, experiment: usize) -> String {
        if self.names.len() > 1 {
            format!(" in experiment {}", self.experiment_name(experiment))
        } else {
            String::new()
        }
    }

    pub(crate) fn sensor(&self, experiment: usize, field: usize, point: &Point) -> String {
        let along = |axis: usize| format!("{} = {}", self.model.axes[axis].name, short(point[axis], 6));
        let place = joined(self.space_axes(field).map(along)).map(|place| format!(" at {place}"));
        format!("{}{}{}", self.field_name(field), place.unwrap_or_default(), self.in_experiment(experiment))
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
