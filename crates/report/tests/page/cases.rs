//! Records and scenes with made-up numbers, one for each shape of problem.

use pidlc_model::*;
use pidlc_report::{DataFile, Forward, Page, Record, Scene};

pub const HOSTILE: &str = "</pre></script><script>document.title='taken'</script><img src=x>\"'&\u{1b}[2J";

pub const LINE: &str = "field u(x, t)\nparam D in 0..1, k = 2\nu_t = D*u_xx + find({k*u, u^2, u*u_x, u_x, u^3})";
pub const ODE: &str = "field z(t), v(t)\nz_t = find({z, z^2, v, z*v})\nv_t = find({z, v, z*v, 1})";
pub const COMPLEX: &str = "complex field ψ(x, t)\nψ_t = find({ψ_xx, ψ*abs(ψ)^2, ψ, ψ_x})";
pub const PLANE: &str = "field u(x, y, t)\nu_t = lap(u) + 1e-7*u^4 + find(poly({u, u_x, u_y}, 3))";
pub const VOLUME: &str = "field u(x, y, z, t), V(x)\nu_t = find({lap(u), V*u, u_z, u})";
pub const STEADY: &str = "field p(x, y)\nlap(p) = find({p, 1, p^2, x})";

pub const COHORT: &str = "field z(t), v(t)\ninput push(t), dose\nparam k per experiment\nz_t = -k*z + find({push, z^2, v, z*v})\nv_t = find({z, v, dose, 1})";

pub const CURVES: &str = "field u(x, t)\nfunction f(u)\nu_t = f(u) + find({u*u_x, u_xx, u_x, u_xxx} varying in t)";

pub struct Case {
    pub record: Record,
    pub experiment: Experiment,
    pub wave: Wave,
}

/// A drifting hump.
pub struct Wave {
    pub domain: Region,
    pub height: f64,
    pub inputs: Vec<Signal>,
}

impl FittedFields for Wave {
    fn domain(&self) -> Region {
        self.domain
    }

    fn evaluate(&self, jet: Jet, points: &[Point]) -> Vec<Complex64> {
        let value = |[a, b, c, d]: Point| {
            let distance = (a - 1.0 - 0.4 * (b + c + d) - jet.field as f64).powi(2) + 0.1 * (b - 2.0).powi(2);
            Complex64::from_polar(self.height * (-distance).exp(), 0.8 * a)
        };
        points.iter().copied().map(value).collect()
    }

    fn input(&self, input: usize) -> Option<&Signal> {
        self.inputs.get(input)
    }
}

/// Evenly spread over 0..1, and different for each `stream`.
fn scatter(index: usize, stream: usize) -> f64 {
    (index as f64 * [2.0_f64, 3.0, 5.0, 7.0, 11.0][stream].sqrt()).fract()
}

/// Keeps the first `size` candidates of each equation.
pub fn law(model: &Model, size: usize, factor: f64) -> Law {
    let estimate = |value: Complex64| Estimate { value: factor * value, std_error: 0.012 * value.norm().sqrt() };
    let unit = if model.is_complex() { Complex64::new(0.2, 1.0) } else { Complex64::ONE };
    let param = |param: &Param| match param.range {
        ParamRange::Fixed(value) => Estimate { value: value.into(), std_error: 0.0 },
        _ => estimate(0.1.into()),
    };
    let params: Vec<Estimate> = model.params.iter().map(param).collect();
    let values: Vec<f64> = params.iter().map(|param| param.value.re).collect();
    let known = |known: &KnownTerm| Estimate { value: model.coefficient(known, &values), std_error: 0.0 };
    let found = |index: usize| (index, estimate(unit * (-0.7_f64).powi(index as i32)));
    let equation = |equation: &Equation| EquationLaw {
        known: equation.known.iter().map(known).collect(),
        found: (0..size.min(equation.candidates.len())).map(found).collect(),
        varying: Vec::new(),
    };
    let functions = vec![slope(false); model.functions.len()];
    Law { params, equations: model.equations.iter().map(equation).collect(), functions, ..Law::default() }
}

