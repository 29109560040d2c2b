//! Turns aligned arrays into readings: finite, inside the domain and in one order.

use std::cmp::Ordering;

use pidlc_model::{Axis, Complex64, MAX_AXES, Model, Point, Reading};

use super::holes::Gaps;
use super::labels::Membership;
use super::timeline::Timeline;
use crate::array::{Array, ROWS};
use crate::error::{DataError, ErrorKind, Result, counted, short};
use crate::limits::{afford, out_of_memory};
use crate::mapping::{Block, Quantity, Recipe};

/// A reading this far outside the domain, as a share of its length, was rounded there.
const EDGE_ROUNDING: f64 = 1e-4;
/// Imaginary parts up to this share of the largest real part are rounding, as an inverse FFT leaves.
pub(crate) const IMAGINARY_ROUNDING: f64 = 1e-4;

/// The readings of one field or input in one experiment, and how many values did not become one.
#[derive(Clone, Default)]
pub(super) struct Gathered {
    pub readings: Vec<Reading>,
    /// One for each reading, if the noise is in a column.
    pub deviations: Vec<f64>,
    pub missing: usize,
    pub unplaced: usize,
    pub outside: usize,
    /// Where an input has no value: the point, and the index in the block that is being read.
    pub blanks: Vec<(Point, usize)>,
}

/// One experiment in the making.
#[derive(Clone, Default)]
pub(super) struct Part {
    /// Indexed like the recipe's quantities.
    pub gathered: Vec<Gathered>,
    pub gaps: Gaps,
}

pub(super) struct Gatherer<'a> {
    pub model: &'a Model,
    pub recipe: &'a Recipe,
    pub timeline: &'a Timeline,
}

