//! A rollout for serde: its dimensions, its states and controls flattened, and its cost.
//!
//! The lengths alone do not tell two steps of a `Rollout<2, 1>` from one of a `Rollout<3, 2>`,
//! hence `dimensions`. Release 0.1.0 did not write that field. A binary format may have no names
//! by which to miss it, so there the data starts with an empty list, `marker`, where 0.1.0 wrote
//! the states, which are never empty.

use core::fmt;
use std::vec::Vec;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Rollout;
use crate::serde_array::{List, check_dimensions, number};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Rollout")]
struct Saved<A> {
    #[serde(skip_deserializing, skip_serializing_if = "core::ops::Not::not")]
    #[serde(serialize_with = "empty_list")]
    marker: bool,
    #[serde(default)]
    dimensions: Option<[usize; 2]>,
    states: A,
    controls: A,
    cost: Cost,
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Cost(#[serde(with = "number")] f64);

fn empty_list<S: Serializer>(_: &bool, to: S) -> Result<S::Ok, S::Error> {
    List(&[][..]).serialize(to)
}

impl<const N: usize, const M: usize> Serialize for Rollout<N, M> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let saved = Saved {
            marker: !to.is_human_readable(),
            dimensions: Some([N, M]),
            states: List(&self.states[..]),
            controls: List(&self.controls[..]),
            cost: Cost(self.cost),
        };
        saved.serialize(to)
    }
}

impl<'de, const N: usize, const M: usize> Deserialize<'de> for Rollout<N, M> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        const FIELDS: &[&str] = &["marker", "dimensions", "states", "controls", "cost"];
        let saved = from.deserialize_struct("Rollout", FIELDS, EitherForm)?;
        check_dimensions("Rollout", saved.dimensions, [N, M])?;
        let (List(states), List(controls), Cost(cost)) = (saved.states, saved.controls, saved.cost);
        let rows = |len: usize, width| (len.checked_rem(width) == Some(0)).then(|| len / width);
        let steps = rows(controls.len(), M);
        if steps.is_none_or(|steps| rows(states.len(), N) != Some(steps + 1)) {
            return Err(Error::custom(format_args!(
                "{} numbers of states and {} of controls do not fit a `Rollout<{N}, {M}>`",
                states.len(),
                controls.len()
            )));
        }
        Ok(Self {
            states,
            controls,
            cost,
        })
    }
}

/// Reads the fields, with or without the first two.
struct EitherForm;

impl<'de> Visitor<'de> for EitherForm {
    type Value = Saved<List<Vec<f64>>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a rollout")
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Self::Value, A::Error> {
        Saved::deserialize(MapAccessDeserializer::new(fields))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        let first: List<Vec<f64>> = next(&mut fields, "states")?;
        let marker = first.0.is_empty();
        let (dimensions, states) = if marker {
            (
                next(&mut fields, "dimensions")?,
                next(&mut fields, "states")?,
            )
        } else {
            (None, first)
        };
        Ok(Saved {
            marker,
            dimensions,
            states,
            controls: next(&mut fields, "controls")?,
            cost: next(&mut fields, "cost")?,
        })
    }
}

fn next<'de, A: SeqAccess<'de>, T: Deserialize<'de>>(
    fields: &mut A,
    name: &'static str,
) -> Result<T, A::Error> {
    fields
        .next_element()?
        .ok_or_else(|| Error::missing_field(name))
}
