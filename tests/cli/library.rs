//! The Rust API.

use std::sync::atomic::{AtomicBool, Ordering};

use pidlc::{ErrorKind, Options, Progress, SimulateOptions, Spec};

use crate::support::{Folder, population};

#[expect(dead_code, reason = "its `main` only prints what is tested here")]
#[path = "../../examples/in_memory.rs"]
mod in_memory;

#[test]
fn arrays_in_memory_give_a_run_that_predicts_and_simulates() {
    let run = in_memory::discover().unwrap();
    let terms = &run.equations()[0].terms;
    assert_eq!(terms.iter().map(|(term, _)| term.as_str()).collect::<Vec<_>>(), ["z", "z^2"]);
    let forecast = run.simulate(0, &[[12.0]], &SimulateOptions::default()).unwrap();
    for (values, time) in [(run.predict(0, &[[3.0]]).unwrap(), 3.0), (forecast, 12.0)] {
        assert!((values.fields[0].1[0].re - population(time)).abs() < 0.02, "{values:?}");
    }
    assert_eq!(run.predict(0, &[[1.0, 2.0]]).unwrap_err().kind(), ErrorKind::Usage);
    assert!(run.to_html().contains("<math>"));
    let grid = run.simulate_grid(0, Some(5), &SimulateOptions::default()).unwrap();
    assert_eq!((grid.axes[0].1.len(), grid.fields[0].1.len()), (5, 5));
}

#[test]
fn an_error_renders_as_the_command_prints_it() {
    let folder = Folder::new();
    folder.write("spec", "field u(x, t)\nu_t = u_xy");
    let error = Spec::parse(&folder.read("spec")).unwrap_err();
    assert_eq!((error.kind(), error.render()), (ErrorKind::Spec, folder.run("spec").stderr));
}

#[test]
fn the_stop_flag_gives_the_best_equation_so_far() {
    stop_and_resume(&[("estimator", "splines")]);
    stop_and_resume(&[("estimator", "networks"), ("width", "6")]);
}

fn stop_and_resume(settings: &[(&str, &str)]) {
    let (folder, stop) = (Folder::new(), AtomicBool::new(false));
    let spec = Spec::open(folder.path("growth.pde")).unwrap();
    let mut options = Options::default();
    settings.iter().for_each(|(key, value)| options.set(key, value).unwrap());
    let unbroken = pidlc::discover(&spec, options.clone()).unwrap();

    let on_progress = |progress: &Progress| stop.store(!progress.equations.is_empty(), Ordering::Relaxed);
    options.checkpoint_folder = Some(folder.path("run"));
    let mut stopping = options.clone();
    stopping.stop = Some(&stop);
    stopping.on_progress = Some(&on_progress);
    let error = pidlc::discover(&spec, stopping).unwrap_err();
    let unfinished = error.unfinished().unwrap();
    assert_eq!((error.kind(), &unfinished.checkpoint), (ErrorKind::Interrupted, &Some(folder.path("run/checkpoint"))));
    assert!(unfinished.equations[0].text.starts_with("z_t = "));

    options.resume = true;
    assert_eq!(pidlc::discover(&spec, options).unwrap().to_json(), unbroken.to_json());
}
