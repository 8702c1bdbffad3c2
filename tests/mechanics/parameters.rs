//! Derivatives in a model's parameters, and sweeps over them.

use dhj::prelude::*;
use dhj::{Isa, Sensitivity, advance_each};

use crate::checks::{assert_near, assert_same, message, slope};
use crate::constraints::{SPHERE, SPIN, SWING, Skate, Sphere};

/// Compares `found` with differences of `run`, which advances the model that has given parameters.
#[track_caller]
fn assert_differences<const N: usize, const P: usize>(
    found: Result<Sensitivity<N, P>, dhj::Error>,
    parameters: [f64; P],
    run: impl Fn([f64; P]) -> Result<State<N>, dhj::Error>,
) {
    let found = found.unwrap();
    assert_same(found.state, run(parameters).unwrap(), 1e-12);
    for j in 0..P {
        assert_near(
            &found.dq.data.0[j],
            &slope(parameters, j, |x| run(x).unwrap().q),
            1e-9,
        );
        assert_near(
            &found.dp.data.0[j],
            &slope(parameters, j, |x| run(x).unwrap().p),
            1e-9,
        );
    }
}

#[hamiltonian(
    parameters(g),
    schemes(composition(8), gauss(4)),
    value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] / 2.0 - self.g * q[0].cos(),
)]
struct Pendulum {
    g: f64,
}

#[test]
fn a_pendulum_has_the_known_derivative_in_its_gravity() {
    // By a Taylor method in extended precision, on the variational equations.
    let expected = [
        -0.823833839641,
        -1.652075624765,
        -0.252610951799,
        1.016430314487,
    ];
    let (model, z) = (Pendulum { g: 9.81 }, State::new([1.0], [0.0]));
    let halfway = model.gauss(0.02).sensitivity(z, 75).unwrap();
    for found in [
        model.composition(0.02).sensitivity(z, 150),
        model.gauss(0.02).sensitivity(halfway, 75),
    ] {
        let Sensitivity { state, dq, dp, .. } = found.unwrap();
        assert_near(&[state.q[0], state.p[0], dq[0], dp[0]], &expected, 1e-11);
    }
}

/// A pendulum on a cart, with friction, a drive and a spring whose length solves an equation.
struct Cart {
    mass: f64,
    friction: f64,
    frequency: f64,
}

#[lagrangian(force, parameters(mass, friction, frequency), schemes(lobatto(3)))]
impl Cart {
    fn value(&self, q: [f64; 2], v: [f64; 2]) -> f64 {
        let rest = dhj::root(|x| x * x * x + x - self.mass, 1.0);
        let kinetic = self.total() * v[0] * v[0] + v[1] * v[1] + v[0] * v[1] * q[1].cos();
        kinetic / 2.0 + self.mass.sqrt() * q[1].cos() - (q[0] - rest).powi(2)
    }

    fn force(&self, t: f64, _q: [f64; 2], v: [f64; 2]) -> [f64; 2] {
        [
            (self.frequency * t).sin(),
            -self.friction * v[1] * (1.0 + v[0] * v[0]),
        ]
    }

    fn total(&self) -> f64 {
        1.0 + self.mass
    }
}

#[test]
fn the_derivative_is_that_of_the_discrete_map_with_forces() {
    let cart = |[mass, friction, frequency]: [f64; 3]| Cart {
        mass,
        friction,
        frequency,
    };
    let (x, z) = ([1.3, 0.4, 0.9], State::new([0.2, 0.5], [0.1, -0.3]));
    assert_differences(cart(x).lobatto(0.4).sensitivity(z, 6), x, |x| {
        cart(x).lobatto(0.4).advance(z, 6)
    });
}

/// A chain that is long enough for its tangent to be found by iteration, unless it is stiff.
#[hamiltonian(parameters(stiffness), schemes(gauss(2)), value = |q: [f64; 6], p: [f64; 6]| {
    let springs: f64 = q.windows(2).map(|w| 1.0 - (w[1] - w[0]).cos()).sum();
    p.iter().map(|p| p * p / 2.0).sum::<f64>() + self.stiffness * springs
})]
struct Chain {
    stiffness: f64,
}

#[test]
fn a_large_system_has_the_same_derivative_whether_or_not_it_is_stiff() {
    let z = State::new([0.01, 0.0, 0.0, 0.0, 0.0, 0.0], [0.0; 6]);
    for stiffness in [1.0, 400.0] {
        let found = Chain { stiffness }.gauss(0.3).sensitivity(z, 5);
        assert_differences(found, [stiffness], |[stiffness]| {
            Chain { stiffness }.gauss(0.3).advance(z, 5)
        });
    }
}

