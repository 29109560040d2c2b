//! Reads a spec's bytes as editors save them.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use pidlc_model::Span;

use crate::token::{Rule, tokenize};
use crate::{MAX_SPEC_BYTES, SpecError, SpecErrors, split};

/// A spec's text, with `\n` at its line ends and no byte-order mark.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    pub text: String,
    /// The legacy code page that the file was taken to be in. It is a guess, so tell the user.
    pub guessed_encoding: Option<&'static str>,
}

/// Decodes UTF-8, UTF-16, UTF-32 or a legacy code page. `name` is for messages.
///
/// Pasted minus signs, curly quotes and non-breaking spaces are left in place: the grammar reads them.
pub fn decode(name: &str, bytes: &[u8]) -> Result<Decoded, SpecErrors> {
    let refuse = |error| SpecErrors::new(name, "", vec![error]);
    if bytes.len() > MAX_SPEC_BYTES {
        return Err(refuse(split::too_large()));
    }
    let (text, guessed_encoding) = match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => (utf32(rest, u32::from_le_bytes), None),
        [0, 0, 0xFE, 0xFF, rest @ ..] => (utf32(rest, u32::from_be_bytes), None),
        _ => {
            let unicode = unicode_encoding(bytes);
            let encoding = unicode.unwrap_or_else(|| legacy_encoding(bytes));
            let text = encoding.decode_with_bom_removal(bytes).0.into_owned();
            (text, unicode.is_none().then(|| encoding.name()))
        }
    };
    if text.contains(|c| matches!(c, '\0'..='\u{8}')) {
        let fix = "give the `.pde` spec, saved as plain text; a data file is named inside it, by a `data` line";
        return Err(refuse(SpecError::new(None, "this is not a text file", fix)));
    }
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    let text = text.replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n");
    if let Some(encoding) = guessed_encoding
        && let Some(span) = doubtful_symbol(&text)
    {
        let cause = format!("the spec is not in UTF-8, and read as {encoding} this may not be what was written");
        return Err(SpecErrors::new(name, &text, vec![SpecError::new(span, cause, "save the spec again as UTF-8")]));
    }
    Ok(Decoded { text, guessed_encoding })
}

/// A lone `ν` is too little to guess a code page from, and comes out as `í`. One that comes out Greek is believed.
fn doubtful_symbol(text: &str) -> Option<Span> {
    let is_doubtful = |first: char| !first.is_ascii() && !matches!(first, 'Α'..='ω' | 'µ');
    let symbols = tokenize(text).into_iter().filter(|token| matches!(token.rule, Rule::word | Rule::stray));
    symbols.filter(|token| token.text.starts_with(is_doubtful)).map(|token| token.span).next()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let character = |bytes: &[u8; 4]| char::from_u32(unit(*bytes)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(character).collect()
}

fn unicode_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding);
    }
    // In UTF-16 every ASCII character has a zero byte, always on the same side.
    let zeros = |side: usize| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > even && odd > bytes.len() / 8 => Some(UTF_16LE),
        (even, odd) if even > odd && even > bytes.len() / 8 => Some(UTF_16BE),
        _ => str::from_utf8(bytes).is_ok().then_some(UTF_8),
    }
}

fn legacy_encoding(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny)
}
