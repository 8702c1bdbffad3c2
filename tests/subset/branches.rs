//! Conditions on the arguments, and jumps.

formulas! {
    chains_of_conditions: |q: [f64; 2], p: [f64; 2]| {
        if q[0] > 0.0 && !(p[0] <= 0.3) {
            q[0] * p[1]
        } else if q[1] >= 0.0 || (p[0] < 0.0) != (p[1] < 0.0) {
            q[1].powi(3)
        } else {
            p[0].exp()
        }
    };
    the_side_not_taken_may_be_nan: |q: [f64; 1], p: [f64; 1]| {
        p[0] * if q[0] > 0.0 { q[0].sqrt() * q[0].ln() } else { (-q[0]).powf(1.3) }
    };
    assignment_in_a_branch: |mut q: [f64; 2], p: [f64; 2]| {
        let (mut x, late) = (p[0], q[0] * q[1]);
        let y;
        if q[0] < 0.0 {
            x *= q[1];
            q.swap(0, 1);
            y = x;
        } else {
            if p[0] > 0.3 {
                q[1] = late;
            }
            y = 2.0;
        }
        x * q[0] + y * q[1].powi(2)
    };
    early_return: |q: [f64; 3], p: [f64; 3]| {
        let mut sum = 0.0;
        for i in 0..3 {
            if q[i] < -0.3 {
                return sum * p[i] + 1.0;
            }
            sum += q[i] * p[i];
        }
        sum * sum
    };
    return_leaves_only_its_closure: |q: [f64; 2], p: [f64; 2]| {
        let mut calls = 0.0;
        let mut huber = |x: f64| {
            calls += x;
            if x.abs() < 0.5 {
                return x * x / 2.0;
            }
            calls *= 2.0;
            0.5 * (x.abs() - 0.25)
        };
        huber(q[0]) * huber(q[1]) + calls * p[0]
    };
    break_and_continue: |q: [f64; 3], p: [f64; 3]| {
        let mut sum = 0.0;
        #[allow(deprecated)]
        'rows: for i in 0..3 {
            for j in 0..3 {
                if i == j || q[j] > 0.8 {
                    continue;
                }
                if p[j] < -0.6 {
                    continue 'rows;
                }
                sum += q[i] * p[j];
                if sum > 0.6 {
                    break 'rows;
                }
            }
            sum *= 1.5;
        }
        sum * sum
    };
    values_of_blocks_and_loops: |q: [f64; 1], p: [f64; 1]| {
        let a = 'found: {
            if q[0] < 0.0 {
                break 'found p[0];
            }
            q[0] * p[0]
        };
        let (mut n, mut power) = (0, 1.0);
        let b = loop {
            power *= a;
            n += 1;
            if n == 3 {
                break power;
            }
        };
        while n > 0 {
            power += q[0] * n as f64;
            n -= 1;
        }
        b * power
    };
    short_circuits: |q: [f64; 1], p: [f64; 1]| {
        let mut x = q[0];
        let both = q[0] > 0.0 && { x *= p[0]; x > 0.0 };
        let either = both || { x += 1.0; false };
        x * x * if either { 2.0 } else { 3.0 }
    };
    matches: |q: [f64; 2], p: [f64; 2]| {
        let a = match (q[0] > 0.0, q[1] > 0.0) {
            (true, true) => p[0],
            (true, _) | (_, true) => p[0] * p[1],
            _ => 0.5,
        };
        let b = match q[0] {
            x if x < -0.5 => x * x,
            0.0..0.5 => q[1],
            x => x.sin(),
        };
        let Some(c) = p.get(1) else { return 0.0 };
        a * b * c + if (-0.5..=0.5).contains(&p[0]) { q[0] } else { 0.0 }
    };
    arrays_and_tuples_from_a_branch: |q: [f64; 2], p: [f64; 2]| {
        let (x, scale) = if q[0] < p[0] { (q, 2.0) } else { (p, q[1]) };
        x[0] * x[1] * scale
    };
    conditions_as_numbers: |q: [f64; 2], p: [f64; 2]| {
        let mut count = 0;
        for x in q {
            if x > 0.0 {
                count += 1;
            }
        }
        let sign = if p[0] > 0.0 { 1 } else { -1 };
        f64::from(count * sign) * p[1].powi(2) + f64::from(u8::from(q[0] > 0.0)) * p[0] + (q[1] < 0.0) as i32 as f64 * q[0] + p[1].powi(count)
    };
    newtons_method_with_an_exit: |q: [f64; 1], p: [f64; 1]| {
        let mut anomaly = q[0];
        #[allow(deprecated)]
        for _ in 0..6 {
            let residual = anomaly - 0.3 * p[0] * anomaly.sin() - q[0];
            if residual.abs() > 1e3 {
                break;
            }
            anomaly -= residual / (1.0 - 0.3 * p[0] * anomaly.cos());
        }
        anomaly
    };
}
