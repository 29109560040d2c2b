//! Whether what the law leaves of the readings follows itself in time, as noise does not.

use super::{Subject, spaced};
use crate::page::INTERVAL;

/// Of one field in one experiment.
const MOST_READINGS: usize = 5000;

/// Of each residual with the same sensor's next.
pub struct Correlation {
    pub name: String,
    /// Whether the residuals are from the forward solve, and not from the fit.
    pub is_solved: bool,
    pub value: f64,
    /// Independent noise stays within this, 95 times in 100.
    pub by_chance: f64,
}

/// For one part of one field. `None` unless it was read again and again in one place.
pub(super) fn measure(subjects: &[Subject]) -> Option<Correlation> {
    let is_solved = subjects.iter().any(|subject| subject.simulation.is_some());
    let (mut products, mut squares, mut pairs) = (0.0, 0.0, 0);
    for subject in subjects {
        let Some(source) = (if is_solved { subject.simulation } else { Some(subject.fit) }) else { continue };
        let lasting = subject.lasting_sensors();
        let longest = lasting.iter().map(|sensor| sensor.len()).max().unwrap_or(1);
        for sensor in spaced(&lasting, MOST_READINGS.div_ceil(longest)) {
            let readings = &sensor[..sensor.len().min(MOST_READINGS)];
            let values = readings.iter().zip(subject.at_readings(source, readings));
            let left: Vec<f64> = values.map(|((_, reading), value)| reading - value).collect();
            products += left.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>();
            squares += left.iter().map(|it| it * it).sum::<f64>();
            pairs += left.len() - 1;
        }
    }
    let (name, value) = (subjects[0].part.name(), products / squares);
    value.is_finite().then(|| Correlation { name, is_solved, value, by_chance: INTERVAL / (pairs as f64).sqrt() })
}
