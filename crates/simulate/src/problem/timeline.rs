//! What is known beforehand about time: where terms jump, and how long a step may be.

use pidlc_model::real::{Op, Unary};
use pidlc_model::{Place, Point};

use super::Problem;
use crate::algebra::{Expr, Input, Tape};
use crate::error::{Result, bad_input};
use crate::meter::Meter;
use crate::numerics::linspace;

/// Times at which the argument of a `sign` or a `step` is looked at for changes of sign.
const SCANNED_TIMES: usize = 4097;
/// Each pass through a lag smooths a jump by one order, and the steps have order four.
const ECHOES: usize = 4;
/// Beyond this many, the control of the error is left to find them.
const MOST_ECHOES: usize = 100_000;
/// Steps within the lag of something whose slope is unknown. A cubic through their ends then gives its past.
const STEPS_IN_A_LAG: f64 = 3.0;
/// The stages of a step are at most a third of it apart, so they miss no pulse of one sample.
const SAMPLES_IN_A_STEP: f64 = 3.0;

/// Times count from the start of the domain.
#[derive(Default)]
pub struct Timeline {
    /// Where a term or one of its first derivatives jumps. They ascend, and are over two margins apart.
    pub jumps: Vec<f64>,
    /// So far from a jump, rounding leaves no doubt about the side.
    pub margin: f64,
    pub longest_step: f64,
    /// Whether an equation reads the past of a field that is solved for.
    pub has_memory: bool,
    /// Whether the fit gives what came before the start. Otherwise the starting values held.
    pub is_past_fitted: bool,
    /// Until then a lag reaches before the data, so no equation holds, and the solution follows the fit.
    pub lead_in: f64,
}

