//! Other processes that train tiles for a run. How bytes travel between them is the caller's business.

use std::borrow::Cow;

use pidlc_model::{Experiment, Model};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::curves::Expansion;
use crate::estimator::networks::training::Assignment;
use crate::problem::Problem;
use crate::{Device, EngineError, Hardware, Settings};

/// Carries whole messages, in order, between the leader and one worker. It is used by one thread at a time.
pub trait Link: Sync {
    fn send(&self, message: &[u8]);

    /// Waits for the next message.
    fn receive(&self) -> Vec<u8>;
}

/// Values over a [`Link`], as CBOR, which keeps every bit of a float.
pub(crate) trait Message {
    fn post(&self, value: &impl Serialize);
    fn take<T: DeserializeOwned>(&self) -> Result<T, EngineError>;
}

impl Message for dyn Link + '_ {
    fn post(&self, value: &impl Serialize) {
        let mut bytes = Vec::new();
        ciborium::into_writer(value, &mut bytes).expect("plain data always serialises into memory");
        self.send(&bytes);
    }

    fn take<T: DeserializeOwned>(&self) -> Result<T, EngineError> {
        ciborium::from_reader(self.receive().as_slice()).map_err(|_| EngineError::ForeignMessage)
    }
}

/// What a worker needs of a run, so that it reads no file.
#[derive(Serialize, Deserialize)]
struct Job<'a> {
    version: Cow<'a, str>,
    model: Cow<'a, Model>,
    experiments: Cow<'a, [Experiment]>,
    settings: Cow<'a, Settings>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Order {
    Work(Box<Assignment>),
    EndRun,
}

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Does `run` with the problem's workers given the job, and releases them however it ends.
pub(crate) fn lead<T>(problem: &Problem, run: impl FnOnce() -> T) -> T {
    let job = Some(Job {
        version: VERSION.into(),
        model: Cow::Borrowed(problem.stated),
        experiments: problem.experiments.into(),
        settings: Cow::Borrowed(problem.settings),
    });
    problem.workers.iter().for_each(|worker| worker.post(&job));
    let result = run();
    problem.workers.iter().for_each(|worker| worker.post(&Order::EndRun));
    result
}

/// Makes this process a worker: it trains tiles for one run after another, until the leader calls [`dismiss`].
pub fn serve(leader: &dyn Link, device: &Device) -> Result<(), EngineError> {
    while let Some(Job { version, model, experiments, settings }) = leader.take()? {
        if version != VERSION {
            return Err(EngineError::ForeignMessage);
        }
        let hardware = Hardware::new(device.clone(), &[]);
        let expansion = Expansion::new(&model, &experiments)?;
        let problem = Problem::new(&expansion, &experiments, &settings, &hardware)?;
        while let Order::Work(assignment) = leader.take()? {
            assignment.carry_out(&problem, leader)?;
        }
    }
    Ok(())
}

/// Ends a worker's [`serve`].
pub fn dismiss(worker: &dyn Link) {
    worker.post(&None::<Job>);
}
