//! The report's figures, and what they are drawn from.

mod correlation;
mod curves;
mod estimates;
mod fields;
mod grid;
mod history;
mod inputs;
mod overview;
mod plane;
mod sensors;
mod series;

use std::cmp::Ordering;

use pidlc_model::{Complex64, Experiment, Field, FieldKind, FittedFields, Jet, Model, Point, Reading, Region};

pub use correlation::Correlation;
pub use grid::grid_picture;

use crate::plot::{Panel, Scale, Sheet};
use crate::words::coordinate;
use crate::{Record, kept_readings, turned_towards};

/// More would only make the page slow.
const MOST_IN_SPACE: usize = 6;
/// Likewise of rows of three time series: for one field, and for all together.
const MOST_ROWS: [usize; 2] = [4, 12];
/// Of the dots in a chart, which are drawn one by one.
const MOST_DOTS: usize = 1500;
/// A sensor with fewer readings has no curve to show.
const FEWEST_READINGS: usize = 4;
/// Along a line.
const LINE_POINTS: usize = 300;
/// Time is drawn by decades if half of the readings lie within this share of its range.
const EARLY_SHARE: f64 = 0.02;

/// Gives a field, by its index, at some points. `None` if it does not know that field.
pub type Values<'a> = &'a dyn Fn(usize, &[Point]) -> Option<Vec<Complex64>>;
/// Likewise, given an experiment first.
pub type Solutions<'a> = &'a dyn Fn(usize, usize, &[Point]) -> Option<Vec<Complex64>>;

/// What pictures are drawn from.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    /// One for each experiment.
    pub fits: &'a [&'a dyn FittedFields],
    /// Likewise, or empty if the readings are no longer at hand.
    pub experiments: &'a [Experiment],
    /// The forward solves.
    pub simulation: Option<Solutions<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Overview,
    Curves,
    Fields,
    Simulation,
    Phase,
    Inputs,
    Experiments,
    Sensors,
    Corrections,
    Training,
}

pub struct Figure {
    pub section: Section,
    /// For its file. It holds nothing that a user wrote.
    pub stem: String,
    pub title: String,
    pub caption: String,
    pub sheet: Sheet,
    /// The label of each position of the slider.
    pub frames: Vec<String>,
}

impl Figure {
    fn new(section: Section, stem: &str, title: &str, caption: &str, panels: &[Panel]) -> Self {
        let [stem, title, caption] = [stem, title, caption].map(String::from);
        Self { section, stem, title, caption, sheet: Sheet::new(panels), frames: Vec::new() }
    }
}

fn is_series(model: &Model) -> bool {
    model.time_axis() == Some(0)
}

/// The experiments that get pictures: the first few in space, and for time series an even sample.
pub fn drawn(model: &Model, experiments: usize) -> Vec<usize> {
    let all: Vec<usize> = (0..experiments).collect();
    match is_series(model) {
        true => spaced(&all, 3 * (MOST_ROWS[1] / Part::all(model).count().max(1)).clamp(1, MOST_ROWS[0])),
        false => all.into_iter().take(MOST_IN_SPACE).collect(),
    }
}

/// Every figure, and what the residuals of the drawn experiments show.
pub fn draw(record: &Record, scene: Scene) -> (Vec<Figure>, Vec<Correlation>) {
    let sources = drawn(&record.model, scene.fits.len()).into_iter().map(|experiment| {
        let fit = scene.fits[experiment];
        let fitted = move |field, points: &[Point]| Some(fit.evaluate(Jet { field, order: [0; 4] }, points));
        (experiment, fitted, move |field, points: &[Point]| scene.simulation?(experiment, field, points))
    });
    let sources: Vec<_> = sources.collect();
    let subjects = |part| -> Vec<Subject> {
        sources.iter().map(|(index, fit, solved)| Subject::new(record, scene, *index, part, [fit, solved])).collect()
    };
    let parts: Vec<Vec<Subject>> = Part::all(&record.model).map(subjects).filter(|it| !it.is_empty()).collect();

    let mut figures = Vec::new();
    if is_series(&record.model) {
        figures.extend(parts.iter().map(|subjects| series::draw(subjects)));
        figures.extend(series::phase(&parts));
    } else {
        for subject in (0..sources.len()).flat_map(|index| parts.iter().map(move |subjects| &subjects[index])) {
            figures.extend(fields::draw(subject));
            figures.extend(sensors::draw(subject));
        }
    }
    figures.extend((0..record.model.inputs.len()).filter_map(|input| inputs::draw(parts.first()?, input)));
    figures.extend(record.curves().iter().zip(1..).map(|(curve, number)| curves::draw(curve, number)));
    figures.extend(estimates::by_experiment(record));
    figures.extend(record.discovery.corrections.iter().filter_map(|it| estimates::corrections(record, it)));
    figures.extend(history::draw(record));
    figures.extend(overview::draw(&parts));
    (figures, parts.iter().filter_map(|subjects| correlation::measure(subjects)).collect())
}

