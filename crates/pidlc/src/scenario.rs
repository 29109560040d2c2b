//! Other starts, params and inputs than a run or a spec has.

use std::path::Path;

use pidlc_data::{DataError, Epoch, Loaded, NamedArray};
use pidlc_model::*;
use pidlc_report::{experiment_names, listed, states};

use crate::error::{Error, ErrorKind, Result};
use crate::run::find_experiment;
use crate::{Simulator, Spec};

const MOST_CHOICES: usize = 12;

/// The position of `name` among `names`.
pub(crate) fn position<'a>(noun: &str, name: &str, names: impl IntoIterator<Item = &'a str>) -> Result<usize> {
    let names: Vec<&str> = names.into_iter().collect();
    names.iter().position(|own| *own == name).ok_or_else(|| {
        let choices = listed(names.iter().map(ToString::to_string), MOST_CHOICES);
        let fix = choices.map_or("leave it out, as there is none".into(), |it| format!("choose among {it}"));
        Error::usage(format!("there is no {noun} `{name}`"), fix)
    })
}

fn finite(name: &str, value: f64) -> Result<f64> {
    let error = || Error::usage(format!("`{name}` cannot be {value}"), "give a finite number");
    Some(value).filter(|value| value.is_finite()).ok_or_else(error)
}

impl Simulator<'_> {
    /// Starts a field, or a time derivative such as `q_t`, from this value at the start of the time span.
    pub fn set_initial(&mut self, name: &str, value: f64) -> Result<()> {
        let states = states(&self.model);
        let index = position("starting value", name, states.iter().map(|(name, _)| name.as_str()))?;
        self.starts.push((states[index].clone(), finite(name, value)?));
        Ok(())
    }

    pub fn set_param(&mut self, name: &str, value: f64) -> Result<()> {
        let index = position("param", name, self.model.params.iter().map(|param| param.name.as_str()))?;
        let param = &mut self.model.params[index];
        (param.range, param.per_experiment) = (ParamRange::Fixed(finite(name, value)?), false);
        Ok(())
    }

    /// Makes an input a constant.
    pub fn set_input(&mut self, name: &str, value: f64) -> Result<()> {
        let index = position("input", name, self.model.inputs.iter().map(|input| input.name.as_str()))?;
        self.inputs[index] = Some(Signal::constant(finite(name, value)?));
        Ok(())
    }

    /// Takes each signal that has an array of its name. Its coordinates need arrays too.
    pub fn set_signals(&mut self, arrays: Vec<NamedArray>) -> Result<()> {
        self.take_signals(|model| pidlc_data::load_arrays(model, vec![arrays]))
    }

    /// Likewise from a data file.
    pub fn read_signals(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let files = vec![(path.as_ref().to_string_lossy().into_owned(), Span::default())];
        let sources = vec![DataSource { files, bindings: Vec::new() }];
        self.take_signals(|model| pidlc_data::load(&Model { sources, ..model.clone() }, Path::new("")))
    }

    fn take_signals(&mut self, load: impl FnOnce(&Model) -> std::result::Result<Loaded, DataError>) -> Result<()> {
        let axes = self.model.axes.iter().map(|axis| Axis { range: None, ..axis.clone() }).collect();
        let reader = Model { axes, fields: signals_as_fields(&self.model), ..Model::default() };
        if reader.fields.is_empty() {
            return Err(Error::usage("no input is a signal", "declare one, as in `input u(t)`, or give a number"));
        }
        let loaded = load(&reader)?;
        if loaded.summary.experiments[0].start.is_some() {
            let fix = "give `t` as numbers, counted as the fields' own times are";
            return Err(Error::new(ErrorKind::Data, "the inputs' times are dates or clock times", fix));
        }
        for (index, signal) in signals_in(&self.model, &loaded, 0)? {
            self.inputs[index] = Some(signal);
        }
        self.warnings.extend(loaded.warnings);
        Ok(())
    }

    /// The date at which time is zero: the fit's, or else that of the spec's data.
    pub(crate) fn known_epoch(&self) -> Option<Epoch> {
        self.epoch.cloned().or_else(|| {
            let (spec, experiment) = self.data?;
            let Loaded { experiments, mut summary, .. } = spec.load().ok()?;
            summary.experiments.swap_remove(find_experiment(&names_of(&experiments), experiment).ok()?).epoch
        })
    }

    /// The model with the new starts among its conditions.
    pub(crate) fn started(&self, span: Option<[f64; 2]>) -> Model {
        let mut model = self.model.clone();
        let Some(time) = model.time_axis().filter(|_| !self.starts.is_empty()) else { return model };
        if let Some(span) = span {
            // The spec's own `initial` lines hold only where its domain begins.
            if self.own_span().is_some_and(|own| own[0] != span[0]) {
                model.conditions.retain(|condition| condition.place != Place::Initial);
            }
            model.axes[time].range = Some(span);
        }
        for ((name, jet), value) in &self.starts {
            let lhs = Term { node: model.graph.add(Node::Jet(*jet)), text: name.clone() };
            let value = Term { node: model.graph.number(*value), text: value.to_string() };
            model.conditions.retain(|it| it.place != Place::Initial || it.lhs.node != lhs.node);
            model.conditions.push(Condition { lhs, value, place: Place::Initial });
        }
        model
    }

    /// Each input: as it was set, or else as the fit or the spec's data have it.
    pub(crate) fn signals(&self) -> Result<Vec<Signal>> {
        let mut signals = self.inputs.clone();
        for (index, signal) in signals.iter_mut().enumerate().filter(|(_, signal)| signal.is_none()) {
            *signal = self.fit.and_then(|fit| fit.input(index)).cloned();
        }
        if let Some((spec, experiment)) = self.data.filter(|_| signals.contains(&None)) {
            for (index, signal) in stated_inputs(spec, experiment)? {
                signals[index].get_or_insert(signal);
            }
        }
        let known = |(signal, input): (Option<Signal>, &Input)| {
            let (name, table) = (&input.name, if input.axes.is_empty() { "" } else { " or `--input TABLE`" });
            let fix = format!("give `--input {name}=NUMBER`{table}, or in Python `inputs`; or add a `data` line");
            signal.ok_or_else(|| Error::new(ErrorKind::Simulation, format!("the input `{name}` has no values"), fix))
        };
        signals.into_iter().zip(&self.model.inputs).map(known).collect()
    }
}

