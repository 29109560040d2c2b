//! An ordinary table gives the same readings as a clean one.

use crate::support::*;

fn rows(line: impl Fn(f64, f64, f64) -> String) -> String {
    table("x,t,u", line)
}

#[test]
fn dialects_and_surroundings() {
    let clean = tidy();
    let european = clean.replace(',', ";").replace('.', ",");
    let cases = [
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace('\n', "\r\r\n"),
        clean.replace('\n', "\u{2028}"),
        clean.replace('\n', "\n\n"),
        clean.replace('\n', ",\n") + ",,,\n,,,\n",
        clean.trim_end().into(),
        format!("\u{feff}{clean}\u{1a}"),
        clean.replace(',', "\t"),
        clean.replace(',', " | "),
        clean.replace(',', " ,  "),
        clean.replace(',', "   ").replace('\n', " \n  "),
        clean.replace(',', " ").replace("x t u", "% x (m) t [s] u (m/s)"),
        clean.replace('-', "−"),
        format!("sep=;\n{european}"),
        european.replace(';', "\t"),
        european.replace(';', " "),
        european.replace("\n0,5;", "\n0.5;"),
        european,
        rows(|x, t, u| format!("\"{x}\", \"{t}\", \"{u}\"").replace('.', ",")),
        rows(|x, t, u| format!("{x:e},{t:.3},{u:e}").replace('e', "D")),
        clean.replace("x,t,u", " X , T ,U "),
        clean.replace("x,t,u", "x (m),Time [s],u / K"),
        clean.replace("x,t,u", "Rod report,,\n,,\n# a \"5 inch rod\nRate,100\nPlace,,Values\nx,t,u\nm,s,1"),
        clean.replace("\n0,0,0", "\n# next sensor\nx,t,u\n0,0,0"),
        table("x (m),t [s],u (°C)", |x, t, u| format!("{x},{t},{u} °C")),
        clean.clone() + "Total,,12\nEnd of export\n",
        table("note,u,t,x", |x, t, u| format!("\"a, \"\"b\"\"\nc\",{u},{t},{x}")),
        table("site,by,kind,state,x,t,u", |x, t, u| format!("north rod,me,A,ok,{x},{t},{u}")),
    ];
    for text in cases {
        assert_reads(&text, load_table("", &text), &truth());
    }
}

#[test]
fn encodings() {
    let text = tidy().replace("x,t,u", "x,t,Température (°C)");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{text}");
    let cases = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        encoding_rs::WINDOWS_1252.encode(&text).0.into(),
        encoding_rs::MACINTOSH.encode(&text).0.into(),
        text.replace('é', "e\u{301}").into(),
    ];
    for (index, bytes) in cases.iter().enumerate() {
        assert_reads(&format!("case {index}"), load_table("u = \"Température (°C)\"", bytes), &truth());
    }
    let japanese = tidy().replace('u', "温度");
    assert_reads("Shift JIS", load_table("u = \"温度\"", encoding_rs::SHIFT_JIS.encode(&japanese).0), &truth());
}

#[test]
fn the_order_of_rows_does_not_matter() {
    let repeated = tidy() + "0,2,7\n0,2,-7\n-0,2,3\n";
    let reference = load_table("", &repeated).unwrap();
    assert_eq!(reference.summary.experiments[0].fields[0].repeated, 3);
    let mut lines: Vec<&str> = repeated.lines().collect();
    let mut random = Random(1);
    for _ in 0..10 {
        (2..lines.len()).for_each(|last| lines.swap(last, 1 + random.below(last)));
        assert_reads("shuffled", load_table("", lines.join("\n")), &field_bits(&reference, 0));
    }
}

#[test]
fn marks_for_missing_values() {
    for (entries, mark) in [
        ("", ""),
        ("", "NaN"),
        ("", "n/a"),
        ("", "#N/A"),
        ("missing = [-999, \"ERR\"]", "ERR"),
        ("missing = -999", "-999.0"),
    ] {
        assert_reads(
            mark,
            load_table(entries, tidy().replace("\n0,2,-0.5", &format!("\n0,2,{mark}"))),
            &truth_with_gap(),
        );
    }
}

#[test]
fn dates_and_clocks_become_seconds() {
    let around_midnight = |before: &'static str, after: &'static str| {
        rows(move |x, t, u| match t as u32 {
            early @ 0..3 => format!("{x},{before}23:59:{},{u}", 57 + early),
            late => format!("{x},{after}00:00:0{},{u}", late - 3),
        })
    };
    let cases = [
        ("", around_midnight("2024-02-29T", "2024-03-01 ")),
        ("", around_midnight("29/02/2024 ", "01/03/2024 ")),
        ("", around_midnight("2/29/2024 ", "3/1/2024 ")),
        ("", around_midnight("01.02.2024 ", "02.02.2024 ")),
        ("", around_midnight("", "")),
        ("dates = \"mdy\"", around_midnight("01/02/2024 ", "01/03/2024 ")),
        ("t = datetime(day, clock)", around_midnight("2024-02-29,", "2024-03-01,").replace(",t,", ",day,clock,")),
        ("clock = \"mm:ss\"", rows(|x, t, u| format!("{x},12:0{t},{u}"))),
        ("", rows(|x, t, u| format!("{x},01/02/2024 12:00:0{t}.25,{u}"))),
    ];
    for (entries, text) in cases {
        assert_reads(&text, load_table(entries, &text), &truth());
    }
    let unsure = load_table("", around_midnight("01/02/2024 ", "01/03/2024 ")).unwrap_err();
    assert_eq!(
        unsure.to_string(),
        "a.csv: line 5, column \"t\": \"01/03/2024 00:00:01\" may give the day or the month first"
    );
    let short = load_table("", rows(|x, t, u| format!("{x},12:0{t},{u}"))).unwrap();
    assert!(short.warnings[0].contains("read as hours and minutes"), "{:?}", short.warnings);
}

#[test]
fn a_comma_before_three_digits_needs_the_option() {
    let text = table("x;t;u", |x, t, u| format!("{};{t};{}", x * 2.0, format!("{:.3}", u + 20.0).replace('.', ",")));
    assert_eq!(load_table("", &text).unwrap_err().kind(), pidlc_data::ErrorKind::Ambiguous);
    for (mark, first) in [(",", 19.0), (".", 19_000.0)] {
        let loaded = load_table(&format!("decimal = \"{mark}\""), &text).unwrap();
        assert_eq!(loaded.experiments[0].readings[0][0].value.re, first);
    }
}

#[test]
fn doubtful_readings_are_warned_of() {
    let positional = "t = column(1), x = [1, 2, 3, 4], u = column_range(2)[t, x]";
    let cases = [
        ("", rows(|x, t, u| format!("{x},{},{u}", 45_319.0 + t)), "day numbers"),
        ("", tidy() + "Total,,12\n", "skipped 1 row below the data, from \"Total\" on line 22"),
        ("", tidy().replace("\n0,2,-0.5", "\n0,2"), "first on line 9"),
        (positional, format!("about {}", wide("")), "line 1 was taken for the header"),
    ];
    for (entries, text, warning) in cases {
        let warnings = load_table(entries, text).unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(warning), "{warnings:?}");
    }
}
