//! Several elements: a tuple, whose length is in its type, or a list, whose length is stored.

use core::fmt;
use core::marker::PhantomData;

use serde::de::{Error, IgnoredAny, SeqAccess, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::element::{Read, Written};

pub fn write_tuple<S: Serializer, T: Serialize + 'static>(
    elements: &[T],
    to: S,
) -> Result<S::Ok, S::Error> {
    let mut tuple = to.serialize_tuple(elements.len())?;
    for element in elements {
        tuple.serialize_element(&Written(element))?;
    }
    tuple.end()
}

/// Hands each of exactly `len` elements to `put`, with its index.
pub fn read_tuple<'de, D: Deserializer<'de>, T: Deserialize<'de> + 'static>(
    from: D,
    len: usize,
    put: impl FnMut(usize, T),
) -> Result<(), D::Error> {
    let element = PhantomData;
    from.deserialize_tuple(len, Tuple { len, put, element })
}

struct Tuple<T, F> {
    len: usize,
    put: F,
    element: PhantomData<T>,
}

impl<'de, T: Deserialize<'de> + 'static, F: FnMut(usize, T)> Visitor<'de> for Tuple<T, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "an array of length {}", self.len)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut elements: A) -> Result<(), A::Error> {
        for i in 0..self.len {
            let next = elements.next_element()?;
            let Read(element) = next.ok_or_else(|| Error::invalid_length(i, &self))?;
            (self.put)(i, element);
        }
        let mut found = self.len;
        while let Some(IgnoredAny) = elements.next_element()? {
            found += 1;
        }
        if found > self.len {
            return Err(Error::invalid_length(found, &self));
        }
        Ok(())
    }
}

/// Any count of numbers: written from a slice, and read into a `Vec`.
pub struct List<A>(pub A);

impl Serialize for List<&[f64]> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(self.0.iter().map(Written))
    }
}

#[cfg(feature = "std")]
impl<'de> Deserialize<'de> for List<std::vec::Vec<f64>> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let numbers = std::vec::Vec::deserialize(from)?;
        Ok(Self(numbers.into_iter().map(|Read(x)| x).collect()))
    }
}
