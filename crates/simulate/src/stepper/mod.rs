//! Steps a discretised problem through time with error control, and explains a failure.
//!
//! Written here because diffsol, the usual crate for stiff problems, has no method that is partly explicit.

mod attempt;
mod control;
mod events;
mod frames;
mod tableau;

use attempt::Attempt;
use control::Control;
pub use control::FIRST_STEP;
use events::{Crossing, STEPS_IN_A_PIECE};
pub use frames::Frames;

use crate::error::{Result, SimulateError};
use crate::grid::Basis;
use crate::growth::Instability;
use crate::numerics::Scales;
use crate::scheme::{Scheme, Setting, scales};

const STEPS_BETWEEN_EXAMINATIONS: usize = 10;
/// An [`Instability::gain`] that lifts rounding errors into sight.
const HOPELESS_GAIN: f64 = 20.0;
/// One that can explain a failure.
const SUSPECT_GAIN: f64 = 3.0;
/// A variable of this size has blown up, and its cube does not yet overflow.
const BLOWN_UP: f64 = 1e90;
/// A step is of an ordinary length while it is more than this share of the elapsed time.
const ORDINARY_STEP: f64 = 1e-4;

pub struct Run {
    pub bases: Vec<Vec<Basis>>,
    pub frames: Frames,
    pub steps: usize,
    pub notes: Vec<String>,
    /// The first that was seen, and when.
    pub instability: Option<(f64, Instability)>,
}

pub fn integrate<S: Scheme>(mut scheme: S, setting: Setting) -> Result<Run> {
    let (mut scales, mut notes) = (scales(setting.problem, scheme.variables()), Vec::new());
    setting.meter.reached.set(setting.problem.domain.clock(0.0));
    let state = scheme.start(&scales, &mut notes)?;
    scales.observe(&state);
    let run = Run { bases: scheme.bases(), frames: Frames::default(), steps: 0, notes, instability: None };
    let slope = vec![S::Value::default(); state.len()];
    let calm_sizes = scales.sizes.clone();
    Stepper {
        scheme,
        setting,
        calm_sizes,
        scales,
        time: 0.0,
        state,
        slope,
        steps_in_piece: 0,
        chatter: 0,
        margins: Vec::new(),
        run,
    }
    .finish()
}

struct Stepper<'a, S: Scheme> {
    scheme: S,
    setting: Setting<'a>,
    scales: Scales,
    /// The variables' sizes when steps were last of an ordinary length.
    calm_sizes: Vec<f64>,
    time: f64,
    state: Vec<S::Value>,
    slope: Vec<S::Value>,
    /// Since the start or the latest jump.
    steps_in_piece: usize,
    /// Switches in a row that came too soon after the last to be resolved.
    chatter: usize,
    /// The scheme's, at the present state.
    margins: Vec<f64>,
    run: Run,
}

