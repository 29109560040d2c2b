//! Unknown functions of one argument, and the curves that are found for them and for coefficients that vary.

use serde::{Deserialize, Serialize};

use crate::{Function, Graph, Jet, Model, Node, NodeId, Order, Span};

/// A `function` statement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnknownFunction {
    pub name: String,
    pub argument: Argument,
    /// Of its argument in the statement, for the errors that only the data show.
    pub span: Span,
}

/// What a curve depends on, as an index into [`Model::axes`], [`Model::fields`] or [`Model::inputs`]. It is real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Argument {
    Coordinate(usize),
    Field(usize),
    Input(usize),
}

impl Argument {
    pub fn node(self) -> Node {
        match self {
            Self::Coordinate(axis) => Node::Coordinate(axis),
            Self::Field(field) => Node::Jet(Jet { field, order: Order::default() }),
            Self::Input(input) => Node::Input { input, order: Order::default() },
        }
    }

    pub fn name(self, model: &Model) -> &str {
        match self {
            Self::Coordinate(axis) => &model.axes[axis].name,
            Self::Field(field) => &model.fields[field].name,
            Self::Input(input) => &model.inputs[input].name,
        }
    }
}

/// A fitted real curve.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    /// Rising, over the range that the data cover. Each place has a value and its standard error.
    pub at: Vec<f64>,
    pub value: Vec<f64>,
    pub std_error: Vec<f64>,
    /// The curve is their sum, unless it has a formula. Beyond `at` they stay bounded, and mean nothing.
    pub waves: Vec<Wave>,
    /// A short expression that the evidence prefers to a free curve.
    pub formula: Option<Formula>,
}

/// `weight * cos(frequency * argument + phase)`
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wave {
    pub weight: f64,
    pub frequency: f64,
    pub phase: f64,
}

/// An expression whose leaves are numbers and `Node::Coordinate(0)`, which stands for the argument.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Formula {
    pub graph: Graph,
    /// The formula itself, then each derivative up to the highest that the model holds.
    pub derivatives: Vec<NodeId>,
    /// The same as `derivatives[0]`, with each constant cut to the digits that its error supports.
    pub rounded: NodeId,
}

impl Wave {
    pub fn at(&self, argument: f64) -> f64 {
        self.weight * (self.frequency * argument + self.phase).cos()
    }

    /// Adds one of its derivatives to a graph.
    pub fn add_to(&self, graph: &mut Graph, order: u8, argument: NodeId) -> NodeId {
        let weight = graph.number(self.weight * self.frequency.powi(order.into()));
        if self.frequency == 0.0 {
            return weight;
        }
        let frequency = graph.number(self.frequency);
        let turn = graph.add(Node::Product(vec![frequency, argument]));
        let phase = graph.number(self.phase + f64::from(order) * std::f64::consts::FRAC_PI_2);
        let angle = graph.add(Node::Sum(vec![turn, phase]));
        let cosine = graph.add(Node::Call(Function::Cos, angle));
        graph.add(Node::Product(vec![weight, cosine]))
    }
}

impl Formula {
    /// Copies one of its nodes into a graph.
    pub fn add_to(&self, graph: &mut Graph, root: NodeId, argument: NodeId) -> NodeId {
        let node = self.graph[root].map_operands(|operand| self.add_to(graph, operand, argument));
        if node == Node::Coordinate(0) { argument } else { graph.add(node) }
    }
}

impl Curve {
    /// Its value anywhere, also beyond the range that the data cover.
    pub fn evaluate(&self, argument: f64) -> f64 {
        match &self.formula {
            Some(formula) => formula.graph.evaluate(formula.derivatives[0], &|_| argument.into()).re,
            None => self.waves.iter().map(|wave| wave.at(argument)).sum(),
        }
    }

    /// Adds one of its derivatives to a graph.
    pub fn add_to(&self, graph: &mut Graph, order: u8, argument: NodeId) -> NodeId {
        if let Some(formula) = &self.formula {
            return formula.add_to(graph, formula.derivatives[usize::from(order)], argument);
        }
        let waves: Vec<NodeId> = self.waves.iter().map(|wave| wave.add_to(graph, order, argument)).collect();
        if waves.is_empty() { graph.number(0.0) } else { graph.add(Node::Sum(waves)) }
    }
}

impl Model {
    /// The highest derivative of a function that the model holds.
    pub fn order_of_function(&self, index: usize) -> u8 {
        let order = |node: &Node| match *node {
            Node::Curve { function, order, .. } if function == index => order,
            _ => 0,
        };
        self.graph.nodes().iter().map(order).max().unwrap_or(0)
    }

    /// This model with no unknown function. `replace` is given each one's index, derivative and argument.
    pub fn with_functions(&self, mut replace: impl FnMut(&mut Graph, usize, u8, NodeId) -> NodeId) -> Model {
        let (mut graph, mut moved) = (Graph::default(), Vec::<NodeId>::new());
        for node in self.graph.nodes() {
            moved.push(match node.map_operands(|operand| moved[operand.0]) {
                Node::Curve { function, order, argument } => replace(&mut graph, function, order, argument),
                node => graph.add(node),
            });
        }
        let mut model = Model { graph, functions: Vec::new(), lets: Default::default(), ..self.clone() };
        let move_over = |id: &mut NodeId| *id = moved[id.0];
        for equation in &mut model.equations {
            equation.known.iter_mut().flat_map(|own| [&mut own.coefficient, &mut own.term.node]).for_each(move_over);
            let terms = equation.candidates.iter_mut().chain(&mut equation.probes).chain([&mut equation.lhs]);
            terms.map(|term| &mut term.node).for_each(move_over);
        }
        model.conditions.iter_mut().flat_map(|own| [&mut own.lhs.node, &mut own.value.node]).for_each(move_over);
        model
    }
}
