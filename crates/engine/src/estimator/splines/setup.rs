//! The solution that every start begins from: the survey's sketches on the working meshes, and the sizes of things.

use pidlc_model::real::Op;
use pidlc_model::{MAX_DEGREE, Node, Order, ParamRange, Point};

use super::Splines;
use super::mesh::Mesh;
use super::objective::rate;
use super::rows::Jets;
use super::solution::{Beliefs, Scales, Solution, State, interleaved};
use super::survey::{self, Survey};
use crate::EngineError;
use crate::algebra::{dot, rms};
use crate::curves::CurvePriors;
use crate::estimator::Result;
use crate::observations::{Flaw, Instrument};
use crate::problem::Problem;
use crate::unknowns::Role;
use crate::unknowns::dimensions::{self, Size, Sizes};

/// By the number of axes. Refinement adds what a law needs beyond them.
const CELLS_IN_A_LENGTH: [f64; 4] = [3.0, 2.0, 1.5, 1.5];
/// The same for the lowest degree. On a line a high degree costs little, and saves cells.
const LOWEST_DEGREE: [usize; 4] = [5, 3, 3, 3];
/// The first slack. With it, the fields keep to the readings and the law to the fields.
pub const LOOSE: f64 = 0.3;
/// A law does most of the smoothing, so its field's smoothness prior is this many times wider. With axes of space,
/// that prior must still stand for the start and the edges.
const FAINTER: [f64; 2] = [10.0, 3.0];
/// A left side counts as at least this share of what its field's spread and lengths would make it.
const SMALLEST_LEFT_SIDE: f64 = 0.1;
/// A term whose variation is below this share of its size is a constant, but for rounding.
const CONSTANT: f64 = 1e-9;

/// Meshes on which the fields have two more derivatives than the equations and their candidates take.
pub fn working_meshes(problem: &Problem, survey: &Survey) -> Vec<Mesh> {
    let (system, axes) = (&problem.system, problem.axis_count());
    let is_candidate = |unknown: usize| matches!(system.roles[unknown], Role::Candidate(_));
    let jets: Vec<(usize, Order)> =
        (0..system.residuals.len()).flat_map(|index| system.jets(index, is_candidate)).collect();
    let highest = |axis: usize| jets.iter().map(|(_, order)| usize::from(order[axis])).max().unwrap_or(0);
    let degrees: Vec<usize> =
        (0..axes).map(|axis| (highest(axis) + 2).clamp(LOWEST_DEGREE[axes - 1], MAX_DEGREE)).collect();
    let mut meshes =
        survey::meshes(problem, survey.onset, &survey.lengths.map(|own| own / CELLS_IN_A_LENGTH[axes - 1]), &degrees);
    let Some(time) = problem.model.time_axis() else { return meshes };
    // Where a held input jumps, so does the highest derivative in time.
    let subjects = system.residuals[..system.equation_count].iter().filter_map(|own| own.subject);
    let continuous = subjects.map(|(_, order)| usize::from(order[time])).min().unwrap_or(0).max(1);
    for (mesh, signals) in meshes.iter_mut().zip(&problem.signals) {
        let mut jumps: Vec<f64> = signals.iter().flat_map(|signal| signal.jumps()).collect();
        jumps.sort_by(f64::total_cmp);
        jumps.dedup();
        mesh.break_at(time, &jumps, degrees[time] + 1 - continuous);
    }
    meshes
}

