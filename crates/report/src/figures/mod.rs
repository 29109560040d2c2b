//! The report's figures, and what they are drawn from.

mod fields;
mod grid;
mod history;
mod plane;
mod sensors;

use pidlc_model::{Complex64, Experiment, Field, FieldKind, FittedFields, Jet, Model, Point, Region};

pub use grid::grid_picture;

use crate::Record;
use crate::plot::{Panel, Scale, svg};

/// More would only make the page slow.
pub const MOST_EXPERIMENTS: usize = 6;
/// Of the dots in a chart, which are drawn one by one.
const MOST_DOTS: usize = 1500;
/// Along a line.
const LINE_POINTS: usize = 300;

/// Gives a field, by its index, at some points. `None` if it does not know that field.
pub type Values<'a> = &'a dyn Fn(usize, &[Point]) -> Option<Vec<Complex64>>;

/// What pictures are drawn from.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    /// One for each experiment.
    pub fits: &'a [&'a dyn FittedFields],
    /// Likewise, or empty if the readings are no longer at hand.
    pub experiments: &'a [Experiment],
    /// The forward solution of the first experiment.
    pub simulation: Option<Values<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Fields,
    Simulation,
    Sensors,
    Training,
}

pub struct Figure {
    pub section: Section,
    /// For its file. It holds nothing that a user wrote.
    pub stem: String,
    pub title: String,
    pub caption: String,
    pub svg: String,
    /// The label of each position of the slider.
    pub frames: Vec<String>,
}

pub fn draw(record: &Record, scene: Scene) -> Vec<Figure> {
    let mut figures = Vec::new();
    for (experiment, fit) in scene.fits.iter().enumerate().take(MOST_EXPERIMENTS) {
        let fitted = |field, points: &[Point]| Some(fit.evaluate(Jet { field, order: Default::default() }, points));
        let measured = scene.experiments.get(experiment);
        for part in Part::all(&record.model) {
            let readings = measured.and_then(|it| it.readings.get(part.field)).into_iter().flatten();
            let mut subject = Subject {
                record,
                part,
                experiment,
                domain: fit.domain(),
                holes: measured.map_or(&[], |it| &it.holes),
                readings: readings.map(|reading| (reading.point, part.of(reading.value))).collect(),
                fit: &fitted,
                simulation: None,
            };
            if experiment == 0 {
                subject.simulation = scene.simulation.filter(|values| values(part.field, &[]).is_some());
            }
            figures.extend(fields::draw(&subject));
            figures.extend(sensors::draw(&subject));
        }
    }
    figures.extend(history::draw(record));
    figures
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

/// One part of one field in one experiment.
struct Subject<'a> {
    record: &'a Record,
    part: Part<'a>,
    experiment: usize,
    domain: Region,
    holes: &'a [Region],
    readings: Vec<(Point, f64)>,
    fit: Values<'a>,
    simulation: Option<Values<'a>>,
}

impl Subject<'_> {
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
        (&self.record.model.axes[axis].name, Scale::between(self.domain.low[axis], self.domain.high[axis]))
    }

    fn along(&self, axis: usize, share: f64) -> f64 {
        self.domain.low[axis] + share * self.domain.length(axis)
    }

    fn middle(&self) -> Point {
        std::array::from_fn(|axis| self.along(axis, 0.5))
    }

    /// The values along the whole of one axis, through a point.
    fn line(&self, source: Values, through: Point, axis: usize) -> Vec<[f64; 2]> {
        let mut points = vec![through; LINE_POINTS + 1];
        for (index, point) in points.iter_mut().enumerate() {
            point[axis] = self.along(axis, index as f64 / LINE_POINTS as f64);
        }
        points.iter().zip(self.values(source, &points)).map(|(point, value)| [point[axis], value]).collect()
    }

    fn figure(&self, section: Section, caption: &str, panels: &[Panel]) -> Figure {
        let (number, half) = (self.experiment + 1, if self.part.imaginary { "-imaginary" } else { "" });
        let experiment = if self.record.files.len() > 1 { format!(", experiment {number}") } else { String::new() };
        Figure {
            section,
            stem: format!("{section:?}-experiment{number}-field{}{half}", self.part.field + 1).to_lowercase(),
            title: self.part.name() + &experiment,
            caption: caption.into(),
            svg: svg(panels),
            frames: Vec::new(),
        }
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
