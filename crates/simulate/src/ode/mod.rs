//! Fields of time alone, fully implicit, with lags and with terms that switch.
//!
//! Newton's method seeks the *response* to a state: the rate of each variable that evolves, the value of each
//! other, and for each switch the share of its upper side.

mod past;
mod switching;

use pidlc_model::Point;
use switching::{Mode, Watch};

use crate::algebra::{Expr, Input, Tape, Unknown};
use crate::error::Result;
use crate::grid::{Basis, Site};
use crate::growth::Examination;
use crate::numerics::{Band, CONTRACTION_MARGIN, Outcome, Scales, newton};
use crate::scheme::{Frame, Scheme, Setting, require_settled};
use crate::stepper::{FIRST_STEP, Frames};

/// A stage that needs more is cheaper to try again with a shorter step.
const MOST_ITERATIONS: usize = 8;

/// Expressions, and the inputs that they read.
struct Compiled {
    tape: Tape,
    inputs: Vec<Input>,
}

pub struct Ode<'a> {
    setting: Setting<'a>,
    rows: Compiled,
    partials: Compiled,
    gaps: Compiled,
    watches: Vec<Watch>,
    /// The latest one.
    response: Vec<f64>,
    jacobian: Band,
    /// The share of an error that survives one iteration, measured since the Jacobian was last made.
    contraction: f64,
    /// The state and its slope after each step, if a lag reads them.
    history: Frames,
}

impl<'a> Ode<'a> {
    pub fn new(setting: Setting<'a>) -> Self {
        let (expressions, system) = (&setting.problem.expressions, &setting.problem.piecewise);
        let compile = |roots: Vec<Expr>| {
            let tape = Tape::new(expressions, &roots, |_| false);
            Compiled { inputs: tape.inputs(expressions), tape }
        };
        Self {
            setting,
            rows: compile(system.rows.clone()),
            partials: compile(system.partials.iter().map(|partial| partial.2).collect()),
            gaps: compile(system.switches.iter().map(|switch| switch.gap).collect()),
            watches: vec![Watch::default(); system.switches.len()],
            response: vec![0.0; system.rows.len()],
            jacobian: Band::zeros(1, 0),
            contraction: 1.0,
            history: Frames::default(),
        }
    }

    fn follows_fit(&self, time: f64) -> bool {
        time < self.setting.problem.timeline.lead_in
    }

    /// `state` gives the variables that evolve, and `response` all else.
    fn run(&self, compiled: &Compiled, time: f64, state: &[f64], response: &[f64]) -> Vec<f64> {
        let Setting { problem, meter, .. } = self.setting;
        let value = |&input: &Input| match input {
            Input::Unknown(Unknown { variable, rate, .. }) if rate || variable >= problem.evolving => {
                response[variable]
            }
            Input::Unknown(unknown) => state[unknown.variable],
            Input::Side { switch, above } => self.watches[switch].mode.share(above, response[state.len() + switch]),
            Input::Past { .. } => self.past(input, time, state),
            _ => problem.given(input, Point::default(), time, meter),
        };
        let leaves: Vec<f64> = compiled.inputs.iter().map(value).collect();
        compiled.tape.run_at_one_point(problem.domain.start + time, &leaves, meter)
    }

    /// The Jacobian of the rows by the response, for a state that moves by `step` times its rate.
    fn linearise(&mut self, time: f64, state: &[f64], response: &[f64], step: f64) {
        let Setting { problem, meter, .. } = self.setting;
        let (count, size) = (state.len(), response.len());
        let slides = |switch: usize| self.watches[switch].mode == Mode::Sliding;
        let mut band = Band::zeros(size, size);
        for (&(row, by, _), value) in
            problem.piecewise.partials.iter().zip(self.run(&self.partials, time, state, response))
        {
            let (column, factor) = match by {
                Input::Unknown(it) => {
                    (it.variable, if it.rate || it.variable >= problem.evolving { 1.0 } else { step })
                }
                Input::Side { switch, above } if slides(switch) => (count + switch, if above { 1.0 } else { -1.0 }),
                _ => continue,
            };
            // A root has no slope at zero. The iterations cope with zero in its place.
            if value.is_finite() && (row < count || slides(row - count)) {
                band.row_from(row, column)[0] += factor * value;
            }
        }
        (count..size).filter(|row| !slides(row - count)).for_each(|row| band.row_from(row, row)[0] = 1.0);
        meter.add(band.factoring_cost());
        band.factor();
        (self.jacobian, self.contraction) = (band, 1.0);
    }

    /// Takes one step of Newton's method, and returns what it took off the response.
    fn improve(&self, time: f64, state: &[f64], response: &mut [f64]) -> Vec<f64> {
        let mut change = self.run(&self.rows, time, state, response);
        for (row, watch) in change[state.len()..].iter_mut().zip(&self.watches) {
            *row = if watch.mode == Mode::Sliding { *row } else { 0.0 };
        }
        self.setting.meter.add(self.jacobian.solving_cost());
        self.jacobian.solve(&mut change);
        response.iter_mut().zip(&change).for_each(|(value, change)| *value -= change);
        change
    }

    /// The state that `response` leads to from `base`.
    fn stage(&self, base: &[f64], step: f64, response: &[f64]) -> Vec<f64> {
        let evolving = self.setting.problem.evolving;
        (0..base.len()).map(|at| if at < evolving { base[at] + step * response[at] } else { response[at] }).collect()
    }

