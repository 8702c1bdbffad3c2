//! A minimal front end: numbers, arrays, loops, closures and helpers. Delete it when `syntax/` is in.
#![allow(clippy::all)]

use std::collections::HashMap;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::*;

use crate::graph::{Function, Graph, Id};
use crate::syntax::model::{self, Argument, Clock, Family, Formula, Kind, Leaf, Model, Scheme};

pub struct Parsed { pub item: TokenStream, pub model: std::result::Result<Model, Rejected> }
pub struct Rejected { pub error: Error }

#[derive(Clone)]
enum V { R(Id), I(i64), L(Vec<V>), Code(TokenStream, bool), F(Box<ExprClosure>, Vec<(String, V)>) }

struct Ev<'a> { g: Graph, leaves: Vec<Leaf>, env: Vec<(String, V)>, block: &'a ItemImpl, fields: HashMap<String, usize> }

fn no<T>(at: impl ToTokens) -> Result<T> { Err(Error::new_spanned(at, "not in the interim subset")) }

impl Ev<'_> {
    fn real(&mut self, v: V) -> Result<Id> {
        Ok(match v {
            V::R(id) => id,
            V::I(i) => self.g.constant(i as f64),
            V::Code(code, timed) => {
                let name = code.to_string().replace(' ', "").replace("__model", "self");
                let index = self.leaves.iter().position(|leaf| leaf.name == name).unwrap_or_else(|| {
                    self.leaves.push(Leaf { code: quote!((#code) as f64), name, timed });
                    self.leaves.len() - 1
                });
                self.g.leaf(index, timed)
            }
            _ => return no(quote!()),
        })
    }
    fn r(&mut self, e: &Expr) -> Result<Id> { let v = self.expr(e)?; self.real(v).or_else(|_| no(e)) }
    fn int(&mut self, e: &Expr) -> Result<i64> { match self.expr(e)? { V::I(i) => Ok(i), _ => no(e) } }
    fn items(&mut self, v: V, len: Option<usize>, at: &dyn ToTokens) -> Result<Vec<V>> {
        match v {
            V::L(l) => Ok(l),
            V::Code(c, t) => match len.or(self.fields.get(&c.to_string()).copied()) {
                Some(n) => Ok((0..n).map(|i| V::Code(quote!(#c[#i]), t)).collect()),
                None => no(at),
            },
            _ => no(at),
        }
    }
    fn list(&mut self, e: &Expr) -> Result<Vec<V>> { let v = self.expr(e)?; self.items(v, None, e) }
    fn bind(&mut self, p: &Pat, v: V) -> Result<()> {
        let elems = match p {
            Pat::Ident(i) => return Ok(self.env.push((i.ident.to_string(), v))),
            Pat::Type(t) => return self.bind(&t.pat, v),
            Pat::Reference(t) => return self.bind(&t.pat, v),
            Pat::Wild(_) => return Ok(()),
            Pat::Tuple(t) => &t.elems,
            Pat::Slice(t) => &t.elems,
            _ => return no(p),
        };
        let all = self.items(v, Some(elems.len()), p)?;
        if elems.iter().any(|p| matches!(p, Pat::Rest(_))) { return no(p); }
        for (p, v) in elems.iter().zip(all) { self.bind(p, v)?; }
        Ok(())
    }
    fn run(&mut self, b: &Block) -> Result<V> {
        let (n, mut last) = (self.env.len(), V::L(vec![]));
        for s in &b.stmts {
            match s {
                Stmt::Local(Local { pat, init: Some(i), .. }) => { let v = self.expr(&i.expr)?; self.bind(pat, v)? }
                Stmt::Expr(e, _) => last = self.expr(e)?,
                _ => return no(s),
            }
        }
        self.env.truncate(n);
        Ok(last)
    }
    fn apply(&mut self, f: &V, args: Vec<V>) -> Result<V> {
        let V::F(c, env) = f else { return no(quote!()) };
        let saved = std::mem::replace(&mut self.env, env.clone());
        for (p, v) in c.inputs.iter().zip(args) { self.bind(p, v)?; }
        let v = self.expr(&c.body);
        self.env = saved;
        v
    }
    fn helper(&mut self, name: &Ident, args: Vec<V>) -> Option<Result<V>> {
        let f = self.block.items.iter().find_map(|i| match i { ImplItem::Fn(f) if f.sig.ident == *name => Some(f), _ => None })?;
        let saved = std::mem::take(&mut self.env);
        for (p, v) in typed(&f.sig).into_iter().zip(args) { if let Err(e) = self.bind(&p.pat, v) { return Some(Err(e)); } }
        let v = self.run(&f.block);
        self.env = saved;
        Some(v)
    }
    fn assign(&mut self, place: &Expr, v: V) -> Result<V> {
        match place {
            Expr::Path(p) => { let name = p.to_token_stream().to_string(); match self.env.iter_mut().rev().find(|e| e.0 == name) { Some(e) => e.1 = v, None => return no(place) } }
            Expr::Index(x) => { let (mut l, i) = (self.list(&x.expr)?, self.int(&x.index)?); l[i as usize] = v; self.assign(&x.expr, V::L(l))?; }
            _ => return no(place),
        }
        Ok(V::L(vec![]))
    }
    fn merge(&mut self, c: Id, a: V, b: V) -> Result<V> {
        Ok(match (a, b) {
            (V::L(a), V::L(b)) => V::L(a.into_iter().zip(b).map(|(a, b)| self.merge(c, a, b)).collect::<Result<_>>()?),
            (a, b) => { let (a, b) = (self.real(a)?, self.real(b)?); V::R(self.g.select(c, a, b)) }
        })
    }
    fn expr(&mut self, e: &Expr) -> Result<V> {
        Ok(match e {
            Expr::Lit(ExprLit { lit: Lit::Float(f), .. }) => V::R(self.g.constant(f.base10_parse()?)),
            Expr::Lit(ExprLit { lit: Lit::Int(f), .. }) => V::I(f.base10_parse()?),
            Expr::Paren(x) => self.expr(&x.expr)?,
            Expr::Group(x) => self.expr(&x.expr)?,
            Expr::Reference(x) => self.expr(&x.expr)?,
            Expr::Block(x) => self.run(&x.block)?,
            Expr::Closure(c) => V::F(Box::new(c.clone()), self.env.clone()),
            Expr::Cast(x) => match (self.expr(&x.expr)?, x.ty.to_token_stream().to_string() == "f64") {
                (V::Code(c, true), true) if c.to_string() == quote!((__time as i64)).to_string() => V::R(self.g.time()),
                (v, true) => V::R(self.real(v)?),
                (V::Code(c, t), _) => { let ty = &x.ty; V::Code(quote!((#c as #ty)), t) }
                (v, _) => v,
            },
            Expr::Path(p) => {
                let (name, last) = (p.to_token_stream().to_string(), &p.path.segments.last().unwrap().ident);
                let constant = self.block.items.iter().find_map(|i| match i { ImplItem::Const(c) if name.starts_with("Self") && c.ident == *last => Some(&c.expr), _ => None });
                match (self.env.iter().rev().find(|e| e.0 == name), constant) {
                    (Some(e), _) => e.1.clone(),
                    (_, Some(c)) => self.expr(c)?,
                    _ if name == "self" => V::Code(quote!(__model), false),
                    _ if last == "PI" => V::R(self.g.constant(std::f64::consts::PI)),
                    _ => V::Code(p.to_token_stream(), false),
                }
            }
            Expr::Field(x) => match (self.expr(&x.base)?, &x.member) {
                (V::Code(c, t), m) => V::Code(quote!(#c.#m), t),
                (V::L(l), Member::Unnamed(i)) => l[i.index as usize].clone(),
                _ => return no(e),
            },
            Expr::Index(x) => match (self.expr(&x.expr)?, &*x.index) {
                (V::L(l), Expr::Range(r)) => V::L(l[r.start.as_ref().map_or(Ok(0), |s| self.int(s))? as usize..r.end.as_ref().map_or(Ok(l.len() as i64), |s| self.int(s))? as usize].to_vec()),
                (V::L(l), i) => l[self.int(i)? as usize].clone(),
                (V::Code(c, t), i) => match self.expr(i)? { V::I(i) => { let i = i as usize; V::Code(quote!(#c[#i]), t) } V::Code(i, u) => V::Code(quote!(#c[#i]), t | u), _ => return no(e) },
                _ => return no(e),
            },
            Expr::Array(ExprArray { elems, .. }) | Expr::Tuple(ExprTuple { elems, .. }) => V::L(elems.iter().map(|e| self.expr(e)).collect::<Result<_>>()?),
            Expr::Repeat(x) => V::L(vec![self.expr(&x.expr)?; self.int(&x.len)? as usize]),
            Expr::Range(ExprRange { start: Some(a), end: Some(b), limits, .. }) => V::L((self.int(a)?..self.int(b)? + i64::from(matches!(limits, RangeLimits::Closed(_)))).map(V::I).collect()),
            Expr::ForLoop(x) => { for v in self.list(&x.expr)? { let n = self.env.len(); self.bind(&x.pat, v)?; self.run(&x.body)?; self.env.truncate(n); } V::L(vec![]) }
            Expr::Assign(x) => { let v = self.expr(&x.right)?; self.assign(&x.left, v)? }
            Expr::If(ExprIf { cond, then_branch, else_branch: Some((_, other)), .. }) => { let (c, a, b) = (self.r(cond)?, self.run(then_branch)?, self.expr(other)?); self.merge(c, a, b)? }
            Expr::Unary(x) => match (x.op, self.expr(&x.expr)?) {
                (UnOp::Deref(_), v) => v,
                (UnOp::Neg(_), V::I(i)) => V::I(-i),
                (UnOp::Neg(_), v) => { let v = self.real(v)?; V::R(self.g.neg(v)) }
                _ => return no(e),
            },
            Expr::Binary(x) => {
                let full = x.op.to_token_stream().to_string();
                let compound = ["+=", "-=", "*=", "/="].contains(&&*full);
                let op = if compound { &full[..1] } else { &full };
                let v = match (self.expr(&x.left)?, self.expr(&x.right)?, op) {
                    (V::I(a), V::I(b), "+" | "-" | "*" | "/" | "%") => V::I(match op { "+" => a + b, "-" => a - b, "*" => a * b, "/" => a / b, _ => a % b }),
                    (a, b, _) => {
                        let (a, b, g) = (self.real(a)?, self.real(b)?, &mut self.g);
                        V::R(match op { "+" => g.add(a, b), "-" => g.sub(a, b), "*" => g.mul(a, b), "/" => g.div(a, b), "<" => g.lt(a, b), ">" => g.lt(b, a), "<=" => g.le(a, b), ">=" => g.le(b, a), "==" => g.eq(a, b), "&&" => g.and(a, b), "||" => g.or(a, b), _ => return no(e) })
                    }
                };
                if compound { self.assign(&x.left, v)? } else { v }
            }
            Expr::Call(x) => {
                let args: Vec<V> = x.args.iter().map(|a| self.expr(a)).collect::<Result<_>>()?;
                let Expr::Path(p) = &*x.func else { return no(e) };
                let last = &p.path.segments.last().unwrap().ident;
                match self.expr(&x.func)? {
                    f @ V::F(..) => self.apply(&f, args)?,
                    // The length is not known here: as many as can be evaluated, up to 64.
                    _ if last == "from_fn" => V::L((0..64).map_while(|i| { let env = self.env.clone(); let v = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| self.apply(&args[0], vec![V::I(i)]))); self.env = env; v.ok()?.ok() }).collect()),
                    _ => self.helper(last, args).unwrap_or_else(|| no(e))?,
                }
            }
            Expr::MethodCall(x) => {
                let (v, name) = (self.expr(&x.receiver)?, x.method.to_string());
                let args: Vec<V> = x.args.iter().map(|a| self.expr(a)).collect::<Result<_>>()?;
                if x.receiver.to_token_stream().to_string() == "self" { return self.helper(&x.method, args).unwrap_or_else(|| no(e)); }
                match &*name {
                    "iter" | "into_iter" | "copied" => v,
                    "into" => match v { V::Code(c, t) => V::Code(quote!(::core::convert::Into::<f64>::into(#c)), t), v => v },
                    "map" => V::L(self.items(v, None, e)?.into_iter().map(|v| self.apply(&args[0], vec![v])).collect::<Result<_>>()?),
                    "zip" => { let a = self.items(v, None, e)?; let b = self.items(args[0].clone(), Some(a.len()), e)?; V::L(a.into_iter().zip(b).map(|(a, b)| V::L(vec![a, b])).collect()) }
                    "enumerate" => V::L(self.items(v, None, e)?.into_iter().zip(0..).map(|(v, i)| V::L(vec![V::I(i), v])).collect()),
                    "windows" => V::L(self.items(v, None, e)?.windows(self.int(&x.args[0])? as usize).map(|w| V::L(w.to_vec())).collect()),
                    "sum" => { let all: Vec<Id> = self.items(v, None, e)?.into_iter().map(|v| self.real(v)).collect::<Result<_>>()?; V::R(self.g.sum(all)) }
                    _ => {
                        let a = self.real(v).or_else(|_| no(e))?;
                        let b: Vec<Id> = args.into_iter().map(|v| self.real(v)).collect::<Result<_>>()?;
                        let g = &mut self.g;
                        use Function::*;
                        V::R(match &*name {
                            "sin_cos" => return Ok(V::L(vec![V::R(g.unary(Sin, a)), V::R(g.unary(Cos, a))])),
                            "sqrt" => g.sqrt(a), "recip" => g.powi(a, -1), "powi" | "powf" => g.powf(a, b[0]), "atan2" => g.atan2(a, b[0]), "min" => g.min(a, b[0]), "max" => g.max(a, b[0]),
                            "hypot" => { let s = g.dot(&[a, b[0]], &[a, b[0]]); g.sqrt(s) }
                            _ => match [Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Exp, Ln, Abs].into_iter().find(|f| format!("{f:?}").to_lowercase() == name) { Some(f) => g.unary(f, a), None => return no(e) },
                        })
                    }
                }
            }
            _ => return no(e),
        })
    }
}

fn typed(sig: &Signature) -> Vec<&PatType> { sig.inputs.iter().filter_map(|a| match a { FnArg::Typed(t) => Some(t), _ => None }).collect() }

pub fn parse(kind: Kind, attribute: TokenStream, item: TokenStream) -> Parsed {
    std::panic::set_hook(Box::new(|_| {}));
    let mut out = item.clone();
    let model = read(kind, attribute, item, &mut out).map_err(|error| Rejected { error });
    Parsed { item: out, model }
}

fn read(kind: Kind, attribute: TokenStream, item: TokenStream, out: &mut TokenStream) -> Result<Model> {
    let keys = Punctuated::<Expr, Token![,]>::parse_terminated.parse2(attribute)?;
    let (mut fields, on_struct) = (HashMap::new(), parse2::<ItemStruct>(item.clone()).ok());
    let mut block: ItemImpl = match &on_struct {
        Some(s) => { let (name, (a, b, c)) = (&s.ident, s.generics.split_for_impl());
            for f in &s.fields { if let (Some(n), Type::Array(TypeArray { len: Expr::Lit(ExprLit { lit: Lit::Int(l), .. }), .. })) = (&f.ident, &f.ty) { fields.insert(quote!(__model.#n).to_string(), l.base10_parse()?); } }
            parse_quote!(#[allow(dead_code, missing_docs)] impl #a #name #b #c {}) }
        None => parse2(item)?,
    };
    for key in &keys {
        if let Expr::Assign(ExprAssign { left, right, .. }) = key && let Expr::Closure(c) = &**right {
            let (inputs, body) = (c.inputs.iter(), &c.body);
            let output = if let ReturnType::Default = c.output { quote!(-> f64) } else { c.output.to_token_stream() };
            block.items.push(parse2(quote!(#[allow(unused_braces)] pub fn #left(&self, #(#inputs),*) #output { #body }))?);
        }
    }
    let mut ev = Ev { g: Graph::new(), leaves: vec![], env: vec![], block: &block, fields };
    let (mut formulas, mut fixed, mut bounds) = (Vec::<Formula>::new(), block.clone(), [false; 2]);
    for f in &mut fixed.items {
        let ImplItem::Fn(f) = f else { continue };
        let name = f.sig.ident.to_string();
        if let Some(i) = ["control_bounds", "state_bounds"].iter().position(|n| *n == name) {
            bounds[i] = true;
            if on_struct.is_some() && let Some(n) = formulas.first().map(|f| f.arguments[1 - i].len) { f.sig.output = parse_quote!(-> [(f64, f64); #n]); }
        }
        if !["right", "left", "value", "next", "velocity", "cost", "terminal_cost", "constraints", "terminal_constraints"].contains(&&*name) { continue; }
        let (mut clock, mut arguments, mut args) = (None, vec![], vec![]);
        for p in typed(&f.sig) {
            args.push(match &*p.ty {
                Type::Array(a) => { let len = ev.int(&a.len)? as usize; let ids = ev.g.inputs(arguments.len(), len); arguments.push(Argument { ty: (*p.ty).clone(), len }); V::L(ids.into_iter().map(V::R).collect()) }
                t if t.to_token_stream().to_string() == "f64" => { clock = Some(Clock::Time); V::R(ev.g.time()) }
                t if t.to_token_stream().to_string() == "i64" => { clock = Some(Clock::Index); V::Code(quote!((__time as i64)), true) }
                t => return no(t),
            });
        }
        let outputs = match ev.helper(&f.sig.ident, args).unwrap()? {
            V::L(mut l) => { if name == "next" || name == "velocity" { l.truncate(arguments[0].len); } let n = l.len(); f.sig.output = parse_quote!(-> [f64; #n]); l.into_iter().map(|v| ev.real(v)).collect::<Result<_>>()? }
            v => vec![ev.real(v)?],
        };
        formulas.push(Formula { name: f.sig.ident.clone(), clock, arguments, outputs });
    }
    if on_struct.is_some() { fixed.to_tokens(out); }
    let mut schemes = vec![];
    for key in &keys {
        let Expr::Call(list) = key else { continue };
        for entry in &list.args {
            let (name, body) = match entry { Expr::Assign(a) => (Some(&*a.left), &*a.right), e => (None, e) };
            let (head, args) = match body { Expr::Call(c) => (&*c.func, c.args.iter().collect()), e => (e, vec![]) };
            let mut count = || ev.int(args[0]).map(|n| n as usize);
            let family = match &*head.to_token_stream().to_string() {
                "euler" => Family::Euler, "stormer_verlet" => Family::StormerVerlet, "midpoint" => Family::Midpoint,
                "gauss" => Family::Gauss(count()?), "lobatto" => Family::Lobatto(count()?), "radau" => Family::Radau(count()?), "composition" => Family::Composition(count()?),
                _ => {
                    let mut own = Ev { g: Graph::new(), leaves: vec![], env: vec![], block: &block, fields: HashMap::new() };
                    let mut lists = vec![];
                    for a in &args { let Expr::Assign(a) = a else { return no(a) }; let mut v = own.expr(&a.right)?; if let V::F(..) = v { let tau = V::R(own.g.input(0, 0)); v = own.apply(&v, vec![tau])?; } lists.push(own.items(v, None, a)?.into_iter().map(|v| own.real(v)).collect::<Result<Vec<Id>>>()?); }
                    let numbers = |i: usize| own.g.evaluate(&lists[i], &|_| 0.0);
                    Family::Galerkin { weights: numbers(1), nodes: numbers(2), basis: lists[0].clone(), graph: Box::new(own.g) }
                }
            };
            schemes.push(Scheme { name: parse2(name.unwrap_or(head).to_token_stream())?, family, span: entry.span() });
        }
    }
    let show = keys.iter().any(|k| k.to_token_stream().to_string() == "show");
    Ok(model::Model { kind, graph: ev.g, self_type: (*block.self_ty).clone(), generics: block.generics.clone(), formulas, leaves: ev.leaves, schemes, control_bounds: bounds[0], state_bounds: bounds[1], show })
}
