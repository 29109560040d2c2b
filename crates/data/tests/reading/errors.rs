//! Each mistake is refused with its place, its cause and a fix.

use miette::Diagnostic;
use pidlc_data::{DataError, ErrorKind, Loaded};

use crate::support::*;

#[track_caller]
pub fn assert_refused(result: Result<Loaded, DataError>, kind: ErrorKind, message: &str, help: &str) {
    let error = result.map(|loaded| loaded.summary).expect_err(message);
    let fits =
        error.kind() == kind && error.to_string().contains(message) && error.help().unwrap().to_string().contains(help);
    assert!(fits, "expected {kind:?}, {message:?}, {help:?}\n{error:?}");
}

#[test]
fn an_absent_file_is_told_from_other_faults() {
    let result = load_files("data \"run_1.csv\"", &[("run_2.csv", b"")]);
    assert!(result.as_ref().is_err_and(DataError::is_absent));
    assert_refused(result, ErrorKind::Absent, "run_1.csv: the file does not exist", "\"run_2.csv\"");
    assert_refused(load_files("", &[]), ErrorKind::Absent, "names no data", "data \"run.csv\"");
    assert_refused(load_files("data \".\"", &[]), ErrorKind::Unreadable, "cannot be read", "not a folder");
    // A block is checked even though an earlier file is absent.
    assert!(!load_files("data \"a.csv\"\ndata \"b.csv\" { shet = 1 }", &[]).unwrap_err().is_absent());
}

#[test]
fn labels_point_at_the_entry_or_the_path() {
    for (data, labelled) in
        [("\"v5.mat\" { u = usol[x, t] }", "u = usol[x, t]"), ("\"nowhere.csv\"", "\"nowhere.csv\"")]
    {
        let statement = format!("data {data}");
        let label = load_fixture(&statement).unwrap_err().labels().unwrap().next().unwrap();
        assert_eq!(&spec(&statement)[label.offset()..][..label.len()], labelled);
    }
}

#[test]
fn malformed_entries() {
    let cases = [
        ("shet = 2", "`shet` is not a coordinate", "`sheet`"),
        ("u = colum(2)", "`colum` is not a way to read", "`column(1)`"),
        ("u = column(0)", "no column 0", "count from 1"),
        ("u = column(9)", "no column 9: the last is column 3", "\"x\", \"t\", \"u\""),
        ("x = linspace(0)", "`linspace` cannot take", "linspace(0, 1)"),
        ("u = linspace(0, 1)", "must be read from the file", "column(3)"),
        ("decimal = \";\"", "`decimal` cannot take", "decimal = \",\""),
        ("x = [1, \"a\"]", "mixes", "either positions"),
        ("u = \"Temp\"", "no column \"Temp\"", "the columns are"),
        ("x = [1, 2]", "does not fit `x` with 2 values", "one value for each"),
    ];
    for (entries, message, help) in cases {
        assert_refused(load_table(entries, tidy()), ErrorKind::Mapping, message, help);
    }
}

#[test]
fn arrays_that_do_not_fit() {
    use ErrorKind::{Ambiguous, Mapping, Value};
    let cases = [
        ("\"v5.mat\" { u = u[t, x] }", Mapping, "shape 4×5 along [t, x]", "order `[x, t]`"),
        ("\"classic.nc\" { u = u[x, t] }", Mapping, "another dimension", "order `[t, x]`"),
        ("\"v7.mat\" { u = usol }", Mapping, "no array \"usol\"", "\"psi\" (4×5)"),
        ("\"v7.mat\" { u = cells }", Mapping, "a cell array", "plain numeric"),
        ("\"v7.mat\" { u = sparse }", Mapping, "a sparse matrix", "plain numeric"),
        ("\"v73.mat\" { u = note }", Mapping, "text", "plain numeric"),
        ("\"v7.mat\" { u = psi }", Value, "real in the spec, but complex", "complex field u"),
        ("\"types.npz\" { u = objects }", Mapping, "pickled", "plain numeric"),
        ("\"types.npz\" { u = stack[x, t] }", Mapping, "names 2 axes", "slice("),
        ("\"types.npz\" { u = stack }", Mapping, "along its dimension 3", "repeats("),
        ("\"u.npy\"", Mapping, "no array \"x\"", "linspace"),
        ("\"u.npy\" { x = linspace(0, 1), t = linspace(0, 1) }", Ambiguous, "along which dimension", "u = u[x, t]"),
        ("\"groups.h5\"", Ambiguous, "\"run1/u\"", "choose one"),
        ("\"logger.xlsx\" { u = matrix[t, x] }", Ambiguous, "sheets \"Run 1\", \"Run 2\"", "sheet = \"Run 1\""),
        ("\"logger.xlsx\" { sheet = 9 }", Mapping, "no sheet 9", "\"Notes\""),
    ];
    for (data, kind, message, help) in cases {
        assert_refused(load_fixture(&format!("data {data}")), kind, message, help);
    }
}

