//! Which missing values are an obstacle.

use pidlc_data::{NamedArray, load_arrays};
use pidlc_model::Experiment;

use crate::support::*;

const SIDE: usize = 40;

/// A square grid at three times, with values only where `measured` holds.
fn experiment(block: &str, mut measured: impl FnMut(usize, usize) -> bool) -> Experiment {
    let cells = (0..SIDE).flat_map(|x| (0..SIDE).map(move |y| (x, y)));
    let values = cells.flat_map(|(x, y)| if measured(x, y) { [x as f64, y as f64, 1.0] } else { [f64::NAN; 3] });
    let model = compile(&spec(&format!(
        "field u(x, y, t)\ndata \"a.npy\" {{ u = u[x, y, t], x = steps(0, 1), y = steps(0, 1), t = steps(0, 1), {block} }}"
    )));
    load_arrays(&model, vec![vec![NamedArray::real("u", &[SIDE, SIDE, 3], values.collect())]])
        .unwrap()
        .experiments
        .remove(0)
}

fn in_disc(x: usize, y: usize) -> bool {
    (x as f64 - 15.0).hypot(y as f64 - 20.0) <= 6.0
}

#[test]
fn a_rectangle_is_one_box_that_reaches_half_way_to_the_readings() {
    let holes = experiment("", |x, y| !((10..15).contains(&x) && y < 8)).holes;
    assert_eq!(holes.len(), 1);
    assert_eq!((holes[0].low, holes[0].high), ([9.5, 0.0, 0.0, 0.0], [14.5, 7.5, 2.0, 0.0]));
}

#[test]
fn a_disc_is_covered_exactly_by_a_few_boxes() {
    let holes = experiment("", |x, y| !in_disc(x, y) && (x, y) != (30, 30)).holes;
    assert!(holes.len() <= 6, "{holes:?}");
    for (x, y) in (0..SIDE).flat_map(|x| (0..SIDE).map(move |y| (x, y))) {
        assert_eq!(holes.iter().any(|hole| hole.contains(&[x as f64, y as f64, 1.0, 0.0])), in_disc(x, y), "{x}, {y}");
    }
    assert!(experiment("holes = \"none\"", |x, y| !in_disc(x, y)).holes.is_empty());
}

#[test]
fn scattered_gaps_and_sparse_sensors_are_not_holes() {
    let mut random = Random(7);
    for percent_missing in [5, 20, 35, 45, 49, 70, 95] {
        assert!(experiment("", |_, _| random.below(100) >= percent_missing).holes.is_empty(), "{percent_missing}%");
    }
    assert!(experiment("", |x, y| x % 5 == 0 && y % 5 == 0).holes.is_empty());
    assert!(experiment("", |x, _| x != 7).holes.is_empty());
}

#[test]
fn a_table_has_the_holes_of_its_grid() {
    let mut text = "x,y,t,u\n".to_owned();
    for (x, y, t) in (0..SIDE * SIDE * 3).map(|n| (n % SIDE, n / SIDE % SIDE, n / SIDE / SIDE)) {
        text += &format!("{x},{y},{t},{}\n", if in_disc(x, y) { String::new() } else { (x + t).to_string() });
    }
    let loaded = load_files("field u(x, y, t)\ndata \"a.csv\"", &[("a.csv", text.as_bytes())]).unwrap();
    assert_eq!(loaded.experiments[0].holes, experiment("", |x, y| !in_disc(x, y)).holes);
    assert!(loaded.warnings[0].contains("obstacle"));
}
