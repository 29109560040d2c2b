//! Values of the fields at points or on a grid, whether a spec or a run is solved.

use pidlc_data::Epoch;
use pidlc_engine::ExperimentFit;
use pidlc_model::{Argument, Complex64, FittedFields, Jet, Model, Point, Signal};
use pidlc_report::{short, states};
use pidlc_simulate::{SimulateError, Solution, simulate_driven};

use crate::error::{Error, Result};
use crate::spec::coordinates;
use crate::{Curve, Run, SimulateOptions, Spec};

/// A coordinate this far past the domain, as a share of its length, was only rounded.
pub(crate) const OVERHANG: f64 = 1e-4;
/// With several axes of space, it saves memory to keep up to this many times in place of every step.
const MOST_KEPT_TIMES: usize = 200;
const MOST_FRAMES: usize = 1_000_000;

/// Fields at some points.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Values {
    /// Each field's name and its value at each point. A real field has no imaginary part.
    pub fields: Vec<(String, Vec<Complex64>)>,
    pub warnings: Vec<String>,
}

/// Fields at all combinations of some coordinates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// Each coordinate's name and its evenly spaced values.
    pub axes: Vec<(String, Vec<f64>)>,
    /// Each spans all the axes, the last varying fastest.
    pub fields: Vec<(String, Vec<Complex64>)>,
    pub warnings: Vec<String>,
}

pub(crate) fn combinations<'a>(axes: impl Iterator<Item = &'a Vec<f64>>) -> Vec<Point> {
    axes.enumerate().fold(vec![Point::default()], |points, (axis, coordinates)| {
        let moved = |mut point: Point, coordinate: &f64| {
            point[axis] = *coordinate;
            point
        };
        points.into_iter().flat_map(|point| coordinates.iter().map(move |it| moved(point, it))).collect()
    })
}

/// Checks a caller's points.
pub(crate) fn points(model: &Model, rows: &[impl AsRef<[f64]>]) -> Result<Vec<Point>> {
    let point = |(index, row): (usize, &[f64])| {
        if row.len() == model.axes.len() && row.iter().all(|coordinate| coordinate.is_finite()) {
            return Ok(std::array::from_fn(|axis| row.get(axis).copied().unwrap_or_default()));
        }
        let fix =
            format!("give each point a finite number for each of {}, in that order", coordinates(model).join(", "));
        Err(Error::usage(format!("the point at index {index} is {row:?}"), fix))
    };
    rows.iter().map(AsRef::as_ref).enumerate().map(point).collect()
}

pub(crate) fn fitted_values(fit: &ExperimentFit, field: usize, points: &[Point]) -> Vec<Complex64> {
    fit.evaluate(Jet { field, order: Default::default() }, points)
}

/// Equations to solve forward, from [`crate::Run::simulator`] or [`crate::Spec::simulator`].
///
/// Its setters replace the start, params and inputs that the run or the spec has.
#[derive(Clone)]
pub struct Simulator<'a> {
    pub(crate) model: Model,
    /// Gives whatever the model leaves out.
    pub(crate) fit: Option<&'a ExperimentFit>,
    /// The date at which the fit's time is zero.
    pub(crate) epoch: Option<&'a Epoch>,
    /// Those that are written out in the model.
    pub(crate) curves: Vec<Curve>,
    /// A spec whose `data` lines give inputs, and the name of the experiment if it is not the first.
    pub(crate) data: Option<(&'a Spec, Option<&'a str>)>,
    pub(crate) starts: Vec<((String, Jet), f64)>,
    /// Those that were set, indexed like the model's.
    pub(crate) inputs: Vec<Option<Signal>>,
    pub(crate) warnings: Vec<String>,
}

impl<'a> Simulator<'a> {
    pub(crate) fn new(model: Model) -> Self {
        let (inputs, (curves, starts, warnings)) = (vec![None; model.inputs.len()], Default::default());
        Self { model, fit: None, epoch: None, curves, data: None, starts, inputs, warnings }
    }

    pub(crate) fn with_fit(self, run: &'a Run, experiment: usize) -> Result<Self> {
        Ok(Self { fit: Some(run.fit_of(experiment)?), epoch: run.epoch(experiment), ..self })
    }

    /// The fields at some points. The solve goes on to the latest of them, if that lies past the domain's end.
    pub fn at(&self, rows: &[impl AsRef<[f64]>], options: &SimulateOptions) -> Result<Values> {
        self.at_points(&points(&self.model, rows)?, options)
    }

    pub(crate) fn at_points(&self, points: &[Point], options: &SimulateOptions) -> Result<Values> {
        let mut options = options.clone();
        if let Some((time, [start, end])) = self.model.time_axis().zip(self.time_span(&options)) {
            let mut times: Vec<f64> = points.iter().map(|point| point[time]).collect();
            times.sort_unstable_by(f64::total_cmp);
            times.dedup();
            let [start, end] =
                *options.time_span.get_or_insert([start, times.last().map_or(end, |last| end.max(*last))]);
            if self.is_large() && times.len() <= MOST_KEPT_TIMES && times.iter().all(|it| (start..=end).contains(it)) {
                options.times = times;
            }
        }
        let times = points.iter().filter_map(|point| Some(point[self.model.time_axis()?]));
        let (solution, warnings) = self.solve_for(&options, times.fold(f64::NEG_INFINITY, f64::max))?;
        let mut solved = vec![None; self.model.fields.len()];
        for field in solution.fields() {
            solved[field] = Some(solution.evaluate(field, points)?);
        }
        Ok(Values { fields: self.completed(solved, || points.to_vec()), warnings })
    }

