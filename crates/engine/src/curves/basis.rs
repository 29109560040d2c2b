//! The waves of one curve.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use faer::Mat;
use pidlc_model::{Argument, Curve, Experiment, Graph, Model, Node, NodeId, Reading, Wave};

use crate::algebra::{Cholesky, dot, mean, product};
use crate::unknowns::Unknowns;
use crate::unknowns::law::Errors;

/// A curve has one wave for so many places along its coordinate, within these limits. One of a field has the fewest.
const PLACES_FOR_A_WAVE: usize = 3;
const FEWEST_WAVES: usize = 32;
const MOST_WAVES: usize = 96;
/// The waves are level at their ends, so those lie this share of the range beyond the data.
const MARGIN: f64 = 0.25;
/// This share of a field's readings, at each end, may be outliers that would stretch the range.
const STRAYS: f64 = 0.002;
/// A curve is tabulated at this many places for each wave.
const PLACES_IN_A_TABLE: usize = 3;
/// Many sums of waves agree within the range. This much weight on roughness picks the one that is tame outside it.
const TAMING: f64 = 1e-14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Function(usize),
    Coefficient { equation: usize, term: usize },
}

/// A curve is its mean plus weighted waves, each less its own mean over the range.
pub struct Basis {
    pub owner: Owner,
    pub argument: Argument,
    /// What the data cover.
    pub range: [f64; 2],
    /// The unknowns of the mean and of the first weight.
    pub mean: usize,
    pub first: usize,
    /// Of a coefficient, each wave in the model's graph.
    pub nodes: Vec<NodeId>,
    waves: Vec<Wave>,
    levels: Vec<f64>,
}

/// The values that an argument takes in the data, rising.
fn places(model: &Model, experiments: &[Experiment], argument: Argument) -> Vec<f64> {
    let value = |reading: &Reading| reading.value.re;
    let of_experiment = |own: &Experiment| -> Vec<f64> {
        match argument {
            Argument::Field(field) => own.readings.get(field).into_iter().flatten().map(value).collect(),
            Argument::Input(input) => own.inputs.get(input).into_iter().flatten().map(value).collect(),
            Argument::Coordinate(axis) => {
                let along = model.fields.iter().zip(&own.readings).filter(|(field, _)| field.axes.contains(&axis));
                along.flat_map(|(_, readings)| readings).map(|reading| reading.point[axis]).collect()
            }
        }
    };
    let mut places: Vec<f64> = experiments.iter().flat_map(of_experiment).filter(|own| own.is_finite()).collect();
    places.sort_unstable_by(f64::total_cmp);
    places
}

