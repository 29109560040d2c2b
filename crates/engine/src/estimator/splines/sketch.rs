//! One component fitted with no equation. Its smoothness and noise are those of the greatest marginal likelihood.

use pidlc_model::{Order, Point};

use super::envelope::{Envelope, Factor};
use super::jacobian::Jacobian;
use super::mesh::{Design, Mesh};
use super::readout::{Readout, Slots};
use super::simplex;
use super::smoothness::Smoothness;
use crate::algebra::{MEDIAN_ERROR, dot, median, rms};
use crate::observations::{Channel, Instrument, Residuals};

/// The prior's length in cells, over all axes together, beyond which its precision is singular to rounding.
const LONGEST: f64 = 40.0;
/// The same below which the cells cannot show it.
const SHORTEST: f64 = 0.3;
/// The largest amplitude, in noise widths, that the normal equations resolve.
const LOUDEST: f64 = 1e6;
/// So many experiments, with so many readings in all, are enough to choose a prior by.
const SAMPLED_READINGS: usize = 1000;
const FEWEST_SAMPLED: usize = 12;
/// Readings are taken because they show something. Where scarce ones cannot tell a field from noise, the prior is
/// drawn towards an amplitude of so many noise widths, or more.
const LIKELY_SIGNAL: f64 = 3.0;
/// The least amplitude, in noise widths. Below it the field is flat all the same.
const FAINTEST: f64 = 1e-2;
/// The search for a prior begins at noise of this share of the spread and a length of so many cells, with steps of
/// this size in their logarithms.
const FIRST_NOISE: f64 = 0.1;
const FIRST_CELLS: f64 = 3.0;
const FIRST_STEP: f64 = 0.6;
/// It ends on a gain of so much, and so much more for each reading, since the prior need only be roughly right.
const ENOUGH: [f64; 2] = [0.5, 2e-4];

#[derive(Clone)]
pub struct Sketch {
    /// One for each experiment.
    pub meshes: Vec<Mesh>,
    pub weights: Vec<Vec<f64>>,
    pub residuals: Vec<Residuals>,
    /// Of the prior, on the meshes' clocks.
    pub lengths: Point,
    pub amplitude: f64,
    pub instrument: Instrument,
    /// Minus twice the log marginal likelihood.
    pub score: f64,
}

/// What one experiment's readings add to the normal equations of its weights, less the mean.
struct Data<'a> {
    mesh: &'a Mesh,
    readout: Readout<'a>,
    flat: Vec<f64>,
    jacobian: Jacobian,
    gram: Envelope,
    errors: Vec<f64>,
    pull: Vec<f64>,
}

struct Solved {
    factor: Factor,
    change: Vec<f64>,
    loss: f64,
    /// The log determinants of the posterior's precision, less the prior's.
    occam: f64,
}

impl<'a> Data<'a> {
    fn new(from: &'a Sketch, channel: &'a Channel, experiment: usize, design: &'a Design) -> Self {
        let (mesh, instrument) = (&from.meshes[experiment], &from.instrument);
        let mut size = mesh.size();
        let slots = Slots::new(1, 0, &channel.series[experiment], instrument, &mut size);
        let readout = Readout { channel, instrument, experiment, design, slots };
        let padded = |mut weights: Vec<f64>| {
            weights.truncate(mesh.size());
            weights.resize(size, 0.0);
            weights
        };
        // Gains multiply the earlier fit. On the readings themselves they would shrink the field.
        let jacobian = readout.jacobian(&padded(from.weights[experiment].clone()));
        let flat = padded(vec![channel.mean; mesh.size()]);
        let mut firsts: Vec<usize> =
            (0..size).map(|row| if row < mesh.size() { row.saturating_sub(mesh.band()) } else { row }).collect();
        jacobian.reach(&mut firsts);
        let (mut gram, mut pull, errors) = (Envelope::new(&firsts), vec![0.0; size], readout.errors(&flat));
        jacobian.add_gram(&mut gram);
        jacobian.add_pull(&errors, &mut pull);
        readout.priors().for_each(|(at, precision)| gram.add(at, at, precision));
        Self { mesh, readout, flat, jacobian, gram, errors, pull }
    }

