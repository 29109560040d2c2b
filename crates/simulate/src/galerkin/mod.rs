//! Galerkin's method on splines, fully implicit: for bounded domains.
//!
//! The residual is made orthogonal to the very functions that the solution is built from. So whatever
//! energy the equation conserves or loses, the scheme does too, at any order of derivative. One-sided
//! finite differences have no such guarantee.

mod face;
mod jacobian;
mod line;
mod space;
mod wall;

use face::Face;
use jacobian::{Jacobian, Parts};
use space::Space;
pub use space::degree;
use wall::Wall;

use crate::error::Result;
use crate::grid::{Basis, Program, Site};
use crate::growth::{Examination, examine};
use crate::numerics::{Iteration, MOST_ITERATIONS, Outcome, Scales, add_scaled, finite_slopes, mean, newton};
use crate::scheme::{Frame, Scheme, Setting, require_settled};

/// The decay rate of a sawtooth, as a multiple of its frequency. Edge values that disagree with the
/// interior send one out, and this keeps it within a few cells of the edge.
const SAWTOOTH_DECAY: f64 = 2.0;
/// A step of this share of the time span moves the start no further than the conditions demand.
const INSTANT: f64 = 1e-20;
/// With an exact Jacobian, a stage that needs more is cheaper to try again with a shorter step.
const MOST_EXACT_ITERATIONS: usize = 8;

/// A term of equation `row` that damps the sawtooth of `variable` along `axis`.
struct Damping {
    row: usize,
    variable: usize,
    axis: usize,
    strength: f64,
}

pub struct Galerkin<'a> {
    setting: Setting<'a>,
    space: Space,
    residuals: Program<'a>,
    partials: Program<'a>,
    faces: Vec<Face<'a>>,
    walls: Vec<Wall<'a>>,
    damping: Vec<Damping>,
    jacobian: Jacobian,
    /// As in [`Iteration`], measured since the Jacobian was last made.
    contraction: f64,
}

impl<'a> Galerkin<'a> {
    pub fn new(setting: Setting<'a>) -> Result<Self> {
        let space = Space::new(setting);
        let mut interior = Site::new(setting, space.points.clone());
        let partials: Vec<_> = setting.problem.partials.iter().map(|partial| partial.value).collect();
        Ok(Self {
            setting,
            residuals: interior.compile(&setting.problem.residuals)?,
            partials: interior.compile(&partials)?,
            faces: Face::all(setting, &space)?,
            walls: setting.problem.fluxes.iter().map(|flux| Wall::new(setting, &space, flux)).collect::<Result<_>>()?,
            space,
            damping: Vec::new(),
            jacobian: Jacobian::default(),
            contraction: 1.0,
        })
    }

    fn is_exact(&self) -> bool {
        self.space.shape.len() == 1
    }

    fn impose(&mut self, time: f64, state: &mut [f64]) {
        self.faces.iter_mut().for_each(|face| face.impose(time, &self.space, state, self.setting.meter));
    }

    fn partials(&self, time: f64, state: &[f64], slope: &[f64]) -> Vec<Vec<f64>> {
        let meter = self.setting.meter;
        finite_slopes(self.partials.run(time, |unknown| self.space.evaluate(unknown, state, slope, meter), meter))
    }

    fn linearise(&mut self, time: f64, state: &[f64], slope: &[f64], step: f64) {
        let mut partials = self.partials(time, state, slope);
        for (values, _) in
            partials.iter_mut().zip(&self.setting.problem.partials).filter(|(_, partial)| partial.by.rate)
        {
            values.iter_mut().for_each(|value| *value *= step.recip());
        }
        let terms = |wall: &Wall<'a>| wall.terms(time, &self.space, [state, slope], step, self.setting.meter);
        let walls: Vec<_> = self.walls.iter().flat_map(terms).collect();
        let parts = Parts { partials: &partials, damping: &self.damping, walls: &walls };
        self.jacobian = Jacobian::new(self.setting, &self.space, parts);
        self.contraction = 1.0;
    }

