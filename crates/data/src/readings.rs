//! Turns aligned arrays into readings: finite, inside the domain and in one order.

use std::cmp::Ordering;

use pidlc_model::{Axis, Complex64, FieldKind, MAX_AXES, Model, Point, Reading};

use crate::array::{Array, Values};
use crate::error::{DataError, ErrorKind, Result, counted};
use crate::holes::Gaps;
use crate::mapping::Block;
use crate::summary::short;
use crate::table::time::SECOND;

/// A reading this far outside the domain, as a share of its length, was rounded there.
const EDGE_ROUNDING: f64 = 1e-4;
/// Imaginary parts up to this share of the largest real part are rounding, as an inverse FFT leaves.
pub(crate) const IMAGINARY_ROUNDING: f64 = 1e-4;

/// The readings of one field, and how many values did not become one.
#[derive(Clone, Default)]
pub(crate) struct Gathered {
    pub readings: Vec<Reading>,
    pub missing: usize,
    pub unplaced: usize,
    pub outside: usize,
}

pub(crate) struct Gatherer<'a> {
    pub model: &'a Model,
    /// Numbers that stand for "not measured".
    pub missing: &'a [f64],
    /// The experiment's first instant, if its times are dates.
    pub start: Option<i128>,
    pub gaps: Gaps,
}

/// The earliest instant of all the blocks, if their times are dates or clock times.
pub(crate) fn first_instant(model: &Model, blocks: &[Block]) -> Result<Option<i128>> {
    let times = blocks.iter().flat_map(|block| {
        let views = model.fields[block.field].axes.iter().zip(&block.coordinates);
        views.filter(|(axis, _)| Some(**axis) == model.time_axis()).map(|(_, view)| &*view.values)
    });
    let earliest = |values: &Values| {
        let offset = values.re.iter().copied().filter(|offset| offset.is_finite()).reduce(f64::min).unwrap_or(0.0);
        Some(values.origin?.saturating_add(offset as i128))
    };
    let firsts: Vec<Option<i128>> = times.map(earliest).collect();
    if firsts.iter().any(Option::is_some) && firsts.contains(&None) {
        return Err(DataError::new(
            ErrorKind::Ambiguous,
            "one file gives `t` as dates or clock times and another as numbers",
            "write the times of one experiment in one way",
        ));
    }
    Ok(firsts.into_iter().flatten().min())
}

impl Gatherer<'_> {
    /// Adds the block's readings, and returns warnings about those that it left out.
    pub fn add(&mut self, block: &Block, into: &mut Gathered) -> Result<Vec<String>> {
        let field = &self.model.fields[block.field];
        self.check_kinds(block)?;
        let shifts: Vec<Option<f64>> =
            block.coordinates.iter().map(|view| Some(view.values.origin?.saturating_sub(self.start?) as f64)).collect();
        let mut views: Vec<_> = block.coordinates.iter().map(|view| (&view.values.re, view.positions())).collect();
        let mut mask = block.mask.as_ref().map(Array::iter);
        let row_length = block.values.dimensions.iter().skip(1).map(|dimension| dimension.length).product::<usize>();
        let (mut unplaced, mut outside) = (Tally::default(), Tally::default());
        into.readings.reserve(block.values.iter().filter(|value| !value.is_nan()).count());

        for (index, position) in block.values.positions().enumerate() {
            let mut point = [0.0; MAX_AXES];
            for ((&axis, (values, positions)), shift) in field.axes.iter().zip(&mut views).zip(&shifts) {
                let value = positions.next().map_or(f64::NAN, |position| values[position]);
                point[axis] = shift.map_or(value, |shift| (value + shift) / SECOND as f64);
            }
            let value = block.values.values.get(position);
            let masked = mask.as_mut().and_then(Iterator::next).is_some_and(|keep| keep.re == 0.0 || keep.is_nan());
            if masked || value.is_nan() || self.is_marked_missing(value) {
                into.missing += 1;
                if field
                    .axes
                    .iter()
                    .all(|&axis| point[axis].is_finite() && settle(&self.model.axes[axis], &mut point[axis]))
                {
                    self.gaps.add(self.model, field, &point);
                }
                continue;
            }
            if !value.is_finite() {
                return Err(infinite(block, index, &field.name));
            }
            if let Some(&axis) = field.axes.iter().find(|&&axis| !point[axis].is_finite()) {
                if point[axis].is_infinite() {
                    return Err(infinite(block, index, &self.model.axes[axis].name));
                }
                unplaced.add(index, axis, point[axis]);
            } else if let Some(&axis) =
                field.axes.iter().find(|&&axis| !settle(&self.model.axes[axis], &mut point[axis]))
            {
                outside.add(index, axis, point[axis]);
            } else {
                // Adding zero turns -0 into 0, which some formats keep and others do not.
                let value =
                    Complex64::new(value.re + 0.0, if field.kind == FieldKind::Complex { value.im + 0.0 } else { 0.0 });
                let row = block.lines.as_ref().map_or(position as u32 + 1, |(_, lines)| lines[index / row_length]);
                into.readings.push(Reading { point, value, file: block.file as u32, row });
            }
        }

        into.unplaced += unplaced.count;
        into.outside += outside.count;
        Ok(self.warnings(block, &unplaced, &outside))
    }

    fn warnings(&self, block: &Block, unplaced: &Tally, outside: &Tally) -> Vec<String> {
        let field = &self.model.fields[block.field];
        let left_out = |tally: &Tally| format!("left out {} of `{}`", counted(tally.count, "reading"), field.name);
        let unplaced = unplaced.first.map(|(index, axis, _)| {
            format!("{} with no `{}`, first at {}", left_out(unplaced), self.model.axes[axis].name, place(block, index))
        });
        let outside = outside.first.map(|(index, axis, at)| {
            let (name, place) = (&self.model.axes[axis].name, place(block, index));
            format!("{} outside the domain, first at {place}, where {name} = {}", left_out(outside), short(at))
        });
        let assumptions = block.coordinates.iter().filter_map(|view| view.values.warning.clone());
        unplaced.into_iter().chain(outside).chain(assumptions).collect()
    }

    fn is_marked_missing(&self, value: Complex64) -> bool {
        // A file of single precision holds the mark rounded.
        self.missing.iter().any(|&mark| value.re == mark || value.re == f64::from(mark as f32))
    }

    /// Refuses dates anywhere but in `t`, and complex numbers anywhere but in a complex field.
    fn check_kinds(&self, block: &Block) -> Result<()> {
        let field = &self.model.fields[block.field];
        let coordinates = field.axes.iter().map(|&axis| &self.model.axes[axis].name).zip(&block.coordinates);
        for (name, array) in coordinates.chain([(&field.name, &block.values)]) {
            if array.values.origin.is_some() && name != "t" {
                let message = format!("`{name}` holds dates or clock times, which only `t` can");
                return Err(DataError::new(
                    ErrorKind::Value,
                    message,
                    format!("read `{name}` from a column of numbers"),
                ));
            }
            let is_field = *name == field.name;
            if array.values.im.is_none() || (is_field && field.kind == FieldKind::Complex) {
                continue;
            }
            let usable = |value: &Complex64| value.is_finite() && !self.is_marked_missing(*value);
            let largest = array.iter().filter(usable).fold(0.0, |largest, value| value.re.abs().max(largest));
            let is_complex = |value: Complex64| usable(&value) && value.im.abs() > IMAGINARY_ROUNDING * largest;
            if let Some(index) = array.iter().position(is_complex) {
                let declare = if is_field { format!("declare `complex field {name}`, or ") } else { String::new() };
                return Err(DataError::new(
                    ErrorKind::Value,
                    format!("{}: `{name}` is real in the spec, but complex here", place(block, index)),
                    format!("{declare}take one part in the data block with `real(...)` or `imag(...)`"),
                ));
            }
        }
        Ok(())
    }
}

