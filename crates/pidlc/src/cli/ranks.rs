//! An MPI job: rank 0 runs the command, and the other ranks train tiles for it.

use std::time::Duration;

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use pidlc_engine::Link;

use super::arguments::Training;
use super::{Status, report};
use crate::error::{Error, ErrorKind};
use crate::options::on_threads;

/// Set by Open MPI's `mpirun`, by MPICH's and by Slurm's `srun`. Without a launcher, starting MPI only costs time.
const LAUNCHER_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"];

/// Between looks for a message. MPI's own wait would spin, and take a core from ranks that share the machine.
const PAUSE: Duration = Duration::from_micros(200);

/// In bytes. MPI counts a message in a signed 32-bit integer.
const LONGEST: usize = 1 << 30;

struct Rank(i32);

impl Link for Rank {
    fn send(&self, message: &[u8]) {
        pieces(message, LONGEST).for_each(|piece| SimpleCommunicator::world().process_at_rank(self.0).send(piece));
    }

    fn receive(&self) -> Vec<u8> {
        let world = SimpleCommunicator::world();
        let sender = world.process_at_rank(self.0);
        joined(LONGEST, || {
            while sender.immediate_probe().is_none() {
                std::thread::sleep(PAUSE);
            }
            sender.receive_vec().0
        })
    }
}

/// The last piece is shorter than `longest`, which marks the end.
fn pieces(message: &[u8], longest: usize) -> impl Iterator<Item = &[u8]> {
    message.chunks(longest).chain(message.len().is_multiple_of(longest).then_some(&[][..]))
}

fn joined(longest: usize, mut next: impl FnMut() -> Vec<u8>) -> Vec<u8> {
    let mut message = next();
    let mut last = message.len();
    while last == longest {
        let piece = next();
        last = piece.len();
        message.extend(piece);
    }
    message
}

/// Runs `command` with the other ranks as its workers, or is one of those.
pub fn lead_or_serve(training: &Training, command: impl FnOnce(&[&dyn Link]) -> Status) -> Status {
    if LAUNCHER_VARIABLES.iter().all(|name| std::env::var_os(name).is_none()) {
        return command(&[]);
    }
    // Calls come from a thread of the pool, one at a time.
    let Some((universe, _)) =
        mpi::initialize_with_threading(Threading::Serialized).filter(|(_, level)| *level >= Threading::Serialized)
    else {
        let fix = "use an MPI library that supports MPI_THREAD_SERIALIZED";
        return report(&Error::new(ErrorKind::Discovery, "MPI could not be started", fix));
    };
    let world = universe.world();
    if world.rank() > 0 {
        // Rank 0 reports a bad option too, but this machine may lack a device that rank 0 has.
        let serve = |options: crate::Options| {
            on_threads(options.threads, || Ok(pidlc_engine::serve(&Rank(0), &options.device)?))
        };
        return training
            .options()
            .and_then(serve)
            .map_or_else(|error| world.abort(report(&error) as i32), |()| Status::Success);
    }
    let ranks: Vec<Rank> = (1..world.size()).map(Rank).collect();
    let workers: Vec<&dyn Link> = ranks.iter().map(|rank| rank as &dyn Link).collect();
    let status = command(&workers);
    workers.into_iter().for_each(pidlc_engine::dismiss);
    status
}

#[test]
fn a_message_of_any_length_arrives_whole_and_alone() {
    for length in 0..10 {
        let message: Vec<u8> = (0..length).collect();
        let mut sent = pieces(&message, 3).inspect(|piece| assert!(piece.len() <= 3));
        assert_eq!(joined(3, || sent.next().unwrap().to_vec()), message);
        assert!(sent.next().is_none());
    }
}
