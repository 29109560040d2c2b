//! The ways in which readings can be arranged, and what becomes of them.

use crate::support::*;

#[test]
fn a_column_for_each_sensor() {
    let places = "x = [-1, 0, 0.5, 2]";
    let cases = [
        (format!("t = column(1), {places}, u = columns(2, 3, 4, 5)[t, x]"), wide("")),
        (format!("t = column(1), {places}, u = column_range(2)"), wide("Logger 7\nwhen,A,B,C,D\ns,K,K,K,K\n")),
        (format!("{places}, u = [\"A\", \"B\", \"C\", \"D\"][t, x]"), wide("t,A,B,C,D\n")),
        ("x = header, u = column_range(2, 5)[t, x]".into(), wide("t,x=-1,x=0,x=0.5,x=2\n")),
        ("x = row(2), u = column_range(2)[t, x]".into(), wide("t,A,B,C,D\nplace,-1,0,0.5,2\n")),
        ("u = matrix[t, x]".into(), wide("0,-1,0,0.5,2\n")),
        ("u = matrix[t, x]".into(), wide("# rod 1 2 3 4\nt\\x,-1,0,0.5,2\n")),
        ("u = matrix[t, x]".into(), wide(",-1,0,0.5,2\n").replace(',', " ")),
    ];
    for (entries, text) in cases {
        assert_reads(&format!("{entries}\n{text}"), load_table(&entries, &text), &truth());
    }
}

#[test]
fn a_row_for_each_sensor() {
    let text = X.iter().fold("x,0,1,2,4,7\n".to_owned(), |text, &x| {
        text + &format!("{x},{}\n", T.map(|t| u(x, t).to_string()).join(","))
    });
    assert_reads("matrix", load_table("u = matrix[x, t]", text), &truth());
}

#[test]
fn stated_axes_take_their_length_from_the_array() {
    let loaded = load_fixture("data \"u.npy\" { u = array[x, t], x = linspace(0, 0.3), t = steps(1, 0.5) }").unwrap();
    let readings = &loaded.experiments[0].readings[0];
    // numpy.linspace(0, 0.3, 4)[1]
    assert_eq!((readings[6].point, readings[6].value.re), ([0.099_999_999_999_999_99, 1.5, 0.0, 0.0], u(X[1], T[1])));
    assert_eq!(readings[19].point, [0.3, 3.0, 0.0, 0.0]);
}

#[test]
fn moving_sensors() {
    let text = T
        .iter()
        .fold("t,xa,a,xb,b\n".to_owned(), |text, t| format!("{text}{t},{},{},{},{}\n", t / 8.0, 1.0 + t, 9.0 - t, -t));
    let loaded = load_table("x = columns(xa, xb)[t, x], u = columns(a, b)[t, x]", text).unwrap();
    let readings = &loaded.experiments[0].readings[0];
    assert_eq!(readings.len(), 10);
    for reading in readings {
        let [x, t, ..] = reading.point;
        assert_eq!((x, reading.value.re), if x < 1.0 { (t / 8.0, 1.0 + t) } else { (9.0 - t, -t) });
    }
}

#[test]
fn sensors_in_a_plane() {
    let data = "field u(x, y, t)\ndata \"a.csv\" { t = column(1), x = [-1, 0, 0.5, 2], y = [5, 6, 6, 7], u = column_range(2)[t, x] }";
    let loaded = load_files(data, &[("a.csv", wide("").as_bytes())]).unwrap();
    let last = loaded.experiments[0].readings[0][19];
    assert_eq!((last.point, last.value.re), ([2.0, 7.0, 7.0, 0.0], u(2.0, 7.0)));
    assert_eq!(loaded.summary.experiments[0].sensors, 4);
}

#[test]
fn a_further_dimension_holds_repeats() {
    let loaded = load_fixture("data \"types.npz\" { u = repeats(stack)[x, t] }").unwrap();
    let values: Vec<f64> = loaded.experiments[0].readings[0].iter().map(|reading| reading.value.re).collect();
    assert_eq!(values, grid().flat_map(|(x, t)| [u(x, t), u(x, t) + 1.0]).collect::<Vec<_>>());
}

#[test]
fn complex_values_in_one_column_or_two() {
    let text = table("x,t,u,Re,Im", |x, t, u| format!("{x},{t},{u}{:+}i,{u},{}", x - t, x - t));
    for entries in ["", "u = complex(\"Re\", \"Im\")"] {
        let loaded = load_files(
            &format!("complex field u(x, t)\ndata \"a.csv\" {{ {entries} }}"),
            &[("a.csv", text.as_bytes())],
        );
        assert_reads(entries, loaded, &complex_truth());
    }
}

