//! The programs of `README.md`, as released.

mod kepler {
    use dhj::prelude::*;

    #[hamiltonian(
        schemes(stormer_verlet, gauss16 = gauss(8)),
        value = |q: [f64; 2], p: [f64; 2]| (p[0] * p[0] + p[1] * p[1]) / 2.0 - self.mu / q[0].hypot(q[1]),
    )]
    struct Kepler { mu: f64 }

    #[test]
    fn main() -> Result<(), dhj::Error> {
        let kepler = Kepler { mu: 1.0 };
        let start = State::new([0.4, 0.0], [0.0, 2.0]);
        let end = kepler.gauss16(0.1).advance(start, 10_000)?;
        assert!((kepler.value(end.q, end.p) + 0.5).abs() < 1e-13);
        Ok(())
    }
}

#[cfg(feature = "std")]
mod cart {
    use dhj::prelude::*;

    struct Cart { force: f64 }

    #[control_problem(schemes(gauss(2)))]
    impl Cart {
        fn velocity(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] { [q[1], u[0]] }
        fn cost(&self, q: [f64; 2], u: [f64; 1]) -> f64 { q[0] * q[0] + u[0] * u[0] }
        fn control_bounds(&self) -> [(f64, f64); 1] { [(-self.force, self.force)] }
    }

    #[test]
    fn main() -> Result<(), dhj::Error> {
        let cart = Cart { force: 10.0 };
        let problem = cart.gauss(0.1);
        let plan = Planner::new(problem, 20).solve([1.0, 0.0])?;

        let grid = Grid::new([Axis::new(-2.0, 2.0, 21); 2])?;
        let j = Bellman::new(problem, &grid).extrapolate().solve(20)?;
        assert!((j.value(0, [1.0, 0.0])? - plan.cost()).abs() < 1e-6);
        Ok(())
    }
}
