//! The start of the program that the test compiles. The models and `main` are appended to it.
#![allow(unused)]

use dhj::__private::mechanics::{Formula, Partials, SecondPartials};
use dhj::__private::numeric::{Real, Task, dispatch};
use dhj::__private::parameters::Bound;

/// The kernel as the solvers run it: in lanes, where it fuses products, beside an ordinary point.
struct InLanes<'a, M>(&'a M, f64, f64);

impl<M: Formula<1>> Task for InLanes<'_, M> {
    const OPERATIONS: usize = 0;
    type Output = [f64; 6];

    #[inline(always)]
    fn run<R: Real>(self) -> [f64; 6] {
        let zero = [R::splat(0.0)];
        let [q, p] = [self.1, self.2].map(|x| [R::from_fn(|lane| if lane == 0 { x } else { 0.7 })]);
        let mut out = Partials { value: zero[0], d1: zero, d2: zero };
        let [mut d11, mut d12, mut d22] = [[zero]; 3];
        let mut hessian = SecondPartials { d11: &mut d11, d12: &mut d12, d22: &mut d22 };
        let bound = Bound::unchecked(self.0);
        M::second(&bound, zero[0], &q, &p, &mut out, &mut hessian);
        [out.value, out.d1[0], out.d2[0], d11[0][0], d12[0][0], d22[0][0]].map(|x| x.lane(0))
    }
}

/// Prints a line for each of the next points: the plain function, and then what the macro made of it.
fn print(points: &mut dyn Iterator<Item = [f64; 4]>, results: fn([f64; 4]) -> Vec<f64>) {
    for point in points.take(POINTS) {
        let bits: Vec<String> = results(point).iter().map(|x| x.to_bits().to_string()).collect();
        println!("{}", bits.join(" "));
    }
}

macro_rules! results {
    ($model:ident) => {
        |[q, p, a, b]| {
            let model = $model { a, b };
            let all = model.all_derivatives([q], [p]);
            let hessian = [all.hessian.d11[0], all.hessian.d12[0], all.hessian.d22[0]];
            let first = [model.value([q], [p]), all.value, all.d1[0], all.d2[0]];
            let gradient = [model.d1([q], [p])[0], model.d2([q], [p])[0]];
            let lanes = dispatch(dhj::Isa::current(), InLanes(&model, q, p));
            [&first[..], &hessian, &gradient, &lanes].concat()
        }
    };
}

fn points() -> impl Iterator<Item = [f64; 4]> {
    let numbers = include_str!("points.txt").split_whitespace();
    let numbers: Vec<f64> = numbers.map(|text| text.parse().unwrap()).collect();
    (0..numbers.len() / 4).map(move |i| [0, 1, 2, 3].map(|j| numbers[4 * i + j]))
}
