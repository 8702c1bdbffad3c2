//! The programs of `src/lib.rs`, as released.

#[test]
fn pendulum() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    struct Pendulum { g: f64 }

    #[hamiltonian(schemes(gauss(3)))]
    impl Pendulum {
        fn value(&self, q: [f64; 1], p: [f64; 1]) -> f64 {
            p[0] * p[0] / 2.0 - self.g * q[0].cos()
        }
    }

    let pendulum = Pendulum { g: 9.81 };
    let start = State::new([1.0], [0.0]);
    let end = pendulum.gauss(0.01).advance(start, 1000)?;
    assert!((pendulum.value(end.q, end.p) - pendulum.value(start.q, start.p)).abs() < 1e-11);
    Ok::<(), dhj::Error>(())
}
