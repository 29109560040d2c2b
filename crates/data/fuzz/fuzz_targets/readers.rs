//! Feeds any bytes to the readers of pidlc-data.

#![no_main]

use pidlc_model::{Axis, Binding, BindingValue, DataSource, Field, FieldKind, Model, Span};

fn model(file: &str, kind: FieldKind, entries: Vec<(&str, BindingValue, Option<Vec<usize>>)>) -> Model {
    let span = Span::default();
    let bindings = entries.into_iter().map(|(name, value, axes)| Binding { name: name.into(), value, axes, span });
    Model {
        axes: ["x", "t"].map(|name| Axis { name: name.into(), range: None, periodic: false }).into(),
        fields: vec![Field { name: "u".into(), axes: vec![0, 1], kind, angle: false, noise: None }],
        sources: vec![DataSource { files: vec![(file.into(), span)], bindings: bindings.collect() }],
        ..Model::default()
    }
}

// The fuzzer's own hook aborts even on a panic in another crate's reader, which pidlc-data catches.
libfuzzer_sys::fuzz_target!(init: drop(std::panic::take_hook()), |bytes: &[u8]| read(bytes));

fn read(bytes: &[u8]) {
    let (folder, file) = (std::env::temp_dir().join(format!("pidlc-fuzz-{}", std::process::id())), "u");
    let path = folder.join(file);
    std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(&path, bytes)).expect("the folder is writable");

    let name = |name: &str| BindingValue::Name(name.into());
    let call = |name: &str, numbers: &[f64]| {
        BindingValue::Call(name.into(), numbers.iter().copied().map(BindingValue::Number).collect())
    };
    let time_first = || Some(vec![1, 0]);
    let layouts = [
        vec![],
        vec![("u", name("matrix"), time_first())],
        vec![
            ("u", name("array"), time_first()),
            ("x", call("linspace", &[0.0, 1.0]), None),
            ("t", call("steps", &[0.0, 1.0]), None),
        ],
        vec![
            ("u", call("column_range", &[2.0]), time_first()),
            ("x", call("row", &[1.0]), None),
            ("t", call("column", &[1.0]), None),
        ],
    ];
    for (entries, kind) in layouts.into_iter().zip([FieldKind::Real, FieldKind::Complex].into_iter().cycle()) {
        if let Ok(loaded) = pidlc_data::load(&model(file, kind, entries), &folder) {
            assert!(!loaded.summary.to_string().is_empty());
            for reading in &loaded.experiments[0].readings[0] {
                assert!(reading.value.is_finite() && reading.point.iter().all(|coordinate| coordinate.is_finite()));
            }
        }
    }
    let _ = pidlc_data::read_points(&path, &model(file, FieldKind::Real, Vec::new()), None);
    let _ = pidlc_data::starter_spec(&path, &folder);
    std::fs::remove_dir_all(folder).expect("the folder was just made");
}
