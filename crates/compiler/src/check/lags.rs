//! `n(t - tau)`: a signal at an earlier time.

use std::collections::BTreeSet;

use pidlc_model::{ParamRange, Span};
use pidlc_syntax::ast::{Expr, ExprKind, Name};

use super::{Checked, Checker, Value};
use crate::algebra::{Atom, Sum};
use crate::write::term_text;

/// A lag is tried at every corner of its params' ranges.
const MAX_PARAMS_IN_LAG: usize = 4;

impl Checker<'_> {
    /// A declared name with arguments, which is a lag or else a mistake.
    pub(super) fn earlier(&mut self, name: &Name, arguments: &[Expr], span: Span) -> Checked<Value> {
        let Value::Single(signal) = self.name(&name.value, name.span)? else { return self.not_callable(name) };
        let (axes, is_field) = match signal.as_atom() {
            Some(Atom::Jet(jet)) => (self.model.fields[jet.field].axes.clone(), true),
            Some(Atom::Input(jet)) => (self.model.inputs[jet.field].axes.clone(), false),
            _ => return self.not_callable(name),
        };
        let time = self.model.time_axis();
        let Some(position) = axes.iter().position(|&axis| Some(axis) == time) else { return self.not_callable(name) };
        let is_plain = |(argument, &axis): (&Expr, &usize)| {
            Some(axis) == time || matches!(&argument.value, ExprKind::Name(name) if *name == self.model.axes[axis].name)
        };
        let moment = match arguments {
            [only] => only,
            _ if arguments.len() == axes.len() && arguments.iter().zip(&axes).all(is_plain) => &arguments[position],
            _ => return self.not_callable(name),
        };
        let (span_of_moment, moment) = (moment.span, self.single(moment)?);
        if moment.holds_field() && !moment.atoms().any(|atom| matches!(atom, Atom::Coordinate { is_space: false, .. }))
        {
            return self.not_callable(name);
        }
        let now = Sum::from(Atom::coordinate(&self.model, axes[position]));
        let lag = self.expanded(&Sum::total([&now, &moment.scaled(-1.0)]), span_of_moment)?;
        if is_field && axes.len() > 1 {
            if lag.is_zero() || lag.varies_along(axes[position]) {
                return self.not_callable(name);
            }
            let cause = format!("`{name}` varies in space, and only a field of time alone or an input can have a lag");
            return self.fail(span, cause, "remove the lag, or declare it with `input` if it is known everywhere");
        }
        if !lag.atoms().all(Atom::is_uniform) || !lag.terms().all(|(_, value)| value.im == 0.0) {
            let fix = format!(
                "write `{name}(t - tau)` with a constant or a param for `tau`, or `{name}*(...)` for a product"
            );
            return self.fail(span_of_moment, "this is not `t` less a constant lag", fix);
        }
        self.lags.push((lag.clone(), span_of_moment));
        self.admit(signal.delayed(lag), span).map(Value::Single)
    }

    fn not_callable(&mut self, name: &Name) -> Checked<Value> {
        self.fail(
            name.span,
            format!("`{name}` is not a function"),
            format!("write `{name}` alone, or `{name}*(...)` for a product"),
        )
    }

    pub(super) fn check_lags(&mut self) {
        let lags = std::mem::take(&mut self.lags);
        let _ = self.each(lags, |this, (lag, span)| this.check_lag(&lag, span));
    }

    fn check_lag(&mut self, lag: &Sum, span: Span) -> Checked<()> {
        let index = |leaf: &Atom| if let Atom::Param(index) = leaf { Some(*index) } else { None };
        let params: BTreeSet<usize> = lag.leaves().into_iter().filter_map(index).collect();
        if params.len() > MAX_PARAMS_IN_LAG {
            return self.fail(
                span,
                format!("a lag may hold up to {MAX_PARAMS_IN_LAG} params"),
                "give it one param of its own",
            );
        }
        self.spend(span, lag.symbols() << params.len())?;
        let at_corner = |corner: usize| {
            let mut values = vec![0.0; self.model.params.len()];
            for (bit, &param) in params.iter().enumerate() {
                // The fit keeps the free param of a lag at or above zero.
                let ends = if let ParamRange::Bounded(low, high) = self.model.params[param].range {
                    [low, high]
                } else {
                    [0.0, f64::MAX]
                };
                values[param] = ends[corner >> bit & 1];
            }
            lag.with_params(&values).as_number().map_or(f64::NAN, |value| value.re)
        };
        let shortest = (0..1 << params.len()).map(at_corner).fold(f64::INFINITY, f64::min);
        let text = term_text(&self.model, lag);
        if shortest < 0.0 && params.is_empty() {
            let cause = format!("the lag {text} is negative, so this reads the future");
            return self.fail(span, cause, "subtract the lag from `t`, as in `t - 1`");
        }
        if shortest < 0.0 {
            let cause = format!("the lag `{text}` can be negative, which would read the future");
            return self.fail(
                span,
                cause,
                "write `t - tau`, and give `tau` a range from zero or above, as in `param tau in 0..3`",
            );
        }
        let range = self.model.time_axis().and_then(|time| self.model.axes[time].range);
        match range.map(|[start, end]| end - start) {
            Some(duration) if shortest >= duration && !self.model.sources.is_empty() => {
                let cause = format!(
                    "this lag is at least {shortest} and the domain lasts {duration}, so the equation holds nowhere"
                );
                self.fail(span, cause, "shorten the lag, or widen the domain of `t`")
            }
            _ => Ok(()),
        }
    }
}
