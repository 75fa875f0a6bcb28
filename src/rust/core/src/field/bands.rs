//! Integrals of a log-linear surface over runs of cells in a grid, with no exponential for each.

use super::mean_growth;
use crate::space::Point;

/// For a grid of up to 127 columns. Column 16 i + j is reached by coarse step i and fine step j.
pub struct Bands {
    fine: [f64; 16],
    /// The integral up to each coarse step, and the growth of the surface over that way.
    coarse: [(f64, f64); 8],
    log_row_ratio: f64,
    row_ratio: f64,
}

impl Bands {
    /// The surface is `corner` · exp(`slope` · u), at offset u from the corner of the grid.
    /// It is `None` if the surface changes so much that differences of integrals lose digits.
    #[inline(always)]
    pub fn new(corner: f64, slope: Point, step: Point) -> Option<Self> {
        let (across, up) = (slope.x * step.x, slope.y * step.y);
        if across.abs() > 0.1 || up.abs() > 0.1 {
            return None;
        }
        let (mean_across, mean_up) = (mean_growth(across), mean_growth(up));
        let cell = corner * step.x * step.y * mean_across * mean_up;
        let (mut total, mut growth) = (0.0, 1.0);
        let fine = std::array::from_fn(|_| {
            let before = total;
            (total, growth) = (total + cell * growth, growth * (1.0 + across * mean_across));
            before
        });
        let mut reached = (0.0, 1.0);
        let coarse = std::array::from_fn(|_| {
            let next = (reached.0 + reached.1 * total, reached.1 * growth);
            std::mem::replace(&mut reached, next)
        });
        Some(Self { fine, coarse, log_row_ratio: up, row_ratio: 1.0 + up * mean_up })
    }

    /// The integral over the first `columns` cells of row 0.
    #[inline(always)]
    pub fn up_to(&self, columns: u32) -> f64 {
        let (before, growth) = self.coarse[columns as usize / 16 % 8];
        before + growth * self.fine[columns as usize % 16]
    }

    /// What the integrals of `row` are, as a multiple of those of row 0.
    #[inline(always)]
    pub fn row_factor(&self, row: usize) -> f64 {
        (self.log_row_ratio * row as f64).exp()
    }

    /// The same for each row against the one below.
    #[inline(always)]
    pub fn row_ratio(&self) -> f64 {
        self.row_ratio
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_have_the_integrals_of_the_closed_form() {
        let bands = Bands::new(3.0, Point::new(-2.0, 5.0), Point::new(0.01, 0.002)).unwrap();
        let along =
            |slope: f64, from: f64, to: f64| ((slope * to).exp() - (slope * from).exp()) / slope;
        let expected = 3.0 * along(-2.0, 0.21, 1.27) * along(5.0, 0.016, 0.018);
        let run = bands.row_factor(7) * bands.row_ratio() * (bands.up_to(127) - bands.up_to(21));
        assert!((run / expected - 1.0).abs() < 1e-12);
    }
}
