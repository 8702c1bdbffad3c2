//! Roots of small systems of equations, from the values of a plain function.
//!
//! `newton` iterates from the guess. If it fails on a single equation, `bracket` looks for a change
//! of sign. Whichever finds a point, `residual` decides whether it is a root. A formula's kernels
//! call the same code on the same residuals, and so reach the same root.

mod bracket;
mod newton;
mod residual;

/// Equations in as many unknowns.
type Equations<'a, const N: usize> = &'a dyn Fn([f64; N]) -> [f64; N];

/// What [`root`] solves for: `f64` or `[f64; N]`.
pub trait Unknowns: sealed::Solve {}

impl Unknowns for f64 {}
impl<const N: usize> Unknowns for [f64; N] {}

mod sealed {
    pub trait Solve: Sized {
        fn solve(equations: &dyn Fn(Self) -> Self, guess: Self) -> Self;
    }

    impl Solve for f64 {
        fn solve(equation: &dyn Fn(Self) -> Self, guess: Self) -> Self {
            super::solve(&|[x]| [equation(x)], [guess])[0]
        }
    }

    impl<const N: usize> Solve for [f64; N] {
        fn solve(equations: &dyn Fn(Self) -> Self, guess: Self) -> Self {
            super::solve(equations, guess)
        }
    }
}

/// An `x` at which `equations(x)` is zero, found from `guess`; NaN if none is found. `x` is an
/// `f64`, or an array of them with one equation for each.
///
/// In a formula, write `dhj::root` in full. It then has the derivatives of the implicit function.
#[must_use]
pub fn root<X: Unknowns>(equations: impl Fn(X) -> X, guess: X) -> X {
    X::solve(&equations, guess)
}

/// [`root`] for generated code, whose closure is inside a block: there rustc must see the guess first.
pub fn from_guess<X: Unknowns>(guess: X, equations: impl Fn(X) -> X) -> X {
    root(equations, guess)
}

/// The components `parts` of the root, from the guess at the start of `operands`.
pub fn components<const N: usize>(
    equations: Equations<'_, N>,
    operands: &[f64],
    parts: &[u16],
    results: &mut [f64],
) {
    let root = solve(equations, core::array::from_fn(|i| operands[i]));
    for (&part, result) in parts.iter().zip(results) {
        *result = root[usize::from(part)];
    }
}

fn solve<const N: usize>(equations: Equations<'_, N>, guess: [f64; N]) -> [f64; N] {
    if !guess.iter().all(|x| x.is_finite()) {
        return [f64::NAN; N];
    }
    if let Some(root) = newton::iterate(equations, guess) {
        return root;
    }
    let found = (N == 1).then(|| bracket::search(&|x| equations([x; N])[0], guess[0]));
    [found.flatten().unwrap_or(f64::NAN); N]
}
