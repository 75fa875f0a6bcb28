//! The one order of the parameters: the intercepts, then ψ, then the slopes of the trend.

use std::ops::Range;

/// How many parameters there are of each kind.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    /// One for each pattern and type.
    pub intercepts: usize,
    /// The terms of the template's statistic, each of which has a ψ.
    pub terms: usize,
    /// The columns of the trend's design, each of which has a slope.
    pub columns: usize,
}

impl Layout {
    pub fn size(self) -> usize {
        self.intercepts + self.terms + self.columns
    }

    /// The positions of ψ among the parameters.
    pub fn psi(self) -> Range<usize> {
        self.intercepts..self.intercepts + self.terms
    }

    /// The positions of the slopes among the parameters.
    pub fn slopes(self) -> Range<usize> {
        self.intercepts + self.terms..self.size()
    }

    /// The positions of the parameters that multiply 1, the trend's columns and the terms of a
    /// change, in that order. `slots` says which ψ each term belongs to. A term whose slot is past
    /// the end of ψ has no parameter.
    pub fn positions(
        self,
        intercept: usize,
        slots: impl IntoIterator<Item = usize>,
    ) -> Vec<Option<usize>> {
        let terms = slots.into_iter().map(|slot| self.psi().nth(slot));
        [intercept].into_iter().chain(self.slopes()).map(Some).chain(terms).collect()
    }
}
