//! What a run is given, in the form that every stage reads.

use pidlc_model::{Experiment, MAX_AXES, Model, Node, NodeId, ParamRange, Point, Region, Signal};

use crate::curves::{Basis, CurvePriors, Expansion};
use crate::residuals::System;
use crate::{Device, EngineError, Hardware, Link, Settings};

pub struct Problem<'a> {
    /// As the spec has it, and with its functions written out. See [`Expansion`].
    pub stated: &'a Model,
    pub model: &'a Model,
    pub bases: &'a [Basis],
    pub experiments: &'a [Experiment],
    pub settings: &'a Settings,
    pub device: &'a Device,
    pub workers: &'a [&'a dyn Link],
    pub system: System,
    /// Where each experiment's equations hold.
    pub domains: Vec<Region>,
    /// For each experiment and input.
    pub signals: Vec<Vec<Signal>>,
}

/// One real number that was measured.
#[derive(Clone, Copy)]
pub struct Sample {
    pub point: Point,
    pub value: f64,
    /// Its place in the field's readings.
    pub index: usize,
}

impl<'a> Problem<'a> {
    pub fn new(
        Expansion { stated, model, bases }: &'a Expansion,
        experiments: &'a [Experiment],
        settings: &'a Settings,
        hardware: &'a Hardware,
    ) -> Result<Self, EngineError> {
        if model.equations.is_empty() {
            return Err(EngineError::NoEquation);
        }
        if experiments.is_empty() {
            return Err(EngineError::NoData);
        }
        let domain = |(index, experiment)| domain(model, index + 1, experiment);
        let domains = with_duration(model, experiments.iter().enumerate().map(domain).collect::<Result<_, _>>()?)?;
        check_lags(model, &domains)?;
        let signals = |(index, experiment)| signals(model, index + 1, experiment);
        let signals = experiments.iter().enumerate().map(signals).collect::<Result<_, _>>()?;
        let (device, workers) = (&hardware.device, hardware.workers);
        let system = System::new(model, bases);
        Ok(Self { stated, model, bases, experiments, settings, device, workers, system, domains, signals })
    }

    /// The open params and the free curves' unknowns, but for candidates. They are ascending, and come before those.
    pub fn always_free(&self, curves: &CurvePriors) -> Vec<usize> {
        let mut free = [self.system.open_params(), curves.weights(self.bases)].concat();
        let held = self.bases.iter().enumerate().filter(|(curve, _)| !curves.is_free(*curve));
        held.for_each(|(_, basis)| free.retain(|&own| own != basis.mean));
        free.sort_unstable();
        free
    }

    /// Gives the weights of each curve the unit of its mean.
    pub fn with_weight_units(&self, mut units: Vec<f64>) -> Vec<f64> {
        for basis in self.bases {
            let unit = units[basis.mean];
            units[basis.weights()].fill(unit);
        }
        units
    }

    pub fn axis_count(&self) -> usize {
        self.model.axes.len()
    }

    /// With three or more axes, the networks' capacity runs out before the data's information does.
    pub fn has_many_axes(&self) -> bool {
        self.axis_count() > 2
    }

    /// For each axis, its interval if it is periodic.
    pub fn periods(&self, experiment: usize) -> Vec<Option<[f64; 2]>> {
        let Region { low, high } = self.domains[experiment];
        self.model.axes.iter().enumerate().map(|(a, axis)| axis.periodic.then_some([low[a], high[a]])).collect()
    }

    /// The field that a component belongs to, and whether it is the imaginary part.
    pub fn field_of(&self, component: usize) -> (usize, bool) {
        let field = self.system.components.iter().take_while(|own| !own.contains(&component)).count();
        (field, self.system.components[field][0] != component)
    }

    /// Whether a param does more than multiply terms by itself.
    pub fn is_nonlinear(&self, param: usize) -> bool {
        let graph = &self.model.graph;
        let holds = |node| graph.reachable([node]).iter().any(|&id| graph[id] == Node::Param(param));
        let is_plain = |node| match &graph[node] {
            Node::Product(factors) => {
                factors.iter().all(|&id| graph[id] == Node::Param(param) || matches!(graph[id], Node::Number(_)))
            }
            other => *other == Node::Param(param),
        };
        self.model.equations.iter().any(|equation| {
            let mut terms = equation.candidates.iter().chain(equation.known.iter().map(|known| &known.term));
            terms.any(|term| holds(term.node))
                || equation.known.iter().any(|known| holds(known.coefficient) && !is_plain(known.coefficient))
        })
    }

    pub fn is_measured(&self, experiment: usize, component: usize) -> bool {
        !self.experiments[experiment].readings[self.field_of(component).0].is_empty()
    }

    pub fn samples(&self, experiment: usize, component: usize) -> impl Iterator<Item = Sample> {
        let (field, imaginary) = self.field_of(component);
        self.experiments[experiment].readings[field].iter().enumerate().map(move |(index, reading)| Sample {
            point: reading.point,
            value: if imaginary { reading.value.im } else { reading.value.re },
            index,
        })
    }

