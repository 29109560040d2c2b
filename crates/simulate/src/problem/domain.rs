//! Where and for how long to solve.

use pidlc_model::{FittedFields, Model, Place, Region};

use crate::Options;
use crate::error::{Result, bad_input, rounded};

/// Times closer than this share of the span are one time.
pub const SAME_TIME: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct SpaceAxis {
    pub name: String,
    pub low: f64,
    pub high: f64,
    pub periodic: bool,
}

impl SpaceAxis {
    pub fn length(&self) -> f64 {
        self.high - self.low
    }

    /// Side 0 is the low end and side 1 the high end.
    pub fn edge(&self, side: usize) -> f64 {
        [self.low, self.high][side]
    }

    pub fn nearest_side(&self, at: f64) -> usize {
        usize::from((at - self.high).abs() < (at - self.low).abs())
    }
}

/// Inside this crate, time counts from `start`, so that a distant origin costs no precision.
#[derive(Clone, Debug)]
pub struct Domain {
    pub space: Vec<SpaceAxis>,
    pub start: f64,
    /// Zero for a steady problem.
    pub duration: f64,
    /// Whether `start` is where the spec's `initial` lines apply.
    pub starts_with_spec: bool,
    /// The only times to keep, ascending. Empty to keep all.
    pub kept_times: Vec<f64>,
}

impl Domain {
    pub fn new(model: &Model, fit: Option<&dyn FittedFields>, options: &Options) -> Result<Self> {
        let fitted = fit.map(|fit| fit.domain());
        let range = |axis: usize| model.axes[axis].range.or(fitted.map(|box_| [box_.low[axis], box_.high[axis]]));
        let mut domain =
            Self { space: Vec::new(), start: 0.0, duration: 0.0, starts_with_spec: true, kept_times: Vec::new() };
        for (index, axis) in model.axes.iter().enumerate() {
            let is_time = Some(index) == model.time_axis();
            let name = &axis.name;
            let Some([low, high]) = options.time_span.filter(|_| is_time).or(range(index)) else {
                return Err(bad_input(format!("`{name}` has no range"), format!("add `domain {name} in 0..1`")));
            };
            if !(low < high && (high - low).is_finite()) {
                let problem = format!("the range of `{name}`, {low}..{high}, is empty or endless");
                return Err(bad_input(problem, "give finite ends, the lower one first"));
            }
            if is_time {
                (domain.start, domain.duration) = (low, high - low);
                domain.starts_with_spec =
                    range(index).is_none_or(|own| (own[0] - low).abs() <= SAME_TIME * (high - low));
                domain.keep(&options.times)?;
            } else {
                domain.space.push(SpaceAxis { name: name.clone(), low, high, periodic: axis.periodic });
            }
        }
        // Sensors seldom reach the walls, so stated walls outrank the data's bounding box.
        for condition in &model.conditions {
            if let Place::Boundary { axis, at } = condition.place
                && model.axes[axis].range.is_none()
                && let Some(axis) = domain.space.get_mut(axis)
            {
                (axis.low, axis.high) = (axis.low.min(at), axis.high.max(at));
            }
        }
        Ok(domain)
    }

    fn keep(&mut self, times: &[f64]) -> Result<()> {
        let slack = SAME_TIME * self.duration;
        for time in times {
            if !(-slack..=self.duration + slack).contains(&(time - self.start)) {
                let problem = format!("the time {time} lies outside {}..{}", self.start, self.start + self.duration);
                return Err(bad_input(problem, "leave it out or widen the range of `t`"));
            }
            let elapsed = (time - self.start).min(self.duration);
            self.kept_times.push(if elapsed < self.resolution(0.0) { 0.0 } else { elapsed });
        }
        let mut kept = std::mem::take(&mut self.kept_times);
        kept.sort_by(f64::total_cmp);
        kept.dedup_by(|later, earlier| *later - *earlier < self.resolution(*later));
        self.kept_times = kept;
        Ok(())
    }

    /// Kept times closer than this to an elapsed time are that time. Early ones may be decades closer than late ones.
    fn resolution(&self, elapsed: f64) -> f64 {
        SAME_TIME * elapsed + 64.0 * f64::EPSILON * self.duration
    }

    pub fn is_steady(&self) -> bool {
        self.duration == 0.0
    }

    /// Whether there is space, and it is periodic along every axis.
    pub fn is_periodic(&self) -> bool {
        !self.space.is_empty() && self.space.iter().all(|axis| axis.periodic)
    }

    /// An elapsed time as messages give it.
    pub fn clock(&self, elapsed: f64) -> Option<f64> {
        (!self.is_steady()).then(|| rounded(self.start + elapsed, self.duration))
    }

    pub fn region(&self) -> Region {
        let mut region = Region::default();
        for (index, axis) in self.space.iter().enumerate() {
            (region.low[index], region.high[index]) = (axis.low, axis.high);
        }
        (region.low[self.space.len()], region.high[self.space.len()]) = (self.start, self.start + self.duration);
        region
    }
}
