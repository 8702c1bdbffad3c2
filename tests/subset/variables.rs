//! `let`, patterns, assignment, copies and references.

formulas! {
    shadowing: |q: [f64; 2], p: [f64; 2]| {
        let x = q[0];
        let before = || x;
        let x = x * p[0];
        let inner = {
            let x = x.sin();
            x * x
        };
        let q = q.map(|q| q + x);
        inner + x * before() + q[1] * p[1]
    };
    patterns: |q: [f64; 4], [a, .., b]: [f64; 4]| {
        let [first, middle @ .., last] = q;
        let ((x, _), [y, ..]) = ((first * a, last), middle);
        let pair @ (z, _) = (x * y, b);
        let &[ref w, _] = &middle;
        z * pair.1 + w * last
    };
    compound_assignment: |mut q: [f64; 2], p: [f64; 2]| {
        let mut x = 1.0;
        x += q[0];
        x *= p[0];
        x -= q[1];
        x /= 2.0 + p[1];
        q[1] *= x;
        q[0] %= 0.4;
        q[0] * q[1]
    };
    destructuring_assignment: |q: [f64; 2], p: [f64; 2]| {
        let (mut a, mut b, c);
        [a, b] = q;
        (a, b) = (b * p[0], a + b);
        (c, _) = (a * b, p[1]);
        std::mem::swap(&mut a, &mut b);
        a * a + b * c + std::mem::replace(&mut a, 2.0) * a
    };
    an_array_is_copied: |q: [f64; 2], p: [f64; 2]| {
        let mut a = [q, p];
        let (b, mut row) = (a, a[0]);
        a[0][1] = p[0] * p[1];
        row[0] = 3.0;
        let double = |mut x: [f64; 2]| {
            x[1] *= 2.0;
            x[1]
        };
        double(a[0]) * a[0][1] + b[0][1] * a[0][0] + row[0] * row[1]
    };
    mutable_references: |mut q: [f64; 3], p: [f64; 3]| {
        fn scale(x: &mut [f64], by: &f64) {
            for x in x.iter_mut() {
                *x *= by;
            }
        }
        let mut entry = &mut q[0];
        let old = *entry;
        *entry += p[0];
        entry = &mut q[1];
        *entry = entry.sin() * old;
        scale(&mut q[1..], &p[1]);
        let [a, _, c] = &mut q;
        *a *= *c;
        let (head, tail) = q.split_at_mut(1);
        tail[0] += head[0] * p[2];
        q[0] * q[1] + q[2]
    };
    operands_are_read_in_order: |q: [f64; 1], p: [f64; 1]| {
        let mut x = q[0];
        let y = x * { x += p[0]; x } + x;
        x += { x *= 2.0; y };
        x * y
    };
    slices: |q: [f64; 4], p: [f64; 4]| {
        let mut z = [0.0; 6];
        z[..2].copy_from_slice(&q[2..]);
        z[2..=4].copy_from_slice(&p[1..]);
        z.swap(0, 3);
        z.rotate_left(1);
        z[1..4].reverse();
        let (head, tail) = z.split_at(2);
        head[0] * tail[1] + head[1].powi(2) * tail.last().unwrap() + tail[0] * z.len() as f64 + q.get(7).unwrap_or(&p[0])
    };
    vectors_that_grow: |q: [f64; 2], p: [f64; 2]| {
        let mut list = vec![q[0]];
        list.extend(p);
        list.push(q[1] * p[0]);
        list.insert(1, 2.0);
        let gone = list.remove(2);
        list.pop().unwrap() * gone + list[1] * list[2] * list[0]
    };
    local_structs: |q: [f64; 2], p: [f64; 2]| {
        #[derive(Clone, Copy)]
        struct Point { x: f64, y: f64 }
        let mut a = Point { x: q[0], y: q[1] };
        let b = a;
        a.y *= p[0];
        let Point { x, y: height } = a;
        x * height + b.y * p[1]
    };
}
