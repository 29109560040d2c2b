//! Workbooks. A sheet's cells are written out as text, and then read like any other table.

mod grid;
mod ods;

use std::collections::HashMap;
use std::io::{Cursor, Read};

use calamine::{
    Data, Dimensions, ExcelDateTime, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsError, Xlsb, Xlsx,
};
use grid::Grid;
use zip::ZipArchive;

use crate::bytes::Bytes;
use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, Result, listed, quoted};
use crate::limits::{afford, check_bytes};
use crate::names::{best_matches, distance};
use crate::table::{Options, Sheet, Table};

/// Past the year 9999, where Excel's calendar ends.
const MOST_DAYS: f64 = 3e6;
/// A cell of an old workbook takes a few bytes in its file, and several times as many once it is read.
const XLS_GROWTH: usize = 20;

type Archive = ZipArchive<Cursor<Bytes>>;

pub(super) struct Workbook {
    sheets: Sheets<Cursor<Bytes>>,
    /// By sheet, for the format whose merged cells calamine does not report.
    merged: HashMap<String, Vec<Dimensions>>,
}

impl Workbook {
    /// `None` if the archive is no workbook.
    pub fn in_archive(bytes: Bytes, archive: &Archive) -> Result<Option<Self>> {
        let has = |end: &str| archive.file_names_raw().any(|name| name.ends_with(end.as_bytes()));
        let (is_xlsx, is_xlsb, is_ods) =
            (has("workbook.xml"), has("workbook.bin"), has("mimetype") && has("content.xml"));
        if !(is_xlsx || is_xlsb || is_ods) {
            return Ok(None);
        }
        check_expanded_size(archive.clone())?;
        let (source, mut merged) = (Cursor::new(bytes), HashMap::new());
        let sheets = if is_xlsx {
            Sheets::Xlsx(Xlsx::new(source).map_err(DataError::damaged)?)
        } else if is_xlsb {
            Sheets::Xlsb(Xlsb::new(source).map_err(DataError::damaged)?)
        } else {
            merged = ods::merged_cells(archive.clone())?;
            Sheets::Ods(Ods::new(source).map_err(DataError::damaged)?)
        };
        Ok(Some(Self { sheets, merged }))
    }

    pub fn old(bytes: Bytes) -> Result<Self> {
        afford(XLS_GROWTH * bytes.len())?;
        let locked = || DataError::unsupported("a workbook with a password", "save it without one, or as CSV");
        let mark: Vec<u8> = "EncryptedPackage".encode_utf16().flat_map(u16::to_le_bytes).collect();
        match Xls::new(Cursor::new(bytes.clone())) {
            Ok(sheets) => Ok(Self { sheets: Sheets::Xls(sheets), merged: HashMap::new() }),
            Err(XlsError::Password) => Err(locked()),
            Err(_) if bytes.windows(mark.len()).any(|window| window == mark) => Err(locked()),
            Err(error) => Err(DataError::damaged(error)),
        }
    }
}

pub(super) fn open(mut workbook: Workbook, options: &Options) -> Result<Dataset> {
    let sheets = workbook.sheets.sheets_metadata().to_vec();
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
    let name = found.ok_or_else(|| DataError::mapping(format!("there is no sheet {written}"), known()))?;
    read_sheet(&mut workbook, name, options)
}

/// The workbook's reader trusts the archive, so its stated sizes are tested first.
fn check_expanded_size(mut archive: Archive) -> Result<()> {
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
    let mut grid = Grid::new(match &mut workbook.sheets {
        Sheets::Xlsx(sheets) => sheets.merge_cells_by_sheet_name(name).map_err(DataError::damaged)?,
        Sheets::Xlsb(sheets) => sheets.merge_cells_by_sheet_name(name).map_err(DataError::damaged)?,
        Sheets::Xls(sheets) => sheets.merge_cells_by_sheet_name(name).map_err(DataError::damaged)?,
        Sheets::Ods(_) => workbook.merged.get(name).cloned().unwrap_or_default(),
    });
    // Cells are streamed where the format allows it, since one far cell would make a whole range huge.
    match &mut workbook.sheets {
        Sheets::Xlsx(sheets) => {
            let mut reader = sheets.worksheet_cells_reader(name).map_err(DataError::damaged)?;
            while let Some(cell) = reader.next_cell().map_err(DataError::damaged)? {
                grid.add(cell.get_position(), cell_text(&cell.get_value().clone().into()))?;
            }
        }
        Sheets::Xlsb(sheets) => {
            let mut reader = sheets.worksheet_cells_reader(name).map_err(DataError::damaged)?;
            while let Some(cell) = reader.next_cell().map_err(DataError::damaged)? {
                grid.add(cell.get_position(), cell_text(&cell.get_value().clone().into()))?;
            }
        }
        sheets => {
            let range = sheets.worksheet_range(name).map_err(DataError::damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, cell) in range.used_cells() {
                grid.add((top.saturating_add(row as u32), left.saturating_add(column as u32)), cell_text(cell))?;
            }
        }
    }
    let format = if matches!(workbook.sheets, Sheets::Ods(_)) { "OpenDocument workbook" } else { "Excel workbook" };
    let mut dataset = Dataset::of_table(format, Table::new(grid.finish()?, options, "row")?);
    dataset.summary.dialect.insert(0, format!("sheet {}", quoted(name)));
    Ok(dataset)
}

fn cell_text(cell: &Data) -> String {
    match cell {
        Data::Empty => String::new(),
        Data::Int(number) => number.to_string(),
        Data::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => number.to_string(),
        // With an exponent, the point cannot be taken for a thousands separator.
        Data::Float(number) => format!("{number:e}"),
        Data::Bool(truth) => truth.to_string(),
        Data::String(text) | Data::DateTimeIso(text) => text.clone(),
        Data::DurationIso(text) => match text.parse::<jiff::SignedDuration>() {
            Ok(duration) if !duration.is_negative() => clock_text(duration.as_secs_f64()),
            _ => text.clone(),
        },
        Data::DateTime(time) => time_text(time),
        Data::Error(error) => error.to_string(),
    }
}

fn clock_text(seconds: f64) -> String {
    let total = (seconds * 1000.0).round() as u64;
    format!("{}:{:02}:{:02}.{:03}", total / 3_600_000, total / 60_000 % 60, total / 1000 % 60, total % 1000)
}

/// To the millisecond, which is all that Excel keeps.
fn time_text(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    if !(0.0..MOST_DAYS).contains(&days) {
        return format!("{days} days");
    }
    // A clock that has passed midnight is stored as a date in the first days of the calendar.
    if time.is_duration() || days < 60.0 {
        return clock_text(days * 86_400.0);
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
}
