//! Runs a formula at compile time, on expressions in place of numbers.
//!
//! Whatever depends on the arguments becomes nodes of the graph: loops are unrolled, calls are
//! followed, and both sides of a branch are taken and joined by a select. Whatever does not is kept
//! as Rust, an [`Opaque`](value::Opaque), until it meets the arguments and becomes a leaf.
//!
//! A macro sees no types but those in its input. Where evaluation learns something late, such as
//! the length of a field, it notes it in [`Facts`] and starts again.
//!
//! The named functions and methods are in `library`. Only `entry` imports it: the rest of the
//! interpreter knows it as a [`Library`].

mod assumptions;
mod branch;
mod call;
mod cast;
mod choice;
mod code;
mod constants;
mod convergence;
mod entry;
mod expression;
mod field;
mod filter;
mod geometry;
mod hidden;
mod integer;
mod iterator;
mod known;
mod leaves;
mod lengths;
mod library;
mod loops;
mod macros;
mod marked;
mod matrix;
mod methods;
mod names;
mod operators;
mod overloads;
mod passthrough;
mod pattern;
mod place;
mod portable;
mod scope;
mod select;
mod sequence;
mod shape;
mod stop;
mod structs;
mod uses;
mod value;
mod variables;

use std::rc::{Rc, Weak};

use proc_macro2::{Span, TokenStream};
use rustc_hash::{FxHashMap, FxHashSet};
use syn::{Block, Expr, Ident};
use typed_arena::Arena;

use super::source::Source;
use super::{Leaf, limits};
use crate::graph::{Graph, Id};
use branch::{Exit, Reach, Target};
use code::Code;
pub use code::quoted;
pub use constants::standard_constant;
pub use entry::{Request, argument, basis, formulas, numbers, visible_len};
pub use expression::check_unconditional;
pub use geometry::nalgebra_check;
use known::Library;
pub use passthrough::{identifiers, is_called};
use scope::{Cell, Found, Scope};
use shape::Shape;
use stop::{Cause, Eval, Stop, fault};
pub use uses::Uses;
use value::Value;

/// What outlasts a restart.
#[derive(Default)]
struct Facts {
    steps: usize,
    /// Expressions outside the subset that are passed through whole.
    passed: FxHashSet<*const Expr>,
    /// Hidden counts, by their code: `None` while a loop runs on to find one.
    counts: FxHashMap<String, Option<usize>>,
    /// The code of hidden factors that are known to be numbers.
    scalars: FxHashSet<String>,
    /// The rows of hidden factors on the left of a matrix, and the columns of those on the right.
    sides: FxHashMap<String, usize>,
    /// The shapes of hidden factors of numbers that have turned out to be vectors, by their code.
    vectors: FxHashMap<String, (usize, usize)>,
    /// Types whose members in capitals have turned out to be variants.
    enums: FxHashSet<String>,
}

struct Evaluator<'a> {
    library: &'static dyn Library,
    source: &'a Source,
    /// Owns what is parsed on the way.
    arena: &'a Arena<Expr>,
    /// The rows of arguments of each macro call.
    parsed: FxHashMap<*const syn::Macro, Vec<&'a [Expr]>>,
    facts: Facts,
    graph: Graph,
    /// Whether this is a scheme's coefficient, which can have no leaves.
    closed: bool,
    /// The fields of the model that are variables of the graph.
    variables: &'a [Ident],

    leaves: Vec<Leaf>,
    externals: Vec<super::model::ExternalFunction>,
    /// Of the formula at hand: terms that are NaN where the user's function panics, and elsewhere -0.
    panics: Vec<Id>,
    /// Leaves by their code and their guard.
    leaf_ids: FxHashMap<(String, Id), Id>,
    /// The user's Rust for those nodes that do not depend on the arguments.
    spellings: FxHashMap<Id, Code>,
    /// What a mixed condition says of the parameters, if it is true and if it is false.
    implied: FxHashMap<Id, (Id, Id)>,
    assumptions: Vec<super::Assumption>,
    assumed: FxHashSet<String>,
    /// The paths to marked items whose identity is assumed, each with the unit that it is written in.
    identified: FxHashSet<(Option<u64>, String)>,
    /// By container and guard: the greatest constant index, and the place of its assumption.
    greatest_indices: FxHashMap<(String, Id), (usize, usize)>,
    /// Hidden factors that were taken for square matrices.
    guessed: FxHashSet<String>,
    /// The hidden factors of a node that were taken for numbers, but may be vectors.
    suspects: FxHashMap<Id, Vec<Code>>,
    /// The hidden counts that loops are running on to find, and how far they are, latest last.
    probes: Vec<(Code, usize)>,
    /// The two numbers that each `Ordering` compares.
    orders: FxHashMap<Id, (Id, Id)>,
    /// Those that are unwrapped, so that a match on one is NaN where they are not ordered.
    unwrapped_orders: FxHashSet<Id>,
    /// The calls whose results are unwrapped at once.
    unwraps: FxHashSet<*const syn::ExprMethodCall>,
    /// The generic parameters that the model declares anywhere.
    generics: std::cell::OnceCell<Vec<Ident>>,
    /// The types of the parameters and the result of each function that a variable holds, by its serial.
    callables: FxHashMap<usize, (Vec<Shape>, Shape)>,
    warnings: TokenStream,
    /// The keywords that those are about.
    warned: FxHashSet<*const Span>,
    /// Those of each loop that is running, which may allow a warning.
    loop_attributes: Vec<&'a [syn::Attribute]>,

    scope: Scope<'a>,
    serial: usize,
    mutables: Vec<Weak<Cell<'a>>>,
    reach: Reach,
    targets: Vec<Target>,
    exits: Vec<Exit<'a>>,
    calls: Vec<*const Block>,
    depth: usize,
}

