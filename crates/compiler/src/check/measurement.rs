//! `noise` and `unit`: what a spec says about its readings.

use pidlc_model::{StatedNoise, TimeUnit};
use pidlc_syntax::ast::{ExprKind, Name, Noise, Spanned};
use pidlc_syntax::nearest;

use super::{Checked, Checker, Reported};

impl Checker<'_> {
    pub(super) fn time_unit(&mut self, axis: &Name, written: &Spanned<String>) -> Checked<()> {
        if axis.value != "t" {
            let cause = format!("only time has a unit, and `{axis}` is not `t`");
            return self.fail(axis.span, cause, "remove this line; every other column keeps the unit of its numbers");
        }
        self.axis(axis)?;
        let names = TimeUnit::ALL.map(TimeUnit::name);
        let Some(unit) = TimeUnit::ALL.into_iter().find(|unit| unit.name() == written.value) else {
            let fix = format!("write one of \"{}\"", names.join("\", \""));
            return self.fail(written.span, format!("`{written}` is not a unit of time"), fix);
        };
        if self.model.time_unit.replace(unit).is_some() {
            return self.fail(axis.span, "`t` has two units", "remove one of them");
        }
        Ok(())
    }

    pub(super) fn noise(&mut self, noise: &Noise) -> Checked<()> {
        let (field, stated) = (self.noisy_field(&noise.field), self.stated_noise(noise));
        if self.model.fields[field?].noise.replace(stated?).is_some() {
            return self.fail(
                noise.field.span,
                format!("the noise of `{}` is stated twice", noise.field),
                "remove one of them",
            );
        }
        Ok(())
    }

    fn noisy_field(&mut self, name: &Name) -> Checked<usize> {
        let fields = || self.model.fields.iter().map(|field| field.name.as_str());
        if let Some(index) = fields().position(|field| field == name.value) {
            return Ok(index);
        }
        let fix = match nearest(&name.value, fields()) {
            _ if self.is_doubtful(&name.value) => return Err(Reported),
            _ if self.model.inputs.iter().any(|input| input.name == name.value) => {
                "an input is taken as exact; declare it with `field` if it is noisy".to_owned()
            }
            Some(other) => format!("did you mean `{other}`?"),
            None => "name a field that has readings".to_owned(),
        };
        self.fail(name.span, format!("`{name}` is not a field"), fix)
    }

    fn stated_noise(&mut self, Noise { value, percent, .. }: &Noise) -> Checked<StatedNoise> {
        match &value.value {
            ExprKind::Text(column) if column.trim().is_empty() || *percent => self.fail(
                value.span,
                "this does not name a column",
                "write the column's name in quotes, with nothing after it",
            ),
            ExprKind::Text(column) => Ok(StatedNoise::Column(column.clone())),
            ExprKind::Name(name) if !self.names.contains_key(name.as_str()) && !self.is_doubtful(name) => {
                let fix =
                    format!("if it is a column, write `\"{name}\"`; if it is a constant, give it a value with `param`");
                self.fail(value.span, format!("`{name}` is not declared"), fix)
            }
            _ => match self.constant(value)? {
                size if size <= 0.0 => {
                    let fix = "write the standard deviation of a reading, or remove the line to have it learned";
                    self.fail(value.span, "noise must be above zero", fix)
                }
                size if *percent => Ok(StatedNoise::Relative(size / 100.0)),
                size => Ok(StatedNoise::Absolute(size)),
            },
        }
    }
}
