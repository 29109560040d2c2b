//! What the e-graph's identities make equal, and what they must not.

mod common;

use common::{function_of_x, seeded};
use pidlc_compiler::distinct;
use pidlc_model::{Complex64, Function, Graph, Node, NodeId};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

fn count_distinct(texts: [&str; 2]) -> usize {
    let mut graph = Graph::default();
    let roots = texts.map(|text| function_of_x(&mut graph, text));
    distinct(&graph, &roots).len()
}

#[test]
fn the_identities_make_multiples_one_class() {
    let pairs = [
        ["x*(1 + x)", "3*x^2 + 3*x"],
        ["x*sin(-2*x)*tanh(-x)*sign(-x)", "sin(2*x)*x*tanh(x)*sign(x)"],
        ["cos(1 - x)*abs(-x)", "cos(x - 1)*abs(x)"],
        ["tan(x)*cos(x)", "sin(x)"],
        ["sin(x)^2 + cos(x)^2", "2"],
        ["exp(x)^2*exp(-x)*exp(x^2)*sin(x)", "sin(x)*exp(x + x^2)"],
        ["1/exp(x)", "exp(-x)"],
        ["log(exp(x))*exp(log(x))", "x^2"],
        ["sqrt(x)^3", "x^1.5"],
        ["x^0.25*sqrt(x)", "x^0.75"],
        ["x/(2 + 2*x)", "x/(1 + x)"],
        ["abs(x)^3", "x^2*abs(x)"],
    ];
    pairs.into_iter().for_each(|pair| assert_eq!(count_distinct(pair), 1, "{pair:?}"));
}

#[test]
fn what_only_looks_alike_stays_distinct() {
    let pairs = [
        ["sqrt(x^2)", "x"],
        ["(x^2)^1.5", "x^3"],
        ["abs(x)", "x"],
        ["abs(x)^3", "x^3"],
        ["step(-x)", "step(x)"],
        ["exp(-x)", "exp(x)"],
        ["1 + x", "1 + 2*x"],
        ["sin(x)^2", "cos(x)^2"],
    ];
    pairs.into_iter().for_each(|pair| assert_eq!(count_distinct(pair), 2, "{pair:?}"));
}

/// One of the operations that the identities speak of.
fn operation(graph: &mut Graph, choice: Index, [a, b]: [NodeId; 2]) -> NodeId {
    use Function::*;
    let [minus, half, two] = [-1.0, 0.5, 2.0].map(|number| graph.number(number));
    let mut nodes = [Sin, Cos, Tan, Tanh, Exp, Log, Sqrt, Abs].map(|function| Node::Call(function, a)).to_vec();
    nodes.extend([-1, 2, 3].map(|power| Node::IntegerPower(a, power)));
    nodes.extend([Node::Power(a, half), Node::Sum(vec![a, b]), Node::Sum(vec![a, two])]);
    nodes.extend([minus, two, b].map(|factor| Node::Product(vec![a, factor])));
    graph.add(choice.get(&nodes).clone())
}

/// `None` where it or any part of it is not real, or is so large or small that rounding could matter.
fn value(graph: &Graph, root: NodeId, x: f64) -> Option<f64> {
    let of = |id| graph.evaluate(id, &|_| x.into());
    let is_sound = |value: Complex64| value.im.abs() < 1e-12 && (1e-3..1e3).contains(&value.re.abs());
    graph.reachable([root]).into_iter().all(|id| is_sound(of(id))).then(|| of(root).re)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn whatever_is_merged_is_a_multiple_of_something_kept(steps in vec(any::<[Index; 3]>(), 40)) {
        let mut graph = Graph::default();
        let mut roots = vec![graph.add(Node::Coordinate(0))];
        for [choice, a, b] in steps {
            // The smaller of two draws keeps the expressions short, so that many are equal.
            let operands = [a.index(roots.len()).min(b.index(roots.len())), b.index(roots.len())].map(|at| roots[at]);
            roots.push(operation(&mut graph, choice, operands));
        }
        let kept = distinct(&graph, &roots);
        for (index, root) in roots.iter().enumerate().filter(|(index, _)| !kept.contains(index)) {
            let points = [-1.3, -0.6, -0.2, 0.3, 0.7, 1.1, 1.9];
            let is_multiple_of = |other: &usize| {
                let ratio = |x| Some(value(&graph, *root, x)? / value(&graph, roots[*other], x)?);
                let ratios: Vec<f64> = points.into_iter().filter_map(ratio).collect();
                let is_defined = points.iter().any(|x| value(&graph, *root, *x).is_some());
                ratios.iter().all(|ratio| (ratio / ratios[0] - 1.0).abs() < 1e-7) && ratios.is_empty() != is_defined
            };
            prop_assert!(kept.iter().filter(|other| **other < index).any(is_multiple_of), "{index} of {graph:?}");
        }
    }
}
