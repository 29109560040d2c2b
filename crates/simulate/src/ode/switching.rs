//! Which side of each switch the solution is on.
//!
//! Where both sides push towards a switch, as when dry friction holds a body still, the solution slides along
//! it with the mix of the two sides that keeps it there (Filippov's convention).

use super::Ode;
use crate::error::Result;
use crate::numerics::{Outcome, Scales};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Mode {
    Above,
    Below,
    /// Exactly on the switch, where `sign` and `step` are zero.
    #[default]
    Resting,
    Sliding,
}

impl Mode {
    fn beside(gap: f64) -> Self {
        match gap {
            0.0 => Self::Resting,
            ..0.0 => Self::Below,
            _ => Self::Above,
        }
    }

    /// How much of one side acts, where `upper` is the share of the upper one in a slide.
    pub fn share(self, above: bool, upper: f64) -> f64 {
        match (self, above) {
            (Self::Above, true) | (Self::Below, false) => 1.0,
            (Self::Sliding, true) => upper,
            (Self::Sliding, false) => 1.0 - upper,
            _ => 0.0,
        }
    }

    /// Falls below zero when the mode ends.
    fn margin(self, gap: f64, upper: f64) -> f64 {
        match self {
            Self::Above => gap,
            Self::Below => -gap,
            Self::Resting => -gap.abs(),
            Self::Sliding => upper.min(1.0 - upper),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Watch {
    pub mode: Mode,
    /// How far the margin was below zero when the mode began. A slide begins just past its switch.
    overshoot: f64,
    /// After the latest step, and the largest so far.
    gap: Option<f64>,
    widest: f64,
}

impl Ode<'_> {
    fn gaps(&self, time: f64, state: &[f64]) -> Vec<f64> {
        if self.watches.is_empty() { Vec::new() } else { self.run(&self.gaps, time, state, &self.response) }
    }

    pub(super) fn switch_margins(&self, time: f64, state: &[f64]) -> Vec<f64> {
        let watches = self.watches.iter().zip(self.gaps(time, state)).zip(&self.response[state.len()..]);
        watches.map(|((watch, gap), &upper)| watch.mode.margin(gap, upper) + watch.overshoot).collect()
    }

    pub(super) fn observe_gaps(&mut self, time: f64, state: &[f64]) {
        if !self.follows_fit(time) {
            let gaps = self.gaps(time, state);
            for (watch, gap) in self.watches.iter_mut().zip(gaps) {
                (watch.gap, watch.widest) = (Some(gap), watch.widest.max(gap.abs()));
            }
        }
    }

    /// Gives each switch the mode that lasts from here on, and finds the response. One choice can undo another.
    pub(super) fn choose_modes(&mut self, time: f64, state: &[f64], scales: &Scales) -> Result<Outcome> {
        if self.follows_fit(time) {
            return self.respond(time, state, scales);
        }
        // The first response needs a side to stand on: `1/sign(u)` has no value at rest.
        let gaps = self.gaps(time, state);
        for (watch, gap) in self.watches.iter_mut().zip(gaps).filter(|(watch, _)| watch.gap.is_none()) {
            watch.mode = Mode::beside(gap);
        }
        let mut outcome = self.respond(time, state, scales)?;
        for _ in 0..=2 * self.watches.len() {
            let before: Vec<Mode> = self.watches.iter().map(|watch| watch.mode).collect();
            for switch in 0..self.watches.len() {
                let (watch, gap) = (self.watches[switch], self.gaps(time, state)[switch]);
                let has_leapt = watch.gap.is_none_or(|last| (gap - last).abs() > self.setting.tolerance * watch.widest);
                self.watches[switch].mode = if has_leapt && gap != 0.0 {
                    Mode::beside(gap)
                } else if gap == 0.0 || self.switch_margins(time, state)[switch] < 0.0 {
                    self.mode_on_switch(switch, gap, time, state, scales)?
                } else {
                    continue;
                };
                outcome = self.respond(time, state, scales)?;
                let Watch { mode, overshoot, .. } = &mut self.watches[switch];
                *overshoot = (-mode.margin(gap, self.response[state.len() + switch])).max(0.0);
            }
            if self.watches.iter().map(|watch| watch.mode).eq(before) {
                break;
            }
        }
        self.observe_gaps(time, state);
        Ok(outcome)
    }

    /// Follows each side for an instant, to see which of them lead away.
    fn mode_on_switch(&mut self, switch: usize, gap: f64, time: f64, state: &[f64], scales: &Scales) -> Result<Mode> {
        if self.setting.problem.piecewise.switches[switch].speed.is_none() {
            return Ok(Mode::beside(gap));
        }
        let mut speed = |mode| -> Result<f64> {
            self.watches[switch].mode = mode;
            Ok(match self.respond(time, state, scales)? {
                Outcome::Converged { .. } => self.run(&self.rows, time, state, &self.response)[state.len() + switch],
                _ => f64::NAN,
            })
        };
        if gap == 0.0 && speed(Mode::Resting)? == 0.0 {
            return Ok(Mode::Resting);
        }
        let (above, below) = (speed(Mode::Above)?, speed(Mode::Below)?);
        Ok(match (above > 0.0, below < 0.0) {
            (true, false) => Mode::Above,
            (false, true) => Mode::Below,
            (false, false) if below > above => Mode::Sliding,
            _ => Mode::beside(gap),
        })
    }
}
