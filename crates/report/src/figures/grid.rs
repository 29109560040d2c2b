//! A picture of a simulation.

use pidlc_model::{Complex64, Model};

use super::{Part, spaced, thinned};
use crate::plot::{Colours, Mark, PALETTE, Panel, Raster, Scale, Sheet};
use crate::words::coordinate;

/// Along a side of a map, and along a line.
const MOST_PIXELS: usize = 400;
const MOST_POINTS: usize = 4000;
/// The values that are sorted to choose the range of the colours.
const COLOUR_SAMPLE: usize = 100_000;

/// An SVG of fields on a grid. `axes` are evenly spaced and indexed like the model's; each of `fields` is an index
/// into the model's, and values at all combinations of the coordinates with the last varying fastest.
pub fn grid_picture(model: &Model, axes: &[&[f64]], fields: &[(usize, &[Complex64])]) -> String {
    let parts = Part::all(model).filter_map(|part| {
        let (_, values) = fields.iter().find(|(field, _)| *field == part.field)?;
        Some(Gridded { model, part, axes, values })
    });
    Sheet::new(&parts.flat_map(|part| part.panels()).collect::<Vec<_>>()).file()
}

struct Gridded<'a> {
    model: &'a Model,
    part: Part<'a>,
    axes: &'a [&'a [f64]],
    values: &'a [Complex64],
}

impl Gridded<'_> {
    fn panels(&self) -> Vec<Panel> {
        let (space, time) = self.part.axes(self.model);
        let colours = Colours::of_values(thinned(self.values, COLOUR_SAMPLE).into_iter().map(|it| self.part.of(it)));
        match (&space[..], time) {
            ([], None) => Vec::new(),
            ([], Some(axis)) | (&[axis], None) => vec![self.curves(1, axis, &[None])],
            (&[axis], Some(time)) => {
                let moments: Vec<_> = self.indices(time, 5).into_iter().map(|index| Some((time, index))).collect();
                vec![self.map([time, axis], None, &colours), self.curves(2, axis, &moments)]
            }
            (&[across, up, ..], None) => vec![self.map([across, up], None, &colours)],
            (&[across, up, ..], Some(time)) => {
                self.indices(time, 3).into_iter().map(|at| self.map([across, up], Some((time, at)), &colours)).collect()
            }
        }
    }

    fn indices(&self, axis: usize, most: usize) -> Vec<usize> {
        spaced(&(0..self.axes[axis].len()).collect::<Vec<_>>(), most)
    }

    /// The value at the given index of some axes, and at the middle of the others.
    fn value(&self, given: &[Option<(usize, usize)>]) -> f64 {
        let position = self.axes.iter().enumerate().fold(0, |position, (axis, coordinates)| {
            let index = given.iter().flatten().find(|(own, _)| *own == axis).map(|(_, index)| *index);
            position * coordinates.len() + index.unwrap_or(coordinates.len() / 2)
        });
        self.part.of(self.values[position])
    }

    fn axis(&self, axis: usize) -> (&str, Scale) {
        (&self.model.axes[axis].name, Scale::spanning(self.axes[axis].iter().copied()))
    }

    fn label(&self, (axis, index): (usize, usize)) -> String {
        let coordinates = self.axes[axis];
        let length = coordinates[coordinates.len() - 1] - coordinates[0];
        format!("{} = {}", self.model.axes[axis].name, coordinate(coordinates[index], length))
    }

    fn curves(&self, columns: usize, axis: usize, moments: &[Option<(usize, usize)>]) -> Panel {
        let line = |moment: &Option<(usize, usize)>| {
            let point = |index: usize| [self.axes[axis][index], self.value(&[Some((axis, index)), *moment])];
            self.indices(axis, MOST_POINTS).into_iter().map(point).collect::<Vec<_>>()
        };
        let lines: Vec<_> = moments.iter().map(line).collect();
        let scale = Scale::around(lines.iter().flatten().map(|point| point[1]));
        let mut panel = Panel::chart(columns, &self.part.name(), self.axis(axis), ("", scale));
        for ((line, moment), colour) in lines.iter().zip(moments).zip(PALETTE) {
            panel.line(line, colour);
            if let Some(moment) = moment {
                panel.key(Mark::Line, &self.label(*moment), colour);
            }
        }
        panel
    }

    fn map(&self, [across, up]: [usize; 2], moment: Option<(usize, usize)>, colours: &Colours) -> Panel {
        let [columns, rows] = [across, up].map(|axis| self.indices(axis, MOST_PIXELS));
        let pixels = rows.iter().flat_map(|row| columns.iter().map(move |column| (*column, *row)));
        let values: Vec<f64> =
            pixels.map(|(column, row)| self.value(&[Some((across, column)), Some((up, row)), moment])).collect();
        let depth = self.part.axes(self.model).0.get(2).map(|&depth| (depth, self.axes[depth].len() / 2));
        let label = [depth, moment].into_iter().flatten().map(|it| self.label(it)).collect::<Vec<_>>().join(", ");
        let frames = [(label.as_str(), Raster::of_grid(columns.len(), &values, colours))];
        Panel::map(&self.part.name(), [self.axis(across), self.axis(up)], ("", colours), &frames)
    }
}
