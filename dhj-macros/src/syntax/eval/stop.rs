//! Why an expression has no value.

use quote::ToTokens;

pub type Eval<T> = Result<T, Stop>;

pub enum Stop {
    /// Control has left by `return`, `break`, `continue` or a panic.
    Left,
    /// Something was learnt that bears on what has been evaluated already.
    Restart,
    Fault(Box<Fault>),
}

pub struct Fault {
    pub message: String,
    /// Filled in by the innermost expression that is left, if not before.
    pub error: Option<syn::Error>,
    pub cause: Cause,
}

#[derive(PartialEq, Eq)]
pub enum Cause {
    /// The code is wrong.
    Mistake,
    /// The code is past a limit.
    Limit,
    /// The code is outside the subset, but can be passed through if it uses no argument.
    Unfollowed,
    /// Likewise, for a loop whose length is hidden in this code and might be inferred.
    Unbounded(String),
}

pub fn fault(cause: Cause, message: impl Into<String>) -> Stop {
    Stop::Fault(Box::new(Fault {
        message: message.into(),
        error: None,
        cause,
    }))
}

pub fn mistake(message: impl Into<String>) -> Stop {
    fault(Cause::Mistake, message)
}

pub fn unfollowed(message: impl Into<String>) -> Stop {
    fault(Cause::Unfollowed, message)
}

impl Stop {
    /// Places a fault that has no place yet.
    pub fn at(mut self, tokens: &dyn ToTokens) -> Self {
        if let Self::Fault(fault) = &mut self
            && fault.error.is_none()
        {
            fault.error = Some(syn::Error::new_spanned(tokens, &fault.message));
        }
        self
    }
}
