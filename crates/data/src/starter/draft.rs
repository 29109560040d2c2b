//! A starter spec in the making, and its text.

use crate::array::Array;
use crate::error::{DataError, ErrorKind, listed, printable};
use crate::experiments::IMAGINARY_ROUNDING;
use crate::names::{folded, leaf, without_unit};

pub(super) const SPACE: [&str; 3] = ["x", "y", "z"];
/// More fields would make a library too large for a first run.
const MAX_FIELDS: usize = 3;
const RESERVED: &str = "t i pi field complex positive domain periodic boundary initial data param let expect in at within \
                        except find poly derivs diff lap sin cos tan sinh cosh tanh exp log sqrt abs re im conj mask";

#[derive(Default)]
pub(super) struct Draft {
    pub axes: Vec<&'static str>,
    /// Each with whether it is complex.
    fields: Vec<(String, bool)>,
    /// The lines of the data block.
    pub entries: Vec<String>,
    notes: Vec<String>,
}

/// Something in the file that could be a field or a coordinate.
#[derive(Clone)]
pub(super) struct Item {
    pub heading: String,
    /// How a data block names it.
    pub reference: String,
    pub array: Array,
}

impl Item {
    fn word(&self) -> String {
        let bare = without_unit(&self.heading);
        // A unit may also hang on the name, as in `time_s`.
        folded(leaf(bare).split(['_', ' ']).next().unwrap_or_default())
    }

    /// Zero for the surest name of a time.
    pub fn time_rank(&self) -> Option<usize> {
        let word = self.word();
        let names = ["time", "times", "timestamp", "datetime", "elapsed", "seconds", "zeit", "temps", "tt", "tspan"];
        let is_t = word == "t" && leaf(without_unit(&self.heading)).starts_with('t');
        [is_t, self.array.values.origin.is_some(), names.contains(&&*word)].iter().position(|&fits| fits)
    }

    /// The axis of space that it is named after, if any.
    pub fn own_axis(&self) -> Option<&'static str> {
        let word = self.word();
        SPACE.into_iter().find(|axis| word == *axis || word == axis.repeat(2))
    }

    pub fn sounds_spatial(&self) -> bool {
        let names = ["position", "pos", "distance", "depth", "height", "radius", "lon", "longitude", "lat", "latitude"];
        self.own_axis().is_some() || names.contains(&&*self.word())
    }

    pub fn varies(&self) -> bool {
        let mut present = self.array.iter().filter(|value| !value.is_nan());
        present.next().is_some_and(|first| present.any(|value| value != first))
    }

    fn is_complex(&self) -> bool {
        let present = || self.array.iter().filter(|value| value.is_finite());
        let largest = present().fold(0.0, |largest, value| value.re.abs().max(largest));
        present().any(|value| value.im.abs() > IMAGINARY_ROUNDING * largest)
    }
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

    fn add_entry(&mut self, name: &str, source: &str, axes: &str) {
        if !source.is_empty() && (source.trim_matches('"') != name || !axes.is_empty()) {
            self.entries.push(format!("{name} = {source}{axes}"));
        }
    }

    /// Adds the first few items as fields. `axes` is empty, or such as `[t, x]`.
    pub fn add_fields(&mut self, items: &[Item], axes: &str) {
        for item in items.iter().take(MAX_FIELDS) {
            let name = self.field_name(&item.heading);
            self.add_entry(&name, &item.reference, axes);
            self.fields.push((name, item.is_complex()));
        }
        if items.len() > MAX_FIELDS {
            let others = listed(items[MAX_FIELDS..].iter().map(|item| item.reference.clone()));
            self.guess(&format!("only the first {MAX_FIELDS} quantities are fields. The file also has {others}."));
        }
    }

    /// The heading's first word if it can be a name, since `_` would start a derivative.
    fn field_name(&self, heading: &str) -> String {
        let is_letter = |c: char| c.is_ascii_alphabetic() || matches!(c, 'α'..='ω' | 'Γ'..='Ρ' | 'Σ'..='Ω');
        let word = leaf(without_unit(heading)).split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
        let is_name =
            word.starts_with(is_letter) && word.chars().all(|c| is_letter(c) || c.is_ascii_digit()) && word.len() <= 16;
        let is_free = |name: &&str| {
            let is_reserved = *name != "T" && RESERVED.split(' ').any(|reserved| reserved.eq_ignore_ascii_case(name));
            !is_reserved && !self.axes.contains(name) && self.fields.iter().all(|(taken, _)| taken != name)
        };
        is_name.then_some(word).into_iter().chain(["u", "v", "w"]).find(is_free).unwrap_or("q").into()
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
        lines.push(String::new());
        lines.extend(
            self.notes.iter().map(|note| format!("# {}", printable(note, 1000).replace(['\u{2028}', '\u{2029}'], " "))),
        );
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
        if timed {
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
        let factors: Vec<String> = fields.iter().cloned().chain(moduli).collect();
        let space: Vec<String> = self.axes.iter().filter(|&&axis| axis != "t").map(|&axis| axis.into()).collect();
        let (factors, of, along) = (set(&factors), set(&fields), set(&space));
        match (space.len(), fields.len()) {
            (0, _) => format!("poly({factors}, 3)"),
            _ if space.len() == self.axes.len() => format!("{{poly({factors}, 3), derivs({of}, {along}, 1)}}"),
            (1, 1) => format!("poly({factors}, 3) * {{1, derivs({of}, {along}, 3)}}"),
            _ => format!("{{poly({factors}, 3), derivs({of}, {along}, 2), {of} * derivs({of}, {along}, 1)}}"),
        }
    }
}
