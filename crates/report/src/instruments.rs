//! What was assumed of the instruments and what was allowed for, in words.

use pidlc_model::{Correction, Field, SensorError, StatedNoise};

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
    /// What the fit took for granted, as sentences.
    pub(crate) fn assumptions(&self) -> Vec<String> {
        let (model, found) = (&self.model, &self.discovery);
        let fields = || model.fields.iter().zip(&found.noise).map(|(field, noise)| (field, noise.is_some()));
        let sentence = |opening: &str, items: Vec<String>| Some(format!("{opening} {}.", listed(items, MOST_NAMED)?));
        let stated = fields().filter_map(|(field, _)| {
            let size = match field.noise.as_ref()? {
                StatedNoise::Absolute(size) => short(*size, 6),
                StatedNoise::Relative(share) => percent(*share),
                StatedNoise::Column(column) => format!("column \"{column}\""),
            };
            Some(format!("{size} in {}", field.name))
        });
        let named = |has: fn(&Field, bool) -> bool| {
            fields()
                .filter(|(field, is_measured)| has(field, *is_measured))
                .map(|(field, _)| field.name.clone())
                .collect()
        };
        let ideal = match self.allowances() {
            None => "No offset, gain or memory is allowed for.",
            Some(_) => "Otherwise the sensors are taken as true.",
        };
        let sentences = [
            Some(ideal.into()),
            sentence("The noise is learned for", named(|field, is_measured| is_measured && field.noise.is_none())),
            sentence("The spec states the noise:", stated.collect()),
            sentence("Read only up to whole turns:", named(|field, is_measured| is_measured && field.angle)),
            sentence("Not measured:", named(|_, is_measured| !is_measured)),
            sentence("Taken as exact:", model.inputs.iter().map(|input| input.name.clone()).collect()),
            found.outliers.is_empty().then(|| "No reading is set aside.".into()),
        ];
        sentences.into_iter().flatten().collect()
    }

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