/// `2 * argument` over 0..2, with that formula or with none.
pub fn slope(has_formula: bool) -> Curve {
    let mut graph = Graph::default();
    let factors = vec![graph.number(2.0), graph.add(Node::Coordinate(0))];
    let root = graph.add(Node::Product(factors));
    Curve {
        at: vec![0.0, 1.0, 2.0],
        value: vec![0.0, 2.0, 4.0],
        std_error: vec![0.25, 0.125, 0.5],
        waves: Vec::new(),
        formula: has_formula.then(|| Formula { graph, derivatives: vec![root], rounded: root }),
    }
}

fn discovery(model: &Model, domain: Region) -> Discovery {
    let size = (model.equations[0].candidates.len() * 3 / 5).max(2);
    let scored = |size, score| ScoredLaw { law: law(model, size, 1.0), score };
    let check = |name: &str, passed, detail: &str| Check { name: name.into(), passed, detail: detail.into() };
    let names = ["fit data", "pre-train", "pre-train", "select and retrain", "select and retrain", "post-train"];
    let stage = |(index, stage): (usize, &str)| StageRecord {
        stage: stage.into(),
        law: law(model, if index < 3 { 99 * index } else { size }, 1.0 - 0.5_f64.powi(index as i32 + 1)),
        data_misfit: 0.8 + 0.04 * index as f64,
        physics_residual: 0.4_f64.powi(index as i32),
    };
    let evidence = |(candidate, gain)| Evidence { equation: 0, candidate, kept: gain > 1.0, gain };
    Discovery {
        law: law(model, size, 1.0),
        verdict: Verdict::Ambiguous,
        reasons: vec!["Another law fits as well.".into()],
        checks: vec![
            check("held-out misfit", true, "1.02 times the noise, and 1.3 is allowed."),
            check("rivals", false, "The best scores 1.5, and 6 is needed."),
        ],
        noise: (0..model.fields.len()).map(|it| (it == 0).then_some(Noise { rms: 0.02, relative: 0.1 })).collect(),
        outliers: [7, 31].map(|row| Outlier { experiment: 0, field: 0, file: 0, row, deviation: 9.0 }).into(),
        rivals: vec![scored(size + 1, 1.5)],
        by_size: vec![scored(0, 9000.0), scored(1, 420.0), scored(size, 0.0), scored(size + 1, 1.5)],
        evidence: [800.0, 12.0, 0.9, 0.05].into_iter().enumerate().map(evidence).collect(),
        next_sensor: Some(Location { experiment: 0, field: 0, point: [2.5; 4] }),
        worst_region: Some((0, domain)),
        missing_terms: vec![MissingTerm { equation: 0, term: "x^2".into(), gain: 3.0 }],
        history: names.into_iter().enumerate().map(stage).collect(),
        warnings: Vec::new(),
        estimator: Some("networks".into()),
        model_error: Vec::new(),
        identities: Vec::new(),
        bounds: Vec::new(),
        corrections: Vec::new(),
    }
}

impl Case {
    /// Only the first field is measured.
    pub fn new(spec: &str) -> Self {
        let model = pidlc_compiler::compile("case", spec).unwrap().model;
        let high = std::array::from_fn(|axis| if axis < model.axes.len() { 5.0 } else { 0.0 });
        let corner = |index: usize| Reading {
            point: std::array::from_fn(|axis| high[axis] * (index >> axis & 1) as f64),
            value: 0.5.into(),
            file: 0,
            row: 0,
        };
        let corners: Vec<Reading> = (0..16).map(corner).collect();
        let inputs = model.inputs.iter().map(|input| Signal::through(input, &corners).unwrap()).collect();
        let wave = Wave { domain: Region { low: [0.0; 4], high }, height: 1.0, inputs };
        let sensors = [1, 12, 300, 600][model.time_axis().unwrap_or(model.axes.len())];
        let times = if model.time_axis().is_some() { 41 } else { 1 };
        let reading = |index: usize| {
            let point = std::array::from_fn(|axis| match model.time_axis() {
                Some(time) if time == axis => high[axis] * (index % times) as f64 / 40.0,
                _ => high[axis] * scatter(index / times, axis),
            });
            let value = wave.evaluate(Jet { field: 0, order: [0; 4] }, &[point])[0];
            let noise = 0.06 * (scatter(index * index, 4) - 0.5);
            Reading { point, value: value + Complex64::new(noise, -noise), file: 0, row: index as u32 + 1 }
        };
        let mut readings = vec![Vec::new(); model.fields.len()];
        readings[0] = (0..sensors * times).map(reading).collect();
        let record = Record {
            version: "9.8.7".into(),
            spec_name: "case.pde".into(),
            spec_text: spec.into(),
            settings: [("seed".into(), 4321.into())].into_iter().collect(),
            files: vec![vec![DataFile { path: "case.csv".into(), sha256: "ab".repeat(32) }]],
            data_summary: "experiment 1\n  case.csv: made up".into(),
            discovery: discovery(&model, wave.domain),
            model,
            forward: Forward::Solved { errors: vec![(0, 0.104)], notes: Vec::new(), experiments: vec![0] },
            names: vec!["1".into()],
            warnings: Vec::new(),
        };
        Self { record, experiment: Experiment { readings, ..Experiment::default() }, wave }
    }

