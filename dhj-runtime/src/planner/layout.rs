//! How one slice of `f64` is cut into the planner's arrays.
//!
//! The unknowns of a step are `z = (q, u)`. The solver's `q` is the model's state, then the step
//! size if that is free, then a copy of each component of the start that the boundary conditions
//! read. Those additions never move, so every problem has the same chain structure.
//!
//! A *table* has `width` numbers for each step. It is stored in blocks of four steps, with the four
//! values of each number side by side, so that all but the Riccati recursion works on several steps
//! at once. Entries past the end of the horizon, and the control of the last state, stay zero.

/// The steps in a block.
pub(super) const BLOCK: usize = 4;

/// One number at each step of a block.
pub(super) type Quad = [f64; BLOCK];

/// Where number `j` of step `k` is in a table.
#[inline(always)]
pub(super) const fn entry(width: usize, k: usize, j: usize) -> usize {
    (k / BLOCK * width + j) * BLOCK + k % BLOCK
}

/// Where `(i, j)` is in a symmetric matrix that is stored as its lower triangle.
#[inline(always)]
pub(super) const fn packed(i: usize, j: usize) -> usize {
    if i < j {
        j * (j + 1) / 2 + i
    } else {
        i * (i + 1) / 2 + j
    }
}

/// The length of a matrix row with `columns` entries: whole vectors of four.
pub(super) const fn padded(columns: usize) -> usize {
    columns.next_multiple_of(4)
}

#[inline(always)]
pub(super) fn quads(numbers: &[f64]) -> &[Quad] {
    numbers.as_chunks().0
}

#[inline(always)]
pub(super) fn quads_mut(numbers: &mut [f64]) -> &mut [Quad] {
    numbers.as_chunks_mut().0
}

/// The rows of a step or of the end, in the order in which the model lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rows {
    pub inequalities: usize,
    pub equalities: usize,
    pub kinks: usize,
}

impl Rows {
    pub const fn len(&self) -> usize {
        self.inequalities + self.equalities + self.kinks
    }
}

/// The sizes of a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    pub steps: usize,
    /// The model's states.
    pub states: usize,
    /// Whether the step size is an unknown. It is then state number `states`.
    pub timed: bool,
    /// The solver's states.
    pub n: usize,
    /// Controls.
    pub m: usize,
    /// The rows of each step.
    pub path: Rows,
    /// Those of the end, whose equalities are the boundary conditions.
    pub end: Rows,
    /// Internal-stage unknowns in a step.
    pub stages: usize,
    /// The parameters in which the least cost is differentiated.
    pub parameters: usize,
}

impl Shape {
    /// The unknowns of a step.
    pub const fn nz(&self) -> usize {
        self.n + self.m
    }

    /// The entries of a step's Hessian.
    pub const fn triangle(&self) -> usize {
        packed(self.nz(), 0)
    }

    /// The state that holds the first copy of a component of the start.
    pub const fn first_copy(&self) -> usize {
        self.states + self.timed as usize
    }

    /// The blocks of a table.
    pub const fn blocks(&self) -> usize {
        self.steps / BLOCK + 1
    }

    /// The length of a table.
    pub const fn table(&self, width: usize) -> usize {
        self.blocks() * BLOCK * width
    }

    /// The entries of the model's rows: each path row along the horizon, then a block for each row
    /// of the end.
    pub const fn model_rows(&self) -> usize {
        self.table(self.path.len()) + BLOCK * self.end.len()
    }

    /// Where path row `r` of step `k` is among those.
    pub const fn path_row(&self, k: usize, r: usize) -> usize {
        self.table(r) + k
    }

    /// Where row `r` of the end is.
    pub const fn end_row(&self, r: usize) -> usize {
        self.table(self.path.len()) + BLOCK * r + self.steps % BLOCK
    }

    /// The entries of all rows, if every bound is finite.
    pub const fn rows(&self) -> usize {
        self.table(2 * self.nz()) + self.model_rows() + 3 * BLOCK * self.n
    }
}

/// Takes the first `len` numbers off `rest`.
#[inline(never)]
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
    /// A plan's arrays, step after step. [`Plan`](super::Plan) reads them in this order.
    struct Record(shape) {
        states: (shape.steps + 1) * shape.states,
        costates: (shape.steps + 1) * shape.states,
        state_multipliers: (shape.steps + 1) * shape.states,
        controls: shape.steps * shape.m,
        control_multipliers: shape.steps * shape.m,
        /// Column by column.
        gains: shape.steps * shape.m * shape.states,
        end_multipliers: shape.states,
        constraint_multipliers: shape.steps * shape.path.inequalities,
        terminal_multipliers: shape.end.inequalities,
        equality_multipliers: shape.steps * shape.path.equalities,
        boundary_multipliers: shape.end.equalities,
        parameter_gradient: shape.parameters,
    }
}

arrays! {
    /// Where a solve starts, beside the record.
    struct Guess(shape) {
        states: (shape.steps + 1) * shape.states,
        controls: shape.steps * shape.m,
        /// The last plan's multipliers of the model's rows.
        multipliers: shape.model_rows(),
        /// The sizes of its unknowns.
        sizes: 2 * shape.states + 1 + shape.m,
    }
}

arrays! {
    /// A trajectory, and the model's values along it.
    struct Trajectory(shape) {
        z: shape.table(shape.nz()),
        stages: shape.table(shape.stages),
        /// `f_d(q_k, u_k) - q_{k+1}`.
        gap: shape.table(shape.n),
        /// The smooth part of `C_d` at each step, then that of the terminal cost.
        costs: shape.table(1),
        /// The rows: inequalities `g ≤ 0` and equalities `g = 0`.
        g: shape.rows(),
        /// The slacks of the inequalities, with `g + s = 0` and `s > 0`. Other rows have zero.
        s: shape.rows(),
    }
}

arrays! {
    /// The model's derivatives along a trajectory.
    struct Expansion(shape) {
        /// `F = ∂f_d/∂z`, by rows.
        jacobian: shape.table(shape.n * shape.nz()),
        /// The Lagrangian's Hessian `H`, [`packed`].
        hessian: shape.table(shape.triangle()),
        /// The gradients of the model's rows: a table with a "step" for each of their entries.
        normals: shape.model_rows() * shape.nz(),
        /// The cost's gradient.
        gradient: shape.table(shape.nz()),
        /// The Lagrangian's gradient.
        residual: shape.table(shape.nz()),
    }
}

arrays! {
    /// What the Riccati recursion reads and leaves. Its own arrays go step after step.
    struct Factors(shape) {
        /// `H` with the rows eliminated into it, and regularized.
        hessian: shape.table(shape.triangle()),
        /// `P_k`, the Hessian of the cost-to-go, in [`padded`] rows.
        value: (shape.steps + 1) * shape.n * padded(shape.n),
        /// `K_k`, in padded rows.
        gain: shape.steps * shape.m * padded(shape.n),
        /// One step's `Q`, in padded rows.
        scratch: shape.nz() * padded(shape.nz()),
        /// `Q_uu = L D Lᵀ`, with `D⁻¹` on the diagonal.
        pivots: shape.steps * shape.m * shape.m,
        /// `P_0` in the free components of the start, factored likewise.
        start: shape.n * shape.n,
    }
}
