//! Cuts a field of two or more coordinates into flat pictures.

use pidlc_model::Point;

use super::{Subject, Values, spaced, thinned};
use crate::plot::{Colours, Panel, Raster, first_shown};
use crate::words::coordinate;

const MOST_FRAMES: usize = 12;
/// Of all frames together.
const MOST_READINGS: usize = 60_000;
/// Readings this near the mid-plane, as a share of the depth, are drawn on it.
const SLAB: f64 = 0.15;
/// With fewer readings than this at each time, a frame also takes those of the times around it.
const FEWEST_AT_ONCE: usize = 8;

/// Values in each frame.
type Frames = Vec<Vec<f64>>;

struct Frame {
    label: String,
    /// Gives the coordinates that do not vary in the picture.
    through: Point,
    readings: Vec<(Point, f64)>,
}

pub struct Plane<'a> {
    subject: &'a Subject<'a>,
    across: usize,
    up: usize,
    frames: Vec<Frame>,
    /// Says which readings are drawn, if not all are.
    pub note: String,
}

impl<'a> Plane<'a> {
    pub fn new(subject: &'a Subject<'a>) -> Self {
        let (space, time) = subject.part.axes(&subject.record.model);
        let (across, up, time) = match (&space[..], time) {
            (&[only], Some(time)) => (time, only, None),
            _ => (space[0], space[1], time),
        };
        let mut whole = Frame { label: String::new(), through: subject.middle(), readings: subject.readings.clone() };
        let mut note = String::new();
        if let Some(&depth) = space.get(2) {
            let (name, length, middle) = (subject.axis(depth).0, subject.domain.length(depth), whole.through[depth]);
            let distance = |point: &Point| (point[depth] - middle).abs();
            let nearest = whole.readings.iter().map(|(point, _)| distance(point)).reduce(f64::min);
            let reach = nearest.unwrap_or_default().max(SLAB * length);
            whole.readings.retain(|(point, _)| distance(point) <= reach);
            let [middle, reach] = [middle, reach].map(|value| coordinate(value, length));
            note = format!(" The slice is at {name} = {middle}, with the readings within {reach} of it.");
        }
        let mut frames = match time {
            Some(time) => by_time(subject, &whole, time, &mut note),
            None => vec![whole],
        };
        let most = MOST_READINGS / frames.len();
        if frames.iter().any(|frame| frame.readings.len() > most) {
            frames.iter_mut().for_each(|frame| frame.readings = thinned(&frame.readings, most));
            note += " A sample of the readings is drawn.";
        }
        Self { subject, across, up, frames, note }
    }

    /// With only the frame that a slider would start at.
    pub fn still(mut self) -> Self {
        self.frames = vec![self.frames.swap_remove(first_shown(self.frames.len()))];
        self
    }

    pub fn labels(&self) -> Vec<String> {
        self.frames.iter().map(|frame| frame.label.clone()).collect()
    }

    pub fn readings(&self) -> Frames {
        self.frames.iter().map(|frame| frame.readings.iter().map(|(_, value)| *value).collect()).collect()
    }

    /// The readings less what `source` gives there.
    pub fn difference_panel(&self, title: &str, source: Values) -> Panel {
        let of_frame = |frame: &Frame| {
            let values = self.subject.at_readings(source, &frame.readings);
            frame.readings.iter().zip(values).map(|((_, reading), value)| reading - value).collect()
        };
        let differences: Frames = self.frames.iter().map(of_frame).collect();
        self.dot_panel(title, &differences, &Colours::of_differences(differences.concat()))
    }

    /// Pixels along each side of a surface.
    fn side(&self) -> usize {
        if self.frames.len() > 1 { 72 } else { 160 }
    }

    /// `source` at the middle of each pixel, and blank in the holes.
    pub fn surface(&self, source: Values) -> Frames {
        let (subject, side) = (self.subject, self.side());
        let of_frame = |frame: &Frame| {
            let mut points = vec![frame.through; side * side];
            for (index, point) in points.iter_mut().enumerate() {
                for (axis, pixel) in [(self.across, index % side), (self.up, index / side)] {
                    point[axis] = subject.along(axis, (pixel as f64 + 0.5) / side as f64);
                }
            }
            let is_hidden = |point: &Point| subject.holes.iter().any(|hole| hole.contains(point));
            let values = points.iter().zip(subject.values(source, &points));
            values.map(|(point, value)| if is_hidden(point) { f64::NAN } else { value }).collect()
        };
        self.frames.iter().map(of_frame).collect()
    }

    pub fn surface_panel(&self, title: &str, surface: &Frames, colours: &Colours) -> Panel {
        self.panel(title, colours, surface.iter().map(|values| Raster::of_grid(self.side(), values, colours)))
    }

    /// Draws one of `values` at the place of each reading.
    pub fn dot_panel(&self, title: &str, values: &Frames, colours: &Colours) -> Panel {
        let shares = |point: &Point| [self.across, self.up].map(|axis| self.subject.axis(axis).1.share(point[axis]));
        let raster = |(frame, values): (&Frame, &Vec<f64>)| {
            let dots = frame.readings.iter().zip(values).map(|((point, _), value)| (shares(point), *value));
            Raster::of_dots(&dots.collect::<Vec<_>>(), colours)
        };
        self.panel(title, colours, self.frames.iter().zip(values).map(raster))
    }

    fn panel(&self, title: &str, colours: &Colours, rasters: impl Iterator<Item = Raster>) -> Panel {
        let frames: Vec<_> = self.frames.iter().map(|frame| frame.label.as_str()).zip(rasters).collect();
        let axes = [self.across, self.up].map(|axis| self.subject.axis(axis));
        Panel::map(title, axes, (&self.subject.part.name(), colours), &frames)
    }
}

fn by_time(subject: &Subject, whole: &Frame, time: usize, note: &mut String) -> Vec<Frame> {
    let mut times: Vec<f64> = subject.readings.iter().map(|(point, _)| point[time]).collect();
    times.sort_unstable_by(f64::total_cmp);
    times.dedup();
    let (length, mut reach) = (subject.domain.length(time), 0.0);
    if times.is_empty() || subject.readings.len() < FEWEST_AT_ONCE * times.len() {
        let gaps = (MOST_FRAMES - 1) as f64;
        times = (0..MOST_FRAMES).map(|index| subject.along(time, index as f64 / gaps)).collect();
        reach = length / (2.0 * gaps);
        if !whole.readings.is_empty() {
            *note += &format!(" Each frame has the readings within {} of its time.", coordinate(reach, length));
        }
    }
    let frame = |moment: f64| {
        let mut through = whole.through;
        through[time] = moment;
        let readings = whole.readings.iter().filter(|(point, _)| (point[time] - moment).abs() <= reach);
        Frame { label: format!("t = {}", coordinate(moment, length)), through, readings: readings.copied().collect() }
    };
    spaced(&times, MOST_FRAMES).into_iter().map(frame).collect()
}
