//! Stages for serde. Their flat arrays do not tell `Stages<2, 3>` from `Stages<3, 2>`, so a text
//! format also gets `dimensions`. Release 0.1.0 did not write that field.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Stages;
use crate::serde_array::{check_dimensions, nested};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Stages")]
struct Binary<const N: usize, const S: usize> {
    w: Flat<N, S>,
    p: Flat<N, S>,
    q: Flat<N, S>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Stages")]
struct Text<const N: usize, const S: usize> {
    w: Flat<N, S>,
    p: Flat<N, S>,
    q: Flat<N, S>,
    #[serde(default)]
    dimensions: Option<[usize; 2]>,
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Flat<const N: usize, const S: usize>(#[serde(with = "nested")] [[f64; N]; S]);

impl<const N: usize, const S: usize> Serialize for Stages<N, S> {
    fn serialize<To: Serializer>(&self, to: To) -> Result<To::Ok, To::Error> {
        let [w, p, q] = [self.w, self.p, self.q].map(Flat);
        if to.is_human_readable() {
            let dimensions = Some([N, S]);
            Text {
                w,
                p,
                q,
                dimensions,
            }
            .serialize(to)
        } else {
            Binary { w, p, q }.serialize(to)
        }
    }
}

impl<'de, const N: usize, const S: usize> Deserialize<'de> for Stages<N, S> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let [Flat(w), Flat(p), Flat(q)] = if from.is_human_readable() {
            let text = Text::deserialize(from)?;
            check_dimensions("Stages", text.dimensions, [N, S])?;
            [text.w, text.p, text.q]
        } else {
            let Binary { w, p, q } = Binary::deserialize(from)?;
            [w, p, q]
        };
        Ok(Self { w, p, q })
    }
}
