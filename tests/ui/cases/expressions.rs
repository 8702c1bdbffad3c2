#![allow(unused)]

use dhj::prelude::*;

macro_rules! square {
    ($x:expr) => {
        $x * $x
    };
}

macro_rules! zero {
    () => {
        0.0
    };
}

fn length() -> usize {
    2
}

struct Pair {
    a: f64,
    b: f64,
}

#[generating_function(value = |q: [f64; 2]| (q[0] as f32) as f64)]
struct Single;

#[generating_function(value = |q: [f64; 2]| {
    let mut x = q[0];
    #[cfg(test)] let x = q[1];
    x
})]
struct Conditional;

#[generating_function(value = |q: [f64; 2]| unsafe { *q.get_unchecked(0) })]
struct Unsafe;

#[generating_function(value = |q: [f64; 2]| {
    let cell = std::cell::Cell::new(0.0);
    cell.set(1.0);
    cell.get() * q[0]
})]
struct Effect;

#[generating_function(value = |q: [f64; 2]| square!(q[0]))]
struct Macro;

#[generating_function(value = |q: [f64; 2]| if q[0] < 0.0 { panic!() } else { q[1] })]
struct Panic;

#[generating_function(value = |q: [f64; 2]| <f64 as std::ops::Neg>::neg(q[0]))]
struct Qualified;

#[generating_function(value = |q: [f64; 2]| q[0].next_up())]
struct UnknownMethod;

#[generating_function(value = |q: [f64; 2]| {
    let f = || Some(self.0? * q[0]);
    f().unwrap_or(0.0)
})]
struct Question(Option<f64>);

const ORDER: std::cmp::Ordering = std::cmp::Ordering::Less;

#[generating_function(value = |q: [f64; 2]| f64::from(q[0].partial_cmp(&q[1]).unwrap_or(ORDER).is_lt()))]
struct Order;

#[generating_function(value = |q: [f64; 2]| (0..1_usize).map(|i| q[(i - 1) % 2]).sum::<f64>())]
struct Overflow;

#[generating_function(value = |q: [f64; 2]| q.iter().filter(|x| **x > 0.0).skip(1).sum::<f64>())]
struct Filter;

#[generating_function(value = |q: [f64; 2]| (0..if q[0] > 0.0 { 1 } else { 2 }).map(|_| q[0]).sum::<f64>())]
struct VaryingRange;

#[generating_function(value = |q: [f64; 2]| {
    let range = q[0]..q[1];
    f64::from(range.contains(&0.0))
})]
struct RealRange;

#[generating_function(value = |q: [f64; 2]| {
    let mut rest = q.iter();
    (&mut rest).take(1).sum::<f64>()
})]
struct Borrowed;

#[generating_function(value = |q: [f64; 2]| {
    let mut rest = q.iter();
    rest.any(|x| *x > 0.0);
    rest.sum::<f64>()
})]
struct Consumed;

#[generating_function(value = |q: [f64; 2]| q.iter().scan(0.0, |_, &x| (x > 0.0).then_some(x)).sum::<f64>())]
struct Scan;

#[generating_function(value = |q: [f64; 2]| *q.iter().max_by(|_, _| self.0).unwrap())]
struct Largest(std::cmp::Ordering);

#[generating_function(value = |q: [f64; 2]| *q.get(2).unwrap())]
struct UnwrapsNone;

#[generating_function(value = |q: [f64; 2]| {
    vec![q[0];
    length()][0]
})]
struct HiddenLength;

#[generating_function(value = |q: [f64; 2]| {
    let x = std::array::from_fn(|i| q[i]);
    if x == q { q[0] } else { q[1] }
})]
struct InferredLength;

#[generating_function(value = |q: [f64; 2]| q.chunks(self.0).map(|x| x[0]).sum::<f64>())]
struct HiddenCount(usize);

#[generating_function(value = |q: [f64; 2]| q.windows(0).map(|x| x[0]).sum::<f64>())]
struct ZeroCount;

