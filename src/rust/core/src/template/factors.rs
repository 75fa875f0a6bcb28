//! exp(ψ · change), from tables where the change is a small count.

const TABLED: usize = 32;

#[derive(Debug, Clone)]
pub struct Factors {
    psi: Vec<f64>,
    powers: Vec<[f64; TABLED]>,
}

/// ψ · change for one term. A forbidden term has ψ = −∞, and counts for nothing when absent.
#[inline(always)]
fn exponent(psi: f64, change: f64) -> f64 {
    if change == 0.0 || psi == 0.0 {
        0.0
    } else {
        psi * change
    }
}

impl Factors {
    pub fn new(psi: &[f64]) -> Self {
        let powers =
            |&psi: &f64| std::array::from_fn(|count| exponent(psi, count as f64).exp().min(1e15));
        Self { psi: psi.to_vec(), powers: psi.iter().map(powers).collect() }
    }

    pub fn psi(&self) -> &[f64] {
        &self.psi
    }

    #[inline(always)]
    pub fn of(&self, change: &[f64]) -> f64 {
        let mut factor = 1.0;
        for (powers, &term) in self.powers.iter().zip(change) {
            let count = term as u32;
            match powers.get(count as usize) {
                // Larger powers go by the logarithm, so that a product never meets ∞ · 0.
                Some(&power) if f64::from(count) == term && power < 1e15 => factor *= power,
                _ => {
                    return self
                        .psi
                        .iter()
                        .zip(change)
                        .map(|(&psi, &term)| exponent(psi, term))
                        .sum::<f64>()
                        .exp()
                }
            }
        }
        factor
    }

    /// Bounds on the factor when each term of the change lies within `range`.
    pub fn bounds(&self, range: (f64, f64)) -> (f64, f64) {
        let ends = self.psi.iter().map(|&psi| (exponent(psi, range.0), exponent(psi, range.1)));
        let (least, most) =
            ends.fold((0.0, 0.0), |(least, most), (a, b)| (least + a.min(b), most + a.max(b)));
        (f64::exp(least), f64::exp(most))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forbidden_term_wins_over_any_attraction() {
        let factors = Factors::new(&[50.0, f64::NEG_INFINITY]);
        assert_eq!(factors.of(&[40.0, 1.0]), 0.0);
        assert_eq!(factors.of(&[2.0, 0.0]), 100f64.exp());
        assert_eq!(factors.of(&[0.0, 0.0]), 1.0);
        assert_eq!(factors.bounds((0.0, f64::INFINITY)), (0.0, f64::INFINITY));
    }
}
