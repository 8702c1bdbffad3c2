//! A plan for serde: its summary, and each array by name and flattened. Gains are by columns.

use serde::{Deserialize, Serialize, Serializer};

use super::plan::{Plan, Summary};
use crate::serde_array::List;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Plan")]
struct Saved<A> {
    summary: Summary,
    states: A,
    costates: A,
    state_multipliers: A,
    controls: A,
    control_multipliers: A,
    gains: A,
    end_multipliers: A,
    constraint_multipliers: A,
    terminal_multipliers: A,
}

impl<const N: usize, const M: usize, S: AsRef<[f64]>> Serialize for Plan<N, M, S> {
    fn serialize<To: Serializer>(&self, to: To) -> Result<To::Ok, To::Error> {
        let saved = Saved {
            summary: self.summary,
            states: List(self.array(0)),
            costates: List(self.array(1)),
            state_multipliers: List(self.array(2)),
            controls: List(self.array(3)),
            control_multipliers: List(self.array(4)),
            gains: List(self.array(5)),
            end_multipliers: List(self.array(6)),
            constraint_multipliers: List(self.array(7)),
            terminal_multipliers: List(self.array(8)),
        };
        saved.serialize(to)
    }
}

#[cfg(feature = "std")]
impl<'de, const N: usize, const M: usize> Deserialize<'de> for Plan<N, M> {
    fn deserialize<From: serde::Deserializer<'de>>(from: From) -> Result<Self, From::Error> {
        let saved = Saved::<List<std::vec::Vec<f64>>>::deserialize(from)?;
        let arrays = [
            saved.states,
            saved.costates,
            saved.state_multipliers,
            saved.controls,
            saved.control_multipliers,
            saved.gains,
            saved.end_multipliers,
            saved.constraint_multipliers,
            saved.terminal_multipliers,
        ]
        .map(|list| list.0);
        let lens = saved.summary.lens(N, M);
        if (arrays.iter().zip(lens)).any(|(array, len)| array.len() != len) {
            return Err(serde::de::Error::custom(format_args!(
                "the plan's arrays do not fit {} steps of a `Plan<{N}, {M}>`",
                saved.summary.steps
            )));
        }
        Ok(Self {
            summary: saved.summary,
            record: super::Shared::new(arrays.concat()),
        })
    }
}
