//! The states that a run keeps.

/// About 256 MB.
const MOST_VALUES: usize = 1 << 25;

/// One array of coefficients for each of the problem's outputs.
pub type Frame = Vec<Vec<f64>>;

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
        let values: usize = self.frames[0].iter().map(|part| part.len() + 10).sum();
        if self.frames.len() > 32 && self.frames.len() * values > MOST_VALUES {
            self.times = self.times.iter().copied().step_by(2).collect();
            self.frames = std::mem::take(&mut self.frames).into_iter().step_by(2).collect();
            self.thinnings += 1;
        }
    }
}