    /// How far a `change` of the response moves `stage`, relative to the variables' sizes.
    fn distance(&self, stage: &[f64], step: f64, change: &[f64], scales: &Scales) -> f64 {
        scales.norm(&scales.weights(stage), &self.stage(&vec![0.0; stage.len()], step, change))
    }

    /// Finds the response to `state` itself. A failure leaves the last response as it was.
    fn respond(&mut self, time: f64, state: &[f64], scales: &Scales) -> Result<Outcome> {
        let Setting { problem, meter, tolerance, .. } = self.setting;
        if self.follows_fit(time) {
            let fitted = |variable| problem.given(problem.fitted_response(variable), Point::default(), time, meter);
            self.response[..state.len()].iter_mut().enumerate().for_each(|(variable, value)| *value = fitted(variable));
            let is_finite = self.response.iter().all(|value| value.is_finite());
            return Ok(if is_finite { Outcome::Converged { iterations: 1 } } else { Outcome::Undefined });
        }
        let (mut response, step) = (self.response.clone(), FIRST_STEP * problem.domain.duration);
        let outcome = newton(&mut response, tolerance, |response, _| {
            meter.check()?;
            self.linearise(time, state, response, 0.0);
            let change = self.improve(time, state, response);
            Ok(match self.distance(&self.stage(state, step, response), step, &change, scales) {
                distance if !distance.is_finite() => Outcome::Undefined,
                distance if distance <= self.setting.settling_tolerance() => Outcome::Converged { iterations: 1 },
                distance => Outcome::Slow(distance),
            })
        })?;
        if matches!(outcome, Outcome::Converged { .. }) {
            self.response = response;
        }
        Ok(outcome)
    }
}

impl Scheme for Ode<'_> {
    type Value = f64;

    fn variables(&self) -> usize {
        self.setting.problem.variables.len()
    }

    fn bases(&self) -> Vec<Vec<Basis>> {
        self.setting.problem.outputs().map(|_| Vec::new()).collect()
    }

    fn start(&mut self, scales: &Scales, _: &mut Vec<String>) -> Result<Vec<f64>> {
        let mut state = Site::start(self.setting, Vec::new())?.concat();
        let evolving = self.setting.problem.evolving;
        self.response[evolving..state.len()].copy_from_slice(&state[evolving..]);
        self.resume(0.0, &mut state, scales)?;
        Ok(state)
    }

    fn resume(&mut self, time: f64, state: &mut Vec<f64>, scales: &Scales) -> Result<()> {
        let outcome = self.choose_modes(time, state, scales)?;
        require_settled(self.setting.problem, time, outcome)?;
        *state = self.stage(state, 0.0, &self.response);
        self.history.interrupt();
        self.remember(time, state);
        Ok(())
    }

    fn exact_slopes(&self) -> &[f64] {
        &self.response[..self.setting.problem.evolving]
    }

    fn margins(&self, time: f64, state: &[f64]) -> Vec<f64> {
        if self.watches.is_empty() || self.follows_fit(time) { Vec::new() } else { self.switch_margins(time, state) }
    }

    fn accept(&mut self, time: f64, state: &[f64]) {
        self.observe_gaps(time, state);
        self.remember(time, state);
    }

    fn examine(&mut self, _: f64, _: &[f64], _: &[f64]) -> Result<Examination> {
        Ok(Examination::default())
    }

    fn prepare(&mut self, time: f64, state: &[f64], step: f64, slope: &mut Vec<f64>) {
        if !self.follows_fit(time) {
            let mut response = self.response.clone();
            let evolving = self.setting.problem.evolving;
            response[..evolving].copy_from_slice(&slope[..evolving]);
            response[evolving..state.len()].copy_from_slice(&state[evolving..]);
            self.linearise(time, state, &response, step);
        }
    }

    fn solve(&mut self, time: f64, base: &[f64], step: f64, stage: &mut Vec<f64>, scales: &Scales) -> Result<Outcome> {
        if self.follows_fit(time) {
            let outcome = self.respond(time, base, scales)?;
            *stage = self.stage(base, step, &self.response);
            return Ok(outcome);
        }
        let (mut response, mut last) = (self.response.clone(), f64::INFINITY);
        for (at, (guess, base)) in stage.iter().zip(base).enumerate() {
            response[at] = if at < self.setting.problem.evolving { (guess - base) / step } else { *guess };
        }
        for iterations in 1..=MOST_ITERATIONS {
            let change = self.improve(time, stage, &mut response);
            *stage = self.stage(base, step, &response);
            let distance = self.distance(stage, step, &change, scales);
            if !distance.is_finite() {
                return Ok(Outcome::Undefined);
            }
            if iterations > 1 {
                self.contraction = (CONTRACTION_MARGIN * distance / last).min(1.0);
            }
            if distance * self.contraction <= self.setting.stage_tolerance() {
                self.response = response;
                return Ok(Outcome::Converged { iterations });
            }
            last = distance;
        }
        Ok(Outcome::Slow(last))
    }

    fn rate(&mut self, _: f64, _: &[f64]) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    fn frame(&mut self, _: f64, state: &[f64]) -> Result<Frame> {
        Ok(self.setting.problem.outputs().map(|variable| vec![state[variable]]).collect())
    }
}
