//! What calamine does not tell of an OpenDocument workbook: its merged cells, and how large its sheets will be.

use std::collections::HashMap;
use std::io::BufReader;

use calamine::{Data, Dimensions};
use quick_xml::events::{BytesStart, Event};

use super::Archive;
use crate::error::{DataError, Result};
use crate::limits::{afford, element_count};

/// By the name of the sheet.
pub(super) fn merged_cells(mut archive: Archive) -> Result<HashMap<String, Vec<Dimensions>>> {
    let content = archive.by_name("content.xml").map_err(DataError::damaged)?;
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(content)), Vec::new());
    let mut merged: HashMap<String, Vec<Dimensions>> = HashMap::new();
    let (mut sheet, mut row, mut rows, mut column) = (String::new(), 0_u32, 0, 0_u32);
    // The rows and columns that each sheet fills. One cell may be repeated a million times.
    let mut extents: Vec<[u32; 2]> = Vec::new();
    loop {
        buffer.clear();
        let tag = match reader.read_event_into(&mut buffer).map_err(DataError::damaged)? {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => break,
            _ => continue,
        };
        let count = |name: &str| attribute(&tag, name).and_then(|text| text.parse().ok()).unwrap_or(1_u32).max(1);
        match tag.name().0 {
            "table:table" => {
                (sheet, row, rows) = (attribute(&tag, "table:name").unwrap_or_default(), 0, 0);
                extents.push([0, 0]);
            }
            "table:table-row" => {
                (row, rows, column) = (row.saturating_add(rows), count("table:number-rows-repeated"), 0)
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let end = (
                    row.saturating_add(count("table:number-rows-spanned") - 1),
                    column.saturating_add(count("table:number-columns-spanned") - 1),
                );
                if end != (row, column) {
                    merged.entry(sheet.clone()).or_default().push(Dimensions { start: (row, column), end });
                }
                column = column.saturating_add(count("table:number-columns-repeated"));
                let is_filled =
                    attribute(&tag, "office:value-type").or_else(|| attribute(&tag, "office:value")).is_some();
                if let Some(extent) = extents.last_mut().filter(|_| is_filled) {
                    *extent = [row.saturating_add(rows), extent[1].max(column)];
                }
            }
            _ => {}
        }
    }
    let cells =
        extents.iter().map(|extent| element_count(&extent.map(|length| length as usize))).sum::<Result<usize>>()?;
    // calamine holds each sheet whole, and copies it twice.
    afford(cells.saturating_mul(3 * size_of::<Data>())).map(|()| merged)
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let raw = tag.try_get_attribute(name).ok()??.value;
    Some(quick_xml::escape::unescape(&raw).ok()?.into_owned())
}
