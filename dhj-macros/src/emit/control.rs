//! A control problem: discrete as a `ControlProblem`, or continuous with its schemes.

use proc_macro2::TokenStream;
use quote::quote;

use super::coefficients::list;
use super::control_scheme::{method, positive_tableau, stage_coefficients};
use super::emitter::{Body, Emitter};
use super::misplaced::misplaced;
use super::print::parse;
use super::{held, transcription};
use crate::graph::{Dependence, Id, Sparse};
use crate::syntax::DISTURBANCE;
use crate::syntax::model::Model;
use crate::theory::columns::in_columns;
use crate::theory::control::{self, CONTROL, Expansion, Problem, terminal};
use crate::theory::euler_lagrange::add_velocity;
use crate::theory::forms::{Form, forms};
use crate::theory::tableau::Tableau;

/// From this many operations on, a problem's derivatives at one point may gain from lanes.
const WORTH_COLUMNS: usize = 1500;

/// The results of the user's function `name`; none if there is no such function.
pub fn outputs(model: &Model, name: &str) -> Vec<Id> {
    model
        .formula(name)
        .map_or(Vec::new(), |formula| formula.outputs.clone())
}

pub fn control(emitter: &mut Emitter) -> syn::Result<TokenStream> {
    add_velocity(&mut emitter.model)?;
    let model = &emitter.model;
    let dynamics = model.formula("next").or(model.formula("velocity"));
    let dynamics = dynamics.expect("the front end requires one of them");
    let misplaced = misplaced(model, dynamics);
    let (is_discrete, controls) = (dynamics.name == "next", dynamics.arguments[1].len);
    let disturbances = dynamics.arguments.get(DISTURBANCE).map_or(0, |w| w.len);
    let tableaux = model.schemes.iter().map(positive_tableau);
    let tableaux: Vec<Tableau> = tableaux.collect::<syn::Result<_>>()?;
    let (plain, lifted) = forms(&mut emitter.model, controls, &tableaux);

    let mut code = misplaced;
    for form in [&plain].into_iter().chain(&lifted) {
        let (first, expansion) = (emitter.counts.len(), form.problem.expand(emitter.graph()));
        let (kernels, operations) = if is_discrete {
            discrete(emitter, form, &expansion)
        } else {
            continuous(emitter, form, &expansion, &tableaux)
        };
        code.extend(kernels);
        code.extend(common(emitter, form, &expansion, disturbances, operations));
        for (name, _) in emitter.counts[first..].iter_mut().filter(|_| form.lifted) {
            *name += " (lifted)";
        }
    }
    if is_discrete {
        code.extend(discrete_problem(emitter, &plain));
        let lengths = (plain.problem.q.len(), controls);
        code.extend(transcription::planned(emitter, 0, &quote!(Self), lengths));
    }
    for (index, tableau) in tableaux.iter().enumerate() {
        code.extend(method(emitter, &plain, tableau, index));
    }
    Ok(code)
}

/// Where `rows` have entries, as `&[[bool; width]; _]`.
fn pattern(rows: &[Sparse], width: usize) -> TokenStream {
    let entries = rows
        .iter()
        .enumerate()
        .flat_map(|(i, row)| row.iter().map(move |entry| (i, entry.0)));
    let entries = list(&entries.collect::<Vec<_>>(), |entry| format!("{entry:?}"));
    parse(&format!(
        "&__dhj::control::pattern::<{}, {width}>({entries})",
        rows.len()
    ))
}

/// The functions' code, and the size of the largest.
fn join<const COUNT: usize>(functions: [Body; COUNT]) -> (TokenStream, usize) {
    let operations = functions.iter().map(|body| body.operations).max();
    (
        functions.into_iter().map(|body| body.code).collect(),
        operations.unwrap_or(0),
    )
}

/// What an entry of a list of constraints must be.
pub fn entry_bounds() -> TokenStream {
    quote!(::core::marker::Copy + ::core::marker::Send + ::core::marker::Sync)
}

