//! `pidlc predict` and `pidlc simulate`.

use std::io::{self, Write};
use std::path::Path;

use pidlc_data::{NamedArray, read_points, write_csv, write_npz};
use pidlc_model::{Complex64, FieldKind, Model};
use pidlc_simulate::SimulateError;

use super::arguments::{Predict, Simulate, Solver};
use super::console;
use super::output::{Output, has_extension};
use crate::error::{Error, ErrorKind, Result};
use crate::simulation::{Simulator, combinations};
use crate::spec::coordinates;
use crate::store::RUN_FILE;
use crate::{Grid, Run, SimulateOptions, Spec};

pub fn predict(arguments: &Predict) -> Result<()> {
    let run = Run::open(&arguments.run)?;
    let experiment = arguments.experiment.among(run.experiment_names())?;
    let points = read_points(&arguments.points, &run.record.model, run.epoch(experiment))?;
    let values = run.predict_at(experiment, &points)?;
    values.warnings.iter().for_each(|warning| console::warn(warning));
    console::write(|out| write_csv(out, &run.record.model, &points, &values.fields))
}

/// What can be solved.
pub enum Source {
    Spec(Box<Spec>),
    Run(Box<Run>),
}

impl Source {
    pub fn is_run(path: &Path) -> bool {
        path.is_dir() || has_extension(path, "json")
    }

    pub fn open(path: &Path) -> Result<Self> {
        if Self::is_run(path) {
            return Ok(Self::Run(Box::new(Run::open(path)?)));
        }
        let spec = Spec::open(path)?;
        spec.warnings().iter().for_each(|warning| console::warn(warning));
        Ok(Self::Spec(Box::new(spec)))
    }

    pub fn model(&self) -> &Model {
        match self {
            Self::Spec(spec) => spec.model(),
            Self::Run(run) => &run.record.model,
        }
    }

    /// Does `work` with the equations, and with the fit that completes them if they need one.
    pub fn solve<T>(&self, solver: &Solver, work: impl Fn(&Simulator, &SimulateOptions) -> Result<T>) -> Result<T> {
        let attempt = |simulator: Simulator| work(&simulator, &options(solver, &simulator)?);
        let experiment = |run: &Run| solver.experiment.among(run.experiment_names());
        let own = solver.apply(match self {
            Self::Run(run) if solver.from.is_some() => {
                run.simulator_of(run.record.model.closed_by(&run.record.discovery.law))
            }
            Self::Run(run) => run.simulator(experiment(run)?)?,
            Self::Spec(spec) => spec.simulator(),
        })?;
        let with_fit_of = |run: &Run| attempt(own.clone().with_fit(run, experiment(run)?)?);
        if let Some(path) = &solver.from {
            let run = Run::open(path)?;
            let fix = "declare the same fields, inputs and coordinates, in the same order";
            let other = Error::file(path, "the run does not have the fields that are to be solved for", fix);
            return if have_same_fields(&run.record.model, &own.model) { with_fit_of(&run) } else { Err(other) };
        }
        let Self::Spec(spec) = self else { return attempt(own) };
        // An exported spec lies in its run's folder, and seldom states a start.
        let beside = spec.folder.join(RUN_FILE);
        match Run::open(&beside).ok().filter(|run| have_same_fields(&run.record.model, &own.model)) {
            Some(run) if !own.model.has_unknowns() && is_incomplete(&own, solver) => {
                console::say(&format!("reading what the spec does not state from {}", beside.display()));
                with_fit_of(&run)
            }
            _ if own.data.is_some() && own.inputs.contains(&None) => {
                attempt(Simulator { data: Some((spec, solver.experiment.name.as_deref())), ..own })
            }
            _ => solver.experiment.among(&["1".into()]).and_then(|_| attempt(own)),
        }
    }
}

/// Either may have further inputs after those that they share.
fn have_same_fields(a: &Model, b: &Model) -> bool {
    let [own, other] = [a, b].map(|model| model.fields.iter().map(|it| (&it.name, &it.axes, it.kind)));
    own.eq(other) && coordinates(a) == coordinates(b) && a.inputs.iter().zip(&b.inputs).all(|(a, b)| a == b)
}

