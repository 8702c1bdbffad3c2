//! nalgebra's rotations by angles that depend on the arguments, as plain matrices.

use crate::graph::Id;
use crate::syntax::eval::Evaluator;
use crate::syntax::eval::matrix::Matrix;
use crate::syntax::eval::operators::{minus, plus, times};
use crate::syntax::eval::stop::Eval;
use crate::syntax::eval::value::Value;

impl<'a> Evaluator<'a> {
    /// The constructor `ty::name`.
    pub(super) fn rotation(
        &mut self,
        ty: &str,
        name: &str,
        arguments: &[Value<'a>],
    ) -> Eval<Option<Matrix>> {
        if self.scope.home().is_none() && self.can_spell(arguments) {
            return Ok(None);
        }
        Ok(Some(match (ty, name, arguments) {
            ("Rotation2", "new", [angle]) => {
                let about_z = self.about_axis(2, angle)?;
                Matrix::from_fn(2, 2, |i, j| about_z.at(i, j))
            }
            ("Rotation3", "from_euler_angles", [roll, pitch, yaw]) => {
                let (x, y, z) = (
                    self.about_axis(0, roll)?,
                    self.about_axis(1, pitch)?,
                    self.about_axis(2, yaw)?,
                );
                let zy = self.product(&z, &y)?;
                self.product(&zy, &x)?
            }
            ("Rotation3", "from_axis_angle", [axis, angle]) => {
                let axis = self.matrix(axis, Some((3, 1)))?;
                self.expect_shape(&axis, 3, 1)?;
                self.rodrigues(&axis.entries, angle)?
            }
            _ => return Ok(None),
        }))
    }

    fn about_axis(&mut self, axis: usize, angle: &Value<'a>) -> Eval<Matrix> {
        let mut unit = [self.graph.constant(0.0); 3];
        unit[axis] = self.graph.constant(1.0);
        self.rodrigues(&unit, angle)
    }

    /// `u uᵀ + cos θ (I - u uᵀ) + sin θ [u]×`.
    fn rodrigues(&mut self, u: &[Id], angle: &Value<'a>) -> Eval<Matrix> {
        let angle = [self.real(angle)?];
        let (sin, cos) = (
            self.function_of("sin", &angle)?,
            self.function_of("cos", &angle)?,
        );
        let mut entries = Vec::new();
        for j in 0..3 {
            for i in 0..3 {
                let along = self.arithmetic(times(), u[i], u[j])?;
                let identity = self.graph.constant(f64::from(i == j));
                let across = self.arithmetic(minus(), identity, along)?;
                let turned = match (3 + i - j) % 3 {
                    0 => self.graph.constant(0.0),
                    1 => u[3 - i - j],
                    _ => self.negate(u[3 - i - j]),
                };
                let rest = self.dot(&[cos, sin], &[across, turned])?;
                entries.push(self.arithmetic(plus(), along, rest)?);
            }
        }
        Ok(Matrix::new(3, 3, entries))
    }
}
