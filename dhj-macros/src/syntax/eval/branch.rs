//! Branches that are not decided at compile time: both sides run, and selects join them.

use std::rc::{Rc, Weak};

use proc_macro2::Span;
use quote::quote;

use super::Evaluator;
use super::scope::Cell;
use super::shape::Shape;
use super::stop::{Eval, Stop, mistake};
use super::value::Value;
use crate::graph::{Graph, Id};

/// When the code at hand runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Reach {
    /// Exactly when, given that its function was called.
    pub live: Id,
    /// Exactly when its function was called.
    pub called: Id,
    /// A condition on the parameters alone that holds whenever it runs.
    pub guard: Id,
    /// Whether the arguments have a say.
    pub varying: bool,
}

impl Reach {
    pub fn always(graph: &mut Graph) -> Self {
        let always = graph.truth(true);
        Self {
            live: always,
            called: always,
            guard: always,
            varying: false,
        }
    }
}

/// Where control can jump to.
#[derive(Clone, PartialEq, Eq)]
pub enum Jump {
    Return,
    Break(Option<String>),
    Continue(Option<String>),
    /// A `break` out of a labelled block.
    Leave(String),
}

pub struct Target {
    pub jump: Jump,
    /// The type of the value that it takes.
    pub shape: Shape,
    serial: usize,
}

/// The state in which one way through the code ends.
struct Outcome<'a> {
    reach: Reach,
    value: Value<'a>,
    variables: Vec<(Rc<Cell<'a>>, Value<'a>)>,
}

/// A jump that waits to be joined with the other ways to its target.
pub struct Exit<'a> {
    target: usize,
    outcome: Outcome<'a>,
    /// The `break`, `continue` or `return` that makes it.
    pub keyword: Option<&'a Span>,
}

impl<'a> Exit<'a> {
    /// Its keyword, and the condition under which it is taken.
    pub fn written(&self) -> Option<(&'a Span, Id)> {
        Some((self.keyword?, self.outcome.reach.live))
    }
}

pub type Side<'s, 'a> = &'s mut dyn FnMut(&mut Evaluator<'a>) -> Eval<Value<'a>>;

