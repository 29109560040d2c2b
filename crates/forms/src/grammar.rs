//! Generates the shapes: each is a kernel, perhaps with constants inside, times a small power of the argument.

use std::cell::RefCell;
use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use pidlc_model::{Function, Graph, Node, NodeId};

use crate::prior::Prior;
use crate::shape::Shape;

/// A shape with this many more nodes is `e` times less likely.
const NODES_PER_NAT: f64 = 4.0;
/// Beyond this many widths of the range, zero is no natural origin for a wave, an exponential or a polynomial.
const FAR: f64 = 2.0;
/// The most cycles of a wave in the range that a scan tries.
const CYCLES: f64 = 16.0;

/// The shapes for an argument with these places, each once. Some may have a pole among them.
pub fn shapes(at: &[f64]) -> Vec<Arc<Shape>> {
    let grammar = Grammar::new(at);
    grammar.powers();
    grammar.ratios();
    grammar.exponentials();
    grammar.logarithms();
    grammar.waves();
    grammar.bumps_and_steps();
    grammar.finish()
}

struct Grammar {
    graph: RefCell<Graph>,
    /// Indexed like the params.
    priors: RefCell<Vec<Prior>>,
    roots: RefCell<Vec<NodeId>>,
    low: f64,
    high: f64,
    width: f64,
    /// The largest distance from zero.
    reach: f64,
    /// The least width of a feature that the places resolve.
    finest: f64,
    /// Zero, or a round number near the range if zero is far.
    origin: f64,
}

impl Grammar {
    fn new(at: &[f64]) -> Self {
        let (low, high) = (at[0], at[at.len() - 1]);
        let width = high - low;
        let round = 10_f64.powf((width / 2.0).log10().floor());
        let origin = if low.max(-high) > FAR * width { (low / round).round() * round } else { 0.0 };
        let (reach, finest) = (high.max(-low), width / at.len() as f64);
        let (graph, priors, roots) = Default::default();
        Self { graph, priors, roots, low, high, width, reach, finest, origin }
    }

    fn powers(&self) {
        let z = self.argument();
        for power in 1..=4 {
            self.offer(self.raised(self.shifted(), power), 0);
        }
        for power in [1, 2, 3, 4, -1, -2] {
            self.offer(self.raised(z, power), 0);
        }
        self.offer(self.call(Function::Sqrt, z), 0);
        let exponent = if self.low > 0.0 { Prior::normal(0.0, 2.0) } else { Prior::log_normal(1.0, 1.0) };
        let power = self.add(Node::Power(self.magnitude(), self.constant(exponent.scanned(12, 2.0))));
        let has_both_signs = self.low < 0.0 && self.high > 0.0;
        self.offer(power, has_both_signs.into());
        if has_both_signs {
            self.offer(self.magnitude(), 1);
        }
    }

    fn ratios(&self) {
        let (z, one) = (self.argument(), self.number(1.0));
        let square = self.raised(z, 2);
        let gap = Prior::log_normal(self.width / 2.0, 1.5).scanned(10, 2.5);
        self.offer(self.raised(self.sum(&[self.constant(gap.clone().above(-self.low)), z]), -1), 2);
        let negated = self.product(&[self.number(-1.0), z]);
        self.offer(self.raised(self.sum(&[self.constant(gap.above(self.high)), negated]), -1), 1);
        let squared_scale = Prior::log_normal((self.reach / 2.0).powi(2), 2.5).scanned(10, 2.5);
        self.offer(self.raised(self.sum(&[self.constant(squared_scale), square]), -1), 2);

        // Hill's function, rising and falling.
        let (half, steepness) = (self.scale(), self.constant(Prior::log_normal(3.0, 0.7).scanned(5, 2.5)));
        let steep = |base| self.add(Node::Power(base, steepness));
        self.offer(self.over(steep(self.magnitude()), self.sum(&[steep(half), steep(self.magnitude())])), 0);
        self.offer(self.raised(self.sum(&[one, steep(self.over(self.magnitude(), half))]), -1), 1);

        // Haldane's.
        let (saturation, inhibition) = (self.scale(), self.scale());
        self.offer(self.over(z, self.sum(&[saturation, z, self.over(square, inhibition)])), 0);
    }

    fn exponentials(&self) {
        self.offer(self.growth(24), 2);
        // Arrhenius's, whose exponent changes across the range about as much as a plain one's.
        let spread = if self.low * self.high > 0.0 { self.reach / self.width } else { return };
        let barrier = self.constant(Prior::normal(0.0, 3.0 * self.reach * spread).scanned(24, 2.0));
        self.offer(self.call(Function::Exp, self.over(barrier, self.argument())), 0);
    }

    /// A bare `log(z)` would depend on the unit.
    fn logarithms(&self) {
        let z = self.argument();
        self.offer(self.call(Function::Log, self.over(z, self.scale())), 1);
        self.offer(self.call(Function::Log, self.sum(&[self.number(1.0), self.over(z, self.scale())])), 0);
    }