/// A real field, or one half of a complex one.
#[derive(Clone, Copy)]
struct Part<'a> {
    field: usize,
    declared: &'a Field,
    imaginary: bool,
}

impl<'a> Part<'a> {
    fn all(model: &'a Model) -> impl Iterator<Item = Self> {
        model.fields.iter().enumerate().flat_map(|(field, declared)| {
            let count = if declared.kind == FieldKind::Complex { 2 } else { 1 };
            [false, true].into_iter().take(count).map(move |imaginary| Self { field, declared, imaginary })
        })
    }

    fn of(&self, value: Complex64) -> f64 {
        if self.imaginary { value.im } else { value.re }
    }

    fn name(&self) -> String {
        match (self.declared.kind, self.imaginary) {
            (FieldKind::Complex, false) => format!("Re {}", self.declared.name),
            (FieldKind::Complex, true) => format!("Im {}", self.declared.name),
            _ => self.declared.name.clone(),
        }
    }

    /// Its axes of space in ascending order, and its axis of time.
    fn axes(&self, model: &Model) -> (Vec<usize>, Option<usize>) {
        let time = model.time_axis().filter(|time| self.declared.axes.contains(time));
        ((0..model.axes.len()).filter(|axis| self.declared.axes.contains(axis) && Some(*axis) != time).collect(), time)
    }
}

/// The readings at one place.
type Sensor<'a> = &'a [(Point, f64)];

/// One part of one field in one experiment.
#[derive(Clone)]
struct Subject<'a> {
    record: &'a Record,
    part: Part<'a>,
    experiment: usize,
    domain: Region,
    holes: &'a [Region],
    /// By place, then by time.
    readings: Vec<(Point, f64)>,
    outliers: Vec<(Point, f64)>,
    /// For fields of time alone, the times at which anything was read, rising.
    times: Vec<f64>,
    fitted: &'a dyn FittedFields,
    fit: Values<'a>,
    simulation: Option<Values<'a>>,
}

