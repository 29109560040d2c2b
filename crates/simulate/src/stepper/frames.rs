//! The states that a run keeps.

use crate::numerics::Stencil;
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
    /// The first frame of each smooth piece but the first.
    pieces: Vec<usize>,
}

impl Frames {
    pub fn wants_step(&self, step: usize) -> bool {
        step.is_multiple_of(1 << self.thinnings)
    }

    pub fn push(&mut self, time: f64, frame: Frame) {
        self.times.push(time);
        self.frames.push(frame);
    }

    /// The next frame starts a new smooth piece.
    pub fn interrupt(&mut self) {
        self.pieces.extend(Some(self.times.len()).filter(|&next| next > 0));
    }

    /// Interpolates within one piece. The time of a jump lies midway between two pieces, and belongs to the later.
    pub fn stencil(&self, time: f64) -> Stencil {
        let begun = |&first: &usize| {
            first < self.times.len()
                && 4.0 * (time - self.times[first - 1]) >= self.times[first] - self.times[first - 1]
        };
        let piece = self.pieces.partition_point(begun);
        let first = piece.checked_sub(1).map_or(0, |earlier| self.pieces[earlier]);
        let end = self.pieces.get(piece).copied().unwrap_or(self.times.len());
        let mut stencil = Stencil::lagrange(&self.times[first..end], time);
        stencil.start += first;
        stencil
    }

    /// Halves the frames once they fill the memory allowed, and makes one piece of them.
    pub fn thin(&mut self) {
        let values: usize = self.frames[0].iter().map(|part| part.len() + ARRAY_OVERHEAD).sum();
        if self.frames.len() > NEVER_THINNED && self.frames.len() * values > MOST_VALUES {
            let pieces = std::mem::take(&mut self.pieces);
            let all = std::mem::take(&mut self.times).into_iter().zip(std::mem::take(&mut self.frames)).enumerate();
            (self.times, self.frames) =
                all.filter(|(index, _)| pieces.binary_search(index).is_err()).map(|(_, kept)| kept).step_by(2).unzip();
            self.thinnings += 1;
        }
    }
}
