//! Why a run could not give a result.

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum EngineError {
    #[error("the spec has no equation; add one such as `u_t = find(poly(u, 3) * {{1, u_x, u_xx}})`")]
    NoEquation,
    #[error("there are no measurements to learn from; add a line such as `data \"run.csv\"`")]
    NoData,
    #[error("field `{field}` in experiment {experiment} has a reading or a coordinate that is not finite; remove it")]
    UnusableField { field: String, experiment: usize },
    #[error("in experiment {experiment}, {cause}")]
    UnusableInput { experiment: usize, cause: pidlc_model::SignalError },
    #[error(
        "the lag in `{term}` is at least {lag} and no experiment lasts longer than {record}, so the equation holds \
         nowhere; shorten the lag, or check that it is in the unit of `t`"
    )]
    LagTooLong { term: String, lag: f64, record: f64 },
    #[error(
        "the argument of `{name}` {cause}, so no function of it can be found; measure it at several values, or make `{name}` a param"
    )]
    UnusableArgument { function: usize, name: String, cause: &'static str },
    #[error("the networks cannot {task}; {fix}")]
    BeyondNetworks { task: String, fix: &'static str },
    #[error(
        "experiment {experiment} has no extent along `{axis}`; measure at more than one `{axis}`, \
         or give its range in a `domain` line"
    )]
    FlatAxis { axis: String, experiment: usize },
    #[error("`{term}` is not finite on the fitted fields; remove it, or rescale the data so that it stays in range")]
    NotFinite { term: String },
    #[error("a known term is not finite on the fitted fields; give its params bounds, or rescale the data")]
    KnownTermsNotFinite,
    #[error("setting `{name}` {problem}")]
    BadSetting { name: &'static str, problem: String },
    #[error("the checkpoint was made from another spec, other data or other settings; start the run afresh")]
    ForeignCheckpoint,
    #[error("the device `{name}` {problem}")]
    MissingDevice { name: String, problem: String },
    #[error("another process of this job sent a message that cannot be read; run the same pidlc on every machine")]
    ForeignMessage,
    #[error("the run was stopped before it finished")]
    Interrupted,
}
