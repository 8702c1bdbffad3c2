//! The programs of `docs/subset.md`, as released.

#[test]
fn chain() {
    use dhj::prelude::*;

    const GRAVITY: f64 = 9.81;

    struct Chain { stiffness: Vec<f64> }

    #[hamiltonian(schemes(stormer_verlet))]
    impl Chain {
        const MASSES: usize = 4;

        fn value(&self, q: [f64; Self::MASSES], p: [f64; Self::MASSES]) -> f64 {
            let mut energy: f64 = q.iter().zip(p).map(|(q, p)| p * p / 2.0 + GRAVITY * q).sum();
            for (i, pair) in q.windows(2).enumerate() {
                energy += self.spring(i, pair[1] - pair[0]);
            }
            energy
        }

        fn spring(&self, i: usize, stretch: f64) -> f64 {
            if stretch < 0.0 {
                return 0.0; // slack
            }
            self.stiffness[i] * stretch.powi(2) / 2.0
        }
    }

    let chain = Chain { stiffness: vec![1.0, 2.0, 3.0] };
    assert_eq!(chain.d1([0.0, 0.0, 0.0, 1.0], [0.0; 4])[3], GRAVITY + 3.0);

    let short = Chain { stiffness: vec![1.0] };
    let error = short.stormer_verlet(0.1).step(State::new([0.0; 4], [0.0; 4])).unwrap_err();
    assert!(error.to_string().contains("`self.stiffness[2]` is in range"));
}
