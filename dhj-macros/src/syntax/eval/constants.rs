//! The constants of `f64`.

use std::f64::consts;

use syn::Path;

/// `std::f64::consts::PI`, `f64::EPSILON` and the like. A bare `PI` might be the user's own, and is
/// known only if `bare`.
pub fn standard_constant(path: &Path, bare: bool) -> Option<f64> {
    let names: Vec<String> = path
        .segments
        .iter()
        .map(|segment| segment.ident.to_string())
        .collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    macro_rules! among {
        ($name:expr, $home:ident: $($constant:ident)*) => {
            match $name {
                $(stringify!($constant) => Some($home::$constant),)*
                _ => None,
            }
        };
    }
    let mathematical = |name| among!(name, consts: PI TAU E SQRT_2 FRAC_1_SQRT_2 FRAC_PI_2 FRAC_PI_3 FRAC_PI_4 FRAC_PI_6 FRAC_PI_8 FRAC_1_PI FRAC_2_PI FRAC_2_SQRT_PI LN_2 LN_10 LOG2_E LOG2_10 LOG10_E LOG10_2);
    match names[..] {
        ["std" | "core", "f64", "consts", name] | ["f64", "consts", name] => mathematical(name),
        ["consts", name] | [name] if bare => mathematical(name),
        ["std" | "core", "f64", name] | ["f64", name] => {
            among!(name, f64: EPSILON INFINITY NEG_INFINITY MAX MIN MIN_POSITIVE NAN)
        }
        _ => None,
    }
}
