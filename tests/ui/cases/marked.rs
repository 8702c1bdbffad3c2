use dhj::nalgebra::{Point3, Vector3};
use dhj::prelude::*;

fn plain(x: f64) -> f64 {
    x * x
}

#[dhj::formula]
fn calls_plain(x: f64) -> f64 {
    plain(x)
}

#[generating_function(value = |q: [f64; 1]| calls_plain(q[0]))]
struct UnmarkedInMarked;

#[dhj::formula]
fn scales(x: f64, c: f64) -> f64 {
    x * plain(c)
}

#[generating_function(value = |q: [f64; 1]| scales(q[0], self.0))]
struct UnmarkedOfParameters(f64);

#[dhj::formula]
fn power(x: f64, n: usize) -> f64 {
    if n == 0 { 1.0 } else { x * power(x, n - 1) }
}

#[generating_function(value = |q: [f64; 1]| power(q[0], 3))]
struct Recursive;

struct Spring;

impl Spring {
    fn energy(&self, x: f64) -> f64 {
        x * x
    }
}

#[generating_function(value = |q: [f64; 1]| self.0.energy(q[0]))]
struct UnmarkedMethod(Spring);

#[generating_function(value = |q: [f64; 1]| Spring::energy(&Spring, q[0]))]
struct UnmarkedType;

struct Gains {
    p: f64,
}

const GAINS: Gains = Gains { p: 2.0 };

#[dhj::formula]
fn gain(x: f64) -> f64 {
    GAINS.p * x
}

#[generating_function(value = |q: [f64; 1]| gain(q[0]))]
struct UnmarkedConstant;

macro_rules! two {
    () => {
        2.0
    };
}

type Count = u8;

#[dhj::formula]
fn rounded(x: f64, c: f64) -> f64 {
    x * (c as Count) as f64
}

#[generating_function(value = |q: [f64; 1]| rounded(q[0], self.0) * two!())]
struct OutOfSight(f64);

#[dhj::formula]
struct Misplaced;

#[dhj::formula(inline)]
fn keyed() {}

#[dhj::formula]
impl Default for Spring {
    fn default() -> Self {
        Self
    }
}

struct Unseen {
    target: Point3<f64>,
}

#[generating_function]
impl Unseen {
    fn value(&self, q: Vector3<f64>) -> f64 {
        (Point3::from(q) - self.target).norm()
    }
}

#[generating_function(sizes(N = 3), value = |q: [f64; N]| q[0])]
struct NoList<const N: usize>;

#[generating_function(sizes(M = [3]), value = |q: [f64; N]| q[0])]
struct NoParameter<const N: usize>;

#[generating_function(
    sizes(M = [1, 2, 3, 4, 5, 6, 7, 8, 9], N = [1, 2, 3, 4, 5, 6, 7, 8]),
    value = |q: [f64; N]| q[0],
)]
struct TooMany<const M: usize, const N: usize>;

#[generating_function(value = |q: [f64; 1]| q.into_iter().chain((q[0] > 0.0).then_some(1.0)).sum::<f64>())]
struct ChosenItems;

#[generating_function(value = |q: [f64; 1]| {
    let limit = if q[0] > 0.0 { self.0 } else { None };
    match limit { Some(x) => x * q[0], None => 0.0 }
})]
struct ChosenParameter(Option<f64>);

#[dhj::formula]
mod plane {
    #[derive(Clone, Copy)]
    pub struct Length(pub f64);

    impl Length {
        pub fn double(&mut self) -> f64 {
            self.0 *= 2.0;
            self.0
        }
    }

    impl std::ops::Mul<f64> for Length {
        type Output = Self;
        fn mul(self, factor: f64) -> Self {
            Self(self.0 * factor)
        }
    }

    impl std::ops::Add for Length {
        type Output = f64;
        fn add(self, other: Self) -> f64 {
            self.0 + other.0
        }
    }
}

use plane::Length;

impl std::ops::Sub for Length {
    type Output = f64;
    fn sub(self, other: Self) -> f64 {
        self.0 - other.0
    }
}

#[generating_function(value = |q: [f64; 1]| Length(q[0]) - Length(1.0))]
struct UnmarkedOperator;

#[generating_function(value = |q: [f64; 1]| Length(q[0]).double())]
struct ChangedTemporary;

struct TakenForNumber(Length);

#[generating_function]
impl TakenForNumber {
    fn value(&self, q: [f64; 1]) -> f64 {
        self.0 * q[0] + Length(q[0])
    }
}

#[derive(PartialEq)]
enum Mode {
    Stuck,
    Sliding(f64),
}

use Mode::*;

#[generating_function(value = |q: [f64; 1]| {
    match if q[0] > 0.0 { Stuck } else { Mode::Sliding(q[0]) } { Stuck => 0.0, Sliding(x) => x }
})]
struct BareVariant;

#[generating_function(value = |q: [f64; 1]| f64::from(Mode::Sliding(q[0]) == Mode::Sliding(-q[0])))]
struct ComparedFields;

fn line(x: f64) -> f64 {
    x
}

#[generating_function(value = |q: [f64; 1]| line(q[0]))]
struct NameOfMacro;

#[dhj::formula]
fn even(x: f64, n: usize) -> f64 {
    if n == 0 { x } else { odd(x, n - 1) }
}

#[dhj::formula]
fn odd(x: f64, n: usize) -> f64 {
    even(x * x, n - 1)
}

#[generating_function(value = |q: [f64; 1]| even(q[0], 2))]
struct MutuallyRecursive;

trait Material {}

impl Material for f64 {}

#[dhj::formula]
fn stress(_: impl Material, x: f64) -> f64 {
    x
}

#[generating_function(value = |q: [f64; 1]| stress(1.0, q[0]))]
struct UnknownBounds;

#[dhj::formula]
fn ones<const N: usize>(x: f64) -> [f64; N] {
    [x; N]
}

#[generating_function(value = |q: [f64; 1]| f64::from(ones(q[0]) == q))]
struct InferredLength;

#[dhj::formula]
mod angles {
    pub struct Degrees(pub f64);

    impl From<Degrees> for f64 {
        fn from(angle: Degrees) -> f64 {
            angle.0.to_radians()
        }
    }
}

#[generating_function(value = |q: [f64; 1]| {
    let radians = angles::Degrees(q[0]).into();
    f64::sin(radians)
})]
struct InferredConversion;

impl std::ops::Neg for Mode {
    type Output = f64;
    fn neg(self) -> f64 {
        0.0
    }
}

#[generating_function(value = |q: [f64; 1]| {
    let mode = if q[0] > 0.0 { Mode::Sliding(q[0]) } else { Mode::Stuck };
    -mode
})]
struct ChosenOperand;

fn main() {
    let _ = (Misplaced, keyed());
    let _ = UnmarkedInMarked.eval([1.0]);
}