/// Whether the solver refuses the problem before it does any work.
fn is_incomplete(simulator: &Simulator, solver: &Solver) -> bool {
    let options = SimulateOptions { budget: 0, time_span: solver.options().time_span, ..SimulateOptions::default() };
    matches!(simulator.attempt(&options), Err(_) | Ok(Err(SimulateError::Input { .. })))
}

fn options(solver: &Solver, simulator: &Simulator) -> Result<SimulateOptions<'static>> {
    let mut options = solver.options();
    if simulator.model.time_axis().is_none() && (solver.until.is_some() || options.time_span.is_some()) {
        return Err(Error::usage("a steady problem has no time", "leave out `--time` and `--until`"));
    }
    if let Some(end) = solver.until {
        let no_start =
            || Error::new(ErrorKind::Simulation, "`t` has no range", "give `--time A..B` instead of `--until`");
        options.time_span = Some([simulator.time_span(&options).ok_or_else(no_start)?[0], end]);
    }
    Ok(options)
}

pub fn simulate(arguments: &Simulate) -> Result<()> {
    let (out, force) = (arguments.out.as_deref(), arguments.force);
    let source = Source::open(&arguments.source)?;
    let (model, output) = (source.model(), Output::new(out, &["csv", "npz"], force)?);
    let is_archive = out.is_some_and(|path| has_extension(path, "npz"));

    if let Some(path) = &arguments.at {
        let (values, points) = source.solve(&arguments.solver, |simulator, options| {
            let points = read_points(path, model, simulator.known_epoch().as_ref())?;
            Ok((simulator.at_points(&points, options)?, points))
        })?;
        values.warnings.iter().for_each(|warning| console::warn(warning));
        if !is_archive {
            return output.write(|out| write_csv(out, model, &points, &values.fields));
        }
        let column = |axis: usize| (model.axes[axis].name.clone(), points.iter().map(|point| point[axis]).collect());
        let columns: Vec<_> = (0..model.axes.len()).map(column).collect();
        return output.write(|out| write_archive(out, model, &columns, &[points.len()], &values.fields));
    }

    let picture = arguments.picture.clone().or(out.map(|path| path.with_extension("svg")));
    let picture = picture.map(|path| Output::new(Some(&path), &["svg"], force)).transpose()?;
    let grid = source.solve(&arguments.solver, |simulator, options| simulator.grid(arguments.frames, options))?;
    grid.warnings.iter().for_each(|warning| console::warn(warning));
    let shape: Vec<usize> = grid.axes.iter().map(|(_, coordinates)| coordinates.len()).collect();
    output.write(|out| match is_archive {
        true => write_archive(out, model, &grid.axes, &shape, &grid.fields),
        false => write_csv(out, model, &combinations(grid.axes.iter().map(|(_, places)| places)), &grid.fields),
    })?;
    picture.map_or(Ok(()), |picture| picture.write(|file| file.write_all(draw(model, &grid).as_bytes())))
}

fn write_archive(
    out: &mut dyn Write,
    model: &Model,
    coordinates: &[(String, Vec<f64>)],
    shape: &[usize],
    fields: &[(String, Vec<Complex64>)],
) -> io::Result<()> {
    let is_complex = |name: &str| model.fields.iter().any(|it| it.name == name && it.kind == FieldKind::Complex);
    let coordinates = coordinates.iter().map(|(name, values)| NamedArray::real(name, &[values.len()], values.clone()));
    let fields = fields.iter().map(|(name, values)| match is_complex(name) {
        true => NamedArray::complex(name, shape, values.clone()),
        false => NamedArray::real(name, shape, values.iter().map(|value| value.re).collect()),
    });
    write_npz(out, &coordinates.chain(fields).collect::<Vec<_>>())
}

fn draw(model: &Model, grid: &Grid) -> String {
    let axes: Vec<&[f64]> = grid.axes.iter().map(|(_, coordinates)| coordinates.as_slice()).collect();
    let index = |name: &str| model.fields.iter().position(|field| field.name == name);
    let fields = grid.fields.iter().filter_map(|(name, values)| Some((index(name)?, values.as_slice())));
    pidlc_report::grid_picture(model, &axes, &fields.collect::<Vec<_>>())
}