impl<'a> Subject<'a> {
    fn new(record: &'a Record, scene: Scene<'a>, experiment: usize, part: Part<'a>, sources: [Values<'a>; 2]) -> Self {
        let (fitted, measured) = (scene.fits[experiment], scene.experiments.get(experiment));
        let all = measured.map_or(&[][..], |it| &it.readings);
        let own = all.get(part.field).map_or(&[][..], Vec::as_slice);
        let (readings, outliers) = kept_readings(&record.discovery, experiment, part.field, own);
        let placed = |mut readings: Vec<Reading>| {
            readings.sort_by(|a, b| by_coordinates(&a.point, &b.point));
            if part.declared.angle {
                let points: Vec<Point> = readings.iter().map(|it| it.point).collect();
                for (reading, fit) in readings.iter_mut().zip(sources[0](part.field, &points).unwrap_or_default()) {
                    reading.value = turned_towards(part.declared, reading.value, fit);
                }
            }
            readings.into_iter().map(|reading| (reading.point, part.of(reading.value))).collect()
        };
        let in_time = all.iter().filter(|_| is_series(&record.model));
        let mut times: Vec<f64> = in_time.flatten().map(|reading| reading.point[0]).collect();
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();
        Self {
            record,
            part,
            experiment,
            domain: fitted.domain(),
            holes: measured.map_or(&[], |it| &it.holes),
            readings: placed(readings),
            outliers: placed(outliers),
            times,
            fitted,
            fit: sources[0],
            simulation: Some(sources[1]).filter(|values| values(part.field, &[]).is_some()),
        }
    }

    /// The readings of each place, in the order of time.
    fn sensors(&self) -> impl Iterator<Item = Sensor<'_>> {
        let space = self.record.model.time_axis().unwrap_or(self.record.model.axes.len());
        self.readings.chunk_by(move |a, b| a.0[..space] == b.0[..space])
    }

    /// Those with enough readings to show a course in time.
    fn lasting_sensors(&self) -> Vec<Sensor<'_>> {
        let (_, time) = self.part.axes(&self.record.model);
        self.sensors().filter(|sensor| time.is_some() && sensor.len() >= FEWEST_READINGS).collect()
    }

    /// A sensor's coordinates.
    fn place(&self, point: &Point) -> String {
        let along =
            |axis: usize| format!("{} = {}", self.axis(axis).0, coordinate(point[axis], self.domain.length(axis)));
        self.record.space_axes(self.part.field).map(along).collect::<Vec<_>>().join(", ")
    }

    fn sources(&self) -> [Option<Values<'a>>; 2] {
        [Some(self.fit), self.simulation]
    }

    fn values(&self, source: Values, points: &[Point]) -> Vec<f64> {
        match source(self.part.field, points) {
            Some(values) => values.into_iter().map(|value| self.part.of(value)).collect(),
            None => vec![f64::NAN; points.len()],
        }
    }

    fn at_readings(&self, source: Values, readings: &[(Point, f64)]) -> Vec<f64> {
        self.values(source, &readings.iter().map(|(point, _)| *point).collect::<Vec<_>>())
    }

    fn axis(&self, axis: usize) -> (&str, Scale) {
        let (low, high) = (self.domain.low[axis], self.domain.high[axis]);
        let median = self.times.get(self.times.len() / 2);
        let spans_decades = low >= 0.0 && median.is_some_and(|it| (low..EARLY_SHARE * high).contains(it));
        let scale = if spans_decades { Scale::decades(self.times.iter().copied()) } else { Scale::between(low, high) };
        (&self.record.model.axes[axis].name, scale)
    }

    fn along(&self, axis: usize, share: f64) -> f64 {
        self.domain.low[axis] + share * self.domain.length(axis)
    }

    fn middle(&self) -> Point {
        std::array::from_fn(|axis| self.along(axis, 0.5))
    }

    /// The values along the whole of one axis, through a point.
    fn line(&self, source: Values, through: Point, axis: usize) -> Vec<[f64; 2]> {
        let even = (0..=LINE_POINTS).map(|index| self.along(axis, index as f64 / LINE_POINTS as f64));
        // Readings are dense where a series is fast.
        let times = spaced(&self.times, MOST_DOTS);
        let dense = times.windows(2).flat_map(|pair| [pair[0], pair[0].midpoint(pair[1])]);
        let mut places: Vec<f64> = even.chain(dense).collect();
        places.sort_unstable_by(f64::total_cmp);
        let mut points = vec![through; places.len()];
        points.iter_mut().zip(places).for_each(|(point, place)| point[axis] = place);
        points.iter().zip(self.values(source, &points)).map(|(point, value)| [point[axis], value]).collect()
    }

    fn experiment_title(&self) -> String {
        format!("experiment {}", self.record.experiment_name(self.experiment))
    }

    fn figure(&self, section: Section, caption: &str, panels: &[Panel]) -> Figure {
        let (number, half) = (self.experiment + 1, if self.part.imaginary { "-imaginary" } else { "" });
        let experiment = if self.record.names.len() > 1 { format!(", {}", self.experiment_title()) } else { "".into() };
        let stem = format!("{section:?}-experiment{number}-field{}{half}", self.part.field + 1).to_lowercase();
        Figure::new(section, &stem, &(self.part.name() + &experiment), caption, panels)
    }
}

fn by_coordinates(a: &Point, b: &Point) -> Ordering {
    a.iter().zip(b).fold(Ordering::Equal, |order, (a, b)| order.then_with(|| a.total_cmp(b)))
}

/// A few readings would be lost beside the curves as small dots, and many would merge as large ones.
fn dot_size(count: usize) -> f64 {
    match count {
        0..=40 => 6.5,
        41..=150 => 5.0,
        _ => 3.6,
    }
}

/// About `most` of the items. Steps of the golden ratio, unlike a stride, cannot fall in with the rows of a grid.
fn thinned<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let (share, golden) = (most as f64 / items.len() as f64, (1.0 + 5.0_f64.sqrt()) / 2.0);
    items.iter().enumerate().filter(|(index, _)| (*index as f64 * golden).fract() < share).map(|(_, it)| *it).collect()
}

/// At most `most` of the items, evenly spaced from the first to the last.
fn spaced<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = most.min(items.len());
    (0..count).map(|index| items[index * (items.len() - 1) / (count - 1).max(1)]).collect()
}
