//! The fitted fields: for each experiment, splines or else networks that are blended into one smooth function.

use pidlc_model::{Complex64, FittedFields, Jet, MAX_AXES, Point, Region, Signal, Spline};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use crate::estimator::networks::network::{Activation, Frame, Input, Network, Output};
use crate::problem::{Problem, fold, nearest_image};

/// The fitted fields of every experiment. It is plain data, so that a saved run can keep it in its own form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    pub experiments: Vec<ExperimentFit>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExperimentFit {
    pub domain: Region,
    /// For each axis, its interval if it is periodic.
    pub periods: Vec<Option<[f64; 2]>>,
    /// The real components of each field.
    pub components: Vec<Vec<usize>>,
    /// Either these stand for the fields, or else `splines`, which has one for each component.
    pub patches: Vec<Patch>,
    #[serde(default)]
    pub splines: Vec<Spline>,
    /// Indexed like the model's inputs.
    #[serde(default)]
    pub inputs: Vec<Signal>,
}

/// A network, and the part of the domain that it stands for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Patch {
    /// The cores cover the domain once.
    pub core: Region,
    /// The core and its overlap with the neighbours.
    pub region: Region,
    pub network: Network,
}

impl Fit {
    /// Whether the parts fit together and have these numbers of axes and fields. Check a fit that was read from a file before using it.
    pub fn is_sound(&self, axes: usize, fields: usize) -> bool {
        let complete = |fit: &ExperimentFit| {
            let has_splines = fit.components.iter().flatten().all(|&component| component < fit.splines.len());
            let has_fields = if fit.patches.is_empty() { has_splines } else { fit.splines.is_empty() };
            fit.periods.len() == axes && fit.components.len() == fields && has_fields
        };
        (1..=MAX_AXES).contains(&axes)
            && !self.experiments.is_empty()
            && self.experiments.iter().all(complete)
            && self.has_sound_networks(axes)
    }

    pub(crate) fn has_sound_networks(&self, axes: usize) -> bool {
        self.experiments.iter().all(|fit| {
            let outputs = fit.components.iter().flatten().max().map_or(0, |last| last.saturating_add(1));
            fit.patches.iter().all(|Patch { network, .. }| {
                network.frame.inputs.len() == axes
                    && network.frame.outputs.len() == outputs
                    && network.hidden.iter().all(|layer| !layer.is_empty())
                    && network.weights.len() == network.shapes().iter().map(|[a, b]| a * b).sum::<usize>()
            })
        })
    }
}

impl FittedFields for ExperimentFit {
    fn domain(&self) -> Region {
        self.domain
    }

    fn evaluate(&self, jet: Jet, points: &[Point]) -> Vec<Complex64> {
        if self.splines.is_empty() { self.blend(jet, points) } else { self.evaluate_splines(jet, points) }
    }

    fn input(&self, input: usize) -> Option<&Signal> {
        self.inputs.get(input)
    }
}

impl ExperimentFit {
    pub(crate) fn of_splines(problem: &Problem, experiment: usize, splines: Vec<Spline>) -> Self {
        Self {
            domain: problem.domains[experiment],
            periods: problem.periods(experiment),
            components: problem.system.components.clone(),
            patches: Vec::new(),
            splines,
            inputs: problem.signals[experiment].clone(),
        }
    }

    fn evaluate_splines(&self, jet: Jet, points: &[Point]) -> Vec<Complex64> {
        let value = |point: &Point| {
            let (image, parts) = (fold(point, &self.periods), self.components[jet.field].iter());
            let parts = parts.zip([Complex64::ONE, Complex64::I]);
            parts.map(|(&component, direction)| direction * self.splines[component].evaluate(jet.order, &image)).sum()
        };
        points.par_iter().map(value).collect()
    }

    fn blend(&self, jet: Jet, points: &[Point]) -> Vec<Complex64> {
        let contribution = |patch: &Patch| {
            let located =
                points.iter().enumerate().filter_map(|(index, point)| Some((index, self.locate(patch, point)?)));
            let (indices, (images, weights)): (Vec<usize>, (Vec<Point>, Vec<f64>)) = located.unzip();
            let mut values = vec![Complex64::ZERO; images.len()];
            for (&component, direction) in self.components[jet.field].iter().zip([Complex64::ONE, Complex64::I]) {
                let parts = patch.network.evaluate(component, jet.order, &images);
                values.iter_mut().zip(parts).for_each(|(value, part)| *value += direction * part);
            }
            (indices, weights, values)
        };
        let mut sums = vec![(Complex64::ZERO, 0.0); points.len()];
        for (indices, weights, values) in self.patches.par_iter().map(contribution).collect::<Vec<_>>() {
            for ((index, weight), value) in indices.into_iter().zip(weights).zip(values) {
                sums[index] = (sums[index].0 + weight * value, sums[index].1 + weight);
            }
        }
        sums.into_iter().map(|(sum, weight)| sum / weight).collect()
    }

    /// Where a patch sees a point, and how much it counts there: fully in its core, fading to nothing across its overlap.
    fn locate(&self, patch: &Patch, point: &Point) -> Option<(Point, f64)> {
        let (mut image, mut weight) = (*point, 1.0);
        for (axis, period) in self.periods.iter().enumerate() {
            image[axis] = nearest_image(point[axis], &patch.region, axis, *period);
            // The tiles at an edge extrapolate past it.
            let x = if period.is_some() {
                image[axis]
            } else {
                point[axis].max(self.domain.low[axis]).min(self.domain.high[axis])
            };
            for (edge, inner) in
                [(patch.region.low[axis], patch.core.low[axis]), (patch.region.high[axis], patch.core.high[axis])]
            {
                if edge != inner {
                    let rise = ((x - edge) / (2.0 * (inner - edge))).clamp(0.0, 1.0);
                    weight *= rise * rise * (3.0 - 2.0 * rise);
                }
            }
            if weight == 0.0 {
                return None;
            }
        }
        Some((image, weight))
    }
}
