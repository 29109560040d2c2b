//! Shares tiles between this process and the workers of a cluster.
//!
//! The leader makes every decision. A worker gets its tiles once for each round, and then hands back
//! only each tile's loss and Schur complement. The leader sums those in the tiles' order, so the
//! number of workers does not change the result.

use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::step::Stepped;
use super::{Context, Criterion, Loss, Reduced, Round, Tile, TileFit, Workload};
use crate::EngineError;
use crate::cluster::{Link, Message, Order};
use crate::estimator::networks::setup::Scales;
use crate::problem::Problem;
use crate::unknowns::Unknowns;

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Task {
    /// Train each tile until it settles, and hand back the tiles and their losses.
    TrainAlone,
    /// Step on each [`Step`] that follows. Hand back the tiles when they end.
    TrainTogether,
    Linearise {
        damped: bool,
    },
}

/// One worker's share of a round.
#[derive(Serialize, Deserialize)]
pub struct Assignment {
    task: Task,
    tiles: Vec<Tile>,
    scales: Vec<Scales>,
    units: Vec<f64>,
    unknowns: Vec<f64>,
    strengths: Vec<f64>,
    steps: usize,
    free: Vec<usize>,
    criterion: Criterion,
}

#[derive(Serialize, Deserialize)]
struct Step {
    unknowns: Vec<f64>,
    with_noise_slope: bool,
}

/// Tiles of one process that step together, on the same points throughout.
struct LocalTiles<'a> {
    context: &'a Context<'a>,
    tiles: &'a mut [Tile],
    workloads: Vec<Workload<'a>>,
    free: &'a [usize],
}

impl<'a> LocalTiles<'a> {
    fn new(context: &'a Context<'a>, tiles: &'a mut [Tile], unknowns: &Unknowns, round: Round<'a>) -> Self {
        let workloads =
            tiles.par_iter().with_max_len(1).map(|tile| Workload::new(context, tile, unknowns, round)).collect();
        Self { context, tiles, workloads, free: round.free }
    }

    fn step(&mut self, unknowns: &Unknowns, with_noise_slope: bool) -> Result<Vec<Stepped>, EngineError> {
        let work = self.tiles.par_iter_mut().zip(&self.workloads).with_max_len(1);
        work.map(|(tile, workload)| self.context.step(tile, workload, unknowns, self.free, with_noise_slope)).collect()
    }
}

/// The tiles of all processes, stepping together.
pub struct DistributedTiles<'a> {
    own: LocalTiles<'a>,
    lent: &'a mut [Tile],
    workers: &'a [&'a dyn Link],
}

impl<'a> DistributedTiles<'a> {
    pub fn new(context: &'a Context<'a>, tiles: &'a mut [Tile], unknowns: &Unknowns, round: Round<'a>) -> Self {
        let (kept, workers) = context.assign(Task::TrainTogether, tiles, unknowns, round);
        let (own, lent) = tiles.split_at_mut(kept);
        Self { own: LocalTiles::new(context, own, unknowns, round), lent, workers }
    }

    pub fn step(&mut self, unknowns: &Unknowns, with_noise_slope: bool) -> Result<Vec<Stepped>, EngineError> {
        let step = Some(Step { unknowns: unknowns.to_vec(), with_noise_slope });
        self.workers.iter().for_each(|worker| worker.post(&step));
        let (own, others) = (self.own.step(unknowns, with_noise_slope), gather(self.workers));
        Ok(own?.into_iter().chain(others?).collect())
    }

    /// Brings the workers' tiles home. It must be called after a failed step too, or they would wait for ever.
    pub fn finish(self) -> Result<(), EngineError> {
        self.workers.iter().for_each(|worker| worker.post(&None::<Step>));
        self.lent.iter_mut().zip(gather(self.workers)?).for_each(|(tile, trained)| *tile = trained);
        Ok(())
    }
}