    /// The samples in a region, moved by whole periods where that brings them inside.
    pub fn samples_in(&self, experiment: usize, component: usize, region: &Region) -> Vec<Sample> {
        let periods = self.periods(experiment);
        let own_axes = &self.model.fields[self.field_of(component).0].axes;
        let place = |mut sample: Sample| {
            for (axis, &period) in periods.iter().enumerate() {
                if own_axes.contains(&axis) {
                    sample.point[axis] = nearest_image(sample.point[axis], region, axis, period);
                } else {
                    sample.point[axis] = centre(region, axis);
                }
            }
            region.contains(&sample.point).then_some(sample)
        };
        self.samples(experiment, component).filter_map(place).collect()
    }
}

pub fn centre(region: &Region, axis: usize) -> f64 {
    (region.low[axis] + region.high[axis]) / 2.0
}

/// A point with each periodic coordinate moved into its interval.
pub fn fold(point: &Point, periods: &[Option<[f64; 2]>]) -> Point {
    std::array::from_fn(|axis| match periods.get(axis) {
        Some(&Some([low, high])) => low + (point[axis] - low).rem_euclid(high - low),
        _ => point[axis],
    })
}

/// The copy of `x` along a periodic axis that is nearest the region.
pub fn nearest_image(x: f64, region: &Region, axis: usize, period: Option<[f64; 2]>) -> f64 {
    match period {
        Some([low, high]) if !(region.low[axis]..=region.high[axis]).contains(&x) => {
            x - ((x - centre(region, axis)) / (high - low)).round() * (high - low)
        }
        _ => x,
    }
}

fn signals(model: &Model, experiment: usize, data: &Experiment) -> Result<Vec<Signal>, EngineError> {
    let signal = |(index, input)| Signal::through(input, data.inputs.get(index).map_or(&[], Vec::as_slice));
    let signals: Result<_, _> = model.inputs.iter().enumerate().map(signal).collect();
    signals.map_err(|cause| EngineError::UnusableInput { experiment, cause })
}

fn check_lags(model: &Model, domains: &[Region]) -> Result<(), EngineError> {
    let Some(time) = model.time_axis() else { return Ok(()) };
    let record = domains.iter().map(|own| own.length(time)).fold(0.0, f64::max);
    for equation in &model.equations {
        for term in equation.known.iter().map(|known| &known.term).chain(&equation.candidates).chain([&equation.lhs]) {
            let lags = model.graph.reachable([term.node]).into_iter().filter_map(|id| match model.graph[id] {
                Node::Delayed { lag, .. } => Some(shortest_lag(model, lag)),
                _ => None,
            });
            if let Some(lag) = lags.reduce(f64::max).filter(|&lag| lag >= record) {
                return Err(EngineError::LagTooLong { term: term.text.clone(), lag, record });
            }
        }
    }
    Ok(())
}

/// The least that a lag comes to at the corners of its params' ranges. A free param may be zero.
fn shortest_lag(model: &Model, lag: NodeId) -> f64 {
    let nodes = model.graph.reachable([lag]).into_iter().map(|id| &model.graph[id]);
    let params: Vec<&Node> = nodes.filter(|node| matches!(node, Node::Param(_))).collect();
    let at_corner = |corner: usize| {
        let value = |leaf: &Node| {
            let Node::Param(index) = leaf else { return f64::NAN };
            let end = params.iter().position(|param| *param == leaf).map_or(0, |bit| corner >> bit & 1);
            let ends = match model.params[*index].range {
                ParamRange::Fixed(value) => [value; 2],
                ParamRange::Bounded(low, high) => [low, high],
                ParamRange::Free => [0.0, f64::MAX],
            };
            ends[end]
        };
        model.graph.evaluate(lag, &|leaf| value(leaf).into()).re
    };
    (0..1 << params.len()).map(at_corner).fold(f64::INFINITY, f64::min)
}

/// Gives a time series of one visit a short time to hold in, if other experiments show what is short.
fn with_duration(model: &Model, mut domains: Vec<Region>) -> Result<Vec<Region>, EngineError> {
    let shortest = domains.iter().map(|own| own.length(0)).filter(|&length| length > 0.0).reduce(f64::min);
    let shortest = shortest.ok_or_else(|| EngineError::FlatAxis { axis: model.axes[0].name.clone(), experiment: 1 })?;
    domains.iter_mut().filter(|own| own.length(0) == 0.0).for_each(|own| own.high[0] += shortest);
    Ok(domains)
}

fn domain(model: &Model, experiment: usize, data: &Experiment) -> Result<Region, EngineError> {
    if data.readings.len() != model.fields.len() || data.readings.iter().all(Vec::is_empty) {
        return Err(EngineError::NoData);
    }
    for (field, readings) in model.fields.iter().zip(&data.readings) {
        if !readings.iter().all(|r| r.value.is_finite() && r.point.iter().all(|x| x.is_finite())) {
            return Err(EngineError::UnusableField { field: field.name.clone(), experiment });
        }
    }
    let mut domain = Region { low: [0.0; MAX_AXES], high: [0.0; MAX_AXES] };
    for (a, axis) in model.axes.iter().enumerate() {
        let fields = model.fields.iter().zip(&data.readings).filter(|(field, _)| field.axes.contains(&a));
        let places = fields.flat_map(|(_, readings)| readings).map(|reading| reading.point[a]);
        let measured = places.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)]);
        [domain.low[a], domain.high[a]] = axis.range.unwrap_or(measured);
        if domain.high[a] <= domain.low[a] && !(model.axes.len() == 1 && domain.high[a] == domain.low[a]) {
            return Err(EngineError::FlatAxis { axis: axis.name.clone(), experiment });
        }
    }
    Ok(domain)
}
