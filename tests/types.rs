//! What a Rust user expects of the public types.

#[path = "models/hager.rs"]
mod hager;

use std::fmt::Debug;

use dhj::hamilton_jacobi::{self as hj, riccati};
use dhj::prelude::*;
use hager::Hager;

/// Neither `Clone` nor `Debug`: what borrows a model must not need them of it.
#[hamiltonian(schemes(midpoint), value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] / 2.0 - q[0].cos())]
struct Pendulum;

type System = dhj::Scheme<'static, Pendulum, 1, 1, 0>;
type Problem = ControlScheme<'static, Hager, 1, 1, 1, 0>;

/// Compiles only if each type has the common traits.
macro_rules! common {
    ($($type:ty),* $(,)?) => {
        const _: () = {
            const fn check<T: Debug + Clone + Send + Sync>() {}
            $(check::<$type>();)*
        };
    };
}

common!(
    dhj::Error, dhj::Isa, State<2>, Jacobian<2>, Hessian<2>, dhj::AllDerivatives<2>, System,
    dhj::Orbit<'static, System, 1>, dhj::Stages<2, 3>, dhj::Tableau<2>, dhj::Crossing<2>,
    dhj::Crossings<'static, Pendulum, fn([f64; 1], [f64; 1]) -> f64, 1, 0>,
    Jet<2>, Quadratic<2>, hj::Path<2>, hj::TwoPoint<System, 1>, hj::Solution<System, Quadratic<1>, 1>,
    hj::Level<'static, System, Quadratic<1>, 1>, riccati::LinearSystem<2>, riccati::LagrangianSpace<2>,
    riccati::Regulator<2, 1>, riccati::Feedback<2, 1>,
    Problem, dhj::ControlHamiltonian<2, 1>, dhj::ControlHessian<2, 1>, dhj::Extremals<Problem, 1>,
    Planner<Problem, 1, 1>, Plan<2, 1>, Plan<2, 1, &'static [f64]>, dhj::Iteration, dhj::Status,
    Axis, Grid<2>, Spline, Table<2>, Bellman<'static, Problem, 1, 1>, CostToGo<Problem, 1, 1>,
    dhj::Rollout<2, 1>, dhj::Progress,
);

#[cfg(feature = "plot")]
common!(dhj::plot::Figure);

/// It owns a file, so it has no `Clone`.
#[cfg(feature = "npz")]
const _: () = {
    const fn check<T: Debug + Send + Sync>() {}
    check::<dhj::npz::Writer>();
};

#[test]
fn an_error_is_an_error() {
    let error = Pendulum.midpoint(0.1).step(State::new([f64::NAN], [0.0]));
    let error: Box<dyn core::error::Error + Send + Sync> = error.unwrap_err().into();
    assert_eq!(error.to_string(), "step 0: `q[0]` is not finite");
}

#[cfg(feature = "serde")]
mod with_serde {
    use dhj::nalgebra::matrix;
    use serde::Serialize;
    use serde::de::DeserializeOwned;
    use serde_json::{from_value, json, to_value};

    use super::*;

    fn through_json<T: Serialize + DeserializeOwned>(value: &T) -> T {
        from_value(to_value(value).unwrap()).unwrap()
    }

    #[track_caller]
    fn survives<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) {
        assert_eq!(through_json(&value), value);
    }

    #[test]
    fn mechanics_and_hamilton_jacobi() -> Result<(), dhj::Error> {
        let (system, z) = (Pendulum.midpoint(0.1), State::new([1.0], [0.5]));
        assert_eq!(
            to_value(z).unwrap(),
            json!({"q": [1.0], "p": [0.5], "k": 0})
        );
        survives(State::new([0.1; 40], [0.2; 40]));
        survives(system.jacobian(z)?);
        survives(Pendulum.all_derivatives(z.q, z.p));
        survives(hj::two_point(&system, [0.0], [1.0], 5)?);
        let s = Quadratic {
            a: matrix![1.0, 2.0; 2.0, 3.0],
            b: [4.0, 5.0],
            c: 6.0,
        };
        survives((s, s.eval([0.1, 0.2])?));
        let regulator = riccati::Regulator::new(s.a, matrix![1.0; 0.0], s.a * s.a, matrix![1.0]);
        survives((regulator.stationary()?, regulator));
        Ok(())
    }

    #[test]
    fn control() -> Result<(), dhj::Error> {
        let problem = Hager.radau3(0.25);
        survives(problem.tableau());
        survives(problem.stages(0, [1.0], [0.3], [0.1, 0.2])?);
        survives(problem.control_derivatives(0, [1.0], [0.3], [0.1, 0.2])?);
        let plan = Planner::new(problem, 4).solve([1.0])?;
        let mut text = to_value(&plan).unwrap();
        survives(plan);
        for steps in [5, u64::MAX] {
            text["summary"]["steps"] = json!(steps);
            let error = from_value::<Plan<1, 2>>(text.clone()).unwrap_err();
            assert!(error.to_string().contains("do not fit"), "{error}");
        }
        Ok(())
    }

    #[test]
    fn grids() -> Result<(), dhj::Error> {
        let grid = Grid::new([Axis::periodic(0.0, 6.0, 8), Axis::new(-1.0, 1.0, 7)])?;
        let table = Table::from_fn(&grid, Spline::Quintic, |q| q[0].sin() * q[1])?;
        assert_eq!(
            through_json(&table).eval([0.3, 0.4]),
            table.eval([0.3, 0.4])
        );
        let mut text = to_value(&table).unwrap();
        text["values"].as_array_mut().unwrap().pop();
        assert!(from_value::<Table<2>>(text).is_err());
        assert!(from_value::<Grid<3>>(to_value(grid).unwrap()).is_err());
        survives(grid);
        Ok(())
    }
}
