//! Fills the HTML templates. They escape every value but MathML and SVG, which escape their own text.

use std::collections::HashSet;

use minijinja::{Environment, Value, context};
use pidlc_compiler::{EquationText, describe, estimate_text, term_mathml};
use pidlc_model::{Estimate, Evidence, Law, ScoredLaw, Verdict};

use crate::figures::{self, Figure, Section};
use crate::plot::first_shown;
use crate::record::size;
use crate::words::{percent, printable, short, signed};
use crate::{Record, Scene};

/// Half of a 95% interval, in standard errors.
pub const INTERVAL: f64 = 1.96;
/// A full bar stands for at least this relative margin, so that precise coefficients get short ones.
const LEAST_FULL_BAR: f64 = 0.05;
/// The bars of evidence run over these powers of ten. The style sheet draws its line where they reach one.
const GAIN_POWERS: [f64; 2] = [-2.0, 4.0];
/// Of other laws beside the result.
const MOST_NEAREST: usize = 3;
/// Of a long table. The JSON has them all.
const MOST_ROWS: usize = 300;

/// A report, and its figures for use elsewhere.
#[derive(Clone, Debug)]
pub struct Page {
    pub html: String,
    /// The name of each SVG file, and its text.
    pub plots: Vec<(String, String)>,
}

fn render(name: &str, values: Value) -> String {
    let render = || {
        let mut environment = Environment::new();
        environment.add_template("page.html", include_str!("../templates/page.html"))?;
        environment.add_template("snippet.html", include_str!("../templates/snippet.html"))?;
        environment.add_template("style.css", include_str!("../templates/style.css"))?;
        environment.get_template(name)?.render(values)
    };
    printable(&render().expect("the templates are built in, and the tests render them"))
}

fn list<T>(items: impl IntoIterator<Item = T>, item: impl Fn(T) -> Value) -> Value {
    items.into_iter().map(item).collect::<Vec<_>>().into()
}

fn mathml(equations: Vec<EquationText>) -> Value {
    list(equations, |equation| Value::from_safe_string(equation.mathml))
}

fn figure(figure: &Figure) -> Value {
    context! {
        stem => figure.stem.as_str(),
        title => figure.title.as_str(),
        caption => figure.caption.as_str(),
        svg => Value::from_safe_string(figure.svg.clone()),
        frames => figure.frames.clone(),
        shown => first_shown(figure.frames.len()),
    }
}

/// The half-width of an estimate's 95% interval, as a share of its size.
fn margin(estimate: &Estimate) -> f64 {
    INTERVAL * estimate.std_error / estimate.value.norm()
}

impl Record {
    /// The self-contained report.
    pub fn page(&self, scene: Scene) -> Page {
        let (found, figures) = (&self.discovery, figures::draw(self, scene));
        let section = |section: Section| list(figures.iter().filter(|it| it.section == section), figure);
        let mut seen = HashSet::new();
        let files = self.files.iter().flatten().filter(|it| seen.insert((&it.path, &it.sha256)));
        let settings = self.settings.iter().filter(|(_, value)| !value.is_null());
        let values = context! {
            name => self.spec_name.as_str(),
            verdict => found.verdict.to_string(),
            meaning => meaning(found.verdict),
            equations => mathml(self.equations()),
            texts => list(self.equations(), |it| it.text.into()),
            latex => list(self.equations(), |it| it.latex.into()),
            means => list(self.params_by_experiment(), |(name, _)| name.into()),
            nearest => self.nearest_laws(),
            reasons => found.reasons.clone(),
            warnings => list(self.all_warnings(), Value::from),
            checks => list(&found.checks, |it| context!(name => it.name.as_str(), passed => it.passed, detail => it.detail.as_str())),
            remarks => list(self.remarks(), |it| context!(label => it.label, text => it.text)),
            coefficients => self.coefficients(),
            rivals => list(&found.rivals, |it| self.other_law(it)),
            by_size => list(&found.by_size, |it| self.other_law(it)),
            evidence => list(&found.evidence, |it| self.evidence(it)),
            bounds => self.bounds(),
            by_experiment => self.by_experiment(scene),
            fields => section(Section::Fields),
            simulation => section(Section::Simulation),
            sensors => section(Section::Sensors),
            phase => section(Section::Phase),
            signals => section(Section::Inputs),
            spread => section(Section::Experiments),
            corrections => section(Section::Corrections),
            training => section(Section::Training),
            experiments => scene.fits.len(),
            drawn => figures::drawn(&self.model, scene.fits.len()).len(),
            spec => self.spec_text.as_str(),
            data_summary => self.data_summary.as_str(),
            files => list(files, |it| context!(path => it.path.as_str(), sha256 => it.sha256.as_str())),
            settings => list(settings, |(key, value)| {
                context!(key => key.as_str(), value => value.as_str().map_or_else(|| value.to_string(), str::to_owned))
            }),
            version => self.version.as_str(),
        };
        let plots = figures.into_iter().map(|figure| (figure.stem + ".svg", figure.svg)).collect();
        Page { html: render("page.html", values), plots }
    }

    /// The equations, verdict and coefficients as a piece of HTML with no script or style sheet, for a notebook.
    pub fn snippet(&self) -> String {
        let findings = list(self.findings(), |it| context!(label => it.label, text => it.text));
        render(
            "snippet.html",
            context!(equations => mathml(self.equations()), findings, coefficients => self.coefficients()),
        )
    }

    /// A term typeset, or as text if the model has it only inside a sum.
    fn term(&self, equation: usize, text: &str) -> Value {
        let terms = self.model.equations.get(equation).into_iter();
        let mut terms =
            terms.flat_map(|it| it.known.iter().map(|known| &known.term).chain(&it.candidates).chain([&it.lhs]));
        terms
            .find(|term| term.text == text)
            .map_or(text.into(), |term| Value::from_safe_string(term_mathml(&self.model, term)))
    }