/// Each worker's results, in the order of the tiles.
fn gather<T: DeserializeOwned>(workers: &[&dyn Link]) -> Result<Vec<T>, EngineError> {
    let replies: Vec<Result<Vec<T>, EngineError>> = workers.iter().map(|worker| worker.take()).collect();
    Ok(replies.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
}

impl<'a> Context<'a> {
    /// Sends out equal runs of the tiles. Says how many stay, at the front, and who got the rest.
    fn assign(&self, task: Task, tiles: &[Tile], unknowns: &Unknowns, round: Round) -> (usize, &'a [&'a dyn Link]) {
        let workers = self.problem.workers;
        let processes = (workers.len() + 1).min(tiles.len()).max(1);
        let edge = |process: usize| tiles.len() * process / processes;
        for (worker, process) in workers.iter().zip(1..processes) {
            worker.post(&Order::Work(Box::new(Assignment {
                task,
                tiles: tiles[edge(process)..edge(process + 1)].to_vec(),
                scales: self.scales.to_vec(),
                units: self.units.to_vec(),
                unknowns: unknowns.to_vec(),
                strengths: round.strengths.to_vec(),
                steps: round.steps,
                free: round.free.to_vec(),
                criterion: round.criterion,
            })));
        }
        (edge(1), &workers[..processes - 1])
    }

    /// Trains tiles that share no free unknown.
    pub(super) fn train_apart(
        &self,
        tiles: &mut [Tile],
        unknowns: &Unknowns,
        round: Round,
    ) -> Result<Vec<Loss>, EngineError> {
        let (kept, workers) = self.assign(Task::TrainAlone, tiles, unknowns, round);
        let (own, others) = (self.train_here(&tiles[..kept], unknowns, round), gather(workers));
        let (trained, losses): (Vec<Tile>, _) = own?.into_iter().chain(others?).unzip();
        tiles.clone_from_slice(&trained);
        Ok(losses)
    }

    fn train_here(&self, tiles: &[Tile], unknowns: &Unknowns, round: Round) -> Result<Vec<(Tile, Loss)>, EngineError> {
        tiles.par_iter().with_max_len(1).map(|tile| self.train_alone(tile.clone(), unknowns, round)).collect()
    }

    /// Each tile's part of the profile.
    pub(super) fn linearisations(
        &self,
        tiles: &[Tile],
        unknowns: &Unknowns,
        round: Round,
        damped: bool,
    ) -> Result<Vec<(Reduced, TileFit)>, EngineError> {
        let (kept, workers) = self.assign(Task::Linearise { damped }, tiles, unknowns, round);
        let (own, others) = (self.linearise_here(&tiles[..kept], unknowns, round, damped), gather(workers));
        Ok(own?.into_iter().chain(others?).collect())
    }

    fn linearise_here(
        &self,
        tiles: &[Tile],
        unknowns: &Unknowns,
        round: Round,
        damped: bool,
    ) -> Result<Vec<(Reduced, TileFit)>, EngineError> {
        let of_tile = |tile| self.check_interrupt().map(|()| self.linearise_tile(tile, unknowns, round, damped));
        tiles.par_iter().with_max_len(1).map(of_tile).collect()
    }
}

impl Assignment {
    /// A worker's side of the exchanges above.
    pub fn carry_out(self, problem: &Problem, leader: &dyn Link) -> Result<(), EngineError> {
        let Self { task, mut tiles, scales, units, unknowns, strengths, steps, free, criterion } = self;
        let context = Context { problem, scales: &scales, units: &units, observer: &() };
        let round = Round { strengths: &strengths, steps, free: &free, sparse: false, criterion };
        match task {
            Task::TrainAlone => leader.post(&context.train_here(&tiles, &unknowns, round)?),
            Task::Linearise { damped } => leader.post(&context.linearise_here(&tiles, &unknowns, round, damped)?),
            Task::TrainTogether => {
                let mut local = LocalTiles::new(&context, &mut tiles, &unknowns, round);
                while let Some(Step { unknowns, with_noise_slope }) = leader.take()? {
                    leader.post(&local.step(&unknowns, with_noise_slope)?);
                }
                leader.post(&local.tiles);
            }
        }
        Ok(())
    }
}
