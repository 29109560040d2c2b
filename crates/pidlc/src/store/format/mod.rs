//! The content of a saved run, in types of its own, so that the engine's and the model's are free to change.
//!
//! Every name below is part of the format. Each format only adds to the one before: what it adds has a default or is
//! optional, and [`migrate`] supplies the rest. A change needs a new version, a new fixture and perhaps a step there.

mod mirror;
mod validate;

use pidlc_data as data;
use pidlc_engine::fit;
use pidlc_model as model;
use pidlc_report as report;

pub use mirror::Stored;
use mirror::{enums, structs, wrappers};
pub use validate::{belongs, validate};

pub const VERSION: u64 = 3;

/// Brings what was read in an earlier format up to [`VERSION`].
pub fn migrate(version: u64, record: &mut report::Record) {
    if version < 2 {
        record.names = report::experiment_names(&vec![None; record.files.len()]);
        let is_paper = record.settings.get("method").is_some_and(|method| method == "paper");
        record.discovery.estimator = Some(if is_paper { "paper" } else { "networks" }.into());
        if let report::Forward::Solved { experiments, .. } = &mut record.forward {
            *experiments = vec![0];
        }
    }
}

type Point = [f64; 4];
type Order = [u8; 4];

structs! { report;
    Record {
        version: String, spec_name: String, spec_text: String, settings: serde_json::Map<String, serde_json::Value>,
        files: Vec<Vec<DataFile>>, data_summary: String, model: Model, discovery: Discovery, forward: Forward,
        warnings: Vec<String>,
        #[serde(default)] names: Vec<String>,
    }
    DataFile { path: String, sha256: String }
}

structs! { data;
    Epoch { kind: String, seconds: f64, nanoseconds: u32 }
}