    /// The same experiment many times over, with all that a discovery can hold.
    pub fn many(spec: &str, count: usize) -> Self {
        let mut case = Self::new(spec);
        let (record, found) = (&mut case.record, |index: usize| 1.0 + scatter(index + 1, 0));
        record.names = (0..count).map(|index| format!("s{index}")).collect();
        record.files = vec![record.files[0].clone(); count];
        record.forward =
            Forward::Solved { errors: vec![(0, 0.1)], notes: Vec::new(), experiments: (0..count).collect() };
        let own = (0..count).map(|index| Estimate { value: found(index).into(), std_error: 0.05 });
        let sensor = |index: usize| SensorError {
            experiment: index % count,
            point: [index as f64; 4],
            offset: 0.1 * index as f64 - 0.1,
            gain: 1.0,
            noise: 0.02,
            disagrees: index == 3,
        };
        let (sensors, discovery) = ((0..4).map(sensor).collect(), &mut record.discovery);
        discovery.law.by_experiment = vec![own.collect()];
        discovery.model_error = vec![0.012; record.model.equations.len()];
        discovery.identities = vec!["z + v = 1".into()];
        discovery.bounds =
            [(3, 0.5), (2, 0.04)].map(|(candidate, largest)| Bound { equation: 0, candidate, largest }).into();
        discovery.corrections =
            vec![Correction { field: 0, noise_floor: 0.02, noise_share: 0.05, memory: 0.0, sensors }];
        case
    }

    /// A function that has a formula, and a first kept term whose coefficient varies and has none.
    pub fn curved() -> Self {
        let mut case = Self::new(CURVES);
        let law = &mut case.record.discovery.law;
        (law.functions, law.equations[0].varying) = (vec![slope(true)], vec![(0, slope(false))]);
        case
    }

    /// Markup in every text that a user or a file can choose.
    pub fn hostile() -> Self {
        let mut case = Self::many(LINE, 2);
        let record = &mut case.record;
        let (discovery, model) = (&mut record.discovery, &mut record.model);
        record.warnings.push(HOSTILE.into());
        model.fields[0].noise = Some(StatedNoise::Column(HOSTILE.into()));
        for text in [
            &mut record.spec_name,
            &mut record.spec_text,
            &mut record.data_summary,
            &mut record.files[0][0].path,
            &mut record.names[0],
            &mut discovery.identities[0],
            &mut discovery.reasons[0],
            &mut discovery.checks[0].detail,
            &mut discovery.history[0].stage,
            &mut model.fields[0].name,
            &mut model.axes[0].name,
            &mut model.params[0].name,
            &mut model.equations[0].candidates[0].text,
        ] {
            *text = HOSTILE.into();
        }
        case
    }

    pub fn page(&self) -> Page {
        let solved = Wave { height: 0.97 * self.wave.height, inputs: Vec::new(), ..self.wave };
        let simulation =
            |_, field, points: &[Point]| (field == 0).then(|| solved.evaluate(Jet { field, order: [0; 4] }, points));
        let count = self.record.names.len();
        let (fits, experiments) = (vec![&self.wave as &dyn FittedFields; count], vec![self.experiment.clone(); count]);
        self.record.page(Scene { fits: &fits, experiments: &experiments, simulation: Some(&simulation) })
    }
}

pub fn plot<'a>(page: &'a Page, name: &str) -> &'a str {
    &page.plots.iter().find(|(own, _)| own == name).unwrap_or_else(|| panic!("no {name}")).1
}