impl Problem<'_> {
    pub(super) fn write_timeline(&mut self, meter: &Meter) -> Result<()> {
        let (start, duration, axis) = (self.domain.start, self.domain.duration, self.domain.space.len());
        let is_stated =
            self.domain.starts_with_spec && self.model.conditions.iter().any(|it| it.place == Place::Initial);
        let fitted_from = self.fit.filter(|_| !is_stated && axis == 0).map(|fit| fit.domain().low[axis]);
        let mut timeline =
            Timeline { longest_step: f64::INFINITY, is_past_fitted: fitted_from.is_some(), ..Timeline::default() };
        let (mut lags, mut is_neutral, mut reach) = (Vec::new(), false, 0.0_f64);
        for used in self.inputs_in_use() {
            let (lag, known_from) = match used {
                Input::Past { jet, imaginary, lag } => {
                    if let Input::Unknown(unknown) = self.input(jet, imaginary)? {
                        lags.push(lag.length());
                        if unknown.rate || unknown.variable >= self.evolving {
                            is_neutral = true;
                            timeline.longest_step = timeline.longest_step.min(lag.length() / STEPS_IN_A_LAG);
                        }
                    }
                    (lag.length(), fitted_from)
                }
                Input::Signal { input, lag, .. } => {
                    let Some((signal, [low, high])) = self.signal(input).and_then(|it| Some((it, it.range(axis)?)))
                    else {
                        continue;
                    };
                    let changes = if self.model.inputs[input].held { signal.jumps() } else { vec![low, high] };
                    timeline.jumps.extend(changes.iter().map(|time| time + lag.length() - start));
                    if !self.model.inputs[input].held && high > low {
                        let spacing = (high - low) / (signal.breaks(axis).len() - 1) as f64;
                        timeline.longest_step = timeline.longest_step.min(SAMPLES_IN_A_STEP * spacing);
                    }
                    (lag.length(), fitted_from.filter(|_| lag.length() > 0.0).map(|_| low))
                }
                _ => continue,
            };
            reach = reach.max(lag);
            timeline.lead_in = timeline.lead_in.max(known_from.map_or(0.0, |from| from + lag - start));
        }
        timeline.margin = 16.0 * f64::EPSILON * (start.abs() + duration + reach);
        if timeline.lead_in <= timeline.margin {
            timeline.lead_in = 0.0;
        } else if timeline.lead_in >= duration {
            let problem = format!("a lag of {reach} reaches before the data throughout the time span");
            return Err(bad_input(problem, "solve up to a later time, or give a start with `initial`"));
        } else {
            timeline.jumps.push(timeline.lead_in);
            let until = self.domain.clock(timeline.lead_in).unwrap_or(start);
            self.notes
                .push(format!("Until t = {until} a lag reaches before the data, so the solution follows the fit."));
        }
        for argument in self.scheduled_switches() {
            timeline.jumps.extend(self.changes_of_sign(argument, meter));
        }
        timeline.has_memory = !lags.is_empty();
        timeline.tidy(duration);
        timeline.add_echoes(&lags, if is_neutral { usize::MAX } else { ECHOES }, duration);
        self.timeline = timeline;
        Ok(())
    }

    fn is_scheduled(&self, expr: Expr) -> bool {
        let is_known = |input: &Input| self.is_level(*input) && !matches!(input, Input::Past { .. });
        self.expressions.inputs(&[expr]).iter().all(is_known)
    }

    /// The arguments of `sign` and `step` that are known functions of time alone.
    pub(super) fn scheduled_switches(&self) -> Vec<Expr> {
        let argument = |expr| match self.expressions[expr] {
            Op::Apply(Unary::Sign | Unary::Step, argument) if self.is_scheduled(argument) => Some(argument),
            _ => None,
        };
        self.expressions.reachable(&self.lasting_roots(), |_| false).into_iter().filter_map(argument).collect()
    }

    fn changes_of_sign(&self, argument: Expr, meter: &Meter) -> Vec<f64> {
        let (start, duration) = (self.domain.start, self.domain.duration);
        let tape = Tape::new(&self.expressions, &[argument], |_| false);
        let inputs = tape.inputs(&self.expressions);
        let sign = |time: f64| {
            let leaves: Vec<f64> =
                inputs.iter().map(|&input| self.given(input, Point::default(), time, meter)).collect();
            Unary::Sign.apply(tape.run_at_one_point(start + time, &leaves, meter)[0]).total_cmp(&0.0)
        };
        let mut times = linspace(0.0, duration, SCANNED_TIMES);
        for &used in &inputs {
            let Input::Signal { input, lag, .. } = used else { continue };
            let samples = self.signal(input).map_or(&[][..], |signal| signal.breaks(self.domain.space.len()));
            times.extend(
                samples.iter().map(|time| time + lag.length() - start).filter(|time| (0.0..duration).contains(time)),
            );
        }
        times.sort_by(f64::total_cmp);
        let signs: Vec<_> = times.iter().map(|&time| sign(time)).collect();
        let bisect = |index: usize| {
            let (mut low, mut high) = (times[index - 1], times[index]);
            while high - low > f64::EPSILON * (start.abs() + duration) {
                let middle = low.midpoint(high);
                *if sign(middle) == signs[index - 1] { &mut low } else { &mut high } = middle;
            }
            high
        };
        (1..times.len()).filter(|&index| signs[index] != signs[index - 1]).map(bisect).collect()
    }
}

impl Timeline {
    fn tidy(&mut self, duration: f64) {
        self.jumps.retain(|time| (-self.margin..=duration + self.margin).contains(time));
        self.jumps.sort_by(f64::total_cmp);
        self.jumps.dedup_by(|later, earlier| *later - *earlier <= 2.0 * self.margin);
    }

    /// The start and each jump come back after every sum of up to `passes` lags.
    fn add_echoes(&mut self, lags: &[f64], passes: usize, duration: f64) {
        let mut latest = Self { jumps: [&[0.0], &self.jumps[..]].concat(), margin: self.margin, ..Self::default() };
        for _ in 0..passes {
            if latest.jumps.is_empty() || self.jumps.len() + latest.jumps.len() * lags.len() > MOST_ECHOES {
                break;
            }
            latest.jumps = latest.jumps.iter().flat_map(|time| lags.iter().map(move |lag| time + lag)).collect();
            latest.tidy(duration);
            self.jumps.extend(&latest.jumps);
        }
        self.tidy(duration);
    }
}