#[test]
fn with_constraints_the_start_moves_as_its_projection_does() {
    assert_differences(
        SPHERE.lobatto(0.3).sensitivity(SWING, 6),
        [1.0; 2],
        |[mass, length]| {
            let model = Sphere { mass, length };
            let system = model.lobatto(0.3);
            system.advance(system.project(SWING)?, 6)
        },
    );
    let level = Skate {
        slope: 1.0,
        skew: 0.0,
    };
    assert_differences(
        level.gauss(0.3).sensitivity(SPIN, 6),
        [1.0, 0.0],
        |[slope, skew]| {
            let model = Skate { slope, skew };
            let system = model.gauss(0.3);
            system.advance(system.project(SPIN)?, 6)
        },
    );
}

#[discrete_hamiltonian(parameters(a, b), right = |q: [f64; 1], p: [f64; 1]| {
    q[0] * p[0] + self.a * p[0] * p[0] / 2.0 + self.b * q[0].cos()
})]
struct Right {
    a: f64,
    b: f64,
}

#[discrete_hamiltonian(parameters(a), left = |p: [f64; 1], q: [f64; 1]| self.a * (p[0] + q[0]).sin() - p[0] * q[0])]
struct Left {
    a: f64,
}

#[discrete_lagrangian(parameters(a), value = |q: [f64; 1], next: [f64; 1]| {
    (next[0] - q[0]).powi(2) / self.a + self.a * (q[0] + next[0]).cos()
})]
struct Middle {
    a: f64,
}

#[test]
fn each_generating_function_has_its_derivative() {
    let z = State::new([0.4], [0.3]);
    assert_differences(
        Right { a: 0.5, b: 0.2 }.sensitivity(z, 5),
        [0.5, 0.2],
        |[a, b]| Right { a, b }.advance(z, 5),
    );
    assert_differences(Left { a: 0.2 }.sensitivity(z, 5), [0.2], |[a]| {
        Left { a }.advance(z, 5)
    });
    assert_differences(Middle { a: 0.4 }.sensitivity(z, 5), [0.4], |[a]| {
        Middle { a }.advance(z, 5)
    });
}

/// Sweeps `systems` from one start on each instruction set, and compares with single orbits.
fn assert_sweep<const N: usize>(systems: &[impl DiscreteSystem<N> + Sync], z: State<N>) {
    for isa in Isa::available() {
        let mut states = vec![z; systems.len()];
        isa.scope(|| advance_each(systems, &mut states, 20))
            .unwrap();
        for (system, end) in systems.iter().zip(states) {
            assert_same(end, system.advance(z, 20).unwrap(), 1e-11);
        }
    }
}

/// A well whose kernels leave the range of `f64` far out, whose depth is read at each step, and
/// whose floor is a table.
#[discrete_hamiltonian(right = |k: i64, q: [f64; 1], p: [f64; 1]| {
    let wall = (self.steepness * q[0]).exp();
    let floor = dhj::lookup(&self.floor, [q[0]]);
    q[0] * p[0] + 0.1 * (p[0] * p[0] / 2.0 + floor + self.depth[k as usize] * q[0] * wall / (1.0 + wall))
})]
struct Well {
    steepness: f64,
    depth: Vec<f64>,
    floor: Lookup<1>,
}

#[test]
fn a_sweep_gives_each_orbit_its_own_model_and_clock() {
    let values = || (0..41).map(|n| 0.5 + 0.01 * f64::from(n));
    let z = State::new([1.0], [0.2]);
    let pendulums: Vec<_> = values().map(|g| Pendulum { g }).collect();
    assert_sweep(
        &pendulums
            .iter()
            .map(|m| m.composition(0.1 / m.g))
            .collect::<Vec<_>>(),
        z,
    );
    let carts: Vec<_> = values()
        .map(|x| Cart {
            mass: x,
            friction: x,
            frequency: 2.0 * x,
        })
        .collect();
    let systems: Vec<_> = carts
        .iter()
        .map(|m| m.lobatto(0.1 * m.mass).starting_at(m.mass))
        .collect();
    assert_sweep(&systems, State::new([0.2, 0.5], [0.1, -0.3]));
    assert_sweep(
        &values().map(|a| Left { a: a / 4.0 }).collect::<Vec<_>>(),
        z,
    );
    let well = |x: f64| Well {
        steepness: 400.0 * x,
        depth: vec![x; 20],
        floor: Lookup::new(
            [vec![-3.0, 0.0, 1.0, 4.0]],
            vec![x, 0.0, 0.1 * x, x],
            Spline::Cubic,
        )
        .unwrap(),
    };
    assert_sweep(&values().map(well).collect::<Vec<_>>(), z);
}

#[test]
fn a_bad_model_fails_alone_in_a_sweep() {
    let models = [f64::NAN, 1.0, 2.0].map(|g| Pendulum { g });
    let systems = models.each_ref().map(|model| model.composition(0.1));
    let mut states = [State::new([1.0], [0.0]); 3];
    assert_eq!(
        message(advance_each(&systems, &mut states, 10)),
        "orbit 0: step 0: the parameter `self.g` is not finite"
    );
    assert_eq!(states.map(|z| z.k), [0, 10, 10]);
    assert!(
        message(advance_each(&systems, &mut states[1..], 1)).contains("3 systems for 2 states")
    );
}
