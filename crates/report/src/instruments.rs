//! What was allowed for in the instruments, in words.

use pidlc_model::{Correction, SensorError};

use crate::Record;
use crate::words::{listed, percent, short};

const MOST_NAMED: usize = 3;

/// The least and the greatest of something that each sensor has, unless all have the `ideal` value.
fn spread(sensors: &[SensorError], of: fn(&SensorError) -> f64, ideal: f64) -> Option<String> {
    let [low, high] = [f64::min, f64::max].map(|pick| sensors.iter().map(of).reduce(pick).unwrap_or(ideal));
    let [from, to] = [low, high].map(|end| short(end, 3));
    ([low, high] != [ideal; 2]).then(|| if low == high { format!("of {from}") } else { format!("from {from} to {to}") })
}

impl Record {
    /// `None` if the instruments were taken as ideal.
    pub(crate) fn allowances(&self) -> Option<String> {
        let fields: Vec<String> = self.discovery.corrections.iter().filter_map(|it| self.allowance(it)).collect();
        (!fields.is_empty()).then(|| fields.join("; "))
    }

    fn allowance(&self, Correction { field, noise_share, memory, sensors, .. }: &Correction) -> Option<String> {
        let common_noise = sensors.first().map_or(0.0, |sensor| sensor.noise);
        let kinds = [
            spread(sensors, |it| it.offset, 0.0).map(|range| format!("offsets {range}")),
            spread(sensors, |it| it.gain, 1.0).map(|range| format!("gains {range}")),
            spread(sensors, |it| it.noise, common_noise).map(|range| format!("noise levels {range}")),
            (*noise_share > 0.0).then(|| format!("noise of {} of each reading", percent(*noise_share))),
            (*memory != 0.0).then(|| format!("noise with a memory of {}", short(*memory, 2))),
        ];
        let kinds = listed(kinds.into_iter().flatten(), usize::MAX)?;
        Some(format!("{kinds} in {}", self.field_name(*field)))
    }

    /// The sensors that disagree with the rest.
    pub(crate) fn odd_sensors(&self) -> Option<String> {
        let odd = self.discovery.corrections.iter().flat_map(|Correction { field, sensors, .. }| {
            sensors.iter().filter(|it| it.disagrees).map(|it| self.sensor(it.experiment, *field, &it.point))
        });
        listed(odd, MOST_NAMED)
    }
}
