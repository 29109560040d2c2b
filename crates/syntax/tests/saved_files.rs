//! A spec means the same however it was saved or pasted.

use pidlc_syntax::{MAX_SPEC_BYTES, decode, parse};

const SPEC: &str = "# Température à l'extrémité\nfield u(x, t)\ndata \"données.csv\"\nu_t = -1e-3*u +\n  u_xx/2\n";

fn assert_reads_as_spec(bytes: &[u8]) {
    let text = decode("spec", bytes).unwrap().text;
    assert_eq!(parse("spec", &text).unwrap(), parse("spec", SPEC).unwrap(), "{text}");
}

#[test]
fn unicode_is_read_with_or_without_a_mark() {
    let marked = format!("\u{FEFF}{SPEC}");
    for text in [SPEC, &marked] {
        assert_reads_as_spec(text.as_bytes());
        assert_reads_as_spec(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_reads_as_spec(&text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
        assert_eq!(decode("spec", text.as_bytes()).unwrap().guessed_encoding, None);
    }
    assert_reads_as_spec(&marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect::<Vec<_>>());
}

#[test]
fn a_code_page_is_guessed_and_named() {
    let bytes = encoding_rs::WINDOWS_1252.encode(SPEC).0;
    assert_reads_as_spec(&bytes);
    assert_eq!(decode("spec", &bytes).unwrap().guessed_encoding, Some("windows-1252"));
}

#[test]
fn a_name_that_depends_on_the_guess_is_refused() {
    let bytes = encoding_rs::WINDOWS_1253.encode("param ν in 0..1").0;
    assert_eq!(decode("spec", &bytes).unwrap_err().errors()[0].fix, "save the spec again as UTF-8");
}

#[test]
fn line_ends_and_pasted_characters_make_no_difference() {
    let changes = [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", "\u{2028}"),
        (" ", "\u{A0}"),
        (" ", "\t\u{200B}"),
        ("-", "−"),
        ("-", "–"),
        ("*", "×"),
        ("*", "·"),
        ("\"d", "“d"),
        ("field", "Field"),
    ];
    for (plain, pasted) in changes {
        let text = SPEC.replace(plain, pasted);
        assert_reads_as_spec(text.as_bytes());
        assert_eq!(parse("spec", &text).unwrap(), parse("spec", SPEC).unwrap(), "{pasted}");
    }
}

#[test]
fn a_dash_in_a_file_name_is_left_alone() {
    assert_eq!(parse("spec", "data “run–1.csv”").unwrap().to_string(), "data \"run–1.csv\"\n");
}

#[test]
fn binary_and_huge_files_are_refused() {
    let refusal = |bytes: &[u8]| decode("run.mat", bytes).unwrap_err().to_string();
    assert_eq!(refusal(b"MATLAB 5.0 MAT-file\0\x01IM"), "run.mat: this is not a text file");
    assert!(refusal(&vec![b' '; MAX_SPEC_BYTES + 1]).contains("larger than the limit"));
}

#[test]
fn a_mistake_on_a_very_long_line_is_placed_in_words() {
    let errors = parse("spec", &format!("u_t = {}2u", "u + ".repeat(20_000))).unwrap_err();
    assert!(errors.to_string().starts_with("spec: line 1, column 80007: "), "{errors}");
}
