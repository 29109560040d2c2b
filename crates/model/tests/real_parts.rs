//! The lowering to real parts, against complex arithmetic.

use pidlc_model::real::{Op, Program};
use pidlc_model::{Complex64, Field, FieldKind, Function, Jet, Model, Node};

/// `function` of a field `u` with the value `z`, the first of two fields of these `kinds`.
fn lowered(function: Function, kinds: [FieldKind; 2], z: Complex64) -> Complex64 {
    let fields = kinds.map(|kind| Field { name: "u".into(), axes: vec![0], kind, angle: false, noise: None });
    let mut model = Model { fields: fields.into(), ..Model::default() };
    let u = model.graph.add(Node::Jet(Jet { field: 0, order: [0; 4] }));
    let root = model.graph.add(Node::Call(function, u));
    let mut program = Program::default();
    let components = if kinds[0] == FieldKind::Complex { vec![0, 1] } else { vec![0] };
    let [re, im] = program.lower(&model, &[components, Vec::new()])[root.0];
    let mut values: Vec<f64> = Vec::new();
    for op in &program.ops {
        values.push(match *op {
            Op::Constant(bits) => f64::from_bits(bits),
            Op::Jet(component, _) => [z.re, z.im][component],
            Op::Add(a, b) => values[a] + values[b],
            Op::Multiply(a, b) => values[a] * values[b],
            Op::Angle(a, b) => values[a].atan2(values[b]),
            Op::Apply(unary, a) => unary.apply(values[a]),
            other => panic!("{other:?} is not in this graph"),
        });
    }
    Complex64::new(values[re], values[im])
}

#[test]
fn every_function_of_a_complex_field_matches_complex_arithmetic() {
    use Function::*;
    for function in [Sin, Cos, Tan, Tanh, Exp, Log, Sqrt, Abs, Re, Im, Conj] {
        for z in [Complex64::new(0.7, -1.1), Complex64::new(-0.4, 0.3)] {
            let error = lowered(function, [FieldKind::Complex; 2], z) - function.apply(z);
            assert!(error.norm() < 1e-14, "{function:?} at {z}");
        }
    }
}

#[test]
fn a_negative_number_has_a_root_and_a_logarithm_only_in_a_complex_model() {
    let z = Complex64::from(-4.0);
    for function in [Function::Log, Function::Sqrt] {
        assert!(lowered(function, [FieldKind::Real; 2], z).re.is_nan());
        assert!((lowered(function, [FieldKind::Real, FieldKind::Complex], z) - function.apply(z)).norm() < 1e-14);
    }
}

#[test]
fn a_positive_field_that_rounding_took_below_zero_keeps_its_root() {
    let root = lowered(Function::Sqrt, [FieldKind::Positive, FieldKind::Complex], (-1e-18).into());
    assert!((root - 1e-9).norm() < 1e-20);
}

#[test]
fn sign_and_step_are_zero_at_zero() {
    let values = |function| [-2.0, 0.0, 3.0].map(|x| lowered(function, [FieldKind::Real; 2], x.into()).re);
    assert_eq!((values(Function::Sign), values(Function::Step)), ([-1.0, 0.0, 1.0], [0.0, 0.0, 1.0]));
}
