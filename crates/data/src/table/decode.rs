//! Turns the bytes of a text file into a string.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::Options;
use crate::error::{DataError, ErrorKind, Result};
use crate::limits::afford;

/// The bytes that an encoding is guessed from.
const HEAD: usize = 1 << 16;

/// The text and the name of its encoding.
pub(crate) fn decode<'a>(bytes: &'a [u8], options: &Options) -> Result<(Cow<'a, str>, String)> {
    if std::str::from_utf8(bytes).is_err() {
        // A byte of a code page takes up to three in UTF-8.
        afford(3 * bytes.len())?;
    }
    let (mut text, name) = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => (utf32(rest, u32::from_le_bytes)?.into(), "UTF-32LE".into()),
        [0, 0, 0xfe, 0xff, rest @ ..] => (utf32(rest, u32::from_be_bytes)?.into(), "UTF-32BE".into()),
        _ => {
            let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
            let stated = marked.or(options.encoding).or_else(|| unmarked_unicode(bytes));
            let encoding = stated.unwrap_or_else(|| code_page(bytes, &options.names));
            let guessed = if stated.is_none() { " (guessed)" } else { "" };
            (encoding.decode_with_bom_removal(bytes).0, format!("{}{guessed}", encoding.name()))
        }
    };
    if let Some(zero) = text.find('\0') {
        return Err(not_text(&format!("line {} holds a zero byte", text[..zero].matches('\n').count() + 1)));
    }
    if !text.is_ascii() && text.contains(['\u{85}', '\u{2028}', '\u{2029}']) {
        text = text.replace(['\u{85}', '\u{2028}', '\u{2029}'], "\n").into();
    }
    Ok((text, name))
}

fn not_text(sign: &str) -> DataError {
    DataError::new(
        ErrorKind::Unreadable,
        format!("{sign}, so the file is damaged or in a binary format that pidlc does not know"),
        "save it as CSV, xlsx, MATLAB, NPY, NPZ, HDF5, NetCDF, Parquet or TIFF",
    )
}

fn utf32(bytes: &[u8], number: fn([u8; 4]) -> u32) -> Result<String> {
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|&unit| char::from_u32(number(unit)).ok_or_else(|| not_text("it is not valid UTF-32")))
        .collect()
}

fn unmarked_unicode(bytes: &[u8]) -> Option<&'static Encoding> {
    // Digits in UTF-16 have a zero in every other byte.
    let head = &bytes[..bytes.len().min(HEAD)];
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(1) > head.len() / 4 {
        Some(UTF_16LE)
    } else if zeros(0) > head.len() / 4 {
        Some(UTF_16BE)
    } else {
        std::str::from_utf8(bytes).is_ok().then_some(UTF_8)
    }
}

/// A header holds too few letters for statistics alone, so a code page that spells a wanted name wins.
fn code_page(bytes: &[u8], names: &[String]) -> &'static Encoding {
    use encoding_rs::{BIG5, EUC_KR, GBK, IBM866, MACINTOSH, SHIFT_JIS};
    use encoding_rs::{WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253, WINDOWS_1254};

    let head = &bytes[..bytes.len().min(HEAD)];
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(head, head.len() == bytes.len());
    let guess = detector.guess(None, Utf8Detection::Deny);
    let spells_a_name = |encoding: &&'static Encoding| {
        let text = encoding.decode_without_bom_handling(head).0;
        names.iter().any(|name| !name.is_ascii() && text.contains(name))
    };
    let alphabets = [guess, UTF_8, WINDOWS_1252, WINDOWS_1250, WINDOWS_1251, WINDOWS_1253, WINDOWS_1254, MACINTOSH];
    alphabets.into_iter().chain([IBM866, SHIFT_JIS, GBK, BIG5, EUC_KR]).find(spells_a_name).unwrap_or(guess)
}
