//! A starter spec in the making, and its text.

use super::item::Item;
use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, listed, printable};
use crate::names::{leaf, without_unit};

pub(super) const SPACE: [&str; 3] = ["x", "y", "z"];
/// More fields would make a library too large for a first run.
const MAX_FIELDS: usize = 3;
/// Fields of time alone are cheap, and the degree of their library falls as they grow in number.
const MAX_STATES: usize = 12;
const MAX_INPUTS: usize = 4;
/// Later columns are named by position, since checking that headings differ takes quadratic time.
const MOST_NAMED: usize = 1000;
const RESERVED: &str = "t i pi field complex positive domain periodic boundary initial data param let expect in at within \
                        except find poly derivs diff lap sin cos tan sinh cosh tanh exp log sqrt abs re im conj mask by \
                        sheet header separator decimal encoding dates clock missing holes sign step";

#[derive(Default)]
pub(super) struct Draft {
    pub axes: Vec<&'static str>,
    /// Each with whether it is complex.
    fields: Vec<(String, bool)>,
    inputs: Vec<String>,
    /// The lines of the data block.
    pub entries: Vec<String>,
    notes: Vec<String>,
    /// Each column that holds no numbers, and why.
    pub unread: Vec<(usize, String)>,
    /// Such as `T in K`.
    units: Vec<String>,
    pub time_unit: Option<&'static str>,
    /// Of each field of a time series.
    pub readings: usize,
    /// Whether the one field of a time series swings.
    pub oscillates: bool,
}

/// How a data block names a column.
pub(super) fn reference_to(dataset: &Dataset, index: usize) -> String {
    let name = &dataset.variables[index].name;
    let is_unique = || dataset.variables.iter().take(MOST_NAMED).filter(|other| other.name == *name).count() == 1;
    literal(name)
        .filter(|_| !name.is_empty() && index < MOST_NAMED && is_unique())
        .unwrap_or(format!("column({})", index + 1))
}

pub(super) fn list(numbers: &[f64]) -> String {
    format!("[{}]", numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(", "))
}

/// The text in quotes, if the language can write it: its strings have no escapes.
pub(super) fn literal(text: &str) -> Option<String> {
    let is_plain = |c: char| !c.is_control() && !matches!(c, '"' | '\u{2028}' | '\u{2029}');
    text.chars().all(is_plain).then(|| format!("\"{text}\""))
}

pub(super) fn undraftable(message: &str, contents: String) -> DataError {
    DataError::new(
        ErrorKind::Insufficient,
        message,
        format!("{contents}; a spec needs coordinates and a field that varies"),
    )
}

impl Draft {
    pub fn guess(&mut self, assumption: &str) {
        self.notes.push(format!("Guess: {assumption}"));
    }

