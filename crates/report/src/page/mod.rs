//! Fills the HTML templates. They escape every value but MathML and SVG, which escape their own text.

mod summary;
mod tables;

use std::collections::HashSet;

use minijinja::{Environment, Value, context};
use pidlc_compiler::EquationText;

use crate::curves::NamedCurve;
use crate::figures::{self, Figure, Section};
use crate::findings::Topic;
use crate::plot::first_shown;
use crate::words::printable;
use crate::{Record, Scene};

/// Half of a 95% interval, in standard errors.
pub const INTERVAL: f64 = 1.96;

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
        environment.add_template("page.html", include_str!("../../templates/page.html"))?;
        environment.add_template("parts.html", include_str!("../../templates/parts.html"))?;
        environment.add_template("summary.html", include_str!("../../templates/summary.html"))?;
        environment.add_template("snippet.html", include_str!("../../templates/snippet.html"))?;
        environment.add_template("style.css", include_str!("../../templates/style.css"))?;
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
        panels => Value::from_safe_string(figure.sheet.panels.clone()),
        paper => Value::from_safe_string(figure.sheet.paper()),
        frames => figure.frames.clone(),
        shown => first_shown(figure.frames.len()),
    }
}

fn curve((named, drawn): (&NamedCurve, &Figure)) -> Value {
    let formula = named.formula_mathml().map(Value::from_safe_string);
    context!(call => named.call(), role => named.role(), formula, figure => figure(drawn))
}

impl Record {
    /// The self-contained report.
    pub fn page(&self, scene: Scene) -> Page {
        let (found, (figures, correlations)) = (&self.discovery, figures::draw(self, scene));
        let section = |section: Section| list(figures.iter().filter(|it| it.section == section), figure);
        let mut seen = HashSet::new();
        let files = self.files.iter().flatten().filter(|it| seen.insert((&it.path, &it.sha256)));
        let settings = self.settings.iter().filter(|(_, value)| !value.is_null());
        let values = context! {
            name => self.spec_name.as_str(),
            summary => self.summary(&correlations),
            texts => list(self.equations(), |it| it.text.into()),
            checks => list(&found.checks, |it| context!(name => it.name.as_str(), passed => it.passed, detail => it.detail.as_str())),
            method => self.remarks_on(Topic::Method),
            coefficients => self.coefficients(),
            rivals => list(&found.rivals, |it| self.other_law(it)),
            by_size => list(&found.by_size, |it| self.other_law(it)),
            evidence => list(&found.evidence, |it| self.evidence(it)),
            bounds => self.bounds(),
            by_experiment => self.by_experiment(scene),
            overview => section(Section::Overview),
            curves => list(self.curves().iter().zip(figures.iter().filter(|it| it.section == Section::Curves)), curve),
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
        let plots = figures.into_iter().map(|figure| (figure.stem + ".svg", figure.sheet.file())).collect();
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
}
