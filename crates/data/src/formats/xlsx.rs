//! Excel workbooks. A sheet's cells are written out as text, and then read like any other table.

use std::io::{Cursor, Read};

use bytes::Bytes;
use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, Result, listed, quoted};
use crate::limits::{check_bytes, check_variables};
use crate::names::{best_matches, distance};
use crate::table::{Cells, Options, Sheet, Table};

/// Past the year 9999, where Excel's calendar ends.
const MOST_DAYS: f64 = 3e6;

type Workbook = Xlsx<Cursor<Bytes>>;

pub(super) fn open(bytes: Bytes, archive: ZipArchive<Cursor<Bytes>>, options: &Options) -> Result<Dataset> {
    check_expanded_size(archive)?;
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(DataError::damaged)?;
    let sheets = workbook.sheets_metadata().to_vec();
    let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
    let Some(wanted) = &options.sheet else {
        let shown =
            sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible);
        return best_sheet(&mut workbook, shown.map(|sheet| sheet.name.as_str()), options);
    };
    let (found, written) = match wanted {
        Sheet::Named(name) => (best_matches(name, &names, &[]).first().map(|&index| names[index]), quoted(name)),
        Sheet::Numbered(index) => (names.get(*index).copied(), (index + 1).to_string()),
    };
    let known = || format!("the sheets are {}", listed(names.iter().map(|name| quoted(name))));
    read_sheet(
        &mut workbook,
        found.ok_or_else(|| DataError::mapping(format!("there is no sheet {written}"), known()))?,
        options,
    )
}

/// The workbook's reader trusts the archive, so its stated sizes are tested first.
fn check_expanded_size(mut archive: ZipArchive<Cursor<Bytes>>) -> Result<()> {
    let mut total = 0_u64;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(DataError::damaged)?;
        let size = entry.size();
        total = total.saturating_add(size);
        check_bytes("the expanded workbook", total)?;
        if std::io::copy(&mut entry.take(size + 1), &mut std::io::sink()).map_err(DataError::damaged)? != size {
            return Err(DataError::damaged("a part of the workbook does not have its stated size"));
        }
    }
    Ok(())
}

/// The one sheet with a table that has most of the wanted names.
fn best_sheet<'a>(workbook: &mut Workbook, names: impl Iterator<Item = &'a str>, options: &Options) -> Result<Dataset> {
    let mut best: Option<((usize, bool), Dataset)> = None;
    let mut rivals = Vec::new();
    for name in names {
        let dataset = match read_sheet(workbook, name, options) {
            Err(error) if matches!(error.kind(), ErrorKind::Insufficient | ErrorKind::Mapping) => continue,
            read => read?,
        };
        let has = |wanted: &&String| dataset.variables.iter().any(|column| distance(wanted, &column.name).is_some());
        let score = (options.names.iter().filter(has).count(), dataset.has_a_table());
        if best.as_ref().is_none_or(|(best, _)| score > *best) {
            (best, rivals) = (Some((score, dataset)), vec![name]);
        } else if best.as_ref().is_some_and(|(best, _)| score == *best) {
            rivals.push(name);
        }
    }
    match best {
        Some((_, dataset)) if rivals.len() == 1 => Ok(dataset),
        Some(_) => Err(DataError::new(
            ErrorKind::Ambiguous,
            format!("the data could be on any of the sheets {}", listed(rivals.iter().map(|name| quoted(name)))),
            format!("choose one in the data block, as in `sheet = {}`", quoted(rivals[0])),
        )),
        None => Err(DataError::new(
            ErrorKind::Insufficient,
            "no sheet has rows of numbers",
            "check that the workbook holds the measurements; formulas need saving in a spreadsheet program to get values",
        )),
    }
}

fn read_sheet(workbook: &mut Workbook, name: &str, options: &Options) -> Result<Dataset> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(DataError::damaged)?;
    let mut cells = Cells::default();
    let (mut current, mut filled) = (None, 0);
    while let Some(cell) = reader.next_cell().map_err(DataError::damaged)? {
        let ((row, column), text) = (cell.get_position(), cell_text(cell.get_value()));
        if text.is_empty() {
            continue;
        }
        if current > Some(row) || (current == Some(row) && column < filled) {
            return Err(DataError::damaged("the cells of a sheet are out of order"));
        }
        if let Some(finished) = current.replace(row).filter(|&finished| finished != row) {
            cells.end_row(finished + 1, false)?;
            filled = 0;
        }
        check_variables(column as usize)?;
        (filled..column).try_for_each(|_| cells.push_cell(""))?;
        cells.push_cell(&text)?;
        filled = column + 1;
    }
    current.map(|last| cells.end_row(last.saturating_add(1), false)).transpose()?;
    let mut dataset = Dataset::of_table("Excel workbook", Table::new(cells, options, "row")?);
    dataset.summary.dialect.insert(0, format!("sheet {}", quoted(name)));
    Ok(dataset)
}

fn cell_text(cell: &DataRef) -> String {
    match cell {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => number.to_string(),
        // With an exponent, the point cannot be taken for a thousands separator.
        DataRef::Float(number) => format!("{number:e}"),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::DateTime(time) => time_text(time),
        DataRef::Error(error) => error.to_string(),
    }
}

/// To the millisecond, which is all that Excel keeps.
fn time_text(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    if !(0.0..MOST_DAYS).contains(&days) {
        return format!("{days} days");
    }
    // A clock that has passed midnight is stored as a date in the first days of the calendar.
    if time.is_duration() || days < 60.0 {
        let total = (days * 86_400_000.0).round() as u64;
        return format!(
            "{}:{:02}:{:02}.{:03}",
            total / 3_600_000,
            total / 60_000 % 60,
            total / 1000 % 60,
            total % 1000
        );
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
}
