//! The procedural macros of dhj. Depend on `dhj`, which re-exports them.

mod emit;
mod expand;
mod graph;
mod library;
mod syntax;
mod theory;

use proc_macro::TokenStream;
use proc_macro2::TokenStream as Tokens;

use syntax::model::Kind;

/// Makes a type a `DiscreteSystem` from a right or left discrete Hamiltonian.
///
/// Write `right(q, p_next)` or `left(p, q_next)`, with `k: i64` first if the map depends on the
/// step. The type gains `d1`, `d2`, `hessian` and `all_derivatives`.
#[proc_macro_attribute]
pub fn discrete_hamiltonian(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::DiscreteHamiltonian, attribute, item)
}

/// Makes a type a `DiscreteSystem` from a discrete Lagrangian.
///
/// Write `value(q, q_next)`, with `k: i64` first if it depends on the step. The type gains `d1`,
/// `d2`, `hessian` and `all_derivatives`.
#[proc_macro_attribute]
pub fn discrete_lagrangian(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::DiscreteLagrangian, attribute, item)
}

/// Derives symplectic integrators from a Hamiltonian.
///
/// Write `value(q, p)`, with `t: f64` first if it depends on time. Each entry of `schemes(...)`
/// becomes a method from a step size to a `DiscreteSystem`. The type also gains `d1`, `d2`,
/// `hessian` and `all_derivatives`.
///
/// `force(q, p)` adds friction or a drive, and each entry of `holonomic(q)` is kept at zero. On an
/// impl block the attribute must list them, as in `#[hamiltonian(force, schemes(gauss(2)))]`.
/// `parameters(g, length)` names the `f64` fields that `sensitivity` differentiates in.
#[proc_macro_attribute]
pub fn hamiltonian(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::Hamiltonian, attribute, item)
}

/// Derives variational integrators from a Lagrangian.
///
/// Write `value(q, v)`; the rest is as for `hamiltonian`. States hold the momentum `∂L/∂v`.
///
/// `force` takes `(q, v)`. Each entry of `nonholonomic(q, v)`, which is linear in `v`, is kept at zero.
#[proc_macro_attribute]
pub fn lagrangian(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::Lagrangian, attribute, item)
}

/// Makes a type a `GeneratingFunction` from `value(q)`.
#[proc_macro_attribute]
pub fn generating_function(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::GeneratingFunction, attribute, item)
}

/// Derives a `ControlProblem`.
///
/// Write `next(q, u)` and `cost(q, u)`; or `velocity(q, u)` and `cost(q, u)` with `schemes(...)`.
/// `terminal_cost`, `constraints`, `terminal_constraints`, `control_bounds` and `state_bounds` are
/// optional.
///
/// `lagrangian(q, v)` and `force(q, v, u)` may stand for `velocity`; the state is then `q` and `v`.
/// The planner also honours `equalities(q, u)` and `boundary_conditions(q_start, q_end)`. On an impl
/// block the attribute must list each of these four. `parameters(...)` names the fields in which a
/// plan's cost has a gradient.
///
/// `target(q)` is at most zero on a set to reach or to avoid. On an impl block the attribute must
/// list it, as in `#[control_problem(target)]`. With a target, a `cost` that is left out is 1.
///
/// The dynamics may take a disturbance `w` of 1 to 4 entries as their last argument. Then `cost`
/// and `constraints` may too, and `disturbance_bounds` gives its limits. Only the Bellman loop uses
/// the target and the disturbance; everything else takes `w = 0`.
///
/// A scheme has a control at each of its stages. `hold(scheme)` has one for the whole step, and
/// `hold(rk4)` is the classical Runge–Kutta step.
#[proc_macro_attribute]
pub fn control_problem(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::ControlProblem, attribute, item)
}

/// Lets the formulas of any model call a function, or use a constant as a length.
///
/// It goes on a function, a constant, an inherent `impl` block, or a module with its structs and
/// their methods and operators. The item stays plain Rust. A model in any module or crate may call
/// it under any name, and gets the code that the same formula would give if written in place.
#[proc_macro_attribute]
pub fn formula(attribute: TokenStream, item: TokenStream) -> TokenStream {
    with_library(attribute, item, |attribute, item| {
        expand::formula(&attribute, item)
    })
}

/// Goes on with a macro that has asked for a marked item.
#[doc(hidden)]
#[proc_macro]
pub fn resume(state: TokenStream) -> TokenStream {
    expand::resume(state.into()).into()
}

fn expand(kind: Kind, attribute: TokenStream, item: TokenStream) -> TokenStream {
    with_library(attribute, item, |attribute, item| {
        expand::expand(kind, attribute, item)
    })
}

/// Runs `expand` on the keys other than `crate`, with the path of dhj that this one gives.
fn with_library(
    attribute: TokenStream,
    item: TokenStream,
    expand: impl FnOnce(Tokens, &Tokens) -> Tokens,
) -> TokenStream {
    let item = item.into();
    match library::take_key(attribute.into()) {
        Ok((path, attribute)) => library::scope(path, || expand(attribute, &item)),
        Err(error) => Tokens::from_iter([item, error.into_compile_error()]),
    }
    .into()
}
