use dhj::prelude::*;

macro_rules! problem {
    ($name:ident, $($scheme:tt)*) => {
        #[control_problem(
            schemes($($scheme)*),
            velocity = |_q: [f64; 1], u: [f64; 1]| u,
            cost = |q: [f64; 1], u: [f64; 1]| q[0] * u[0],
        )]
        struct $name;
    };
}

problem!(NotHeld, rk4);
problem!(NothingHeld, hold);
problem!(HeldTwice, hold(hold(rk4)));
problem!(WithArguments, hold(rk4(2)));
problem!(Misspelt, hold(rk45));
problem!(Composed, hold(composition(4)));
problem!(TwoUnnamed, hold(rk4), hold(euler));

#[hamiltonian(schemes(hold(gauss(2))), value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0])]
struct NoControl;

#[lagrangian(schemes(rk4), value = |q: [f64; 1], v: [f64; 1]| v[0] * v[0] - q[0])]
struct NotSymplectic;

fn main() -> Result<(), dhj::Error> {
    let _ = NotHeld.rk4(0.1).transition(0, [1.0], [2.0])?;
    Ok(())
}