enums! { report;
    #[serde(rename_all = "snake_case")]
    Forward {
        Solved { errors: Vec<(usize, f64)>, notes: Vec<String>, #[serde(default)] experiments: Vec<usize> },
        Failed { reason: String },
    }
}

// What the spec says.

structs! { model;
    Model {
        axes: Vec<Axis>, fields: Vec<Field>, params: Vec<Param>, graph: Graph, equations: Vec<Equation>,
        conditions: Vec<Condition>, sources: Vec<DataSource>, expectations: Vec<Expectation>,
        #[serde(default)] inputs: Vec<Input>,
        #[serde(default)] time_unit: Option<TimeUnit>,
        #[serde(default)] functions: Vec<UnknownFunction>,
        #[serde(default)] lets: Lets,
    }
    UnknownFunction { name: String, argument: Argument, span: Span }
    Lets { graph: Graph, names: Vec<(String, NodeId)> }
    Axis { name: String, range: Option<[f64; 2]>, periodic: bool }
    Field {
        name: String, axes: Vec<usize>, kind: FieldKind,
        #[serde(default)] angle: bool,
        #[serde(default)] noise: Option<StatedNoise>,
    }
    Input { name: String, axes: Vec<usize>, held: bool }
    Param { name: String, range: ParamRange, #[serde(default)] per_experiment: bool }
    Jet { field: usize, order: Order }
    Equation {
        lhs: Term, known: Vec<KnownTerm>, candidates: Vec<Term>, probes: Vec<Term>,
        #[serde(default)] varying: Vec<(usize, usize)>,
    }
    Term { node: NodeId, text: String }
    KnownTerm { coefficient: NodeId, term: Term }
    Condition { lhs: Term, value: Term, place: Place }
    Expectation { equation: usize, terms: Vec<(String, Complex64)>, tolerance: f64 }
    DataSource { files: Vec<(String, Span)>, bindings: Vec<Binding> }
    Binding { name: String, value: BindingValue, axes: Option<Vec<usize>>, span: Span }
    Span { start: usize, end: usize }
}

enums! { model;
    Argument { Coordinate(axis: usize), Field(field: usize), Input(input: usize) }
    FieldKind { Real, Positive, Complex }
    StatedNoise { Absolute(size: f64), Relative(share: f64), Column(name: String) }
    TimeUnit { Millisecond, Second, Minute, Hour, Day, Year }
    ParamRange { Free, Bounded(low: f64, high: f64), Fixed(value: f64) }
    Place { Initial, Boundary { axis: usize, at: f64 } }
    Function { Sin, Cos, Tan, Tanh, Exp, Log, Sqrt, Abs, Re, Im, Conj, Sign, Step }
    Node {
        Number(number: Number), Coordinate(axis: usize), Jet(jet: Jet), Param(param: usize),
        Random { seed: u64, length: Number }, Sum(operands: Vec<NodeId>), Product(operands: Vec<NodeId>),
        IntegerPower(base: NodeId, exponent: i32), Power(base: NodeId, exponent: NodeId),
        Call(function: Function, argument: NodeId),
        Input { input: usize, order: Order }, Delayed { signal: NodeId, lag: NodeId },
        Curve { function: usize, order: u8, argument: NodeId },
    }
    BindingValue {
        Text(text: String), Name(name: String), Number(number: f64), List(items: Vec<BindingValue>),
        Call(name: String, arguments: Vec<BindingValue>),
    }
}

wrappers! { model;
    Complex64([f64; 2]): |it| [it.re, it.im], |[re, im]| model::Complex64::new(re, im);
    Number(Complex64): |it| it.0, model::Number;
    NodeId(usize): |it| it.0, model::NodeId;
    Graph(Vec<Node>): |it| it.nodes().to_vec(), model::Graph::from;
}

impl Default for Lets {
    fn default() -> Self {
        Self::store(&model::Lets::default())
    }
}

// What was found.

structs! { model;
    Discovery {
        law: Law, verdict: Verdict, reasons: Vec<String>, checks: Vec<Check>, noise: Vec<Option<Noise>>,
        outliers: Vec<Outlier>, rivals: Vec<ScoredLaw>, by_size: Vec<ScoredLaw>, evidence: Vec<Evidence>,
        next_sensor: Option<Location>, worst_region: Option<(usize, Region)>, missing_terms: Vec<MissingTerm>,
        history: Vec<StageRecord>, warnings: Vec<String>,
        #[serde(default)] estimator: Option<String>,
        #[serde(default)] model_error: Vec<f64>,
        #[serde(default)] identities: Vec<String>,
        #[serde(default)] bounds: Vec<Bound>,
        #[serde(default)] corrections: Vec<Correction>,
    }
    Law {
        params: Vec<Estimate>, equations: Vec<EquationLaw>,
        #[serde(default)] by_experiment: Vec<Vec<Estimate>>,
        #[serde(default)] functions: Vec<Curve>,
    }
    EquationLaw { known: Vec<Estimate>, found: Vec<(usize, Estimate)>, #[serde(default)] varying: Vec<(usize, Curve)> }
    Curve { at: Vec<f64>, value: Vec<f64>, std_error: Vec<f64>, waves: Vec<Wave>, formula: Option<Formula> }
    Wave { weight: f64, frequency: f64, phase: f64 }
    Formula { graph: Graph, derivatives: Vec<NodeId>, rounded: NodeId }
    Estimate { value: Complex64, std_error: f64 }
    Check { name: String, passed: bool, detail: String }
    Noise { rms: f64, relative: f64 }
    Outlier { experiment: usize, field: usize, file: u32, row: u32, deviation: f64 }
    ScoredLaw { law: Law, score: f64 }
    Evidence { equation: usize, candidate: usize, kept: bool, gain: f64 }
    Location { experiment: usize, field: usize, point: Point }
    Region { low: Point, high: Point }
    MissingTerm { equation: usize, term: String, gain: f64 }
    StageRecord { stage: String, law: Law, data_misfit: f64, physics_residual: f64 }
    Bound { equation: usize, candidate: usize, largest: f64 }
    Correction { field: usize, noise_floor: f64, noise_share: f64, memory: f64, sensors: Vec<SensorError> }
    SensorError { experiment: usize, point: Point, offset: f64, gain: f64, noise: f64, disagrees: bool }
}

enums! { model;
    #[serde(rename_all = "snake_case")]
    Verdict { Confident, Ambiguous, PoorFit }
}

// The fitted fields.

pub use fields::Fit;

mod fields {
    use super::{Region, Stored, enums, fit, model, structs};

    structs! { fit;
        Fit { experiments: Vec<ExperimentFit> }
        ExperimentFit {
            domain: Region, periods: Vec<Option<[f64; 2]>>, components: Vec<Vec<usize>>, patches: Vec<Patch>,
            #[serde(default)] splines: Vec<Spline>, #[serde(default)] inputs: Vec<Signal>,
        }
        Patch { core: Region, region: Region, network: Network }
        Network { frame: Frame, hidden: Vec<Vec<Activation>>, weights: Vec<f32> }
        Frame { inputs: Vec<Input>, outputs: Vec<Output>, reach: f64 }
        Input { centre: f64, scale: f64, period: Option<f64> }
        Output { offset: f64, scale: f64, positive: bool }
    }

    enums! { fit;
        #[serde(rename_all = "snake_case")]
        Activation { Identity, Tanh, Sine, Softplus }
    }

    structs! { model;
        Signal { spline: Spline, ranges: Vec<[f64; 2]> }
        Spline { axes: Vec<(usize, Knots)>, weights: Vec<f64> }
        Knots { degree: usize, breaks: Vec<f64> }
    }
}
