//! Models on impl blocks, where the types of the fields are out of the macro's sight.

use std::iter::zip;
use std::marker::PhantomData;

use dhj::nalgebra::{DMatrix, DVector, Matrix2, SVector, Vector2, matrix, vector};
use dhj::prelude::*;

const BODIES: usize = 3;

struct Spring {
    ends: (usize, usize),
    stiffness: f64,
}

/// Each test has a `T` of its own.
struct Fields<T, const M: usize = BODIES> {
    test: PhantomData<T>,
    h: f64,
    masses: [f64; M],
    lengths: Vec<f64>,
    fixed: [bool; M],
    points: [[f64; 2]; M],
    wells: Vec<(f64, f64)>,
    discs: [([f64; 2], f64); M],
    links: Vec<(usize, usize, f64)>,
    springs: Vec<Spring>,
    weights: [[f64; M]; M],
    a: Matrix2<f64>,
    b: Vector2<f64>,
    diagonal: SVector<f64, M>,
    centres: Vec<Vector2<f64>>,
    dynamic: DMatrix<f64>,
    gains: DVector<f64>,
}

fn fields<T>() -> Fields<T> {
    let links = vec![(0, 1, 2.0), (2, 0, 0.5)];
    let spring = |&(i, j, stiffness): &(usize, usize, f64)| Spring {
        ends: (i, j),
        stiffness,
    };
    let points = [[2.0, 0.5], [-1.5, 2.0], [0.25, -3.0]];
    Fields {
        test: PhantomData,
        h: 0.1,
        masses: [1.0, 2.5, 0.7],
        lengths: vec![0.4, 1.3, 0.9],
        fixed: [false, true, false],
        points,
        wells: vec![(0.1, 2.0), (-0.4, 3.0), (0.6, 0.5)],
        discs: points.map(|centre| (centre, centre[0].abs())),
        springs: links.iter().map(spring).collect(),
        links,
        weights: [[2.0, 0.3, 0.1], [0.4, 3.0, -0.2], [0.0, 0.5, 4.0]],
        a: matrix![1.0, 0.2; -0.3, 0.9],
        b: vector![0.05, 0.7],
        diagonal: vector![1.5, 0.5, 2.0],
        centres: points.map(Vector2::from).into(),
        dynamic: DMatrix::from_fn(3, 3, |i, j| 1.0 + (i + 2 * j) as f64),
        gains: DVector::from_vec(vec![0.3, 0.2, 0.9]),
    }
}

/// A test for each formula.
macro_rules! models {
    (#[$kind:meta] $($name:ident: |$this:ident, $($k:ident,)? ($q:ident, $p:ident): $ty:ty| $body:expr;)*) => {$(
        #[test]
        fn $name() {
            struct Test;
            #[$kind]
            impl Fields<Test> {
                #[allow(dead_code)]
                const N: usize = 3;
                fn value(&$this, $($k: i64,)? $q: $ty, $p: $ty) -> f64 { $body }
            }
            $(let $k = 1;)?
            check!(fields::<Test>() $(, $k)?);
        }
    )*};
}