/// The runtime's `ControlModel`.
fn common(
    emitter: &mut Emitter,
    form: &Form,
    expansion: &Expansion,
    disturbances: usize,
    operations: usize,
) -> TokenStream {
    let (problem, lifted) = (&form.problem, form.lifted);
    let (n, m) = (problem.q.len(), problem.u.len());
    let (path, end) = (problem.constraints.len(), form.terminal_rows.len());
    let kernel = terminal(
        emitter.graph(),
        &problem.q,
        form.terminal_cost,
        &form.terminal_rows,
    );
    let arguments = quote! {
        __q: &[__R; #n], __nu: &[__R; #end], __out: &mut __dhj::control::Terminal<__R, #n>,
        __constraints: &mut [(__R, [__R; #n]); #end]
    };
    let terminal = emitter.function("terminal", arguments, &kernel);
    let (target, target_operations) = target(emitter, problem).unwrap_or_default();
    let operations = operations.max(terminal.operations).max(target_operations);
    let (terminal, graph) = (terminal.code, &emitter.model.graph);
    let running = [problem.outputs(), outputs(&emitter.model, "target")].concat();
    let autonomous = !graph.dependence_of(&running).meets(Dependence::TIME);
    let (control, rest) = (
        Dependence::argument(CONTROL),
        [&problem.dynamics[..], &problem.constraints].concat(),
    );
    let quadratic =
        graph.is_affine(&rest, control) && graph.has_degree(&[problem.cost], control, 2);
    let [affine_in_control, affine_in_disturbance] = [CONTROL, DISTURBANCE]
        .map(|argument| graph.is_affine(&problem.outputs(), Dependence::argument(argument)));
    let (by_q, by_u) = problem.split(&expansion.dynamics);
    let (by_q, by_u) = (pattern(&by_q, n), pattern(&by_u, m));
    let control_limits = emitter.model.control_bounds.then(|| {
        quote!(fn control_limits(__model: &Self) -> [(__F64, __F64); #m] { __model.control_bounds() })
    });
    let state_limits = emitter.model.state_bounds.then(|| {
        quote!(fn state_limits(__model: &Self) -> [(__F64, __F64); #n] { __model.state_bounds() })
    });
    let disturbance_limits = emitter.model.disturbance_bounds.then(|| {
        quote! {
            #[inline(always)]
            fn disturbance_limits(__model: &Self) -> [(__F64, __F64); __dhj::control::MOST_DISTURBANCES] {
                let __given: [(__F64, __F64); #disturbances] = __model.disturbance_bounds();
                let mut __all = [(__F64::NEG_INFINITY, __F64::INFINITY); __dhj::control::MOST_DISTURBANCES];
                __all[..#disturbances].copy_from_slice(&__given);
                __all
            }
        }
    });
    let (entry, planner) = (entry_bounds(), transcription::model_items(emitter, form));
    emitter.implement(
        Some(quote!(__dhj::control::ControlModel<#n, #m, #lifted>)),
        quote! {
            const OPERATIONS: ::core::primitive::usize = #operations;
            const AUTONOMOUS: ::core::primitive::bool = #autonomous;
            const DISTURBANCES: ::core::primitive::usize = #disturbances;
            const AFFINE_IN_CONTROL: ::core::primitive::bool = #affine_in_control;
            const QUADRATIC_IN_CONTROL: ::core::primitive::bool = #quadratic;
            const AFFINE_IN_DISTURBANCE: ::core::primitive::bool = #affine_in_disturbance;
            const DYNAMICS_Q: &'static [[::core::primitive::bool; #n]; #n] = #by_q;
            const DYNAMICS_U: &'static [[::core::primitive::bool; #m]; #n] = #by_u;
            type Constraints<__T: #entry> = [__T; #path];
            type TerminalConstraints<__T: #entry> = [__T; #end];
            #control_limits #state_limits #disturbance_limits #terminal #target #planner
        },
    )
}

/// The items of `ControlModel` for a target, if there is one, and the size of the largest.
fn target(emitter: &mut Emitter, problem: &Problem) -> Option<(TokenStream, usize)> {
    let (target, n) = (outputs(&emitter.model, "target").pop()?, problem.q.len());
    let [value, gradient] = control::target(emitter.graph(), &problem.q, target);
    let at = quote!(__clock: __R, __q: &[__R; #n]);
    let (functions, operations) = join([
        emitter.function("target", quote!(#at, __out: &mut __R), &value),
        emitter.function(
            "target_gradient",
            quote!(#at, __out: &mut [__R; #n]),
            &gradient,
        ),
    ]);
    let code = quote!(const TARGET: ::core::primitive::bool = true; #functions);
    Some((code, operations))
}

fn discrete(emitter: &mut Emitter, form: &Form, expansion: &Expansion) -> (TokenStream, usize) {
    let (problem, lifted) = (&form.problem, form.lifted);
    let kernels = problem.discrete(emitter.graph(), expansion);
    let (n, m, path, shared) = (
        problem.q.len(),
        problem.u.len(),
        problem.constraints.len(),
        kernels.shared,
    );
    let at = quote!(__at: &__dhj::control::Point<__R, #n, #m>);
    let given = quote!(#at, __shared: &[__R; #shared], __p: &[__R; #n], __nu: &[__R; #path]);
    let values = quote! {
        #at, __shared: &mut [__R; #shared], __out: &mut __dhj::control::Values<__R, #n>,
        __constraints: &mut [__R; #path]
    };
    let derivatives = quote! {
        #given, __out: &mut __dhj::control::Derivatives<__R, #n, #m>,
        __constraints: &mut [([__R; #n], [__R; #m]); #path]
    };
    let control_derivatives = quote! {
        #given, __out: &mut __dhj::control::ControlDerivatives<__R, #n, #m>,
        __constraints: &mut [[__R; #m]; #path]
    };
    let (functions, operations) = join([
        emitter.function("values", values, &kernels.values),
        emitter.function("derivatives", derivatives, &kernels.derivatives),
        emitter.function(
            "control_derivatives",
            control_derivatives,
            &kernels.control_derivatives,
        ),
    ]);
    let columns = match lifted {
        true => None,
        false => columns(emitter, problem, expansion, operations),
    };
    let code = emitter.implement(
        Some(quote!(__dhj::control::DiscreteModel<#n, #m, #lifted>)),
        quote!(type Shared<__R: __Real> = [__R; #shared]; #functions #columns),
    );
    (code, operations)
}

/// The runtime's `ControlProblem`, of a problem with `next`.
fn discrete_problem(emitter: &Emitter, plain: &Form) -> TokenStream {
    let (n, m, lifted) = (plain.problem.q.len(), plain.problem.u.len(), !plain.planned);
    emitter.implement_public(
        Some(quote!(__dhj::control::ControlProblem<#n, #m>)),
        quote! {
            type Kernels<'__a> = __dhj::control::DiscreteKernels<'__a, Self> where Self: '__a;
            type Transcribed<'__a> = __dhj::control::DiscreteKernels<'__a, Self, #lifted> where Self: '__a;

            #[inline]
            fn kernels(&self) -> ::core::result::Result<Self::Kernels<'_>, __dhj::error::StepFailure> {
                __dhj::control::DiscreteKernels::new(self)
            }

            #[inline]
            fn transcribed(&self) -> ::core::result::Result<Self::Transcribed<'_>, __dhj::error::StepFailure> {
                __dhj::control::DiscreteKernels::new(self)
            }
        },
    )
}

/// The kernel with columns in lanes, if the plain one is large and this is clearly smaller.
fn columns(
    emitter: &mut Emitter,
    problem: &Problem,
    expansion: &Expansion,
    plain: usize,
) -> Option<TokenStream> {
    if plain < WORTH_COLUMNS {
        return None;
    }
    let (n, m) = (problem.q.len(), problem.u.len());
    let kernel = in_columns(emitter.graph(), problem, expansion);
    let arguments = quote! {
        __at: &__dhj::control::Point<__R, #n, #m>, __p: &[__R; #n], __units: &[__R; 4],
        __out: &mut __dhj::control::Columns<'_, __R, #n, #m>
    };
    let Body { code, operations } =
        emitter.function("hamiltonian (columns in lanes)", arguments, &kernel);
    if operations > plain {
        emitter.counts.pop();
        return None;
    }
    Some(quote!(const IN_COLUMNS: ::core::primitive::bool = true; #code))
}

fn continuous(
    emitter: &mut Emitter,
    form: &Form,
    expansion: &Expansion,
    tableaux: &[Tableau],
) -> (TokenStream, usize) {
    let (problem, lifted) = (&form.problem, form.lifted);
    let kernels = problem.continuous(emitter.graph(), expansion);
    let (n, m, path, shared) = (
        problem.q.len(),
        problem.u.len(),
        problem.constraints.len(),
        kernels.shared.len(),
    );
    let at = quote!(__at: &__dhj::control::Point<__R, #n, #m>);
    let (velocity, velocity_q) = (
        quote!(__velocity: &mut [__R; #n]),
        quote!(__velocity_q: &mut [[__R; #n]; #n]),
    );
    let cost = quote!(#at, __shared: &mut [__R; #shared], __cost: &mut __R, __constraints: &mut [__R; #path]);
    let slopes = quote! {
        #at, __shared: &[__R; #shared], #velocity_q, __velocity_u: &mut [[__R; #m]; #n],
        __cost: &mut ([__R; #n], [__R; #m]), __constraints: &mut [([__R; #n], [__R; #m]); #path]
    };
    let curvature = quote! {
        #at, __shared: &[__R; #shared], __p: &[__R; #n], __nu: &[__R; #path],
        __out: &mut __dhj::control::StageHessian<__R, #n, #m>
    };
    let (functions, operations) = join([
        emitter.function("velocity", quote!(#at, #velocity), &kernels.velocity),
        emitter.function(
            "linearise",
            quote!(#at, #velocity, #velocity_q),
            &kernels.linearise,
        ),
        emitter.function("cost", cost, &kernels.cost),
        emitter.function("slopes", slopes, &kernels.slopes),
        emitter.function("curvature", curvature, &kernels.curvature),
    ]);
    let by_q = problem.split(&expansion.hessian).0;
    let (qq, uq) = (pattern(&by_q[..n], n), pattern(&by_q[n..], n));
    let blocks = parse(&list(&kernels.blocks, |block| {
        list(block, usize::to_string)
    }));
    let depth = parse(&format!("::core::option::Option::{:?}", kernels.depth));
    let unconstrained = held::unconstrained_curvature(emitter, problem, &kernels.shared);
    let in_time = transcription::time_items(emitter, form, &kernels.shared);
    let mut code = emitter.implement(
        Some(quote!(__dhj::control::ContinuousModel<#n, #m, #lifted>)),
        quote! {
            const QQ: &'static [[::core::primitive::bool; #n]; #n] = #qq;
            const UQ: &'static [[::core::primitive::bool; #n]; #m] = #uq;
            const BLOCKS: &'static [&'static [::core::primitive::usize]] = #blocks;
            const DEPTH: ::core::option::Option<::core::primitive::usize> = #depth;
            type Shared<__R: __Real> = [__R; #shared];
            #functions #unconstrained #in_time
        },
    );
    code.extend(held::held(emitter, form, &kernels.shared));
    for (index, tableau) in tableaux.iter().enumerate() {
        code.extend(stage_coefficients(emitter, form, shared, tableau, index));
    }
    (code, operations)
}
