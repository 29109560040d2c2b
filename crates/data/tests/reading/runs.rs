//! What a lab's time series bring: many runs in a table, inputs, known noise and a unit of time.

use pidlc_data::{DataError, ErrorKind, Loaded, NamedArray, load_arrays};
use pidlc_model::Reading;

use crate::errors::assert_refused;
use crate::support::*;

fn series(statements: &str, entries: &str, text: &str) -> Result<Loaded, DataError> {
    load_files(&format!("field u(t)\n{statements}\ndata \"a.csv\" {{ {entries} }}"), &[("a.csv", text.as_bytes())])
}

fn pairs(readings: &[Reading]) -> Vec<(f64, f64)> {
    readings.iter().map(|reading| (reading.point[0], reading.value.re)).collect()
}

fn labels(loaded: &Loaded) -> Vec<&str> {
    loaded.experiments.iter().map(|experiment| experiment.label.as_deref().unwrap()).collect()
}

#[test]
fn labels_are_ordered_with_numbers_as_numbers() {
    for expected in [["-1", "2", "2.5", "10"], ["7", "S2", "S10", "none"]] {
        let rows = |at: usize| format!("{0},1,{at}.5\n{0},0,{at}\n", expected[at]);
        let loaded = series("", "by = who", &format!("who,t,u\n{}", [2, 0, 3, 1].map(rows).concat())).unwrap();
        assert_eq!(labels(&loaded), expected);
        assert_eq!(pairs(&loaded.experiments[2].readings[0]), [(0.0, 2.0), (1.0, 2.5)]);
        assert!(loaded.warnings.is_empty(), "{:?}", loaded.warnings);
    }
}

#[test]
fn labels_may_be_two_columns_or_the_headings() {
    let text = "dose,rat,t,u\n1,a,0,1\n1,a,1,2\n1,b,0,3\n2,a,0,4\n";
    assert_eq!(labels(&series("", "by = [\"dose\", \"rat\"]", text).unwrap()), ["1, a", "1, b", "2, a"]);
    let wide = series("", "by = header, u = column_range(2)", "t,B,A\n0,1,2\n1,3,4\n2,5,6\n").unwrap();
    assert_eq!(labels(&wide), ["A", "B"]);
    assert_eq!(pairs(&wide.experiments[0].readings[0]), [(0.0, 2.0), (1.0, 4.0), (2.0, 6.0)]);
}

#[test]
fn short_runs_constant_fields_and_absent_fields_are_kept() {
    let text = "id,t,u,v\n1,0,5,\n1,2,5,\n2,1,5,3\n3,1,,\n,4,5,1\n";
    let loaded = series("field v(t)\nv_t = u", "by = id", text).unwrap();
    assert_eq!(labels(&loaded), ["1", "2"]);
    assert!(loaded.experiments[0].readings[1].is_empty());
    let warnings = loaded.warnings.join("\n");
    for part in ["with no `by`, first at line 6", "no usable reading: \"3\"", "`u` is constant"] {
        assert!(warnings.contains(part), "{warnings}");
    }
}

#[test]
fn a_field_named_by_wins() {
    let loaded = series("field by(t)\nby_t = u", "by = b", "t,u,b\n0,1,7\n1,2,8\n").unwrap();
    assert_eq!(pairs(&loaded.experiments[0].readings[1]), [(0.0, 7.0), (1.0, 8.0)]);
}

#[test]
fn each_run_starts_at_its_own_date_and_counts_the_stated_unit() {
    let text = "id,t,u\n1,2024-02-28,1\n1,2024-03-01,2\n2,2024-06-01 12:00,3\n2,2024-06-02,4\n";
    let loaded = series("unit t = \"day\"", "by = id", text).unwrap();
    assert_eq!(pairs(&loaded.experiments[0].readings[0]), [(0.0, 1.0), (2.0, 2.0)]);
    assert_eq!(pairs(&loaded.experiments[1].readings[0]), [(0.0, 3.0), (0.5, 4.0)]);
    assert!(loaded.summary.to_string().contains("in days since 2024-02-28"), "{}", loaded.summary);
    let plain = series("unit t = \"day\"", "", "t (h),u\n0,1\n6,2\n").unwrap();
    assert!(plain.experiments[0].readings[0][1].point[0] == 6.0 && plain.warnings[0].contains("stay as they are"));
}

#[test]
fn inputs_are_signals_or_numbers() {
    let text = "run,t,u,drive,dose\n1,0,1,0.5,4\n1,1,2,0.7,\n2,0,3,0.1,6\n2,1,,0.2,6\n";
    let loaded = series("input drive(t), dose, w", "by = run, w = 1.5", text).unwrap();
    let inputs = |run: usize| loaded.experiments[run].inputs.iter().map(|input| pairs(input)).collect::<Vec<_>>();
    assert_eq!(inputs(0), [vec![(0.0, 0.5), (1.0, 0.7)], vec![(0.0, 4.0)], vec![(0.0, 1.5)]]);
    assert_eq!(inputs(1), [vec![(0.0, 0.1), (1.0, 0.2)], vec![(0.0, 6.0)], vec![(0.0, 1.5)]]);
}