    /// The first axis of space that is still free, trying `wanted` first.
    pub fn free_axis(&self, wanted: Option<&'static str>) -> Option<&'static str> {
        wanted.into_iter().chain(SPACE).find(|axis| !self.axes.contains(axis))
    }

    pub fn add_axis(&mut self, axis: &'static str, source: &str) {
        self.axes.push(axis);
        self.add_entry(axis, source, "");
    }

    pub fn add_coordinate(&mut self, axis: &'static str, item: &Item) {
        self.add_axis(axis, &item.reference);
        self.units.extend(
            item.unit.as_ref().filter(|_| item.array.values.origin.is_none()).map(|unit| format!("{axis} in {unit}")),
        );
    }

    /// Adds the first few items as inputs that are one number in each run.
    pub fn add_inputs(&mut self, items: &[Item]) {
        for item in items.iter().take(MAX_INPUTS) {
            let name = self.free_name(&item.heading, "w");
            self.guess(&format!(
                "{} is constant in each run, so `{name}` is an input. Take it out if it plays no part.",
                item.reference
            ));
            self.add_entry(&name, &item.reference, "");
            self.inputs.push(name);
        }
    }

    fn add_entry(&mut self, name: &str, source: &str, axes: &str) {
        if !source.is_empty() && (source.trim_matches('"') != name || !axes.is_empty()) {
            self.entries.push(format!("{name} = {source}{axes}"));
        }
    }

    /// Adds the first few items as fields. `axes` is empty, or such as `[t, x]`.
    pub fn add_fields(&mut self, items: &[Item], axes: &str) {
        let most = if self.axes == ["t"] { MAX_STATES } else { MAX_FIELDS };
        for item in items.iter().take(most) {
            let name = self.free_name(&item.heading, "u");
            self.add_entry(&name, &item.reference, axes);
            self.units.extend(item.unit.as_ref().map(|unit| format!("{name} in {unit}")));
            self.fields.push((name, item.is_complex()));
        }
        if items.len() > most {
            let others = listed(items[most..].iter().map(|item| item.reference.clone()));
            self.guess(&format!("only the first {most} quantities are fields. The file also has {others}."));
        }
        if let ([(first, false), _, ..], ["t"]) = (&self.fields[..], &self.axes[..]) {
            self.guess(&format!("every quantity is a state. For one that drives the others, write `input {first}(t)` and take out its equation."));
        }
    }

    /// The heading's first word if it can be a name, or else all its words joined, since `_` would start a derivative.
    fn free_name(&self, heading: &str, usual: &str) -> String {
        let is_letter = |c: char| c.is_ascii_alphabetic() || matches!(c, 'α'..='ω' | 'Γ'..='Ρ' | 'Σ'..='Ω');
        let words: Vec<&str> = leaf(without_unit(heading)).split(|c: char| !c.is_alphanumeric()).collect();
        let is_name = |word: &String| {
            word.starts_with(is_letter) && word.chars().all(|c| is_letter(c) || c.is_ascii_digit()) && word.len() <= 16
        };
        let is_free = |name: &String| {
            let is_reserved =
                name != "T" && RESERVED.split_whitespace().any(|reserved| reserved.eq_ignore_ascii_case(name));
            let mut taken = self.fields.iter().map(|(taken, _)| taken).chain(&self.inputs);
            !is_reserved && name != "terms" && !self.axes.contains(&name.as_str()) && taken.all(|taken| taken != name)
        };
        let own = [words[0].to_owned(), words.concat()]
            .into_iter()
            .filter(is_name)
            .filter(|name| usual == "u" || !SPACE.contains(&name.as_str()));
        let plain = ["u", "v", "w"].into_iter().skip_while(|name| *name != usual).map(String::from);
        own.chain(plain).chain((1..).map(|number| format!("{usual}{number}"))).find(is_free).unwrap_or_default()
    }

    pub fn text(mut self, path: &str) -> String {
        self.axes.sort_by_key(|&axis| (axis == "t", axis));
        let mut lines = vec![
            "# A starter spec. `pidlc check` on it shows what is read and lists the candidate terms.".to_owned(),
            String::new(),
        ];
        for (keyword, complex) in [("field", false), ("complex field", true)] {
            let fields = self.fields.iter().filter(|field| field.1 == complex);
            let declared: Vec<String> = fields.map(|(name, _)| format!("{name}({})", self.axes.join(", "))).collect();
            lines.extend((!declared.is_empty()).then(|| format!("{keyword} {}", declared.join(", "))));
        }
        let comment = |note: &str| format!("# {}", printable(note, 1000).replace(['\u{2028}', '\u{2029}'], " "));
        lines.extend((!self.inputs.is_empty()).then(|| format!("input {}", self.inputs.join(", "))));
        lines.extend((!self.units.is_empty()).then(|| comment(&format!("The file gives {}.", self.units.join(", ")))));
        if let Some(unit) = self.time_unit {
            lines.push("# Guess: rates are wanted in this unit. For seconds, write `unit t = \"s\"`.".into());
            lines.push(format!("unit t = \"{unit}\""));
        }
        lines.push(String::new());
        lines.extend(self.unread.iter().take(MAX_STATES).map(|(_, note)| comment(&format!("Guess: {note}"))));
        lines.extend(self.notes.iter().map(|note| comment(note)));
        if self.entries.is_empty() {
            lines.push(format!("data {path}"));
        } else {
            lines.push(format!("data {path} {{\n  {}\n}}", self.entries.join("\n  ")));
        }
        lines.push(
            "\n# The terms that an equation may have. The fewer there are, the faster and surer the result.".into(),
        );
        lines.push(format!("let terms = {}\n", self.library()));
        let timed = self.axes.contains(&"t");
        if let (true, [(name, _)]) = (self.oscillates, &self.fields[..]) {
            lines.push(format!("# Guess: `{name}` swings, so its law is of second order. Otherwise write `{name}_t = find(poly({name}, 3))`."));
            return lines.join("\n") + &format!("\n{name}_tt = find(terms)\n");
        } else if timed {
            lines.push("# For waves and oscillations, try a second derivative in time on the left.".into());
        }
        let left = |name: &str| if timed { format!("{name}_t") } else { format!("lap({name})") };
        lines.extend(self.fields.iter().map(|(name, _)| format!("{} = find(terms)", left(name))));
        lines.join("\n") + "\n"
    }

    fn library(&self) -> String {
        let set =
            |items: &[String]| if let [only] = items { only.clone() } else { format!("{{{}}}", items.join(", ")) };
        let fields: Vec<String> = self.fields.iter().map(|(name, _)| name.clone()).collect();
        let moduli = self.fields.iter().filter(|field| field.1).map(|(name, _)| format!("abs({name})"));
        let rates = fields.iter().filter(|_| self.oscillates).map(|name| format!("{name}_t"));
        let factors: Vec<String> = fields.iter().cloned().chain(moduli).chain(rates).collect();
        let degree = self.degree(factors.len());
        let space: Vec<String> = self.axes.iter().filter(|&&axis| axis != "t").map(|&axis| axis.into()).collect();
        let (factors, of, along) = (set(&factors), set(&fields), set(&space));
        let terms = match (space.len(), fields.len()) {
            (0, _) => format!("poly({factors}, {degree})"),
            _ if space.len() == self.axes.len() => format!("{{poly({factors}, 3), derivs({of}, {along}, 1)}}"),
            (1, 1) => format!("poly({factors}, 3) * {{1, derivs({of}, {along}, 3)}}"),
            _ => format!("{{poly({factors}, 3), derivs({of}, {along}, 2), {of} * derivs({of}, {along}, 1)}}"),
        };
        if self.inputs.is_empty() {
            terms
        } else {
            format!("{{{terms}, {} * {{1, {}}}}}", set(&self.inputs), fields.join(", "))
        }
    }

    /// The highest degree, up to three, that leaves a time series a few readings for each candidate and a short list.
    fn degree(&self, factors: usize) -> usize {
        const MOST_TERMS: usize = 40;
        let terms = |degree: usize| (1..=degree).fold(1, |count, power| count * (factors + power) / power);
        (2..=3).rfind(|&degree| terms(degree) <= MOST_TERMS.min(self.readings / 2)).unwrap_or(1)
    }
}
