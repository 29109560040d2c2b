//! JSON that gives every float back. `serde_json` alone writes infinities and NaN as `null`, which it then refuses.

use ciborium::Value as Tree;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

/// `{"$float": "inf"}` stands for a float that JSON has no number for.
const TAG: &str = "$float";

pub fn to_json(value: &impl Serialize) -> Value {
    from_tree(Tree::serialized(value).expect("plain data always serialises"))
}

pub fn from_json<T: DeserializeOwned>(json: Value) -> Result<T, String> {
    to_tree(json).deserialized().map_err(|ciborium::value::Error::Custom(message)| message)
}

fn from_tree(tree: Tree) -> Value {
    match tree {
        Tree::Float(number) if number.is_finite() => number.into(),
        Tree::Float(number) => json!({TAG: number.to_string()}),
        Tree::Array(items) => items.into_iter().map(from_tree).collect(),
        Tree::Map(entries) => {
            let name = |key: Tree| key.into_text().expect("saved maps have names for keys");
            entries.into_iter().map(|(key, value)| (name(key), from_tree(value))).collect()
        }
        other => json!(other),
    }
}

fn to_tree(json: Value) -> Tree {
    match json {
        Value::Null => Tree::Null,
        Value::Bool(truth) => truth.into(),
        Value::String(text) => text.into(),
        Value::Number(number) => {
            let whole = number.as_u64().map(Tree::from).or(number.as_i64().map(Tree::from));
            whole.or(number.as_f64().map(Tree::from)).unwrap_or(Tree::Null)
        }
        Value::Array(items) => Tree::Array(items.into_iter().map(to_tree).collect()),
        Value::Object(entries) => match entries.get(TAG).and_then(|text| text.as_str()?.parse().ok()) {
            Some(number) => Tree::Float(number),
            None => Tree::Map(entries.into_iter().map(|(key, value)| (key.into(), to_tree(value))).collect()),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_number_comes_back_with_its_bits() {
        let doubles = [0.1, -0.0, 1.0, 1e300, 5e-324, f64::from(0.1_f32), f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
        let singles = [0.1_f32, 1e-45, f32::MAX, f32::NEG_INFINITY];
        let text = to_json(&(doubles, singles, u64::MAX, -3)).to_string();
        let back: ([f64; 9], [f32; 4], u64, i32) = from_json(serde_json::from_str(&text).unwrap()).unwrap();
        assert_eq!(back.0.map(f64::to_bits), doubles.map(f64::to_bits));
        assert_eq!((back.1, back.2, back.3), (singles, u64::MAX, -3));
    }
}
