//! Integers, which must round, wrap and saturate as rustc's do.

formulas! {
    division_rounds_toward_zero: |q: [f64; 2], p: [f64; 2]| {
        let n = -7_i32;
        (n / 2) as f64 * q[0] + (n % 3) as f64 * q[1] + n.rem_euclid(3) as f64 * p[0] + n.div_euclid(2) as f64 * p[1] + (1 / 2) as f64
    };
    casts_wrap_and_saturate: |q: [f64; 2], p: [f64; 2]| {
        let (wide, negative) = (300_i32, -1_i32);
        wide as u8 as f64 * q[0] + negative as u16 as f64 / 1e5 * q[1] + -2.7 as i32 as f64 * p[0] + (-2.7 as usize + 400.0 as u8 as usize) as f64 * p[1]
    };
    single_precision_rounds: |q: [f64; 1], p: [f64; 1]| {
        let third: f32 = 0.3;
        third as f64 * q[0] + f64::from(0.1_f32 + 0.7) * p[0] + 0.6 as f32 as f64
    };
    bits: |q: [f64; 2], p: [f64; 2]| {
        (0..4_usize).map(|i| q[i & 1] * p[i >> 1] * ((1 << i) ^ 5 | 8) as f64).sum::<f64>() + (!5_i32) as f64 + (192_u8 << 1) as f64
    };
    neighbours: |q: [f64; 4], p: [f64; 4]| {
        let (n, mut sum) = (q.len(), 0.0);
        for i in 0..4 {
            let here = q[i];
            let (left, right) = (q[i.saturating_sub(1)], q[(i + 1).min(n - 1)]);
            let around = p[(i + n - 1) % n] * p[(i as isize - 2).rem_euclid(4) as usize];
            sum += (left - here) * right * around + i.checked_sub(2).map_or(0.0, |j| q[j] * here);
        }
        sum
    };
    series: |q: [f64; 1], p: [f64; 1]| {
        let mut sum = 0.0;
        for n in (0..7_u32).step_by(2).rev() {
            let factorial: u32 = (1..=n).product();
            sum += (-1_i32).pow(n / 2) as f64 * (q[0] * p[0]).powi(n as i32) / f64::from(factorial);
        }
        sum
    };
    matching_a_counter: |q: [f64; 4], p: [f64; 4]| {
        const LAST: usize = 3;
        let weight = |i: usize| match i {
            0 | LAST => 0.5,
            1..=2 if i.is_multiple_of(2) => 2.0,
            1 => 1.0,
            _ => unreachable!(),
        };
        (0..=LAST).map(|i| weight(i) * q[i] * p[i.abs_diff(2)]).sum::<f64>() + if [1, 2].contains(&LAST) { 1.0 } else { 0.0 }
    };
}
