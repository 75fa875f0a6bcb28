//! The penalty of a smooth trend, which is taken from an objective.

use super::State;
use nalgebra::DMatrix;

/// Half a quadratic form in the last parameters. The default is of none.
#[derive(Debug, Clone, Copy, Default)]
pub struct Penalty<'a> {
    /// A symmetric matrix, one column after another.
    pub matrix: &'a [f64],
}

impl Penalty<'_> {
    /// The `state` of an objective, as that of the objective less this penalty.
    pub fn applied<D>(self, mut state: State<D>) -> State<D> {
        let size = (self.matrix.len() as f64).sqrt().round() as usize;
        if size == 0 {
            return state;
        }
        let (matrix, first) =
            (DMatrix::from_column_slice(size, size, self.matrix), state.parameters.len() - size);
        let pull = &matrix * state.parameters.rows(first, size);
        state.value -= 0.5 * pull.dot(&state.parameters.rows(first, size));
        let mut gradient = state.gradient.rows_mut(first, size);
        gradient -= pull;
        let mut information = state.information.view_mut((first, first), (size, size));
        information += matrix;
        state
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::DVector;

    #[test]
    fn only_the_last_parameters_are_penalised() {
        let flat = State {
            parameters: DVector::from_row_slice(&[f64::NEG_INFINITY, 1.0, 2.0]),
            value: 0.0,
            gradient: DVector::zeros(3),
            information: DMatrix::zeros(3, 3),
            detail: (),
        };
        let state = Penalty { matrix: &[2.0, 1.0, 1.0, 3.0] }.applied(flat);
        assert_eq!(state.value, -9.0);
        assert_eq!(state.gradient.as_slice(), [0.0, -4.0, -7.0]);
        assert_eq!(state.information.diagonal().as_slice(), [0.0, 2.0, 3.0]);
    }
}