    fn waves(&self) {
        // A scan's neighbours stay in step over `span`.
        let turn = |span: f64| {
            let count = (CYCLES * TAU * span / self.width) as u16;
            let frequency = Prior::log_normal(2.0 * TAU / self.width, 1.2).within(0.0..=FRAC_PI_2 / self.finest);
            let frequency = frequency.scanned_at((1..=count).map(|index| f64::from(index) / span));
            self.product(&[self.constant(frequency), self.shifted()])
        };
        let plain = turn((self.high - self.origin).max(self.origin - self.low));
        self.offer(self.call(Function::Sin, plain), 0);
        self.offer(self.call(Function::Cos, plain), 0);
        // The amplitude's sign gives the other half of the phases.
        let phase = || self.constant(Prior::normal(0.0, FRAC_PI_2).scanned(4, 1.0));
        let phased = || self.call(Function::Sin, self.sum(&[turn(self.width / 2.0), phase()]));
        self.offer(phased(), 0);
        self.offer(self.product(&[self.growth(3), phased()]), 0);
    }

    fn bumps_and_steps(&self) {
        let z = self.argument();
        let width =
            || self.constant(Prior::log_normal(self.width / 8.0, 1.0).within(self.finest..=f64::MAX).scanned(6, 2.0));
        let offset = || self.constant(Prior::normal(-self.low.midpoint(self.high), self.width / 2.0).scanned(24, 1.0));
        let gaussian = |own| self.call(Function::Exp, self.product(&[self.number(-1.0), self.raised(own, 2)]));
        let (centred, placed) = (self.over(z, width()), self.over(self.sum(&[z, offset()]), width()));
        for distance in [centred, placed] {
            self.offer(gaussian(distance), 0);
            self.offer(self.call(Function::Tanh, distance), 0);
        }
        self.offer(self.raised(self.sum(&[self.number(1.0), self.raised(placed, 2)]), -1), 0);
    }

    /// Adds a kernel times each power of the argument up to `highest`.
    fn offer(&self, kernel: NodeId, highest: i32) {
        let times = |power| self.product(&[self.raised(self.argument(), power), kernel]);
        self.roots.borrow_mut().extend(std::iter::once(kernel).chain((1..=highest).map(times)));
    }

    fn finish(self) -> Vec<Arc<Shape>> {
        let (graph, priors, roots) = (Arc::new(self.graph.take()), self.priors.take(), self.roots.take());
        let roots: Vec<NodeId> = pidlc_compiler::distinct(&graph, &roots).into_iter().map(|own| roots[own]).collect();
        // Moving the origin makes a shape no less likely.
        let shift = |id: NodeId| usize::from(self.origin != 0.0 && graph[id] == Node::Number(self.minus_origin()));
        let weight = |&root: &NodeId| {
            let nodes = graph.reachable([root]);
            let count = nodes.len() - 2 * nodes.iter().copied().map(shift).sum::<usize>();
            (-(count as f64) / NODES_PER_NAT).exp()
        };
        let total: f64 = roots.iter().map(weight).sum();
        let shape = |(index, &root): (usize, &NodeId)| {
            let param = |id| if let Node::Param(param) = graph[id] { Some(param) } else { None };
            let params: Vec<usize> = graph.reachable([root]).into_iter().filter_map(param).collect();
            Arc::new(Shape {
                index,
                graph: graph.clone(),
                root,
                first_param: params.first().copied().unwrap_or(0),
                priors: params.iter().map(|&param| priors[param].clone()).collect(),
                length: -2.0 * (weight(&root) / total).ln(),
            })
        };
        roots.iter().enumerate().map(shape).collect()
    }

    /// An exponential whose rate is scanned at `count` values.
    fn growth(&self, count: u16) -> NodeId {
        let rate = self.constant(Prior::normal(0.0, 5.0 / self.width).scanned(count, f64::from(count).sqrt() / 2.0));
        self.call(Function::Exp, self.product(&[rate, self.shifted()]))
    }

    /// A new positive constant of about the argument's size.
    fn scale(&self) -> NodeId {
        self.constant(Prior::log_normal(self.reach / 2.0, 1.5).scanned(12, 2.0))
    }

    fn constant(&self, prior: Prior) -> NodeId {
        let mut priors = self.priors.borrow_mut();
        priors.push(prior);
        self.add(Node::Param(priors.len() - 1))
    }

    fn argument(&self) -> NodeId {
        self.add(Node::Coordinate(0))
    }

    fn minus_origin(&self) -> pidlc_model::Number {
        pidlc_model::Number((-self.origin).into())
    }

    fn shifted(&self) -> NodeId {
        let z = self.argument();
        if self.origin == 0.0 { z } else { self.sum(&[z, self.add(Node::Number(self.minus_origin()))]) }
    }

    /// A base for any power.
    fn magnitude(&self) -> NodeId {
        if self.low >= 0.0 { self.argument() } else { self.call(Function::Abs, self.argument()) }
    }

    fn add(&self, node: Node) -> NodeId {
        self.graph.borrow_mut().add(node)
    }

    fn number(&self, value: f64) -> NodeId {
        self.graph.borrow_mut().number(value)
    }

    fn sum(&self, terms: &[NodeId]) -> NodeId {
        self.add(Node::Sum(terms.to_vec()))
    }

    fn product(&self, factors: &[NodeId]) -> NodeId {
        self.add(Node::Product(factors.to_vec()))
    }

    fn over(&self, above: NodeId, below: NodeId) -> NodeId {
        self.product(&[above, self.raised(below, -1)])
    }

    fn raised(&self, base: NodeId, power: i32) -> NodeId {
        if power == 1 { base } else { self.add(Node::IntegerPower(base, power)) }
    }

    fn call(&self, function: Function, argument: NodeId) -> NodeId {
        self.add(Node::Call(function, argument))
    }
}
