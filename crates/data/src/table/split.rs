//! Finds the separator of a text table and cuts it into cells.
//!
//! The `csv` crate reads neither runs of blanks nor a quote after a space, and does not count lines
//! that end in a bare carriage return.

use super::cells::Cells;
use super::{SAMPLE_ROWS, is_value};
use crate::error::{DataError, ErrorKind, Result};

/// Stands for any run of spaces and tabs.
pub(super) const BLANKS: u8 = b' ';

pub(super) fn separator_name(separator: u8) -> String {
    match separator {
        b',' => "commas".into(),
        b';' => "semicolons".into(),
        b'\t' => "tabs".into(),
        BLANKS => "spaces".into(),
        other => format!("\"{}\"", other as char),
    }
}

/// The separator that leaves most characters in cells that are numbers or dates.
pub(super) fn detect_separator(text: &str) -> u8 {
    if let Some(stated) = stated_separator(text) {
        return stated;
    }
    let score = |separator: u8| {
        let mut cells = Cells::default();
        // A separator that leaves a quote open is still judged on the rows before it.
        let _ = split_into(&mut cells, text, separator, SAMPLE_ROWS);
        let rows = || cells.rows().filter(|row| !row.comment && row.len() > 1);
        if rows().count() * 2 < cells.rows().filter(|row| !row.comment).count() {
            return (0, false);
        }
        let covered: usize = rows().flat_map(|row| row.cells()).filter(|cell| is_value(cell)).map(str::len).sum();
        let width = rows().last().map(|row| row.len());
        (covered, covered > 0 && rows().all(|row| Some(row.len()) == width))
    };
    // The last of equals wins, so the most deliberate separator comes last.
    let scores = [BLANKS, b'|', b',', b';', b'\t'].map(|separator| (score(separator), separator));
    match scores.into_iter().max_by_key(|&(score, _)| score) {
        Some(((covered, _), separator)) if covered > 0 => separator,
        _ => b',',
    }
}

/// Excel's first line `sep=;`.
fn stated_separator(text: &str) -> Option<u8> {
    match text.strip_prefix('"').unwrap_or(text).as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, b'\r' | b'\n' | b'"', ..] => {
            Some(*separator).filter(|&separator| is_separator(separator))
        }
        _ => None,
    }
}

pub(crate) fn is_separator(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t') || (byte.is_ascii_punctuation() && byte != b'"')
}

pub(super) fn split(text: &str, separator: u8) -> Result<Cells> {
    let mut cells = Cells::default();
    split_into(&mut cells, text, separator, usize::MAX)?;
    Ok(cells)
}

fn split_into(cells: &mut Cells, text: &str, separator: u8, row_limit: usize) -> Result<()> {
    let mut scanner = Scanner { rest: text, line: 1, separator };
    if stated_separator(text).is_some() {
        scanner.take_line();
        scanner.end_line();
    }
    while !scanner.rest.is_empty() && cells.len() < row_limit {
        let line = scanner.line;
        let comment = without_comment_mark(scanner.rest).inspect(|rest| scanner.rest = rest).is_some();
        if comment {
            // It may be a header. Its quotes need not pair up, and must not reach the next line.
            let text = scanner.take_line().replace('"', "");
            Scanner { rest: &text, line, separator }.row(cells)?;
        } else {
            scanner.row(cells)?;
        }
        scanner.end_line();
        cells.end_row(line, comment)?;
    }
    Ok(())
}

fn without_comment_mark(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(' ');
    if !line.starts_with(['#', '%', '!']) && !line.starts_with("//") {
        return None;
    }
    let spreadsheet_errors = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"];
    let is_cell = spreadsheet_errors.iter().any(|error| line.starts_with(error));
    (!is_cell).then(|| line.trim_start_matches(['#', '%', '!', '/']))
}

struct Scanner<'a> {
    rest: &'a str,
    line: u32,
    separator: u8,
}

impl<'a> Scanner<'a> {
    fn peek(&self) -> Option<u8> {
        self.rest.as_bytes().first().copied()
    }

    fn at_line_end(&self) -> bool {
        matches!(self.peek(), None | Some(b'\r' | b'\n'))
    }

    /// `stops` must be true only for ASCII bytes, or at least for the first byte of a character.
    fn take_until(&mut self, stops: impl Fn(u8) -> bool) -> &'a str {
        let end = self.rest.bytes().position(stops).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn take_line(&mut self) -> &'a str {
        self.take_until(|byte| matches!(byte, b'\r' | b'\n'))
    }

    fn end_line(&mut self) {
        let ends = ["\n", "\r\n", "\r\r\n", "\r"];
        self.rest = ends.iter().find_map(|end| self.rest.strip_prefix(end)).unwrap_or(self.rest);
        self.line = self.line.saturating_add(1);
    }

    fn skip_padding(&mut self) {
        let tabs_part_cells = self.separator == b'\t';
        self.take_until(|byte| byte != b' ' && (byte != b'\t' || tabs_part_cells));
    }

    fn take_plain(&mut self) -> &'a str {
        let separator = self.separator;
        let twin = if separator == BLANKS { b'\t' } else { separator };
        self.take_until(|byte| byte == separator || byte == twin || byte == b'\n' || byte == b'\r')
    }

    fn row(&mut self, cells: &mut Cells) -> Result<()> {
        loop {
            self.skip_padding();
            if self.separator == BLANKS && (self.at_line_end() || self.rest.starts_with("# ")) {
                self.take_line();
                return Ok(());
            }
            match self.peek() {
                Some(b'"') => cells.push_cell(&self.take_quoted()?)?,
                _ if self.separator == BLANKS => cells.push_cell(self.take_word())?,
                _ => cells.push_cell(self.take_plain())?,
            }
            if self.at_line_end() {
                return Ok(());
            }
            self.rest = &self.rest[1..];
        }
    }

    /// A cell between blanks. A heading keeps the unit after it, as in `x (m)`.
    fn take_word(&mut self) -> &'a str {
        let start = self.rest;
        let word = self.take_plain();
        if word.starts_with(char::is_alphabetic) && (self.rest.starts_with(" (") || self.rest.starts_with(" [")) {
            let unit_end =
                self.rest.find([')', ']', '\r', '\n']).filter(|&end| self.rest[end..].starts_with([')', ']']));
            if let Some(end) = unit_end.filter(|&end| !is_value(&self.rest[1..=end])) {
                self.rest = &self.rest[end..];
                self.take_plain();
            }
        }
        &start[..start.len() - self.rest.len()]
    }

    fn take_quoted(&mut self) -> Result<String> {
        let first_line = self.line;
        let mut cell = String::new();
        self.rest = &self.rest[1..];
        loop {
            cell.push_str(self.take_until(|byte| matches!(byte, b'"' | b'\r' | b'\n')));
            if let Some(rest) = self.rest.strip_prefix("\"\"") {
                cell.push('"');
                self.rest = rest;
            } else if let Some(rest) = self.rest.strip_prefix('"') {
                self.rest = rest;
                let after = self.take_plain();
                // A stray quote that another one closes lines later would swallow the rows between them.
                if self.line == first_line || after.trim().is_empty() {
                    return Ok(cell + after);
                }
                break;
            } else if self.rest.is_empty() {
                break;
            } else {
                cell.push(' ');
                self.end_line();
            }
        }
        Err(DataError::new(
            ErrorKind::Unreadable,
            format!("line {first_line}: a quote opens and never closes"),
            "close or remove the quote; if the file was cut short, copy it again",
        ))
    }
}
