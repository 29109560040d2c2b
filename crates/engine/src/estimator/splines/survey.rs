//! A first look at the readings, with no equation: the clock, the lengths, and a sketch of each measured component.

use pidlc_model::{MAX_AXES, Order, Point};
use rayon::prelude::*;

use super::mesh::{Clock, Mesh, cells};
use super::sketch::Sketch;
use crate::algebra::{combinations, mean, rms};
use crate::observations::{Channel, Flaw};
use crate::problem::Problem;

/// Cubics are the lowest splines that have the smoothness prior's third derivative.
const DEGREE: usize = 3;
const FEWEST_CELLS: usize = 4;
/// Along each axis at first, by the number of axes. A line is cheap enough to start fine, and so misses no fast wave.
const FIRST_CELLS: [f64; MAX_AXES] = [2048.0, 24.0, 8.0, 4.0];
/// A cell is at most half of a length, or it smooths the field itself.
const CELLS_IN_A_LENGTH: f64 = 2.0;
/// The arithmetic that one factorisation may take. A search for a prior takes about fifty.
const MOST_WORK: f64 = 6e8;
/// Each uneven clock has its onset this many times earlier than the last.
const ONSET_RATIO: f64 = 8.0;
/// What an uneven clock must gain, as a score.
const PRICE_OF_A_CLOCK: f64 = 10.0;

/// Earlier onsets are tried while the score improves, or this share of the readings is earlier still.
const EARLY_READINGS: f64 = 0.2;

/// Each may halve or double the cells, so these reach any size that could be afforded.
const RESIZINGS: usize = 8;
/// Cells that hold the prior's length within this share of its limit are widened, if they are so many times finer than
/// is needed, and by at most so many times at once.
const AT_THE_LIMIT: f64 = 0.9;
const TOO_FINE: f64 = 4.0;
const MOST_WIDENING: f64 = 8.0;
/// Keeps a whole number of cells from being rounded up.
const ROUNDING: f64 = 1e-6;

type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

pub struct Survey {
    /// The start of the logarithmic part of each experiment's clock.
    pub onset: Option<f64>,
    /// Along each axis and on its clock, the distance over which the fastest component changes by its spread.
    pub lengths: Point,
    /// For each component. `None` if it is latent.
    pub sketches: Vec<Option<Sketch>>,
    /// The same distances for each component.
    pub own_lengths: Vec<Point>,
    /// Whether the cells that could be afforded were enough for every component.
    pub is_resolved: bool,
}

/// One mesh for each experiment, with cells of about these widths.
pub fn meshes(problem: &Problem, onset: Option<f64>, widths: &Point, degrees: &[usize]) -> Vec<Mesh> {
    let mesh = |experiment: usize| {
        let (clocks, domain) = (clocks(problem, experiment, onset), problem.domains[experiment]);
        let knots = clocks.iter().enumerate().map(|(axis, clock)| {
            let cells = (clock.reading(domain.high[axis]) / widths[axis] - ROUNDING).ceil() as usize;
            clock.knots(domain.high[axis], cells.max(FEWEST_CELLS), degrees[axis])
        });
        Mesh { knots: knots.collect(), clocks }
    };
    (0..problem.experiments.len()).map(mesh).collect()
}

fn clocks(problem: &Problem, experiment: usize, onset: Option<f64>) -> Vec<Clock> {
    let clock = |axis: usize| Clock {
        origin: problem.domains[experiment].low[axis],
        onset: onset.filter(|_| Some(axis) == problem.model.time_axis()),
    };
    (0..problem.axis_count()).map(clock).collect()
}

/// The longest that any experiment has along each axis, on its clock.
pub fn spans(problem: &Problem, onset: Option<f64>) -> Point {
    let mut spans = Point::default();
    for (experiment, domain) in problem.domains.iter().enumerate() {
        for (axis, clock) in clocks(problem, experiment, onset).into_iter().enumerate() {
            spans[axis] = spans[axis].max(clock.reading(domain.high[axis]));
        }
    }
    spans
}

