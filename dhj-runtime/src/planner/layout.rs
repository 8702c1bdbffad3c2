//! How one slice of `f64` is cut into the planner's arrays.
//!
//! Every array is ordered by step. The unknowns of a step are `z = (q, u)`; the last step has
//! a `u` too, which stays zero.

/// The sizes of a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    pub steps: usize,
    /// States.
    pub n: usize,
    /// Controls.
    pub m: usize,
    /// Path constraints in a step.
    pub paths: usize,
    /// Terminal constraints.
    pub terminals: usize,
    /// Internal-stage unknowns in a step.
    pub stages: usize,
}

/// The length of a matrix row with `columns` entries: whole vectors of four.
pub(super) const fn padded(columns: usize) -> usize {
    columns.next_multiple_of(4)
}

impl Shape {
    /// The unknowns of a step.
    pub const fn nz(&self) -> usize {
        self.n + self.m
    }

    /// The unknowns of the trajectory.
    pub const fn unknowns(&self) -> usize {
        (self.steps + 1) * self.nz()
    }

    /// The path and terminal constraints of the trajectory.
    pub const fn constraints(&self) -> usize {
        self.steps * self.paths + self.terminals
    }

    /// The step of one of those constraints.
    pub fn step_of(&self, constraint: usize) -> usize {
        let step = constraint.checked_div(self.paths);
        step.map_or(self.steps, |step| step.min(self.steps))
    }

    /// The inequalities of the trajectory, if every bound is finite.
    pub const fn rows(&self) -> usize {
        2 * self.steps * self.nz() + self.constraints()
    }
}

/// Takes the first `len` numbers off `rest`.
pub(super) fn take<'a>(rest: &mut &'a mut [f64], len: usize) -> &'a mut [f64] {
    let (first, others) = core::mem::take(rest).split_at_mut(len);
    *rest = others;
    first
}

/// Defines a struct of arrays, with `len` to size their storage and `carve` to cut it up.
macro_rules! arrays {
    (
        $(#[$meta:meta])*
        struct $Name:ident($shape:ident) { $($(#[$doc:meta])* $field:ident: $len:expr,)* }
    ) => {
        $(#[$meta])*
        pub(in crate::planner) struct $Name<'a> {
            $($(#[$doc])* pub $field: &'a mut [f64],)*
        }

        impl<'a> $Name<'a> {
            pub const fn len($shape: &$crate::planner::layout::Shape) -> usize {
                0 $(+ $len)*
            }

            pub fn carve($shape: &$crate::planner::layout::Shape, rest: &mut &'a mut [f64]) -> Self {
                Self { $($field: $crate::planner::layout::take(rest, $len),)* }
            }
        }
    };
}
pub(super) use arrays;

arrays! {
    /// A plan's arrays. [`Plan`](super::Plan) reads them in this order.
    struct Record(shape) {
        states: (shape.steps + 1) * shape.n,
        costates: (shape.steps + 1) * shape.n,
        state_multipliers: (shape.steps + 1) * shape.n,
        controls: shape.steps * shape.m,
        control_multipliers: shape.steps * shape.m,
        /// Column by column.
        gains: shape.steps * shape.m * shape.n,
        end_multipliers: shape.n,
        /// Those of the path constraints, then those of the terminal ones.
        multipliers: shape.constraints(),
    }
}

arrays! {
    /// Where a cold solve starts.
    struct Guess(shape) {
        states: (shape.steps + 1) * shape.n,
        controls: shape.steps * shape.m,
    }
}

arrays! {
    /// A trajectory, and the model's values along it.
    struct Trajectory(shape) {
        z: shape.unknowns(),
        stages: shape.steps * shape.stages,
        /// `f_d(q_k, u_k) - q_{k+1}`.
        gap: shape.steps * shape.n,
        /// `C_d` of each step, then the terminal cost.
        costs: shape.steps + 1,
        /// The inequalities `g ≤ 0`: bounds, then path constraints, then terminal ones.
        g: shape.rows(),
        /// Their slacks: `g + s = 0`, `s > 0`.
        s: shape.rows(),
    }
}

arrays! {
    /// The model's derivatives along a trajectory. Matrices have [`padded`] rows.
    struct Expansion(shape) {
        /// `F = ∂f_d/∂z`.
        jacobian: shape.steps * shape.n * padded(shape.nz()),
        /// The lower triangle of the Lagrangian's Hessian `H`.
        hessian: (shape.steps + 1) * shape.nz() * padded(shape.nz()),
        /// The gradient of each path and terminal constraint.
        normals: shape.constraints() * padded(shape.nz()),
        /// The cost's gradient.
        gradient: shape.unknowns(),
        /// The Lagrangian's gradient.
        residual: shape.unknowns(),
        /// The diagonal of `H`, since `hessian` gets the barrier's terms added.
        diagonal: shape.unknowns(),
    }
}

arrays! {
    /// What the Riccati recursion leaves.
    struct Factors(shape) {
        /// `P_k`, the Hessian of the cost-to-go, in padded rows.
        value: (shape.steps + 1) * shape.n * padded(shape.n),
        /// `K_k`, in padded rows.
        gain: shape.steps * shape.m * padded(shape.n),
        /// One step's `Q`, in padded rows.
        scratch: shape.nz() * padded(shape.nz()),
        /// `Q_uu = L D Lᵀ`, with `D⁻¹` on the diagonal.
        pivots: shape.steps * shape.m * shape.m,
        /// `Ψ_k`: row `j` is the end state's derivative in `q_k[j]`, under feedback.
        reach: (shape.steps + 1) * shape.n * shape.n,
        /// `T_k = Q_uu⁻¹ Bᵀ Ψ_{k+1}`: how a force on the end moves `u_k`.
        steer: shape.steps * shape.m * shape.n,
        /// `S = Σ Ψ_{k+1}ᵀ B T_k`: how it moves the end.
        gramian: shape.n * shape.n,
        /// `S`, factored like `pivots`.
        gramian_pivots: shape.n * shape.n,
    }
}
