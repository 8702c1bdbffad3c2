//! Loops, which are unrolled, and `if` and `match`.

use syn::{Arm, Attribute, Block, Expr, ExprForLoop, ExprIf, ExprLet, ExprMatch, Label};

use super::Evaluator;
use super::branch::Jump;
use super::convergence::Progress;
use super::expression::unconditional;
use super::shape::Shape;
use super::stop::{Cause, Eval, Stop, mistake, unfollowed};
use super::value::Value;

/// How often a `loop` may go round once it could have been left at run time.
const UNDECIDED_ROUNDS: usize = 256;

fn label(label: &Option<Label>) -> Option<String> {
    label.as_ref().map(|label| label.name.to_string())
}

/// A limit is the fault of the outermost loop, not of the expression that crossed it.
fn blame(mut stop: Stop, head: &dyn quote::ToTokens) -> Stop {
    if let Stop::Fault(fault) = &mut stop
        && fault.cause == Cause::Limit
    {
        fault.error = None;
        return stop.at(head);
    }
    stop
}

impl<'a> Evaluator<'a> {
    pub fn for_loop(&mut self, repeat: &'a ExprForLoop) -> Eval<Value<'a>> {
        let head = &*repeat.expr;
        let source = self.eval(head, &Shape::Unknown)?;
        let mut items = self.iterate(source).map_err(|stop| stop.at(head))?;
        let name = label(&repeat.label);
        let mut rounds = |this: &mut Self, progress: &mut Progress| {
            while let Some((comes, item)) =
                this.next_sifted(&mut items).map_err(|stop| stop.at(head))?
            {
                let mut round = |this: &mut Self| {
                    this.scoped(|this| {
                        this.bind(&repeat.pat, item.clone())
                            .map_err(|stop| stop.at(&repeat.pat))?;
                        this.round(&name, &repeat.body).map(|_| Value::unit())
                    })
                };
                let exits = this.exits.len();
                this.branch(comes, &mut round, &mut |_| Ok(Value::unit()))?;
                this.review_round(progress, exits);
            }
            Ok(Value::unit())
        };
        let result = self.run_loop(&repeat.attrs, &name, Shape::Unknown, &mut rounds);
        result.map_err(|stop| blame(stop, head))
    }

    /// Runs `rounds`, and joins their end with each `break`.
    fn run_loop(
        &mut self,
        attributes: &'a [Attribute],
        name: &Option<String>,
        shape: Shape,
        rounds: &mut dyn FnMut(&mut Self, &mut Progress) -> Eval<Value<'a>>,
    ) -> Eval<Value<'a>> {
        let mut progress = Progress::after(self.graph.len());
        self.loop_attributes.push(attributes);
        let result = self.catch(Jump::Break(name.clone()), shape, &mut |this| {
            rounds(this, &mut progress)
        });
        self.loop_attributes.pop();
        result
    }

    fn round(&mut self, name: &Option<String>, body: &'a Block) -> Eval<Value<'a>> {
        self.spend(2)?;
        self.catch(Jump::Continue(name.clone()), Shape::Unknown, &mut |this| {
            this.block(body, &Shape::Unknown)
        })
    }

    /// `while`, or without a condition `loop`.
    pub fn while_loop(
        &mut self,
        attributes: &'a [Attribute],
        name: &Option<Label>,
        condition: Option<&'a Expr>,
        body: &'a Block,
        hint: &Shape,
    ) -> Eval<Value<'a>> {
        const MESSAGE: &str = "the number of rounds of this loop is not known at compile time\nto solve an equation, call `dhj::root`; otherwise write `for _ in 0..N` with a constant N, and run every round";
        let (name, exits) = (label(name), self.exits.len());
        let mut rounds = |this: &mut Self, progress: &mut Progress| {
            let mut undecided = 0;
            loop {
                let before = this.exits.len();
                let went_round = this.scoped(|this| {
                    if let Some(condition) = condition {
                        let holds = this
                            .value(condition)
                            .and_then(|holds| this.condition(&holds))?;
                        match this.graph.as_truth(holds) {
                            Some(true) => {}
                            Some(false) => return Ok(false),
                            None => return Err(unfollowed(MESSAGE).at(condition)),
                        }
                    }
                    this.round(&name, body).map(|_| true)
                })?;
                if !went_round {
                    return Ok(Value::unit());
                }
                this.review_round(progress, before);
                undecided += usize::from(condition.is_none() && this.exits.len() > exits);
                if undecided > UNDECIDED_ROUNDS {
                    return Err(unfollowed(MESSAGE));
                }
            }
        };
        let result = self.run_loop(attributes, &name, hint.clone(), &mut rounds);
        result.map_err(|stop| blame(stop, condition.map_or(body as &dyn quote::ToTokens, |c| c)))
    }

    pub fn if_else(&mut self, choice: &'a ExprIf, hint: &Shape) -> Eval<Value<'a>> {
        let outer = self.scope.clone();
        self.scoped(|this| {
            let condition = this.value(&choice.cond)?;
            let condition = this
                .condition(&condition)
                .map_err(|stop| stop.at(&choice.cond))?;
            this.branch(
                condition,
                &mut |this| this.block(&choice.then_branch, hint),
                &mut |this| {
                    this.scope = outer.clone();
                    match &choice.else_branch {
                        Some((_, otherwise)) => this.eval(otherwise, hint),
                        None => Ok(Value::unit()),
                    }
                },
            )
        })
    }

    /// The `let` of an `if let`. Its names stay in scope.
    pub fn let_condition(&mut self, test: &'a ExprLet) -> Eval<Value<'a>> {
        let value = self.eval(&test.expr, &Shape::Unknown)?;
        self.test(&test.pat, value).map(Value::Bool)
    }

    pub fn match_arms(&mut self, choice: &'a ExprMatch, hint: &Shape) -> Eval<Value<'a>> {
        let value = self.eval(&choice.expr, &Shape::Unknown)?;
        self.arms(&value, &choice.arms, hint)
    }

    fn arms(&mut self, value: &Value<'a>, mut arms: &'a [Arm], hint: &Shape) -> Eval<Value<'a>> {
        let outer = self.scope.clone();
        while let [arm, rest @ ..] = arms {
            unconditional(&arm.attrs)?;
            let mut matches = self
                .test(&arm.pat, value.clone())
                .map_err(|stop| stop.at(&arm.pat))?;
            if let Some((_, guard)) = &arm.guard {
                matches = self.and_then(matches, guard)?;
            }
            if self.graph.as_truth(matches) == Some(false) {
                (self.scope, arms) = (outer.clone(), rest);
                continue;
            }
            // rustc checks that the arms cover everything.
            let matches = if rest.is_empty() {
                self.graph.truth(true)
            } else {
                matches
            };
            self.descend()?;
            let result = self.branch(
                matches,
                &mut |this| this.eval(&arm.body, hint),
                &mut |this| {
                    this.scope = outer.clone();
                    this.arms(value, rest, hint)
                },
            );
            self.depth -= 1;
            self.scope = outer;
            return result;
        }
        Err(mistake("no arm of this `match` applies"))
    }
}
