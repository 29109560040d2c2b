//! The same measurements come out of every format.

use crate::support::*;

#[test]
fn real_fields() {
    let cases = [
        (r#""v4.mat""#, "MATLAB v4"),
        (r#""v5.mat""#, "MATLAB v5"),
        (r#""v7.mat" { u = u[x, t] }"#, "MATLAB v7"),
        (r#""v7.mat" { u = "run.w"[t, x] }"#, "MATLAB v7"),
        (r#""v5.mat" { u = real(psi) }"#, "MATLAB v5"),
        (r#""v73.mat" { u = u[x, t] }"#, "MATLAB v7.3"),
        (r#""v73.mat" { u = w[t, x] }"#, "MATLAB v7.3"),
        (r#""u.npy", "x.npy", "t.npy""#, "NPY"),
        (r#""fortran.npy" { u = array[x, t], x = [-1, 0, 0.5, 2], t = [0, 1, 2, 4, 7] }"#, "NPY"),
        (r#""table.npy" { x = column(1), t = column(2), u = column(3) }"#, "NPY"),
        (r#""records.npy""#, "NPY"),
        (r#""plain.npz""#, "NPZ"),
        (r#""types.npz" { u = half }"#, "NPZ"),
        (r#""types.npz" { u = single }"#, "NPZ"),
        (r#""types.npz" { u = extended }"#, "NPZ"),
        (r#""types.npz" { u = stored_complex }"#, "NPZ"),
        (r#""types.npz" { u = slice(stack, 3, 2)[x, t] }"#, "NPZ"),
        (r#""meshgrid.npz""#, "NPZ"),
        (r#""plain.h5""#, "HDF5"),
        (r#""groups.h5" { u = "run2/u" }"#, "HDF5"),
        (r#""groups.h5" { u = "rows.u" }"#, "HDF5"),
        (r#""scales.h5""#, "HDF5"),
        (r#""classic.nc""#, "NetCDF 3"),
        (r#""v4.nc""#, "NetCDF 4"),
        (r#""sensors.nc""#, "NetCDF 4"),
        (r#""snappy.parquet""#, "Parquet"),
        (r#""gzip.parquet""#, "Parquet"),
        (r#""zstd.parquet""#, "Parquet"),
        (r#""lz4.parquet""#, "Parquet"),
        (r#""types.parquet""#, "Parquet"),
        (r#""durations.parquet""#, "Parquet"),
        (r#""dated.xlsx""#, "Excel workbook"),
        (r#""logger.xlsx" { sheet = "run 2", x = header, u = column_range(2)[t, x] }"#, "Excel workbook"),
        (r#""logger.xlsx" { sheet = 3, u = matrix[t, x] }"#, "Excel workbook"),
        (r#""brotli.parquet""#, "Parquet"),
        (r#""unicode.npy" { u = "温度" }"#, "NPY"),
        (r#""v74.mat""#, "MATLAB v7.3"),
        (r#""cells_v7.mat" { u = frames }"#, "MATLAB v7"),
        (r#""cells_v7.mat" { u = "runs(2).u" }"#, "MATLAB v7"),
        (r#""cells_v73.mat" { u = frames }"#, "MATLAB v7.3"),
        (r#""cells_v73.mat" { u = "runs(2).u" }"#, "MATLAB v7.3"),
        (r#""table_v7.mat""#, "MATLAB v5"),
        (r#""table_v73.mat""#, "MATLAB v7.3"),
        (r#""timetable_v7.mat""#, "MATLAB v7"),
        (r#""timetable_v73.mat""#, "MATLAB v7.3"),
        (r#""filters.h5""#, "HDF5"),
        (r#""filters.h5" { u = zstd, t = stamps }"#, "HDF5"),
        (r#""virtual.h5""#, "HDF5"),
        (r#""virtual_latest.h5""#, "HDF5"),
        (r#""stack.tif", "x.npy", "t.npy" { u = slice(stack, 2, 2)[t, x] }"#, "TIFF"),
        (r#""channels.tif", "x.npy", "t.npy" { u = slice(slice(channels, 3, 2), 2, 2)[t, x] }"#, "TIFF"),
        (r#""text.vtk" { t = y }"#, "legacy VTK"),
        (r#""binary.vtk" { t = y, u = Vy }"#, "legacy VTK"),
        (r#""zones.txt""#, "Tecplot"),
        (r#""merged.xlsx""#, "Excel workbook"),
        (r#""merged.xls""#, "Excel workbook"),
        (r#""merged.ods""#, "OpenDocument workbook"),
        (r#""savetxt.txt""#, "text table"),
        (r#""indexed.csv""#, "text table"),
        (r#""tidy.csv.gz""#, "text table"),
        (r#""matrix.csv" { u = matrix[t, x] }"#, "text table"),
    ];
    for (data, format) in cases {
        let loaded = assert_reads(data, load_fixture(&format!("data {data}")), &truth());
        assert_eq!(loaded.summary.experiments[0].files[0].format, format, "{data}");
    }
}

#[test]
fn complex_fields() {
    for file in [
        "v4.mat",
        "v5.mat",
        "v7.mat",
        "v73.mat",
        "plain.npz",
        "types.npz",
        "plain.h5",
        "v4.nc",
        "types.parquet",
        "complex.txt",
    ] {
        let loaded = load_fixture(&format!("complex field u(x, t)\ndata \"{file}\" {{ u = psi }}"));
        assert_reads(file, loaded, &complex_truth());
    }
}

#[test]
fn fill_values_nulls_and_masks_are_gaps() {
    let cases = [
        r#""packed.nc""#,
        r#""masked.nc""#,
        r#""dated.parquet""#,
        r#""plain.h5" { mask = valid }"#,
        r#""types.npz" { u = half, mask = valid }"#,
    ];
    for data in cases {
        let loaded = assert_reads(data, load_fixture(&format!("data {data}")), &truth_with_gap());
        assert_eq!(loaded.summary.experiments[0].fields[0].missing, 1, "{data}");
    }
}

#[test]
fn every_format_reports_the_same_start() {
    for data in [r#""classic.nc""#, r#""dated.parquet""#, r#""dated.xlsx""#, r#""types.npz" { u = half }"#] {
        let summary = load_fixture(&format!("data {data}")).unwrap().summary;
        assert_eq!(summary.experiments[0].start.as_deref(), Some("2024-02-29T23:59:57"), "{data}");
    }
}

#[test]
fn strings_and_categories_label_runs() {
    for (file, column) in [("table_v7.mat", "site"), ("table_v7.mat", "kind"), ("table_v73.mat", "site")] {
        let loaded = load_fixture(&format!("data \"{file}\" {{ by = {column} }}")).unwrap();
        let runs: Vec<_> = loaded.experiments.iter().map(|run| (run.label.as_deref(), run.readings[0].len())).collect();
        assert_eq!(runs, [(Some("north"), 10), (Some("south"), 10)]);
    }
}

#[test]
fn the_summary_tells_what_was_read() {
    let text =
        tidy().replace("0,2,-0.5", "0,2,").replace(',', ";").replace('.', ",").replace("x;t;u", "Rod\n\nX;Time (s);u");
    let loaded = load_files("field u(x, t), v(x, t)\nv_t = u\ndata \"a.csv\"", &[("a.csv", text.as_bytes())]).unwrap();
    let expected = "\
experiment 1
  a.csv: text table, UTF-8, parted by semicolons, decimal comma, header on line 3
    20 rows of data, 2 other rows skipped
    x from column \"X\"
    t from column \"Time (s)\"
    u from column \"u\"
  4 sensors
  x: 4 values from -1 to 2
  t: 5 values from 0 to 7
  u: 19 readings from -9.75 to 14.25, 1 missing
  v: latent, no readings
";
    assert_eq!(loaded.summary.to_string(), expected);
    assert_eq!(loaded.experiments[0].readings[0][0].row, 4);
    let json = serde_json::to_string(&loaded.summary).unwrap();
    assert_eq!(serde_json::from_str::<pidlc_data::Summary>(&json).unwrap(), loaded.summary);
}

#[test]
fn the_hash_is_of_the_file() {
    // `printf 't,u\n0,0\n1,1\n2,2\n3,3\n4,4\n5,5\n6,6\n7,7\n' | sha256sum`
    let text = (0..8).fold("t,u\n".to_owned(), |text, n| format!("{text}{n},{n}\n"));
    let loaded = load_files("field u(t)\ndata \"a.csv\"", &[("a.csv", text.as_bytes())]).unwrap();
    assert_eq!(
        loaded.summary.experiments[0].files[0].sha256,
        "cbff4502ee38bf1f9e365e11e67bb2a7387540692ebc6ff07ab1a87d2cf34d31"
    );
}