impl<'a> Evaluator<'a> {
    fn new(
        library: &'static dyn Library,
        source: &'a Source,
        arena: &'a Arena<Expr>,
        facts: Facts,
    ) -> Self {
        let mut graph = Graph::new();
        Self {
            library,
            source,
            arena,
            parsed: FxHashMap::default(),
            facts,
            reach: Reach::always(&mut graph),
            graph,
            closed: false,
            variables: &[],
            leaves: Vec::new(),
            externals: Vec::new(),
            panics: Vec::new(),
            leaf_ids: FxHashMap::default(),
            spellings: FxHashMap::default(),
            implied: FxHashMap::default(),
            assumptions: Vec::new(),
            assumed: FxHashSet::default(),
            identified: FxHashSet::default(),
            greatest_indices: FxHashMap::default(),
            guessed: FxHashSet::default(),
            suspects: FxHashMap::default(),
            probes: Vec::new(),
            orders: FxHashMap::default(),
            unwrapped_orders: FxHashSet::default(),
            unwraps: FxHashSet::default(),
            generics: std::cell::OnceCell::new(),
            callables: FxHashMap::default(),
            warnings: TokenStream::new(),
            warned: FxHashSet::default(),
            loop_attributes: Vec::new(),
            scope: Scope::default(),
            serial: 0,
            mutables: Vec::new(),
            targets: Vec::new(),
            exits: Vec::new(),
            calls: Vec::new(),
            depth: 0,
        }
    }

    /// Runs `task` until it learns nothing more.
    fn run<T>(
        library: &'static dyn Library,
        source: &'a Source,
        arena: &'a Arena<Expr>,
        task: impl Fn(&mut Self) -> Eval<T>,
    ) -> syn::Result<T> {
        let mut evaluator = Self::new(library, source, arena, Facts::default());
        loop {
            match task(&mut evaluator) {
                Ok(result) => return Ok(result),
                Err(Stop::Restart) => {}
                Err(Stop::Left) => {
                    return Err(syn::Error::new(
                        Span::call_site(),
                        "the formula always panics",
                    ));
                }
                Err(Stop::Fault(fault)) => match fault.cause {
                    Cause::Unbounded(count) if !evaluator.facts.counts.contains_key(&count) => {
                        evaluator.facts.counts.insert(count, None);
                    }
                    _ => {
                        let message = fault.message;
                        return Err(fault
                            .error
                            .unwrap_or_else(|| syn::Error::new(Span::call_site(), message)));
                    }
                },
            }
            evaluator.facts.steps += 100;
            let parsed = evaluator.parsed;
            evaluator = Self {
                parsed,
                ..Self::new(library, source, arena, evaluator.facts)
            };
        }
    }

    fn spend(&mut self, steps: usize) -> Eval<()> {
        self.facts.steps = self.facts.steps.saturating_add(steps);
        let (limit, unit) = if self.facts.steps > limits::STEPS {
            (limits::STEPS, "unrolled steps")
        } else if self.graph.len() > limits::NODES {
            (limits::NODES, "operations")
        } else {
            return Ok(());
        };
        if let Some((count, _)) = self.probes.last() {
            return Err(fault(Cause::Limit, iterator::unseen_count(&count.name())));
        }
        let message = format!(
            "the formula is past the limit of {limit} {unit}\nloops are unrolled at compile time: shorten this one, or compute what does not depend on the arguments in a field"
        );
        Err(fault(Cause::Limit, message))
    }

    /// Goes one level down. The caller comes up again by `self.depth -= 1`.
    fn descend(&mut self) -> Eval<()> {
        if self.depth >= limits::DEPTH {
            let message = format!(
                "expressions and calls nest more than {} deep here\nname the inner parts with `let`",
                limits::DEPTH
            );
            return Err(stop::mistake(message));
        }
        self.spend(1)?;
        self.depth += 1;
        Ok(())
    }

    fn find(&mut self, name: &str) -> Option<Found<'a>> {
        let (found, passed) = self.scope.find(name);
        self.facts.steps += passed / 32;
        found
    }

    fn cell(&mut self, value: Value<'a>, mutable: bool) -> Rc<Cell<'a>> {
        self.serial += 1;
        let cell = Rc::new(Cell {
            value: value.into(),
            serial: self.serial,
            mutable,
        });
        if mutable {
            self.mutables.push(Rc::downgrade(&cell));
        }
        cell
    }

    fn declare(&mut self, name: &Ident, value: Value<'a>, mutable: bool) {
        let cell = self.cell(value, mutable);
        self.scope.declare(name.to_string(), cell);
    }

    fn constant(&mut self, x: f64) -> Value<'a> {
        Value::Real(self.graph.constant(x))
    }

    fn truth(&mut self, holds: bool) -> Value<'a> {
        Value::Bool(self.graph.truth(holds))
    }
}
