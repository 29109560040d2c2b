//! MATLAB's tables and timetables, and the dates, durations, categories and strings in them.
//!
//! MathWorks does not document how objects are stored. The layout here is the one that the Python package mat-io
//! reads and writes: a cell array whose first cell indexes the objects, and whose later ones hold their properties.

use std::rc::Rc;

use super::node::Node;
use crate::array::{Array, Values};
use crate::error::{DataError, Result};
use crate::limits::{MAX_VARIABLES, element_count};
use crate::time::{MILLISECOND, Reckoning};

const REFERENCE_MARK: f64 = 0xdd00_0000_u32 as f64;
/// A timetable holds a duration, which holds numbers.
const MOST_NESTED: usize = 3;

type Properties = Vec<(String, Node)>;

pub(super) struct Objects {
    cells: Rc<[Node]>,
    /// Of classes and properties, counted from one.
    names: Vec<String>,
    /// Four words for each class, of which the second is its name.
    classes: Vec<usize>,
    /// Six words for each object: its class, two unknown, and its place in either list of properties.
    objects: Vec<usize>,
    /// Of the classes that save themselves, and of the others. Each has the name, kind and value of each property.
    lists: [Vec<Vec<[usize; 3]>>; 2],
}

impl Objects {
    pub fn new(store: Node) -> Option<Self> {
        let Node::Cell(_, cells) = store else { return None };
        let index: Vec<u8> = cells.first()?.array().ok()?.values.re.iter().map(|&byte| byte as u8).collect();
        let words = |bytes: &[u8]| {
            bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word) as usize).collect::<Vec<_>>()
        };
        let head = words(index.get(..40)?);
        let region = |at: usize| index.get(head[at + 2]..head[at + 3]).map(words);
        let names = index.get(40..head[2])?.split(|&byte| byte == 0).filter(|name| !name.is_empty());
        let names = names.map(|name| String::from_utf8_lossy(name).into_owned()).collect();
        let lists = [property_lists(&region(1)?), property_lists(&region(3)?)];
        (2..=4).contains(&head[0]).then_some(Self { cells, names, classes: region(0)?, objects: region(2)?, lists })
    }

    fn name(&self, number: usize) -> Option<&String> {
        self.names.get(number.checked_sub(1)?)
    }

    fn class_and_properties(&self, object: usize) -> Option<(&str, Properties)> {
        const IN_A_CELL: usize = 1;
        let &[class, _, _, saved, plain, _] = self.objects.as_chunks().0.get(object)?;
        let list = if saved > 0 { self.lists[0].get(saved)? } else { self.lists[1].get(plain)? };
        let stored = list.iter().filter(|[_, kind, _]| *kind == IN_A_CELL);
        let mut properties: Properties = stored
            .filter_map(|&[name, _, cell]| Some((self.name(name)?.clone(), self.cells.get(cell + 2)?.clone())))
            .collect();
        if let Some(Node::Cell(_, defaults)) = self.cells.last() {
            properties.extend(defaults.get(class).map(fields).unwrap_or_default());
        }
        Some((self.name(*self.classes.get(4 * class + 1)?)?, properties))
    }

    /// What `reference` stands for, if it refers to an object of a known class.
    pub fn open(&self, reference: &Node, depth: usize) -> Option<Node> {
        let words = (reference.shape() == [6, 1] && depth <= MOST_NESTED).then(|| reference.array().ok())??;
        let [REFERENCE_MARK, 2.0, 1.0, 1.0, object, _] = words.values.re[..] else { return None };
        let (class, properties) = self.class_and_properties(object as usize)?;
        let get = |name: &str| property(&properties, name);
        Some(match class {
            "table" => Node::Table(self.columns(get("varnames")?, get("data")?, depth)?),
            "timetable" => {
                let own = get("any").map_or(properties.clone(), |any| fields(&any));
                let get = |name: &str| property(&own, name);
                let heading = texts(get("dimNames")?)?.into_iter().next()?;
                let times = self.row_times(get("rowTimes")?, single(&get("numRows")?)?, depth)?;
                Node::Table([vec![(heading, times)], self.columns(get("varNames")?, get("data")?, depth)?].concat())
            }
            "datetime" => milliseconds(get("data")?, Reckoning::Dates),
            "duration" => milliseconds(get("millis")?, Reckoning::Durations),
            "categorical" => {
                let (names, codes) = (texts(get("categoryNames")?)?, get("codes")?);
                let shape = codes.shape().to_vec();
                let read = move || {
                    let codes = codes.array()?;
                    let name = |code: &f64| names.get((*code as usize).wrapping_sub(1)).map_or("", String::as_str);
                    Ok(codes.viewing(Values::texts(codes.values.re.iter().map(name))))
                };
                Node::Texts(shape, Rc::new(read))
            }
            "string" => strings(&get("any")?)?,
            _ => return None,
        })
    }

    /// Inside objects, a reference is not marked as an object.
    fn opened(&self, node: &Node, depth: usize) -> Node {
        let reference = if let Node::Object(reference) = node { reference } else { node };
        let is_reference = || node.shape() == [6, 1] && node.array().is_ok_and(|it| it.values.re[0] == REFERENCE_MARK);
        self.open(reference, depth + 1)
            .unwrap_or_else(|| if is_reference() { Node::Other("a MATLAB object") } else { node.clone() })
    }

    fn columns(&self, names: Node, data: Node, depth: usize) -> Option<Properties> {
        let Node::Cell(_, columns) = data else { return None };
        // A table in a table is opened later, where the walk is bounded.
        let column = |node: &Node| match self.opened(node, if depth == 0 { 0 } else { MOST_NESTED }) {
            Node::Table(_) => Node::Object(Rc::new(node.clone())),
            opened => opened,
        };
        Some(texts(names)?.into_iter().zip(columns.iter().take(MAX_VARIABLES).map(column)).collect())
    }

    /// Even times are stored as a start with a step or a rate.
    fn row_times(&self, stored: Node, rows: f64, depth: usize) -> Option<Node> {
        let rule = fields(&stored);
        let Some(start) = property(&rule, "origin") else { return Some(self.opened(&stored, depth)) };
        let instant = |node: Node| {
            let array = self.opened(&node, depth).array().ok().filter(|array| array.len() == 1)?;
            Some((array.values.instant(0)?, array.values.reckoning))
        };
        let step = match single(&property(&rule, "specifiedAsRate")?)? {
            0.0 => instant(property(&rule, "stepSize")?)?.0 as f64,
            _ => 1e9 / single(&property(&rule, "sampleRate")?)?,
        };
        let ((origin, reckoning), rows) = (instant(start)?, rows as usize);
        Some(Node::numbers(vec![rows, 1], move || {
            let offsets = (0..rows).map(|row| (row as f64 * step).round()).collect();
            Ok(Array::column_major(&[rows, 1], Values { origin: Some(origin), reckoning, ..Values::real(offsets) }))
        }))
    }
}

