//! Forward differentiation to second order in `x` and `y`, on precise numbers.

use crate::precise::Precise;

/// The value, the slopes in `x` and `y`, and the curvatures `xx`, `xy` and `yy`; and whether
/// it depends on `x` or `y` at all.
#[derive(Clone, Debug)]
pub struct Jet(pub [Precise; 6], pub bool);

/// For each curvature, the places of its two slopes.
const PAIRS: [(usize, usize); 3] = [(1, 1), (1, 2), (2, 2)];

fn n(value: f64) -> Precise {
    Precise::exact(value)
}

impl Jet {
    pub fn constant(value: Precise) -> Self {
        Self([value, n(0.0), n(0.0), n(0.0), n(0.0), n(0.0)], false)
    }

    pub fn number(value: f64) -> Self {
        Self::constant(n(value))
    }

    pub fn value(&self) -> &Precise {
        &self.0[0]
    }

    pub fn is_constant(&self) -> bool {
        !self.1
    }

    pub fn add(&self, other: &Self) -> Self {
        Self(
            std::array::from_fn(|i| &self.0[i] + &other.0[i]),
            self.1 || other.1,
        )
    }

    pub fn neg(&self) -> Self {
        Self(std::array::from_fn(|i| -&self.0[i]), self.1)
    }

    pub fn mul(&self, other: &Self) -> Self {
        let (a, b) = (&self.0, &other.0);
        Self(
            std::array::from_fn(|k| {
                let ends = || &(&a[k] * &b[0]) + &(&a[0] * &b[k]);
                match k {
                    0 => &a[0] * &b[0],
                    1 | 2 => ends(),
                    _ => {
                        let (i, j) = PAIRS[k - 3];
                        &ends() + &(&a[i].multiplied_out(&b[j]) + &a[j].multiplied_out(&b[i]))
                    }
                }
            }),
            self.1 || other.1,
        )
    }

    pub fn div(&self, other: &Self) -> Self {
        let mut quotient = self.mul(&other.power(&n(-1.0)));
        quotient.0[0] = self.value() / other.value();
        quotient
    }

    /// The function with this value, slope and curvature at the value of `self`.
    fn chain(&self, [value, slope, curvature]: [Precise; 3]) -> Self {
        let (a, value) = (&self.0, value.into_function_of(self.value(), &slope));
        if self.is_constant() {
            return Self::constant(value);
        }
        Self(
            std::array::from_fn(|k| match k {
                0 => value.clone(),
                1 | 2 => &slope * &a[k],
                _ => {
                    &(&slope * &a[k])
                        + &(&curvature * &a[PAIRS[k - 3].0].multiplied_out(&a[PAIRS[k - 3].1]))
                }
            }),
            true,
        )
    }

    /// `selfʸ` for a constant `y`.
    pub fn power(&self, y: &Precise) -> Self {
        let (x, exponent) = (self.value(), y.to_f64());
        let power = |lower: f64| match exponent - lower {
            whole
                if whole.fract() == 0.0 && whole.abs() <= 8.0 && (y - &y.floor()).sign() == 0.0 =>
            {
                let product = (0..whole.abs() as usize).fold(n(1.0), |product, _| &product * x);
                if whole < 0.0 {
                    &n(1.0) / &product
                } else {
                    product
                }
            }
            positive if x.sign() == 0.0 && positive > 0.0 => n(0.0),
            whole if x.sign() < 0.0 && whole.fract() == 0.0 => {
                let sign = if (exponent % 2.0 - lower) % 2.0 == 0.0 {
                    1.0
                } else {
                    -1.0
                };
                &n(sign) * &(&(y - &n(lower)) * &(-x).ln()).exp()
            }
            _ => (&(y - &n(lower)) * &x.ln()).exp(),
        };
        let mut result = self.chain([
            power(0.0),
            y * &power(1.0),
            &(y * &(y - &n(1.0))) * &power(2.0),
        ]);
        result.0[0].log_error = result.0[0].log_error.max(power(0.0).log_error);
        result
    }

