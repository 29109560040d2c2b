//! Why an equation could not be solved or sampled.

/// Times are in the spec's units, rounded to a hundred-thousandth of the time span.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SimulateError {
    /// The spec, the options or a request lack something, or ask for what cannot be done.
    #[error("{problem}; {fix}")]
    Input { problem: String, fix: String },
    /// Ever finer ripples grow ever faster, as with negative diffusion.
    #[error("the equation is ill-posed at t = {time}: {cause}")]
    IllPosed { time: f64, cause: String },
    /// The solution cannot be continued past `time`.
    #[error("the solution breaks down at t = {time}: {cause}")]
    BlowUp { time: f64, cause: String },
    /// Finer grids and steps keep changing the answer. A steady problem has no `time`.
    #[error("the solution does not converge{}: {cause}", after(*.time))]
    NotConverged { time: Option<f64>, cause: String },
    /// [`crate::Options::budget`] ran out before any answer could be checked.
    #[error("the work budget ran out{}; raise it, loosen the tolerance or shorten the time span", after(*.time))]
    OutOfBudget { time: Option<f64> },
    /// [`crate::Options::stop`] was set.
    #[error("the simulation was stopped")]
    Stopped,
}

fn after(time: Option<f64>) -> String {
    time.map(|time| format!(" after t = {time}")).unwrap_or_default()
}

pub(crate) type Result<T> = std::result::Result<T, SimulateError>;

pub(crate) fn bad_input(problem: impl Into<String>, fix: impl Into<String>) -> SimulateError {
    SimulateError::Input { problem: problem.into(), fix: fix.into() }
}

/// `value` without the digits that are finer than a hundred-thousandth of `span`.
pub(crate) fn rounded(value: f64, span: f64) -> f64 {
    let decimals = (5.0 - span.log10().floor()).clamp(0.0, 300.0) as usize;
    format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0
}