#[test]
fn bad_tables() {
    use ErrorKind::{Ambiguous, Insufficient, Mapping, Unreadable, Value};
    let with_line_9 = |line: &str| tidy().replace("\n0,2,-0.5", &format!("\n{line}"));
    let cases = [
        (with_line_9("0,2,about 3"), Value, "a.csv: line 9, column \"u\": \"about 3\" is not a number", "missing = "),
        (with_line_9("0,2,\u{1b}[31m"), Value, "\"\u{fffd}[31m\"", "plain number"),
        (with_line_9("0,2,inf"), Value, "line 9: `u` is infinite", "NaN"),
        (with_line_9("0,1e999,1"), Value, "line 9: `t` is infinite", "NaN"),
        (with_line_9("0,2,-0,5"), Value, "line 9 has 4 cells", "decimal commas"),
        (with_line_9("0,2").replace(',', " "), Value, "line 9 has 2 cells", "write NaN"),
        (with_line_9("0,2,\"1"), Unreadable, "line 9: a quote opens", "close"),
        (tidy().replace("u\n-1", "u\nabout 1"), Value, "line 2, column \"x\"", "plain number"),
        (tidy() + "2,8", Value, "line 22 has 2 cells", "cut short"),
        (tidy().replace('u', "u_meas"), Mapping, "no column \"u\"", "u = \"u_meas\""),
        (tidy().replace("x,t,u\n", ""), Mapping, "no column \"u\"", "no header"),
        (table("x,t,u,u", |x, t, u| format!("{x},{t},{u},1")), Ambiguous, "(column 4)", "column(3)"),
        (table("x,t,u", |x, _, u| format!("{x},3,{u}")), Insufficient, "single time, t = 3", "several times"),
        (table("x,t,u", |_, t, u| format!("3,{t},{u}")), Insufficient, "single sensor", "several positions"),
        (table("x,t,u", |x, t, _| format!("{x},{t},")), Insufficient, "0 usable readings", "20 values are missing"),
        ("x,t,u\n".into(), Insufficient, "no rows of numbers", "export"),
        (String::new(), Insufficient, "empty", "export"),
        ("\u{7f}ELF\0\0\u{1}\u{1}\u{1}\u{1}\u{1}\u{1}".into(), Unreadable, "binary format", "CSV"),
    ];
    for (text, kind, message, help) in cases {
        assert_refused(load_table("", text), kind, message, help);
    }
}

#[test]
fn what_is_not_supported_is_called_that() {
    let refused = |result, help: &str| assert_refused(result, ErrorKind::Unreadable, "is not supported", help);
    refused(load_table("", b"ARROW1\0\0"), "Parquet");
    refused(load_table("", b"#!TDV112\x01\0"), "ASCII");
    refused(load_fixture("data \"filters.h5\" { u = blosc }"), "h5repack");
    refused(load_fixture("data \"truncated.tif\""), "tifffile.imread");
    let alone = std::fs::read(fixtures().join("virtual.h5")).unwrap();
    assert_refused(load_table("", alone), ErrorKind::Unreadable, "\"plain.h5\", which is not beside it", "same folder");
}

#[test]
fn a_field_may_rest_in_one_experiment() {
    let (moving, resting) = (tidy(), table("x,t,u", |x, t, _| format!("{x},{t},0")));
    let loaded =
        load_files("data \"a.csv\"\ndata \"b.csv\"", &[("a.csv", resting.as_bytes()), ("b.csv", moving.as_bytes())]);
    assert_eq!(loaded.unwrap().experiments.len(), 2);
}

#[test]
fn stated_sizes_are_checked_before_memory_is_taken() {
    let npy = |shape: &str| {
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}}}\n");
        [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), &[0; 64]].concat()
    };
    assert_refused(
        load_table("u = array", npy("(100000, 100000)")),
        ErrorKind::TooLarge,
        "limit of 100000000",
        "subsample",
    );
    assert_refused(load_table("u = array", npy("(9000, 9000)")), ErrorKind::Unreadable, "64 bytes follow", "again");
    assert_refused(load_table("u = array", npy(&"(".repeat(500))), ErrorKind::Unreadable, "nested too deeply", "again");
    assert_refused(load_table("u = column_range(2)", npy("(2, 90000000000)")), ErrorKind::TooLarge, "2×9", "subsample");
    // The second array would fit alone. It is refused for its stated size, before its missing bytes are noticed.
    let files = [("a.csv", &tidy().into_bytes()[..]), ("b.npy", &npy("(10000, 10000)"))];
    let both = load_files("data \"a.csv\"\ndata \"b.npy\" { u = array }", &files);
    assert_refused(both, ErrorKind::TooLarge, "at least 100000020 values", "subsample");
    assert_refused(load_table("x = linspace(0, 1, 900000000)", tidy()), ErrorKind::TooLarge, "limit", "subsample");

    // The first entry's expanded size, in the archive's directory, is raised to 4 GB.
    let mut workbook = std::fs::read(fixtures().join("dated.xlsx")).unwrap();
    let directory = workbook.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
    workbook[directory + 27] = 0xf0;
    assert_refused(load_table("", workbook), ErrorKind::TooLarge, "2 GiB", "subsample");
}