    fn solve(&self, lengths: &Point, amplitude: f64) -> Option<Solved> {
        let (smoothness, mut matrix) = (Smoothness::new(self.mesh, lengths, f64::INFINITY), self.gram.clone());
        smoothness.add_to(&mut matrix, amplitude.powi(-2), 1, 0);
        let factor = matrix.factor()?;
        let change = factor.solve(&self.pull);
        let prior = smoothness.log_determinant()? - 2.0 * self.mesh.size() as f64 * amplitude.ln()
            + self.readout.priors().map(|(_, precision)| precision.ln()).sum::<f64>();
        // Summed square by square, since a difference of sums loses the small loss of clean data.
        let misfit: f64 = self.errors.iter().zip(self.jacobian.times(&change)).map(|(a, b)| (a - b).powi(2)).sum();
        let field = change[..self.mesh.size()].to_vec();
        let energy = dot(&change, &smoothness.times(field)) / (amplitude * amplitude)
            + self.readout.priors().map(|(at, precision)| precision * change[at] * change[at]).sum::<f64>();
        Some(Solved { occam: factor.log_determinant() - prior, loss: misfit + energy, factor, change })
    }
}

impl Sketch {
    /// The mean everywhere, with a prior of a few cells to search from.
    pub fn flat(channel: &Channel, meshes: Vec<Mesh>) -> Self {
        let mut sketch = Self {
            weights: meshes.iter().map(|mesh| vec![channel.mean; mesh.size()]).collect(),
            meshes,
            residuals: Vec::new(),
            lengths: Point::default(),
            amplitude: channel.spread,
            instrument: Instrument::ideal(channel, FIRST_NOISE * channel.spread),
            score: f64::INFINITY,
        };
        sketch.lengths = sketch.cell_widths().map(|width| FIRST_CELLS * width);
        sketch
    }

    pub fn on(&self, meshes: Vec<Mesh>) -> Self {
        let moved = self.meshes.iter().zip(&self.weights).zip(&meshes);
        let weights = moved.map(|((old, weights), new)| old.transfer(&weights[..old.size()], new)).collect();
        Self { weights, meshes, ..self.clone() }
    }

    /// The widest along each axis, on its clock.
    pub fn cell_widths(&self) -> Point {
        let width =
            |mesh: &Mesh, axis: usize| mesh.knots.get(axis).map_or(0.0, |own| mesh.clocks[axis].reading(own.breaks[1]));
        std::array::from_fn(|axis| self.meshes.iter().map(|mesh| width(mesh, axis)).fold(0.0, f64::max))
    }

    /// The longest prior that these cells allow along each axis.
    pub fn longest(&self) -> Point {
        self.cell_widths().map(|width| width * LONGEST.powf(1.0 / self.meshes[0].knots.len() as f64))
    }

