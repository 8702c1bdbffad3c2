//! Options, enums and orderings that a branch chooses, and struct update.

use std::cmp::Ordering;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Stuck,
    Sliding(f64),
    Flying { height: f64 },
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Left,
    Right,
}

enum Sign {
    P,
    N,
}

#[derive(Clone, Copy)]
struct Body {
    x: f64,
    mass: f64,
}

const HEAVY: Body = Body { x: 0.5, mass: 7.0 };

#[allow(non_upper_case_globals)]
const Kp: f64 = 2.0;
#[allow(non_upper_case_globals)]
const Kd: f64 = 3.0;

formulas! {
    constants_that_look_like_variants: |q: [f64; 1], p: [f64; 1]| q[0] * p[0] * if q[0] > 0.0 { Kp } else { Kd };
    an_index_with_an_effect_is_evaluated_once: |q: [f64; 2], p: [f64; 2]| {
        let (mut x, mut places) = (q, 0..2);
        x[0] += p[0];
        x[places.next().unwrap()].sin() * p[places.next().unwrap()]
    };
    variants_without_fields: |q: [f64; 1], p: [f64; 1]| {
        let side = if q[0] > 0.0 { Side::Right } else { Side::Left };
        let sign = if p[0] > 0.0 { Sign::P } else { Sign::N };
        let a = match side { Side::Left => q[0] * p[0], Side::Right => q[0].sin() };
        let b = match sign { Sign::P => p[0].powi(3), Sign::N => p[0].cos() };
        a + b + if side == Side::Left { p[0] } else { 0.0 } + if matches!(side, Side::Right) { q[0] } else { 1.0 }
    };
    variants_with_fields: |q: [f64; 1], p: [f64; 1]| {
        let mode = if q[0] > 0.5 { Mode::Flying { height: q[0] * p[0] } } else if q[0] > -0.5 { Mode::Sliding(p[0].exp()) } else { Mode::Stuck };
        match mode {
            Mode::Sliding(v) if v > 1.0 => v * v,
            Mode::Flying { height } => height.sin(),
            Mode::Stuck | Mode::Sliding(_) => q[0] * q[0],
        }
    };
    orderings: |q: [f64; 1], p: [f64; 1]| {
        let a = match q[0].partial_cmp(&p[0]) { Some(Ordering::Less) => q[0] * q[0], Some(_) => p[0].sin(), None => 0.0 };
        let b = match q[0].total_cmp(&0.0) { Ordering::Greater => p[0] * q[0], _ => p[0] };
        let unordered = match q[0].ln().partial_cmp(&0.0) { None => p[0] * p[0], Some(_) => 1.0 };
        a + b + unordered + if q[0].partial_cmp(&0.5) == Some(Ordering::Greater) { q[0] } else { 0.0 }
    };
    defaulted_orderings: |q: [f64; 2], p: [f64; 2]| {
        let a = match q[0].ln().partial_cmp(&-0.5).unwrap_or(Ordering::Equal) { Ordering::Equal => p[0] * p[1], Ordering::Less => p[0], Ordering::Greater => q[1] };
        a * q.into_iter().max_by(|a, b| a.partial_cmp(b).unwrap_or(Ordering::Equal)).unwrap()
    };
    options: |q: [f64; 2], p: [f64; 2]| {
        fn ratio(a: f64, b: f64) -> Option<f64> {
            let root = (a > 0.0).then(|| a.sqrt())?;
            Some(root * b)
        }
        let mut last = None;
        for x in q {
            if x < 0.0 {
                last = Some(x * p[0]);
            }
        }
        let bound = if let Some(x) = last { x * x } else { p[1] };
        bound + ratio(q[0], p[0]).map_or(p[1], f64::sin) + (p[0] > 0.0).then_some(q[1]).filter(|x| *x > 0.0).unwrap_or(q[0])
    };
    struct_update: |q: [f64; 1], p: [f64; 1]| {
        let first = Body { mass: p[0], x: q[0] };
        let (second, third) = (Body { x: q[0].sin(), ..first }, Body { x: q[0] * p[0], ..HEAVY });
        let chosen = if q[0] > 0.0 { first } else { second };
        chosen.x * second.mass + third.x * third.mass + HEAVY.x
    };
    from_fn_into_a_typed_closure: |q: [f64; 2], p: [f64; 2]| {
        let f = |x: [f64; 2]| x[0] * x[1].sin();
        f(std::array::from_fn(|i| q[i] * p[i]))
    };
}

#[test]
fn an_optional_field_given_the_arguments() {
    #[dhj::hamiltonian(value = |q: [f64; 1], p: [f64; 1]| self.0.map_or(q[0] * p[0], |limit| (limit * q[0]).sin()))]
    struct Model(Option<f64>);
    check!(Model(None));
    check!(Model(Some(2.0)));
}

#[test]
fn unwrapping_none_is_nan() {
    assert!(jet!(|x| (x > 0.0).then_some(x * x).unwrap(), -1.0)[0].is_nan());
    assert_eq!(
        jet!(|x| (x > 0.0).then_some(x * x).unwrap(), 3.0),
        [9.0, 6.0, 2.0]
    );
}
