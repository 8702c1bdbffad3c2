//! The procedural macros of dhj. Depend on `dhj`, which re-exports them.

mod emit;
mod expand;
mod graph;
mod library;
mod manual;
mod syntax;
mod theory;

use proc_macro::TokenStream;
use proc_macro2::TokenStream as Tokens;

use syntax::model::Kind;

/// A discrete Hamiltonian is one of two functions, with `k: i64` first if it depends on the step.
///
/// Write the functions as `&self` methods of the annotated impl block, or as keys
/// `name = |arguments| body` on the annotated struct.
///
/// | Function | Returns | Is |
/// |---|---|---|
/// | `right(q, p_next)` | `f64` | `H⁺`, for the map `q_next = D₂H⁺`, `p = D₁H⁺` |
/// | `left(p, q_next)` | `f64` | `H⁻`, for the map `q = -D₁H⁻`, `p_next = -D₂H⁻` |
///
/// | Key | Effect |
/// |---|---|
/// | `parameters(a, b, ..)` | names the `f64` fields in which `sensitivity` differentiates an orbit |
/// | `sizes(N = [3, 8], ..)` | makes one model for each listed value of a const parameter |
/// | `show` | adds the constant `GENERATED`, with the generated code and its operation counts |
/// | `crate = path` | gives the path of dhj, if it is not a direct dependency |
///
/// The type also gains the derivatives `d1`, `d2`, `hessian` and `all_derivatives`.
#[proc_macro_attribute]
pub fn discrete_hamiltonian(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::DiscreteHamiltonian, attribute, item)
}

/// A discrete Lagrangian is one function, with `k: i64` first if it depends on the step.
///
/// Write the functions as `&self` methods of the annotated impl block, or as keys
/// `name = |arguments| body` on the annotated struct.
///
/// | Function | Returns | Is |
/// |---|---|---|
/// | `value(q, q_next)` | `f64` | `L_d`, for the map `p = -D₁L_d`, `p_next = D₂L_d` |
///
/// | Key | Effect |
/// |---|---|
/// | `parameters(a, b, ..)` | names the `f64` fields in which `sensitivity` differentiates an orbit |
/// | `sizes(N = [3, 8], ..)` | makes one model for each listed value of a const parameter |
/// | `show` | adds the constant `GENERATED`, with the generated code and its operation counts |
/// | `crate = path` | gives the path of dhj, if it is not a direct dependency |
///
/// The type also gains the derivatives `d1`, `d2`, `hessian` and `all_derivatives`.
#[proc_macro_attribute]
pub fn discrete_lagrangian(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::DiscreteLagrangian, attribute, item)
}

/// A Hamiltonian system needs `value`, and may have a force and constraints.
///
/// Write the functions as `&self` methods of the annotated impl block, or as keys
/// `name = |arguments| body` on the annotated struct. Each may take `t: f64` first.
///
/// | Function | Returns | Is |
/// |---|---|---|
/// | `value(q, p)` | `f64` | the Hamiltonian |
/// | `force(q, p)` | `[f64; N]` | friction or a drive, added to the rate of `p` |
/// | `holonomic(q)` | `[f64; C]` | constraints on the position; each entry is kept at zero |
///
/// On an impl block the attribute must list `force` and `holonomic` if you write them, as in
/// `#[hamiltonian(force, schemes(gauss(2)))]`.
///
/// | Key | Effect |
/// |---|---|
/// | `schemes(a, name = b, ..)` | adds a method for each integrator, which takes the step size and gives a `DiscreteSystem` |
/// | `parameters(a, b, ..)` | names the `f64` fields in which `sensitivity` differentiates an orbit |
/// | `sizes(N = [3, 8], ..)` | makes one model for each listed value of a const parameter |
/// | `show` | adds the constant `GENERATED`, with the generated code and its operation counts |
/// | `crate = path` | gives the path of dhj, if it is not a direct dependency |
///
/// The schemes are `euler`, `stormer_verlet`, `midpoint`, `gauss(s)`, `lobatto(s)`, `radau(s)`,
/// `composition(order)` and `galerkin(basis = .., weights = .., nodes = ..)`.
/// The type also gains the derivatives `d1`, `d2`, `hessian` and `all_derivatives`.
#[proc_macro_attribute]
pub fn hamiltonian(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::Hamiltonian, attribute, item)
}

/// A Lagrangian system needs `value`, and may have a force and constraints.
///
/// Write the functions as `&self` methods of the annotated impl block, or as keys
/// `name = |arguments| body` on the annotated struct. Each may take `t: f64` first.
///
/// | Function | Returns | Is |
/// |---|---|---|
/// | `value(q, v)` | `f64` | the Lagrangian |
/// | `force(q, v)` | `[f64; N]` | friction or a drive, as a generalised force |
/// | `holonomic(q)` | `[f64; C]` | constraints on the position; each entry is kept at zero |
/// | `nonholonomic(q, v)` | `[f64; C]` | constraints that are linear in `v`; each entry is kept at zero |
///
/// On an impl block the attribute must list each of the last three that you write, as in
/// `#[lagrangian(force, schemes(gauss(2)))]`.
///
/// | Key | Effect |
/// |---|---|
/// | `schemes(a, name = b, ..)` | adds a method for each integrator, which takes the step size and gives a `DiscreteSystem` |
/// | `parameters(a, b, ..)` | names the `f64` fields in which `sensitivity` differentiates an orbit |
/// | `sizes(N = [3, 8], ..)` | makes one model for each listed value of a const parameter |
/// | `show` | adds the constant `GENERATED`, with the generated code and its operation counts |
/// | `crate = path` | gives the path of dhj, if it is not a direct dependency |
///
/// The schemes are `euler`, `stormer_verlet`, `midpoint`, `gauss(s)`, `lobatto(s)`, `radau(s)`,
/// `composition(order)` and `galerkin(basis = .., weights = .., nodes = ..)`.
/// The type also gains the derivatives `d1`, `d2`, `hessian` and `all_derivatives`.
/// A state holds the momentum `∂L/∂v`, which is `d2(q, v)`, and not the velocity.
#[proc_macro_attribute]
pub fn lagrangian(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::Lagrangian, attribute, item)
}

