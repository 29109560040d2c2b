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
    let has_no_field = ["make.py", "requirements.txt", "x.npy", "t.npy"];
    for path in fixtures().read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
        if has_no_field.iter().any(|name| path.ends_with(name)) {
            assert!(starter_spec(&path, &fixtures()).is_err(), "{path:?}");
        } else {
            let (spec, loaded) = start(&path);
            assert!(loaded.experiments[0].readings[0].len() >= 19, "{spec}");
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

#[test]
fn the_path_is_relative_to_the_spec() {
    let folder = folder_with(&[("a.csv", tidy().as_bytes())]);
    let spec = starter_spec(&folder.path().join("a.csv"), &folder.path().join("specs/new")).unwrap();
    assert!(spec.contains("data \"../../a.csv\"\n"), "{spec}");
}
