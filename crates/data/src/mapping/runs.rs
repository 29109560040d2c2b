//! Finds the column of a table that tells runs apart, for a spec that does not name one.

use std::collections::{BTreeSet, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::array::Array;
use crate::dataset::Dataset;
use crate::names::is_run_name;

/// About so many rows are looked at.
const SAMPLE_ROWS: usize = 50_000;
/// Each column that is tried has to be decoded.
const MOST_TRIED: usize = 30;

/// The likeliest of the columns that are not `taken`. `coordinates` are columns too.
///
/// It either tells apart most rows that share their coordinates or, if `by_name`, is named as runs are.
pub(crate) fn likely_label(
    dataset: &Dataset,
    coordinates: &[Array],
    taken: &BTreeSet<usize>,
    by_name: bool,
) -> Option<usize> {
    let rows = dataset.summary.rows.filter(|&rows| coordinates.iter().all(|column| column.shape() == [rows]))?;
    let point = |row: usize| {
        let mut hasher = DefaultHasher::new();
        for column in coordinates {
            column.values.re[column.offset + row * column.dimensions[0].stride].to_bits().hash(&mut hasher);
        }
        hasher.finish()
    };
    // Choosing by the point keeps the rows that share one together, in whatever order they come.
    let is_sampled = |&(_, point): &(usize, u64)| point % rows.div_ceil(SAMPLE_ROWS) as u64 == 0;
    let sample: Vec<(usize, u64)> = (0..rows).map(|row| (row, point(row))).filter(is_sampled).collect();
    let repeats = |label: &dyn Fn(usize) -> u64| {
        sample.len() - sample.iter().map(|&(row, point)| (label(row), point)).collect::<HashSet<_>>().len()
    };
    let pooled = repeats(&|_| 0);
    let is_named = |index: usize| is_run_name(&dataset.variables[index].name);
    let mut free: Vec<usize> = (0..dataset.variables.len()).filter(|index| !taken.contains(index)).collect();
    free.retain(|&index| pooled > 0 || (by_name && is_named(index)));
    free.sort_by_key(|&index| !is_named(index));
    let score = |index: usize| {
        let column = dataset.variables[index].texts().ok().filter(|column| column.shape() == [rows])?;
        let labels = column.values.texts.len();
        let left = repeats(&|row| column.values.re[row].to_bits());
        let separates = pooled > 0 && 2 * left <= pooled && (is_named(index) || 3 * labels <= rows);
        let is_likely = (2..=rows / 2).contains(&labels) && (separates || (by_name && is_named(index)));
        is_likely.then_some((!separates, !is_named(index), left, labels, index))
    };
    free.into_iter().take(MOST_TRIED).filter_map(score).min().map(|(.., index)| index)
}