impl<'a> Evaluator<'a> {
    /// `if condition { yes } else { no }`.
    pub fn branch(
        &mut self,
        condition: Id,
        yes: Side<'_, 'a>,
        no: Side<'_, 'a>,
    ) -> Eval<Value<'a>> {
        match self.graph.as_truth(condition) {
            Some(true) => return yes(self),
            Some(false) => return no(self),
            None => {}
        }
        let (serial, exits) = (self.serial, self.exits.len());
        let before = self.outcome(Value::Unset, serial)?;
        let opposite = self.not(condition);
        let first = self.side(&before, condition, serial, yes)?;
        let second = self.side(&before, opposite, serial, no)?;
        let mut joined = match (first, second) {
            (Some(first), Some(second)) => self.join(condition, first, second)?,
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => return Err(Stop::Left),
        };
        if self.exits.len() == exits {
            joined.reach = before.reach;
        }
        Ok(self.resume(joined))
    }

    fn side(
        &mut self,
        before: &Outcome<'a>,
        condition: Id,
        serial: usize,
        run: Side<'_, 'a>,
    ) -> Eval<Option<Outcome<'a>>> {
        for (cell, value) in &before.variables {
            cell.value.replace(value.clone());
        }
        let implied = self.implication(condition).0;
        self.reach = Reach {
            live: self.and(before.reach.live, condition),
            guard: self.and(before.reach.guard, implied),
            varying: before.reach.varying || implied != condition,
            called: before.reach.called,
        };
        match run(self) {
            Ok(value) => self.outcome(value, serial).map(Some),
            Err(Stop::Left) => Ok(None),
            Err(stop) => Err(stop),
        }
    }

    /// Runs `body`, and joins its end with the jumps to it.
    pub fn catch(&mut self, jump: Jump, shape: Shape, body: Side<'_, 'a>) -> Eval<Value<'a>> {
        let (target, serial, exits, reach) = (
            self.targets.len(),
            self.serial,
            self.exits.len(),
            self.reach,
        );
        self.targets.push(Target {
            jump,
            shape,
            serial,
        });
        let result = body(self);
        self.targets.pop();
        if self.exits.len() == exits {
            return result;
        }
        let mut joined = match result {
            Ok(value) => Some(self.outcome(value, serial)?),
            Err(Stop::Left) => None,
            Err(stop) => return Err(stop),
        };
        let (caught, others): (Vec<_>, Vec<_>) = self
            .exits
            .drain(exits..)
            .partition(|exit| exit.target == target);
        self.exits.extend(others);
        for Exit { outcome, .. } in caught.into_iter().rev() {
            joined = Some(match joined {
                Some(later) => self.join(outcome.reach.live, outcome, later)?,
                None => outcome,
            });
        }
        let mut joined = joined.ok_or(Stop::Left)?;
        if self.exits.len() == exits {
            joined.reach = reach;
        }
        Ok(self.resume(joined))
    }

    /// The innermost target of `jump`, whose label is left out if any loop will do.
    pub fn target(&self, jump: &Jump) -> Eval<usize> {
        for (place, target) in self.targets.iter().enumerate().rev() {
            match (jump, &target.jump) {
                (Jump::Break(None), Jump::Break(_)) | (Jump::Continue(None), Jump::Continue(_)) => {
                    return Ok(place);
                }
                (Jump::Break(Some(wanted)), Jump::Leave(label)) if wanted == label => {
                    return Ok(place);
                }
                (wanted, found) if wanted == found => return Ok(place),
                (_, Jump::Return) => break,
                _ => {}
            }
        }
        Err(mistake("this jump has nowhere to go"))
    }

    pub fn jump(&mut self, target: usize, value: Value<'a>) -> Eval<Value<'a>> {
        let outcome = self.outcome(value, self.targets[target].serial)?;
        self.exits.push(Exit {
            target,
            outcome,
            keyword: None,
        });
        Err(Stop::Left)
    }

    /// The present state of the variables up to `serial`.
    fn outcome(&mut self, value: Value<'a>, serial: usize) -> Eval<Outcome<'a>> {
        self.mutables.retain(|cell| cell.strong_count() > 0);
        self.spend(1 + self.mutables.len() / 2)?;
        let cells = self
            .mutables
            .iter()
            .filter_map(Weak::upgrade)
            .filter(|cell| cell.serial <= serial);
        let variables = cells
            .map(|cell| (cell.clone(), cell.value.borrow().clone()))
            .collect();
        Ok(Outcome {
            reach: self.reach,
            value,
            variables,
        })
    }

    fn resume(&mut self, outcome: Outcome<'a>) -> Value<'a> {
        for (cell, value) in outcome.variables {
            cell.value.replace(value);
        }
        self.reach = outcome.reach;
        outcome.value
    }

    fn join(&mut self, condition: Id, yes: Outcome<'a>, mut no: Outcome<'a>) -> Eval<Outcome<'a>> {
        let reaches = [yes.reach, no.reach];
        for (cell, value) in &mut no.variables {
            if let Ok(place) = yes
                .variables
                .binary_search_by_key(&cell.serial, |(cell, _)| cell.serial)
            {
                *value = match (&yes.variables[place].1, &*value) {
                    // rustc sees to it that a variable is assigned before it is read.
                    (Value::Unset, only) | (only, Value::Unset) => only.clone(),
                    (first, second) => self.select(condition, first, second, &reaches)?,
                };
            }
        }
        no.value = self.select(condition, &yes.value, &no.value, &reaches)?;
        no.reach = Reach {
            live: self.or(yes.reach.live, no.reach.live),
            guard: self.or(yes.reach.guard, no.reach.guard),
            varying: yes.reach.varying || no.reach.varying,
            called: no.reach.called,
        };
        Ok(no)
    }

    /// Conditions on the parameters alone that hold if `condition` does, and if it does not.
    fn implication(&mut self, condition: Id) -> (Id, Id) {
        if self.graph.as_truth(condition).is_some() || self.spellings.contains_key(&condition) {
            let opposite = self.graph.not(condition);
            return (
                condition,
                self.record(opposite, &[condition], |c| quote!((!#(#c)*))),
            );
        }
        let always = self.graph.truth(true);
        self.implied
            .get(&condition)
            .copied()
            .unwrap_or((always, always))
    }

    pub fn not(&mut self, condition: Id) -> Id {
        let (if_true, if_false) = self.implication(condition);
        let id = self.graph.not(condition);
        self.implied.entry(id).or_insert((if_false, if_true));
        id
    }

    pub fn and(&mut self, a: Id, b: Id) -> Id {
        let id = self.both(a, b);
        let (of_a, of_b) = (self.implication(a), self.implication(b));
        let implied = (self.both(of_a.0, of_b.0), self.either(of_a.1, of_b.1));
        self.implied.entry(id).or_insert(implied);
        id
    }

    pub fn or(&mut self, a: Id, b: Id) -> Id {
        let id = self.either(a, b);
        let (of_a, of_b) = (self.implication(a), self.implication(b));
        let implied = (self.either(of_a.0, of_b.0), self.both(of_a.1, of_b.1));
        self.implied.entry(id).or_insert(implied);
        id
    }

    fn both(&mut self, a: Id, b: Id) -> Id {
        let id = self.graph.and(a, b);
        self.record(id, &[a, b], |parts| quote!((#(#parts)&&*)))
    }

    fn either(&mut self, a: Id, b: Id) -> Id {
        let id = self.graph.or(a, b);
        self.record(id, &[a, b], |parts| quote!((#(#parts)||*)))
    }
}
