//! How far the law can be trusted.
//!
//! Pure functions of what the estimator measured and the search found. Nothing here knows how a field was fitted.

mod advice;
mod checks;
mod curves;
mod departures;
#[cfg(test)]
mod tests;

use pidlc_model::{Discovery, Experiment, Input, Law, Noise, ParamRange, Verdict};

pub use advice::with_sensor;
pub use curves::with_formulas;

use crate::algebra::{mean, rms};
use crate::estimator::{Assessment, Identity, Summary};
use crate::problem::Problem;
use crate::residuals::is_random;
use crate::search::Findings;
use crate::unknowns::law::law;

/// A param within this share of its range from an end is held there by the bound.
const AT_BOUND: f64 = 1e-6;

/// The final fit.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub problem: &'a Problem<'a>,
    pub summary: &'a Summary,
    pub assessment: &'a Assessment,
}

/// The verdict and all that goes with it. If it is ambiguous between laws, also the unknowns of the first rival,
/// for the estimator to find the sensor that [`with_sensor`] takes.
pub fn judge(case: Case, findings: Option<Findings>) -> (Discovery, Option<Vec<f64>>) {
    let Case { problem, assessment, .. } = case;
    let tests = findings.as_ref().map_or_else(|| vec![checks::unreviewed(case)], |found| checks::all(case, found));
    let failed = || tests.iter().filter(|test| !test.check.passed);
    let verdict = match failed().next() {
        None => Verdict::Confident,
        Some(_) if failed().any(|test| test.means == Verdict::PoorFit) => Verdict::PoorFit,
        Some(_) => Verdict::Ambiguous,
    };
    let mut discovery = Discovery {
        law: Law {
            by_experiment: assessment.by_experiment.iter().take(problem.stated.params.len()).cloned().collect(),
            ..law(problem, &assessment.unknowns, &assessment.errors)
        },
        verdict,
        reasons: failed().map(|test| test.check.detail.clone()).collect(),
        checks: Vec::new(),
        noise: noise(case),
        outliers: assessment.outliers.clone(),
        rivals: Vec::new(),
        by_size: Vec::new(),
        evidence: Vec::new(),
        next_sensor: None,
        worst_region: assessment.worst_region.filter(|_| verdict == Verdict::PoorFit),
        missing_terms: Vec::new(),
        history: Vec::new(),
        warnings: warnings(case),
        estimator: None,
        model_error: assessment.model_error.clone(),
        identities: assessment.identities.iter().map(|own| identity(problem, own)).collect(),
        bounds: Vec::new(),
        corrections: assessment.corrections.clone(),
    };
    let Some(Findings { mut rivals, by_size, evidence, missing_terms, bounds, .. }) = findings else {
        return (discovery, None);
    };
    rivals.retain(|rival| rival.is_close || verdict == Verdict::PoorFit);
    rivals.sort_by(|a, b| a.scored.score.total_cmp(&b.scored.score));
    let first_rival = rivals.first().filter(|_| verdict == Verdict::Ambiguous).map(|rival| rival.unknowns.clone());
    if verdict == Verdict::Ambiguous && rivals.is_empty() {
        discovery.next_sensor = advice::farthest_from_sensors(case);
    }
    if verdict != Verdict::Confident {
        discovery.missing_terms = missing_terms.into_iter().map(|own| own.term).collect();
    }
    let checks = tests.into_iter().map(|test| test.check).collect();
    let rivals = rivals.into_iter().map(|rival| rival.scored).collect();
    let bounds = bounds.into_iter().map(|(bound, _)| bound).collect();
    (Discovery { checks, rivals, by_size, evidence, bounds, ..discovery }, first_rival)
}

fn identity(problem: &Problem, Identity { terms, total }: &Identity) -> String {
    // An identity holds to about a percent, so two digits say all that is known.
    let rounded = |value: f64| format!("{value:.1e}").parse::<f64>().unwrap_or(value);
    let number = |value: f64| match rounded(value) {
        value if value == 0.0 || (1e-3..1e5).contains(&value.abs()) => value.to_string(),
        value => format!("{value:e}"),
    };
    let mut text = String::new();
    for (own, factor) in terms.iter().map(|(own, factor)| (own, factor / terms[0].1)) {
        text += if text.is_empty() {
            ""
        } else if factor < 0.0 {
            " - "
        } else {
            " + "
        };
        if rounded(factor.abs()) != 1.0 {
            text += &format!("{}*", number(factor.abs()));
        }
        text += &problem.model.equations[own.equation].candidates[own.term].text;
    }
    format!("{text} = {}", number(total / terms[0].1))
}

fn noise(Case { problem, assessment, .. }: Case) -> Vec<Option<Noise>> {
    let of_field = |(field, components): (usize, &Vec<usize>)| {
        let experiments = problem.experiments.iter().zip(&assessment.noise);
        let measured = experiments.filter(|(experiment, _)| !experiment.readings[field].is_empty());
        let (noises, sizes): (Vec<f64>, Vec<f64>) = measured
            .map(|(experiment, noise)| {
                let variance: f64 = components.iter().filter_map(|&c| noise[c]).map(|noise| noise * noise).sum();
                (variance, mean(experiment.readings[field].iter().map(|reading| reading.value.norm_sqr())))
            })
            .unzip();
        let shares = noises.iter().zip(&sizes).filter(|(_, size)| **size > 0.0);
        let relative = rms(shares.map(|(noise, size)| (noise / size).sqrt()));
        (!noises.is_empty()).then(|| Noise { rms: mean(noises).sqrt(), relative })
    };
    problem.system.components.iter().enumerate().map(of_field).collect()
}

fn warnings(Case { problem, summary, assessment }: Case) -> Vec<String> {
    let model = problem.model;
    let random = model.conditions.iter().filter(|condition| is_random(model, condition.value.node));
    let random = random.map(|own| format!("`initial {}` is random, so only `simulate` uses it.", own.lhs.text));
    let pinned = model.params.iter().zip(&summary.unknowns).filter_map(|(param, &value)| match param.range {
        ParamRange::Bounded(low, high) if (value - low).min(high - value) < AT_BOUND * (high - low) => Some(format!(
            "`{}` sits at an end of its range {low}..{high}; widen the range unless that is meant.",
            param.name
        )),
        _ => None,
    });
    let stepped =
        model.inputs.iter().enumerate().filter(|(index, input)| !input.held && moves_in_steps(problem, *index));
    let stepped = stepped.map(|(_, Input { name, .. })| {
        format!("`{name}` moves in steps, but is read as smooth between its samples; if each value lasts until the next, declare it `held`.")
    });
    random.chain(pinned).chain(stepped).chain(assessment.warnings.iter().cloned()).collect()
}

/// Whether most changes of an input of time alone lie between two samples with level ones on either side.
fn moves_in_steps(problem: &Problem, input: usize) -> bool {
    let Some(time) = problem.model.time_axis().filter(|&time| problem.model.inputs[input].axes == [time]) else {
        return false;
    };
    let changes = |experiment: &Experiment| {
        let mut samples = experiment.inputs[input].clone();
        samples.sort_by(|a, b| a.point[time].total_cmp(&b.point[time]));
        samples.windows(2).map(|pair| pair[0].value != pair[1].value).chain([false]).collect::<Vec<bool>>()
    };
    let changes: Vec<bool> = problem.experiments.iter().flat_map(changes).collect();
    let is_lone = |three: &[bool]| three == [false, true, false];
    2 * changes.windows(3).filter(|three| is_lone(three)).count() > changes.iter().filter(|&&own| own).count()
}
