//! Starter specs compile, load and read the right things.

use std::path::Path;

use pidlc_data::{Loaded, starter_spec};

use crate::support::*;

fn start(file: &Path) -> (String, Loaded) {
    let folder = tempfile::tempdir().unwrap();
    let spec = starter_spec(file, folder.path()).unwrap_or_else(|error| panic!("{error:?}"));
    let loaded = pidlc_data::load(&compile(&spec), folder.path()).unwrap_or_else(|error| panic!("{spec}\n{error:?}"));
    (spec, loaded)
}

fn start_table(text: &str) -> (String, Loaded) {
    start(&folder_with(&[("my run.csv", text.as_bytes())]).path().join("my run.csv"))
}

#[test]
fn every_fixture_gets_a_spec_that_loads() {
    let has_no_field = ["make.py", "requirements.txt", "x.npy", "t.npy", "truncated.tif"];
    for path in fixtures().read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
        if has_no_field.iter().any(|name| path.ends_with(name)) {
            assert!(starter_spec(&path, &fixtures()).is_err(), "{path:?}");
        } else {
            let (spec, loaded) = start(&path);
            assert!(loaded.experiments[0].readings[0].len() >= 8, "{spec}");
        }
    }
}

#[test]
fn files_that_name_their_axes_need_no_guess() {
    for file in ["indexed.csv", "savetxt.txt", "dated.xlsx", "classic.nc", "sensors.nc", "v4.mat", "zstd.parquet"] {
        let (spec, loaded) = start(&fixtures().join(file));
        assert!(field_bits(&loaded, 0) == truth() && !spec.contains("Guess"), "{spec}");
    }
}

#[test]
fn tables_of_every_layout() {
    let cases = [
        (tidy().replace("x,t,u", "Depth [m],Time (s),Temp (°C)"), "field Temp(x, t)", false),
        (tidy().replace("x,t,u", "x_m,t_s,\"5\"\" probe\""), "u = column(3)", false),
        (tidy().replace("x,t,u", "x,t,data"), "u = \"data\"", false),
        (tidy().replace("x,t,u", "a,b,c"), "t = \"b\"", true),
        (tidy().replace("x,t,u\n", ""), "x = column(1)", true),
        (wide("time,T_-1,T_0,T_0.5,T_2\n"), "T = column_range(2, 5)[t, x]", false),
        (wide(",-1,0,0.5,2\n"), "x = header", true),
        (wide("0,-1,0,0.5,2\n"), "u = matrix[t, x]", true),
    ];
    for (text, line, guessed) in cases {
        let (spec, loaded) = start_table(&text);
        assert!(
            field_bits(&loaded, 0) == truth() && spec.contains(line) && spec.contains("# Guess") == guessed,
            "{spec}"
        );
    }
}

#[test]
fn other_kinds_of_problem() {
    let states = (0..12).fold("t,x,y,z\n".to_owned(), |text, n| format!("{text}{n},{},{},{}\n", n * n, 9 - n, n % 5));
    assert!(start_table(&states).0.contains("field x(t), y(t), z(t)"));
    assert!(start_table(&tidy().replace("x,t,u", "x,y,p")).0.contains("lap(p) = find(terms)"));
    assert!(start_table(&wide("")).0.contains("Put in the true positions"));
    assert!(start_table(&wide("t,T1,T2,T3,T4\n")).0.contains("only numbered"));
    let dated = table("x,t,u", |x, t, u| format!("{x},0{}/02/2024,{u}", t + 1.0));
    assert!(start_table(&dated).0.contains("dates = \"dmy\""));
}

fn lines(count: u32, line: impl Fn(f64) -> String) -> String {
    (0..count).map(|row| line(row.into()) + "\n").collect()
}

