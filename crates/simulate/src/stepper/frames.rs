//! The states that a run keeps.

use crate::scheme::Frame;

/// About 256 MB.
const MOST_VALUES: usize = 1 << 25;
/// The memory that an array takes beside its values, counted in values. It is most of an ODE's.
const ARRAY_OVERHEAD: usize = 10;
/// Interpolation in time needs some frames, however large they are.
const NEVER_THINNED: usize = 32;

#[derive(Clone, Debug, Default)]
pub struct Frames {
    pub times: Vec<f64>,
    pub frames: Vec<Frame>,
    /// How often every other frame was dropped.
    pub thinnings: u32,
}

impl Frames {
    pub fn wants_step(&self, step: usize) -> bool {
        step.is_multiple_of(1 << self.thinnings)
    }

    pub fn push(&mut self, time: f64, frame: Frame) {
        self.times.push(time);
        self.frames.push(frame);
    }

    /// Halves the frames once they fill the memory allowed.
    pub fn thin(&mut self) {
        let values: usize = self.frames[0].iter().map(|part| part.len() + ARRAY_OVERHEAD).sum();
        if self.frames.len() > NEVER_THINNED && self.frames.len() * values > MOST_VALUES {
            self.times = self.times.iter().copied().step_by(2).collect();
            self.frames = std::mem::take(&mut self.frames).into_iter().step_by(2).collect();
            self.thinnings += 1;
        }
    }
}