    /// One Newton step towards the stage that follows from `base`.
    fn improve(&mut self, time: f64, base: &[f64], step: f64, guess: &[f64]) -> Vec<f64> {
        let meter = self.setting.meter;
        meter.add(10 * guess.len() + 1000);
        let mut state = guess.to_vec();
        self.impose(time, &mut state);
        let space = &self.space;
        let slope: Vec<f64> = state.iter().zip(base).map(|(state, base)| (state - base) * step.recip()).collect();
        let residuals = self.residuals.run(time, |unknown| space.evaluate(unknown, &state, &slope, meter), meter);
        let mut rows = Vec::with_capacity(state.len());
        for (row, values) in residuals.iter().enumerate() {
            rows.extend(space.apply(row, |_, line| &line.test, values, meter));
        }
        for &Damping { row, variable, axis, strength } in &self.damping {
            let damped = space.apply(
                variable,
                |other, line| line.damping.as_ref().filter(|_| other == axis).unwrap_or(&line.mass),
                &state[space.part(variable)],
                meter,
            );
            add_scaled(&mut rows[space.part(row)], strength, &damped);
        }
        self.walls.iter().for_each(|wall| wall.add_residual(time, space, [&state, &slope], &mut rows, meter));
        self.jacobian.solve(self.setting, space, &mut rows);
        add_scaled(&mut state, -1.0, &rows);
        state
    }
}

impl Scheme for Galerkin<'_> {
    type Value = f64;

    fn variables(&self) -> usize {
        self.space.lines.len()
    }

    fn bases(&self) -> Vec<Vec<Basis>> {
        let bases = |variable: usize| self.space.lines[variable].iter().map(|line| line.basis.clone()).collect();
        self.setting.problem.outputs().map(bases).collect()
    }

    fn start(&mut self, scales: &Scales, _: &mut Vec<String>) -> Result<Vec<f64>> {
        let (meter, mut state) = (self.setting.meter, Vec::new());
        for (values, lines) in Site::start(self.setting, self.space.points.clone())?.iter().zip(&self.space.lines) {
            state.extend(line::project(&lines.iter().map(|line| Some(&**line)).collect::<Vec<_>>(), values, meter));
        }
        self.resume(0.0, &mut state, scales).map(|()| state)
    }

    fn resume(&mut self, time: f64, state: &mut Vec<f64>, scales: &Scales) -> Result<()> {
        let Setting { problem, meter, tolerance, .. } = self.setting;
        let instant = if problem.domain.is_steady() { 1.0 } else { INSTANT * problem.domain.duration };
        let (base, rest) = (state.clone(), vec![0.0; state.len()]);
        let outcome = newton(state, tolerance, |state, limit| {
            self.impose(time, state);
            self.linearise(time, state, &rest, instant);
            let limit = if self.is_exact() && self.faces.iter().all(Face::is_fixed) { 1 } else { limit };
            let tolerance = self.setting.settling_tolerance();
            let mut iteration = Iteration { scales, meter, tolerance, limit, contraction: 1.0 };
            iteration.run(state, |guess| self.improve(time, &base, instant, guess))
        })?;
        require_settled(problem, time, outcome)
    }

    fn examine(&mut self, time: f64, state: &[f64], slope: &[f64]) -> Result<Examination> {
        let problem = self.setting.problem;
        let partials = self.partials(time, state, slope);
        let examination = examine(self.setting, &partials);
        self.damping.clear();
        for (partial, values) in problem.partials.iter().zip(&partials) {
            let (row, variable) = (partial.row, partial.by.variable);
            let own = problem.variables[row].field == problem.variables[variable].field;
            for (axis, frequency) in
                examination.frequencies.into_iter().enumerate().filter(|(_, frequency)| *frequency > 0.0)
            {
                if partial.by.rate && partial.by.total_order() == 0 && own && !problem.domain.space[axis].periodic {
                    self.damping.push(Damping {
                        row,
                        variable,
                        axis,
                        strength: SAWTOOTH_DECAY * frequency * mean(values),
                    });
                }
            }
        }
        Ok(examination)
    }

    fn prepare(&mut self, time: f64, state: &[f64], step: f64, slope: &mut Vec<f64>) {
        self.linearise(time, state, slope, step);
    }

    fn solve(&mut self, time: f64, base: &[f64], step: f64, stage: &mut Vec<f64>, scales: &Scales) -> Result<Outcome> {
        let (limit, contraction) =
            if self.is_exact() { (MOST_EXACT_ITERATIONS, self.contraction) } else { (MOST_ITERATIONS, 1.0) };
        let tolerance = self.setting.stage_tolerance();
        let mut iteration = Iteration { scales, meter: self.setting.meter, tolerance, limit, contraction };
        let outcome = iteration.run(stage, |guess| self.improve(time, base, step, guess));
        self.contraction = iteration.contraction;
        outcome
    }

    fn rate(&mut self, _: f64, _: &[f64]) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    fn frame(&mut self, _: f64, state: &[f64]) -> Result<Frame> {
        Ok(self.setting.problem.outputs().map(|variable| state[self.space.part(variable)].to_vec()).collect())
    }
}