impl<S: Scheme> Stepper<'_, S> {
    fn finish(mut self) -> Result<Run> {
        let domain = &self.setting.problem.domain;
        self.begin_piece();
        if domain.kept_times.is_empty() {
            self.keep(0.0)?;
        }
        let timeline = &self.setting.problem.timeline;
        let mut jumps = timeline.jumps.iter().peekable();
        let mut step = FIRST_STEP * domain.duration;
        let only_end = [domain.duration];
        for &stop in if domain.kept_times.is_empty() { &only_end[..] } else { &domain.kept_times } {
            while let Some(jump) = jumps.next_if(|&&jump| jump <= stop + timeline.margin) {
                step = self.advance(jump - timeline.margin, step)?;
                self.resume(self.time.max(jump + timeline.margin))?;
            }
            step = self.advance(stop, step)?;
            if self.run.frames.times.last() != Some(&stop) {
                self.keep(stop)?;
            }
        }
        Ok(self.run)
    }

    /// Keeps the present state as that at `time`, which may differ from the present by rounding.
    fn keep(&mut self, time: f64) -> Result<()> {
        let frame = self.scheme.frame(self.time, &self.state)?;
        if frame.iter().flatten().any(|value| !value.is_finite()) {
            return Err(self.breakdown(true));
        }
        self.run.frames.push(time, frame);
        Ok(())
    }

    /// Steps to `stop`, and returns the length to try next.
    fn advance(&mut self, stop: f64, proposal: f64) -> Result<f64> {
        let timeline = &self.setting.problem.timeline;
        if stop - self.time <= 4.0 * timeline.margin {
            return Ok(proposal);
        }
        let steps = if self.is_interpolated() { STEPS_IN_A_PIECE } else { 1 };
        let cap = timeline.longest_step.min((stop - self.time) / steps as f64);
        let mut control = Control::new(self.setting, self.time, proposal, cap);
        let (mut examined, mut shorter) = (None, None);
        while stop - self.time > timeline.margin {
            self.setting.meter.check()?;
            if self.run.steps.is_multiple_of(STEPS_BETWEEN_EXAMINATIONS) && examined != Some(self.run.steps) {
                examined = Some(self.run.steps);
                self.examine()?;
            }
            let left = stop - self.time;
            let step = control.next_step(left).min(shorter.take().unwrap_or(left));
            let attempt = self.attempt(step)?;
            let undefined = matches!(attempt, Attempt::Failed { undefined: true });
            match attempt {
                Attempt::Done { state, slope, error } if error <= 1.0 => {
                    let margins = self.scheme.margins(self.time + step, &state);
                    if !margins.iter().any(|&margin| margin < 0.0) {
                        (self.state, self.slope, self.margins) = (state, slope, margins);
                        self.accept(if step == left { stop } else { self.time + step }, step)?;
                        control.accepted(step, error);
                    } else if let Some(crossing) = self.locate(Crossing { step, state }, margins)? {
                        shorter = self.shorter_step(crossing.step, step);
                        if shorter.is_none() {
                            self.cross(crossing, step)?;
                        }
                    } else {
                        control.failed(step);
                    }
                }
                Attempt::Done { error, .. } => control.rejected(step, error),
                Attempt::Failed { .. } => control.failed(step),
            }
            if control.has_stalled(self.time) {
                self.examine()?;
                return Err(self.breakdown(undefined));
            }
        }
        Ok(control.proposal)
    }

    fn accept(&mut self, time: f64, step: f64) -> Result<()> {
        let domain = &self.setting.problem.domain;
        self.time = time;
        self.run.steps += 1;
        self.steps_in_piece += 1;
        self.scheme.accept(time, &self.state);
        self.setting.meter.reached.set(domain.clock(time));
        self.scales.observe(&self.state);
        if self.scales.sizes.iter().any(|&size| size > BLOWN_UP) {
            // So that the message names a variable that is huge, not one that has merely grown.
            self.calm_sizes.fill(BLOWN_UP.sqrt());
            return Err(self.breakdown(false));
        }
        if step > ORDINARY_STEP * time {
            self.calm_sizes.clone_from(&self.scales.sizes);
        }
        if domain.kept_times.is_empty() && self.run.frames.wants_step(self.run.steps) {
            self.keep(time)?;
            self.run.frames.thin();
        }
        Ok(())
    }

    fn examine(&mut self) -> Result<()> {
        let examination = self.scheme.examine(self.time, &self.state, &self.slope)?;
        if let Some(instability) = examination.instability.filter(|found| found.everywhere || found.gain > SUSPECT_GAIN)
        {
            self.run.instability.get_or_insert((self.time, instability)).1 = instability;
            if instability.everywhere && instability.gain > HOPELESS_GAIN {
                return Err(self.breakdown(false));
            }
        }
        Ok(())
    }

    fn breakdown(&self, undefined: bool) -> SimulateError {
        let problem = self.setting.problem;
        let clock = |time| problem.domain.clock(time).unwrap_or(0.0);
        if let Some((time, instability)) = self.run.instability.filter(|(_, found)| found.gain > SUSPECT_GAIN) {
            return SimulateError::IllPosed { time: clock(time), cause: instability.cause(problem) };
        }
        let grown = self.scales.sizes.iter().zip(&self.calm_sizes).position(|(size, calm)| *size > 2.0 * calm);
        let cause = match grown {
            Some(variable) => {
                let other = match problem.domain.is_periodic() {
                    _ if problem.domain.space.is_empty() => "",
                    true => ", or a shock with too little viscosity",
                    false => ", or a boundary condition at the wrong end",
                };
                format!("`{}` blows up; look for a term that feeds its growth{other}", problem.name(variable))
            }
            None if undefined => {
                "a term becomes undefined, such as a root or logarithm of a negative number".to_owned()
            }
            None if self.chatter > 0 && self.steps_in_piece == 0 => {
                "a `sign` or a `step` switches ever faster; smooth it, as with `tanh`".to_owned()
            }
            None => "it changes faster than any time step can follow, as where a denominator nears zero".to_owned(),
        };
        SimulateError::BlowUp { time: clock(self.time), cause }
    }
}
