//! Guesses which arrays of a file are fields, and which give their coordinates.

use super::draft::{Draft, SPACE, literal, undraftable};
use super::item::Item;
use super::tidy;
use crate::array::Array;
use crate::dataset::Dataset;
use crate::error::{DataError, Result};
use crate::names::{distance, leaf};

/// A lone matrix with at most this many columns, and many more rows, is a table.
const TABLE_COLUMNS: usize = 5;

pub(super) fn draft(dataset: &Dataset, draft: &mut Draft) -> Result<()> {
    let (mut items, mut first_fault) = (Vec::new(), None);
    for (index, variable) in dataset.variables.iter().enumerate() {
        let reference = if dataset.variables.len() == 1 { Some("array".into()) } else { literal(&variable.name) };
        match (variable.array(), reference) {
            (Ok(array), Some(reference)) => {
                let heading = if dataset.variables.len() == 1 && variable.name.len() > 3 { "" } else { &variable.name };
                items
                    .push(Item { heading: heading.into(), ..Item::new(index, variable, reference, array.squeezed(0)) });
            }
            (read, _) => first_fault = first_fault.or(read.err()),
        }
    }
    items.retain(Item::varies);
    let nothing = || {
        first_fault
            .clone()
            .unwrap_or(undraftable("no arrays fit together as a field and its coordinates", dataset.contents()))
    };
    // A field whose every dimension has coordinates is preferred to a larger one.
    let placed = |item: &Item| {
        let has_vector = |&length: &usize| items.iter().any(|other| other.array.shape() == [length]);
        (item.array.rank() > 1 && item.array.shape().iter().all(has_vector), item.array.rank(), item.array.len())
    };
    let shape = items
        .iter()
        .rev()
        .filter(|item| is_field(item))
        .max_by_key(|item| placed(item))
        .ok_or_else(nothing)?
        .array
        .shape();
    match shape[..] {
        [_] => {
            items.retain(|item| item.array.shape() == shape);
            tidy::draft(dataset, items, None, draft).ok_or_else(nothing)
        }
        [rows, width]
            if dataset.variables.len() == 1
                && dataset.variables[0].shape == shape
                && width <= TABLE_COLUMNS
                && rows > 4 * width =>
        {
            draft.guess("the array is a table with a row for each reading. If its columns are sensors, write `u = array[t, x]`.");
            let column = |at: usize| Item {
                heading: String::new(),
                reference: format!("column({})", at + 1),
                array: items[0].array.clone().slice(1, at),
                unit: None,
                index: at,
            };
            tidy::draft(dataset, (0..width).map(column).collect(), None, draft).ok_or_else(nothing)
        }
        _ => {
            // Other groups or structs are likelier other experiments than other fields.
            let group = |item: &Item| item.heading[..item.heading.len() - leaf(&item.heading).len()].to_owned();
            let home = items.iter().find(|item| item.array.shape() == shape && is_field(item)).map(group);
            items.retain(|item| Some(group(item)) == home || !(item.array.shape() == shape && is_field(item)));
            items.sort_by_key(|item| Some(group(item)) != home);
            let (fields, others): (Vec<Item>, Vec<Item>) =
                items.into_iter().partition(|item| item.array.shape() == shape && is_field(item));
            as_grid(&fields, others, dataset.summary.format == "TIFF", draft)
        }
    }
}

fn is_field(item: &Item) -> bool {
    item.array.values.origin.is_none()
        && (item.array.rank() == 1 || (item.array.collapsed().is_none() && !is_mask(item)))
}

fn is_mask(item: &Item) -> bool {
    item.heading.to_lowercase().contains("mask")
}

/// Whether `item` could be a coordinate along one dimension of `field`.
fn runs_along(item: &Item, field: &Array, at: usize) -> bool {
    let dimension = &field.dimensions[at];
    match &item.array.dimensions[..] {
        [own] => own.length == dimension.length && (own.name.is_none() || own.name == dimension.name),
        _ if item.array.shape() == field.shape() => {
            let first_layer = item.array.clone().slice(at, 0);
            let mut values = first_layer.iter();
            item.array.collapsed().is_some() && values.next().is_some_and(|first| values.all(|value| value == first))
        }
        _ => item.array.collapsed().is_some_and(|vector| vector.len() == dimension.length),
    }
}

