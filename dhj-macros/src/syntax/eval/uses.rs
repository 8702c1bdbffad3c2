//! What an expression takes from its surroundings, and what it does to them.

use syn::visit::{self, Visit};
use syn::{Expr, Ident, Pat};

use super::operators::is_compound;
use super::passthrough::{identifiers, variables};

#[derive(Default)]
pub struct Uses {
    /// The names that it uses and does not declare.
    pub free: Vec<Ident>,
    /// Those of them that it assigns to, or borrows mutably.
    pub changed: Vec<Ident>,
    /// Whether control can jump out of it.
    pub escapes: bool,
    /// The paths in its expressions that are not variables of its own.
    pub paths: Vec<syn::Path>,
    /// The keys of those that are called.
    pub called: Vec<String>,
    /// The fields of `self` that it reads.
    pub fields: Vec<syn::Member>,
    bound: Vec<Ident>,
    labels: Vec<Option<Ident>>,
    closures: usize,
}

/// The variable that `expr` is a part of.
pub fn root(mut expr: &Expr) -> Option<&Ident> {
    loop {
        expr = match expr {
            Expr::Path(path) => return path.path.get_ident(),
            Expr::Index(index) => &index.expr,
            Expr::Field(field) => &field.base,
            Expr::Unary(unary) if matches!(unary.op, syn::UnOp::Deref(_)) => &unary.expr,
            Expr::Paren(inner) => &inner.expr,
            Expr::Group(inner) => &inner.expr,
            _ => return None,
        }
    }
}

/// Whether `expr` is a part of a variable that can be evaluated twice, since that changes nothing.
pub fn is_inert(expr: &Expr) -> bool {
    match expr {
        Expr::Path(_) | Expr::Lit(_) => true,
        Expr::Index(index) => is_inert(&index.expr) && is_inert(&index.index),
        Expr::Field(field) => is_inert(&field.base),
        Expr::Unary(unary) => is_inert(&unary.expr),
        Expr::Paren(inner) => is_inert(&inner.expr),
        Expr::Group(inner) => is_inert(&inner.expr),
        Expr::Binary(binary) => {
            !is_compound(binary.op) && is_inert(&binary.left) && is_inert(&binary.right)
        }
        _ => false,
    }
}

impl Uses {
    pub fn of(visit: impl FnOnce(&mut Self)) -> Self {
        let mut uses = Self::default();
        visit(&mut uses);
        uses
    }

    fn mention(&mut self, name: &Ident) {
        if !self.bound.contains(name) && !self.free.contains(name) {
            self.free.push(name.clone());
        }
    }

    fn change(&mut self, target: &Expr) {
        match target {
            Expr::Tuple(tuple) => tuple.elems.iter().for_each(|part| self.change(part)),
            Expr::Array(array) => array.elems.iter().for_each(|part| self.change(part)),
            _ => {
                let name = root(target)
                    .filter(|name| !self.bound.contains(name) && !self.changed.contains(name));
                self.changed.extend(name.cloned());
            }
        }
    }

    pub fn declare(&mut self, pattern: &Pat, refutable: bool) {
        self.bound.extend(
            variables(pattern, refutable)
                .into_iter()
                .map(|name| name.ident.clone()),
        );
    }

    fn scoped(&mut self, body: impl FnOnce(&mut Self)) {
        let (bound, labels) = (self.bound.len(), self.labels.len());
        body(self);
        self.bound.truncate(bound);
        self.labels.truncate(labels);
    }

    fn enter(&mut self, label: &Option<syn::Label>) {
        self.labels
            .push(label.as_ref().map(|label| label.name.ident.clone()));
    }

    fn jump(&mut self, label: &Option<syn::Lifetime>) {
        self.escapes |= match label {
            Some(label) => !self.labels.contains(&Some(label.ident.clone())),
            None => self.labels.is_empty(),
        };
    }
}

