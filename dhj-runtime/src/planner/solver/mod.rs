//! A primal-dual interior-point method with a filter line search and a restoration phase, after
//! Wächter and Biegler, Math. Program. 106 (2006).
//!
//! With `y = -p`, its Lagrangian is `Σ C_d + y·(f_d - q') + λ·g`. A *row* `g` is a bound, a
//! constraint, an equality, a component of the fixed end, or a piece of a kink in the cost.
//!
//! | Part | Files |
//! |---|---|
//! | the problem | `request`, `rows`, `products`, `kinks`, `evaluate` |
//! | its scales | `sizes`, `weights` |
//! | the first iterate | `guess`, `start` |
//! | the step | `step`, `factor`, `inertia`, `newton`, `barrier`, `search`, `merit`, `filter` |
//! | the recoveries | `restore`, `escape`, `attempt` |
//! | the verdict | `measure`, `terms`, `optimality`, `failure`, `finish` |
//!
//! `iterate` is the loop, and `thresholds` has every number that steers it.

mod attempt;
mod barrier;
mod escape;
mod evaluate;
mod factor;
mod failure;
mod filter;
mod finish;
mod guess;
mod inertia;
mod iterate;
mod kinks;
mod measure;
mod merit;
mod newton;
mod optimality;
mod products;
mod quad;
mod request;
mod restore;
mod rows;
mod search;
mod sizes;
mod start;
mod state;
mod step;
mod terms;
mod thresholds;
mod weights;

pub(super) use attempt::solve;
pub(super) use request::{Request, Start};
pub(super) use state::storage_len;
