//! The search for the characteristic of Jacobi's solution that ends at a given position.
//!
//! Multiple shooting starts from the constant path. If that fails, the path is continued in the
//! number of steps, until the increment is one step and fails, or for [`MAX_CONTINUATION_SOLVES`].

use core::array::from_fn;
use std::vec::Vec;

use super::newton::PathSolver;
use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::mechanics::State;
use crate::numeric::vector::{max_norm, unit};

/// The most solves that a continuation may take.
const MAX_CONTINUATION_SOLVES: usize = 200;
/// The most sweeps that the search for a second characteristic may take.
const UNIQUENESS_SWEEPS: u32 = 40;
/// Each axis costs some twenty paths, so in more dimensions only the line is searched.
const MAX_SEARCHED_AXES: usize = 4;
/// Two feet differ if they are this share of the distance searched apart.
const DISTINCT_FEET: f64 = 1e-6;

/// Here `over` holds the first index and the final position.
impl<const N: usize> PathSolver<'_, N> {
    /// Finds a characteristic: from the path that stays at `over`, or else by continuation.
    pub fn find_characteristic(&mut self, over: State<N>, steps: usize) -> Result<(), Error> {
        let start = self.foot_near(over)?;
        self.states.clear();
        self.states
            .extend((over.k..).take(steps + 1).map(|k| State { k, ..start }));
        let Err(failure) = self.solve(&over.q) else {
            return Ok(());
        };
        let Err(foot) = self.continue_in_time(start, &over.q, steps) else {
            return Ok(());
        };
        let caustic = [foot, over]
            .into_iter()
            .find_map(|z| self.caustic_from(z, steps));
        Err(caustic.map_or(failure, |k| Failure::Caustic { k }.into()))
    }

    /// The source's state over `over`; or, outside its domain, over the first point found inside.
    fn foot_near(&mut self, over: State<N>) -> Result<State<N>, Error> {
        let failure = match self.front.start(over) {
            Ok((start, _)) => return Ok(start),
            Err(failure) => failure,
        };
        let reach = max_norm(&over.q).max(1.0);
        let offsets =
            (0..12).flat_map(|i| [-1.0, 1.0].map(|side| side * reach * f64::from(1 << i) / 1024.0));
        let points = offsets.flat_map(|offset| {
            let along = move |axis| {
                from_fn(|i| over.q[i] + if i == axis || axis == N { offset } else { 0.0 })
            };
            (0..=N)
                .map(along)
                .chain([over.q.map(|x| x * (1.0 - offset.abs() / reach))])
        });
        let mut starts = points.filter_map(|q| self.front.start(State { q, ..over }).ok());
        starts.next().map(|(start, _)| start).ok_or(failure)
    }

    /// Solves for ever later levels, each from the last. On failure it gives the last level's foot.
    fn continue_in_time(
        &mut self,
        start: State<N>,
        end: &[f64; N],
        steps: usize,
    ) -> Result<(), State<N>> {
        let (mut solved, mut stride) = (Vec::from([start]), steps.div_ceil(4));
        for _ in 0..MAX_CONTINUATION_SOLVES {
            let level = steps.min(solved.len() - 1 + stride);
            self.states.clone_from(&solved);
            if self.extend(level).and_then(|()| self.solve(end)).is_ok() {
                if level == steps {
                    return Ok(());
                }
                solved.clone_from(&self.states);
                stride += stride.div_ceil(2);
            } else if level == solved.len() {
                break;
            } else {
                stride = (level + 1 - solved.len()) / 2;
            }
        }
        Err(solved[0])
    }

    /// The index at which the characteristic from over `z.q` meets a caustic, if it does.
    fn caustic_from(&mut self, z: State<N>, steps: usize) -> Option<i64> {
        match self.front.follow(z, steps, |_| true) {
            Err(Error::HamiltonJacobi(Failure::Caustic { k })) => Some(k),
            _ => None,
        }
    }

    /// Fails if a second characteristic is found to reach the solved one's end.
    ///
    /// Between two that have met no caustic lies one that has. Any second one counts that is found from
    /// the line through the foot and the end. Farther off, where even a cubic `S⁰` has a spurious
    /// root, only one counts that has met no caustic either.
    pub fn check_unique(&mut self, over: State<N>, steps: usize) -> Result<(), Error> {
        let foot = self.states[0].q;
        let extent = self.states.iter().map(|z| distance(&z.q, &foot));
        let extent = extent.fold(0.0, f64::max);
        let beside = |length: f64, direction: &[f64; N]| State {
            q: from_fn(|i| foot[i] + length * direction[i]),
            ..over
        };
        let line = from_fn(|i| over.q[i] - foot[i]);
        for fraction in [0.5, 1.0, 2.0] {
            let probe = beside(fraction, &line);
            if let Some(k) = self.caustic_from(probe, steps)
                && self.finds_another(probe, &foot, &over.q, steps)
            {
                return Err(Failure::Caustic { k }.into());
            }
        }
        let axes = (0..N).filter(|_| N <= MAX_SEARCHED_AXES);
        for (axis, side) in axes.flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
            let mut fold = None;
            for radius in radii(extent) {
                let probe = beside(side * radius, &unit(axis));
                match (self.front.follow(probe, steps, |_| true), fold) {
                    (Err(Error::HamiltonJacobi(Failure::Caustic { k })), _) => fold = Some(k),
                    (Ok(()), Some(k))
                        if self.finds_another(probe, &foot, &over.q, steps)
                            && self.front.summarise(&self.states)?.caustic.is_none() =>
                    {
                        return Err(Failure::Caustic { k }.into());
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Whether the characteristic from over `probe` leads to one that reaches `end`, not from `foot`.
    fn finds_another(
        &mut self,
        probe: State<N>,
        foot: &[f64; N],
        end: &[f64; N],
        steps: usize,
    ) -> bool {
        let solved = self.front.start(probe).and_then(|(start, _)| {
            self.states.clear();
            self.states.push(start);
            self.extend(steps)?;
            self.solve_within(end, UNIQUENESS_SWEEPS)
        });
        solved.is_ok()
            && distance(&self.states[0].q, foot) > DISTINCT_FEET * distance(&probe.q, foot)
    }
}

fn distance<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    max_norm(&from_fn::<_, N, _>(|i| a[i] - b[i]))
}

/// Where to look for a fold, outward: about as far as a path reaches, and about 1.
fn radii(extent: f64) -> impl Iterator<Item = f64> {
    let doublings = |from: f64| core::iter::successors(Some(from), |radius| Some(2.0 * radius));
    let near = doublings(extent / 16.0).take(if extent > 0.0 { 7 } else { 0 });
    near.chain(
        doublings(0.25)
            .take(6)
            .filter(move |&radius| radius > 4.0 * extent),
    )
}
