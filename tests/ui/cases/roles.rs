use dhj::prelude::*;

struct ListedButAbsent;

#[control_problem(target)]
impl ListedButAbsent {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }
}

struct Unlisted {
    target: f64,
}

#[control_problem]
impl Unlisted {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }

    fn cost(&self, q: [f64; 1], u: [f64; 1]) -> f64 {
        (q[0] - self.target) * u[0]
    }

    pub fn target(&self, q: [f64; 1]) -> f64 {
        self.target - q[0]
    }
}

struct UnlistedWithoutCost;

#[control_problem]
impl UnlistedWithoutCost {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }

    fn target(&self, q: [f64; 1]) -> f64 {
        q[0]
    }
}

mod private {
    pub struct Helper;

    #[dhj::control_problem]
    impl Helper {
        fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
            [q[0] + u[0]]
        }

        fn cost(&self, q: [f64; 1], u: [f64; 1]) -> f64 {
            self.target(q) * u[0]
        }

        fn target(&self, q: [f64; 1]) -> f64 {
            q[0]
        }
    }
}

fn a_helper_stays_private() -> f64 {
    private::Helper.target([0.0])
}

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1], w: [f64; 1]| [q[0] + u[0] + w[0]],
    target = |q: [f64; 1]| q[0],
)]
struct CostElsewhere;

impl CostElsewhere {
    fn cost(&self, k: i64, _q: [f64; 1], u: [f64; 1], w: [f64; 1]) -> f64 {
        k as f64 * u[0] * w[0]
    }
}

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1], w: [f64; 5]| [q[0] + u[0] + w[4]],
    target = |q: [f64; 1]| q[0],
)]
struct LongDisturbance;

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1], w: f64| [q[0] + u[0] + w],
    target = |q: [f64; 1]| q[0],
)]
struct ScalarDisturbance;

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1], w: [f64; 2]| [q[0] + u[0] + w[1]],
    cost = |q: [f64; 1], u: [f64; 1], w: [f64; 1]| q[0] * u[0] * w[0],
)]
struct UnequalDisturbances;

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |q: [f64; 1], u: [f64; 1], w: [f64; 1]| q[0] * u[0] * w[0],
)]
struct DisturbedCostAlone;

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    target = |q: [f64; 1]| q[0],
    disturbance_bounds = || [(-1.0, 1.0)],
)]
struct BoundsWithoutDisturbance;

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1], w: [f64; 2]| [q[0] + u[0] + w[1]],
    target = |q: [f64; 1]| q[0],
    disturbance_bounds = || [(-1.0, 1.0)],
)]
struct ShortBounds;

struct MisspeltBounds;

#[control_problem]
impl MisspeltBounds {
    fn next(&self, q: [f64; 1], u: [f64; 1], w: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0] + w[0]]
    }

    fn cost(&self, q: [f64; 1], u: [f64; 1]) -> f64 {
        q[0] * u[0]
    }

    fn disturbance_bound(&self) -> [(f64, f64); 1] {
        [(-1.0, 1.0)]
    }
}

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * u[0],
    terminal_cost = |k: i64, q: [f64; 1]| q[0] * k as f64,
)]
struct TerminalClock;

fn main() {}
