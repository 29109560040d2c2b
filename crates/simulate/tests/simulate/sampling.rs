use pidlc_model::{Experiment, Reading, Region};
use pidlc_simulate::{Placement, Samples, SamplingPlan, sample_readings, sample_solution};

use crate::{model, solve};

const WAVE: &str =
    "complex field u(x, t)\n domain x in 0..2*pi periodic, t in 0..2\n initial u = 3*exp(i*x)\n u_t = -u_x";

fn plan(sensors: Placement, times: Placement) -> SamplingPlan {
    SamplingPlan { sensors, times, noise: 0.0, seed: 1, region: None }
}

fn distinct(samples: &Samples, axis: usize) -> Vec<f64> {
    let mut coordinates: Vec<f64> = samples.points.iter().map(|point| point[axis]).collect();
    coordinates.sort_by(f64::total_cmp);
    coordinates.dedup();
    coordinates
}

#[test]
fn sensors_lie_where_the_plan_says() {
    let solution = solve(WAVE);
    let region = Some(Region { low: [1.0, 0.5, 0.0, 0.0], high: [6.0, 1.5, 0.0, 0.0] });
    let spread =
        sample_solution(&solution, &SamplingPlan { region, ..plan(Placement::Spread(5), Placement::Lattice(3)) })
            .unwrap();
    assert_eq!(distinct(&spread, 0).iter().map(|x| x.floor()).collect::<Vec<_>>(), [1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(distinct(&spread, 1), [0.5, 1.0, 1.5]);
    let lattice = sample_solution(&solution, &plan(Placement::Lattice(2), Placement::Random(7))).unwrap();
    assert_eq!((distinct(&lattice, 0), lattice.points.len()), (vec![0.0, std::f64::consts::PI], 14));
}

#[test]
fn noise_has_the_stated_size_and_follows_the_seed() {
    let (solution, clean) = (solve(WAVE), plan(Placement::Random(100), Placement::Lattice(100)));
    let draw = |noise, seed| sample_solution(&solution, &SamplingPlan { noise, seed, ..clean.clone() }).unwrap();
    let (exact, noisy) = (draw(0.0, 1), draw(0.1, 1));
    assert_eq!((&exact.points, &noisy), (&noisy.points, &draw(0.1, 1)));
    assert_ne!(noisy.points, draw(0.1, 2).points);
    let squares: f64 =
        exact.values[0].iter().zip(&noisy.values[0]).map(|(a, b)| (a.unwrap() - b.unwrap()).norm_sqr()).sum();
    // The root mean square of 20,000 normal numbers scatters by 0.5%.
    assert!(((squares / 1e4).sqrt() / 0.3 - 1.0).abs() < 0.02);
}

#[test]
fn readings_are_thinned_to_recorded_places_and_times() {
    let model = model("field u(x, t), v(x, t)\n u_t = v\n v_t = u");
    let reading = |index: u32| {
        let (x, t) = (f64::from(index / 11), f64::from(index % 11));
        Reading { point: [x, t, 0.0, 0.0], value: (100.0 * x + t).into(), file: 0, row: index + 1 }
    };
    let experiment = Experiment {
        readings: vec![(0..231).map(reading).collect(), (0..11).map(reading).collect()],
        ..Experiment::default()
    };
    let samples = sample_readings(&model, &experiment, &plan(Placement::Lattice(3), Placement::Spread(4))).unwrap();
    assert_eq!((distinct(&samples, 0), samples.points.len()), (vec![0.0, 10.0, 20.0], 12));
    for (row, &[x, t, ..]) in samples.points.iter().enumerate() {
        assert_eq!(samples.values[0][row], Some((100.0 * x + t).into()));
        assert_eq!(samples.values[1][row].is_some(), x == 0.0);
    }
    let error = sample_readings(&model, &experiment, &plan(Placement::Random(22), Placement::Random(1))).unwrap_err();
    assert!(error.to_string().contains("22 places, and the data have 21"));
}

#[test]
fn senseless_plans_are_refused() {
    let (solution, sound) = (solve(WAVE), plan(Placement::Random(3), Placement::Random(3)));
    for plan in [
        SamplingPlan { sensors: Placement::Spread(0), ..sound.clone() },
        SamplingPlan { times: Placement::Lattice(usize::MAX), ..sound.clone() },
        SamplingPlan { noise: f64::NAN, ..sound.clone() },
        SamplingPlan { region: Some(Region { low: [0.0; 4], high: [9.0; 4] }), ..sound },
    ] {
        assert!(sample_solution(&solution, &plan).is_err(), "{plan:?}");
    }
}
