//! Turns dates, clock times and durations into numbers from each experiment's first reading.

use pidlc_model::{Model, TimeUnit};

use super::labels::Labels;
use crate::array::{Array, Values};
use crate::error::{DataError, ErrorKind, Result};
use crate::mapping::{Block, Recipe};
use crate::time::epoch::Epoch;
use crate::time::{Reckoning, SECOND};

pub(super) struct Timeline {
    pub axis: Option<usize>,
    /// For each experiment. Empty if the times are plain numbers.
    starts: Vec<i128>,
    reckoning: Reckoning,
    unit: Option<TimeUnit>,
}

impl Timeline {
    pub fn of(model: &Model, recipe: &Recipe, blocks: &[Block], labels: &Labels) -> Result<Self> {
        let axis = model.time_axis();
        let timed: Vec<(&Block, &Array)> = (blocks.iter())
            .filter_map(|block| {
                let own = recipe.quantities[block.quantity].axes.iter().position(|&own| Some(own) == axis)?;
                Some((block, &block.coordinates[own]))
            })
            .collect();
        let mut timeline = Self { axis, starts: Vec::new(), reckoning: Reckoning::Dates, unit: model.time_unit };
        let Some((_, first)) = timed.first() else { return Ok(timeline) };
        let noun = |times: &Array| times.values.origin.map_or("numbers".into(), |_| times.values.reckoning.noun());
        let is_like = |other: &Values| {
            other.origin.is_some() == first.values.origin.is_some() && other.reckoning.is_like(first.values.reckoning)
        };
        if let Some((_, other)) = timed.iter().find(|(_, other)| !is_like(&other.values)) {
            return Err(DataError::new(
                ErrorKind::Ambiguous,
                format!("one file gives `t` as {} and another as {}", noun(first), noun(other)),
                "write the times of one experiment in one way",
            ));
        }
        let Some(origin) = first.values.origin else { return Ok(timeline) };

        // An input may start before the readings, and sets the start only where no field has a time.
        let mut earliest: Vec<Option<(bool, i128)>> = vec![None; labels.names.len()];
        for &(block, times) in &timed {
            let is_input = recipe.quantities[block.quantity].is_input;
            let mut note = |member: usize, instant: i128| {
                let own = (is_input, instant);
                earliest[member] = Some(earliest[member].map_or(own, |known| known.min(own)));
            };
            let instants = times.positions().map(|position| times.values.instant(position));
            if let Some(members) = labels.members(block, recipe) {
                members.iter(block).zip(instants).filter_map(|(a, b)| a.zip(b)).for_each(|(a, b)| note(a, b));
            } else if let Some(first) = instants.flatten().min() {
                (0..labels.names.len()).for_each(|member| note(member, first));
            }
        }
        timeline.starts = earliest.into_iter().map(|start| start.map_or(origin, |(_, instant)| instant)).collect();
        timeline.reckoning = first.values.reckoning;
        Ok(timeline)
    }

    /// One of `values` as the spec counts it, in the experiment `member`.
    pub fn time(&self, values: &Values, value: f64, member: usize) -> f64 {
        let unit = self.unit.map(|unit| (unit.seconds() * SECOND as f64).round());
        match (values.origin, values.tick.zip(unit)) {
            (Some(origin), _) => {
                (value + origin.saturating_sub(self.starts[member]) as f64) / unit.unwrap_or(SECOND as f64)
            }
            (None, Some((tick, unit))) if tick as f64 != unit => value * tick as f64 / unit,
            (None, _) => value,
        }
    }

    pub fn start_text(&self, member: usize) -> Option<String> {
        self.start(member).map(|(start, reckoning)| reckoning.text(start))
    }

    pub fn epoch(&self, member: usize) -> Option<Epoch> {
        self.start(member).and_then(|(start, reckoning)| Epoch::new(start, reckoning))
    }

    fn start(&self, member: usize) -> Option<(i128, Reckoning)> {
        let start = *self.starts.get(member)?;
        // Arrays in memory do not tell durations from dates, and no instrument ran on the first day of 1970.
        let is_duration = self.reckoning == Reckoning::Dates && (0..crate::time::DAY).contains(&start);
        Some((start, if is_duration { Reckoning::Durations } else { self.reckoning }))
    }

    /// What dates became, if not seconds.
    pub fn unit_name(&self) -> Option<String> {
        let name = match self.unit.filter(|_| !self.starts.is_empty())? {
            TimeUnit::Second => return None,
            TimeUnit::Millisecond => "milliseconds",
            TimeUnit::Minute => "minutes",
            TimeUnit::Hour => "hours",
            TimeUnit::Day => "days",
            TimeUnit::Year => "years",
        };
        Some(name.into())
    }
}
