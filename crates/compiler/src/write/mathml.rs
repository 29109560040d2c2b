//! Presentation MathML, within MathML Core, which browsers draw with no script or font to load.

use super::typeset::{Notation, Operator};

pub struct MathMl;

pub fn document(body: &str) -> String {
    format!("<math>{body}</math>")
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

impl Notation for MathMl {
    fn digits(&self, digits: &str) -> String {
        format!("<mn>{}</mn>", escaped(digits))
    }

    fn letters(&self, letters: &str) -> String {
        format!("<mi>{}</mi>", escaped(letters))
    }

    fn operator(&self, operator: Operator) -> &'static str {
        match operator {
            Operator::Equals => "<mo>=</mo>",
            Operator::Plus => "<mo>+</mo>",
            Operator::Minus => "<mo>−</mo>",
            Operator::Comma => "<mo>,</mo>",
            Operator::Space => "<mo lspace=\"0\" rspace=\"0.17em\">&#x2062;</mo>",
            Operator::Cross => "<mo>×</mo>",
            Operator::Partial => "<mi mathvariant=\"normal\">∂</mi>",
            Operator::Prime => "<mo>′</mo>",
            Operator::Nabla => "<mi mathvariant=\"normal\">∇</mi>",
        }
    }

    fn row(&self, parts: &[String]) -> String {
        format!("<mrow>{}</mrow>", parts.concat())
    }

    fn brackets(&self, inner: &str) -> String {
        // With some fonts a bracket that may stretch is twice as tall as a plain line.
        let tag = if inner.contains("<mfrac>") { "<mo>" } else { "<mo stretchy=\"false\">" };
        format!("<mrow>{tag}(</mo>{inner}{tag})</mo></mrow>")
    }

    fn subscript(&self, base: &str, index: &str) -> String {
        format!("<msub>{base}{index}</msub>")
    }

    fn superscript(&self, base: &str, exponent: &str) -> String {
        format!("<msup>{base}{exponent}</msup>")
    }

    fn fraction(&self, above: &str, below: &str) -> String {
        format!("<mfrac>{above}{below}</mfrac>")
    }

    fn call(&self, function: &str, argument: &str) -> String {
        let named = |name: &str| self.row(&[self.letters(name), self.brackets(argument)]);
        match function {
            "sqrt" => format!("<msqrt>{argument}</msqrt>"),
            "abs" => format!("<mrow><mo>|</mo>{argument}<mo>|</mo></mrow>"),
            "conj" => format!("<mover accent=\"true\">{argument}<mo>‾</mo></mover>"),
            "re" => named("Re"),
            "im" => named("Im"),
            _ => named(function),
        }
    }
}