/// A `GeneratingFunction` is made from one function, and `eval(q)` then gives its derivatives.
///
/// Write the functions as `&self` methods of the annotated impl block, or as keys
/// `name = |arguments| body` on the annotated struct.
///
/// | Function | Returns | Is |
/// |---|---|---|
/// | `value(q)` | `f64` | `S(q)` |
///
/// | Key | Effect |
/// |---|---|
/// | `sizes(N = [3, 8], ..)` | makes one model for each listed value of a const parameter |
/// | `show` | adds the constant `GENERATED`, with the generated code and its operation counts |
/// | `crate = path` | gives the path of dhj, if it is not a direct dependency |
#[proc_macro_attribute]
pub fn generating_function(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::GeneratingFunction, attribute, item)
}

/// A control problem needs dynamics and a cost, in a state `q` and a control `u`.
///
/// Write the functions as `&self` methods of the annotated impl block, or as keys
/// `name = |arguments| body` on the annotated struct. The dynamics are `next`, or `velocity`, or
/// `lagrangian` with `force`. The last two forms are continuous, and need `schemes(...)`.
///
/// | Function | Returns | Is |
/// |---|---|---|
/// | `next(q, u)` | `[f64; N]` | the state one step later |
/// | `velocity(q, u)` | `[f64; N]` | the rate of change of the state |
/// | `lagrangian(q, v)` † | `f64` | the Lagrangian; the state of the other functions is then `q` followed by `v` |
/// | `force(q, v, u)` † | as long as `q` | the generalised force that goes with `lagrangian` |
/// | `cost(q, u)` | `f64` | the running cost; with a `target` it may be left out, and is then 1 |
/// | `terminal_cost(q)` | `f64` | the cost of the last state |
/// | `constraints(q, u)` | `[f64; C]` | path constraints; each entry is at most zero |
/// | `terminal_constraints(q)` | `[f64; C]` | the same, on the last state |
/// | `equalities(q, u)` † | `[f64; C]` | path constraints whose entries are zero; for the planner only |
/// | `boundary_conditions(q_start, q_end)` † | `[f64; C]` | conditions on both ends whose entries are zero; for the planner only |
/// | `control_bounds()`, `state_bounds()` | `[(f64, f64); _]` | the lower and upper limit of each component |
/// | `target(q)` † | `f64` | at most zero on a set to reach or to avoid; for `Bellman` only |
/// | `disturbance_bounds()` | `[(f64, f64); W]` | the limits of `w`, if the dynamics take it |
///
/// † On an impl block the attribute must list this function, as in `#[control_problem(target)]`.
///
/// The dynamics, `cost`, `constraints`, `equalities` and `target` may take the step `k: i64` first,
/// or the time `t: f64` in a continuous problem. `next`, `velocity` or `force` may take a disturbance
/// `w` of 1 to 4 entries last, and then so may `cost` and `constraints`. Only `Bellman` varies `w`;
/// everything else takes `w = 0`.
///
/// | Key | Effect |
/// |---|---|
/// | `schemes(a, name = b, ..)` | adds a method for each discretisation, which takes the step size and gives a `ControlProblem` |
/// | `parameters(a, b, ..)` | names the `f64` fields in which the planner differentiates the least cost |
/// | `sizes(N = [3, 8], ..)` | makes one model for each listed value of a const parameter |
/// | `show` | adds the constant `GENERATED`, with the generated code and its operation counts |
/// | `crate = path` | gives the path of dhj, if it is not a direct dependency |
///
/// The schemes are `euler`, `stormer_verlet`, `midpoint`, `gauss(s)`, `lobatto(s)`, `radau(s)` and
/// `galerkin(basis = .., weights = .., nodes = ..)`, which have a control at each stage.
/// `hold(scheme)` has one control for the whole step, and `hold(rk4)` is the classical Runge–Kutta step.
#[proc_macro_attribute]
pub fn control_problem(attribute: TokenStream, item: TokenStream) -> TokenStream {
    expand(Kind::ControlProblem, attribute, item)
}

/// A model in any module or crate may call a marked item, under any name.
///
/// The item stays plain Rust, and the model gets the code that it would get if the formula were
/// written in place.
///
/// | Put it on | To use in a formula |
/// |---|---|
/// | a function | its calls; it may be generic in lengths, closures and types |
/// | an integer constant | its value, as a length or the bound of a loop |
/// | an inherent impl block | its methods and constants |
/// | a module with a body | its functions, constants and types, with their methods and operators |
///
/// The only key is `crate = path`, which gives the path of dhj if it is not a direct dependency.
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

/// A page of dhj's manual as a string for rustdoc, from the name of its file in `docs`.
#[doc(hidden)]
#[proc_macro]
pub fn manual_page(file: TokenStream) -> TokenStream {
    let page = syn::parse(file).and_then(|file| manual::page(&file));
    page.unwrap_or_else(syn::Error::into_compile_error).into()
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
