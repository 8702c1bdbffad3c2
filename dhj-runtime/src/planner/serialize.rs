//! A plan for serde: its summary, and each array by name and flattened. Gains are by columns.

use serde::{Deserialize, Serialize, Serializer};

use super::plan::{Plan, Summary};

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
            states: self.array(0),
            costates: self.array(1),
            state_multipliers: self.array(2),
            controls: self.array(3),
            control_multipliers: self.array(4),
            gains: self.array(5),
            end_multipliers: self.array(6),
            constraint_multipliers: self.array(7),
            terminal_multipliers: self.array(8),
        };
        saved.serialize(to)
    }
}

#[cfg(feature = "std")]
impl<'de, const N: usize, const M: usize> Deserialize<'de> for Plan<N, M> {
    fn deserialize<From: serde::Deserializer<'de>>(from: From) -> Result<Self, From::Error> {
        let saved = Saved::<std::vec::Vec<f64>>::deserialize(from)?;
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
        ];
        let lens = saved.summary.lens(N, M);
        if (arrays.iter().zip(lens)).any(|(array, len)| array.len() != len) {
            let message = "the plan's arrays do not fit its steps, states and controls";
            return Err(serde::de::Error::custom(message));
        }
        Ok(Self {
            summary: saved.summary,
            record: super::Shared::new(arrays.concat()),
        })
    }
}
