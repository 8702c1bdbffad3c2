//! A plan for serde: its summary, and each array by name and flattened. Gains are by columns.
//!
//! The first form of a plan had no [`Additions`]. A human-readable format holds them in a last
//! field, which may be missing. A binary format cannot tell that a field is missing, so there they
//! come with the status, as a variant that the first form did not have.

use serde::{Deserialize, Serialize, Serializer};

use super::plan::{Plan, Status};
use crate::serde_array::{List, number};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Summary")]
struct Head<T> {
    status: T,
    first: i64,
    steps: usize,
    paths: usize,
    iterations: usize,
    #[serde(with = "number")]
    cost: f64,
    #[serde(with = "number")]
    violation: f64,
    #[serde(with = "number")]
    residual: f64,
}

#[derive(Serialize, Deserialize)]
struct Additions<A> {
    #[serde(with = "number")]
    duration: f64,
    #[serde(with = "number")]
    discretization_error: f64,
    equality_multipliers: A,
    boundary_multipliers: A,
    parameter_gradient: A,
}

/// The status in a binary format.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Status")]
enum Tagged<A> {
    Optimal,
    IterationLimit,
    Failed,
    WithAdditions(Status, Additions<A>),
}

/// Defines a saved form, with `$extra` after the fields of the first.
macro_rules! form {
    ($Name:ident, $Status:ty $(, $(#[$meta:meta])* $extra:ident: $Extra:ty)?) => {
        #[derive(Serialize, Deserialize)]
        #[serde(rename = "Plan")]
        struct $Name<A> {
            summary: Head<$Status>,
            states: A,
            costates: A,
            state_multipliers: A,
            controls: A,
            control_multipliers: A,
            gains: A,
            end_multipliers: A,
            constraint_multipliers: A,
            terminal_multipliers: A,
            $($(#[$meta])* $extra: $Extra,)?
        }

        impl<A> $Name<A> {
            fn new(summary: Head<$Status>, array: impl Fn(usize) -> A $(, $extra: $Extra)?) -> Self {
                Self {
                    summary,
                    states: array(0),
                    costates: array(1),
                    state_multipliers: array(2),
                    controls: array(3),
                    control_multipliers: array(4),
                    gains: array(5),
                    end_multipliers: array(6),
                    constraint_multipliers: array(7),
                    terminal_multipliers: array(8),
                    $($extra,)?
                }
            }

            #[cfg(feature = "std")]
            fn into_parts(self) -> (Head<$Status>, [A; 9] $(, $Extra)?) {
                let arrays = [
                    self.states,
                    self.costates,
                    self.state_multipliers,
                    self.controls,
                    self.control_multipliers,
                    self.gains,
                    self.end_multipliers,
                    self.constraint_multipliers,
                    self.terminal_multipliers,
                ];
                (self.summary, arrays $(, self.$extra)?)
            }
        }
    };
}

form!(Readable, Status, additions: Option<Additions<A>>);
form!(Binary, Tagged<A>);

impl<T> Head<T> {
    /// This with another status, and the one that it had.
    fn with<U>(self, status: U) -> (Head<U>, T) {
        let head = Head {
            status,
            first: self.first,
            steps: self.steps,
            paths: self.paths,
            iterations: self.iterations,
            cost: self.cost,
            violation: self.violation,
            residual: self.residual,
        };
        (head, self.status)
    }
}

impl<const N: usize, const M: usize, S: AsRef<[f64]>> Serialize for Plan<N, M, S> {
    fn serialize<To: Serializer>(&self, to: To) -> Result<To::Ok, To::Error> {
        let (summary, array) = (&self.summary, |position| List(self.array(position)));
        let head = Head {
            status: summary.status,
            first: summary.first,
            steps: summary.steps,
            paths: summary.paths,
            iterations: summary.iterations,
            cost: summary.cost,
            violation: summary.violation,
            residual: summary.residual,
        };
        let additions = Additions {
            duration: summary.duration.0,
            discretization_error: summary.discretization_error.0,
            equality_multipliers: array(9),
            boundary_multipliers: array(10),
            parameter_gradient: array(11),
        };
        if to.is_human_readable() {
            Readable::new(head, array, Some(additions)).serialize(to)
        } else {
            let status = Tagged::WithAdditions(summary.status, additions);
            Binary::new(head.with(status).0, array).serialize(to)
        }
    }
}

#[cfg(feature = "std")]
impl<'de, const N: usize, const M: usize> Deserialize<'de> for Plan<N, M> {
    fn deserialize<From: serde::Deserializer<'de>>(from: From) -> Result<Self, From::Error> {
        use std::vec::Vec;
        let (head, arrays, additions) = if from.is_human_readable() {
            Readable::<List<Vec<f64>>>::deserialize(from)?.into_parts()
        } else {
            let (head, arrays) = Binary::deserialize(from)?.into_parts();
            let (head, tagged) = head.with(());
            let (status, additions) = match tagged {
                Tagged::Optimal => (Status::Optimal, None),
                Tagged::IterationLimit => (Status::IterationLimit, None),
                Tagged::Failed => (Status::Failed, None),
                Tagged::WithAdditions(status, additions) => (status, Some(additions)),
            };
            (head.with(status).0, arrays, additions)
        };
        let additions = additions.unwrap_or_else(|| Additions {
            duration: f64::NAN,
            discretization_error: f64::NAN,
            equality_multipliers: List(Vec::new()),
            boundary_multipliers: List(Vec::new()),
            parameter_gradient: List(Vec::new()),
        });
        let summary = super::plan::Summary {
            status: head.status,
            first: head.first,
            steps: head.steps,
            paths: head.paths,
            terminals: arrays[8].0.len(),
            equalities: additions.equality_multipliers.0.len() / head.steps.max(1),
            boundaries: additions.boundary_multipliers.0.len(),
            iterations: head.iterations,
            cost: head.cost,
            violation: head.violation,
            residual: head.residual,
            duration: super::plan::Recorded(additions.duration),
            discretization_error: super::plan::Recorded(additions.discretization_error),
        };
        let added = [
            additions.equality_multipliers,
            additions.boundary_multipliers,
            additions.parameter_gradient,
        ];
        let arrays: Vec<Vec<f64>> = arrays.into_iter().chain(added).map(|list| list.0).collect();
        if (arrays.iter().zip(summary.lens(N, M))).any(|(array, len)| array.len() != len) {
            return Err(serde::de::Error::custom(format_args!(
                "the plan's arrays do not fit {} steps of a `Plan<{N}, {M}>`",
                summary.steps
            )));
        }
        let record = super::Shared::new(arrays.concat());
        Ok(Self { summary, record })
    }
}
