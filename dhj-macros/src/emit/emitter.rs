//! What all the kernels of one model share: its coefficients, and the count of their work.

use proc_macro2::TokenStream;
use quote::quote;
use rustc_hash::FxHashMap;

use super::fallback::Fallback;
use super::lower::lower;
use super::print::{self, Counts};
use crate::graph::{Graph, Id, Node, TooLarge};
use crate::syntax::model::Model;
use crate::theory::kernel::Kernel;

/// A kernel with more operations than this is compiled once, and called.
const INLINE_OPERATIONS: usize = 500;

/// The most operations and results in all of a model's kernels. rustc checks some 10,000 a second.
const STATEMENTS: usize = 300_000;

/// An emitted kernel.
pub struct Body {
    /// Statements, in terms of the real type `__R` and `__bound: &Bound<'_, Self>`.
    pub code: TokenStream,
    pub operations: usize,
}

pub struct Emitter {
    pub model: Model,
    /// What the kernels read from `Parameters::Values`: the leaves, then the coefficients.
    pub(super) values: Vec<Id>,
    slots: FxHashMap<Id, usize>,
    /// The coefficients that multiply something in a kernel that checks its result.
    pub(super) factors: Vec<Id>,
    statements: usize,
    /// Each kernel's name and size.
    pub(super) counts: Vec<(String, Counts)>,
}

impl Emitter {
    pub fn new(mut model: Model) -> Self {
        let steady = model
            .leaves
            .iter()
            .enumerate()
            .filter(|(_, leaf)| !leaf.timed);
        let values: Vec<Id> = steady
            .map(|(index, _)| model.graph.leaf(index, false))
            .collect();
        let slots = values
            .iter()
            .enumerate()
            .map(|(slot, &id)| (id, slot))
            .collect();
        Self {
            model,
            values,
            slots,
            factors: Vec::new(),
            statements: 0,
            counts: Vec::new(),
        }
    }

    pub fn graph(&mut self) -> &mut Graph {
        &mut self.model.graph
    }

    /// As `implement_public`, but the trait is internal, so the user's documentation leaves it out.
    pub fn implement(&self, header: Option<TokenStream>, items: TokenStream) -> TokenStream {
        let hidden = header.is_some().then(|| quote!(#[doc(hidden)]));
        let block = self.implement_public(header, items);
        quote!(#hidden #block)
    }

    /// `impl<..> #header for Model where .. { #items }`, or an inherent `impl` without a header.
    pub fn implement_public(&self, header: Option<TokenStream>, items: TokenStream) -> TokenStream {
        let (generics, _, bounds) = self.model.generics.split_for_impl();
        let header = header.map(|header| quote!(#header for));
        let self_type = &self.model.self_type;
        quote!(impl #generics #header #self_type #bounds { #items })
    }

    /// A kernel as a function generic over `__R`, with `__bound` before `arguments`.
    pub fn function(&mut self, name: &str, arguments: TokenStream, kernel: &Kernel) -> Body {
        let Body { code, operations } = self.body(name, kernel);
        let name = quote::format_ident!("{}", name.split(' ').next().unwrap_or(name));
        let code = quote! {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn #name<__R: __Real>(__bound: &__dhj::parameters::Bound<'_, Self>, #arguments) { #code }
        };
        Body { code, operations }
    }

    /// The statements of a kernel; `name` is for the table that `show` prints.
    pub fn body(&mut self, name: &str, kernel: &Kernel) -> Body {
        let given: FxHashMap<Id, &str> = kernel
            .given
            .iter()
            .map(|(id, place)| (*id, place.as_str()))
            .collect();
        let outputs: Vec<Id> = kernel.outputs.iter().map(|output| output.1).collect();
        let graph = &mut self.model.graph;
        let mut marked = vec![false; graph.len()];
        given.keys().for_each(|id| marked[id.index()] = true);
        let is_given = |id: Id| marked.get(id.index()) == Some(&true);
        let checks = graph.checks(&outputs, kernel.differentiated, &is_given);
        let (graph, values, slots) = (&*graph, &mut self.values, &mut self.slots);
        let is_read = |id: Id| {
            is_given(id)
                || match graph.node(id) {
                    Node::Input(..) | Node::Time | Node::Leaf(..) | Node::Truth(_) => true,
                    node => !graph.varies(id) && !node.is_condition(),
                }
        };
        let code = lower(graph, &outputs, &checks, &is_read);
        let counts = Counts::of(&code);
        let operations = counts.operations();
        self.statements += operations + outputs.len();
        TooLarge::check(self.statements, STATEMENTS);
        self.counts.push((name.to_owned(), counts));

        let fallback = (kernel.public || !checks.is_empty()).then(|| {
            let coefficient = |id: Id| match graph.node(id) {
                Node::Mul(coefficient, _) if !graph.varies(coefficient) => Some(coefficient),
                _ => None,
            };
            let products = graph.reachable(&outputs, |id| graph.varies(id));
            (self.factors).extend(products.into_iter().filter_map(coefficient));
            Fallback::new(graph, kernel, &|leaf| slots[&leaf])
        });
        let read = |id: Id| match graph.node(id) {
            _ if is_given(id) => given[&id].to_owned(),
            node => (variable(kernel, node).or_else(|| literal(node))).unwrap_or_else(|| {
                let slot = *slots.entry(id).or_insert_with(|| {
                    values.push(id);
                    values.len() - 1
                });
                format!("__bound.value::<__R>({slot})")
            }),
        };
        let mut postponed = Vec::new();
        let mut text = print::statements(&code, "__bound.external(", read, |output, value| {
            if kernel.in_place {
                postponed.push(value);
                return String::new();
            }
            print::write(&kernel.outputs[output].0, &value)
        });
        let writes = kernel.outputs.iter().zip(&postponed);
        let writes: String = writes
            .map(|((place, _), value)| print::write(place, value))
            .collect();
        let is_large = operations > INLINE_OPERATIONS && !kernel.inline;
        text += &match &fallback {
            Some(fallback) => fallback.branch(kernel, &code, (&writes, &postponed), is_large),
            None => writes,
        };
        let (statements, program) = (print::parse(&text), fallback.map(Fallback::constant));
        let statements = quote!(#program #statements);
        let code = if !is_large {
            statements
        } else {
            quote!(<__R as __Real>::outline(#[inline(always)] move || { #statements });)
        };
        Body { code, operations }
    }
}

/// What changes from call to call of `kernel`, as Rust.
pub(super) fn variable(kernel: &Kernel, node: Node) -> Option<String> {
    match node {
        Node::Input(argument, index) => Some(format!(
            "{}[{index}]",
            kernel.arguments[usize::from(argument)]
        )),
        Node::Time => Some(kernel.time.to_owned()),
        Node::Leaf(index, true) => Some(format!("__bound.timed({index}, {})", kernel.time)),
        _ => None,
    }
}

/// A constant number or condition, as Rust.
pub(super) fn literal(node: Node) -> Option<String> {
    match node {
        Node::Constant(bits) => Some(format!(
            "<__R as __Real>::splat({})",
            print::number(f64::from_bits(bits))
        )),
        Node::Truth(value) => Some(format!(
            "<<__R as __Real>::Mask as __dhj::numeric::Mask>::splat({value})"
        )),
        _ => None,
    }
}
