//! What `#[generating_function]` implements and calls.

use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::numeric::Real;
use crate::numeric::vector::all_finite;
use crate::parameters::{Bound, Parameters};

/// The kernel of a function `S(q)`.
#[doc(hidden)]
pub trait Formula<const N: usize>: Parameters {
    /// Writes the value, the gradient and the nonzeros of the Hessian.
    fn jet<R: Real>(
        bound: &Bound<'_, Self>,
        q: &[R; N],
        value: &mut [R; 1],
        gradient: &mut [R; N],
        hessian: &mut [[R; N]; N],
    );
}

/// Runs the kernel, and checks what goes in and what comes out.
#[inline]
pub fn derivatives<S: Formula<N>, const N: usize>(
    s: &S,
    q: [f64; N],
    hessian: &mut [[f64; N]; N],
) -> Result<(f64, [f64; N]), Error> {
    Failure::check_finite("q", &q)?;
    let bound = Bound::new(s).map_err(Failure::Parameter)?.at(&[q]);
    let (mut value, mut gradient) = ([0.0], [0.0; N]);
    hessian.as_flattened_mut().fill(0.0);
    S::jet(&bound, &q, &mut value, &mut gradient, hessian);
    if [&value[..], &gradient, hessian.as_flattened()]
        .into_iter()
        .all(all_finite)
    {
        Ok((value[0], gradient))
    } else {
        Err(Failure::NonFiniteFunction.into())
    }
}
