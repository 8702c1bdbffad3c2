//! Options and enums whose variant a branch chooses at run time.

use std::rc::Rc;

use syn::{ExprTry, Pat, Path};

use super::Evaluator;
use super::branch::{Jump, Reach};
use super::operators::Comparison;
use super::passthrough::variables;
use super::scope::Found;
use super::shape::Shape;
use super::stop::{Eval, Stop, mistake, unfollowed};
use super::structs::{Layout, is_constructor};
use super::value::{Form, Value};
use crate::graph::{Id, Operation};
use crate::syntax::outer::{self, key};

type Case<'c, 'a> = &'c dyn Fn(&mut Evaluator<'a>, &Value<'a>) -> Eval<Value<'a>>;

impl<'a> Evaluator<'a> {
    /// `Some(payload)` where `holds`, and `None` elsewhere.
    pub fn some_if(&mut self, holds: Id, payload: Value<'a>) -> Value<'a> {
        match self.graph.as_truth(holds) {
            Some(holds) => Value::option(holds.then_some(payload)),
            None => Value::Choice(
                holds,
                Rc::new([Value::option(Some(payload)), Value::Option(None)]),
            ),
        }
    }

    /// Where an option is `Some`, and what it then holds.
    fn as_option(&mut self, value: &Value<'a>) -> Option<(Id, Option<Value<'a>>)> {
        match value {
            Value::Option(option) => Some((
                self.graph.truth(option.is_some()),
                option.as_deref().cloned(),
            )),
            Value::Choice(holds, cases) => match &**cases {
                [Value::Option(Some(payload)), Value::Option(None)] => {
                    Some((*holds, Some((**payload).clone())))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// `value` as a variant without fields, if it is a path to one.
    pub fn as_variant(&mut self, value: &Value<'a>) -> Option<Value<'a>> {
        let Value::Opaque(opaque) = value else {
            return None;
        };
        let Form::Path(path, scope) = &opaque.form else {
            return None;
        };
        let is_listed = is_initial(path) && self.facts.enums.contains(&family(path));
        let is_qualified = self
            .within(&mut scope.clone(), |this| this.outer_path(path))
            .is_some_and(|path| outer::owner(&path).is_some());
        ((is_qualified && is_constructor(path)) || is_listed)
            .then(|| self.within(&mut scope.clone(), |this| this.construct(path, Vec::new())))
    }

    /// One of two options, variants or structs, which cannot be joined part by part.
    pub fn choice(
        &mut self,
        condition: Id,
        yes: &Value<'a>,
        no: &Value<'a>,
        reaches: &[Reach; 2],
    ) -> Eval<Option<Value<'a>>> {
        if let (Some((first, a)), Some((second, b))) = (self.as_option(yes), self.as_option(no)) {
            let holds = self.select(
                condition,
                &Value::Bool(first),
                &Value::Bool(second),
                reaches,
            )?;
            let payload = match (a, b) {
                (Some(a), Some(b)) => self.select(condition, &a, &b, reaches)?,
                (a, b) => a.or(b).unwrap_or(Value::Unset),
            };
            return self
                .condition(&holds)
                .map(|holds| Some(self.some_if(holds, payload)));
        }
        let is_numeric = |value: &Value| {
            matches!(
                value,
                Value::Real(_)
                    | Value::Int(_)
                    | Value::Varying(_)
                    | Value::Bool(_)
                    | Value::Array(_)
                    | Value::Matrix(_)
            )
        };
        if is_numeric(yes) || is_numeric(no) {
            return Ok(None);
        }
        let cases = [yes, no].map(|case| self.as_variant(case).unwrap_or_else(|| case.clone()));
        let mut is_choice = false;
        for case in &cases {
            is_choice |= matches!(
                case,
                Value::Struct(..) | Value::Choice(..) | Value::Option(_)
            ) || self
                .type_of(case, false)?
                .is_some_and(|ty| !super::geometry::is_rotation(&ty));
        }
        Ok(is_choice.then(|| Value::Choice(condition, Rc::new(cases))))
    }

    /// `run` on whichever case `value` is.
    pub fn each_case(&mut self, value: &Value<'a>, run: Case<'_, 'a>) -> Eval<Value<'a>> {
        let Value::Choice(condition, cases) = value else {
            return run(self, value);
        };
        self.descend()?;
        let result = self.branch(
            *condition,
            &mut |this| this.each_case(&cases[0], run),
            &mut |this| this.each_case(&cases[1], run),
        );
        self.depth -= 1;
        result
    }

    /// `unwrap` of a chosen option: the formula is NaN where that would panic.
    pub fn unwrapped(&mut self, value: &Value<'a>) -> Option<Value<'a>> {
        let (holds, payload) = self.as_option(value)?;
        self.panic_unless(holds);
        payload
    }

    /// `option?`.
    pub fn question_mark(&mut self, attempt: &'a ExprTry) -> Eval<Value<'a>> {
        let value = self.value(&attempt.expr)?;
        let (holds, payload) = self.as_option(&value).ok_or_else(|| unfollowed("the macro follows `?` only on an `Option` that it has seen made\nwrite `match` or `let ... else`"))?;
        let target = self.target(&Jump::Return)?;
        self.branch(
            holds,
            &mut |_| Ok(payload.clone().unwrap_or(Value::Unset)),
            &mut |this| this.jump(target, Value::Option(None)),
        )
    }

    /// `then` and `then_some` of a condition.
    pub fn bool_method(
        &mut self,
        holds: Id,
        name: &str,
        arguments: &[Value<'a>],
    ) -> Eval<Option<Value<'a>>> {
        match (name, arguments) {
            ("then_some", [payload]) => Ok(Some(self.some_if(holds, payload.clone()))),
            ("then", [function]) => {
                let mut some = |this: &mut Self| {
                    Ok(Value::option(Some(this.call(
                        function,
                        Vec::new(),
                        &Shape::Unknown,
                    )?)))
                };
                self.branch(holds, &mut some, &mut |_| Ok(Value::Option(None)))
                    .map(Some)
            }
            _ => Ok(None),
        }
    }

    /// Declares the names of `pattern` from whichever case matches, and says when one does.
    pub fn test_cases(
        &mut self,
        pattern: &'a Pat,
        condition: Id,
        cases: &[Value<'a>; 2],
        refutable: bool,
    ) -> Eval<Id> {
        let (names, reaches) = (variables(pattern, refutable), [self.reach; 2]);
        let mut outcomes = Vec::new();
        for case in cases {
            if refutable && !names.is_empty() && matches!(case, Value::Opaque(_)) {
                return Err(unfollowed(
                    "the macro cannot match a parameter that a branch on the arguments has chosen\nmatch it inside that branch",
                ));
            }
            outcomes.push(self.scoped(|this| {
                let holds = if refutable {
                    this.test(pattern, case.clone())?
                } else {
                    this.bind(pattern, case.clone())
                        .map(|()| this.graph.truth(true))?
                };
                let mut value = |name: &&syn::PatIdent| match this.find(&name.ident.to_string()) {
                    Some(Found::Variable(cell)) => cell.value.borrow().clone(),
                    _ => Value::Unset,
                };
                let values: Vec<_> = names.iter().map(&mut value).collect();
                Ok((
                    holds,
                    (this.graph.as_truth(holds) != Some(false)).then_some(values),
                ))
            })?);
        }
        for (i, name) in names.iter().enumerate() {
            let value = match (&outcomes[0].1, &outcomes[1].1) {
                (Some(a), Some(b)) => self.select(condition, &a[i], &b[i], &reaches)?,
                (Some(only), None) | (None, Some(only)) => only[i].clone(),
                (None, None) => Value::Unset,
            };
            self.declare(&name.ident, value, name.mutability.is_some());
        }
        let holds = self.select(
            condition,
            &Value::Bool(outcomes[0].0),
            &Value::Bool(outcomes[1].0),
            &reaches,
        )?;
        self.condition(&holds)
    }

    /// Whether `path`, in a pattern that can fail, names the struct or variant of `layout`.
    pub fn names_layout(&mut self, path: &Path, layout: &Layout) -> Eval<bool> {
        let path = self.outer_path(path).unwrap_or_else(|| path.clone());
        let is_same = path
            .segments
            .last()
            .is_some_and(|last| last.ident == layout.name);
        let is_variant = outer::owner(&path).is_some();
        // A bare name may be another variant renamed, and a constant may hold any.
        let may_be_constant = !is_constructor(&path) && !is_initial(&path);
        if is_same || (is_variant && layout.is_variant && !may_be_constant) {
            return Ok(is_same);
        }
        Err(mistake(
            "the macro cannot see which variant this is\nwrite it with its type, as in `Mode::Sliding`",
        ))
    }

    /// `a == b`, where either is a variant without fields.
    pub fn same_variant(&mut self, a: &Value<'a>, b: &Value<'a>) -> Eval<Value<'a>> {
        self.each_case(a, &|this, a| {
            this.each_case(b, &|this, b| {
                let [a, b] =
                    [a, b].map(|value| this.as_variant(value).unwrap_or_else(|| value.clone()));
                match (&a, &b) {
                    (Value::Struct(a, _), Value::Struct(b, _))
                        if a.members.is_empty() || b.members.is_empty() =>
                    {
                        Ok(this.truth(a.name == b.name))
                    }
                    (Value::Option(a), Value::Option(b)) if a.is_none() || b.is_none() => {
                        Ok(this.truth(a.is_none() && b.is_none()))
                    }
                    (Value::Option(Some(a)), Value::Option(Some(b))) => {
                        this.compare(Comparison::Equal, a, b)
                    }
                    _ => Err(unfollowed(super::operators::UNFOLLOWED_COMPARISON)),
                }
            })
        })
    }

    /// Whether the `Ordering` that `order` stands for is the one at `path`.
    pub fn is_ordering(&mut self, order: Id, path: &Path) -> Option<Id> {
        let &(x, y) = self.orders.get(&order)?;
        if self.unwrapped_orders.contains(&order) {
            let holds = self.are_numbers(x, y);
            self.panic_unless(holds);
        }
        Some(match path.segments.last()?.ident.to_string().as_str() {
            "Less" => self.graph.verbatim(Operation::Less, x, y),
            "Equal" => self.graph.verbatim(Operation::Equal, x, y),
            "Greater" => self.graph.verbatim(Operation::Less, y, x),
            _ => return None,
        })
    }

    fn are_numbers(&mut self, x: Id, y: Id) -> Id {
        let (first, second) = (self.graph.eq(x, x), self.graph.eq(y, y));
        self.graph.and(first, second)
    }

    /// `x.partial_cmp(&y).unwrap_or(default)`, where `order` stands for the comparison.
    pub fn order_or(&mut self, order: Id, default: &Value<'a>) -> Eval<Value<'a>> {
        let name = match default {
            Value::Opaque(opaque) => opaque.code.name(),
            _ => String::new(),
        };
        let sign = match name.rsplit("::").next() {
            Some("Less") => -1.0,
            Some("Equal") => 0.0,
            Some("Greater") => 1.0,
            _ => {
                return Err(unfollowed(
                    "the macro cannot follow this order\nwrite `a.total_cmp(b)`",
                ));
            }
        };
        let (x, y) = self.orders[&order];
        let (holds, equal, sign) = (
            self.are_numbers(x, y),
            self.graph.eq(x, y),
            self.graph.constant(sign),
        );
        let order = self.graph.select(equal, Id::ZERO, order);
        let order = self.graph.select(holds, order, sign);
        self.orders.insert(order, (order, Id::ZERO));
        Ok(Value::Varying(order))
    }

    /// The result of `partial_cmp` as a choice, which is `None` at a NaN.
    pub fn ordered(&mut self, value: Value<'a>) -> Value<'a> {
        if let Value::Option(Some(order)) = &value
            && let Value::Varying(id) = **order
            && let Some(&(x, y)) = self.orders.get(&id)
        {
            let holds = self.are_numbers(x, y);
            return self.some_if(holds, Value::Varying(id));
        }
        value
    }

    /// `==` or `!=` on orderings and variants.
    pub fn compare_cases(
        &mut self,
        comparison: Comparison,
        a: &Value<'a>,
        b: &Value<'a>,
    ) -> Eval<Option<Value<'a>>> {
        let holds = match (a, b) {
            (Value::Varying(order), Value::Opaque(other))
            | (Value::Opaque(other), Value::Varying(order)) => match other.form {
                Form::Path(path, _) => self.is_ordering(*order, path),
                _ => None,
            },
            (Value::Struct(..) | Value::Choice(..), _)
            | (_, Value::Struct(..) | Value::Choice(..)) => {
                let same = self.same_variant(a, b)?;
                Some(self.condition(&same)?)
            }
            _ => None,
        };
        Ok(holds.map(|holds| {
            Value::Bool(if comparison == Comparison::Equal {
                holds
            } else {
                self.not(holds)
            })
        }))
    }

    /// `id` was chosen from paths such as `Side::L`, taken for numbers, and is matched against one.
    pub fn note_enum(&mut self, id: Id, path: &Path) -> Eval<()> {
        let family = family(path);
        let as_path = |code: &super::code::Code| syn::parse_str::<Path>(&code.name()).ok();
        let chosen: Option<Vec<Path>> = self
            .suspects
            .get(&id)
            .and_then(|codes| codes.iter().map(as_path).collect());
        let is_new =
            chosen.is_some_and(|paths| paths.iter().all(|path| self::family(path) == family));
        if is_new && self.facts.enums.insert(family) {
            Err(Stop::Restart)
        } else {
            Ok(())
        }
    }
}

/// What the variants of one enum share: their type, or without that the whole of their name.
fn family(path: &Path) -> String {
    outer::owner(path).map_or_else(|| key(path), |owner| key(&owner))
}

/// Whether a path ends in a name such as `X` or `G1`, which may be a variant or a constant.
fn is_initial(path: &Path) -> bool {
    path.segments
        .last()
        .is_some_and(|last| last.ident.to_string().len() <= 2)
}
