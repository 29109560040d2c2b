//! Works on other threads, while the caller's thread answers Ctrl-C and runs the callbacks.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::convert::exception;

/// Python handles a signal only when its main thread asks.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// As much as a main thread usually has.
const STACK_BYTES: usize = 8 << 20;

/// Does `work`, which is to end soon after its flag is set.
pub fn run<T: Send>(py: Python<'_>, work: impl FnOnce(&AtomicBool) -> Result<T, pidlc::Error> + Send) -> PyResult<T> {
    run_with_events(py, |stop, _: &Sender<()>| work(stop), |_, ()| Ok(()))
}

/// Likewise, and passes what `work` sends to `on_event`. An exception there stops the work, and is raised.
pub fn run_with_events<T: Send, Event: Send>(
    py: Python<'_>,
    work: impl FnOnce(&AtomicBool, &Sender<Event>) -> Result<T, pidlc::Error> + Send,
    on_event: impl Fn(Python<'_>, Event) -> PyResult<()> + Send,
) -> PyResult<T> {
    py.detach(move || {
        // Not rayon's global pool, whose threads would be missing in a child that `multiprocessing` forks.
        let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
        let pool = pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))?;
        let (stop, mut outcome, (sender, events)) = (AtomicBool::new(false), None, channel());
        pool.in_place_scope(|scope| {
            let (stop, outcome) = (&stop, &mut outcome);
            scope.spawn(move |_| *outcome = Some(work(stop, &sender)));
            listen(&events, on_event).inspect_err(|_| stop.store(true, Ordering::Relaxed))
        })?;
        outcome.expect("a scope waits for its work").map_err(exception)
    })
}

/// Until the work ends, which drops the sender.
fn listen<Event>(events: &Receiver<Event>, on_event: impl Fn(Python<'_>, Event) -> PyResult<()>) -> PyResult<()> {
    loop {
        let event = match events.recv_timeout(SIGNAL_INTERVAL) {
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            received => received.ok(),
        };
        Python::attach(|py| py.check_signals().and_then(|()| event.map_or(Ok(()), |event| on_event(py, event))))?;
    }
}
