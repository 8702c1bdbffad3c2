//! A primal-dual interior-point method with a filter line search.
//!
//! With `y = -p`, its Lagrangian is `Σ C_d + y_{k+1}·(f_d - q_{k+1}) + λ·g + ν·(q_N - q_end)`. The
//! filter and the inertia correction follow Wächter and Biegler, Math. Program. 106 (2006).

mod attempt;
mod barrier;
mod escape;
mod evaluate;
mod failure;
mod finish;
mod iterate;
mod measure;
mod newton;
mod request;
mod restore;
mod search;
mod start;
mod state;
mod vector;

pub(super) use attempt::solve;
pub(super) use request::{Request, Start};
pub(super) use state::storage_len;
