//! Files that invite a wrong reading are read rightly, or the doubt is named.

use pidlc_data::{DataError, ErrorKind, Loaded};

use crate::errors::assert_refused;
use crate::support::*;

const SENSORS: &str = "t = column(1), x = header, u = column_range(2)[t, x]";

#[track_caller]
fn assert_warns(loaded: &Loaded, part: &str) {
    assert!(loaded.warnings.iter().any(|warning| warning.contains(part)), "{part:?} in {:?}", loaded.warnings);
}

/// The times read from `cells`, in the order of their rows.
fn times(entries: &str, heading: &str, cells: &[&str]) -> Result<(Vec<f64>, Loaded), DataError> {
    let rows: String =
        cells.iter().enumerate().map(|(row, cell)| format!("{cell},{}\n", row * row % 7 + 100 * row)).collect();
    let text = format!("{heading},u\n{rows}");
    let loaded = load_files(&format!("field u(t)\ndata \"a.csv\" {{ {entries} }}"), &[("a.csv", text.as_bytes())])?;
    let mut readings = loaded.experiments[0].readings[0].clone();
    readings.sort_by_key(|reading| reading.row);
    Ok((readings.iter().map(|reading| reading.point[0]).collect(), loaded))
}

#[test]
fn a_comment_may_hold_the_positions() {
    for header in ["# t,x=-1,x=0,x=0.5,x=2\n", "% made today\n% time,-1,0,0.5,2\n", "# -1,0,0.5,2\n"] {
        assert_reads(header, load_table(SENSORS, wide(header)), &truth());
    }
    assert_warns(&load_table(SENSORS, wide("# t -1 0 0.5 2\n")).unwrap(), "line 1 could hold them too");
}

#[test]
fn a_bad_position_does_not_make_readings_the_positions() {
    let matrix = |header: &str| load_table("u = matrix[t, x]", wide(header));
    assert_refused(matrix(",-1,#DIV/0!,0.5,2\n"), ErrorKind::Value, "above column 3", "list the positions");
    assert_warns(&matrix("0,-1,#DIV/0!,0.5,2\n").unwrap(), "line 1 could hold them too");
}

#[test]
fn a_temperature_is_not_the_time() {
    for header in ["x,Time,u,T", "x,time (s),u,T (°C)", "x,Time,u,t (°C)", "x,Time,u,t\nm,s,1,K"] {
        assert_reads(header, load_table("", table(header, |x, t, u| format!("{x},{t},{u},{}", 20.0 + u))), &truth());
    }
    let renamed = |header: &str| load_table("", tidy().replace("x,t,u", header));
    assert_refused(renamed("x,T (K),u"), ErrorKind::Mapping, "no column \"t\"", "the columns are");
    assert_warns(&renamed("x,T,u").unwrap(), "may be a temperature");
    assert!(renamed("x,T (s),u").unwrap().warnings.is_empty());
    let both = load_files(
        "field u(x, t), T(x, t)\nT_t = u\ndata \"a.csv\" { t = column(2) }",
        &[("a.csv", tidy().as_bytes())],
    );
    assert_refused(both, ErrorKind::Ambiguous, "`T` and `t` would both be read", "column(3)");
}

#[test]
fn headings_keep_their_signs_and_units() {
    let cases = [
        ("t,x-1,x0,x0.5,x2\n", Some("as a minus sign")),
        ("t,T –1 m,T 0 m,T 0.5 m,T 2 m\n", None),
        ("t,T_-100cm,T_0cm,T_500mm,T_2m\n", Some("converted to m")),
        ("t,left -1,middle 0,right 0.5,right 2\n", Some("differ in more than their numbers")),
    ];
    for (header, warning) in cases {
        let loaded = assert_reads(header, load_table(SENSORS, wide(header)), &truth());
        warning.map_or_else(|| assert_eq!(loaded.warnings, [""; 0]), |part| assert_warns(&loaded, part));
    }
    assert_warns(&load_table(SENSORS, wide("t,x-4,x-3,x-2,x-1\n")).unwrap(), "not a minus sign");
}