models! {
    #[hamiltonian]
    two_fields_zipped: |self, (q, p): [f64; 3]| {
        let mut v = p[0] * p[1];
        for ((m, l), a) in self.masses.iter().zip(&self.lengths).zip(q) {
            v += m * l * a;
        }
        v
    };
    references_in_nested_patterns: |self, (q, p): [f64; 3]| {
        let mut v = 0.0;
        for ((([x, y], (centre, depth)), fixed), (a, b)) in self.points.iter().zip(&self.wells).zip(&self.fixed).zip(q.iter().zip(&p)) {
            if !fixed && *depth > 1.0 {
                v += depth * (a - x).hypot(b - y) + (a - centre).powi(2) + b.max(*centre) * depth.sqrt();
            }
        }
        v + q.iter().zip(&self.discs).map(|(a, ([x, _], r))| r * (a - x).exp()).sum::<f64>()
    };
    three_fields_zipped: |self, (q, p): [f64; 3]| {
        self.masses.iter().zip(self.lengths.iter()).zip(self.points.iter()).enumerate()
            .map(|(i, ((&m, l), point))| m * l * q[i].cos() + point[1] * p[i] * p[i]).sum::<f64>()
    };
    bodies_by_index: |self, (q, p): [f64; 6]| {
        let mut energy = 0.0;
        for i in 0..BODIES {
            energy += (p[2 * i].powi(2) + p[2 * i + 1].powi(2)) / (2.0 * self.masses[i]);
            for j in i + 1..BODIES {
                energy -= self.masses[i] * self.masses[j] / (q[2 * i] - q[2 * j]).hypot(q[2 * i + 1] - q[2 * j + 1]);
            }
        }
        energy
    };
    bodies_by_iterator: |self, (q, p): [f64; 6]| {
        let mut energy: f64 = p.chunks(2).zip(&self.masses).map(|(p, m)| (p[0] * p[0] + p[1] * p[1]) / m).sum();
        for (i, mi) in self.masses.iter().enumerate() {
            for (j, mj) in self.masses.iter().enumerate().skip(i + 1) {
                energy -= mi * mj / (q[2 * i] - q[2 * j]).hypot(q[2 * i + 1] - q[2 * j + 1]);
            }
        }
        energy
    };
    a_ring_of_hidden_length: |self, (q, p): [f64; 3]| {
        let n = self.masses.len();
        (0..n).map(|i| p[i] * p[i] / self.masses[i] + (q[(i + 1) % n] - q[i]).powi(4)).sum::<f64>()
    };
    a_chain_of_hidden_length: |self, (q, p): [f64; 3]| {
        (0..BODIES - 1).map(|i| self.lengths[i] * (q[i + 1] - q[i]).powi(4)).sum::<f64>() + p[BODIES - 1] * q[0]
    };
    obstacles_by_index: |self, (q, p): [f64; 2]| {
        let mut cost = p[0] * p[1];
        for i in 0..Self::N {
            let ([x, y], radius) = self.discs[i];
            let [a, b] = &self.points[i];
            cost += radius / (q[0] - x).hypot(q[1] - y) + (a * q[0] - b).sin();
        }
        cost
    };
    obstacles_with_a_type: |self, (q, p): Vector2<f64>| {
        let centres: &[Vector2<f64>; Self::N] = self.centres[..].try_into().unwrap();
        let near: f64 = centres.iter().map(|c| 1.0 / (q - c).norm_squared()).sum();
        near + self.centres.iter().take(5).map(|c| (c - p).norm()).sum::<f64>() + (q - self.centres[1]).norm()
    };
    obstacles_up_to_a_bound: |self, (q, p): [f64; 2]| {
        let nearest = self.points.iter().take(4).map(|[x, y]| (q[0] - x).hypot(q[1] - y)).fold(f64::INFINITY, f64::min);
        let mut cost = nearest * p[0];
        for (centre, depth) in self.wells.iter().take(2).copied() {
            cost += depth / (2.0 + p[1] - centre);
        }
        cost
    };
    spring_lists: |self, (q, p): [f64; 3]| {
        let mut energy = 0.0;
        for &(i, j, k) in &self.links[..2] {
            energy += k * (q[i] - q[j]).powi(2);
        }
        for (i, j, k) in self.links.iter().take(4) {
            energy += k * p[*i] * p[*j];
        }
        for Spring { ends, stiffness } in self.springs.iter().take(2) {
            energy += stiffness * (q[ends.0] - p[ends.1]).cos();
        }
        energy
    };
    weight_matrices: |self, (q, p): [f64; Self::N]| {
        let rows = self.weights.iter().zip(q).map(|(row, a)| a * row.iter().zip(&p).map(|(w, b)| w * b).sum::<f64>());
        let mut cost: f64 = rows.sum();
        for i in 0..Self::N {
            for j in 0..Self::N {
                cost += (self.weights[i][j] + self.dynamic[(i, j)]) * q[i] * q[j] * self.gains[j];
            }
        }
        cost
    };
    a_layer_by_map: |self, (q, p): [f64; 3]| {
        let hidden: [f64; 3] = self.weights.map(|row| row.iter().zip(q).map(|(w, x)| w * x).sum::<f64>().tanh());
        hidden.iter().zip(self.diagonal.iter()).zip(p).map(|((h, d), p)| h * d * p).sum::<f64>()
    };
    a_linear_system: |self, (q, u): Vector2<f64>| {
        let next = self.a * q + self.b * u[0];
        let other = q + self.h * (self.a * q + u[1] * self.b);
        next.norm_squared() + other.dot(&(&self.a * &q + &self.b * u[0])) + (self.b * u[0] + self.a * q).x
    };
    a_forced_system: |self, (q, u): Vector2<f64>| {
        (q + self.b * u[0] * self.h).norm() + (q + self.h * self.b * u[1]).norm() + (self.a * q + self.b * u[0].sin() + self.b).y
            + (q + (self.b * u[0] - self.centres[0]) / self.masses[0]).norm()
    };
    a_field_copied_and_changed: |self, (q, p): [f64; 3]| {
        let mut force: [f64; 3] = self.masses;
        for i in 0..3 {
            force[i] *= q[i].sin();
        }
        force[0] * p[0] + force[1] * p[1] + force[2] * p[2]
    };
    references_in_comparisons: |self, (q, p): [f64; 3]| {
        let mut energy = 0.0;
        for (a, m) in q.iter().zip(&self.masses) {
            if a < m && m > &0.8 {
                energy += a * p[0] * -m;
            }
        }
        energy
    };
    zip_as_a_function: |self, (q, p): [f64; 3]| {
        zip(&self.masses, &self.lengths).zip(q).map(|((m, l), q)| m * l * q.sin()).sum::<f64>()
            + zip(p, &self.masses).map(|(p, m)| p * p / m).sum::<f64>()
    };
    forces_added_where_a_list_says: |self, (q, p): [f64; 3]| {
        let mut force = [0.0; 3];
        for &(i, j, k) in self.links.iter().take(3) {
            force[i] += k * q[j];
            force[j] -= k * q[i];
        }
        force[0] * p[0] + force[1] * p[1] + force[2] * p[2]
    };
    the_first_entry_of_a_product: |self, (q, p): Vector2<f64>| {
        (self.b.transpose() * q)[0] * p.x + (self.a * q)[(0, 0)] * (self.a * p)[1] + (self.h * p)[0]
    };
    a_choice_between_fields: |self, (q, p): Vector2<f64>| {
        let target = if q.x > 0.0 { self.centres[0] } else { self.centres[1] };
        let gain = if q.y > 0.0 { self.h } else { self.masses[1] };
        (p - target).norm() + (q + self.b * gain).norm() + (self.centres[2] * p.x).dot(&q)
    };
    dynamic_matrices: |self, (q, p): SVector<f64, 3>| {
        q.dot(&(&self.dynamic * p)) + self.gains.dot(&q)
    };
}

