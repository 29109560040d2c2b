//! Drafts a spec for a data file, for `pidlc init`.

mod arrays;
mod columns;
mod draft;
mod item;
mod preamble;
mod tidy;

use std::path::{Component, Path, PathBuf};

use draft::Draft;

use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, ErrorKind, Result};
use crate::formats::open_file;
use crate::limits::{MAX_CELLS, MAX_VALUES, afford, too_large};
use crate::table::{Decimal, Options, Sheet};
use crate::time::text::DateOrder;

/// That are tried in a workbook with several tables.
const MOST_SHEETS: usize = 100;

/// What the guesses hold at most for each value of the largest array, beside the values.
const GUESSING_BYTES: usize = 48;

/// A way to settle an ambiguity: the change of options, its entry in the data block, and what it assumes.
type Settlement = (fn(&mut Options), &'static str, &'static str);

/// A commented spec that reads the file at `data_path`, to be saved in `spec_folder`.
///
/// Wherever the file does not say what a column or an axis is, a comment that starts with `Guess:` says what was assumed.
pub fn starter_spec(data_path: &Path, spec_folder: &Path) -> Result<String> {
    let name = data_path.to_string_lossy();
    let path = relative(data_path, spec_folder).and_then(|path| draft::literal(&path)).ok_or_else(|| {
        let message = "a spec cannot name this file, since its path holds quotes or unprintable characters";
        DataError::mapping(message, "rename the file").in_file(&name)
    })?;
    let mut draft = Draft::default();
    let dataset = open(data_path, &name, &mut draft)?;
    let largest = dataset.variables.iter().map(Variable::len).filter(|&count| count <= MAX_VALUES).max();
    afford(largest.unwrap_or(0) * GUESSING_BYTES).map_err(|error| error.in_file(&name))?;
    let drafted =
        if dataset.tabular { columns::draft(&dataset, &mut draft) } else { arrays::draft(&dataset, &mut draft) };
    drafted.map_err(|error| error.in_file(&name))?;
    Ok(draft.text(&path))
}

/// Opens the file, settling what is ambiguous in it with options that the draft then states.
fn open(path: &Path, name: &str, draft: &mut Draft) -> Result<Dataset> {
    let mut options = Options { names: ["x", "y", "z", "t"].map(String::from).into(), ..Options::default() };
    let mut dataset = match open_file(path, name, &options) {
        Err(error) if error.kind() == ErrorKind::Ambiguous => {
            // Only a workbook is ambiguous as a whole, and one of its sheets has a table.
            let mut sheets = (0..MOST_SHEETS)
                .map(|index| (index, Options { sheet: Some(Sheet::Numbered(index)), ..options.clone() }));
            let found = sheets.find_map(|(index, chosen)| {
                Some((index, open_file(path, name, &chosen).ok().filter(Dataset::has_a_table)?))
            });
            let (index, dataset) = found.ok_or(error)?;
            options.sheet = Some(Sheet::Numbered(index));
            draft.guess(&format!(
                "several sheets hold tables, and the first is read. For the next, write `sheet = {}`.",
                index + 2
            ));
            draft.entries.push(format!("sheet = {}", index + 1));
            dataset
        }
        opened => opened?,
    };
    // Unlike a spec, a draft reads everything in the file.
    if dataset.variables.iter().map(Variable::len).fold(0, usize::saturating_add) > MAX_CELLS {
        return Err(too_large(format!("the file holds more than {MAX_CELLS} values, too many to draft a spec from"))
            .in_file(name));
    }
    let ambiguous = |dataset: &Dataset| {
        let columns = dataset.variables.iter().filter(|_| dataset.table.is_some());
        columns.filter(|column| column.array().is_err_and(|error| error.kind() == ErrorKind::Ambiguous)).count()
    };
    let settlements: [Settlement; 3] = [
        (
            |options| options.decimal = Some(Decimal::Comma),
            "decimal = \",\"",
            "commas in numbers are decimal marks. Otherwise write `decimal = \".\"`.",
        ),
        (
            |options| options.dates = Some(DateOrder::YearMonthDay),
            "dates = \"ymd\"",
            "dates give the year first. Otherwise write `dates = \"dmy\"` or `dates = \"mdy\"`.",
        ),
        (
            |options| options.dates = Some(DateOrder::DayMonthYear),
            "dates = \"dmy\"",
            "dates give the day first. Otherwise write `dates = \"mdy\"`.",
        ),
    ];
    for (settle, entry, guess) in settlements {
        // The error names the entries that may settle it.
        let offers = |error: DataError| error.kind() == ErrorKind::Ambiguous && error.advice().contains(entry);
        if dataset.variables.iter().any(|column| dataset.table.is_some() && column.array().is_err_and(offers)) {
            let mut settled = options.clone();
            settle(&mut settled);
            let reopened = open_file(path, name, &settled)?;
            if ambiguous(&reopened) < ambiguous(&dataset) {
                (dataset, options) = (reopened, settled);
                draft.guess(guess);
                draft.entries.push(entry.into());
            }
        }
    }
    Ok(dataset)
}

/// The way from `folder` to `file`, with forward slashes so that the spec works on every system.
fn relative(file: &Path, folder: &Path) -> Option<String> {
    let (parent, folder) = (resolved(file.parent()?)?, resolved(folder)?);
    let shared = parent.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let path: PathBuf = if shared <= 1 && folder.components().count() > 1 {
        parent.clone()
    } else {
        folder.components().skip(shared).map(|_| Component::ParentDir).chain(parent.components().skip(shared)).collect()
    };
    let text = path.join(file.file_name()?).into_os_string().into_string().ok()?;
    Some(if text.starts_with(r"\\") { text } else { text.replace(std::path::MAIN_SEPARATOR, "/") })
}

/// The real place of a folder, which need not exist yet.
fn resolved(folder: &Path) -> Option<PathBuf> {
    let folder = std::path::absolute(Path::new(".").join(folder)).ok()?;
    folder.ancestors().find_map(|known| Some(known.canonicalize().ok()?.join(folder.strip_prefix(known).ok()?)))
}