impl Splines<'_> {
    fn dimensions(&self) -> Sizes {
        let (problem, lengths) = (self.problem, &self.survey.lengths);
        let duration = problem.model.time_axis().map_or(1.0, |time| lengths[time]);
        dimensions::analyse(problem.model, duration, &|leaf| match *leaf {
            Node::Jet(jet) => {
                let component = problem.system.components[jet.field][0];
                let (channel, rate) = (&self.channels[component], rate(&self.survey.own_lengths[component], jet.order));
                match channel.count() {
                    0 => Size::Latent(jet.field, rate),
                    _ if jet.order == Order::default() => Size::Known(channel.spread.hypot(channel.mean)),
                    _ => Size::Known(channel.spread * rate),
                }
            }
            Node::Input { input, order } => {
                let values = problem.experiments.iter().flat_map(|own| &own.inputs[input]).map(|own| own.value.re);
                Size::Known(rms(values) * rate(lengths, order))
            }
            Node::Coordinate(axis) => {
                Size::Known(rms(problem.domains.iter().flat_map(|own| [own.low[axis], own.high[axis]])))
            }
            _ => Size::Known(1.0),
        })
    }

    /// No term is kept yet, each param has its likely size, and a latent field is level at its own.
    pub fn first_solution(&self) -> Solution {
        let (problem, system, sizes) = (self.problem, &self.problem.system, self.dimensions());
        let latent_size = |component: usize| sizes.fields[problem.field_of(component).0];
        let components = || self.survey.sketches.iter().zip(&self.channels).enumerate();
        let meshes = working_meshes(problem, &self.survey);
        let weights = meshes.iter().enumerate().map(|(experiment, mesh)| {
            let nodes = components().map(|(component, (sketch, _))| match sketch {
                Some(own) => {
                    own.meshes[experiment].transfer(&own.weights[experiment][..own.meshes[experiment].size()], mesh)
                }
                None => vec![latent_size(component); mesh.size()],
            });
            interleaved(&nodes.collect::<Vec<_>>())
        });

        let (mut unknowns, mut units) = (vec![0.0; system.roles.len()], vec![1.0; system.roles.len()]);
        for (index, (param, &size)) in problem.model.params.iter().zip(&sizes.params).enumerate() {
            (unknowns[index], units[index]) = match param.range {
                ParamRange::Fixed(value) => (value, 1.0),
                ParamRange::Bounded(low, high) if size > low && size < high => (size, size.min(high - low)),
                ParamRange::Bounded(low, high) => ((low + high) / 2.0, (high - low) / 2.0),
                ParamRange::Free => (size, size),
            };
        }
        let by_experiment = problem
            .model
            .params
            .iter()
            .zip(&unknowns)
            .map(|(param, &value)| vec![value; if param.per_experiment { meshes.len() } else { 0 }]);
        let state = State { weights: weights.collect(), by_experiment: by_experiment.collect(), unknowns };

        let spreads: Vec<f64> = components()
            .map(|(at, (sketch, channel))| sketch.as_ref().map_or(latent_size(at), |_| channel.spread))
            .collect();
        let amplitudes = components().map(|(component, (sketch, _))| {
            let mut subjects = system.residuals[..system.equation_count].iter().filter_map(|own| own.subject);
            let has_law = subjects.any(|(own, _)| problem.field_of(own).0 == problem.field_of(component).0);
            let amplitude = sketch.as_ref().map_or(0.0, |own| own.amplitude).max(spreads[component]);
            amplitude * if has_law || sketch.is_none() { FAINTER[usize::from(problem.axis_count() > 1)] } else { 1.0 }
        });
        let instruments: Vec<Instrument> = components()
            .map(|(_, (sketch, channel))| {
                let own =
                    sketch.as_ref().map_or_else(|| Instrument::ideal(channel, 1.0), |own| own.wary_instrument(channel));
                // With no law, an array's offsets cannot be told from fine structure. So they stay until the law is known.
                own.allowing(channel, Flaw::Offsets).filter(|_| channel.is_array()).unwrap_or(own)
            })
            .collect();
        let beliefs = Beliefs {
            slacks: vec![LOOSE; system.equation_count],
            ripples: vec![0.0; system.equation_count],
            is_exact: false,
            amplitudes: amplitudes.collect(),
            instruments: instruments.clone(),
            scatters: vec![1.0; problem.model.params.len()],
            tilts: vec![0.0; system.roles.len()],
            curves: CurvePriors::first(problem.bases),
        };
        let scales =
            Scales { means: self.channels.iter().map(|own| own.mean).collect(), spreads, sizes: Vec::new(), units };
        let mut solution = Solution::new(meshes, state, beliefs, scales).with_instruments(self, instruments);
        solution.scales.sizes = self.left_sides(&solution);
        solution
    }

    /// What the spread and the lengths of a residual's field would make its left side.
    pub fn expected_size(&self, scales: &Scales, residual: usize) -> f64 {
        let subject = self.problem.system.residuals[residual].subject;
        subject.map_or(1.0, |(component, order)| {
            scales.spreads[component] * rate(&self.survey.own_lengths[component], order)
        })
    }

    /// The pace to the power of an equation's order in time, at each interior point. It makes the left side even.
    fn evening(&self, solution: &Solution, equation: usize) -> Vec<f64> {
        let subject = self.problem.system.residuals[equation].subject.zip(self.problem.model.time_axis());
        let order = subject.map_or(0, |((_, order), time)| i32::from(order[time]));
        solution.layout(self).sites[0].paces.iter().map(|pace| pace.powi(order)).collect()
    }

    fn left_sides(&self, solution: &Solution) -> Vec<f64> {
        let (system, site) = (&self.problem.system, &solution.layout(self).sites[0]);
        let jets = Jets::new(self.problem, solution.meshes(), site, &solution.state);
        let mut evaluator = jets.evaluator();
        let size = |(index, residual): (usize, &crate::residuals::Residual)| {
            let expected = self.expected_size(&solution.scales, index);
            let is_latent = |op: &Op| matches!(op, Op::Jet(component, _) if self.channels[*component].count() == 0);
            if index >= system.equation_count || system.program.leaves(residual.left.clone()).iter().any(is_latent) {
                return expected;
            }
            let evening = self.evening(solution, index);
            let squares = residual.left.iter().map(|&term| {
                let squares: Vec<f64> =
                    evaluator.numbers(term).iter().zip(&evening).map(|(value, even)| (value * even).powi(2)).collect();
                dot(&squares, &site.shares) / site.shares.iter().sum::<f64>()
            });
            squares.sum::<f64>().sqrt().max(SMALLEST_LEFT_SIDE * expected)
        };
        system.residuals.iter().enumerate().map(size).collect()
    }

    /// Sets each term's unit from the solution's fields.
    ///
    /// A term is as large as its variation, and a constant as large as the offsets that it may have to cancel.
    /// Otherwise kelvin and Celsius would favour different laws.
    pub fn with_units(&self, mut solution: Solution) -> Result<Solution> {
        let (system, site) = (&self.problem.system, &solution.layout(self).sites[0]);
        let (jets, mut units) =
            (Jets::new(self.problem, solution.meshes(), site, &solution.state), solution.scales.units.clone());
        let mut evaluator = jets.evaluator();
        for (equation, residual) in system.residuals[..system.equation_count].iter().enumerate() {
            let weights: Vec<f64> = self
                .evening(&solution, equation)
                .iter()
                .zip(&site.shares)
                .map(|(even, share)| even * even * share)
                .collect();
            let (whole, errors) = (weights.iter().sum::<f64>(), site.shares.iter().sum::<f64>());
            // For each unknown, the weighted squares of its term's mean and of its variation.
            let mut sizes = std::collections::BTreeMap::<usize, [f64; 2]>::new();
            for &(unknown, term) in
                residual.parts.iter().flat_map(|part| &part.linear).filter(|own| system.coefficient(own.0).is_some())
            {
                let values = evaluator.numbers(term);
                let middle = dot(&values, &weights) / whole;
                let own = sizes.entry(unknown).or_default();
                own[0] += middle * middle * whole / errors;
                own[1] +=
                    values.iter().zip(&weights).map(|(value, weight)| weight * (value - middle).powi(2)).sum::<f64>()
                        / errors;
            }
            let is_constant = |[mean, variation]: [f64; 2]| variation <= CONSTANT * CONSTANT * mean;
            let candidates = sizes.iter().filter(|(unknown, _)| matches!(system.roles[**unknown], Role::Candidate(_)));
            let offset = candidates
                .filter(|(_, own)| !is_constant(**own))
                .map(|(_, own)| (own[0] / own[1]).sqrt())
                .fold(1.0, f64::max);
            for (&unknown, &own) in &sizes {
                if let (Role::Candidate(term), false) = (system.roles[unknown], (own[0] + own[1]).is_finite()) {
                    return Err(EngineError::NotFinite {
                        term: self.problem.model.equations[equation].candidates[term.term].text.clone(),
                    });
                }
                let size = if is_constant(own) { own[0].sqrt() / offset } else { own[1].sqrt() };
                units[unknown] =
                    Some(solution.scales.sizes[equation] / size).filter(|unit| unit.is_normal()).unwrap_or(1.0);
            }
        }
        drop(evaluator);
        solution.scales.units = self.problem.with_weight_units(units);
        Ok(solution)
    }

    /// Along each axis, a length of the fields in the data's units: on an uneven clock, the typical one.
    pub fn plain_lengths(&self, mesh: &Mesh) -> Point {
        let length = |axis: usize| {
            let end = mesh.knots.get(axis)?.breaks.last()?;
            Some(self.survey.lengths[axis] * (end - mesh.clocks[axis].origin) / mesh.clocks[axis].reading(*end))
        };
        std::array::from_fn(|axis| length(axis).unwrap_or(0.0))
    }
}