/// The readers need a field, so where there is none to read, the signals stand in.
fn signals_as_fields(model: &Model) -> Vec<Field> {
    let signals = model.inputs.iter().filter(|input| !input.axes.is_empty()).cloned();
    signals
        .map(|Input { name, axes, .. }| Field { name, axes, kind: FieldKind::Real, angle: false, noise: None })
        .collect()
}

fn signal(input: &Input, readings: &[Reading]) -> Result<Signal> {
    let fix = "give it one value for each combination of its coordinates";
    Signal::through(input, readings).map_err(|error| Error::new(ErrorKind::Data, error, fix))
}

/// The signals that were read as the last fields, each with its index among the model's inputs.
fn signals_in(model: &Model, loaded: &Loaded, experiment: usize) -> Result<Vec<(usize, Signal)>> {
    let is_input = |name: &String| model.inputs.iter().any(|input| input.name == *name);
    let mut summaries = loaded.summary.experiments[experiment].fields.iter();
    if let Some(gap) = summaries.find(|it| is_input(&it.name) && it.missing + it.unplaced > 0) {
        let cause = format!("the input `{}` has a gap", gap.name);
        return Err(Error::new(ErrorKind::Data, cause, "an input is taken as exact, so fill the gap"));
    }
    let inputs = model.inputs.iter().enumerate().filter(|(_, input)| !input.axes.is_empty());
    let read = inputs.rev().zip(loaded.experiments[experiment].readings.iter().rev());
    read.filter(|(_, own)| !own.is_empty()).map(|((index, input), own)| Ok((index, signal(input, own)?))).collect()
}

/// The inputs of one experiment that holds them.
pub(crate) fn inputs_of(model: &Model, experiment: &Experiment) -> Result<Vec<Signal>> {
    model.inputs.iter().zip(&experiment.inputs).map(|(input, readings)| signal(input, readings)).collect()
}

pub(crate) fn names_of(experiments: &[Experiment]) -> Vec<String> {
    experiment_names(&experiments.iter().map(|it| it.label.as_deref()).collect::<Vec<_>>())
}

/// The inputs that a spec's `data` lines give. Those need not hold a reading of any field.
fn stated_inputs(spec: &Spec, experiment: Option<&str>) -> Result<Vec<(usize, Signal)>> {
    let model = spec.model();
    let fault = match spec.load() {
        Ok(Loaded { experiments, .. }) => {
            let own = &experiments[find_experiment(&names_of(&experiments), experiment)?];
            return Ok(inputs_of(model, own)?.into_iter().enumerate().collect());
        }
        Err(fault) => fault,
    };
    let mut reader = model.clone();
    reader.fields.extend(signals_as_fields(model));
    reader.inputs.retain(|input| input.axes.is_empty());
    reader.axes.iter_mut().for_each(|axis| axis.range = None);
    let loaded = pidlc_data::load(&reader, &spec.folder).map_err(|_| fault)?;
    let index = find_experiment(&names_of(&loaded.experiments), experiment)?;
    let numbers = (0..model.inputs.len()).filter(|input| model.inputs[*input].axes.is_empty());
    let numbers = numbers.zip(inputs_of(&reader, &loaded.experiments[index])?);
    Ok(numbers.chain(signals_in(model, &loaded, index)?).collect())
}