/// Each list is a count and so many triples, padded to an even number of words. The first is empty.
fn property_lists(mut words: &[usize]) -> Vec<Vec<[usize; 3]>> {
    let mut lists = Vec::new();
    while let Some(triples) = words.first().and_then(|count| words.get(1..=3 * count).or((*count == 0).then_some(&[])))
    {
        lists.push(triples.as_chunks().0.to_vec());
        words = words.get((1 + triples.len()).next_multiple_of(2)..).unwrap_or_default();
    }
    lists
}

fn fields(node: &Node) -> Properties {
    let Node::Struct(_, names, items) = node else { return Vec::new() };
    names.iter().cloned().zip(items.iter().cloned()).collect()
}

fn property(properties: &Properties, name: &str) -> Option<Node> {
    properties.iter().find(|(own, _)| own == name).map(|(_, node)| node.clone())
}

fn single(node: &Node) -> Option<f64> {
    node.array().ok()?.values.re.first().copied()
}

fn texts(cells: Node) -> Option<Vec<String>> {
    let array = Some(cells.stacked()).filter(|stacked| matches!(stacked, Node::Texts(..)))?.array().ok()?;
    Some((0..array.len()).map(|position| array.values.text(position).to_owned()).collect())
}

/// An imaginary part holds what the real one rounded away.
fn milliseconds(counts: Node, reckoning: Reckoning) -> Node {
    let shape = counts.shape().to_vec();
    Node::numbers(shape, move || {
        let counts = counts.array()?;
        let instant = |position: usize| {
            let count = Some(counts.values.get(position)).filter(|count| count.is_finite())?;
            let rest = ((count.re.fract() + count.im) * MILLISECOND as f64).round() as i64;
            Some(i128::from(count.re as i64) * MILLISECOND + i128::from(rest))
        };
        Ok(counts.viewing(Values::instants((0..counts.len()).map(instant), reckoning)))
    })
}

/// Words of 64 bits: a version, the rank, the shape and each text's length, then all the texts in UTF-16.
fn strings(packed: &Node) -> Option<Node> {
    let Node::Numbers { stored: Some(stored), .. } = packed else { return None };
    let bytes = stored().ok()?;
    let words: Vec<usize> = bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word) as usize).collect();
    let [1, rank, ref rest @ ..] = words[..] else { return None };
    let (shape, rest) = rest.split_at_checked(rank)?;
    let (shape, lengths) = (shape.to_vec(), rest.get(..element_count(shape).ok()?)?.to_vec());
    let (start, whole) = (8 * (2 + rank + lengths.len()), shape.clone());
    let read = move || -> Result<Array> {
        let units: Vec<u16> = bytes[start..].as_chunks().0.iter().map(|&unit| u16::from_le_bytes(unit)).collect();
        let mut rest = &units[..];
        let text = |&length: &usize| match length {
            usize::MAX => Some(String::new()),
            _ => rest.split_off(..length).map(String::from_utf16_lossy),
        };
        let texts: Option<Vec<String>> = lengths.iter().map(text).collect();
        Ok(Array::column_major(&whole, Values::texts(texts.ok_or_else(|| DataError::damaged("a string ends early"))?)))
    };
    Some(Node::Texts(shape, Rc::new(read)))
}
