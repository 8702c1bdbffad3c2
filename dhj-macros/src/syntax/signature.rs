//! Which functions each macro looks for, and what their arguments must be.

use syn::{Error, FnArg, ImplItemFn, PatType, Type};

use super::source::Source;
use super::{Clock, Kind, eval};

/// What a function returns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Returns {
    Number,
    /// A vector as long as `q`.
    State,
    /// A vector of any length.
    List,
    /// Plain Rust: a pair of limits for each entry of the main function's argument at this place.
    Bounds(usize),
}

/// When a function with a role's name has that role.
///
/// A program may have a helper of any name that was no role when it was written. So a role that is
/// added later is one that the model asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    /// Always, and the model needs it or an alternative.
    Required,
    /// Always.
    Optional,
    /// If the attribute has its name: as a bare word on an impl block, or as a key on a struct.
    Listed,
    /// If the dynamics take a disturbance. It is then optional.
    WithDisturbance,
}

/// A function with a meaning to a macro.
pub struct Role {
    pub name: &'static str,
    pub presence: Presence,
    /// The paper's names for its vector arguments.
    pub arguments: &'static [&'static str],
    /// Whether the disturbance `w` may follow them.
    pub disturbed: bool,
    pub returns: Returns,
    pub doc: &'static str,
}

/// The place of `w` among the vector arguments.
pub const DISTURBANCE: usize = 2;

macro_rules! roles {
    (@disturbed) => { false };
    (@disturbed w) => { true };
    ($($presence:ident $name:ident($($argument:ident),* $(; $w:ident)?) -> $returns:expr, $doc:literal;)*) => {
        &[$(Role {
            name: stringify!($name),
            presence: Presence::$presence,
            arguments: &[$(stringify!($argument)),*],
            disturbed: roles!(@disturbed $($w)?),
            returns: $returns,
            doc: $doc,
        }),*]
    };
}

pub fn roles(kind: Kind) -> &'static [Role] {
    use Returns::{Bounds, List, Number, State};
    match kind {
        Kind::DiscreteHamiltonian => roles! {
            Required right(q, p_next) -> Number, "The right discrete Hamiltonian.";
            Required left(p, q_next) -> Number, "The left discrete Hamiltonian.";
        },
        Kind::DiscreteLagrangian => {
            roles! { Required value(q, q_next) -> Number, "The discrete Lagrangian."; }
        }
        Kind::Hamiltonian => roles! { Required value(q, p) -> Number, "The Hamiltonian."; },
        Kind::Lagrangian => roles! { Required value(q, v) -> Number, "The Lagrangian."; },
        Kind::GeneratingFunction => {
            roles! { Required value(q) -> Number, "The generating function."; }
        }
        Kind::ControlProblem => roles! {
            Required next(q, u; w) -> State, "The state one step on.";
            Required velocity(q, u; w) -> State, "The rate of change of the state.";
            Required cost(q, u; w) -> Number, "The running cost.";
            Optional terminal_cost(q) -> Number, "The cost of the last state.";
            Optional constraints(q, u; w) -> List, "The path constraints; each entry is at most zero.";
            Optional terminal_constraints(q) -> List, "The constraints on the last state; each entry is at most zero.";
            Optional control_bounds() -> Bounds(1), "The lower and upper limit of each control.";
            Optional state_bounds() -> Bounds(0), "The lower and upper limit of each state.";
            WithDisturbance disturbance_bounds() -> Bounds(DISTURBANCE), "The lower and upper limit of each disturbance.";
            Listed target(q) -> Number, "The target function; it is at most zero inside the target set.";
            Listed equalities(q, u) -> List, "The path equalities; each entry is zero.";
            Listed boundary_conditions(q_start, q_end) -> List, "The conditions on the first and last state; each entry is zero.";
            Listed lagrangian(q, v) -> Number, "The Lagrangian, from which the motion is derived.";
            Listed force(q, v, u; w) -> State, "The force that the Lagrangian does not account for.";
        },
    }
}