#[test]
fn units_that_differ_are_named() {
    let two = |first: &str, second: &str| {
        let [a, b] = [first, second].map(|header| tidy().replace("x,t,u", header));
        load_files("data \"a.csv\"\ndata \"b.csv\"", &[("a.csv", a.as_bytes()), ("b.csv", b.as_bytes())])
    };
    assert_refused(two("x,t (s),u", "x,t (min),u"), ErrorKind::Ambiguous, "in \"min\" here", "one unit");
    assert_warns(&two("x (m),t,u", "x (cm),t,u").unwrap(), "not converted");
    assert!(two("x,t (s),u (°C)", "x,t (sec),u (degC)").unwrap().warnings.is_empty());
}

#[test]
fn short_years_are_not_taken_for_days() {
    let days = ["24/07/20", "24/07/21", "24/07/23"];
    assert_refused(
        times("", "t", &days).map(|read| read.1),
        ErrorKind::Ambiguous,
        "year first or last",
        "dates = \"ymd\"",
    );
    for cells in [days, ["24-07-20", "24-07-21", "24-07-23"], ["24.07.20", "24.07.21", "24.07.23"]] {
        assert_eq!(times("dates = \"ymd\"", "t", &cells).unwrap().0, [0.0, 86_400.0, 259_200.0]);
    }
    assert_eq!(times("", "t", &["98/07/20", "98/07/21"]).unwrap().0, [0.0, 86_400.0]);
    let (read, loaded) = times("", "t", &["20/07/24", "21/07/24"]).unwrap();
    assert_eq!(read, [0.0, 86_400.0]);
    assert_warns(&loaded, "year last");
}

#[test]
fn stamps_in_digits_are_times() {
    let cases = [
        (["20240131", "20240201"], 86_400.0),
        (["2024013123", "2024020100"], 3600.0),
        (["202401312359", "202402010001"], 120.0),
        (["20240131235959", "20240201000001"], 2.0),
        (["20240131T235959", "20240201T000001"], 2.0),
    ];
    for (cells, step) in cases {
        assert_eq!(times("", "t", &cells).unwrap().0, [0.0, step]);
    }
    assert_eq!(times("dates = \"none\"", "t", &cases[0].0).unwrap().0, [20_240_131.0, 20_240_201.0]);
}

#[test]
fn clocks_turn_over() {
    let cases: [(&str, &str, &[&str], &[f64]); 9] = [
        (
            "t = datetime(Date, Time)",
            "Date,Time",
            &["2024-01-31,23:00", "2024-01-31,24:00", "2024-02-01,01:00"],
            &[0.0, 3600.0, 7200.0],
        ),
        ("t = datetime(Date, Time)", "Date,Time", &["20240131,23:00", "20240201,00:00"], &[0.0, 3600.0]),
        (
            "",
            "Date,Time",
            &["2024-01-30,09:00:00", "2024-01-30,10:00:00", "2024-01-31,09:30:00"],
            &[0.0, 3600.0, 88_200.0],
        ),
        ("", "Date,Time", &["2024-01-30,00:00:00", "2024-01-31,05:00:00"], &[0.0, 18_000.0]),
        ("", "t", &["23:00:00", "24:00:00", "01:00:00"], &[0.0, 3600.0, 7200.0]),
        ("", "t", &["00:00:02", "00:00:01", "23:59:59", "23:59:58"], &[4.0, 3.0, 1.0, 0.0]),
        ("", "t", &["59:58", "59:59", "1:00:00"], &[0.0, 1.0, 2.0]),
        ("", "t", &["59:58.5", "59:59", "00:00.5"], &[0.0, 0.5, 2.0]),
        ("", "Time (mm:ss)", &["00:00", "00:30"], &[0.0, 30.0]),
    ];
    for (entries, heading, cells, expected) in cases {
        assert_eq!(times(entries, heading, cells).unwrap().0, expected, "{cells:?}");
    }
}

#[test]
fn summaries_are_not_readings() {
    let labelled = table("Label,x,t,u", |x, t, u| format!("a.tif,{x},{t},{u}"));
    let cases = [
        labelled.clone() + "Mean,0.375,2.8,0.7\nSD,1.1,2.5,5\nMin,-1,0,-9.75\nMax,2,7,14.25\n",
        labelled.clone() + "Grand Total,1,2,3\n",
        table("x,t,u,note", |x, t, u| format!("{x},{t},{u}")).replace('\n', ",\n") + "0.4,2.8,0.7,average\n",
        tidy() + "7.5,56,14.5\n",
    ];
    for text in cases {
        assert_warns(&assert_reads(&text, load_table("", &text), &truth()), "below the data");
    }
    assert_warns(&load_table("", tidy() + "0.375,2.8,0.725\n").unwrap(), "mean of each column");
    assert_warns(
        &load_table("", labelled.replace("a.tif,0,0,", "Total,1,1,1\na.tif,0,0,")).unwrap(),
        "line 7 is marked",
    );
    let named_max = labelled.replace("a.tif,2,", "Max,2,");
    assert!(assert_reads("a subject", load_table("", named_max), &truth()).warnings.is_empty());
}

