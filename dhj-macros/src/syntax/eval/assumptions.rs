//! What the user's function panics on: indices out of range, and assertions.
//!
//! If the parameters alone decide it, it is checked with them, once a call. Otherwise the formula is
//! NaN wherever the function would panic.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::quote;

use super::Evaluator;
use super::code::Code;
use super::stop::{Eval, unfollowed};
use crate::graph::{Id, Node, Operation};
use crate::syntax::{Assumption, Kind};

impl Evaluator<'_> {
    /// Has `holds` checked with the parameters, whenever the branch at hand can be taken.
    pub fn assume(&mut self, holds: &Code, claim: String) -> Eval<()> {
        if holds.timed || self.guard()?.is_some_and(|guard| guard.timed) || self.closed {
            return Err(unfollowed(format!(
                "the macro cannot check that {claim}, since that may change from step to step\ngive it a type of fixed length in a `let`"
            )));
        }
        self.note_assumption(holds, claim, None)
    }

    fn note_assumption(
        &mut self,
        holds: &Code,
        claim: String,
        index: Option<TokenStream>,
    ) -> Eval<()> {
        // What `holds` itself needs comes earlier, and is reported first.
        let holds = holds.or_else(quote!(true));
        let code = match self.guard()? {
            Some(guard) => Code::new(quote!((!#guard || #holds)), [&guard, &holds]),
            None => holds,
        };
        self.spend(8 + code.size)?;
        if self.assumed.insert(code.key()) {
            self.assumptions.push(Assumption {
                code: quote!(#code),
                claim,
                timed: code.timed,
                index,
            });
        }
        Ok(())
    }

    /// `code`, which is valid only if `holds`.
    pub fn provided(&mut self, code: &Code, holds: &Code, claim: String) -> Eval<Code> {
        self.provided_at(code, holds, claim, None)
    }

    fn provided_at(
        &mut self,
        code: &Code,
        holds: &Code,
        claim: String,
        index: Option<TokenStream>,
    ) -> Eval<Code> {
        let mut code = code.clone();
        if !holds.timed && !self.is_guard_timed() {
            return self.assume(holds, claim).map(|()| code);
        }
        self.note_assumption(holds, claim, index)?;
        let mut term = Code::new(quote!((if #holds { -0.0f64 } else { f64::NAN })), [holds]);
        term.timed = true;
        let term = self.leaf(holds, term)?;
        self.note_panic(term);
        code.within = Code::new(quote!(), [&code, holds]).within;
        code.within.push(Rc::new(quote!(#holds)));
        Ok(code)
    }

    /// `container`, provided that `index` is in range.
    pub fn bounded(
        &mut self,
        container: &Code,
        index: &Code,
        constant: Option<usize>,
    ) -> Eval<Code> {
        let indexed = quote!(__dhj::parameters::Indexed(&#container));
        let has = Code::new(quote!(#indexed.has(#index)), [container, index]);
        let claim = format!("`{}[{}]` is in range", container.name(), index.name());
        let count = self.assumptions.len();
        let container = self.provided_at(
            container,
            &has,
            claim,
            Some(quote!(#indexed.number(#index))),
        )?;
        // Of constant indices, only the greatest needs its check.
        if let Some(i) = constant.filter(|_| self.assumptions.len() > count) {
            let key = (container.key(), self.reach.guard);
            let (greatest, place) = self.greatest_indices.entry(key).or_insert((i, count));
            if *place < count
                && let Some(latest) = self.assumptions.pop()
                && i > *greatest
            {
                (*greatest, self.assumptions[*place]) = (i, latest);
            }
        }
        Ok(container)
    }

    /// Makes the formula NaN where the code at hand runs and `holds` does not.
    pub fn panic_unless(&mut self, holds: Id) {
        let [nothing, nan] = [-0.0, f64::NAN].map(|term| self.graph.literal(term));
        let term = self.graph.select(holds, nothing, nan);
        self.note_panic(term);
    }

    fn note_panic(&mut self, term: Id) {
        let nothing = self.graph.literal(-0.0);
        let runs = self.graph.and(self.reach.called, self.reach.live);
        let term = self.graph.select(runs, term, nothing);
        if term != nothing && !self.panics.contains(&term) {
            self.panics.push(term);
        }
    }

    /// `output`, but NaN where the user's function panics.
    ///
    /// A step of mechanics uses only derivatives, so there each term is a multiple of an argument.
    pub fn with_panics(&mut self, mut output: Id) -> Id {
        for mut term in std::mem::take(&mut self.panics) {
            if !matches!(
                self.source.kind,
                Kind::ControlProblem | Kind::GeneratingFunction
            ) {
                let mut parts = self
                    .graph
                    .reachable(&[term], |id| self.graph.depends_on_inputs(id));
                parts.retain(|&id| matches!(self.graph.node(id), Node::Input(argument, _) if usize::from(argument) != crate::syntax::PARAMETERS));
                let argument = parts.first().copied().unwrap_or(self.graph.input(0, 0));
                term = self.graph.verbatim(Operation::Mul, term, argument);
            }
            output = self.graph.verbatim(Operation::Add, output, term);
        }
        output
    }
}