impl Basis {
    /// Fails with why the data cannot show a curve of this argument.
    pub fn new(
        model: &Model,
        experiments: &[Experiment],
        owner: Owner,
        argument: Argument,
    ) -> Result<Self, &'static str> {
        let mut places = places(model, experiments, argument);
        if places.is_empty() {
            return Err("is never measured");
        }
        let strays = if let Argument::Field(_) = argument { (STRAYS * places.len() as f64) as usize } else { 0 };
        let range @ [low, high] = [places[strays], places[places.len() - 1 - strays]];
        if high <= low {
            return Err("has the same value in all the data");
        }
        places.dedup();
        let axis = if let Argument::Coordinate(axis) = argument { Some(&model.axes[axis]) } else { None };
        let count = axis.map_or(0, |_| places.len() / PLACES_FOR_A_WAVE).clamp(FEWEST_WAVES, MOST_WAVES);
        let wave = |index: usize| match axis.filter(|axis| axis.periodic) {
            Some(axis) => {
                let [low, high] = axis.range.unwrap_or(range);
                let frequency = TAU * (1 + index / 2) as f64 / (high - low);
                Wave { weight: 1.0, frequency, phase: FRAC_PI_2 * (index % 2) as f64 - frequency * low }
            }
            None => {
                let frequency = PI * (1 + index) as f64 / ((1.0 + 2.0 * MARGIN) * (high - low));
                Wave { weight: 1.0, frequency, phase: -frequency * (low - MARGIN * (high - low)) }
            }
        };
        let waves: Vec<Wave> = (0..count).map(wave).collect();
        let level = |Wave { frequency, phase, .. }: &Wave| {
            ((frequency * high + phase).sin() - (frequency * low + phase).sin()) / (frequency * (high - low))
        };
        let levels = waves.iter().map(level).collect();
        Ok(Self { owner, argument, range, mean: 0, first: 0, nodes: Vec::new(), waves, levels })
    }

    pub fn size(&self) -> usize {
        self.waves.len()
    }

    pub fn weights(&self) -> Range<usize> {
        self.first..self.first + self.size()
    }

    /// The mean, then the weights.
    pub fn unknowns(&self) -> Vec<usize> {
        [self.mean].into_iter().chain(self.weights()).collect()
    }

    pub fn varies(&self, unknowns: &Unknowns) -> bool {
        unknowns[self.weights()].iter().any(|&weight| weight != 0.0)
    }

    /// In radians over the range.
    pub fn frequencies(&self) -> impl Iterator<Item = f64> {
        self.waves.iter().map(|wave| wave.frequency * (self.range[1] - self.range[0]))
    }

    pub fn add_wave(&self, graph: &mut Graph, wave: usize, order: u8, argument: NodeId) -> NodeId {
        let node = self.waves[wave].add_to(graph, order, argument);
        if order > 0 {
            return node;
        }
        let level = graph.number(-self.levels[wave]);
        graph.add(Node::Sum(vec![node, level]))
    }

    /// Even places from one end of a range to the other.
    pub fn table(&self, [low, high]: [f64; 2]) -> Vec<f64> {
        let steps = PLACES_IN_A_TABLE * self.size();
        (0..=steps).map(|step| low + (high - low) * step as f64 / steps as f64).collect()
    }

    /// What each of the [`Self::unknowns`] adds to the curve at one place.
    fn row(&self, at: f64) -> Vec<f64> {
        [1.0].into_iter().chain(self.waves.iter().zip(&self.levels).map(|(wave, level)| wave.at(at) - level)).collect()
    }

    /// The matrix that takes a curve's values at these places to its [`Self::unknowns`].
    pub fn projection(&self, at: &[f64]) -> Option<Mat<f64>> {
        let rows: Vec<Vec<f64>> = at.iter().map(|&at| self.row(at)).collect();
        let columns = Mat::from_fn(1 + self.size(), at.len(), |unknown, place| rows[place][unknown]);
        let mut gram = product(columns.as_ref(), columns.transpose());
        for (wave, frequency) in self.frequencies().enumerate() {
            gram[(1 + wave, 1 + wave)] += TAMING * frequency.powi(6).max(1.0) * at.len() as f64;
        }
        Some(Cholesky::regularised(gram.as_ref())?.solve_columns(columns))
    }

    pub fn curve(&self, at: Vec<f64>, unknowns: &Unknowns, errors: &Errors) -> Curve {
        let own = self.unknowns();
        let (values, covariance) = (Vec::from_iter(own.iter().map(|&unknown| unknowns[unknown])), errors.among(&own));
        let estimate = |&at: &f64| {
            let row = self.row(at);
            let variance: f64 = (0..row.len()).map(|own| row[own] * dot(covariance.col_as_slice(own), &row)).sum();
            (dot(&row, &values), variance.max(0.0).sqrt())
        };
        let (value, std_error) = at.iter().map(estimate).unzip();
        let level = Wave { weight: values[0] - dot(&values[1..], &self.levels), frequency: 0.0, phase: 0.0 };
        let waves = self.waves.iter().zip(&values[1..]).map(|(wave, &weight)| Wave { weight, ..*wave });
        Curve { at, value, std_error, waves: [level].into_iter().chain(waves).collect(), formula: None }
    }

    /// The root mean square of the curve's value, and of its error.
    pub fn sizes(&self, unknowns: &Unknowns, errors: &Errors) -> [f64; 2] {
        let curve = self.curve(self.table(self.range), unknowns, errors);
        [curve.value, curve.std_error].map(|own| mean(own.iter().map(|own| own * own)).sqrt())
    }
}

#[cfg(test)]
pub mod tests {
    use pidlc_model::Axis;

    use super::*;

    /// Of a coordinate that is read at a hundred places from 300 to 310.
    pub fn basis(periodic: bool) -> Basis {
        let mut model = pidlc_compiler::compile("test.pde", "field u(x)\nu_x = find({1, u})").unwrap().model;
        model.axes = vec![Axis { name: "x".into(), range: None, periodic }];
        let reading = |at: u32| Reading {
            point: [300.0 + f64::from(at) / 9.9, 0.0, 0.0, 0.0],
            value: 1.0.into(),
            file: 0,
            row: at,
        };
        let experiment = Experiment { readings: vec![(0..100).map(reading).collect()], ..Experiment::default() };
        let basis = Basis::new(&model, &[experiment], Owner::Function(0), Argument::Coordinate(0)).unwrap();
        Basis { first: 1, ..basis }
    }

    #[test]
    fn the_waves_hold_a_smooth_curve_and_its_mean() {
        let saturation: fn(f64) -> f64 = |x| (x - 300.0) / (x - 298.0);
        let hump: fn(f64) -> f64 = |x| (TAU * x / 10.0).sin().exp();
        // The means are 1 - ln(6)/5 and the Bessel function I₀(1).
        for (periodic, truth, mean) in [(false, saturation, 0.641_648), (true, hump, 1.266_066)] {
            let basis = basis(periodic);
            let at = basis.table(basis.range);
            let values: Vec<f64> = at.iter().copied().map(truth).collect();
            let unknowns = product(basis.projection(&at).unwrap().as_ref(), crate::algebra::column(&values));
            let curve = basis.curve(at, unknowns.col_as_slice(0), &Errors::unknown());
            assert!((unknowns[(0, 0)] - mean).abs() < 1e-4, "{}", unknowns[(0, 0)]);
            for (&at, value) in curve.at.iter().zip(&curve.value) {
                assert!((value - truth(at)).abs() < 1e-3 && (curve.evaluate(at) - value).abs() < 1e-9, "at {at}");
            }
        }
    }
}
