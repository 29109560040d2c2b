//! Refuses readings from which no equation can be learnt.

use pidlc_model::{Experiment, Model};

use crate::error::{DataError, ErrorKind, Result, counted};
use crate::readings::Gathered;
use crate::summary::{ExperimentSummary, short};

/// Of all the fields of one experiment together.
const MIN_READINGS: usize = 8;

fn insufficient(message: String, help: impl Into<String>) -> DataError {
    DataError::new(ErrorKind::Insufficient, message, help)
}

pub(crate) fn check_experiment(summary: &ExperimentSummary, gathered: &[Gathered]) -> Result<()> {
    let total = |count: fn(&Gathered) -> usize| gathered.iter().map(count).sum::<usize>();
    let (readings, outside) = (total(|field| field.readings.len()), total(|field| field.outside));
    if readings < MIN_READINGS {
        let (missing, unplaced) = (total(|field| field.missing), total(|field| field.unplaced));
        let help = if outside > 0 {
            format!("{outside} lie outside the domain: check the `domain` line and its units")
        } else if missing + unplaced > 0 {
            format!(
                "{missing} values are missing and {unplaced} lack a coordinate: check that the right columns are read"
            )
        } else {
            "measure at more places and times".into()
        };
        let message = format!(
            "too few points: {}, where at least {MIN_READINGS} are needed",
            counted(readings, "usable reading")
        );
        return Err(insufficient(message, help));
    }
    for axis in &summary.axes {
        let (name, Some([low, high])) = (&axis.name, axis.range) else { continue };
        if axis.distinct == 1 {
            let (single, more) = if name == "t" { ("time", "times") } else { ("sensor position", "positions") };
            return Err(insufficient(
                format!("all readings share a single {single}, {name} = {}", short(low)),
                format!(
                    "a derivative along `{name}` needs several {more}: add some, or take `{name}` out of the fields"
                ),
            ));
        }
        if !(high - low).is_finite() {
            let message =
                format!("`{name}` spans {} to {}, which is too wide to compute with", short(low), short(high));
            return Err(DataError::new(ErrorKind::Value, message, "correct the extreme values, or change the unit"));
        }
    }
    Ok(())
}

/// The first experiment that measures a field that never varies, and the fault. A field may rest in some
/// experiments as long as it varies in another.
pub(crate) fn constant_field(model: &Model, experiments: &[Experiment]) -> Option<(usize, DataError)> {
    model.fields.iter().enumerate().find_map(|(field, declared)| {
        let mut measured = experiments.iter().map(|experiment| &experiment.readings[field]);
        let first = measured.clone().position(|readings| !readings.is_empty())?;
        let value = experiments[first].readings[field][0].value;
        let shown = if value.im == 0.0 { short(value.re) } else { value.to_string() };
        measured.all(|readings| readings.iter().all(|reading| reading.value == readings[0].value)).then(|| {
            let help = "check that the right column is read; a known constant belongs in a `param`";
            (first, insufficient(format!("`{}` is constant: every reading is {shown}", declared.name), help))
        })
    })
}