impl Role {
    /// The name of the vector argument at `place`.
    pub fn argument(&self, place: usize) -> &'static str {
        self.arguments.get(place).unwrap_or(&"w")
    }

    /// The function as the user should write it.
    pub fn example(&self, in_attribute: bool) -> String {
        let length = |name: &str| if name == "u" { "M" } else { "N" };
        let typed = |name: &&str| format!("{name}: [f64; {}]", length(name));
        let mut arguments: Vec<String> = self.arguments.iter().map(typed).collect();
        if in_attribute {
            return format!("`{} = |{}| ...`", self.name, arguments.join(", "));
        }
        arguments.insert(0, "&self".into());
        let returns = match self.returns {
            Returns::Number => "f64",
            Returns::State => "[f64; N]",
            Returns::List => "[f64; C]",
            Returns::Bounds(0) => "[(f64, f64); N]",
            Returns::Bounds(DISTURBANCE) => "[(f64, f64); W]",
            Returns::Bounds(_) => "[(f64, f64); M]",
        };
        format!("`fn {}({}) -> {returns}`", self.name, arguments.join(", "))
    }
}

/// The parameters after `self`.
pub fn parameters(signature: &syn::Signature) -> impl Iterator<Item = &PatType> {
    signature.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(typed) => Some(typed),
        FnArg::Receiver(_) => None,
    })
}

/// The clock that a parameter of this type is.
pub fn clock_of(ty: &Type) -> Option<Clock> {
    match ty {
        Type::Group(group) => clock_of(&group.elem),
        Type::Path(path) => match path.path.segments.last()?.ident.to_string().as_str() {
            "i64" => Some(Clock::Index),
            "f64" => Some(Clock::Time),
            _ => None,
        },
        _ => None,
    }
}

/// Whether the last parameter is meant as `w`: there is one too many, and it is not the first.
pub fn takes_disturbance(source: &Source, function: &ImplItemFn, role: &Role) -> bool {
    let parameters: Vec<_> = parameters(&function.sig).collect();
    let is_vector = |ty: &Type| {
        matches!(ty, Type::Array(_) | Type::Reference(_)) || eval::visible_len(source, ty).is_some()
    };
    match parameters.len().checked_sub(role.arguments.len()) {
        _ if !role.disturbed => false,
        Some(1) => is_vector(&parameters[0].ty),
        Some(2) => true,
        _ => false,
    }
}

/// Checks the number of a function's parameters, and says whether the first is the clock.
pub fn check(source: &Source, function: &ImplItemFn, role: &Role) -> syn::Result<Option<Clock>> {
    let (signature, allowed) = (&function.sig, source.clock());
    let (name, example) = (role.name, role.example(source.in_attribute()));
    let bounds = matches!(role.returns, Returns::Bounds(_));
    let borrows = |r: &syn::Receiver| r.reference.is_some() && r.mutability.is_none();
    if !signature.receiver().is_some_and(borrows) {
        let message = format!("`{name}` takes `&self`\nwrite {example}");
        return Err(Error::new(signature.ident.span(), message));
    }
    let generic = signature.generics.lifetimes().count() < signature.generics.params.len();
    if generic || signature.asyncness.is_some() || signature.unsafety.is_some() {
        let message = format!("`{name}` must be a plain function of `f64`s\nwrite {example}");
        return Err(Error::new(signature.ident.span(), message));
    }
    let mut parameters: Vec<_> = parameters(signature).collect();
    let wanted = match allowed.filter(|_| !bounds) {
        Some(Clock::Index) => Some("`k: i64`"),
        Some(Clock::Time) => Some("`t: f64`"),
        None => None,
    };
    if let Some(wanted) = wanted
        && let Some(w) = parameters.pop_if(|_| takes_disturbance(source, function, role))
        && clock_of(&w.ty).is_some()
    {
        let message = format!(
            "the optional last argument of `{name}` is the disturbance, a vector\nwrite `w: [f64; 1]`; if this is the clock, put {wanted} first"
        );
        return Err(Error::new_spanned(&w.ty, message));
    }
    let first = parameters.first().and_then(|first| clock_of(&first.ty));
    match (parameters.len().checked_sub(role.arguments.len()), wanted) {
        (Some(0), _) => Ok(None),
        (Some(1), Some(_)) if first == allowed => Ok(allowed),
        (Some(1), Some(wanted)) => {
            let message = format!(
                "the optional first argument of `{name}` is {wanted}\nwrite that, or leave it out"
            );
            Err(Error::new_spanned(&parameters[0].ty, message))
        }
        _ => {
            let clock = wanted.map_or(String::new(), |w| {
                format!(", with {w} first if it needs it")
            });
            let w = match role.disturbed {
                true => ", and `w: [f64; W]` last for a disturbance",
                false => "",
            };
            let message =
                format!("`{name}` has the wrong number of arguments\nwrite {example}{clock}{w}");
            Err(Error::new(signature.ident.span(), message))
        }
    }
}