models! {
    #[discrete_lagrangian]
    references_indexed_by_k: |self, k, (q, p): [f64; 2]| {
        let target = &self.points[k as usize];
        let [x, y] = self.points[(k as usize + 1).min(self.points.len() - 1)];
        let (centre, depth) = &self.wells[k as usize % self.wells.len()];
        q.iter().zip(target).map(|(a, b)| (a - b).powi(2)).sum::<f64>() + (p[0] - x) * q[0] + (p[1] - y) * q[1] + depth * (q[0] - centre).cos()
    };
    vectors_indexed_by_k: |self, k, (q, p): Vector2<f64>| {
        let error = q - self.centres[k as usize];
        let last = self.centres.get(k as usize + 5).unwrap_or(self.centres.last().unwrap());
        error.dot(&(self.a * p)) + (p - last).norm() + (p - Vector2::from(self.points[k as usize])).norm()
    };
}

#[test]
fn a_const_parameter_is_inferred_from_the_arguments() {
    struct Test;
    #[hamiltonian]
    impl<const M: usize> Fields<Test, M> {
        fn value(&self, q: [f64; 3], p: [f64; 3]) -> f64 {
            let mut energy = p[0] * p[M - 1];
            for i in 0..M {
                for j in (i + 1)..M {
                    energy += self.masses[i] * self.masses[j] * (q[i] - q[j]).cos();
                }
            }
            let mut heights = [0.0; M];
            heights[1] = energy;
            heights.iter().sum()
        }
    }
    check!(fields::<Test>());
}

#[test]
fn a_linear_system_with_one_control() {
    struct Test;
    #[control_problem]
    impl Fields<Test> {
        fn next(&self, q: Vector2<f64>, u: [f64; 1]) -> Vector2<f64> {
            self.a * q + self.b * u[0]
        }
        fn cost(&self, _q: Vector2<f64>, u: [f64; 1]) -> f64 {
            u[0] * u[0]
        }
        fn terminal_cost(&self, q: Vector2<f64>) -> f64 {
            q.norm_squared()
        }
    }
    let (model, q) = (fields::<Test>(), vector![1.0, -2.0]);
    let (drift, b) = (model.a * q, model.b);
    let least = drift.norm_squared() - b.dot(&drift).powi(2) / (1.0 + b.norm_squared());
    let plan = Planner::new(model, 1).solve(q.into()).unwrap();
    crate::check::assert_close(plan.cost(), least, 1e-9, "the cost");
}
