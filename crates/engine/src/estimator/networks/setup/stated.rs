//! The noise that a spec states.

use pidlc_model::StatedNoise;

use crate::algebra::rms;
use crate::problem::{Problem, Sample};

/// No reading counts as more exact than this share of its field's typical noise, for the networks could not follow it.
/// A reading of zero with a relative noise would otherwise have all the weight.
const MOST_EXACT: f64 = 0.03;

/// The standard deviation of one sample. Each part of a complex reading has half of its variance.
fn deviation(problem: &Problem, experiment: usize, component: usize, sample: &Sample) -> Option<f64> {
    let (field, data) = (problem.field_of(component).0, &problem.experiments[experiment]);
    let whole = match problem.model.fields[field].noise.as_ref()? {
        StatedNoise::Absolute(deviation) => *deviation,
        StatedNoise::Relative(share) => share * data.readings[field][sample.index].value.norm(),
        StatedNoise::Column(_) => *data.deviations.get(field)?.get(sample.index)?,
    };
    Some(whole / (problem.system.components[field].len() as f64).sqrt())
}

/// The root mean square over a component's readings. `None` if it is to be learned.
pub fn noise(problem: &Problem, experiment: usize, component: usize) -> Option<f64> {
    let each = problem.samples(experiment, component).map(|sample| deviation(problem, experiment, component, &sample));
    each.collect::<Option<Vec<f64>>>().map(rms)
}

/// A sample's standard deviation over its component's `noise`.
pub fn scale(problem: &Problem, experiment: usize, component: usize, sample: &Sample, noise: f64) -> f64 {
    match problem.model.fields[problem.field_of(component).0].noise {
        None | Some(StatedNoise::Absolute(_)) => 1.0,
        Some(_) => deviation(problem, experiment, component, sample).map_or(1.0, |own| (own / noise).max(MOST_EXACT)),
    }
}
