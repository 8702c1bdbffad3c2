//! Numbers of 384 bits, each with a bound on the error that the same steps would make in `f64`.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use astro_float::{BigFloat, Consts, RoundingMode};

const BITS: usize = 384;
const NEAREST: RoundingMode = RoundingMode::ToEven;

/// Past this, `exp` is so far outside the range of `f64` that its exact size does not matter.
const SATURATED: f64 = 1e5;

thread_local! {
    static CONSTANTS: RefCell<Consts> = RefCell::new(Consts::new().unwrap());
}

#[derive(Clone, Debug)]
pub struct Precise {
    value: BigFloat,
    /// The binary logarithm of the bound, to first order.
    pub log_error: f64,
}

/// The logarithm of a sum, from those of its terms.
fn log_sum(a: f64, b: f64) -> f64 {
    let (large, small) = (a.max(b), a.min(b));
    if small.is_finite() {
        large + (small - large).exp2().ln_1p() / 2.0_f64.ln()
    } else {
        large
    }
}

impl Precise {
    pub fn exact(value: f64) -> Self {
        Self {
            value: BigFloat::from_f64(value, BITS),
            log_error: f64::NEG_INFINITY,
        }
    }

    fn rounded(value: BigFloat, inherited: f64) -> Self {
        let mut result = Self {
            value,
            log_error: inherited,
        };
        result.log_error = log_sum(inherited, result.log_size() - 53.0);
        result
    }

    /// The value as a fraction and a power of two.
    fn parts(&self) -> (f64, i32) {
        match self.value.as_raw_parts() {
            _ if self.value.is_zero() => (0.0, 0),
            Some((words, _, sign, exponent, _)) => {
                let fraction = words[words.len() - 1] as f64 / 2.0_f64.powi(64);
                (f64::from(sign.to_int()) * fraction, exponent)
            }
            None => (f64::NAN, 0),
        }
    }

    pub fn to_f64(&self) -> f64 {
        libm::scalbn(self.parts().0, self.parts().1)
    }

    /// `log₂ |self|`; NaN unless it is finite.
    pub fn log_size(&self) -> f64 {
        self.parts().0.abs().log2() + f64::from(self.parts().1)
    }

    pub fn is_finite(&self) -> bool {
        !self.log_size().is_nan()
    }

    /// -1, 0 or 1.
    pub fn sign(&self) -> f64 {
        if self.value.is_zero() {
            0.0
        } else {
            self.parts().0.signum()
        }
    }

    /// Whether `f64` may have lost most of its digits, so that a function of it could be anything.
    pub fn is_ill_conditioned(&self) -> bool {
        self.log_error > self.log_size() - 20.0
    }

    /// A product of two sums, with the error that it has if it is multiplied out term by term.
    pub fn multiplied_out(&self, other: &Self) -> Self {
        let product = self * other;
        Self::rounded(
            product.value,
            log_sum(product.log_error, self.log_error + other.log_error + 53.0),
        )
    }

    pub fn floor(&self) -> Self {
        Self {
            value: self.value.floor(),
            log_error: f64::NEG_INFINITY,
        }
    }

    /// The function `name`, whose slope here has the size `2^log_slope(result)`.
    fn apply(&self, name: &str, log_slope: impl Fn(f64) -> f64) -> Self {
        let x = &self.value;
        // The library is slow on a tiny argument, and on a huge angle.
        let (tiny, huge) = (self.log_size() < -(BITS as f64), self.log_size() > 1100.0);
        let value = CONSTANTS.with_borrow_mut(|constants| match name {
            "sqrt" => x.sqrt(BITS, NEAREST),
            "ln" => x.ln(BITS, NEAREST, constants),
            "sin" | "atan" if tiny => x.clone(),
            "cos" | "exp" if tiny => BigFloat::from_f64(1.0, BITS),
            "sin" | "cos" if huge => astro_float::NAN,
            "sin" => x.sin(BITS, NEAREST, constants),
            "cos" => x.cos(BITS, NEAREST, constants),
            "atan" => x.atan(BITS, NEAREST, constants),
            _ => x.exp(BITS, NEAREST, constants),
        });
        let log_size = Self::rounded(value.clone(), 0.0).log_size();
        Self::rounded(value, self.log_error + log_slope(log_size))
    }

    pub fn sqrt(&self) -> Self {
        self.apply("sqrt", |root| -root.max(-1e9))
    }

    pub fn ln(&self) -> Self {
        self.apply("ln", |_| -self.log_size())
    }

    pub fn exp(&self) -> Self {
        match self.to_f64() {
            x if x.is_infinite() => {
                Self::exact(1e3 * SATURATED.copysign(x)).apply("exp", |exp| exp)
            }
            x if x.abs() > SATURATED => Self::exact(SATURATED.copysign(x)).exp(),
            _ => self.apply("exp", |exp| exp),
        }
    }

    pub fn sin(&self) -> Self {
        self.apply("sin", |_| 0.0)
    }

    pub fn cos(&self) -> Self {
        self.apply("cos", |_| 0.0)
    }

    pub fn atan(&self) -> Self {
        self.apply("atan", |_| -2.0 * self.log_size().max(0.0))
    }

    /// This value, as the result of one correctly rounded function of `x` with the given slope.
    pub fn into_function_of(self, x: &Self, slope: &Self) -> Self {
        let inherited = x.log_error + slope.log_size();
        Self::rounded(
            self.value,
            if inherited.is_nan() {
                x.log_error
            } else {
                inherited
            },
        )
    }
}

impl Neg for &Precise {
    type Output = Precise;

    fn neg(self) -> Precise {
        Precise {
            value: BigFloat::neg(&self.value),
            ..*self
        }
    }
}

macro_rules! operators {
    ($($Trait:ident $method:ident |$a:ident, $b:ident| $inherited:expr;)*) => {$(
        impl $Trait for &Precise {
            type Output = Precise;

            fn $method(self, other: Self) -> Precise {
                let ($a, $b) = (self, other);
                Precise::rounded(BigFloat::$method(&$a.value, &$b.value, BITS, NEAREST), $inherited)
            }
        }
    )*};
}

operators! {
    Add add |a, b| log_sum(a.log_error, b.log_error);
    Sub sub |a, b| log_sum(a.log_error, b.log_error);
    Mul mul |a, b| log_sum(a.log_error + log_sum(b.log_size(), b.log_error), b.log_error + a.log_size());
    Div div |a, b| log_sum(a.log_error, b.log_error + a.log_size() - b.log_size()) - b.log_size();
}
