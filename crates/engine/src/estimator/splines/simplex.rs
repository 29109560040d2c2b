//! Nelder and Mead's search, for the few numbers that describe a smoothness prior.

/// Ends once the simplex's values lie within `enough` of each other, and gives its best corner.
pub fn minimise(start: &[f64], step: f64, enough: f64, mut function: impl FnMut(&[f64]) -> f64) -> Vec<f64> {
    let size = start.len();
    let mut scored =
        |place: Vec<f64>| (Some(function(&place)).filter(|own| !own.is_nan()).unwrap_or(f64::INFINITY), place);
    let corner = |moved: usize| (0..size).map(|at| start[at] + if at == moved { step } else { 0.0 }).collect();
    let mut simplex: Vec<(f64, Vec<f64>)> = (0..=size).map(|moved| scored(corner(moved))).collect();
    let towards =
        |from: &[f64], to: &[f64], share: f64| from.iter().zip(to).map(|(a, b)| a + share * (b - a)).collect();
    // Far more moves than a smooth function needs. Only a flat or broken one uses them all.
    for _ in 0..30 * size {
        simplex.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (best, worst) = (simplex[0].clone(), simplex[size].clone());
        if worst.0 - best.0 < enough {
            break;
        }
        let centre: Vec<f64> =
            (0..size).map(|at| simplex[..size].iter().map(|own| own.1[at]).sum::<f64>() / size as f64).collect();
        let reflected = scored(towards(&centre, &worst.1, -1.0));
        if reflected.0 < best.0 {
            let expanded = scored(towards(&centre, &worst.1, -2.0));
            simplex[size] = if expanded.0 < reflected.0 { expanded } else { reflected };
        } else if reflected.0 < simplex[size - 1].0 {
            simplex[size] = reflected;
        } else {
            simplex[size] = scored(towards(&centre, &worst.1, if reflected.0 < worst.0 { -0.5 } else { 0.5 }));
            if simplex[size].0 >= worst.0 {
                simplex[size] = worst;
                simplex[1..].iter_mut().for_each(|own| *own = scored(towards(&best.1, &own.1, 0.5)));
            }
        }
    }
    simplex.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(Vec::new, |best| best.1)
}

#[test]
fn finds_the_bottom_of_a_slanted_valley() {
    let best = minimise(&[0.0, 0.0], 0.7, 1e-6, |at| (at[0] - 3.0).powi(2) + 20.0 * (at[1] - 2.0 * at[0]).powi(2));
    assert!((best[0] - 3.0).abs() < 0.01 && (best[1] - 6.0).abs() < 0.02, "{best:?}");
}
