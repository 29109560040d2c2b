//! Arrays in memory, files of points, and the writers.

use pidlc_data::{NamedArray, load_arrays, read_points, write_csv, write_npz};
use pidlc_model::{Complex64, Point};

use crate::support::*;

fn vector(name: &str, values: impl IntoIterator<Item = f64>) -> NamedArray {
    let values: Vec<f64> = values.into_iter().collect();
    NamedArray::real(name, &[values.len()], values)
}

fn gridded(name: &str) -> NamedArray {
    NamedArray::real(name, &[4, 5], grid().map(|(x, t)| u(x, t)).collect())
}

#[test]
fn arrays_in_memory() {
    let columns = vec![
        vector("x", grid().map(|at| at.0)),
        vector("t", grid().map(|at| at.1)),
        vector("u", grid().map(|(x, t)| u(x, t))),
    ];
    let dates =
        NamedArray::instants("time", &[5], T.map(|t| 1_700_000_000_123_456_789 + t as i64 * 1_000_000_000).into());
    let labelled = vec![
        gridded("u").with_dimensions(["probe", "time"]),
        vector("x", X).with_dimensions(["probe"]),
        dates.with_dimensions(["time"]),
    ];
    let cases = [
        ("", columns.clone()),
        ("", vec![gridded("u"), vector("x", X), vector("t", T)]),
        ("", labelled),
        ("data \"a.mat\" { u = usol[x, t] }", vec![gridded("usol"), vector("x", X), vector("t", T)]),
        ("data \"a.mat\" { u = usol[x, t] }", columns),
    ];
    for (data, arrays) in cases {
        assert_reads(&format!("{data} {arrays:?}"), load_arrays(&compile(&spec(data)), vec![arrays]), &truth());
    }
}

#[test]
fn experiments_in_memory_are_told_apart() {
    let model = compile(&spec(""));
    let experiment = |times: [f64; 5]| vec![gridded("u"), vector("x", X), vector("t", times)];
    let loaded = load_arrays(&model, vec![experiment(T), experiment(T.map(|t| t + 1.0)), experiment(T)]).unwrap();
    let hashes: Vec<&String> =
        loaded.summary.experiments.iter().map(|experiment| &experiment.files[0].sha256).collect();
    assert!(hashes[0] != hashes[1] && hashes[0] == hashes[2]);

    let error = load_arrays(&model, vec![experiment(T), vec![NamedArray::real("u", &[2, 2], vec![1.0])]]).unwrap_err();
    assert_eq!(error.to_string(), "experiment 2: array \"u\" has the shape 2×2 but 1 value");
}

#[test]
fn a_square_array_needs_its_axes_named() {
    let square = || NamedArray::real("u", &[4, 4], (0..16).map(f64::from).collect());
    let model = compile(&spec(""));
    let error = load_arrays(&model, vec![vec![square(), vector("x", X), vector("t", X)]]).unwrap_err();
    assert_eq!(error.kind(), pidlc_data::ErrorKind::Ambiguous);
    let loaded =
        load_arrays(&model, vec![vec![square().with_dimensions(["t", "x"]), vector("x", X), vector("t", X)]]).unwrap();
    assert_eq!(loaded.experiments[0].readings[0][1].value.re, 4.0);
}

#[test]
fn points_keep_the_order_of_their_file() {
    let model = compile(&spec("data \"a.csv\" { t = \"Zeit\" }"));
    let read = |text: &str| read_points(&folder_with(&[("p.csv", text.as_bytes())]).path().join("p.csv"), &model, None);
    assert_eq!(read("t,note,x\n9,far,1\n0,near,2\n").unwrap(), [[1.0, 9.0, 0.0, 0.0], [2.0, 0.0, 0.0, 0.0]]);
    assert_eq!(read("x;Zeit\n0,5;3").unwrap(), [[0.5, 3.0, 0.0, 0.0]]);
    for (text, message) in [
        ("x,u\n1,2\n", "no column \"t\""),
        ("x,t\n1,2\n1,\n", "line 3: `t` is missing"),
        ("x,t\n1,2\n1,soon\n", "line 3"),
        ("x,t\n1,10:00:00\n", "clock times"),
    ] {
        assert!(read(text).is_err_and(|error| error.to_string().contains(message)), "{text}: {:?}", read(text));
    }
}

#[test]
fn csv_text() {
    let columns = [
        ("u".to_owned(), vec![0.1.into(), f64::NAN.into()]),
        ("=1+1,\"".to_owned(), vec![Complex64::new(1.5, -2.0), Complex64::new(0.0, 1e-300)]),
    ];
    let mut out = Vec::new();
    write_csv(&mut out, &compile(&spec("")), &[[1.0, 2e20, 0.0, 0.0], [-0.5, 3.0, 0.0, 0.0]], &columns).unwrap();
    assert_eq!(String::from_utf8(out).unwrap(), "x,t,u,\"'=1+1,\"\"\"\n1,2e20,0.1,1.5-2i\n-0.5,3,,0+1e-300i\n");
}

#[test]
fn csv_reads_back_to_the_bit() {
    let mut random = Random(3);
    let mut number = || (random.below(1 << 53) as f64 - 4e15) * 10_f64.powi(random.below(60) as i32 - 45);
    let points: Vec<Point> = (0..200).map(|row| [f64::from(row) / 7.0, number(), 0.0, 0.0]).collect();
    let values: Vec<Complex64> = (0..200).map(|_| Complex64::new(number(), number())).collect();
    let statements = "complex field u(x, t)\ndata \"a.csv\"";
    let mut out = Vec::new();
    write_csv(&mut out, &compile(&spec(statements)), &points, &[("u".into(), values.clone())]).unwrap();
    assert_reads("written", load_files(statements, &[("a.csv", &out)]), &bits(points.into_iter().zip(values)));
}

#[test]
fn npz_reads_back() {
    let psi = NamedArray::complex("u", &[4, 5], grid().map(|(x, t)| Complex64::new(u(x, t), x - t)).collect());
    let mut out = Vec::new();
    write_npz(&mut out, &[vector("x", X), vector("t", T), psi]).unwrap();
    assert_reads("written", load_files("complex field u(x, t)\ndata \"a.npz\"", &[("a.npz", &out)]), &complex_truth());
    assert!(write_npz(Vec::new(), &[vector("../x", X)]).is_err());
    assert!(write_npz(Vec::new(), &[vector("x", X), vector("x", X)]).is_err());
}