/// The most places along an axis at which one experiment reads the channel.
pub fn places(channel: &Channel, axis: usize) -> Vec<f64> {
    let of_series = channel.series.iter().map(|series| {
        let mut places: Vec<f64> = series.points.iter().map(|point| point[axis]).collect();
        places.sort_by(f64::total_cmp);
        places.dedup();
        places
    });
    of_series.max_by_key(Vec::len).unwrap_or_default()
}

/// The share of the readings that were taken within this time of their experiment's start.
fn share_before(problem: &Problem, channels: &[Channel], time: f64) -> f64 {
    let series = channels.iter().flat_map(|own| own.series.iter().zip(&problem.domains));
    mean(
        series.flat_map(|(own, domain)| own.points.iter().map(move |point| f64::from(point[0] < domain.low[0] + time))),
    )
}

impl Survey {
    /// It is left unfinished once `should_stop` says so.
    pub fn new(problem: &Problem, channels: &[Channel], should_stop: Stop) -> Self {
        let mut best = Self::on_clock(problem, channels, None, should_stop);
        let (1, Some(time)) = (problem.axis_count(), problem.model.time_axis()) else { return best };
        // An onset before the second reading would rest on nothing.
        let gaps = channels.iter().filter_map(|own| places(own, time).windows(2).next().map(|pair| pair[1] - pair[0]));
        let (earliest, mut onset, mut last) =
            (gaps.fold(f64::INFINITY, f64::min), spans(problem, None)[time], best.score());
        while onset / ONSET_RATIO > earliest / 2.0 {
            onset /= ONSET_RATIO;
            let trial = Self::on_clock(problem, channels, Some(onset), should_stop);
            let is_worse = trial.score() > std::mem::replace(&mut last, trial.score()) + PRICE_OF_A_CLOCK;
            if trial.score() < best.score() {
                best = trial;
            } else if is_worse && share_before(problem, channels, onset) < EARLY_READINGS {
                break;
            }
        }
        best
    }

    fn score(&self) -> f64 {
        self.sketches.iter().flatten().map(|own| own.score).sum::<f64>() + self.onset.map_or(0.0, |_| PRICE_OF_A_CLOCK)
    }

    fn on_clock(problem: &Problem, channels: &[Channel], onset: Option<f64>, should_stop: Stop) -> Self {
        let spans = spans(problem, onset);
        let sketched: Vec<_> =
            channels.par_iter().map(|channel| sketch(problem, channel, onset, should_stop)).collect();
        let is_resolved =
            sketched.iter().zip(channels).all(|(own, channel)| own.as_ref().map_or(channel.count() == 0, |own| own.1));
        let sketches: Vec<Option<Sketch>> = sketched.into_iter().map(|own| Some(own?.0)).collect();
        let measured: Vec<Option<Point>> =
            sketches.iter().map(|own| Some(field_lengths(own.as_ref()?, &spans))).collect();
        let lengths: Point =
            std::array::from_fn(|axis| measured.iter().flatten().map(|own| own[axis]).fold(spans[axis], f64::min));
        Self {
            onset,
            lengths,
            sketches,
            own_lengths: measured.iter().map(|own| own.unwrap_or(lengths)).collect(),
            is_resolved,
        }
    }
}