#[test]
fn inputs_may_have_files_of_their_own() {
    let files: [(&str, &[u8]); 3] = [
        ("a.csv", b"run,t,u\n1,0,1\n1,1,2\n2,0,3\n2,1,4\n"),
        ("doses.csv", b"run,dose\n2.0,6\n1.0,4\n9.0,1\n"),
        ("drive.csv", b"t,drive\n-1,0\n0.5,1\n2,0\n"),
    ];
    let spec = "field u(t)\ninput dose, drive(t)\ndata \"a.csv\", \"doses.csv\", \"drive.csv\" { by = run }";
    let loaded = load_files(spec, &files).unwrap();
    assert_eq!(labels(&loaded), ["1", "2"]);
    assert_eq!(pairs(&loaded.experiments[1].inputs[0]), [(0.0, 6.0)]);
    assert_eq!(pairs(&loaded.experiments[1].inputs[1]), [(-1.0, 0.0), (0.5, 1.0), (2.0, 0.0)]);
    let short = [files[0], files[1], ("drive.csv", b"t,drive\n0,0\n0.1,1\n")];
    assert_refused(load_files(spec, &short), ErrorKind::Value, "covers t = 0 to 0.1", "domain t in");
}

#[test]
fn deviations_follow_their_readings() {
    let loaded = series("noise u = \"Error\"", "", "t,u,Error\n2,5,0.3\n1,,\n0,7,0.1\n").unwrap();
    assert_eq!(loaded.experiments[0].deviations, [[0.1, 0.3]]);
}

#[test]
fn mistakes_are_named() {
    use ErrorKind::{Mapping, Value};
    let text = "run,row,t,u,w,e\n1,1,0,1,2,0.1\n1,2,1,2,,0\n1,3,2,3,3,0.1\n";
    let cases = [
        ("", "by = rn", Mapping, "no column \"rn\"", "`by = \"run\"`"),
        ("", "by = row", Mapping, "one row for each label", "same in all the rows"),
        ("", "by = 3", Mapping, "`by` cannot take", "column(1)"),
        ("input dose", "", Mapping, "no column \"dose\"", "dose = 1.5"),
        ("input w(t)", "", Value, "line 3: the input `w` has a gap", "fill the gap"),
        ("input w", "by = run", Value, "`w` varies in the experiment \"1\": it is 2 in row 2 and 3 in row 4", "w(t)"),
        ("noise u = \"sd\"", "", Mapping, "no column \"sd\"", "noise u = "),
        ("noise u = \"e\"", "", Value, "line 3: the noise of `u` is 0", "above zero"),
    ];
    for (statements, entries, kind, message, help) in cases {
        assert_refused(series(statements, entries, text), kind, message, help);
    }
}

#[test]
fn runs_are_never_pooled_in_silence() {
    let warnings = |entries: &str, header: &str, shift: f64| {
        let row = |n: u8| format!("{},{},{},{n}\n", n % 2, n / 4, f64::from(n % 4) + shift * f64::from(n));
        series("", entries, &format!("{header}\n{}", (0..12).map(row).collect::<String>())).unwrap().warnings.join("\n")
    };
    assert!(warnings("", "side,flask,t,u", 0.0).contains("`by = \"flask\"`"));
    assert!(warnings("", "side,Subject ID,t,u", 0.01).contains("`by = \"Subject ID\"`"));
    assert_eq!(warnings("", "side,flask,t,u", 0.01), "");
    assert_eq!(warnings("u = repeats(u)", "side,flask,t,u", 0.0), "");
    assert!(series("", "", "t,u\n0,1\n0,2\n1,3\n").unwrap().warnings[0].contains("different values at t = 0"));
    let twice = table("x,t,u,shot", |x, t, u| format!("{x},{t},{u},1\n{x},{t},{},2", u + 1.0));
    assert!(load_table("", twice).unwrap().warnings[0].contains("`by = \"shot\"`"));
}

#[test]
fn arrays_in_memory_have_labels_and_inputs_too() {
    let model = compile(&spec("field u(t)\ninput w\nunit t = \"h\"\ndata \"absent.csv\" { by = who }"));
    let texts = |name: &str, texts: [&str; 4]| NamedArray::texts(name, &[4], texts.map(String::from).into());
    let arrays = vec![
        texts("who", ["b", "a", "b", "a"]),
        texts("t", ["2024-01-01T03:00", "2024-01-01T00:00", "2024-01-01T01:00", "2024-01-02T00:00"]),
        NamedArray::real("u", &[4], vec![1.0, 2.0, 3.0, 4.0]),
        NamedArray::real("w", &[4], vec![5.0, 6.0, 5.0, 6.0]),
    ];
    let loaded = load_arrays(&model, vec![arrays]).unwrap();
    assert_eq!(labels(&loaded), ["a", "b"]);
    assert_eq!(pairs(&loaded.experiments[1].readings[0]), [(0.0, 3.0), (2.0, 1.0)]);
    assert_eq!(pairs(&loaded.experiments[1].inputs[0]), [(0.0, 5.0)]);
}