impl Gatherer<'_> {
    /// Adds the block's readings to their experiments, and returns warnings about those that it left out.
    pub fn add(&self, block: &Block, members: &Membership, parts: &mut [Part]) -> Result<Vec<String>> {
        let (model, quantity) = (self.model, &self.recipe.quantities[block.quantity]);
        self.check_kinds(block)?;
        reserve(block, members, parts)?;
        let mut views: Vec<_> = block.coordinates.iter().map(|view| (&*view.values, view.positions())).collect();
        let (mut mask, mut deviations) =
            (block.mask.as_ref().map(Array::iter), block.deviations.as_ref().map(Array::iter));
        let row_length = block.values.dimensions.iter().skip(1).map(|dimension| dimension.length).product::<usize>();
        let (mut unplaced, mut outside) = (Tally::default(), Tally::default());
        // An input is kept whole, since interpolation and lags reach beyond the domain.
        let settle = |axis: usize, point: &mut Point| {
            point[axis] += 0.0;
            quantity.is_input || settle(&model.axes[axis], &mut point[axis])
        };

        for ((index, position), member) in block.values.positions().enumerate().zip(members.iter(block)) {
            let mut point = [0.0; MAX_AXES];
            for (&axis, (values, positions)) in quantity.axes.iter().zip(&mut views) {
                let value = positions.next().map_or(f64::NAN, |position| values.re[position]);
                let is_time = self.timeline.axis == Some(axis);
                point[axis] = if is_time { self.timeline.time(values, value, member.unwrap_or(0)) } else { value };
            }
            let value = block.values.values.get(position);
            let masked = mask.as_mut().and_then(Iterator::next).is_some_and(|keep| keep.re == 0.0 || keep.is_nan());
            let deviation = deviations.as_mut().and_then(Iterator::next);
            let is_missing = masked || value.is_nan() || self.recipe.missing.names(value.re);
            let Some(Part { gathered, gaps }) = member.map(|member| &mut parts[member]) else {
                if !is_missing && !quantity.is_input {
                    unplaced.add(index, None, 0.0);
                }
                continue;
            };
            let into = &mut gathered[block.quantity];
            if is_missing {
                into.missing += 1;
                if quantity.axes.iter().all(|&axis| point[axis].is_finite() && settle(axis, &mut point)) {
                    match model.fields.get(block.quantity) {
                        Some(field) => gaps.add(model, field, &point),
                        None => into.blanks.push((point, index)),
                    }
                }
            } else if !value.is_finite() {
                return Err(infinite(block, index, &quantity.name));
            } else if let Some(&axis) = quantity.axes.iter().find(|&&axis| !point[axis].is_finite()) {
                if point[axis].is_infinite() {
                    return Err(infinite(block, index, &model.axes[axis].name));
                }
                into.unplaced += 1;
                unplaced.add(index, Some(axis), point[axis]);
            } else if let Some(&axis) = quantity.axes.iter().find(|&&axis| !settle(axis, &mut point)) {
                into.outside += 1;
                outside.add(index, Some(axis), point[axis]);
            } else {
                // Adding zero turns -0 into 0, which some formats keep and others do not.
                let value = Complex64::new(value.re + 0.0, if quantity.is_complex { value.im + 0.0 } else { 0.0 });
                let row = block.lines.as_ref().map_or(position as u32 + 1, |(_, lines)| lines[index / row_length]);
                into.readings.push(Reading { point, value, file: block.file as u32, row });
                into.deviations.extend(deviation.map(|size| self.deviation(size, block, index)).transpose()?);
            }
        }
        Ok(self.warnings(block, &unplaced, &outside))
    }

    fn deviation(&self, size: Complex64, block: &Block, index: usize) -> Result<f64> {
        if size.re > 0.0 && size.re.is_finite() && size.im == 0.0 && !self.recipe.missing.names(size.re) {
            return Ok(size.re);
        }
        let name = &self.recipe.quantities[block.quantity].name;
        let found = if size.is_nan() { "missing".into() } else { short(size.re) };
        Err(DataError::new(
            ErrorKind::Value,
            format!("{}: the noise of `{name}` is {found}", place(block, index)),
            "give each reading a standard deviation above zero, or take out the `noise` line to have it learned",
        ))
    }

    fn warnings(&self, block: &Block, unplaced: &Tally, outside: &Tally) -> Vec<String> {
        let quantity = &self.recipe.quantities[block.quantity];
        let left_out = |tally: &Tally| format!("left out {} of `{}`", counted(tally.count, "reading"), quantity.name);
        let name = |axis: Option<usize>| axis.map_or("by", |axis| &self.model.axes[axis].name);
        let unplaced = unplaced.first.map(|(index, axis, _)| {
            format!("{} with no `{}`, first at {}", left_out(unplaced), name(axis), place(block, index))
        });
        let outside = outside.first.map(|(index, axis, at)| {
            let (name, place) = (name(axis), place(block, index));
            format!("{} outside the domain, first at {place}, where {name} = {}", left_out(outside), short(at))
        });
        let assumptions =
            block.coordinates.iter().chain([&block.values]).filter_map(|view| view.values.warning.clone());
        unplaced.into_iter().chain(outside).chain(assumptions).collect()
    }

    /// Refuses dates anywhere but in `t`, and complex numbers anywhere but in a complex field.
    fn check_kinds(&self, block: &Block) -> Result<()> {
        let field: &Quantity = &self.recipe.quantities[block.quantity];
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
            let is_field = *name == field.name && !field.is_input;
            if array.values.im.is_none() || (is_field && field.is_complex) {
                continue;
            }
            let usable = |value: &Complex64| value.is_finite() && !self.recipe.missing.names(value.re);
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

/// Takes the memory for all the block's readings before any is made.
fn reserve(block: &Block, members: &Membership, parts: &mut [Part]) -> Result<()> {
    let mut counts = std::collections::BTreeMap::new();
    if let Membership::All(member) = members {
        counts.insert(*member, block.values.iter().filter(|value| !value.is_nan()).count());
    } else {
        members.iter(block).flatten().for_each(|member| *counts.entry(member).or_insert(0) += 1);
    }
    let refused = |_| out_of_memory(counts.values().sum::<usize>() * size_of::<Reading>());
    for (&member, &count) in &counts {
        let into = &mut parts[member].gathered[block.quantity];
        into.readings.try_reserve_exact(count).map_err(refused)?;
        into.deviations.try_reserve_exact(if block.deviations.is_some() { count } else { 0 }).map_err(refused)?;
    }
    Ok(())
}

/// Readings that were left out for one reason: how many, and the first one's index, axis and coordinate.
#[derive(Default)]
struct Tally {
    count: usize,
    first: Option<(usize, Option<usize>, f64)>,
}

impl Tally {
    fn add(&mut self, index: usize, axis: Option<usize>, coordinate: f64) {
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
pub(super) fn place(block: &Block, mut index: usize) -> String {
    let mut indices = block.values.shape();
    for length in indices.iter_mut().rev() {
        (*length, index) = (index % *length, index / *length);
    }
    match (&block.lines, indices.as_slice()) {
        (Some((noun, lines)), [row]) => format!("{noun} {}", lines[*row]),
        (Some((noun, lines)), [row, column]) => {
            format!("{noun} {}, number {} of {}", lines[*row], column + 1, block.description)
        }
        (None, [row]) if block.values.dimensions[0].name.as_deref() == Some(ROWS) => format!("row {}", row + 1),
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

pub(super) fn compare_points(a: &Point, b: &Point) -> Ordering {
    a.iter().zip(b).map(|(a, b)| a.total_cmp(b)).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

impl Gathered {
    /// By point, then by value, so that neither the format nor the order of rows can reach a result.
    pub fn sort(&mut self) -> Result<()> {
        let measured = |a: &Reading, b: &Reading| {
            compare_points(&a.point, &b.point)
                .then_with(|| a.value.re.total_cmp(&b.value.re))
                .then_with(|| a.value.im.total_cmp(&b.value.im))
        };
        let stored = |a: &Reading, b: &Reading| (a.file, a.row).cmp(&(b.file, b.row));
        if self.deviations.is_empty() {
            self.readings.sort_unstable_by(|a, b| measured(a, b).then_with(|| stored(a, b)));
            return Ok(());
        }
        afford(self.readings.len() * size_of::<(Reading, f64)>())?;
        let mut pairs: Vec<(Reading, f64)> = self.readings.drain(..).zip(self.deviations.drain(..)).collect();
        pairs.sort_unstable_by(|(a, p), (b, q)| measured(a, b).then(p.total_cmp(q)).then_with(|| stored(a, b)));
        self.readings.extend(pairs.iter().map(|pair| pair.0));
        self.deviations.extend(pairs.iter().map(|pair| pair.1));
        Ok(())
    }
}