/// The likeliest coordinate along each dimension of `field`. Those left in `others` could be coordinates too.
fn take_coordinates(field: &Array, others: &mut Vec<Item>) -> Vec<Option<Item>> {
    let is_named = |item: &Item| item.time_rank().is_some() || item.sounds_spatial();
    let is_monotonic = |item: &Item| {
        let vector = item
            .array
            .collapsed()
            .into_iter()
            .flat_map(|vector| vector.iter().map(|value| value.re).collect::<Vec<_>>());
        let values: Vec<f64> = vector.collect();
        values.is_sorted() || values.iter().rev().is_sorted()
    };
    others.retain(|item| is_named(item) || is_monotonic(item));
    others.sort_by_key(|item| (!is_named(item), item.time_rank().is_some(), item.own_axis()));
    let mut found: Vec<Option<Item>> = Vec::new();
    for at in 0..field.rank() {
        found.push(others.iter().position(|item| runs_along(item, field, at)).map(|index| others.remove(index)));
    }
    found
}

fn as_grid(fields: &[Item], mut others: Vec<Item>, is_image: bool, draft: &mut Draft) -> Result<()> {
    let field = &fields[0].array;
    let found = take_coordinates(field, &mut others);

    let dimension_is =
        |at: usize, name: &str| field.dimensions[at].name.as_ref().is_some_and(|own| distance(name, own).is_some());
    let is_time =
        |&at: &usize| found[at].as_ref().is_some_and(|item| item.time_rank().is_some()) || dimension_is(at, "t");
    let is_open = |&at: &usize| !found[at].as_ref().is_some_and(Item::sounds_spatial);
    let named_time = (0..field.rank()).find(is_time);
    let time = named_time.or_else(|| match field.shape()[..] {
        [_, _] if is_image => None,
        // Frames come first in a stack of images, and are often square.
        [frames, rows, columns] if is_open(&0) && rows == columns && frames != rows => Some(0),
        _ if is_image => Some(0),
        _ => (0..field.rank()).rfind(is_open),
    });
    let own_axis = |at: usize| {
        let named = SPACE.into_iter().find(|axis| dimension_is(at, axis));
        let of_image = SPACE.get(field.rank() - 1 - at).copied().filter(|_| is_image);
        named.or(found[at].as_ref().and_then(Item::own_axis)).or(of_image)
    };
    let mut order: Vec<usize> = (0..field.rank()).collect();
    order.sort_by_key(|&at| own_axis(at).is_none());
    let mut labels = vec![""; field.rank()];
    for at in order {
        labels[at] = if Some(at) == time { Some("t") } else { draft.free_axis(own_axis(at)) }.ok_or_else(|| {
            let message = format!("{} has more dimensions than three of space and one of time", fields[0].reference);
            DataError::mapping(message, "write the spec by hand, taking one layer with `slice(a, 5, 1)`")
        })?;
        if found[at].is_none() {
            draft.guess(&format!(
                "the file has no coordinates for {0}. Put its first and last value in `{0} = linspace(0, 1)`.",
                labels[at]
            ));
        }
        draft.add_axis(labels[at], found[at].as_ref().map_or("linspace(0, 1)", |item| &item.reference));
    }
    match time.filter(|_| named_time.is_none()) {
        Some(at) => {
            let mut other = labels.clone();
            other.swap(at, if at == 0 { field.rank() - 1 } else { 0 });
            draft.guess(&format!(
                "dimension {} of the array is the time. Otherwise move `t`, as in `[{}]`.",
                at + 1,
                other.join(", ")
            ));
        }
        None if time.is_none() => draft.guess("no axis is a time, so the problem is steady. If one is, rename it `t`."),
        None => {}
    }
    // Sensors in a plane have several coordinates along one dimension.
    for item in &others {
        let along = (0..field.rank()).find(|&at| Some(at) != time && runs_along(item, field, at));
        if let Some((axis, at)) = item.own_axis().filter(|axis| !draft.axes.contains(axis)).zip(along) {
            draft.add_axis(axis, &format!("{}[{}]", item.reference, labels[at]));
        }
    }
    let shape = field.shape();
    if field.dimensions[0].name.is_none() && (1..shape.len()).any(|at| shape[..at].contains(&shape[at])) {
        draft.guess("two axes have the same length, so check their order in the square brackets.");
    }
    draft.add_fields(fields, &format!("[{}]", labels.join(", ")));
    Ok(())
}
