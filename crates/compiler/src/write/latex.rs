//! LaTeX that needs no package.

use super::typeset::{GREEK, Notation, Operator};

pub struct Latex;

impl Notation for Latex {
    fn digits(&self, digits: &str) -> String {
        digits.to_owned()
    }

    fn letters(&self, letters: &str) -> String {
        let letter = |letter: char| match GREEK.iter().find(|(_, greek)| *greek == letter) {
            Some((command, _)) => format!("{{\\{command}}}"),
            None if letter == '_' => "\\_".to_owned(),
            None if letter.is_ascii_alphanumeric() => letter.to_string(),
            None => format!("\\textrm{{{letter}}}"),
        };
        let written: String = letters.chars().map(letter).collect();
        if letters.chars().count() == 1 { written } else { format!("\\mathit{{{written}}}") }
    }

    fn operator(&self, operator: Operator) -> &'static str {
        match operator {
            Operator::Equals => " = ",
            Operator::Plus => " + ",
            Operator::Minus => " - ",
            Operator::Comma => ", ",
            Operator::Space => "\\,",
            Operator::Cross => " \\times ",
            Operator::Partial => "\\partial",
            Operator::Prime => "\\prime",
            Operator::Nabla => "\\nabla",
        }
    }

    fn row(&self, parts: &[String]) -> String {
        let row = parts.concat();
        row.strip_prefix(" - ").map(|negated| format!("-{negated}")).unwrap_or(row)
    }

    fn brackets(&self, inner: &str) -> String {
        format!("\\left({inner}\\right)")
    }

    fn subscript(&self, base: &str, index: &str) -> String {
        // Two subscripts on one symbol are an error in TeX.
        if base.contains('_') { format!("{{{base}}}_{{{index}}}") } else { format!("{base}_{{{index}}}") }
    }

    fn superscript(&self, base: &str, exponent: &str) -> String {
        format!("{base}^{{{exponent}}}")
    }

    fn fraction(&self, above: &str, below: &str) -> String {
        format!("\\frac{{{above}}}{{{below}}}")
    }

    fn call(&self, function: &str, argument: &str) -> String {
        match function {
            "sqrt" => format!("\\sqrt{{{argument}}}"),
            "abs" => format!("\\left|{argument}\\right|"),
            "conj" => format!("\\overline{{{argument}}}"),
            "sign" | "step" => format!("\\mathrm{{{function}}}{}", self.brackets(argument)),
            "re" => format!("\\mathrm{{Re}}{}", self.brackets(argument)),
            "im" => format!("\\mathrm{{Im}}{}", self.brackets(argument)),
            _ => format!("\\{function}{}", self.brackets(argument)),
        }
    }
}
