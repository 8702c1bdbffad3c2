//! What the front end hands on: a model as expressions, with nothing of its spelling left.

use proc_macro2::{Span, TokenStream};

use super::Role;
use crate::graph::{Equations, Graph, Id};

/// Which attribute a model carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    DiscreteHamiltonian,
    DiscreteLagrangian,
    Hamiltonian,
    Lagrangian,
    GeneratingFunction,
    ControlProblem,
}

impl Kind {
    pub const ALL: [Self; 6] = [
        Self::DiscreteHamiltonian,
        Self::DiscreteLagrangian,
        Self::Hamiltonian,
        Self::Lagrangian,
        Self::GeneratingFunction,
        Self::ControlProblem,
    ];

    /// The attribute's name.
    pub fn name(self) -> &'static str {
        match self {
            Self::DiscreteHamiltonian => "discrete_hamiltonian",
            Self::DiscreteLagrangian => "discrete_lagrangian",
            Self::Hamiltonian => "hamiltonian",
            Self::Lagrangian => "lagrangian",
            Self::GeneratingFunction => "generating_function",
            Self::ControlProblem => "control_problem",
        }
    }
}

/// The graph's argument whose components are the fields that `parameters(...)` names.
pub const PARAMETERS: usize = 12;

/// A checked model. Every function that its kind needs is there, with lengths that agree.
pub struct Model {
    pub kind: Kind,
    pub graph: Graph,
    /// The type that the generated `impl`s are for.
    pub self_type: syn::Type,
    pub generics: syn::Generics,
    /// The differentiated functions that the user wrote.
    pub formulas: Vec<Formula>,
    /// Entry `i` is the graph's `leaf(i)`.
    pub leaves: Vec<Leaf>,
    /// The leaf of each field that `parameters(...)` names.
    pub parameters: Vec<Id>,
    /// Entry `i` is the graph's external function `i`.
    pub externals: Vec<ExternalFunction>,
    /// What must hold for the leaves to be read.
    pub assumptions: Vec<Assumption>,
    pub schemes: Vec<Scheme>,
    /// Whether the user wrote `control_bounds`, which is plain Rust.
    pub control_bounds: bool,
    /// Likewise `state_bounds`.
    pub state_bounds: bool,
    /// Likewise `disturbance_bounds`.
    pub disturbance_bounds: bool,
    /// The roles that the model may leave out, and does.
    pub omitted: Vec<&'static Role>,
    /// Whether the attribute has the key `show`, which asks for the generated code as text.
    pub show: bool,
    /// Items that make rustc warn of something in the formulas.
    pub warnings: TokenStream,
}

impl Model {
    pub fn formula(&self, name: &str) -> Option<&Formula> {
        self.formulas.iter().find(|formula| formula.name == name)
    }

    /// What stands for each named parameter in [`Formula::parametric`].
    pub fn variables(&mut self) -> Vec<Id> {
        self.graph.inputs(PARAMETERS, self.parameters.len())
    }

    /// `roots` with the model's own fields for its [`variables`](Self::variables), as a kernel
    /// needs them.
    pub fn at_parameters(&mut self, roots: &[Id]) -> Vec<Id> {
        let variables = self.variables();
        self.graph.substitute(roots, &variables, &self.parameters)
    }

    /// The derivatives of `roots` in each named parameter, as `[parameter][root]`, ready for a
    /// kernel. The roots are made from [`Formula::parametric`].
    pub fn parameter_derivatives(&mut self, roots: &[Id]) -> Vec<Vec<Id>> {
        let variables = self.variables();
        let mut columns = vec![vec![Id::ZERO; roots.len()]; variables.len()];
        for (root, row) in self.graph.jacobian(roots, &variables).iter().enumerate() {
            for &(parameter, slope) in row {
                columns[parameter][root] = slope;
            }
        }
        (columns.iter().map(|column| self.at_parameters(column))).collect()
    }
}

/// The optional first argument of a formula. It is the graph's `time()`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// `k: i64`.
    Index,
    /// `t: f64`.
    Time,
}

/// One of the user's functions, evaluated.
pub struct Formula {
    /// `right`, `value`, `next`, `cost` and so on, at the user's span.
    pub name: syn::Ident,
    pub clock: Option<Clock>,
    /// The vector arguments. Component `i` of argument `a` is the graph's `input(a, i)`.
    pub arguments: Vec<Argument>,
    /// One entry for a scalar function.
    pub outputs: Vec<Id>,
    /// The same with [`Model::variables`] for the named parameters. It is empty if there are none.
    pub parametric: Vec<Id>,
}

/// A vector argument.
#[derive(Clone)]
pub struct Argument {
    /// As written: `[f64; 3]`, `Vector3<f64>`. Unless it is nested, it converts to an array with `Into`.
    pub ty: syn::Type,
    /// The number of its entries, at any depth.
    pub len: usize,
    /// If it is an array of arrays or of vectors: its type, in names that mean the same everywhere.
    pub nested: Option<TokenStream>,
}

/// A number that the formula passes through as Rust.
pub struct Leaf {
    /// An `f64` expression in `__model: &Self`, and if `timed` in `__time: f64`.
    pub code: TokenStream,
    /// The user's spelling, for a run-time error: `self.mass[2]`.
    pub name: String,
    pub timed: bool,
}

/// A function of the arguments that the running program computes.
pub enum ExternalFunction {
    /// A read of a table: Rust that writes `__results`, given `__model`, `__operands` and `__parts`.
    /// If `timed`, the table or its guard changes with time, and so may differ between lanes.
    Lookup { code: TokenStream, timed: bool },
    /// A root. The operands are the guess, and then what the equations capture.
    Root(Box<Equations>),
}

/// Something that the formula takes for granted of the parameters, such as the length of a field.
pub struct Assumption {
    /// A `bool` expression in `__model: &Self`, and if `timed` in `__time: f64`.
    pub code: TokenStream,
    /// What should hold, for a run-time error.
    pub claim: String,
    pub timed: bool,
    /// If it is that an index is in range: an `Option<usize>` expression for that index.
    pub index: Option<TokenStream>,
}

/// The type of a model that has an error: enough for stubs.
pub struct Outline {
    pub self_type: syn::Type,
    pub generics: syn::Generics,
}

/// One entry of `schemes(...)`.
pub struct Scheme {
    /// The name of the generated method.
    pub name: syn::Ident,
    pub family: Family,
    /// Whether it is inside `hold(...)`.
    pub held: bool,
    /// Where an error about its coefficients belongs.
    pub span: Span,
}

/// A scheme's definition. Stage counts and orders are in range.
pub enum Family {
    Euler,
    StormerVerlet,
    Midpoint,
    Gauss(usize),
    Lobatto(usize),
    Radau(usize),
    Composition(usize),
    /// The classical Runge–Kutta method. It is always held.
    Rk4,
    /// The three lists are equally long, no weight is zero, and the nodes are in [0, 1].
    Galerkin {
        /// Functions of `input(0, 0)`, in a graph of their own that has no leaves.
        graph: Box<Graph>,
        basis: Vec<Id>,
        weights: Vec<f64>,
        nodes: Vec<f64>,
    },
}
