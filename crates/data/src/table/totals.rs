//! Finds rows of totals, means and the like that look like readings, since they hold numbers in every column.

use super::cells::{Cells, Row};
use super::layout::Layout;
use super::number::{self, Decimal};
use crate::error::{counted, quoted};

const WORDS: &str = "total totals subtotal grand sum mean average avg median min minimum max maximum sd std stdev \
                     stddev sem variance count";
/// Fewer rows may add up to the next by chance.
const FEWEST_SUMMED: usize = 5;
/// A total may be shown with fewer digits than its parts have.
const ROUNDING: f64 = 1e-4;

/// Moves such rows at the end from the data to the footer, and returns the warnings about all that is left out.
pub(super) fn remove(cells: &Cells, layout: &mut Layout, noun: &str) -> Vec<String> {
    let row = |index: u32| cells.row(index as usize);
    let labelled: Vec<(usize, &str)> = (layout.data.iter().enumerate())
        .filter_map(|(at, &index)| Some((at, summary_word(row(index), &layout.numeric)?)))
        .collect();
    // A word that comes again may name a subject or a class, as Max and "average" do.
    let mut uses = std::collections::HashMap::new();
    labelled.iter().for_each(|&(_, word)| *uses.entry(word).or_insert(0_usize) += 1);
    let mut unlabelled = labelled.len();
    for &(at, word) in labelled.iter().rev() {
        if at == 0 || at + 1 != layout.data.len() || uses[word] > 1 {
            break;
        }
        layout.footer.extend(layout.data.pop().map(|index| index as usize));
        unlabelled -= 1;
    }
    let mut warnings = Vec::new();
    let is_alone = |&&(at, word): &&(usize, &str)| {
        let beside = [at.saturating_sub(1), at + 1].into_iter().filter(|&other| other != at);
        beside.filter_map(|other| layout.data.get(other)).all(|&other| !row(other).cells().any(|cell| cell == word))
    };
    if let Some(&(at, word)) = labelled[..unlabelled].first().filter(is_alone) {
        let (line, word) = (row(layout.data[at]).line, quoted(word));
        warnings.push(format!("{noun} {line} is marked {word} and was read as data; if it is a summary, remove it"));
    }
    match last_row_summary(cells, layout) {
        Some(Summary::Sum) => layout.footer.extend(layout.data.pop().map(|index| index as usize)),
        Some(Summary::Mean) => warnings.push(format!(
            "{noun} {} holds the mean of each column and was read as data; if it is a summary, remove it",
            row(layout.data[layout.data.len() - 1]).line
        )),
        None => {}
    }
    warnings.extend(layout.footer.last().map(|&first| {
        let (rows, row) = (counted(layout.footer.len(), "row"), cells.row(first));
        let text = summary_word(row, &layout.numeric).or(row.filled().next()).unwrap_or_default();
        format!("skipped {rows} below the data, from {} on {noun} {}", quoted(text), row.line)
    }));
    warnings
}

/// A cell such as `Mean`, `Std. dev.` or `Run 1 Total`, in a column of text.
fn summary_word<'a>(row: Row<'a>, numeric: &[bool]) -> Option<&'a str> {
    let is_known = |word: &str| WORDS.split(' ').any(|known| known.eq_ignore_ascii_case(word));
    let is_summary = |cell: &&str| {
        let mut words = cell.split([' ', ':', '.', '=']).filter(|word| !word.is_empty());
        match (words.next(), words.next_back()) {
            (Some(only), None) => is_known(only),
            (_, Some(last)) => {
                ["total", "average", "dev", "deviation"].iter().any(|end| end.eq_ignore_ascii_case(last))
            }
            _ => false,
        }
    };
    (0..row.len()).filter(|&column| numeric.get(column) != Some(&true)).map(|column| row.cell(column)).find(is_summary)
}

enum Summary {
    Sum,
    Mean,
}

/// What the last row is of those above it, in every column of numbers.
fn last_row_summary(cells: &Cells, layout: &Layout) -> Option<Summary> {
    let (&last, above) = layout.data.split_last().filter(|(_, above)| above.len() >= FEWEST_SUMMED)?;
    let number = |index: u32, column: usize| {
        let cell = cells.row(index as usize).cell(column);
        let value = number::parse(cell, Decimal::Point).or_else(|| number::parse(cell, Decimal::Comma))?;
        Some(value.re).filter(|value| value.is_finite())
    };
    let (mut is_sum, mut is_mean, mut columns) = (true, true, 0);
    for column in (0..layout.numeric.len()).filter(|&column| layout.numeric[column]) {
        let Some(stated) = number(last, column) else { continue };
        let (sum, count) = (above.iter().filter_map(|&index| number(index, column)))
            .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        let is = |computed: f64| (computed - stated).abs() <= ROUNDING * stated.abs();
        (is_sum, is_mean) = (is_sum && is(sum), is_mean && is(sum / count));
        columns += usize::from(stated != 0.0);
        if !is_sum && !is_mean {
            return None;
        }
    }
    (columns >= 2).then_some(if is_sum { Summary::Sum } else { Summary::Mean })
}
