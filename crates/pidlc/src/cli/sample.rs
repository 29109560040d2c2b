//! `pidlc sample`.

use std::num::NonZeroUsize;
use std::path::Path;

use pidlc_model::{Complex64, MAX_AXES, Model, Region, Signal};
use pidlc_simulate::{Placement, Samples, SamplingPlan, sample_readings, sample_solution};

use super::arguments::{Layout, Sample};
use super::console;
use super::output::{Output, has_extension};
use super::solve::Source;
use crate::Spec;
use crate::error::{Error, Result};
use crate::scenario::{inputs_of, names_of, position};

const DEFAULT_SENSORS: usize = 20;
const DEFAULT_TIMES: usize = 100;

pub fn run(arguments: &Sample) -> Result<()> {
    let source = open(&arguments.source)?;
    let (model, output) = (source.model(), Output::new(arguments.out.as_deref(), &["csv"], arguments.force)?);
    for name in &arguments.fields {
        position("field", name, model.fields.iter().map(|field| field.name.as_str()))?;
    }
    let ((samples, inputs), origin) = match &source {
        Source::Spec(spec) if has_readings(spec) => (from_data(spec, arguments)?, "Drawn from data"),
        _ => (from_simulation(&source, arguments)?, "Simulated, not measured"),
    };
    let is_wanted = |name: &String| arguments.fields.is_empty() || arguments.fields.contains(name);
    let mut columns: Vec<(String, Vec<Complex64>)> = (model.fields.iter().zip(&samples.values))
        .filter(|(field, values)| is_wanted(&field.name) && values.iter().any(Option::is_some))
        .map(|(field, values)| (field.name.clone(), values.iter().map(|it| it.unwrap_or(f64::NAN.into())).collect()))
        .collect();
    if columns.is_empty() {
        return Err(Error::usage("none of those fields is measured or solved for", "leave out `--fields`"));
    }
    for (input, signal) in model.inputs.iter().zip(inputs) {
        let values = samples.points.iter().map(|point| signal.evaluate(Default::default(), point).into());
        columns.push((input.name.clone(), values.collect()));
    }
    let noise = pidlc_report::short(100.0 * arguments.noise, 6);
    console::say(&format!(
        "{origin}: {} with {noise}% noise added.",
        pidlc_report::counted(samples.points.len(), "row")
    ));
    output.write(|out| pidlc_data::write_csv(out, model, &samples.points, &columns))
}

/// A data file is read as its starter spec would read it.
fn open(path: &Path) -> Result<Source> {
    if Source::is_run(path) || has_extension(path, "pde") {
        return Source::open(path);
    }
    let text = pidlc_data::starter_spec(path, Path::new("."))?;
    for (_, guess) in text.lines().filter_map(|line| line.split_once("Guess: ")) {
        console::warn(&format!("guessed: {guess} To change that, sample a spec from `pidlc init`."));
    }
    Ok(Source::Spec(Box::new(Spec::compile(format!("the starter spec of {}", path.display()), text)?)))
}

/// The data of a spec with no unknowns may hold only its inputs.
fn has_readings(spec: &Spec) -> bool {
    let model = spec.model();
    !model.sources.is_empty() && (model.inputs.is_empty() || model.has_unknowns() || spec.load().is_ok())
}

fn from_data(spec: &Spec, arguments: &Sample) -> Result<(Samples, Vec<Signal>)> {
    let (model, loaded) = (spec.model(), spec.load()?);
    let index = arguments.solver.experiment.among(&names_of(&loaded.experiments))?;
    loaded.warnings.iter().for_each(|warning| console::warn(warning));
    let (experiment, summary) = (&loaded.experiments[index], &loaded.summary.experiments[index]);
    let times = model.time_axis().map_or(1, |time| summary.axes[time].distinct);
    let everywhere = Region { low: [f64::MIN; MAX_AXES], high: [f64::MAX; MAX_AXES] };
    let plan = plan(model, arguments, everywhere, [summary.sensors, times])?;
    Ok((sample_readings(model, experiment, &plan)?, inputs_of(model, experiment)?))
}

fn from_simulation(source: &Source, arguments: &Sample) -> Result<(Samples, Vec<Signal>)> {
    let ((solution, warnings), inputs) =
        source.solve(&arguments.solver, |simulator, options| Ok((simulator.solve(options)?, simulator.signals()?)))?;
    warnings.iter().for_each(|warning| console::warn(warning));
    Ok((sample_solution(&solution, &plan(source.model(), arguments, solution.domain(), [usize::MAX; 2])?)?, inputs))
}

/// `available` counts the sensors and the times that there are to choose from.
fn plan(model: &Model, arguments: &Sample, mut region: Region, available: [usize; 2]) -> Result<SamplingPlan> {
    for (name, [low, high]) in &arguments.within {
        let axis = position("coordinate", name, model.axes.iter().map(|axis| axis.name.as_str()))?;
        (region.low[axis], region.high[axis]) = (*low, *high);
    }
    let place = |layout, count: Option<NonZeroUsize>, default: usize| {
        let count = count.map_or(default, NonZeroUsize::get);
        match layout {
            Layout::Random => Placement::Random(count),
            Layout::Spread => Placement::Spread(count),
            Layout::Even => Placement::Lattice(count),
        }
    };
    Ok(SamplingPlan {
        sensors: place(arguments.sensor_layout, arguments.sensors, DEFAULT_SENSORS.min(available[0])),
        times: place(arguments.time_layout, arguments.times, DEFAULT_TIMES.min(available[1])),
        noise: arguments.noise,
        seed: arguments.seed,
        region: Some(region),
    })
}
