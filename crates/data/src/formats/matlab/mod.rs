//! MATLAB's files. Versions 5 to 7.3 are read into one tree, whose leaves become variables.

mod node;
mod objects;
pub(super) mod v4;
pub(super) mod v5;
pub(super) mod v73;

use node::Node;
use objects::Objects;

use crate::array::ROWS;
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result, quoted};
use crate::limits::{MAX_DEPTH, check_variables};
use crate::table::Options;

/// The cells of a longer array are offered only stacked.
const MOST_LISTED: usize = 1000;
/// MATLAB's own names are shorter, and the cut bounds what nesting can multiply.
const LONGEST_PATH: usize = 1000;

/// `store` is where MATLAB keeps the content of the file's objects.
fn dataset(format: &str, roots: Vec<(String, Node)>, store: Option<Node>, options: &Options) -> Result<Dataset> {
    let mut found = Found { variables: Vec::new(), objects: store.and_then(Objects::new), visits: 0, options };
    if let [(_, only)] = &roots[..]
        && let Node::Table(columns) = found.resolved(only.clone())
    {
        let columns: Vec<(String, Node)> =
            columns.into_iter().map(|(name, node)| (name, found.resolved(node).stacked())).collect();
        if columns
            .iter()
            .all(|(_, node)| matches!(node.shape(), [_, 1] | [_]) && node.shape()[0] == columns[0].1.shape()[0])
        {
            let column = |(name, node): (String, Node)| {
                let rows = node.shape()[0];
                variable(name, node.mapped(vec![rows], |array| Ok(array.squeezed(1).named(&[ROWS]))), options)
            };
            return Ok(Dataset::of_columns(format, columns.into_iter().map(column).collect()));
        }
    }
    roots.into_iter().try_for_each(|(name, node)| found.add(name, node, 0))?;
    Ok(Dataset::of_arrays(format, found.variables))
}

struct Found<'a> {
    variables: Vec<Variable>,
    objects: Option<Objects>,
    /// Objects may hold each other, so the walk has to be bounded.
    visits: usize,
    options: &'a Options,
}

impl Found<'_> {
    fn resolved(&self, node: Node) -> Node {
        let Node::Object(reference) = node else { return node };
        self.objects.as_ref().and_then(|objects| objects.open(&reference, 0)).unwrap_or(Node::Other("a MATLAB object"))
    }

    fn add(&mut self, path: String, node: Node, depth: usize) -> Result<()> {
        self.visits += 1;
        check_variables(self.variables.len().max(self.visits / MAX_DEPTH))?;
        let path: String = path.chars().take(LONGEST_PATH).collect();
        match self.resolved(node) {
            _ if depth > MAX_DEPTH => self.variables.push(Variable::unusable(path, "nested too deeply")),
            Node::Table(columns) => {
                for (name, node) in columns {
                    self.add(format!("{path}.{name}"), node, depth + 1)?;
                }
            }
            Node::Struct(_, names, items) if items.len() == names.len() => {
                for (name, node) in names.iter().zip(items.iter()) {
                    self.add(format!("{path}.{name}"), node.clone(), depth + 1)?;
                }
            }
            Node::Struct(shape, names, items) => {
                for (field, name) in names.iter().enumerate() {
                    let cells = items.iter().skip(field).step_by(names.len()).cloned().collect();
                    self.add_cells(
                        format!("{path}.{name}"),
                        &shape,
                        cells,
                        |at| format!("{path}({at}).{name}"),
                        depth,
                    )?;
                }
            }
            Node::Cell(shape, cells) => {
                self.add_cells(path.clone(), &shape, cells, |at| format!("{path}{{{at}}}"), depth)?
            }
            leaf => self.variables.push(variable(path, leaf, self.options)),
        }
        Ok(())
    }

    /// Offers the cells as one array if they are alike, and each by its own name unless each is a single value.
    fn add_cells(
        &mut self,
        path: String,
        shape: &[usize],
        cells: std::rc::Rc<[Node]>,
        name: impl Fn(usize) -> String,
        depth: usize,
    ) -> Result<()> {
        let stacked = Node::Cell(shape.into(), cells.clone()).stacked();
        let is_listed = cells.len() <= MOST_LISTED
            && self.variables.len() <= 10 * MOST_LISTED
            && !cells.iter().all(Node::is_single);
        self.variables.push(match stacked {
            Node::Cell(..) if is_listed => {
                let message =
                    format!("{} is a cell array or an array of structs, with parts that differ", quoted(&path));
                Variable::refused(
                    path,
                    DataError::mapping(message, format!("name one part, as in {}", quoted(&name(1)))),
                )
            }
            stacked => variable(path, stacked, self.options),
        });
        let mut listed = cells.iter().enumerate().filter(|_| is_listed);
        listed.try_for_each(|(index, cell)| self.add(name(index + 1), cell.clone(), depth + 1))
    }
}

fn variable(name: String, node: Node, options: &Options) -> Variable {
    match node {
        Node::Numbers { shape, read, .. } => Variable::new(name, shape, move || read()),
        Node::Texts(shape, read) => Variable::of_texts(name, shape, options, move || read()),
        Node::Broken(error) => Variable::refused(name, error),
        Node::Other(what) => Variable::unusable(name, what),
        _ => Variable::unusable(name, "a cell array with parts that differ"),
    }
}
