//! Where passed-through Rust enters the graph.

use proc_macro2::TokenStream;
use quote::quote;

use super::Evaluator;
use super::code::{Code, MAX_SIZE};
use super::shape::Shape;
use super::stop::{Eval, Stop, mistake, unfollowed};
use super::value::{Form, Opaque, Value};
use crate::graph::Id;
use crate::syntax::Leaf;

pub fn expected(what: &str, found: &Value) -> Stop {
    let advice = match found {
        Value::Int(_) | Value::Varying(_) if what == "an `f64`" => {
            "\nwrite `2.0` for `2`, or convert with `as f64`"
        }
        _ => "",
    };
    unfollowed(format!(
        "expected {what} here, and found {}{advice}",
        found.description()
    ))
}

impl<'a> Evaluator<'a> {
    /// `value` as a node of the graph.
    pub fn real(&mut self, value: &Value<'a>) -> Eval<Id> {
        match value {
            Value::Real(id) => Ok(*id),
            Value::Place(place) => self.read(place).and_then(|value| self.real(&value)),
            Value::Opaque(opaque) => self.opaque_real(opaque),
            _ => Err(expected("an `f64`", value)),
        }
    }

    fn opaque_real(&mut self, opaque: &Opaque<'a>) -> Eval<Id> {
        match &opaque.form {
            Form::Arithmetic(op, a, b) => {
                let (a, b) = (self.real(a)?, self.real(b)?);
                self.arithmetic(*op, a, b)
            }
            Form::Negation(a) => self.real(a).map(|a| self.negate(a)),
            Form::Method(name, receiver, arguments) => {
                let (receiver, library) = (Value::Real(self.real(receiver)?), self.library);
                let value = library.method(self, &receiver, name, arguments, &[], &Shape::Real)?;
                self.real(&value.unwrap_or(Value::Unset))
            }
            Form::Same(a) => self.real(a),
            _ => {
                // It may be a reference. `&*` keeps rustc from expecting an `f64` of a block.
                let code = &opaque.code;
                self.leaf(code, Code::new(quote!(f64::clone(&*&#code)), [code]))
            }
        }
    }

    /// `value` as a condition of the graph.
    pub fn condition(&mut self, value: &Value<'a>) -> Eval<Id> {
        match value {
            Value::Bool(id) => Ok(*id),
            Value::Opaque(opaque) => self.passed_condition(&opaque.code),
            _ => Err(expected("a `bool`", value)),
        }
    }

    pub fn passed_condition(&mut self, code: &Code) -> Eval<Id> {
        let code = Code::new(quote!(bool::clone(&*&#code)), [code]).or_else(quote!(false));
        let flag = self.leaf(
            &code,
            Code::new(quote!((if #code { 1.0f64 } else { 0.0f64 })), [&code]),
        )?;
        let half = self.graph.constant(0.5);
        let condition = self.graph.lt(half, flag);
        self.spellings.entry(condition).or_insert(code);
        Ok(condition)
    }

    /// The leaf that `number` computes. In a branch that parameters decide on, it is computed only
    /// if the branch is taken, and is 1 otherwise.
    pub fn leaf(&mut self, written: &Code, number: Code) -> Eval<Id> {
        self.spend(8 + number.size)?;
        let (number, always) = (number.or_else(quote!(f64::NAN)), self.graph.truth(true));
        let mut key = (number.key(), always);
        if let Some(id) = self.leaf_ids.get(&key) {
            return Ok(*id);
        }
        key.1 = self.reach.guard;
        if let Some(id) = self.leaf_ids.get(&key) {
            return Ok(*id);
        }
        if self.closed {
            return Err(mistake(format!(
                "a scheme's coefficients are computed at compile time, where {} is out of sight\nwrite numbers and `PI`",
                format_args!("`{}`", written.name())
            )));
        }
        let guard = self.guard()?;
        let code = match &guard {
            Some(guard) => Code::new(
                quote!((if #guard { #number } else { 1.0f64 })),
                [guard, &number],
            ),
            None => number.clone(),
        };
        let id = self.graph.leaf(self.leaves.len(), code.timed);
        self.leaves.push(Leaf {
            code: quote!(#code),
            name: written.name(),
            timed: code.timed,
        });
        self.leaf_ids.insert(key, id);
        self.spellings.insert(id, number);
        self.note_scalar(written)?;
        Ok(id)
    }

    pub fn guard(&mut self) -> Eval<Option<Code>> {
        if self.graph.as_truth(self.reach.guard) == Some(true) {
            return Ok(None);
        }
        let message = "the conditions on parameters that lead here are too long to follow\nstore the result in a field";
        self.spelling(self.reach.guard)
            .map(Some)
            .ok_or_else(|| unfollowed(message))
    }

    pub fn time(&mut self) -> Id {
        let time = self.graph.time();
        self.spellings.insert(time, Code::timed(quote!(__time)));
        time
    }

    /// The user's Rust for a node that does not depend on the arguments.
    pub fn spelling(&self, id: Id) -> Option<Code> {
        if let Some(x) = self.graph.as_constant(id) {
            Some(Code::number(x, true))
        } else if let Some(holds) = self.graph.as_truth(id) {
            Some(Code::new(quote!(#holds), []))
        } else {
            self.spellings.get(&id).cloned()
        }
    }

    /// Notes how the user wrote `id`, in case it is passed to Rust: the graph may round otherwise.
    pub fn record(
        &mut self,
        id: Id,
        operands: &[Id],
        spell: impl FnOnce(&[Code]) -> TokenStream,
    ) -> Id {
        let fixed = self.graph.as_constant(id).is_some() || self.graph.as_truth(id).is_some();
        if fixed || self.graph.depends_on_inputs(id) || self.spellings.contains_key(&id) {
            return id;
        }
        let parts: Option<Vec<Code>> = operands.iter().map(|id| self.spelling(*id)).collect();
        if let Some(parts) =
            parts.filter(|parts| parts.iter().map(|part| part.size).sum::<usize>() < MAX_SIZE)
        {
            self.facts.steps += 8;
            self.spellings.insert(id, Code::new(spell(&parts), &parts));
        }
        id
    }

    /// New code, whose type is `shape`.
    pub fn pass(&mut self, code: Code, shape: Shape, form: Form<'a>) -> Eval<Value<'a>> {
        self.spend(4)?;
        if code.size > 4 * MAX_SIZE {
            return Err(unfollowed(
                "this expression in the parameters is too long to pass through\ncompute it once, and store it in a field",
            ));
        }
        Ok(Value::opaque(code, shape, form))
    }
}
