//! The first iterate: inside the bounds, finite, and with its slacks and multipliers.

use super::escape::scatter;
use super::request::Start;
use super::rows::Kind;
use super::state::{Progress, Solver};
use super::thresholds::{COLD, Centring, EQUALITY_STIFFNESS, MOVES, WARM};
use crate::numeric::vector::larger;

/// The ways to move a guess at which the model is not finite, in the order of trial.
#[derive(Clone, Copy)]
enum Move {
    /// Every control by this sign.
    Controls(f64),
    /// Every control upward, each by its own share.
    ControlsUp,
    /// Each control by its own sign and share, from this place in a fixed sequence.
    ControlsApart(usize),
    /// The states too.
    All(f64),
}

impl Move {
    const ALL: [Self; 8] = [
        Self::Controls(1.0),
        Self::Controls(-1.0),
        Self::ControlsUp,
        Self::ControlsApart(1),
        Self::ControlsApart(2),
        Self::ControlsApart(3),
        Self::All(1.0),
        Self::All(-1.0),
    ];

    /// The share of the move that component `j` of `nz` makes, of which `n` are states.
    fn share(self, j: usize, n: usize, nz: usize) -> f64 {
        match self {
            Self::All(sign) => sign,
            _ if j < n => 0.0,
            Self::Controls(sign) => sign,
            Self::ControlsUp => scatter(j).abs(),
            Self::ControlsApart(place) => scatter(place * nz + j),
        }
    }
}

impl Solver<'_> {
    /// Sets up the first iterate. The error is the step at which the guess is not finite.
    pub fn start(&mut self, start: Start) -> Result<(), usize> {
        self.progress = Progress {
            step_length: 1.0,
            equality_stiffness: *EQUALITY_STIFFNESS.start(),
            ..Progress::default()
        };
        // A failed solve may have left anything, even where no step writes.
        for step in [&mut self.step, &mut self.spare] {
            [&mut step.z, &mut step.y]
                .into_iter()
                .for_each(|array| array.fill(0.0));
        }
        for at in [&mut self.now, &mut self.trial] {
            [&mut at.z, &mut at.g, &mut at.s]
                .into_iter()
                .for_each(|array| array.fill(0.0));
        }
        [&mut self.duals.y, &mut self.duals.lambda]
            .into_iter()
            .for_each(|array| array.fill(0.0));
        match start {
            Start::Warm { shift, duration } => self.start_warm(shift, duration),
            _ => self.start_cold(start),
        }
    }

    fn start_warm(&mut self, shift: usize, duration: f64) -> Result<(), usize> {
        let nz = self.shape.nz();
        self.sizes.z[..nz].copy_from_slice(&self.guess.sizes[..nz]);
        self.load_plan(shift, duration);
        self.push_inside(WARM.margin, true);
        self.begin(false)?;
        self.estimate_sizes();
        self.size_unknowns();
        self.size_phase();
        self.centre_rows(WARM);
        Ok(())
    }

    fn start_cold(&mut self, start: Start) -> Result<(), usize> {
        // The sizes come from the guess as it is, as far as the model is finite there.
        self.sizes.z.fill(0.0);
        self.load_guess(&|_, _| 0.0);
        self.push_inside(0.0, true);
        let mut outcome = self.begin(false);
        if outcome.is_err() {
            let _ = self.linearise();
        }
        self.estimate_sizes();
        if start == Start::Elsewhere {
            self.load_detour();
        }
        if self.push_inside(COLD.margin, true) || start != Start::Cold {
            outcome = self.begin(start == Start::Simulated);
        }
        outcome.or_else(|step| {
            (start == Start::Cold && self.move_guess())
                .then_some(())
                .ok_or(step)
        })?;
        self.follow_sizes();
        self.size_unknowns();
        self.weigh_steps();
        (self.kept.curvature[0], self.progress.unit) = (f64::NAN, 0.0);
        self.size_phase();
        self.centre_rows(COLD);
        // With no curvature in the cost, that of the dynamics is all that shapes the first step.
        if self.kept.curvature[0] == 0.0 {
            self.estimate_multipliers();
            return self.linearise();
        }
        Ok(())
    }

    /// Looks near the guess for a point where the model is finite. If there is none, the iterate is
    /// the guess.
    fn move_guess(&mut self) -> bool {
        let (n, nz) = (self.shape.n, self.shape.nz());
        for (way, size) in Move::ALL
            .into_iter()
            .flat_map(|way| MOVES.map(|size| (way, size)))
        {
            self.load_guess(&|_, j| size * way.share(j, n, nz));
            self.push_inside(COLD.margin, true);
            if self.begin(false).is_ok()
                || matches!(way, Move::Controls(_)) && self.begin(true).is_ok()
            {
                self.estimate_sizes();
                return true;
            }
        }
        self.load_guess(&|_, _| 0.0);
        self.push_inside(COLD.margin, true);
        self.begin(false).is_ok()
    }

    /// Sets `μ`, and gives each inequality a slack and a multiplier of at least `μ w / s`. A bound
    /// that holds keeps its own room as its slack.
    pub fn centre_rows(&mut self, Centring { margin, mu }: Centring) {
        self.progress.mu = mu * self.progress.unit;
        for row in 0..self.sections.len {
            let (g, size, lambda) = (
                self.now.g[row],
                self.sizes.rows[row],
                &mut self.duals.lambda[row],
            );
            match self.catalogue.kind(row) {
                Kind::Inequality => {
                    let inside = row < self.sections.model && g < 0.0;
                    self.now.s[row] = if inside {
                        -g
                    } else {
                        larger(-g, margin * size)
                    };
                    *lambda = larger(
                        *lambda,
                        self.progress.mu * self.sizes.barrier[row] / self.now.s[row],
                    );
                }
                Kind::Equality | Kind::Piece => {}
                _ => *lambda = 0.0,
            }
        }
        self.centre_kinks();
        self.sum_residual();
    }

    /// Makes the trial the iterate, after a rollout if `simulate`.
    fn begin(&mut self, simulate: bool) -> Result<(), usize> {
        let values = if simulate {
            self.roll_out()
        } else {
            self.evaluate_trial()
        };
        self.swap();
        self.trial.z.copy_from_slice(self.now.z);
        values.and_then(|()| self.linearise())
    }
}