/// Sketches one component, on cells that suit it. Says too whether those could be afforded.
fn sketch(problem: &Problem, channel: &Channel, onset: Option<f64>, should_stop: Stop) -> Option<(Sketch, bool)> {
    if channel.count() == 0 || should_stop() {
        return None;
    }
    let (axes, spans) = (problem.axis_count(), spans(problem, onset));
    // Finer cells than these would lie between the readings.
    let finest: Point = std::array::from_fn(|axis| spans[axis] / (2 * places(channel, axis).len()) as f64);
    let on = |widths: &Point| meshes(problem, onset, widths, &[DEGREE; MAX_AXES]);
    let mut widths: Point = std::array::from_fn(|axis| (spans[axis] / FIRST_CELLS[axes - 1]).max(2.0 * finest[axis]));
    let mut sketch = Sketch::flat(channel, on(&widths)).fitted(channel)?;
    let (mut is_resolved, mut has_tried_flaws) = (true, !channel.is_array());
    for _ in 0..RESIZINGS {
        if should_stop() {
            return None;
        }
        let (lengths, longest, present) = (field_lengths(&sketch, &spans), sketch.longest(), widths);
        for axis in 0..axes {
            let needed = lengths[axis] / CELLS_IN_A_LENGTH;
            if widths[axis] > needed {
                widths[axis] = (widths[axis] / 2.0).max(finest[axis]);
            } else if sketch.lengths[axis] > AT_THE_LIMIT * longest[axis] && TOO_FINE * widths[axis] < needed {
                widths[axis] = (needed / 2.0).min(MOST_WIDENING * widths[axis]);
            }
        }
        // Offsets look like fine structure in space, so they are allowed for before the cells are chosen.
        if !std::mem::replace(&mut has_tried_flaws, true) {
            (sketch, widths) = (with_flaws(sketch.relearned(channel)?, channel), present);
            continue;
        }
        is_resolved = on(&widths).iter().map(|mesh| mesh.work(1)).sum::<f64>() < MOST_WORK || axes == 1;
        if widths == present || !is_resolved {
            break;
        }
        sketch = sketch.on(on(&widths)).fitted(channel)?;
    }
    sketch = sketch.relearned(channel)?;
    Some((if channel.is_array() { without_needless_flaws(sketch, channel) } else { sketch }, is_resolved))
}

fn with_flaws(sketch: Sketch, channel: &Channel) -> Sketch {
    [Flaw::Offsets, Flaw::Memory, Flaw::Gains].into_iter().fold(sketch, |sketch, flaw| {
        let trial = sketch.instrument.allowing(channel, flaw).map(|instrument| Sketch { instrument, ..sketch.clone() });
        trial
            .and_then(|own| own.fitted(channel)?.relearned(channel))
            .filter(|own| own.score < sketch.score)
            .unwrap_or(sketch)
    })
}

/// On coarse cells, a flaw may only have stood for what they could not hold.
fn without_needless_flaws(sketch: Sketch, channel: &Channel) -> Sketch {
    [Flaw::Gains, Flaw::Memory, Flaw::Offsets].into_iter().fold(sketch, |sketch, flaw| {
        let trial = sketch.instrument.without(flaw).map(|instrument| Sketch { instrument, ..sketch.clone() });
        trial.and_then(|own| own.fitted(channel)).filter(|own| own.score < sketch.score).unwrap_or(sketch)
    })
}

/// The sketch's spread over its slope along each axis, on the clock, and at most `spans`.
fn field_lengths(sketch: &Sketch, spans: &Point) -> Point {
    let (mut values, mut slopes) = (Vec::new(), [const { Vec::new() }; MAX_AXES]);
    for (mesh, weights) in sketch.meshes.iter().zip(&sketch.weights) {
        let middles: Vec<Vec<f64>> =
            mesh.knots.iter().map(|own| cells(own).map(|[low, high]| (low + high) / 2.0).collect()).collect();
        let point = |own: &Vec<f64>| std::array::from_fn(|axis| own.get(axis).copied().unwrap_or(0.0));
        let points: Vec<Point> = combinations(&middles).iter().map(point).collect();
        let own: Vec<f64> = mesh.design(&points, Order::default()).apply(weights, 1).collect();
        let middle = mean(own.iter().copied());
        values.extend(own.iter().map(|value| value - middle));
        for (axis, clock) in mesh.clocks.iter().enumerate() {
            let design = mesh.design(&points, std::array::from_fn(|own| u8::from(own == axis)));
            slopes[axis]
                .extend(design.apply(weights, 1).zip(&points).map(|(slope, point)| slope * clock.pace(point[axis])));
        }
    }
    let spread = rms(values);
    std::array::from_fn(|axis| {
        Some(spread / rms(slopes[axis].iter().copied()))
            .filter(|own| *own > 0.0)
            .map_or(spans[axis], |own| own.min(spans[axis]))
    })
}
