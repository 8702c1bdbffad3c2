//! A continuous Hamiltonian or Lagrangian, and its schemes.

use proc_macro2::TokenStream;
use quote::quote;

use super::coefficients::{coefficients, list, vector};
use super::constraints::{self, check_scheme, constraints};
use super::emitter::Emitter;
use super::formula::formula;
use super::print::parse;
use crate::graph::{Dependence, Id};
use crate::syntax::model::{Family, Kind, Scheme};
use crate::theory::continuous::{Field, force_jacobian, hamiltonian_field, lagrangian_field};
use crate::theory::splitting::{
    Move, Stage, composition, galerkin_stages, moves, reversed, verlet_stages,
};
use crate::theory::tableau::{Conditions, lobatto_rule, tableau};

pub fn continuous(emitter: &mut Emitter) -> syn::Result<TokenStream> {
    let lagrangian = emitter.model.kind == Kind::Lagrangian;
    let (derivatives, mut code) =
        formula(emitter, if lagrangian { ["q", "v"] } else { ["q", "p"] });
    let n = derivatives.a.len();
    let derive = if lagrangian {
        lagrangian_field
    } else {
        hamiltonian_field
    };
    let applied = emitter.model.formula("force").map(|f| f.outputs.clone());
    let constraints = constraints(&mut emitter.model, n)?;
    let zeros = vec![Id::ZERO; n];
    let field = derive(
        emitter.graph(),
        &derivatives,
        applied.as_ref().unwrap_or(&zeros),
    );
    let mut items = field_kernels(emitter, &field, n);
    if let Some(applied) = &applied {
        let kernel = force_jacobian(emitter.graph(), &derivatives, applied);
        let arguments = quote! {
            __t: __R, __a: &[__R; #n], __b: &[__R; #n],
            __by_a: &mut [[__R; #n]; #n], __by_b: &mut [[__R; #n]; #n]
        };
        items.extend(emitter.function("force_jacobian", arguments, &kernel).code);
    }
    items.extend(constraints::kernels(emitter, &constraints, n));
    let (forced, graph) = (applied.is_some(), emitter.graph());
    let timed = graph.dependence(derivatives.value).meets(Dependence::TIME);
    let conservative = !forced && !timed && constraints.are_workless(graph);
    code.extend(emitter.implement(
        Some(quote!(__dhj::mechanics::scheme::Continuous<#n>)),
        quote! {
            const LAGRANGIAN: ::core::primitive::bool = #lagrangian;
            const FORCED: ::core::primitive::bool = #forced;
            const CONSERVATIVE: ::core::primitive::bool = #conservative;
            #items
        },
    ));
    let constrained = !constraints.velocity.is_empty();
    for (index, scheme) in emitter.model.schemes.iter().enumerate() {
        check_scheme(scheme, &constraints)?;
        code.extend(method(emitter, scheme, index, &field, n, constrained)?);
    }
    Ok(code)
}

fn field_kernels(emitter: &mut Emitter, field: &Field, n: usize) -> TokenStream {
    let (t, q, p) = (
        quote!(__t: __R),
        quote!(__q: &[__R; #n]),
        quote!(__p: &[__R; #n]),
    );
    let (to_velocity, to_force) = (
        quote!(__velocity: &mut [__R; #n]),
        quote!(__force: &mut [__R; #n]),
    );
    let (structure, bodies) = match field {
        Field::Separable {
            velocity,
            force,
            linear,
            ..
        } => (
            if *linear {
                quote!(Mechanical)
            } else {
                quote!(Separable)
            },
            vec![
                emitter.function("velocity", quote!(#t, #p, #to_velocity), velocity),
                emitter.function("force", quote!(#t, #q, #to_force), force),
            ],
        ),
        Field::General(kernel) => (
            quote!(General),
            vec![emitter.function("field", quote!(#t, #q, #p, #to_velocity, #to_force), kernel)],
        ),
        Field::Legendre { momentum, force } => {
            let arguments = quote! {
                #t, #q, #p, __v: &[__R; #n], __residual: &mut [__R; #n], __jacobian: &mut [[__R; #n]; #n]
            };
            (
                quote!(Legendre),
                vec![
                    emitter.function("momentum", arguments, momentum),
                    emitter.function(
                        "force_at_velocity",
                        quote!(#t, #q, __v: &[__R; #n], #to_force),
                        force,
                    ),
                ],
            )
        }
    };
    let operations: usize = bodies.iter().map(|body| body.operations).sum();
    let functions = bodies.iter().map(|body| &body.code);
    quote! {
        const STRUCTURE: __dhj::mechanics::scheme::Structure = __dhj::mechanics::scheme::Structure::#structure;
        const FIELD_OPERATIONS: ::core::primitive::usize = #operations;
        #(#functions)*
    }
}

/// A composition is of Störmer–Verlet steps where they are explicit or the model has constraints,
/// and otherwise of midpoint steps.
fn method(
    emitter: &Emitter,
    scheme: &Scheme,
    index: usize,
    field: &Field,
    n: usize,
    constrained: bool,
) -> syn::Result<TokenStream> {
    let composed = if let Family::Composition(order) = scheme.family {
        Some(order)
    } else {
        None
    };
    let base = match composed {
        Some(_) if constrained => &Family::StormerVerlet,
        Some(_) => &Family::Midpoint,
        None => &scheme.family,
    };
    let tableau = tableau(base).map_err(|message| syn::Error::new(scheme.span, message))?;
    let substeps = composed.map_or(vec![1.0], composition);
    let (order, s) = (composed.unwrap_or(tableau.order), tableau.weights.len());
    let (stages, timed) = match *field {
        _ if constrained => (None, false),
        Field::Separable { timed, .. } if composed.is_some() => {
            (Some(verlet_stages(&substeps)), timed)
        }
        Field::Separable { timed, .. } => (galerkin_stages(&tableau), timed),
        _ => (None, false),
    };
    let (engine, solved) = match stages {
        Some(_) => (quote!(Explicit<'__a, Self, #n, #index>), "explicit"),
        None => (quote!(Implicit<'__a, Self, #n, #s>), "implicit"),
    };
    let splitting = splitting(&stages.unwrap_or_default(), timed);
    let conditions = conditions(constrained.then(|| tableau.conditions()));
    let (coefficients, substeps) = (coefficients(&tableau), parse(&vector(&substeps)));
    let mut code = emitter.implement(
        Some(quote!(__dhj::mechanics::scheme::Method<#n, #index>)),
        quote! {
            const RECIPE: &'static __dhj::mechanics::scheme::Recipe =
                &__dhj::mechanics::scheme::Recipe::new(#coefficients, #substeps, #splitting, #conditions, #order);
            type SchemeEngine<'__a> = __dhj::mechanics::scheme::#engine where Self: '__a;
        },
    );
    if composed.is_none() {
        code.extend(emitter.implement(
            Some(quote!(__dhj::mechanics::scheme::Galerkin<#index>)),
            quote!(),
        ));
    }
    let check_rule = match scheme.family {
        Family::Midpoint | Family::Gauss(_) if !constrained => Some(lobatto_rule(s + 1)),
        Family::StormerVerlet | Family::Lobatto(_) => Some(Vec::new()),
        _ => None,
    };
    if let Some(rule) = check_rule {
        let rule = parse(&list(&rule, |point| format!("{point:?}")));
        code.extend(emitter.implement(
            Some(quote!(__dhj::mechanics::scheme::Adaptable<#index>)),
            quote!(const CHECK_RULE: &'static [(__F64, __F64)] = #rule;),
        ));
    }
    let name = &scheme.name;
    let doc =
        format!("This model under an {solved} variational scheme of order {order}, with step `h`.");
    code.extend(emitter.implement(
        None,
        quote! {
            #[doc = #doc]
            #[must_use]
            pub const fn #name(&self, h: ::core::primitive::f64) -> __dhj::mechanics::scheme::Scheme<'_, Self, #n, #s, #index> {
                __dhj::mechanics::scheme::Scheme::new(self, h)
            }
        },
    ));
    Ok(code)
}

fn conditions(conditions: Option<Conditions>) -> TokenStream {
    let parts = conditions.map(|found| [found.moments, found.decoupling]);
    let [moments, decoupling] =
        (parts.unwrap_or_default()).map(|rows| parse(&list(&rows, |row| vector(row))));
    quote!(__dhj::mechanics::scheme::Conditions { moments: #moments, decoupling: #decoupling })
}

fn splitting(stages: &[Stage], timed: bool) -> TokenStream {
    const PATH: &str = "__dhj::mechanics::scheme";
    let [forward, backward] = [stages, &reversed(stages)].map(|stages| {
        list(&moves(stages, timed), |step: &Move| {
            format!("{PATH}::{step:?}")
        })
    });
    let stages = list(stages, |stage| format!("{PATH}::{stage:?}"));
    parse(&format!(
        "{PATH}::Splitting {{ stages: {stages}, forward: {forward}, backward: {backward} }}"
    ))
}
