//! One element. An `f64` or `f32` survives a text format even if it is not finite; any other type
//! keeps its own form.

use core::any::Any;
use core::fmt;

use serde::de::{Error, MapAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub struct Written<'a, T>(pub &'a T);

impl<T: Serialize + 'static> Serialize for Written<'_, T> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let any: &dyn Any = self.0;
        let single = any.downcast_ref::<f32>().map(|&x| f64::from(x));
        let float = any.downcast_ref::<f64>().copied().or(single);
        match float.filter(|_| to.is_human_readable()) {
            Some(f64::INFINITY) => to.serialize_str("inf"),
            Some(f64::NEG_INFINITY) => to.serialize_str("-inf"),
            Some(x) if x.is_nan() => to.serialize_str("NaN"),
            _ => self.0.serialize(to),
        }
    }
}

pub struct Read<T>(pub T);

impl<'de, T: Deserialize<'de> + 'static> Deserialize<'de> for Read<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        match from_f64::<T>().filter(|_| from.is_human_readable()) {
            Some(convert) => from.deserialize_any(Float).map(convert),
            None => T::deserialize(from),
        }
        .map(Self)
    }
}

/// The conversion to `T`, if that is `f64` or `f32`.
fn from_f64<T: 'static>() -> Option<fn(f64) -> T> {
    let double: fn(f64) -> f64 = |x| x;
    let single: fn(f64) -> f32 = |x| x as f32;
    let conversions: [&dyn Any; 2] = [&double, &single];
    conversions.iter().find_map(|f| f.downcast_ref()).copied()
}

/// A number, however a text format presents it.
struct Float;

impl<'de> Visitor<'de> for Float {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"a number, "NaN", "inf" or "-inf""#)
    }

    fn visit_f64<E: Error>(self, x: f64) -> Result<f64, E> {
        Ok(x)
    }

    fn visit_i64<E: Error>(self, x: i64) -> Result<f64, E> {
        Ok(x as f64)
    }

    fn visit_u64<E: Error>(self, x: u64) -> Result<f64, E> {
        Ok(x as f64)
    }

    fn visit_i128<E: Error>(self, x: i128) -> Result<f64, E> {
        Ok(x as f64)
    }

    fn visit_u128<E: Error>(self, x: u128) -> Result<f64, E> {
        Ok(x as f64)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<f64, E> {
        text.parse()
            .map_err(|_| E::invalid_value(Unexpected::Str(text), &self))
    }

    /// In JSON, release 0.1.0 wrote `null` for every number that is not finite.
    fn visit_unit<E: Error>(self) -> Result<f64, E> {
        Ok(f64::NAN)
    }

    /// serde_json with `arbitrary_precision`, and XML, wrap a number's text in a map of one entry.
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<f64, A::Error> {
        match map.next_key()? {
            Some(ReservedKey(true)) => map.next_value().map(|Read(x)| x),
            _ => Err(Error::invalid_type(Unexpected::Map, &self)),
        }
    }
}

/// Whether a key starts with `$`, as the keys that a format makes up do.
struct ReservedKey(bool);

impl<'de> Deserialize<'de> for ReservedKey {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_identifier(Self(false))
    }
}

impl Visitor<'_> for ReservedKey {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E: Error>(self, key: &str) -> Result<Self, E> {
        Ok(Self(key.starts_with('$')))
    }
}
