//! Chooses the length of each step, and tells when stepping gets nowhere.

use crate::scheme::Setting;

/// As a share of the time span.
pub const FIRST_STEP: f64 = 1e-4;
/// The estimate of a step's error goes with the fourth power of its length.
const ERROR_ROOT: f64 = 0.25;
/// Aiming below the tolerance keeps rejections rare.
const SAFETY: f64 = 0.85;
const MOST_GROWTH: f64 = 4.0;
const MOST_SHRINKING: f64 = 0.1;
/// After a stage that could not be solved, which leaves no estimate to go by.
const SHRINKING_ON_FAILURE: f64 = 0.3;
/// The length changes only by factors outside these, since a step of the same length can reuse its matrices.
const WORTH_CHANGING: [f64; 2] = [0.97, 1.15];
/// A step may be this much longer than proposed if it then reaches the stop.
const STRETCH: f64 = 1.05;
/// The longest step as a share of the time span, at a tolerance of one. The cap keeps a step from leaping over a
/// brief source, and lets frames be interpolated.
const LONGEST_STEP: f64 = 0.3;
/// A step shorter than this share of the elapsed time is lost in its rounding.
const SHORTEST_STEP: f64 = 1e-12;
/// The elapsed time counts as at least this share of the span, so that the start has a shortest step too.
const LEAST_ELAPSED: f64 = 1e-8;
/// So many attempts must add `LEAST_PROGRESS` of the elapsed time to it.
const ATTEMPTS_TO_PROGRESS: usize = 1000;
const LEAST_PROGRESS: f64 = 1e-6;

/// Serves on the way to one stop.
pub struct Control {
    /// The length to try next.
    pub proposal: f64,
    duration: f64,
    longest: f64,
    /// Shortens steps without changing the proposal.
    cap: f64,
    was_rejected: bool,
    attempts: usize,
    /// The time at which progress was last checked.
    milestone: f64,
}

impl Control {
    pub fn new(setting: Setting, time: f64, proposal: f64, cap: f64) -> Self {
        let duration = setting.problem.domain.duration;
        let longest = LONGEST_STEP * duration * setting.tolerance.powf(ERROR_ROOT);
        Self { proposal, duration, longest, cap, was_rejected: false, attempts: 0, milestone: time }
    }

    /// Takes two equal steps to a stop that is `left` away, rather than a long one and a sliver.
    pub fn next_step(&mut self, left: f64) -> f64 {
        self.attempts += 1;
        let wanted = self.proposal.min(self.cap);
        if left <= STRETCH * wanted { left } else { wanted.min(left / 2.0) }
    }

    pub fn accepted(&mut self, step: f64, error: f64) {
        let factor = ideal_factor(error).min(if self.was_rejected { 1.0 } else { MOST_GROWTH });
        if factor < WORTH_CHANGING[0] || step * factor > WORTH_CHANGING[1] * self.proposal {
            self.proposal = (step * factor).min(self.longest);
        }
        self.was_rejected = false;
    }

    pub fn rejected(&mut self, step: f64, error: f64) {
        (self.proposal, self.was_rejected) = (step * ideal_factor(error).max(MOST_SHRINKING), true);
    }

    pub fn failed(&mut self, step: f64) {
        (self.proposal, self.was_rejected) = (step * SHRINKING_ON_FAILURE, true);
    }

    /// To be asked after each attempt.
    pub fn has_stalled(&mut self, time: f64) -> bool {
        let crawls = self.attempts.is_multiple_of(ATTEMPTS_TO_PROGRESS)
            && std::mem::replace(&mut self.milestone, time) >= time * (1.0 - LEAST_PROGRESS);
        crawls || self.proposal < SHORTEST_STEP * time.max(LEAST_ELAPSED * self.duration)
    }
}

/// For a step whose error was so many tolerances.
fn ideal_factor(error: f64) -> f64 {
    SAFETY * error.powf(-ERROR_ROOT)
}
