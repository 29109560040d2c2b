//! MATLAB's HDF5 files, which `save -v7.3` writes.

use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;

use hdf5_reader::Datatype;
use hdf5_reader::group::Group;

use super::node::Node;
use crate::array::Array;
use crate::bytes::{Bytes, guarded};
use crate::dataset::Dataset;
use crate::error::{DataError, Result};
use crate::formats::hdf5::{Element, File, fault, raw_elements};
use crate::limits::{MAX_DEPTH, element_count, stated_shape};
use crate::table::Options;

type Stored = hdf5_reader::Dataset;

/// The text before the version number varies: MATLAB 7.4 calls the format 7.0.
pub(crate) fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MATLAB ")
}

pub(crate) fn open(file: &File, options: &Options) -> Result<Dataset> {
    let root = file.root()?;
    let mut tree = Tree { referred: HashMap::new(), steps_left: Cell::new(file.bytes.len()) };
    if let Ok(hidden) = root.group("#refs#") {
        tree.referred = members(&hidden)?.into_iter().map(|member| (member.address(), member)).collect();
    }
    let shown = members(&root)?.into_iter().filter(|member| !member.name().starts_with('#'));
    let roots = shown.map(|member| (member.name().to_owned(), tree.node(&member, 0))).collect();
    let store = root.group("#subsystem#").and_then(|group| group.dataset("MCOS")).ok();
    super::dataset("MATLAB v7.3", roots, store.and_then(|store| tree.cells(&store, 0).ok()), options)
}

enum Member {
    Group(Group),
    Dataset(Rc<Stored>),
}

impl Member {
    fn name(&self) -> &str {
        match self {
            Self::Group(group) => group.name(),
            Self::Dataset(dataset) => dataset.name(),
        }
    }

    fn address(&self) -> u64 {
        match self {
            Self::Group(group) => group.address(),
            Self::Dataset(dataset) => dataset.address(),
        }
    }
}

fn members(group: &Group) -> Result<Vec<Member>> {
    let (groups, datasets) = group.members().map_err(fault)?;
    Ok(datasets.into_iter().map(Rc::new).map(Member::Dataset).chain(groups.into_iter().map(Member::Group)).collect())
}

/// MATLAB writes its columns as HDF5's rows.
fn shape_of(dataset: &Stored) -> Vec<usize> {
    stated_shape(dataset.shape()).into_iter().rev().collect()
}

struct Tree {
    /// What cells refer to, by its address.
    referred: HashMap<u64, Member>,
    /// References may form loops. A true tree has fewer nodes than its file has bytes.
    steps_left: Cell<usize>,
}

impl Tree {
    fn node(&self, member: &Member, depth: usize) -> Node {
        let Some(left) = self.steps_left.get().checked_sub(1).filter(|_| depth <= MAX_DEPTH) else {
            return Node::Other("nested too deeply");
        };
        self.steps_left.set(left);
        match member {
            Member::Group(group) if group.attribute("MATLAB_sparse").is_ok() => Ok(Node::Other("a sparse matrix")),
            Member::Group(group) => self.structs(group, depth),
            Member::Dataset(dataset) => self.array(dataset, depth),
        }
        .unwrap_or_else(Node::Broken)
    }

    fn array(&self, dataset: &Rc<Stored>, depth: usize) -> Result<Node> {
        if dataset.attribute("MATLAB_empty").is_ok() {
            return Ok(Node::empty());
        }
        if matches!(dataset.dtype(), Datatype::Reference { .. }) {
            return self.cells(dataset, depth);
        }
        let Some(element @ Element::Number(..)) = Element::of(dataset.dtype(), 0) else {
            return Ok(Node::Other("of a special HDF5 type"));
        };
        let (shape, own, raw) = (shape_of(dataset), Rc::clone(dataset), Rc::clone(dataset));
        let values = move || {
            let count = element_count(&shape_of(&own))?;
            guarded(|| raw_elements(&own).and_then(|(bytes, stride)| element.decode(&own, &bytes, count, stride)))
        };
        if dataset.attribute("MATLAB_class").and_then(|class| class.read_string()).is_ok_and(|class| class == "char") {
            return Ok(Node::characters(&shape, move || Ok(values()?.re)));
        }
        let stored = move || guarded(|| raw_elements(&raw)).map(|(bytes, _)| Bytes::from(bytes));
        let read = move || values().map(|values| Array::column_major(&shape, values));
        let numbers = Node::Numbers { shape: shape_of(dataset), read: Rc::new(read), stored: Some(Rc::new(stored)) };
        Ok(if dataset.attribute("MATLAB_object_decode").is_ok() { Node::Object(Rc::new(numbers)) } else { numbers })
    }

    fn cells(&self, references: &Stored, depth: usize) -> Result<Node> {
        let shape = shape_of(references);
        let count = Node::count_of(&shape, 1)?;
        let (bytes, stride) = raw_elements(references)?;
        let cell = |reference: &[u8]| {
            let address = reference.iter().rev().fold(0, |sum: u64, &byte| sum << 8 | u64::from(byte));
            self.referred.get(&address).map_or(Node::Other("a broken reference"), |member| self.node(member, depth + 1))
        };
        Ok(Node::Cell(shape, crate::bytes::records(&bytes, count, stride, 1)?.map(cell).collect()))
    }

    /// In an array of structs, each field is an array of references that has no class of its own.
    fn structs(&self, group: &Group, depth: usize) -> Result<Node> {
        let members = members(group)?;
        let names = members.iter().map(|member| member.name().to_owned()).collect();
        let is_spread = |member: &Member| matches!(member, Member::Dataset(own) if matches!(own.dtype(), Datatype::Reference { .. }) && own.attribute("MATLAB_class").is_err());
        let fields: Vec<Node> = members.iter().map(|member| self.node(member, depth + 1)).collect();
        let (Some(Node::Cell(shape, first)), true) = (fields.first(), members.iter().all(is_spread)) else {
            return Ok(Node::Struct(vec![1, 1], names, fields.into()));
        };
        let item = |(index, field): (usize, &Node)| match field {
            Node::Cell(own, cells) if own == shape => Ok(cells[index].clone()),
            _ => Err(DataError::damaged("the fields of an array of structs differ in size")),
        };
        let items = (0..first.len()).flat_map(|index| fields.iter().map(move |field| (index, field))).map(item);
        Ok(Node::Struct(shape.clone(), names, items.collect::<Result<_>>()?))
    }
}