#[generating_function(value = |q: [f64; 2]| {
    let range = self.0.clone();
    q[range.start..][0]
})]
struct HiddenRange(std::ops::Range<usize>);

#[generating_function(value = |q: [f64; 2]| q[1..3][0])]
struct Slice;

#[generating_function(value = |q: [f64; 2]| {
    let mut x = [0.0; 3];
    x.copy_from_slice(&q);
    x[0]
})]
struct SliceLength;

#[generating_function(value = |q: [f64; 2]| {
    let mut x = q;
    let [ref mut a, _] = x;
    *a
})]
struct RefMut;

#[generating_function(value = |q: [f64; 2]| {
    let mut x = (q[0],);
    loop { x = (x,) }
})]
struct Nested;

#[generating_function(value = |q: [f64; 2]| {
    let mut f: fn(f64) -> f64 = |x| x;
    f = |x| x * x;
    f(q[0])
})]
struct AssignedClosure;

#[generating_function(value = |q: [f64; 2]| {
    let mut x = [q; 2];
    x[self.0][0] = 1.0;
    x[0][0]
})]
struct ChosenEntry(usize);

#[generating_function(value = |q: [f64; 2]| {
    let (a, b);
    Pair { a, b } = Pair { a: q[0], b: q[1] };
    a * b
})]
struct Destructuring;

#[generating_function(value = |q: [f64; 2]| (if q[0] > 0.0 { &q[..1] } else { &q[..] })[0])]
struct Unlike;

#[generating_function(value = |q: [f64; 2]| {
    let x = q[0];
    x = q[1];
    x
})]
struct Immutable;

#[generating_function(value = |q: [f64; 2]| f64::from((q[0] > 0.0) + (q[1] > 0.0)))]
struct BoolArithmetic;

#[generating_function(value = |q: [f64; 2]| {
    let f = |x: f64| x;
    f(q[0], q[1])
})]
struct ArgumentCount;

#[generating_function(value = |q: [f64; 2]| {
    let [x] = q;
    x
})]
struct PatternLength;

#[generating_function(value = |q: [f64; 2]| {
    let x: [f64; 3] = q;
    x[0]
})]
struct ArrayLength;

#[generating_function(value = |q: [f64; 2]| if q[0] > 0.0 { break } else { q[1] })]
struct Jump;

#[generating_function(value = |q: [f64; 2]| q[0].powi(1 << 40))]
struct Exponent;

#[generating_function(value = |q: [f64; 2]| q[999999999999999999999999999999999999999999])]
struct HugeInteger;

#[generating_function(value = |q: [f64; 2]| match 1 { 0 => q[0] })]
struct NoArm;

#[generating_function(value = |q: [f64; 2]| q[0].sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin().sin())]
struct Deep;

struct OtherModel(f64);

#[generating_function]
impl OtherModel {
    fn value(&self, q: [f64; 1]) -> f64 {
        Self::energy(&Self(1.0), q[0])
    }

    fn energy(&self, x: f64) -> f64 {
        self.0 * x
    }
}

#[generating_function(value = |q: [f64; 2]| {
    let (mut x, mut y) = (self.0.clone(), q[0]);
    for _ in 0..2000 {
        x = x.clone();
        y += 1.0;
    }
    x[0] * y
})]
struct LongParameter(Vec<f64>);

#[generating_function(value = |q: [f64; 2]| {
    for i in 0..400 {
        if self.0[i] {
            return q[0];
        }
    }
    q[1]
})]
struct LongGuard(Vec<bool>);

#[generating_function(value = |q: [f64; 2]| {
    let mut x = q.to_vec();
    let last = &mut x[1];
    x.clear();
    *last
})]
struct MovedPlace;

#[generating_function(value = |q: [f64; 2]| match q[0] {
    zero!() => 1.0,
    x => x,
})]
struct MacroPattern;

fn main() {}
