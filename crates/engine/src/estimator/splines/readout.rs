//! The readings of one component in one experiment, as rows of a least-squares problem in its weights.

use super::envelope::Envelope;
use super::jacobian::Jacobian;
use super::mesh::Design;
use crate::observations::{Channel, Instrument, Residuals, Series};

/// Where a component's unknowns lie in an experiment's weights. Components alternate node by node, and the
/// sensors' offsets and gains follow all the nodes.
#[derive(Clone, Copy)]
pub struct Slots {
    pub stride: usize,
    pub first: usize,
    pub offsets: Option<usize>,
    pub gains: Option<usize>,
}

impl Slots {
    /// Takes the places that a component's sensors need from `end` on, and moves `end` past them.
    pub fn new(stride: usize, first: usize, series: &Series, instrument: &Instrument, end: &mut usize) -> Self {
        let mut take = |width: f64| (width != 0.0).then(|| std::mem::replace(end, *end + series.sensor_count()));
        Self { stride, first, offsets: take(instrument.offsets), gains: take(instrument.gains) }
    }
}

pub struct Readout<'a> {
    pub channel: &'a Channel,
    pub instrument: &'a Instrument,
    pub experiment: usize,
    pub design: &'a Design,
    pub slots: Slots,
}

impl Readout<'_> {
    fn series(&self) -> &Series {
        &self.channel.series[self.experiment]
    }

    fn field(&self, weights: &[f64]) -> Vec<f64> {
        self.design.apply(&weights[self.slots.first..], self.slots.stride).collect()
    }

    /// What each sensor would read without noise.
    pub fn fitted(&self, weights: &[f64]) -> Vec<f64> {
        let read = |(field, sensor): (f64, &usize)| {
            let [offset, gain] =
                [self.slots.offsets, self.slots.gains].map(|at| at.map_or(0.0, |at| weights[at + sensor]));
            field + offset + gain * (field - self.channel.mean)
        };
        self.field(weights).into_iter().zip(&self.series().sensors).map(read).collect()
    }

    pub fn errors(&self, weights: &[f64]) -> Vec<f64> {
        self.instrument.whitened(self.series(), self.experiment, &self.fitted(weights))
    }

    /// The derivatives of [`Self::errors`].
    pub fn jacobian(&self, weights: &[f64]) -> Jacobian {
        let (series, Slots { stride, first, offsets, gains }) = (self.series(), self.slots);
        let (live, involved) = (self.design.offsets.len(), if self.instrument.memory == 0.0 { 1 } else { 2 });
        let width = involved * live + offsets.iter().chain(&gains).count();
        let field = if gains.is_some() { self.field(weights) } else { Vec::new() };
        let mut jacobian = Jacobian::zeros(series.values.len(), 1, width);
        let rows = jacobian.weights.chunks_mut(width).zip(jacobian.entries.chunks_mut(width));
        for (reading, (places, entries)) in rows.enumerate() {
            let (sensor, factors) =
                (series.sensors[reading], self.instrument.whitening(series, self.experiment, reading));
            let sources = [reading, reading - usize::from(series.follows(reading))];
            let gain = 1.0 + gains.map_or(0.0, |at| weights[at + sensor]);
            let nodes = sources.into_iter().zip(factors).take(involved).flat_map(|(source, factor)| {
                let live = self.design.offsets.iter().zip(self.design.row(source));
                live.map(move |(offset, value)| {
                    ((self.design.corners[source] + offset) * stride + first, gain * factor * value)
                })
            });
            let offset = offsets.map(|at| (at + sensor, factors[0] + factors[1]));
            let swing = |source: usize| field[sources[source]] - self.channel.mean;
            let gain = gains.map(|at| (at + sensor, factors[0] * swing(0) + factors[1] * swing(1)));
            for (column, (place, entry)) in nodes.chain(offset).chain(gain).enumerate() {
                (places[column], entries[column]) = (place, entry);
            }
        }
        jacobian
    }

    /// The place of each offset and gain, with the precision of its prior.
    pub fn priors(&self) -> impl Iterator<Item = (usize, f64)> {
        let count = self.series().sensor_count();
        let kinds = [(self.slots.offsets, self.instrument.offsets), (self.slots.gains, self.instrument.gains)];
        let kinds = kinds.into_iter().filter_map(|(first, width)| Some((first?, width)));
        kinds.flat_map(move |(first, width)| (first..first + count).map(move |at| (at, width.powi(-2))))
    }

    pub fn residuals(&self, weights: &[f64], covariance: &Envelope, leverages: Vec<f64>) -> Residuals {
        let estimates = |first: Option<usize>| {
            let places = first.into_iter().flat_map(|first| first..first + self.series().sensor_count());
            places.map(|at| (weights[at], covariance.get(at, at))).collect()
        };
        let (offsets, gains) = (estimates(self.slots.offsets), estimates(self.slots.gains));
        Residuals { fitted: self.fitted(weights), leverages, offsets, gains }
    }
}
