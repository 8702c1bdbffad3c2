//! The macros, each with an example.
//!
//! The examples need `dhj`, so they stand here. Rustdoc follows each with the macro's own
//! documentation from `dhj-macros`, which lists its functions and keys.

/// Derives symplectic integrators from a Hamiltonian.
///
/// ```
/// use dhj::prelude::*;
///
/// struct Pendulum { g: f64 }
///
/// #[hamiltonian(schemes(stormer_verlet, fine = gauss(3)))]
/// impl Pendulum {
///     fn value(&self, q: [f64; 1], p: [f64; 1]) -> f64 {
///         p[0] * p[0] / 2.0 - self.g * q[0].cos()
///     }
/// }
///
/// let pendulum = Pendulum { g: 9.81 };
/// let end = pendulum.fine(0.01).advance(State::new([1.0], [0.0]), 100)?;
/// assert!((pendulum.value(end.q, end.p) + 9.81 * 1f64.cos()).abs() < 1e-10);
/// # Ok::<(), dhj::Error>(())
/// ```
///
/// The manual has more in [Mechanics](crate::manual::mechanics) and
/// [Forces and constraints](crate::manual::forces_and_constraints).
///
/// # Reference
///
pub use dhj_macros::hamiltonian;

/// Derives variational integrators from a Lagrangian.
///
/// ```
/// use dhj::prelude::*;
///
/// #[lagrangian(
///     schemes(gauss(3)),
///     value = |q: [f64; 1], v: [f64; 1]| (self.mass * v[0] * v[0] - q[0] * q[0]) / 2.0,
/// )]
/// struct Spring { mass: f64 }
///
/// let spring = Spring { mass: 4.0 };
/// let start = State::new([0.0], spring.d2([0.0], [0.5])); // the momentum at a velocity of 0.5
/// let end = spring.gauss(0.02).advance(start, 100)?;
/// assert!((end.q[0] - 1f64.sin()).abs() < 1e-12);
/// # Ok::<(), dhj::Error>(())
/// ```
///
/// The manual has more in [Mechanics](crate::manual::mechanics) and
/// [Forces and constraints](crate::manual::forces_and_constraints).
///
/// # Reference
///
pub use dhj_macros::lagrangian;

/// Makes a type a [`DiscreteSystem`](crate::DiscreteSystem) from a discrete Hamiltonian.
///
/// ```
/// use dhj::prelude::*;
///
/// // A free particle: q_next = q + h p.
/// #[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * p[0] + self.h * p[0] * p[0] / 2.0)]
/// struct Particle { h: f64 }
///
/// let end = Particle { h: 0.5 }.advance(State::new([0.0], [3.0]), 4)?;
/// assert_eq!((end.q, end.p), ([6.0], [3.0]));
/// # Ok::<(), dhj::Error>(())
/// ```
///
/// The manual has more in [Mechanics](crate::manual::mechanics#discrete-systems).
///
/// # Reference
///
pub use dhj_macros::discrete_hamiltonian;

/// Makes a type a [`DiscreteSystem`](crate::DiscreteSystem) from a discrete Lagrangian.
///
/// ```
/// use dhj::prelude::*;
///
/// // Chirikov's standard map: p_next = p + K sin q, and q_next = q + p_next.
/// #[discrete_lagrangian(value = |q: [f64; 1], q_next: [f64; 1]| {
///     (q_next[0] - q[0]).powi(2) / 2.0 - self.kick * q[0].cos()
/// })]
/// struct StandardMap { kick: f64 }
///
/// let next = StandardMap { kick: 0.5 }.step(State::new([1.0], [0.0]))?;
/// assert!((next.p[0] - 0.5 * 1f64.sin()).abs() < 1e-14);
/// # Ok::<(), dhj::Error>(())
/// ```
///
/// The manual has more in [Mechanics](crate::manual::mechanics#discrete-systems).
///
/// # Reference
///
pub use dhj_macros::discrete_lagrangian;

/// Gives a scalar function `S(q)` its exact gradient and Hessian.
///
/// ```
/// use dhj::prelude::*;
///
/// #[generating_function(value = |[x, y]: [f64; 2]| x * x * y)]
/// struct Cubic;
///
/// let jet = Cubic.eval([3.0, 2.0])?;
/// assert_eq!((jet.value, jet.gradient[0], jet.hessian[(0, 1)]), (18.0, 12.0, 6.0));
/// # Ok::<(), dhj::Error>(())
/// ```
///
/// The manual has more in [Hamilton–Jacobi](crate::manual::hamilton_jacobi#generating-functions).
///
/// # Reference
///
pub use dhj_macros::generating_function;

/// Derives an optimal control problem from dynamics, a cost and constraints.
///
/// ```
/// use dhj::prelude::*;
///
/// struct Cart;
///
/// #[control_problem(schemes(gauss(2)))]
/// impl Cart {
///     fn velocity(&self, [_x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] { [v, u] }
///     fn cost(&self, _q: [f64; 2], [u]: [f64; 1]) -> f64 { u * u }
/// }
///
/// // To move by 1 in a time of 1, from rest to rest, costs 12.
/// let mut planner = Planner::new(Cart.gauss(0.1), 10).end_at([1.0, 0.0]);
/// assert!((planner.solve([0.0, 0.0])?.cost() - 12.0).abs() < 1e-6);
/// # Ok::<(), dhj::Error>(())
/// ```
///
/// The manual has more in [Control problems](crate::manual::control_problems).
///
/// # Reference
///
pub use dhj_macros::control_problem;

/// Shares a function, a constant or a type between models.
///
/// ```
/// use dhj::prelude::*;
///
/// #[dhj::formula]
/// fn spring(stretch: f64) -> f64 {
///     stretch * stretch / 2.0
/// }
///
/// #[hamiltonian(value = |q: [f64; 2], p: [f64; 2]| {
///     (p[0] * p[0] + p[1] * p[1]) / 2.0 + spring(q[1] - q[0])
/// })]
/// struct Pair;
///
/// assert_eq!(Pair.d1([0.0, 3.0], [0.0; 2]), [-3.0, 3.0]);
/// ```
///
/// The manual has more in [Shared formulas](crate::manual::formulas).
///
/// # Reference
///
pub use dhj_macros::formula;
