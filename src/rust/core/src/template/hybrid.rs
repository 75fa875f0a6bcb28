//! The product of several templates. Its terms are theirs, one part after another.

use super::{Any, Template, Terms};
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;

pub struct Hybrid {
    /// Each part, and how many of its first terms are kept.
    parts: Vec<(Any, usize)>,
}

impl Hybrid {
    pub fn new(parts: Vec<(Any, usize)>) -> Self {
        let areas = parts.iter().filter(|part| matches!(part.0, Any::Area(_))).count();
        assert!(areas <= 1, "the buffers for balls serve one radius");
        Self { parts }
    }

    fn each(&self) -> impl Iterator<Item = &Any> {
        self.parts.iter().map(|part| &part.0)
    }
}

impl Template for Hybrid {
    type Term = f64;
    type Change = Terms<f64>;

    fn is_continuous(&self) -> bool {
        self.each().all(Any::is_continuous)
    }

    fn is_graded(&self) -> bool {
        self.each().any(Any::is_graded)
    }

    fn is_local(&self) -> bool {
        self.each().all(Any::is_local)
    }

    fn terms(&self) -> usize {
        self.parts.iter().map(|part| part.1).sum()
    }

    fn hard_core(&self, psi: &[f64]) -> f64 {
        let (mut core, mut first) = (0.0, 0);
        for (part, kept) in &self.parts {
            core = part.hard_core(psi.get(first..first + kept).unwrap_or_default()).max(core);
            first += kept;
        }
        core
    }

    fn search_radius(&self) -> f64 {
        self.each().map(Any::search_radius).fold(0.0, f64::max)
    }

    /// A part with a very short range touches little of the space, so it does not set the spacing.
    fn finest_range(&self) -> f64 {
        let finest = self.each().map(Any::finest_range).fold(f64::INFINITY, f64::min);
        finest.max(0.25 * self.each().map(Any::finest_range).fold(0.0, f64::max))
    }

    fn change_range(&self, term: usize) -> (f64, f64) {
        let mut terms =
            self.parts.iter().flat_map(|(part, kept)| (0..*kept).map(move |own| (part, own)));
        terms.nth(term).map_or((0.0, 0.0), |(part, own)| part.change_range(own))
    }

    fn change_error(&self) -> f64 {
        self.each().map(Any::change_error).fold(0.0, f64::max)
    }

    #[inline(never)]
    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
    ) -> Self::Change {
        let mut terms = Terms::new();
        for (part, kept) in &self.parts {
            part.change(around, site, balls)[..*kept].iter().for_each(|&term| terms.push(term));
        }
        terms
    }
}
