//! Model-predictive control: a robot tracks a path, and gives way to a disc that moves along it.
//!
//! The model reads the path and the disc from a window of the near future. Each period refills the
//! window, so `resolve_at(0, ..)` plans from its first entry.

use std::array::from_fn;

use dhj::plot::Figure;
use dhj::prelude::*;

const STEPS: usize = 25;
const PERIOD: f64 = 0.1;
const CLEARANCE: f64 = 0.6;

#[derive(Default)]
struct Robot {
    path: [[f64; 2]; STEPS],
    obstacle: [[f64; 2]; STEPS],
}

#[control_problem]
impl Robot {
    fn next(&self, [x, y, vx, vy]: [f64; 4], u: [f64; 2]) -> [f64; 4] {
        [
            x + PERIOD * vx,
            y + PERIOD * vy,
            vx + PERIOD * u[0],
            vy + PERIOD * u[1],
        ]
    }

    fn cost(&self, k: i64, q: [f64; 4], u: [f64; 2]) -> f64 {
        let miss =
            (q[0] - self.path[k as usize][0]).powi(2) + (q[1] - self.path[k as usize][1]).powi(2);
        miss + 0.02 * (u[0] * u[0] + u[1] * u[1])
    }

    fn constraints(&self, k: i64, q: [f64; 4], _u: [f64; 2]) -> [f64; 1] {
        let offset = [
            q[0] - self.obstacle[k as usize][0],
            q[1] - self.obstacle[k as usize][1],
        ];
        [CLEARANCE * CLEARANCE - offset[0] * offset[0] - offset[1] * offset[1]]
    }

    fn control_bounds(&self) -> [(f64, f64); 2] {
        [(-4.0, 4.0); 2]
    }
}

fn path(t: f64) -> [f64; 2] {
    [t, (0.6 * t).sin()]
}

/// It comes the other way, a little to one side.
fn obstacle(t: f64) -> [f64; 2] {
    let [x, y] = path(7.5 - 0.5 * t);
    [x, y - 0.2]
}

fn main() -> Result<(), dhj::Error> {
    let mut planner: dhj::PlannerFor<Robot> = Planner::new(Robot::default(), STEPS);
    let (mut q, mut trail, mut distances) = ([0.0, 0.0, 1.0, 0.6], Vec::new(), Vec::new());
    let times = || (0..100).map(|tick| PERIOD * f64::from(tick));
    for t in times() {
        let robot = planner.problem_mut();
        robot.path = from_fn(|k| path(t + PERIOD * k as f64));
        robot.obstacle = from_fn(|k| obstacle(t + PERIOD * k as f64));
        trail.push([q[0], q[1]]);
        distances.push([t, (q[0] - obstacle(t)[0]).hypot(q[1] - obstacle(t)[1])]);
        let plan = planner.resolve_at(0, q)?;
        q = planner.problem().next(q, plan.controls()[0]);
    }
    let nearest = distances
        .iter()
        .map(|entry| entry[1])
        .fold(f64::INFINITY, f64::min);
    println!("the robot kept {nearest:.6} from the disc's centre; {CLEARANCE} was asked");

    let plane = Figure::new("Tracking past a moving disc")
        .labels("x", "y")
        .equal_aspect();
    let plane = plane
        .line("path", times().map(path))
        .line("robot", trail)
        .line("disc", times().map(obstacle));
    let gap = Figure::new("The distance between them").labels("time", "distance");
    let gap = gap
        .line("distance", distances)
        .line("clearance", times().map(|t| [t, CLEARANCE]));
    let file = "target/pictures/moving_obstacle.png";
    plane.beside(gap).save(file)?;
    println!("wrote {file}");
    Ok(())
}
