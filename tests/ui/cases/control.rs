use dhj::prelude::*;

#[control_problem(
    schemes(galerkin(
        basis = |tau| [1.0, tau, tau * tau],
        weights = [2.0 / 3.0, -1.0 / 3.0, 2.0 / 3.0],
        nodes = [0.25, 0.5, 0.75],
    )),
    velocity = |_q: [f64; 1], u: [f64; 1]| u,
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * q[0] + u[0] * u[0],
)]
struct NegativeWeight;

#[control_problem(
    velocity = |_q: [f64; 1], u: [f64; 1]| u,
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * u[0],
)]
struct NoScheme;

#[control_problem(next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]])]
struct NoCost;

#[control_problem(
    next = |q: [f64; 2], u: [f64; 1]| [q[0] + u[0]],
    cost = |q: [f64; 2], u: [f64; 1]| q[0] * u[0],
)]
struct ShortState;

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * u[0],
    control_bounds = || [(-1.0, 1.0), (0.0, 1.0)],
)]
struct LongBounds;

struct Misspelt;

#[control_problem]
impl Misspelt {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }

    fn cost(&self, q: [f64; 1], u: [f64; 1]) -> f64 {
        q[0] * u[0]
    }

    fn terminal_costs(&self, q: [f64; 1]) -> f64 {
        q[0]
    }
}

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * u[0],
)]
struct BoundsElsewhere;

impl BoundsElsewhere {
    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-1.0, 1.0)]
    }
}

struct ConstraintsElsewhere<T>(T);

#[control_problem(schemes(midpoint))]
impl<T: Copy> ConstraintsElsewhere<T> {
    fn velocity(&self, _q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        u
    }
    fn cost(&self, q: [f64; 1], u: [f64; 1]) -> f64 {
        q[0] * u[0]
    }
}

impl<T: Copy> ConstraintsElsewhere<T> {
    fn constraints(&self, t: f64, q: [f64; 1], _u: [f64; 1]) -> [f64; 1] {
        [q[0] - t]
    }
}

fn main() -> Result<(), dhj::Error> {
    let _ = Planner::new(NegativeWeight.galerkin(0.1), 10).solve([1.0])?.cost();
    let _ = NoScheme.euler(0.1).transition(0, [1.0], [2.0])?;
    let mut planner = Planner::new(&NoCost, 10).guess([0.0]).end_at([0.0]);
    let _ = planner.solve([1.0])?.controls()[0][0].abs();
    let _ = ShortState.extremals().step(State::new([1.0; 2], [0.0; 2]))?;
    let grid = Grid::new([Axis::new(-1.0, 1.0, 9)])?;
    let _ = Bellman::new(&LongBounds, &grid).solve(3)?.rollout([0.5])?;
    let _ = Misspelt.control_hamiltonian(0, [1.0], [1.0], [1.0])?.d3;
    Ok(())
}
