//! Small problems with known answers. Each has parameters, so that one build serves many tests.

use dhj::prelude::*;

pub const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// A square grid about the origin.
pub fn cube<const N: usize>(half_width: f64, nodes: usize) -> Grid<N> {
    Grid::new([Axis::new(-half_width, half_width, nodes); N]).unwrap()
}

/// Growth with logarithmic utility (Brock and Mirman, 1972).
pub struct Growth {
    pub bounds: (f64, f64),
}

#[control_problem]
impl Growth {
    pub fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0].powf(0.3) - u[0]]
    }

    pub fn cost(&self, _q: [f64; 1], u: [f64; 1]) -> f64 {
        -u[0].ln()
    }

    pub fn control_bounds(&self) -> [(f64, f64); 1] {
        [self.bounds]
    }
}

/// `x'' = u`, stepped exactly.
#[derive(Clone, Copy)]
pub struct Cart {
    pub h: f64,
    /// The weight of `|q|² + u²`.
    pub quadratic: f64,
    /// The cost of time outside the target.
    pub time: f64,
    pub target: f64,
    /// Past this position the cost is infinite.
    pub fence: f64,
    pub bounds: (f64, f64),
}

impl Cart {
    pub const LINEAR: Self = Self {
        h: 0.25,
        quadratic: 1.0,
        time: 0.0,
        target: 0.0,
        fence: 1e9,
        bounds: FREE,
    };
}

#[control_problem]
impl Cart {
    pub fn next(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        [
            q[0] + self.h * (q[1] + self.h * u[0] / 2.0),
            q[1] + self.h * u[0],
        ]
    }

    pub fn cost(&self, q: [f64; 2], u: [f64; 1]) -> f64 {
        if q[0] > self.fence {
            return f64::INFINITY;
        }
        let square = q[0] * q[0] + q[1] * q[1];
        let time = if square < self.target * self.target {
            0.0
        } else {
            self.time
        };
        self.h * (time + self.quadratic * (square + u[0] * u[0]))
    }

    pub fn control_bounds(&self) -> [(f64, f64); 1] {
        [self.bounds]
    }
}

/// `q' = q + u`, with a cost of effort that may grow with time, and two wells at the end.
#[derive(Clone, Copy)]
pub struct Walk {
    pub effort: f64,
    pub inflation: f64,
    /// The terminal cost is `depth (|q| - wells)²`.
    pub depth: f64,
    pub wells: f64,
    pub bounds: (f64, f64),
}

impl Walk {
    pub const PLAIN: Self = Self {
        effort: 1.0,
        inflation: 0.0,
        depth: 1.0,
        wells: 0.0,
        bounds: FREE,
    };
}

#[control_problem]
impl Walk {
    pub fn next(&self, _k: i64, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }

    pub fn cost(&self, k: i64, _q: [f64; 1], u: [f64; 1]) -> f64 {
        (self.effort + self.inflation * k as f64) * u[0] * u[0]
    }

    pub fn terminal_cost(&self, q: [f64; 1]) -> f64 {
        self.depth * (q[0].abs() - self.wells).powi(2)
    }

    pub fn control_bounds(&self) -> [(f64, f64); 1] {
        [self.bounds]
    }
}

/// A point with a top speed, that must pass a round rock at the origin and end past a line.
#[derive(Clone, Copy)]
pub struct Boat {
    pub speed: f64,
    /// Its radius; negative for none.
    pub rock: f64,
    pub goal: [f64; 2],
    pub line: f64,
}

#[control_problem]
impl Boat {
    pub fn next(&self, q: [f64; 2], u: [f64; 2]) -> [f64; 2] {
        [q[0] + u[0], q[1] + u[1]]
    }

    pub fn cost(&self, _q: [f64; 2], u: [f64; 2]) -> f64 {
        u[0] * u[0] + u[1] * u[1]
    }

    pub fn terminal_cost(&self, q: [f64; 2]) -> f64 {
        (q[0] - self.goal[0]).powi(2) + (q[1] - self.goal[1]).powi(2)
    }

    pub fn constraints(&self, q: [f64; 2], u: [f64; 2]) -> [f64; 2] {
        [
            self.rock * self.rock.abs() - q[0] * q[0] - q[1] * q[1],
            u[0] * u[0] + u[1] * u[1] - self.speed * self.speed,
        ]
    }

    pub fn terminal_constraints(&self, q: [f64; 2]) -> [f64; 1] {
        [self.line - q[0]]
    }
}

/// Saving at 3%, with the cost `weight c^power` of consuming `c`; a power of 0 is the logarithm.
#[derive(Clone, Copy)]
pub struct Saver {
    pub income: f64,
    pub weight: f64,
    pub power: f64,
    pub bounds: (f64, f64),
}

impl Saver {
    pub const PLAIN: Self = Self {
        income: 1.0,
        weight: 1.0,
        power: -1.0,
        bounds: (0.0, f64::INFINITY),
    };

    /// Wealth of up to 20 incomes.
    pub fn grid(&self) -> Grid<1> {
        Grid::new([Axis::new(0.0, 20.0 * self.income, 201)]).unwrap()
    }
}

#[control_problem]
impl Saver {
    pub fn next(&self, q: [f64; 1], c: [f64; 1]) -> [f64; 1] {
        [1.03 * q[0] + self.income - c[0]]
    }

    pub fn cost(&self, _q: [f64; 1], c: [f64; 1]) -> f64 {
        if self.power == 0.0 {
            return self.weight * c[0].ln();
        }
        self.weight * c[0].powf(self.power)
    }

    pub fn control_bounds(&self) -> [(f64, f64); 1] {
        [self.bounds]
    }
}
