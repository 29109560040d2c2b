//! A finished discovery, and what can be done with it.

use std::fmt;
use std::path::Path;

use pidlc_data::Epoch;
use pidlc_engine::{ExperimentFit, Fit};
use pidlc_model::{Experiment, FittedFields, Model, Point};
use pidlc_report::{Page, Record, Scene, counted, listed, short};
use pidlc_simulate::Solution;

use crate::error::{Error, Result};
use crate::simulation::{self, OVERHANG, Simulator, fitted_values};
use crate::{EquationText, Estimate, FieldKind, Grid, SimulateOptions, Values, Verdict, spec, store};

const MOST_NAMES: usize = 12;

/// The equations that were found, how far they can be trusted, and the fitted fields.
///
/// `Display` gives the equations, one a line. Experiments are counted from zero.
#[derive(Clone)]
pub struct Run {
    pub(crate) record: Record,
    pub(crate) fit: Fit,
    /// For each experiment whose times were dates or clock times. Earlier formats have none.
    pub(crate) epochs: Vec<Option<Epoch>>,
    /// These two are for the report's pictures, and a run that was opened lacks them.
    pub(crate) experiments: Vec<Experiment>,
    pub(crate) solutions: Vec<Option<Solution>>,
}

impl Run {
    /// Opens a saved run, given its folder or the `run.json` in it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        store::open_run(path.as_ref())
    }

    /// Writes the run, its report, plots and exports into a folder. It replaces an earlier run's files there, and
    /// refuses to replace any other, or one that was edited.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        store::save_run(folder.as_ref(), self)
    }

    pub fn verdict(&self) -> Verdict {
        self.record.discovery.verdict
    }

    /// Why the verdict is not `confident`, as sentences.
    pub fn reasons(&self) -> &[String] {
        &self.record.discovery.reasons
    }

    /// About the spec, the data and the fit.
    pub fn warnings(&self) -> Vec<&str> {
        self.record.all_warnings().collect()
    }

    /// Each equation's coefficients with their errors, and its text, LaTeX, SymPy and MathML.
    pub fn equations(&self) -> Vec<EquationText> {
        self.record.equations()
    }

    pub fn params(&self) -> Vec<(&str, Estimate)> {
        self.record.params().collect()
    }

    /// Each param that is `per experiment`, with each experiment's value. [`Run::params`] has their mean.
    pub fn params_by_experiment(&self) -> Vec<(&str, &[Estimate])> {
        self.record.params_by_experiment().collect()
    }

    /// How the equations differ from the spec's `expect` lines, as sentences. With none, `pidlc test` passes.
    pub fn mismatches(&self) -> Vec<String> {
        pidlc_compiler::compare(&self.record.model, &self.record.discovery.law)
            .iter()
            .map(ToString::to_string)
            .collect()
    }

    /// The names of a point's coordinates: those of space as the spec first names them, then `t`.
    pub fn coordinates(&self) -> Vec<&str> {
        spec::coordinates(&self.record.model)
    }

    pub fn fields(&self) -> Vec<(&str, FieldKind)> {
        spec::fields(&self.record.model)
    }

    pub fn experiment_count(&self) -> usize {
        self.fit.experiments.len()
    }

    /// What results call each experiment: its label in the `by` column, or else its number from one.
    pub fn experiment_names(&self) -> &[String] {
        &self.record.names
    }

    /// Everything that was found, as `pidlc --json` prints it.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.record.json())
    }

    /// The equations as a spec with no unknowns.
    pub fn to_spec(&self) -> String {
        self.record.spec_file(&self.fit.experiments[0])
    }

    /// The typeset equations, coefficients and verdict as a piece of HTML, for a notebook.
    pub fn to_html(&self) -> String {
        self.record.snippet()
    }

    /// The fitted fields of one experiment at points that hold the [`Run::coordinates`].
    pub fn predict(&self, experiment: usize, points: &[impl AsRef<[f64]>]) -> Result<Values> {
        self.predict_at(experiment, &simulation::points(&self.record.model, points)?)
    }

    /// Solves the found equations forward, and on to the latest point if that lies past the domain's end.
    ///
    /// The experiment's fit gives what the spec does not state: the start, edge values, and fields with no equation.
    pub fn simulate(
        &self,
        experiment: usize,
        points: &[impl AsRef<[f64]>],
        options: &SimulateOptions,
    ) -> Result<Values> {
        self.simulator(experiment)?.at(points, options)
    }

    /// Likewise, on the solver's own grid and at `frames` evenly spaced times. The default is 1001 of them for
    /// an ODE, 101 with one axis of space and 11 with more.
    pub fn simulate_grid(&self, experiment: usize, frames: Option<usize>, options: &SimulateOptions) -> Result<Grid> {
        self.simulator(experiment)?.grid(frames, options)
    }

    /// Solves the found equations with other starts, params or inputs. The experiment gives those that are not set.
    pub fn simulator(&self, experiment: usize) -> Result<Simulator<'_>> {
        self.simulator_of(self.record.model.closed_for(&self.record.discovery.law, experiment))
            .with_fit(self, experiment)
    }

    /// The values of `t` at dates in nanoseconds since 1970, or at durations, if the data gave their times so.
    pub fn times_of(&self, experiment: usize, nanoseconds: &[i64]) -> Result<Vec<f64>> {
        self.fit_of(experiment)?;
        let fix = "give `t` as seconds from the first reading, or in the spec's `unit t`";
        let epoch =
            self.epoch(experiment).ok_or_else(|| Error::usage("the run does not know a date for t = 0", fix))?;
        Ok(nanoseconds.iter().map(|&instant| epoch.until(instant.into(), self.record.model.time_unit)).collect())
    }

    /// `closed` is this run's model with its law filled in.
    pub(crate) fn simulator_of<'a>(&self, closed: Model) -> Simulator<'a> {
        Simulator { curves: self.curves(), ..Simulator::new(closed) }
    }

    pub(crate) fn epoch(&self, experiment: usize) -> Option<&Epoch> {
        self.epochs.get(experiment)?.as_ref()
    }

    pub(crate) fn predict_at(&self, experiment: usize, points: &[Point]) -> Result<Values> {
        let (model, fit) = (&self.record.model, self.fit_of(experiment)?);
        let outside = model.axes.iter().enumerate().filter(|(_, axis)| !axis.periodic).filter_map(|(index, axis)| {
            let (low, high) = (fit.domain().low[index], fit.domain().high[index]);
            let inside = low - OVERHANG * (high - low)..=high + OVERHANG * (high - low);
            let count = points.iter().filter(|point| !inside.contains(&point[index])).count();
            let (name, range) = (&axis.name, format!("{}..{}", short(low, 12), short(high, 12)));
            (count > 0).then(|| {
                format!("`{name}` is outside {range} at {}; the fit is not reliable there", counted(count, "point"))
            })
        });
        let fields =
            model.fields.iter().enumerate().map(|(field, it)| (it.name.clone(), fitted_values(fit, field, points)));
        Ok(Values { fields: fields.collect(), warnings: outside.collect() })
    }

    pub(crate) fn fit_of(&self, experiment: usize) -> Result<&ExperimentFit> {
        self.fit.experiments.get(experiment).ok_or_else(|| no_such_experiment(&self.record.names))
    }

    pub(crate) fn page(&self) -> Page {
        let fits: Vec<&dyn FittedFields> = self.fit.experiments.iter().map(|fit| fit as _).collect();
        let simulation = |experiment: usize, field, points: &[Point]| {
            self.solutions.get(experiment)?.as_ref()?.evaluate(field, points).ok()
        };
        self.record.page(Scene { fits: &fits, experiments: &self.experiments, simulation: Some(&simulation) })
    }
}

/// The index of the experiment with this name, or of the first.
pub(crate) fn find_experiment(names: &[String], name: Option<&str>) -> Result<usize> {
    let Some(name) = name else { return Ok(0) };
    let is_same_number = |own: &String| name.parse::<f64>().is_ok_and(|number| own.parse() == Ok(number));
    let found = names.iter().position(|own| own == name).or_else(|| names.iter().position(is_same_number));
    found.ok_or_else(|| no_such_experiment(names))
}

fn no_such_experiment(names: &[String]) -> Error {
    let (count, names) = (names.len(), listed(names.iter().cloned(), MOST_NAMES).unwrap_or_default());
    let fix = if count == 1 {
        format!("there is only one, named {names}")
    } else {
        format!("there are only {count}, named {names}")
    };
    Error::usage("there is no such experiment", fix)
}

impl fmt::Display for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.equations().into_iter().map(|it| it.text).collect::<Vec<_>>().join("\n"))
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut run = formatter.debug_struct("Run");
        run.field("equations", &self.to_string()).field("verdict", &self.verdict()).finish_non_exhaustive()
    }
}
