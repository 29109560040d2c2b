//! `pidlc SPEC`.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use pidlc_engine::Link;
use serde_json::json;

use super::arguments::{Discover, Format};
use super::{Status, console};
use crate::error::Result;
use crate::options::on_threads;
use crate::store::REPORT_FILE;
use crate::{EquationText, Options, Run, Spec, Unfinished};

static STOP: AtomicBool = AtomicBool::new(false);

pub fn run(arguments: &Discover, workers: &[&dyn Link]) -> Result<Status> {
    let path = arguments.spec.as_deref().expect("clap asks for a spec when there is no command");
    let options = Options {
        checkpoint_folder: arguments.out.clone(),
        resume: arguments.resume,
        stop: Some(&STOP),
        spare_checkpoints: spare_checkpoints(path),
        workers,
        ..arguments.training.options()?
    };
    let (spec, threads) = (Spec::open(path)?, options.threads);
    catch_interrupt();
    let run = match console::discover(&spec, options) {
        Ok(run) => run,
        Err(error) => {
            let Some(unfinished) = error.unfinished() else { return Err(error) };
            return show_unfinished(&spec, unfinished, arguments).map(|()| Status::Interrupted);
        }
    };
    // Each of printing and saving is tried, so that one failure does not lose the result.
    let printed = show(&run, arguments);
    if let Some(folder) = &arguments.out {
        on_threads(threads, || run.save(folder))?;
        let report = folder.join(REPORT_FILE);
        if report.exists() {
            console::say(&format!("report: {}", report.display()));
        }
    }
    printed.map(|()| Status::Success)
}

/// Beside the spec, or in the current folder if that one cannot be written.
fn spare_checkpoints(spec: &Path) -> Vec<PathBuf> {
    let beside = spec.with_added_extension("checkpoint");
    let here = beside.file_name().map(PathBuf::from).filter(|here| *here != beside);
    [Some(beside), here].into_iter().flatten().collect()
}

/// The first Ctrl-C asks the run to stop, and the second ends the process.
fn catch_interrupt() {
    STOP.store(false, Ordering::Relaxed);
    // This fails only if an earlier call has set the handler, which then still serves.
    let _ = ctrlc::set_handler(|| {
        if STOP.swap(true, Ordering::Relaxed) {
            std::process::exit(Status::Interrupted as i32);
        }
    });
}

fn lines(equations: &[EquationText], format: Format, remark: Option<&str>) -> String {
    let line = |equation: &EquationText| {
        let (text, comment) = match format {
            Format::Text | Format::Pde => (&equation.text, '#'),
            Format::Latex => (&equation.latex, '%'),
            Format::Sympy => (&equation.sympy, '#'),
        };
        remark.map_or_else(|| format!("{text}\n"), |remark| format!("{text}  {comment} {remark}\n"))
    };
    equations.iter().map(line).collect()
}

fn show(run: &Run, arguments: &Discover) -> Result<()> {
    if arguments.json {
        return console::print_json(&run.to_json());
    }
    let equations = run.equations();
    let printed = console::print(&match arguments.format {
        Format::Pde => run.to_spec(),
        format => lines(&equations, format, None),
    });
    equations.iter().filter(|it| it.tidy != it.text).for_each(|it| console::say(&format!("tidy: {}", it.tidy)));
    run.record.findings().iter().for_each(|finding| console::say(&format!("{}: {}", finding.label, finding.text)));
    printed
}

fn show_unfinished(spec: &Spec, unfinished: &Unfinished, arguments: &Discover) -> Result<()> {
    let Unfinished { equations, checkpoint } = unfinished;
    let best = if equations.is_empty() { ", before it had chosen any terms" } else { "" };
    console::say(&format!("unfinished: the run was stopped{best}"));
    console::say(&match checkpoint {
        Some(path) => format!("checkpoint: {}; repeat the command with `--resume` to go on", path.display()),
        None => "checkpoint: no new one was written".into(),
    });
    if arguments.json {
        let equations = pidlc_report::equations_json(spec.model(), equations);
        let checkpoint = checkpoint.as_ref().map(|path| path.to_string_lossy());
        console::print_json(&format!(
            "{:#}",
            json!({"unfinished": true, "equations": equations, "checkpoint": checkpoint})
        ))
    } else if equations.is_empty() {
        Ok(())
    } else {
        console::print(&lines(equations, arguments.format, Some("unfinished")))
    }
}
