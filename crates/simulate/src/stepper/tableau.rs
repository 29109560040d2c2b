//! The additive Runge-Kutta pair ARK4(3)6L\[2\]SA of Kennedy and Carpenter.
//!
//! Both halves have order four and share an embedded estimate of order three. The implicit half is
//! L-stable, and its last stage is its result.

pub const STAGES: usize = 6;

/// The diagonal of the implicit half, in every stage but the first.
pub const DIAGONAL: f64 = 0.25;

pub const TIMES: [f64; STAGES] = [0.0, 0.5, 0.332, 0.62, 0.85, 1.0];

/// Below the diagonal.
pub const IMPLICIT: [&[f64]; STAGES] = [
    &[],
    &[0.25],
    &[8611.0 / 62500.0, -1743.0 / 31250.0],
    &[5012029.0 / 34652500.0, -654441.0 / 2922500.0, 174375.0 / 388108.0],
    &[15267082809.0 / 155376265600.0, -71443401.0 / 120774400.0, 730878875.0 / 902184768.0, 2285395.0 / 8070912.0],
    &[WEIGHTS[0], WEIGHTS[1], WEIGHTS[2], WEIGHTS[3], WEIGHTS[4]],
];

pub const EXPLICIT: [&[f64]; STAGES] = [
    &[],
    &[0.5],
    &[13861.0 / 62500.0, 6889.0 / 62500.0],
    &[-116923316275.0 / 2393684061468.0, -2731218467317.0 / 15368042101831.0, 9408046702089.0 / 11113171139209.0],
    &[
        -451086348788.0 / 2902428689909.0,
        -2682348792572.0 / 7519795681897.0,
        12662868775082.0 / 11960479115383.0,
        3355817975965.0 / 11060851509271.0,
    ],
    &[
        647845179188.0 / 3216320057751.0,
        73281519250.0 / 8382639484533.0,
        552539513391.0 / 3454668386233.0,
        3354512671639.0 / 8306763924573.0,
        4040.0 / 17871.0,
    ],
];

pub const WEIGHTS: [f64; STAGES] =
    [82889.0 / 524892.0, 0.0, 15625.0 / 83664.0, 69875.0 / 102672.0, -2260.0 / 8211.0, DIAGONAL];

pub const EMBEDDED_WEIGHTS: [f64; STAGES] = [
    4586570599.0 / 29645900160.0,
    0.0,
    178811875.0 / 945068544.0,
    814220225.0 / 1159782912.0,
    -3700637.0 / 11593932.0,
    61727.0 / 225920.0,
];

#[cfg(test)]
mod tests {
    use super::*;

    type Column = [f64; STAGES];

    fn apply(implicit: bool, column: Column) -> Column {
        std::array::from_fn(|stage| {
            let row = if implicit { IMPLICIT[stage] } else { EXPLICIT[stage] };
            let diagonal = if implicit && stage > 0 { DIAGONAL * column[stage] } else { 0.0 };
            diagonal + row.iter().zip(column).map(|(a, b)| a * b).sum::<f64>()
        })
    }

    fn times(a: Column, b: Column) -> Column {
        std::array::from_fn(|stage| a[stage] * b[stage])
    }

    #[test]
    fn meets_the_order_conditions_of_every_mix_of_its_halves() {
        for (outer, inner) in [(false, false), (false, true), (true, false), (true, true)] {
            let c = apply(inner, [1.0; STAGES]);
            assert!(c.iter().zip(TIMES).all(|(sum, time)| (sum - time).abs() < 1e-14));
            let (square, nested) = (times(c, c), apply(inner, c));
            let third = [([1.0; STAGES], 1.0), (c, 2.0), (square, 3.0), (nested, 6.0)];
            let fourth = [
                (times(c, square), 4.0),
                (times(c, nested), 8.0),
                (apply(outer, square), 12.0),
                (apply(outer, nested), 24.0),
            ];
            let holds = |weights, (tree, density): (Column, f64)| {
                (times(weights, tree).iter().sum::<f64>() - 1.0 / density).abs() < 1e-13
            };
            assert!(third.into_iter().chain(fourth).all(|condition| holds(WEIGHTS, condition)));
            assert!(third.into_iter().all(|condition| holds(EMBEDDED_WEIGHTS, condition)));
        }
    }
}