#[test]
fn an_experiment_in_two_files() {
    let fields = "field u(x, t), v(x, t)\nv_t = u\ndata \"a.csv\", \"b.csv\"";
    let (first, second, matrix) = (tidy(), tidy().replace('u', "v").replace("\n0,2,-0.5", ""), wide(",-1,0,0.5,2\n"));
    let loaded = assert_reads(
        "tidy",
        load_files(fields, &[("a.csv", first.as_bytes()), ("b.csv", second.as_bytes())]),
        &truth(),
    );
    assert_eq!(field_bits(&loaded, 1), truth_with_gap());
    assert!(loaded.warnings.is_empty() && loaded.experiments[0].readings[1].iter().all(|reading| reading.file == 1));

    let entries = "{ u = file(\"a.csv\", matrix)[t, x], v = file(\"b.csv\", matrix)[t, x] }";
    let gapped = matrix.replace("2,-3.5,-0.5", "2,-3.5,");
    let loaded =
        load_files(&format!("{fields} {entries}"), &[("a.csv", matrix.as_bytes()), ("b.csv", gapped.as_bytes())]);
    assert_eq!(field_bits(&assert_reads("matrices", loaded, &truth()), 1), truth_with_gap());
}

#[test]
fn dated_files_share_one_start() {
    let part = |early: bool| {
        table(
            "x,t,u",
            |x, t, u| if (t < 2.0) == early { format!("{x},2024-05-01 10:00:0{t},{u}") } else { String::new() },
        )
    };
    let files = [("a.csv", part(false)), ("b.csv", part(true))];
    let files = files.each_ref().map(|(name, text)| (*name, text.as_bytes()));
    assert_reads("two parts", load_files("data \"a.csv\", \"b.csv\"", &files), &truth());
}

#[test]
fn a_field_without_a_column_is_latent() {
    let text = table("x,t,u,tmep", |x, t, u| format!("{x},{t},{u},1"));
    let loaded =
        load_files("field u(x, t), temp(x, t)\ntemp_t = u\ndata \"a.csv\"", &[("a.csv", text.as_bytes())]).unwrap();
    assert!(loaded.experiments[0].readings[1].is_empty());
    assert!(
        loaded.warnings[0].contains("latent") && loaded.warnings[0].contains("`temp = \"tmep\"`"),
        "{:?}",
        loaded.warnings
    );
}

#[test]
fn a_capital_t_is_not_the_time_when_it_is_a_field() {
    let text = table("x,Time,T,u", |x, t, u| format!("{x},{t},{},{u}", 300.0 + u));
    assert_reads(
        "T",
        load_files("field u(x, t), T(x, t)\nT_t = u\ndata \"a.csv\"", &[("a.csv", text.as_bytes())]),
        &truth(),
    );
}

#[test]
fn a_positive_field_may_be_read_below_zero() {
    assert_reads(
        "noise",
        load_files("positive field u(x, t)\ndata \"a.csv\"", &[("a.csv", tidy().as_bytes())]),
        &truth(),
    );
}

#[test]
fn the_domain_drops_rounds_and_wraps() {
    let places = |domain: &str| {
        let loaded =
            load_files(&format!("domain x in {domain}\ndata \"a.csv\""), &[("a.csv", tidy().as_bytes())]).unwrap();
        let mut places: Vec<f64> = loaded.experiments[0].readings[0].iter().map(|reading| reading.point[0]).collect();
        places.dedup();
        (places, loaded.warnings)
    };
    let dropped = "a.csv: left out 5 readings of `u` outside the domain, first at line 2, where x = -1";
    assert_eq!(places("0..1.99999"), (vec![0.0, 0.5, 1.99999], vec![dropped.to_owned()]));
    assert_eq!(places("0..1.75 periodic"), (vec![0.0, 0.25, 0.5, 0.75], vec![]));
}

#[test]
fn a_reading_without_a_coordinate_is_reported() {
    let loaded = assert_reads("no t", load_table("", tidy().replace("\n0,2,", "\n0,,")), &truth_with_gap());
    assert_eq!(loaded.warnings, ["a.csv: left out 1 reading of `u` with no `t`, first at line 9"]);
}
