//! Finds the durations in the Arrow schema that pyarrow, polars and R's arrow leave in a Parquet file.
//!
//! The schema is a FlatBuffer, laid out as Arrow's `Message.fbs` and `Schema.fbs` say. Four of its slots are needed,
//! and the Arrow crates would add minutes to the build.

use std::collections::HashMap;

use base64::Engine;

use crate::limits::MAX_VARIABLES;
use crate::time::{MICROSECOND, MILLISECOND, SECOND};

// Slots of a message, a schema, a field and a duration.
const HEADER: usize = 2;
const FIELDS: usize = 1;
const NAME: usize = 0;
const TYPE_TAG: usize = 2;
const TYPE: usize = 3;
const CHILDREN: usize = 5;
const UNIT: usize = 0;
const DURATION_TAG: u8 = 18;
const LONGEST_PATH: usize = 1000;

/// The nanoseconds in one count of each column of durations, by its path.
pub(super) fn durations(encoded: &str) -> HashMap<String, i128> {
    let bytes = base64::engine::general_purpose::STANDARD.decode(encoded).unwrap_or_default();
    // The length comes first, and since Arrow 0.15 a marker before it.
    let buffer = Buffer(bytes.get(if bytes.starts_with(&[0xff; 4]) { 8 } else { 4 }..).unwrap_or_default());
    let schema = buffer.follow(0).and_then(|message| buffer.child(message, HEADER));
    let mut pending: Vec<(String, usize)> = schema
        .map(|schema| buffer.tables(schema, FIELDS))
        .unwrap_or_default()
        .into_iter()
        .map(|field| (String::new(), field))
        .collect();
    let (mut found, mut next) = (HashMap::new(), 0);
    while let Some((prefix, field)) = pending.get(next).cloned().filter(|_| pending.len() <= 2 * MAX_VARIABLES) {
        next += 1;
        let Some(name) = buffer.text(field, NAME).filter(|name| prefix.len() + name.len() < LONGEST_PATH) else {
            continue;
        };
        let path = prefix + name;
        pending.extend(buffer.tables(field, CHILDREN).into_iter().map(|child| (format!("{path}."), child)));
        found.extend(buffer.duration(field).map(|unit| (path, unit)));
    }
    found
}

struct Buffer<'a>(&'a [u8]);

impl Buffer<'_> {
    fn bytes<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.0.get(at..)?.first_chunk().copied()
    }

    fn count(&self, at: usize) -> Option<usize> {
        Some(u32::from_le_bytes(self.bytes(at)?) as usize)
    }

    fn follow(&self, at: usize) -> Option<usize> {
        Some(at + self.count(at)?)
    }

    /// Where a table keeps a slot. `None` if the slot has its default.
    fn slot(&self, table: usize, slot: usize) -> Option<usize> {
        let index = table.checked_add_signed(-(i32::from_le_bytes(self.bytes(table)?) as isize))?;
        let short = |at: usize| self.bytes(index + at).map(u16::from_le_bytes).map(usize::from);
        let offset = (4 + 2 * slot < short(0)?).then(|| short(4 + 2 * slot))??;
        (offset > 0).then_some(table + offset)
    }

    fn child(&self, table: usize, slot: usize) -> Option<usize> {
        self.follow(self.slot(table, slot)?)
    }

    fn text(&self, table: usize, slot: usize) -> Option<&str> {
        let at = self.child(table, slot)?;
        std::str::from_utf8(self.0.get(at + 4..)?.get(..self.count(at)?)?).ok()
    }

    fn tables(&self, table: usize, slot: usize) -> Vec<usize> {
        let Some((at, count)) = self.child(table, slot).and_then(|at| Some((at, self.count(at)?))) else {
            return Vec::new();
        };
        (1..=count.min(MAX_VARIABLES)).map_while(|index| self.follow(at + 4 * index)).collect()
    }

    fn duration(&self, field: usize) -> Option<i128> {
        (self.bytes(self.slot(field, TYPE_TAG)?)? == [DURATION_TAG]).then_some(())?;
        let unit =
            self.slot(self.child(field, TYPE)?, UNIT).map_or(Some(1), |at| self.bytes(at).map(u16::from_le_bytes))?;
        [SECOND, MILLISECOND, MICROSECOND, 1].get(usize::from(unit)).copied()
    }
}
