//! Workers and the path that GPUs take, with threads and the CPU standing in for them.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};

use pidlc_engine::{Device, EngineError, EstimatorKind, Hardware, Link, Observer, Outcome, Settings, StepCost};

use crate::support::Folder;

struct Pipe(Sender<Vec<u8>>, Mutex<Receiver<Vec<u8>>>);

impl Link for Pipe {
    fn send(&self, message: &[u8]) {
        self.0.send(message.to_vec()).unwrap();
    }

    fn receive(&self) -> Vec<u8> {
        self.1.lock().unwrap().recv().unwrap()
    }
}

/// Counts the leader's own steps, and stops the run after so many.
struct Steps(AtomicUsize, usize);

impl Observer for Steps {
    fn stepped(&self, _: StepCost) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }

    fn should_stop(&self) -> bool {
        self.0.load(Ordering::Relaxed) >= self.1
    }
}

/// Gives the outcome, and how many steps the leader took itself.
fn discover(hardware: &Hardware, most_steps: usize) -> (Result<Outcome, EngineError>, usize) {
    let folder = Folder::with_three_experiments();
    let model = pidlc_compiler::compile("three.pde", &folder.read("three.pde")).unwrap().model;
    let experiments = pidlc_data::load(&model, &folder.path("")).unwrap().experiments;
    let (mut settings, steps) = (Settings::default(), Steps(AtomicUsize::new(0), most_steps));
    settings.estimator = Some(EstimatorKind::Networks);
    (settings.width, settings.depth, settings.collocation_points) = (Some(8), Some(2), Some(128));
    let outcome = pidlc_engine::discover_on(hardware, &model, &experiments, &settings, None, &steps);
    (outcome, steps.0.into_inner())
}

fn with_workers(count: usize, lead: impl FnOnce(&Hardware)) {
    std::thread::scope(|scope| {
        let spawn = |_| {
            let ((orders, inbox), (replies, outbox)) = (channel(), channel());
            scope.spawn(|| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
                pool.install(|| pidlc_engine::serve(&Pipe(replies, inbox.into()), &Device::default())).unwrap();
            });
            Pipe(orders, outbox.into())
        };
        let pipes: Vec<Pipe> = (0..count).map(spawn).collect();
        let workers: Vec<&dyn Link> = pipes.iter().map(|pipe| pipe as &dyn Link).collect();
        lead(&Hardware::new(Device::default(), &workers));
        workers.into_iter().for_each(pidlc_engine::dismiss);
    });
}

#[test]
fn workers_share_the_steps_and_change_no_bit() {
    let (alone, all_steps) = discover(&Hardware::default(), usize::MAX);
    let alone = alone.unwrap();
    // The last has more processes than tiles.
    for count in [1, 2, 4] {
        with_workers(count, |hardware| {
            // A run that is stopped midway leaves the workers ready for the next.
            assert_eq!(discover(hardware, all_steps / 10).0.unwrap_err(), EngineError::Interrupted);
            let (shared, steps) = discover(hardware, usize::MAX);
            let shared = shared.unwrap();
            assert_eq!((&shared.discovery, &shared.fit), (&alone.discovery, &alone.fit));
            assert!(2 * steps < all_steps, "{steps} of {all_steps}");
        });
    }
}

#[test]
fn ordinary_tensor_operations_find_the_same_law() {
    let [kernels, tensors] = [Device::default(), Device::emulated()].map(|device| {
        discover(&Hardware::new(device, &[]), usize::MAX).0.unwrap().discovery.law.equations.remove(0).found
    });
    assert_eq!((kernels.len(), tensors.len()), (2, 2));
    for ((term, estimate), (other_term, other)) in kernels.into_iter().zip(tensors) {
        assert_eq!(term, other_term);
        assert!((estimate.value - other.value).norm() < 2.0 * estimate.std_error, "{estimate:?} {other:?}");
    }
}
