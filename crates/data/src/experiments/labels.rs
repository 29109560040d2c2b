//! Parts the rows of one `data` statement into experiments, by their values in the `by` column.

use std::cmp::Ordering;
use std::collections::HashMap;

use crate::error::{DataError, ErrorKind, Result, quoted};
use crate::mapping::{Block, Recipe};
use crate::missing;
use crate::table::{Decimal, parse_number};

/// A float tells whole numbers apart up to so many digits.
const EXACT_DIGITS: usize = 15;

/// Which experiment each value of a block belongs to.
pub(super) enum Membership {
    All(usize),
    /// For each text of the block's labels. `None` for a label that is missing, or that no field has.
    Labelled(Vec<Option<usize>>),
}

impl Membership {
    pub fn iter<'a>(&'a self, block: &'a Block) -> Box<dyn Iterator<Item = Option<usize>> + 'a> {
        match (self, &block.labels) {
            (Self::Labelled(members), Some(labels)) => Box::new(labels.iter().map(|code| members[code.re as usize])),
            (Self::All(member), _) => Box::new(std::iter::repeat_n(Some(*member), block.values.len())),
            (Self::Labelled(_), None) => Box::new(std::iter::empty()),
        }
    }
}

pub(super) struct Labels {
    /// One for each experiment, in order. Without `by` there is one experiment, and it has no label.
    pub names: Vec<Option<String>>,
    indices: HashMap<String, usize>,
    pub warning: Option<String>,
}

impl Labels {
    /// `fields` are the blocks of the fields. An input's labels make no experiment.
    pub fn of(recipe: &Recipe, fields: &[Block]) -> Result<Self> {
        let mut labels = Self { names: vec![None], indices: HashMap::new(), warning: None };
        let Some(by) = &recipe.by else { return Ok(labels) };
        let mut names = Vec::new();
        for column in fields.iter().filter_map(|block| block.labels.as_ref()) {
            let mut spellings = HashMap::new();
            for (text, name) in column.values.texts.iter().zip(canonical(&column.values.texts, recipe)) {
                let Some(name) = name else { continue };
                if let Some(other) = spellings.insert(name.clone(), text) {
                    let (first, second) = (quoted(other.min(text)), quoted(other.max(text)));
                    labels.warning = Some(format!("the labels {first} and {second} are one number, so one experiment"));
                }
                names.push(name);
            }
        }
        let mut keyed: Vec<(Option<f64>, String)> = names.into_iter().map(|name| (number(&name), name)).collect();
        keyed.sort_unstable_by(|(a, first), (b, second)| match (a, b) {
            (Some(a), Some(b)) => a.total_cmp(b),
            _ => b.is_some().cmp(&a.is_some()).then_with(|| compare_texts(first, second)),
        });
        keyed.dedup();
        labels.indices = keyed.iter().enumerate().map(|(index, (_, name))| (name.clone(), index)).collect();
        labels.names = keyed.into_iter().map(|(_, name)| Some(name)).collect();

        let repeats = |block: &Block| {
            let mut seen = vec![false; labels.names.len()];
            let members = labels.members(block, recipe).unwrap_or(Membership::All(0));
            members.iter(block).flatten().any(|member| std::mem::replace(&mut seen[member], true))
        };
        let message = if labels.names.is_empty() {
            "the `by` column is empty"
        } else if labels.names.len() > 1 && !fields.iter().any(repeats) {
            "the `by` column has one row for each label, so no experiment would have two readings"
        } else {
            return Ok(labels);
        };
        let help = "`by` names a column whose value is the same in all the rows of one run, such as the subject";
        Err(DataError::new(ErrorKind::Mapping, message, help).at(by.span))
    }

    /// `None` for a block without labels, which every experiment shares.
    pub fn members(&self, block: &Block, recipe: &Recipe) -> Option<Membership> {
        let names = canonical(&block.labels.as_ref()?.values.texts, recipe);
        Some(Membership::Labelled(names.into_iter().map(|name| self.indices.get(&name?).copied()).collect()))
    }
}

fn number(text: &str) -> Option<f64> {
    let is_long = text.len() > EXACT_DIGITS && text.bytes().all(|byte| byte.is_ascii_digit());
    let value = parse_number(text, Decimal::Point).or_else(|| parse_number(text, Decimal::Comma))?;
    let has_digit = text.contains(|c: char| c.is_ascii_digit());
    Some(value.re + 0.0).filter(|re| re.is_finite() && value.im == 0.0 && has_digit && !is_long)
}

/// Each label in one spelling, or `None` if it is missing.
fn canonical(texts: &[String], recipe: &Recipe) -> Vec<Option<String>> {
    // Among words, "none" is a treatment.
    let has_words = texts.iter().any(|text| !missing::is_spelt(text) && number(text).is_none());
    let label = |text: &String| match number(text) {
        _ if recipe.options.missing.contains(text) => None,
        Some(number) => (!recipe.missing.names(number)).then(|| number.to_string()),
        None => (!missing::is_spelt(text) || (has_words && text.eq_ignore_ascii_case("none"))).then(|| text.clone()),
    };
    texts.iter().map(label).collect()
}

/// With runs of digits as numbers, so that S2 comes before S10.
fn compare_texts(a: &str, b: &str) -> Ordering {
    fn pieces(text: &str) -> impl Iterator<Item = (u8, usize, &[u8])> {
        text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()).map(|piece| {
            let digits = &piece[piece.iter().take_while(|&&byte| byte == b'0').count()..];
            if piece[0].is_ascii_digit() { (b'0', digits.len(), digits) } else { (piece[0], 0, piece) }
        })
    }
    pieces(a).cmp(pieces(b)).then_with(|| a.cmp(b))
}