    fn coefficients(&self) -> Value {
        let mut rows: Vec<(Value, Value, Estimate)> = Vec::new();
        for (index, equation) in self.equations().into_iter().enumerate() {
            let lhs = self.term(index, &equation.lhs);
            rows.extend(equation.terms.iter().map(|(term, it)| (lhs.clone(), self.term(index, term), *it)));
        }
        let group = |name| if self.params_by_experiment().any(|it| it.0 == name) { "mean" } else { "param" };
        rows.extend(self.fitted_params().map(|(name, estimate)| (group(name).into(), name.into(), estimate)));
        let widest = rows.iter().map(|row| margin(&row.2)).fold(LEAST_FULL_BAR, f64::max).min(1.0);
        list(rows, |(group, term, estimate)| {
            let (value, error) = estimate_text(estimate);
            let end = |side: f64| {
                estimate_text(Estimate { value: estimate.value + side * INTERVAL * estimate.std_error, ..estimate }).0
            };
            let interval = match self.model.is_complex() && estimate.value.im != 0.0 {
                true => format!("within {}", short(INTERVAL * estimate.std_error, 2)),
                false => format!("{} to {}", end(-1.0), end(1.0)),
            };
            context! {
                group, term, value, error, interval,
                exact => estimate.std_error == 0.0,
                margin => percent(margin(&estimate)),
                bar => (100.0 * margin(&estimate) / widest).min(100.0).round(),
            }
        })
    }

    /// The other laws that score best, each as the terms that it adds and drops.
    fn nearest_laws(&self) -> Value {
        let (found, own) = (&self.discovery, kept(&self.discovery.law));
        let mut others: Vec<&ScoredLaw> = found.rivals.iter().chain(&found.by_size).collect();
        others.sort_by(|a, b| a.score.total_cmp(&b.score));
        let mut seen = HashSet::from([own.clone()]);
        list(others.into_iter().filter(|other| seen.insert(kept(&other.law))).take(MOST_NEAREST), |other| {
            let terms = kept(&other.law);
            let only = |these: &[(usize, usize)], those: &[(usize, usize)]| {
                list(these.iter().filter(|it| !those.contains(it)), |&(equation, candidate)| {
                    self.candidate_row(equation, candidate)
                })
            };
            let is_rival = found.rivals.iter().any(|rival| kept(&rival.law) == terms);
            context!(score => signed(other.score), is_rival, adds => only(&terms, &own), drops => only(&own, &terms))
        })
    }

    fn candidate_row(&self, equation: usize, candidate: usize) -> Value {
        let [lhs, term] =
            [self.left_side(equation), self.candidate(equation, candidate)].map(|it| self.term(equation, it));
        context!(lhs, term)
    }

    fn bounds(&self) -> Value {
        let rows = list(self.nearest_bounds().iter().take(MOST_ROWS), |bound| {
            let largest =
                if bound.largest.is_finite() { format!("±{}", short(bound.largest, 2)) } else { "any".into() };
            context!(candidate => self.candidate_row(bound.equation, bound.candidate), largest)
        });
        context!(rows, more => self.discovery.bounds.len().saturating_sub(MOST_ROWS))
    }

    /// The inputs that are numbers and the params that are `per experiment`, in a row for each experiment.
    fn by_experiment(&self, scene: Scene) -> Value {
        let numbers = || self.model.inputs.iter().enumerate().filter(|(_, input)| input.axes.is_empty());
        let names = numbers().map(|(_, input)| input.name.as_str()).chain(self.params_by_experiment().map(|it| it.0));
        let rows = list(self.names.iter().enumerate().take(MOST_ROWS), |(experiment, name)| {
            let inputs = numbers().map(|(input, _)| {
                let signal = scene.fits.get(experiment).and_then(|fit| fit.input(input));
                signal.map_or_else(String::new, |signal| short(signal.evaluate([0; 4], &[0.0; 4]), 6))
            });
            let params = self.params_by_experiment().filter_map(|(_, own)| own.get(experiment).copied());
            let params = params.map(estimate_text).map(|(value, error)| format!("{value} ± {error}"));
            context!(name => name.as_str(), cells => list(inputs.chain(params), Value::from))
        });
        context!(names => list(names, Value::from), rows, more => self.names.len().saturating_sub(MOST_ROWS))
    }

    fn other_law(&self, ScoredLaw { law, score }: &ScoredLaw) -> Value {
        context! {
            size => size(law),
            score => signed(*score),
            equations => mathml(describe(&self.model, law)),
            chosen => kept(law) == kept(&self.discovery.law),
        }
    }

    fn evidence(&self, evidence: &Evidence) -> Value {
        let [low, high] = GAIN_POWERS;
        let share = (evidence.gain.max(0.0).log10().clamp(low, high) - low) / (high - low);
        context! {
            candidate => self.candidate_row(evidence.equation, evidence.candidate),
            kept => evidence.kept,
            gain => short(evidence.gain, 3),
            bar => (100.0 * share).round(),
        }
    }
}

/// Each kept term's equation and its index among the candidates.
fn kept(law: &Law) -> Vec<(usize, usize)> {
    let equations = law.equations.iter().enumerate();
    equations.flat_map(|(equation, it)| it.found.iter().map(move |(candidate, _)| (equation, *candidate))).collect()
}

fn meaning(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Confident => "The law explains the readings, and no rival that was tried fits as well.",
        Verdict::Ambiguous => "The readings do not single out this law.",
        Verdict::PoorFit => "Nothing in the library explains the readings, or the fit did not converge.",
    }
}
