//! Fields and unknowns that were fitted together, and the assumptions that they were fitted under.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::Splines;
use super::layout::Layout;
use super::mesh::Mesh;
use super::readout::{Readout, Slots};
use crate::curves::CurvePriors;
use crate::observations::Instrument;

/// See [`Solution::least_slack`].
const LEAST_SLACK: f64 = 2e-5;
const LEAST_SLACK_IN_SPACE: f64 = 3e-3;

#[derive(Clone, Serialize, Deserialize)]
pub struct Solution {
    meshes: Vec<Mesh>,
    #[serde(skip)]
    layout: Arc<OnceLock<Layout>>,
    pub state: State,
    pub beliefs: Beliefs,
    pub scales: Scales,
    /// The open params, the weights of free curves and the kept terms, ascending.
    pub free: Vec<usize>,
    pub marks: Marks,
    /// Which start it comes from.
    pub recipe: usize,
}

/// What training moves.
#[derive(Clone, Serialize, Deserialize)]
pub struct State {
    /// For each experiment, in the places that [`Slots`] give.
    pub weights: Vec<Vec<f64>>,
    /// A param `per experiment` has the mean of its prior here.
    pub unknowns: Vec<f64>,
    /// For each param, its value in each experiment. Empty for a shared one.
    pub by_experiment: Vec<Vec<f64>>,
}

/// The sizes of the priors and the errors, which the evidence chooses.
#[derive(Clone, Serialize, Deserialize)]
pub struct Beliefs {
    /// For each equation, its own error as a share of its left side.
    pub slacks: Vec<f64>,
    /// For each equation, the least slack of its [ripple](super::ripple).
    pub ripples: Vec<f64>,
    /// Whether the law is taken as exact, so that its slacks only fall.
    pub is_exact: bool,
    /// For each component, the standard deviation of its smoothness prior.
    pub amplitudes: Vec<f64>,
    pub instruments: Vec<Instrument>,
    /// For each param, its standard deviation from one experiment to another, in its unit.
    pub scatters: Vec<f64>,
    /// For each unknown, what the evidence adds to the loss's slope. See [`super::narrowing`].
    pub tilts: Vec<f64>,
    #[serde(default)]
    pub curves: CurvePriors,
}

/// How large things are. They stay the same while laws are compared.
#[derive(Clone, Serialize, Deserialize)]
pub struct Scales {
    /// For each component, the mean of its prior and its standard deviation over the domain.
    pub means: Vec<f64>,
    pub spreads: Vec<f64>,
    /// For each residual, the size of its left side where the clock's pace is one.
    pub sizes: Vec<f64>,
    /// For each unknown, the value at which its term is as large as its equation.
    pub units: Vec<f64>,
}

/// How a solution did when it was last judged.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Marks {
    /// Minus twice the log evidence, with the price of the terms. `None` for a fit that is no law yet, or that failed.
    pub score: Option<f64>,
    /// The mean square error of the readings, in noise variances.
    pub misfit: f64,
    /// For each equation, the root mean square of its residual as a share of its left side.
    pub residuals: Vec<f64>,
    /// For each equation, how many numbers its slack takes from the readings. Under one, the law is as good as exact.
    pub slack_freedoms: Vec<f64>,
    /// Whether some component's residuals follow each other more than chance allows.
    pub has_memory: bool,
    /// For each experiment, axis and cell along it, the weighted residual that no weights could remove.
    pub unresolved: Vec<Vec<Vec<f64>>>,
}

impl Solution {
    pub fn new(meshes: Vec<Mesh>, state: State, beliefs: Beliefs, scales: Scales) -> Self {
        Self {
            meshes,
            layout: Arc::default(),
            state,
            beliefs,
            scales,
            free: Vec::new(),
            marks: Marks::default(),
            recipe: 0,
        }
    }

    pub fn meshes(&self) -> &[Mesh] {
        &self.meshes
    }

    pub fn layout(&self, splines: &Splines) -> &Layout {
        self.layout.get_or_init(|| Layout::new(splines, &self.meshes))
    }

    pub fn score(&self) -> f64 {
        self.marks.score.unwrap_or(f64::INFINITY)
    }

    /// The values of some unknowns in their units.
    pub fn scaled(&self, state: &State, free: &[usize]) -> Vec<f64> {
        free.iter().map(|&unknown| state.unknowns[unknown] / self.scales.units[unknown]).collect()
    }

    /// The normal equations resolve no tighter law. With axes of space, no mesh that can be afforded follows one.
    pub fn least_slack(&self) -> f64 {
        if self.meshes[0].knots.len() == 1 { LEAST_SLACK } else { LEAST_SLACK_IN_SPACE }
    }

    /// How many numbers an equation's own error takes from the readings. None, if it is as tight as it can be held.
    pub fn error_freedom(&self, equation: usize) -> f64 {
        let is_tightest = self.beliefs.slacks[equation] <= self.least_slack();
        self.marks.slack_freedoms.get(equation).filter(|_| !is_tightest).map_or(0.0, |&freedom| freedom)
    }

    /// The weights of one component's nodes.
    pub fn nodes(&self, experiment: usize, component: usize) -> Vec<f64> {
        let stride = self.scales.means.len();
        self.state.weights[experiment][component..]
            .iter()
            .step_by(stride)
            .take(self.meshes[experiment].size())
            .copied()
            .collect()
    }

    /// One for each component, and the number of weights that they use.
    pub fn readouts<'a>(&'a self, splines: &'a Splines, experiment: usize) -> (Vec<Readout<'a>>, usize) {
        let stride = splines.channels.len();
        let mut end = stride * self.meshes[experiment].size();
        let parts =
            splines.channels.iter().zip(&self.beliefs.instruments).zip(&self.layout(splines).readings[experiment]);
        let readouts = parts.enumerate().map(|(component, ((channel, instrument), design))| {
            let slots = Slots::new(stride, component, &channel.series[experiment], instrument, &mut end);
            Readout { channel, instrument, experiment, design, slots }
        });
        (readouts.collect(), end)
    }

    /// The same fields on other meshes.
    pub fn on(&self, meshes: Vec<Mesh>) -> Self {
        let (mut moved, stride) = (self.clone(), self.scales.means.len());
        for (experiment, (old, new)) in self.meshes.iter().zip(&meshes).enumerate().filter(|(_, (old, new))| old != new)
        {
            let components: Vec<_> = (0..stride).map(|own| old.transfer(&self.nodes(experiment, own), new)).collect();
            moved.state.weights[experiment].splice(..stride * old.size(), interleaved(&components));
        }
        Self { meshes, layout: Arc::default(), ..moved }
    }

    /// The same fields, read by other instruments. Offsets and gains start from zero.
    pub fn with_instruments(&self, splines: &Splines, instruments: Vec<Instrument>) -> Self {
        let mut other = self.clone();
        other.beliefs.instruments = instruments;
        for (experiment, mesh) in self.meshes.iter().enumerate() {
            let size = other.readouts(splines, experiment).1;
            other.state.weights[experiment].truncate(splines.channels.len() * mesh.size());
            other.state.weights[experiment].resize(size, 0.0);
        }
        other
    }
}

/// The first value of each list, then the second of each, and so on.
pub fn interleaved(lists: &[Vec<f64>]) -> Vec<f64> {
    (0..lists[0].len()).flat_map(|at| lists.iter().map(move |list| list[at])).collect()
}
