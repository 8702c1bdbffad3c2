//! Which functions each macro looks for, and what their arguments must be.

use syn::{Error, FnArg, ImplItemFn, PatType, Type};

use super::{Clock, Kind};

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

/// A function with a meaning to a macro.
pub struct Role {
    pub name: &'static str,
    /// The paper's names for its vector arguments.
    pub arguments: &'static [&'static str],
    pub returns: Returns,
    pub doc: &'static str,
}

macro_rules! roles {
    ($($name:ident($($argument:ident),*) -> $returns:expr, $doc:literal;)*) => {
        &[$(Role {
            name: stringify!($name),
            arguments: &[$(stringify!($argument)),*],
            returns: $returns,
            doc: $doc,
        }),*]
    };
}

pub fn roles(kind: Kind) -> &'static [Role] {
    use Returns::{Bounds, List, Number, State};
    match kind {
        Kind::DiscreteHamiltonian => roles! {
            right(q, p_next) -> Number, "The right discrete Hamiltonian.";
            left(p, q_next) -> Number, "The left discrete Hamiltonian.";
        },
        Kind::DiscreteLagrangian => {
            roles! { value(q, q_next) -> Number, "The discrete Lagrangian."; }
        }
        Kind::Hamiltonian => roles! { value(q, p) -> Number, "The Hamiltonian."; },
        Kind::Lagrangian => roles! { value(q, v) -> Number, "The Lagrangian."; },
        Kind::GeneratingFunction => roles! { value(q) -> Number, "The generating function."; },
        Kind::ControlProblem => roles! {
            next(q, u) -> State, "The state one step on.";
            velocity(q, u) -> State, "The rate of change of the state.";
            cost(q, u) -> Number, "The running cost.";
            terminal_cost(q) -> Number, "The cost of the last state.";
            constraints(q, u) -> List, "The path constraints; each entry is at most zero.";
            terminal_constraints(q) -> List, "The constraints on the last state; each entry is at most zero.";
            control_bounds() -> Bounds(1), "The lower and upper limit of each control.";
            state_bounds() -> Bounds(0), "The lower and upper limit of each state.";
        },
    }
}

/// The functions that a model may leave out.
pub fn optional_roles(kind: Kind) -> &'static [Role] {
    roles(kind).get(3..).unwrap_or_default()
}

impl Role {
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

/// Checks the number of a function's parameters, and says whether the first is the clock.
pub fn check(
    function: &ImplItemFn,
    role: &Role,
    allowed: Option<Clock>,
    in_attribute: bool,
) -> syn::Result<Option<Clock>> {
    let signature = &function.sig;
    let (name, example) = (role.name, role.example(in_attribute));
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
    let parameters: Vec<_> = parameters(signature).collect();
    let wanted = match allowed.filter(|_| !bounds) {
        Some(Clock::Index) => Some("`k: i64`"),
        Some(Clock::Time) => Some("`t: f64`"),
        None => None,
    };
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
            let message =
                format!("`{name}` has the wrong number of arguments\nwrite {example}{clock}");
            Err(Error::new(signature.ident.span(), message))
        }
    }
}
