//! exp(ψ · change), from tables where the change is a small count.

use super::Template;
use std::sync::Arc;

const TABLED: usize = 32;

/// One term of a change.
pub trait Term: Copy + Into<f64> {
    /// The term as an index into a table of powers, if it is a whole number.
    fn whole(self) -> Option<usize>;
}

impl Term for u32 {
    #[inline(always)]
    fn whole(self) -> Option<usize> {
        Some(self as usize)
    }
}

impl Term for f64 {
    #[inline(always)]
    fn whole(self) -> Option<usize> {
        (f64::from(self as u32) == self).then_some(self as usize)
    }
}

#[derive(Debug, Clone)]
pub struct Factors {
    psi: Vec<f64>,
    strengths: Vec<f64>,
    powers: Vec<[f64; TABLED]>,
}

/// ψ · change for one term. A forbidden term has ψ = −∞, and counts for nothing when absent.
#[inline(always)]
pub(super) fn exponent(psi: f64, change: f64) -> f64 {
    if change == 0.0 || psi == 0.0 {
        0.0
    } else {
        psi * change
    }
}

/// The factors of each type. Without types the first is known to serve, which costs no look-up.
#[derive(Debug, Clone)]
pub struct TypedFactors {
    first: Factors,
    /// Shared, because many types have large tables, and each block of each sweep needs them.
    others: Arc<[Factors]>,
}

impl TypedFactors {
    #[inline(always)]
    pub fn of_type(&self, kind: usize) -> &Factors {
        if kind == 0 {
            &self.first
        } else {
            &self.others[kind - 1]
        }
    }

    /// [`Factors::bounds`] over all types.
    pub fn bounds(&self, range: impl Fn(usize) -> (f64, f64)) -> (f64, f64) {
        let others = self.others.iter().map(|factors| factors.bounds(&range));
        others.fold(self.first.bounds(&range), |all, one| (all.0.min(one.0), all.1.max(one.1)))
    }
}

impl Factors {
    /// The factors for a new point of each of so many `kinds`.
    pub fn by_type(template: &impl Template, psi: &[f64], kinds: usize) -> TypedFactors {
        let of_type = |kind: usize| match template.slots(kind) {
            None => Self::new(psi),
            Some(slots) => {
                let psi: Vec<f64> =
                    slots.iter().map(|&slot| *psi.get(slot).unwrap_or(&0.0)).collect();
                Self::new(&psi)
            }
        };
        TypedFactors { first: of_type(0), others: (1..kinds).map(of_type).collect() }
    }

    pub fn new(psi: &[f64]) -> Self {
        let powers = |&base: &f64| {
            let mut powers = [1.0; TABLED];
            (1..TABLED).for_each(|count| powers[count] = (powers[count - 1] * base).min(1e15));
            powers
        };
        let strengths: Vec<f64> = psi.iter().map(|psi| psi.exp()).collect();
        Self { psi: psi.to_vec(), powers: strengths.iter().map(powers).collect(), strengths }
    }

    /// exp(ψ) for each term of a change.
    #[inline(always)]
    pub(super) fn strengths(&self) -> &[f64] {
        &self.strengths
    }

    /// ψ for each term of a change.
    #[inline(always)]
    pub(super) fn psi(&self) -> &[f64] {
        &self.psi
    }

    #[inline(always)]
    pub fn of<T: Term>(&self, change: &[T]) -> f64 {
        let mut factor = None;
        for (term, powers) in change.iter().zip(&self.powers) {
            match term.whole().and_then(|count| powers.get(count)) {
                // Larger powers go by the logarithm, so that a product never meets ∞ · 0.
                Some(&power) if power < 1e15 => factor = Some(factor.map_or(power, |f| f * power)),
                _ => return self.by_logarithm(change),
            }
        }
        factor.unwrap_or(1.0)
    }

    #[inline(never)]
    fn by_logarithm<T: Term>(&self, change: &[T]) -> f64 {
        self.psi
            .iter()
            .zip(change)
            .map(|(&psi, &term)| exponent(psi, term.into()))
            .sum::<f64>()
            .exp()
    }

    /// Bounds on the factor when each term of the change lies within its `range`.
    pub fn bounds(&self, range: impl Fn(usize) -> (f64, f64)) -> (f64, f64) {
        let ends = (self.psi.iter().enumerate())
            .map(|(k, &psi)| (exponent(psi, range(k).0), exponent(psi, range(k).1)));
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
        assert_eq!(factors.bounds(|_| (0.0, f64::INFINITY)), (0.0, f64::INFINITY));
    }
}