impl<'e> Visit<'e> for Uses {
    fn visit_expr(&mut self, mut expr: &'e Expr) {
        while let Expr::Binary(binary) = expr {
            if is_compound(binary.op) {
                self.change(&binary.left);
            }
            if matches!(binary.op, syn::BinOp::And(_)) {
                // A `let` on the left is in scope on the right.
                break;
            }
            self.visit_expr(&binary.right);
            expr = &binary.left;
        }
        match expr {
            Expr::Path(path) => {
                let name = path.path.get_ident();
                if path.qself.is_none() && name.is_none_or(|name| !self.bound.contains(name)) {
                    self.paths.push(path.path.clone());
                }
                name.into_iter().for_each(|name| self.mention(name));
            }
            Expr::Call(call) => {
                if let Expr::Path(callee) = &*call.func {
                    self.called.push(crate::syntax::outer::key(&callee.path));
                }
            }
            Expr::Field(field) if matches!(&*field.base, Expr::Path(base) if base.path.is_ident("self")) => {
                self.fields.push(field.member.clone())
            }
            Expr::Assign(assign) => self.change(&assign.left),
            Expr::Reference(reference) if reference.mutability.is_some() => {
                self.change(&reference.expr)
            }
            Expr::MethodCall(call) if super::methods::is_mutating(&call.method.to_string()) => {
                self.change(&call.receiver)
            }
            Expr::Return(_) | Expr::Try(_) => self.escapes |= self.closures == 0,
            Expr::Break(exit) => self.jump(&exit.label),
            Expr::Continue(exit) => self.jump(&exit.label),
            _ => {}
        }
        match expr {
            Expr::Let(test) => {
                self.visit_expr(&test.expr);
                self.declare(&test.pat, true);
            }
            Expr::If(choice) => {
                self.scoped(|this| {
                    this.visit_expr(&choice.cond);
                    this.visit_block(&choice.then_branch);
                });
                choice
                    .else_branch
                    .iter()
                    .for_each(|(_, otherwise)| self.visit_expr(otherwise));
            }
            Expr::ForLoop(repeat) => self.scoped(|this| {
                this.visit_expr(&repeat.expr);
                this.declare(&repeat.pat, false);
                this.enter(&repeat.label);
                this.visit_block(&repeat.body);
            }),
            Expr::While(syn::ExprWhile { label, .. })
            | Expr::Loop(syn::ExprLoop { label, .. })
            | Expr::Block(syn::ExprBlock {
                label: label @ Some(_),
                ..
            }) => self.scoped(|this| {
                this.enter(label);
                visit::visit_expr(this, expr);
            }),
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_expr_closure(&mut self, closure: &'e syn::ExprClosure) {
        self.closures += 1;
        self.scoped(|this| {
            closure
                .inputs
                .iter()
                .for_each(|input| this.declare(input, false));
            this.visit_expr(&closure.body);
        });
        self.closures -= 1;
    }

    fn visit_arm(&mut self, arm: &'e syn::Arm) {
        self.scoped(|this| {
            this.declare(&arm.pat, true);
            visit::visit_arm(this, arm);
        });
    }

    fn visit_block(&mut self, block: &'e syn::Block) {
        self.scoped(|this| visit::visit_block(this, block));
    }

    fn visit_local(&mut self, local: &'e syn::Local) {
        local
            .init
            .iter()
            .for_each(|init| self.visit_local_init(init));
        self.declare(&local.pat, false);
    }

    fn visit_macro(&mut self, call: &'e syn::Macro) {
        identifiers(call.tokens.clone())
            .iter()
            .for_each(|name| self.mention(name));
        let is_followed = |last: &syn::PathSegment| {
            [
                "vec",
                "vector",
                "matrix",
                "point",
                "assert",
                "assert_eq",
                "assert_ne",
            ]
            .iter()
            .any(|name| last.ident == name)
        };
        if call.path.segments.last().is_some_and(is_followed) {
            for entry in call
                .parse_body_with(super::macros::rows)
                .into_iter()
                .flatten()
                .flatten()
            {
                self.visit_expr(&entry);
            }
        }
    }

    fn visit_item(&mut self, _: &'e syn::Item) {}
}