#[test]
fn tecplot_zones() {
    let rows = |time: f64| X.map(|x| format!("{x} {}\n", u(x, time))).concat();
    let zones = |zone: &dyn Fn(f64) -> String| T.map(|time| format!("{}\n{}", zone(time), rows(time))).concat();
    let points = tidy().replace("x,t,u\n", "");
    let cases = [
        format!("TITLE = \"x t\"\nVARIABLES = \"x\", \"t\", \"u\"\nZONE I=5, J=4, F=POINT\n{points}"),
        format!("# made today\nvariables = x, t, u\n{points}"),
        format!("VARIABLES=x t u\nZONE N=20, E=1, F=FEPOINT, ET=TRIANGLE\n{points}1 2 3\nTEXT X=1, Y=2, T=\"rod\"\n"),
        format!(
            "VARIABLES = \"x\"\n\"u\"\n{}",
            zones(&|time| format!("ZONE T=\"t = {time} s\"\n I=4, AUXDATA a=\"b\""))
        ),
        format!(
            "VARIABLES = x u\n{}",
            zones(&|time| format!("ZONE STRANDID=1, SOLUTIONTIME={time}, DT=(SINGLE SINGLE)"))
        ),
    ];
    for text in &cases {
        for end in ["\n", "\r\n", "\r"] {
            assert_reads(text, load_table("", text.replace('\n', end)), &truth());
        }
    }
    assert_reads("a title", load_table("", format!("Title = rod\nZone,north\n{}", tidy())), &truth());
    assert_refused(load_table("", cases[0].replace("J=4", "J=5")), ErrorKind::Value, "line 3: the zone has 60", "size");
    let centred = cases[0].replace("F=POINT", "VARLOCATION=([3]=CELLCENTERED)");
    assert_refused(load_table("", centred), ErrorKind::Unreadable, "not supported", "nodes");
}

#[test]
fn times_of_binary_formats() {
    for data in [r#""arrow.parquet""#, r#""arrow.parquet" { t = clock }"#, r#""late.nc", "early.nc""#] {
        assert_reads(data, load_fixture(&format!("data {data}")), &truth());
    }
    for file in ["periods.parquet", "durations.nc"] {
        assert_reads(file, load_fixture(&format!("unit t = \"min\"\ndata \"{file}\"")), &truth());
    }
    let last = |statements: &str| {
        load_fixture(statements).map(|loaded| loaded.summary.experiments[0].axes[1].range.unwrap()[1])
    };
    assert_eq!(last("data \"nested.npz\" { u = \"rows.u\"[t, x] }").unwrap(), 70.0);
    assert!((last("unit t = \"s\"\ndata \"minutes.nc\"").unwrap() - 7.0).abs() < 1e-12);
    assert_warns(&load_fixture("data \"minutes.nc\"").unwrap(), "is in \"min\" and stays so");
    assert_refused(
        load_fixture("data \"early.nc\", \"classic.nc\""),
        ErrorKind::Ambiguous,
        "360-day calendar",
        "one way",
    );
}

#[test]
fn fill_values_and_valid_ranges_are_gaps() {
    let cases = [
        (r#""fills.h5""#, Some("the fill value -9999")),
        (r#""fills.h5" { u = packed }"#, None),
        (r#""fills.h5" { u = unwritten }"#, Some("1 zero that the file never wrote")),
        (r#""ranges.nc""#, Some("valid range")),
        (r#""ranges.nc" { u = v }"#, Some("valid range")),
    ];
    for (data, warning) in cases {
        let loaded = assert_reads(data, load_fixture(&format!("data {data}")), &truth_with_gap());
        warning.map_or_else(|| assert_eq!(loaded.warnings, [""; 0]), |part| assert_warns(&loaded, part));
    }
}
