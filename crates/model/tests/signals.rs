//! Splines and signals, against polynomials that they must reproduce.

use pidlc_model::{Input, Knots, Order, Reading, Signal, SignalError};

fn input(axes: &[usize], held: bool) -> Input {
    Input { name: "u".into(), axes: axes.to_vec(), held }
}

fn reading(a: f64, b: f64, value: f64) -> Reading {
    Reading { point: [a, b, 0.0, 0.0], value: value.into(), file: 0, row: 1 }
}

fn at(signal: &Signal, order: u8, t: f64) -> f64 {
    signal.evaluate([order, 0, 0, 0], &[t, 0.0, 0.0, 0.0])
}

#[test]
fn a_basis_reproduces_a_line_and_its_derivatives_inside_and_past_the_ends() {
    for degree in 1..=10 {
        let knots = Knots { degree, breaks: vec![0.0, 0.4, 1.0, 1.0, 1.7, 3.0] };
        // With the Greville abscissae as weights, the spline is x itself.
        let knot = |index: usize| knots.breaks[index.saturating_sub(degree).min(5)];
        let weight = |index: usize| (1..=degree).map(|step| knot(index + step)).sum::<f64>() / degree as f64;
        for x in [-0.1, 0.0, 0.3, 1.0, 2.2, 3.0, 3.1] {
            for (order, exact) in [x, 1.0, 0.0].into_iter().enumerate() {
                let mut live = [0.0; 11];
                let first = knots.basis(x, order, &mut live);
                let value: f64 = (0..=degree).map(|index| live[index] * weight(first + index)).sum();
                assert!(first + degree < knots.size() && (value - exact).abs() < 1e-9, "{degree} {x} {order}: {value}");
            }
        }
    }
}

#[test]
fn a_signal_is_exact_for_a_polynomial_of_its_degree_on_uneven_samples() {
    for count in [2, 3, 6, 7, 40] {
        let power = 5.min(count - 1);
        let times = (0..count).rev().map(|index| f64::from(index) + 0.3 * f64::from(index).sin());
        let readings: Vec<Reading> = times.map(|t| reading(t, 0.0, (t - 2.0).powi(power))).collect();
        let signal = Signal::through(&input(&[0], false), &readings).unwrap();
        assert!((at(&signal, 0, 0.5) - (-1.5_f64).powi(power)).abs() < 1e-6);
        assert!((at(&signal, 1, 0.5) - f64::from(power) * (-1.5_f64).powi(power - 1)).abs() < 1e-6);
        assert_eq!((at(&signal, 0, -3.0), at(&signal, 1, -3.0)), (at(&signal, 0, 0.0), 0.0));
        assert!(signal.jumps().is_empty());
    }
}

#[test]
fn a_held_signal_changes_at_its_samples() {
    let readings = [(0.0, 1.0), (1.0, 1.0), (2.0, 5.0), (2.0, 5.0), (3.0, 7.0)].map(|(t, u)| reading(t, 0.0, u));
    let signal = Signal::through(&input(&[0], true), &readings).unwrap();
    assert_eq!([-1.0, 1.99, 2.0, 2.99, 3.0, 9.0].map(|t| at(&signal, 0, t)), [1.0, 1.0, 5.0, 5.0, 7.0, 7.0]);
    assert_eq!(signal.jumps(), [2.0, 3.0]);
}

#[test]
fn a_grid_is_interpolated_along_each_axis() {
    let exact = |x: f64, t: f64| x.powi(3) * t * t + x;
    let places = (0..8).flat_map(|x| (0..4).map(move |t| (f64::from(x), f64::from(t))));
    let readings: Vec<Reading> = places.map(|(x, t)| reading(x, t, exact(x, t))).collect();
    let signal = Signal::through(&input(&[1, 0], false), &readings).unwrap();
    assert!((signal.evaluate([1, 1, 0, 0], &[2.5, 1.5, 0.0, 0.0]) - 6.0 * 2.5 * 2.5 * 1.5).abs() < 1e-9);
    let held = Signal::through(&input(&[0, 1], true), &readings).unwrap();
    assert!((held.evaluate(Order::default(), &[2.5, 1.5, 0.0, 0.0]) - exact(2.5, 1.0)).abs() < 1e-9);
    assert!(matches!(Signal::through(&input(&[0, 1], false), &readings[1..]), Err(SignalError::NotAGrid { .. })));
}

#[test]
fn a_number_has_one_value() {
    let number = input(&[], false);
    assert_eq!(Signal::through(&number, &[reading(0.0, 0.0, 4.0); 2]), Ok(Signal::constant(4.0)));
    let two = [reading(0.0, 0.0, 4.0), reading(1.0, 0.0, 5.0)];
    assert!(matches!(Signal::through(&number, &two), Err(SignalError::Conflict(..))));
    assert!(matches!(Signal::through(&number, &[]), Err(SignalError::Empty(_))));
}
