//! The fields that `parameters(...)` names, as variables of the graph.
//!
//! A model with that key is evaluated twice. The first time its fields are passed through as
//! always, so the key does not change the model's own kernels. The second time each named field is
//! a component of the argument [`PARAMETERS`].

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::{Ident, Member};

use super::Evaluator;
use super::code::tidy;
use super::entry::Request;
use super::stop::{Eval, mistake};
use super::value::Value;
use crate::graph::{Id, Node};
use crate::syntax::model::{ExternalFunction, PARAMETERS};

impl<'a> Evaluator<'a> {
    /// The variable that stands for this field of the model, if one does.
    pub fn variable(&mut self, member: &Member) -> Option<Value<'a>> {
        let Member::Named(field) = member else {
            return None;
        };
        let is_field = |name: &Ident| name.unraw() == field.unraw();
        let index = self.variables.iter().position(is_field)?;
        Some(Value::Real(self.graph.input(PARAMETERS, index)))
    }

    /// The leaf of each parameter, and the entries of each formula with variables for those.
    pub fn parametric(&mut self, requests: &[Request<'a>]) -> Eval<(Vec<Id>, Vec<Vec<Id>>)> {
        let names = &self.source.attribute.parameters[..];
        let (mut leaves, mut formulas) = (Vec::new(), vec![Vec::new(); requests.len()]);
        for name in names {
            let field = self.field_of(&Self::model(), &Member::Named(name.clone()));
            let leaf = field.and_then(|field| self.real(&field));
            leaves.push(leaf.map_err(|stop| stop.at(name))?);
        }
        self.variables = names;
        for (request, entries) in requests.iter().zip(&mut formulas) {
            if !names.is_empty() {
                let (function, externals) = (&request.function.sig.ident, self.externals.len());
                *entries = (self.formula(request).map_err(|stop| stop.at(function))?).entries;
                (self.check_in_sight(entries, externals)).map_err(|stop| stop.at(function))?;
            }
        }
        Ok((leaves, formulas))
    }

    /// Refuses passed-through Rust that may read a parameter, whose derivative would be lost.
    fn check_in_sight(&self, entries: &[Id], first_external: usize) -> Eval<()> {
        let nodes = self.graph.reachable(entries, |_| true).into_iter();
        let leaves = nodes.filter_map(|id| match self.graph.node(id) {
            Node::Leaf(index, _) => Some(&self.leaves[index as usize]),
            _ => None,
        });
        let tables = self.externals[first_external..].iter();
        let tables = tables.filter_map(|function| match function {
            ExternalFunction::Lookup { code, .. } => {
                Some((code, "the table of a lookup".to_owned()))
            }
            ExternalFunction::Root(_) => None,
        });
        let mut passed =
            (leaves.map(|leaf| (&leaf.code, format!("`{}`", tidy(&leaf.name))))).chain(tables);
        match passed.find(|(code, _)| may_read(code, self.variables)) {
            None => Ok(()),
            Some((_, what)) => Err(mistake(format!(
                "{what} may read a field that `parameters` names, out of the macro's sight\nmove the function that it calls into this impl block, or pass that only the fields it needs"
            ))),
        }
    }
}

/// Whether `code` uses the model other than through a field that is none of `names`.
fn may_read(code: &TokenStream, names: &[Ident]) -> bool {
    use TokenTree::{Group, Ident, Literal, Punct};
    let tokens: Vec<TokenTree> = code.clone().into_iter().collect();
    (0..tokens.len()).any(|start| match &tokens[start..] {
        [Group(group), ..] => may_read(&group.stream(), names),
        [Ident(model), rest @ ..] if model == "__model" => match rest {
            [_, _, Group(call), ..] if call.delimiter() == Delimiter::Parenthesis => true,
            [_, _, Punct(turbofish), ..] if turbofish.as_char() == ':' => true,
            [Punct(dot), Ident(field), ..] if dot.as_char() == '.' => {
                names.iter().any(|name| name.unraw() == field.unraw())
            }
            [Punct(dot), Literal(_), ..] => dot.as_char() != '.',
            _ => true,
        },
        _ => false,
    })
}