    /// The fields on the solver's own grid, at `frames` evenly spaced times. The default is 1001 of them for an ODE,
    /// 101 with one axis of space and 11 with more.
    pub fn grid(&self, frames: Option<usize>, options: &SimulateOptions) -> Result<Grid> {
        let frames = frames.unwrap_or(self.default_frames());
        if !(2..=MOST_FRAMES).contains(&frames) {
            return Err(Error::usage(
                format!("a grid cannot have {frames} frames"),
                format!("give 2 to {MOST_FRAMES}"),
            ));
        }
        let mut options = SimulateOptions { times: Vec::new(), ..options.clone() };
        if let Some([start, end]) = self.time_span(&options).filter(|_| self.is_large() && frames <= MOST_KEPT_TIMES) {
            let time = |frame: usize| (start + (end - start) * frame as f64 / (frames - 1) as f64).min(end);
            options.times = (0..frames).map(time).collect();
        }
        let (solution, warnings) = self.solve(&options)?;
        let grid = solution.grid(frames)?;
        let fields = self.completed(grid.fields, || combinations(grid.axes.iter()));
        Ok(Grid {
            axes: self.model.axes.iter().map(|axis| axis.name.clone()).zip(grid.axes).collect(),
            fields,
            warnings,
        })
    }

    /// Fails itself if an input is not known, and otherwise gives the solver's own outcome.
    pub(crate) fn attempt(&self, options: &SimulateOptions) -> Result<std::result::Result<Solution, SimulateError>> {
        let options = SimulateOptions { time_span: self.time_span(options), ..options.clone() };
        Ok(simulate_driven(&self.started(options.time_span), self.fit.map(|fit| fit as _), &self.signals()?, &options))
    }

    /// The solution, and what the user should know about it.
    pub(crate) fn solve(&self, options: &SimulateOptions) -> Result<(Solution, Vec<String>)> {
        self.solve_for(options, f64::INFINITY)
    }

    /// Likewise, where nothing after the time `until` will be read.
    fn solve_for(&self, options: &SimulateOptions, until: f64) -> Result<(Solution, Vec<String>)> {
        let solution = self.attempt(options)??;
        let mut warnings = [&self.warnings, solution.notes()].concat();
        if let Some((time, fitted)) = self.model.time_axis().zip(self.fit.map(FittedFields::domain)) {
            let has_edges = self.model.axes[..time].iter().any(|axis| !axis.periodic);
            let may_read_fit = has_edges || solution.fields().len() < self.model.fields.len();
            if may_read_fit && solution.domain().high[time] > fitted.high[time] + OVERHANG * fitted.length(time) {
                warnings.push(format!(
                    "the fit ends at t = {}; any edge value or field that is read from it later is not reliable",
                    short(fitted.high[time], 12)
                ));
            }
            let (start, slack) = (solution.domain().low[time], OVERHANG * fitted.length(time));
            if self.starts.len() < states(&self.model).len()
                && !(fitted.low[time] - slack..=fitted.high[time] + slack).contains(&start)
            {
                let [start, low, high] = [start, fitted.low[time], fitted.high[time]].map(|it| short(it, 12));
                warnings.push(format!(
                    "the fit covers t = {low}..{high}; a start that is read from it at {start} is not reliable"
                ));
            }
        }
        warnings.extend(self.extrapolations(&solution, until)?);
        Ok((solution, warnings))
    }

    /// A warning for each curve whose argument leaves the range that the data covered, by the time `until`.
    fn extrapolations(&self, solution: &Solution, until: f64) -> Result<Vec<String>> {
        if self.curves.is_empty() {
            return Ok(Vec::new());
        }
        let (grid, signals) = (solution.grid(self.default_frames())?, self.signals()?);
        let points = combinations(grid.axes.iter());
        let is_needed = |index: &usize| self.model.time_axis().is_none_or(|time| points[*index][time] <= until);
        let warning = |curve: &Curve| {
            let argument = |index: usize| match curve.argument {
                Argument::Coordinate(axis) => Some(points[index][axis]),
                Argument::Field(field) => Some(grid.fields[field].as_ref()?[index].re),
                Argument::Input(input) => Some(signals[input].evaluate(Default::default(), &points[index])),
            };
            curve.warning_at((0..points.len()).filter(is_needed).filter_map(argument))
        };
        Ok(self.curves.iter().filter_map(warning).collect())
    }

    fn default_frames(&self) -> usize {
        match self.model.time_axis() {
            Some(0) => 1001,
            Some(1) => 101,
            _ => 11,
        }
    }

    pub(crate) fn time_span(&self, options: &SimulateOptions) -> Option<[f64; 2]> {
        self.model.time_axis().and(options.time_span).or_else(|| self.own_span())
    }

    /// The domain's range of time, or else the fit's, or else that of the first input that has one.
    pub(crate) fn own_span(&self) -> Option<[f64; 2]> {
        let time = self.model.time_axis()?;
        let fitted = self.fit.map(|fit| [fit.domain().low[time], fit.domain().high[time]]);
        let sampled = || self.signals().ok()?.iter().find_map(|signal| signal.range(time));
        self.model.axes[time].range.or(fitted).or_else(sampled)
    }

    fn is_large(&self) -> bool {
        self.model.time_axis().is_some_and(|space_axes| space_axes > 1)
    }

    /// Names the fields, and reads those that were not solved for from the fit.
    fn completed(
        &self,
        solved: Vec<Option<Vec<Complex64>>>,
        points: impl Fn() -> Vec<Point>,
    ) -> Vec<(String, Vec<Complex64>)> {
        let complete = |(field, values): (usize, Option<_>)| {
            let values = values.or_else(|| Some(fitted_values(self.fit?, field, &points())))?;
            Some((self.model.fields[field].name.clone(), values))
        };
        solved.into_iter().enumerate().filter_map(complete).collect()
    }
}