#[test]
fn time_series_of_every_kind() {
    let subjects = lines(24, |n| {
        let (who, t) = ((n / 6.0).floor(), n % 6.0 + 0.01 * n);
        format!("P{who},{},{t},{}", 160.0 + who, (1.0 + who) * (-t / 3.0).exp())
    });
    let cases = [
        (format!("Patient,Height,Time,conc\n{subjects}"), &["field conc(t)\ninput Height\n", "by = \"Patient\""][..]),
        ("Time (s),Height (m)\n".to_owned() + &lines(20, |n| format!("{n},{}", 400.0 - n * n)), &["field Height(t)"]),
        (
            "t,x,v\n".to_owned() + &lines(40, |n| format!("{n},{},{}", (n / 5.0).sin(), (n / 5.0).cos())),
            &["x(t), v(t)"],
        ),
        ("t,q\n".to_owned() + &lines(80, |n| format!("{n},{}", (n / 4.0).sin())), &["q_tt = find"]),
        ("V1,V2\n".to_owned() + &lines(40, |n| format!("{},{}", (n * n).sin(), (n / 4.0).sin())), &["t = steps(0, 1)"]),
        ("date,in_bed\n".to_owned() + &lines(9, |n| format!("1978-01-1{n},{}", n * n)), &["inbed(t)", "t = \"day\"\n"]),
        ("n,a,b\nkg,h,K\n".to_owned() + &lines(9, |n| format!("{},{n},{}", n * n, 9.0 - n)), &["t = \"a\"", "b in K"]),
        ("t,Rat 1,Rat 2\n".to_owned() + &lines(9, |n| format!("{n},{},{}", n * n, 2.0 * n)), &["by = header"]),
    ];
    for (text, parts) in cases {
        let spec = start_table(&text).0;
        assert!(parts.iter().all(|part| spec.contains(part)), "{spec}");
    }
}

#[test]
fn exports_of_instruments_and_solvers() {
    let traces = |count: u32, line: &dyn Fn(f64, f64) -> String| lines(count, |n| line(n, (n / 3.0).sin()));
    let four = traces(30, &|n, v| format!("{}e-6,{v},{},{},{}", n - 5.0, v * v, 1.0 - v, 2.0 * v));
    let cases = [
        (format!("Model,MSO44\nSample Interval,1e-6\n\nTIME,CH1,CH2,CH3,CH4\n{four}"), "CH3(t), CH4(t)", 24e-6),
        (format!("x-axis,1,2,3,4\nsecond,Volt,Volt,Volt,Volt\n{four}"), "field u(t), v(t)", 24e-6),
        (format!("Source,CH1,CH2,CH3,CH4\nSecond,Volt,Volt,Volt,Volt\n{four}"), "t = \"Source\"", 24e-6),
        (
            "X,CH1,Start,Increment,\nSequence,Volt,-1.0,2.5e-01,\n".to_owned()
                + &traces(30, &|n, v| format!("{n},{v},")),
            "field CH1(t)\n",
            6.25,
        ),
        (
            traces(60, &|n, v| format!("{},,{n},{v},", if n < 3.0 { "Record Length,60" } else { "," })),
            "u = column(5)",
            59.0,
        ),
        (
            "X_Dimension\tTime\nX0\t0\n***End_of_Header***\nX_Value\tA\tComment\n".to_owned()
                + &traces(30, &|n, v| format!("{n}\t{v}")),
            "field A(t)",
            29.0,
        ),
        (
            "# Probe 0 (1 0 0)\n# Probe 1 (7 0 0)\n# Time\n".to_owned()
                + &traces(30, &|n, v| format!("{n} {v} {}", v * v)),
            "x = [1, 7]",
            29.0,
        ),
        (wide("t,T_-1m,T_0cm,T_50cm,T_2m\n"), "x = [-1, 0, 0.5, 2]", 7.0),
    ];
    for (text, part, last) in cases {
        let (spec, loaded) = start_table(&text);
        let times = loaded.summary.experiments[0].axes.last().unwrap().range.unwrap();
        assert!(spec.contains(part) && times[1] == last, "{spec}");
        assert!(!text.contains("X_Value") || loaded.warnings.is_empty(), "{:?}", loaded.warnings);
    }
    assert!(start(&fixtures().join("text.vtk")).0.contains("field u(x, y)"));
    assert!(start(&fixtures().join("stack.tif")).0.contains("array[t, y, x]"));
}

#[test]
fn the_path_is_relative_to_the_spec() {
    let folder = folder_with(&[("a.csv", tidy().as_bytes())]);
    let spec = starter_spec(&folder.path().join("a.csv"), &folder.path().join("specs/new")).unwrap();
    assert!(spec.contains("data \"../../a.csv\"\n"), "{spec}");
}
