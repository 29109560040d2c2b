//! From a spec to a result.

use std::sync::atomic::Ordering;
use std::sync::{Mutex, MutexGuard, PoisonError};

use pidlc_compiler::describe;
use pidlc_data::{Loaded, Summary};
use pidlc_engine::{Checkpoint, EngineError, Fit, Hardware, Observer, Outcome};
use pidlc_model::{Discovery, Law, Model};
use pidlc_report::{DataFile, Record};

use crate::error::{Error, ErrorKind, Result, Unfinished};
use crate::options::on_threads;
use crate::scenario::names_of;
use crate::store::{Inputs, Keeper, Start};
use crate::{Options, Progress, Run, Spec, VERSION, forward};

/// Finds the equations that `spec` asks for.
pub fn discover(spec: &Spec, mut options: Options) -> Result<Run> {
    on_threads(options.threads, || {
        let Loaded { experiments, summary, warnings, .. } = match options.data.take() {
            Some(arrays) => spec.load_arrays(arrays, options.by.take())?,
            None => spec.load()?,
        };
        let (model, options, warnings) = (spec.model(), &options, [spec.warnings(), &warnings].concat());
        warnings.iter().for_each(|warning| options.warn(warning));

        let (files, settings) = (files(&summary), options.settings_by_name());
        let (keeper, start) = Keeper::open(Inputs::new(VERSION, &spec.text, &files, &settings), options)?;
        let watch = Watch { spec, options, state: Mutex::new((keeper, start.law().cloned())) };
        let names = names_of(&experiments);
        let conclude = |model: &Model, discovery: &Discovery, fit: &Fit| {
            discovery.warnings.iter().for_each(|warning| options.warn(warning));
            watch.progress_to("solve forward", 1.0, Some(&discovery.law));
            let solved = forward::solve(model, discovery, fit, &experiments, &names, options.stop);
            solved.inspect(|_| watch.state().0.finish()).ok_or_else(|| watch.explain(EngineError::Interrupted))
        };
        let resume = match start {
            Start::From(checkpoint) => checkpoint.map(|it| *it),
            Start::Finished(run) => {
                let (_, solutions) = conclude(&run.record.model, &run.record.discovery, &run.fit)?;
                return Ok(Run { experiments, solutions, ..*run });
            }
        };
        let hardware = Hardware::new(options.device.clone(), options.workers);
        let outcome = pidlc_engine::discover_on(&hardware, model, &experiments, &options.settings, resume, &watch);
        let Outcome { discovery, fit } = outcome.map_err(|error| watch.explain(error))?;
        refuse_divergence(&discovery.law)?;
        let (forward, solutions) = conclude(model, &discovery, &fit)?;

        let record = Record {
            version: VERSION.into(),
            spec_name: spec.file_name(),
            spec_text: spec.text.clone(),
            settings,
            files,
            names,
            data_summary: summary.to_string(),
            model: model.clone(),
            discovery,
            forward,
            warnings,
        };
        let epochs = summary.experiments.into_iter().map(|experiment| experiment.epoch).collect();
        Ok(Run { record, fit, epochs, experiments, solutions })
    })
}

fn files(summary: &Summary) -> Vec<Vec<DataFile>> {
    let files = summary.experiments.iter().map(|experiment| experiment.files.iter());
    files.map(|files| files.map(|it| DataFile { path: it.path.clone(), sha256: it.sha256.clone() }).collect()).collect()
}

/// A result promises a number for each coefficient.
fn refuse_divergence(law: &Law) -> Result<()> {
    let terms = law.equations.iter().flat_map(|it| it.known.iter().chain(it.found.iter().map(|(_, found)| found)));
    if law.params.iter().chain(terms).all(|estimate| estimate.value.is_finite()) {
        return Ok(());
    }
    let fix = "give the params bounds, remove terms that can grow without limit, or try another `--seed`";
    Err(Error::new(ErrorKind::Discovery, "the fit diverged: a coefficient is not finite", fix))
}

/// Passes the engine's progress on to the caller, and its checkpoints to the keeper.
struct Watch<'a> {
    spec: &'a Spec,
    options: &'a Options<'a>,
    /// With the best law so far.
    state: Mutex<(Keeper<'a>, Option<Law>)>,
}

impl<'a> Watch<'a> {
    fn state(&self) -> MutexGuard<'_, (Keeper<'a>, Option<Law>)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn progress_to(&self, stage: &str, fraction: f64, law: Option<&Law>) {
        if let Some(law) = law {
            self.state().1 = Some(law.clone());
        }
        if let Some(on_progress) = self.options.on_progress {
            let equations = law.map(|law| describe(self.spec.model(), law)).unwrap_or_default();
            on_progress(&Progress { stage: stage.into(), fraction, equations });
        }
    }

    /// An interruption also keeps the checkpoint, and says how far the run came.
    fn explain(&self, error: EngineError) -> Error {
        if error != EngineError::Interrupted {
            return self.spec.engine_error(error);
        }
        let (keeper, law) = &mut *self.state();
        let equations = law.as_ref().map(|law| describe(self.spec.model(), law)).unwrap_or_default();
        Error::interrupted(Unfinished { equations, checkpoint: keeper.rescue() })
    }
}

impl Observer for Watch<'_> {
    fn progress(&self, progress: pidlc_engine::Progress) {
        self.progress_to(progress.stage, progress.fraction, progress.law);
    }

    fn checkpoint(&self, checkpoint: &Checkpoint) {
        let (keeper, law) = &mut *self.state();
        keeper.keep(checkpoint);
        *law = checkpoint.law().cloned().or(law.take());
    }

    fn should_stop(&self) -> bool {
        self.options.stop.is_some_and(|stop| stop.load(Ordering::Relaxed))
    }
}