    pub fn atan2(&self, x: &Self, half_turns: f64) -> Self {
        let quarter_turn = &n(1.0).atan() * &n(2.0 * half_turns);
        if self.value().log_size() > x.value().log_size() {
            return Self::constant(quarter_turn).add(&x.div(self).smooth("atan").neg());
        }
        let turn = if x.value().sign() < 0.0 {
            &quarter_turn * &n(2.0)
        } else {
            n(0.0)
        };
        Self::constant(turn).add(&self.div(x).smooth("atan"))
    }

    /// The smooth method `name`.
    pub fn smooth(&self, name: &str) -> Self {
        let (x, one) = (self.value(), &n(1.0));
        let square = &(x * x);
        let (above, below) = (&(one + square), &(&(one - x) * &(one + x)));
        let cube = |x: &Precise| &(x * x) * x;
        // Near zero these are `x`, to more digits than their formulas keep.
        let or_x = |value: Precise| {
            if x.log_size() < -120.0 {
                x.clone()
            } else {
                value
            }
        };
        let hyperbolic = || {
            let (up, down) = (x.exp(), (-x).exp());
            let cosh = &(&up + &down) * &n(0.5);
            (
                or_x(&(&up - &down) * &n(0.5)).into_function_of(x, &cosh),
                cosh,
            )
        };
        let logarithm = |x: &Precise, base: Precise| {
            let slope = one / &(x * &base);
            [&x.ln() / &base, slope.clone(), -&(&slope / x)]
        };
        self.chain(match name {
            "recip" => return self.power(&n(-1.0)),
            "sqrt" => [x.sqrt(), &n(0.5) / &x.sqrt(), &n(-0.25) / &cube(&x.sqrt())],
            "cbrt" if x.sign() < 0.0 => return self.neg().smooth(name).neg(),
            "cbrt" => return self.power(&(one / &n(3.0))),
            "sin" => [x.sin(), x.cos(), -&x.sin()],
            "cos" => [x.cos(), -&x.sin(), -&x.cos()],
            "tan" => return self.smooth("sin").div(&self.smooth("cos")),
            "asin" | "acos" => {
                let (sine, cosine) = (Self::constant(x.clone()), Self::constant(below.sqrt()));
                let (angle, sign) = match name {
                    "asin" => (sine.atan2(&cosine, x.sign()), one.clone()),
                    _ => (cosine.atan2(&sine, 1.0), -one),
                };
                let slope = &sign / &below.sqrt();
                [angle.0[0].clone(), slope.clone(), x * &cube(&slope)]
            }
            "atan" => [x.atan(), one / above, &(&n(-2.0) * x) / &(above * above)],
            "sinh" | "cosh" => {
                let (sinh, cosh) = hyperbolic();
                let (value, slope) = if name == "sinh" {
                    (sinh, cosh)
                } else {
                    (cosh, sinh)
                };
                [value.clone(), slope, value]
            }
            "tanh" => {
                let (sinh, cosh) = hyperbolic();
                [
                    &sinh / &cosh,
                    one / &(&cosh * &cosh),
                    &(&n(-2.0) * &sinh) / &cube(&cosh),
                ]
            }
            "asinh" if x.sign() < 0.0 => return self.neg().smooth(name).neg(),
            "asinh" | "acosh" => {
                let root = if name == "asinh" {
                    above.sqrt()
                } else {
                    (-below).sqrt()
                };
                [or_x((x + &root).ln()), one / &root, &-x / &cube(&root)]
            }
            "atanh" => {
                let value = &(&(one + x) / &(one - x)).ln() * &n(0.5);
                [or_x(value), one / below, &(&n(2.0) * x) / &(below * below)]
            }
            "exp" => [x.exp(), x.exp(), x.exp()],
            "exp_m1" => [or_x(&x.exp() - one), x.exp(), x.exp()],
            "exp2" => return self.mul(&Self::constant(n(2.0).ln())).smooth("exp"),
            "ln" => logarithm(x, one.clone()),
            "log2" => logarithm(x, n(2.0).ln()),
            "log10" => logarithm(x, n(10.0).ln()),
            "ln_1p" => {
                let [value, slope, curvature] = logarithm(&(one + x), one.clone());
                [or_x(value), slope, curvature]
            }
            _ => unreachable!("{name}"),
        })
    }
}