    /// Searches for the best prior, and fits under it. The instrument keeps its form, and its noise is scaled to suit.
    pub fn fitted(&self, channel: &Channel) -> Option<Self> {
        let designs =
            self.meshes.iter().zip(&channel.series).map(|(mesh, own)| mesh.design(&own.points, Order::default()));
        let designs: Vec<Design> = designs.collect();
        let data: Vec<Data> =
            designs.iter().enumerate().map(|(at, design)| Data::new(self, channel, at, design)).collect();
        let (axes, widths, longest) = (self.meshes[0].knots.len(), self.cell_widths(), self.longest());
        let noise = rms(self.instrument.noise.levels.iter().flatten().copied());
        // Logarithms of the amplitude and the lengths. Leaving their ranges costs a little, so that the search turns back.
        let prior = |logs: &[f64]| {
            let amplitude = logs[0].exp().clamp(FAINTEST * noise, LOUDEST * noise);
            let length = |axis: usize| {
                logs.get(axis + 1).map_or(0.0, |log| log.exp().clamp(SHORTEST * widths[axis], longest[axis]))
            };
            let lengths: Point = std::array::from_fn(length);
            let strayed: f64 =
                [amplitude].iter().chain(&lengths).zip(logs).map(|(own, log)| (own.ln() - log).powi(2)).sum();
            (lengths, amplitude, strayed)
        };
        // The score and the factor on the noise that is best for it.
        let score = |solved: &[Solved], count: usize| {
            let (loss, occam) =
                solved.iter().fold((0.0, 0.0), |(loss, occam), own| (loss + own.loss, occam + own.occam));
            let variance = if channel.stated.is_some() { 1.0 } else { (loss / count as f64).max(LOUDEST.powi(-2)) };
            (loss / variance + count as f64 * variance.ln() + occam, variance.sqrt())
        };
        let measured: Vec<&Data> = data.iter().filter(|own| !own.errors.is_empty()).collect();
        let sample: Vec<&Data> = measured
            .iter()
            .copied()
            .step_by((channel.count() / SAMPLED_READINGS).clamp(1, measured.len().div_ceil(FEWEST_SAMPLED).max(1)))
            .collect();
        let count: usize = sample.iter().map(|own| own.errors.len()).sum();
        let start = [self.amplitude]
            .into_iter()
            .chain((0..axes).map(|axis| self.lengths[axis].clamp(widths[axis], longest[axis] / 2.0)));
        let enough = ENOUGH[0] + ENOUGH[1] * count as f64;
        let best = simplex::minimise(&start.map(f64::ln).collect::<Vec<_>>(), FIRST_STEP, enough, |logs| {
            let (lengths, amplitude, strayed) = prior(logs);
            let solved: Option<Vec<Solved>> = sample.iter().map(|own| own.solve(&lengths, amplitude)).collect();
            let faintness = 2.0 * (LIKELY_SIGNAL * noise / amplitude).powi(2).ln_1p();
            solved.map_or(f64::INFINITY, |solved| score(&solved, count).0 + faintness + enough * strayed)
        });

        let (lengths, amplitude, _) = prior(&best);
        let solved: Vec<Solved> = data.iter().map(|own| own.solve(&lengths, amplitude)).collect::<Option<_>>()?;
        let (score, scale) = score(&solved, channel.count());
        let (mut weights, mut residuals) = (Vec::new(), Vec::new());
        for (data, solved) in data.iter().zip(solved) {
            let own: Vec<f64> = data.flat.iter().zip(&solved.change).map(|(flat, change)| flat - change).collect();
            let covariance = solved.factor.selected_inverse();
            residuals.push(data.readout.residuals(
                &own,
                &covariance,
                data.jacobian.variances(&data.jacobian.covariances(&covariance)),
            ));
            weights.push(own);
        }
        Some(Self {
            meshes: self.meshes.clone(),
            weights,
            residuals,
            lengths,
            amplitude: amplitude * scale,
            instrument: Instrument { noise: self.instrument.noise.scaled(channel, scale), ..self.instrument.clone() },
            score: score + self.instrument.cost(channel),
        })
    }

    /// The instrument with noise as large as the error in forecasting each reading from the others. A short record
    /// can be threaded exactly, which says nothing of its noise, so a search must start from above.
    pub fn wary_instrument(&self, channel: &Channel) -> Instrument {
        let errors = channel.series.iter().zip(&self.residuals).enumerate().flat_map(|(experiment, (series, own))| {
            let errors = self.instrument.whitened(series, experiment, &own.fitted);
            errors.into_iter().zip(&own.leverages).map(|(error, leverage)| (error / (1.0 - leverage).max(1e-9)).abs())
        });
        let factor = (median(errors) / MEDIAN_ERROR).max(1.0);
        Instrument { noise: self.instrument.noise.scaled(channel, factor), ..self.instrument.clone() }
    }

    /// The same with the instrument that its residuals suggest.
    pub fn relearned(&self, channel: &Channel) -> Option<Self> {
        Self { instrument: self.instrument.updated(channel, &self.residuals), ..self.clone() }.fitted(channel)
    }
}
