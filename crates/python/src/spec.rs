//! A compiled spec, and its discovery.

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::Sender;

use numpy::PyReadonlyArray2;
use pidlc::{NamedArray, Options, Progress};
use pyo3::prelude::*;

use crate::convert::{self, Array, Fields, exception};
use crate::run::Run;
use crate::solver::Solver;
use crate::worker;

#[pyclass(frozen, module = "pidlc._native")]
pub struct Spec(pidlc::Spec);

/// `pidlc._discover.Request`.
#[derive(FromPyObject)]
struct Request<'py> {
    data: Option<Vec<Vec<Array<'py>>>>,
    by: Option<String>,
    settings: Vec<(String, String)>,
    threads: Option<usize>,
    folder: Option<PathBuf>,
    resume: bool,
}

impl Request<'_> {
    fn options(self) -> Result<Options<'static>, pidlc::Error> {
        let mut options = Options::default();
        let copy = |arrays: Vec<Array>| arrays.into_iter().map(NamedArray::from).collect();
        options.data = self.data.map(|experiments| experiments.into_iter().map(copy).collect());
        options.by = self.by;
        options.threads = self.threads;
        options.checkpoint_folder = self.folder;
        options.resume = self.resume;
        self.settings.iter().try_for_each(|(key, value)| options.set(key, value))?;
        Ok(options)
    }
}

enum Event {
    Progress(Progress),
    Warning(String),
}

#[pymethods]
impl Spec {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        worker::run(py, |_| pidlc::Spec::open(path)).map(Self)
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: String) -> PyResult<Self> {
        worker::run(py, |_| pidlc::Spec::parse(&text)).map(Self)
    }

    fn coordinates(&self) -> Vec<&str> {
        self.0.coordinates()
    }

    fn fields(&self) -> Vec<(&str, bool)> {
        convert::fields(self.0.fields())
    }

    fn inputs(&self) -> Vec<&str> {
        self.0.inputs()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn discover(
        &self,
        py: Python<'_>,
        request: Request<'_>,
        on_progress: Py<PyAny>,
        on_warning: Py<PyAny>,
    ) -> PyResult<Run> {
        let options = request.options().map_err(exception)?;
        let work = |stop: &AtomicBool, events: &Sender<Event>| {
            // The receiver outlives the work, so sending cannot fail.
            let send_progress = |progress: &Progress| _ = events.send(Event::Progress(progress.clone()));
            let send_warning = |warning: &str| _ = events.send(Event::Warning(warning.into()));
            let mut options: Options = options;
            options.stop = Some(stop);
            options.on_progress = Some(&send_progress);
            options.on_warning = Some(&send_warning);
            pidlc::discover(&self.0, options)
        };
        let on_event = |py: Python<'_>, event: Event| match event {
            Event::Progress(Progress { stage, fraction, equations, .. }) => {
                let equations: Vec<String> = equations.into_iter().map(|equation| equation.text).collect();
                on_progress.call1(py, (stage, fraction, equations)).map(drop)
            }
            Event::Warning(warning) => on_warning.call1(py, (warning,)).map(drop),
        };
        worker::run_with_events(py, work, on_event).map(Run)
    }

    fn simulate<'py>(
        &self,
        py: Python<'py>,
        points: Option<PyReadonlyArray2<'py, f64>>,
        solver: Solver<'py>,
    ) -> PyResult<Fields<'py>> {
        solver.solve(py, self.0.simulator(), points)
    }
}