/// Readings that were left out for one reason: how many, and the first one's index, axis and coordinate.
#[derive(Default)]
struct Tally {
    count: usize,
    first: Option<(usize, usize, f64)>,
}

impl Tally {
    fn add(&mut self, index: usize, axis: usize, coordinate: f64) {
        self.count += 1;
        self.first.get_or_insert((index, axis, coordinate));
    }
}

/// Moves a coordinate into the domain if it is there but for rounding or a period, and says whether it is inside.
fn settle(axis: &Axis, coordinate: &mut f64) -> bool {
    if let Some([low, high]) = axis.range {
        let nearest = coordinate.max(low).min(high);
        if (*coordinate - nearest).abs() <= EDGE_ROUNDING * (high - low) {
            *coordinate = nearest;
        } else if axis.periodic && (*coordinate - low).is_finite() {
            *coordinate = (low + (*coordinate - low).rem_euclid(high - low)).min(high);
        } else {
            return false;
        }
    }
    *coordinate += 0.0;
    true
}

/// Names the block's value at `index`, counted with the last dimension running fastest.
fn place(block: &Block, mut index: usize) -> String {
    let mut indices = block.values.shape();
    for length in indices.iter_mut().rev() {
        (*length, index) = (index % *length, index / *length);
    }
    match (&block.lines, indices.as_slice()) {
        (Some((noun, lines)), [row]) => format!("{noun} {}", lines[*row]),
        (Some((noun, lines)), [row, column]) => {
            format!("{noun} {}, number {} of {}", lines[*row], column + 1, block.description)
        }
        _ => {
            let from_one: Vec<String> = indices.iter().map(|index| (index + 1).to_string()).collect();
            format!("element ({}) of {}", from_one.join(", "), block.description)
        }
    }
}

fn infinite(block: &Block, index: usize, name: &str) -> DataError {
    DataError::new(
        ErrorKind::Value,
        format!("{}: `{name}` is infinite", place(block, index)),
        "correct the value, or write NaN if nothing was measured there",
    )
}

pub(crate) fn compare_points(a: &Point, b: &Point) -> Ordering {
    a.iter().zip(b).map(|(a, b)| a.total_cmp(b)).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// By point, then by value, so that neither the format nor the order of rows can reach a result.
pub(crate) fn sort(readings: &mut [Reading]) {
    readings.sort_unstable_by(|a, b| {
        compare_points(&a.point, &b.point)
            .then_with(|| a.value.re.total_cmp(&b.value.re))
            .then_with(|| a.value.im.total_cmp(&b.value.im))
            .then_with(|| (a.file, a.row).cmp(&(b.file, b.row)))
    });
}
