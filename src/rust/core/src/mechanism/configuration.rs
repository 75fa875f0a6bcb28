//! A changing pattern, with the grids in which its points are found.

use super::tiers::{GridLayout, Tiers};
use super::{Geometry, Neighbourhood, Site};
use crate::neighbours::{CellGrid, Instructions};
use crate::space::{Place, Point, Window};

#[derive(Debug, Clone)]
pub struct Configuration<A = Point> {
    pub(super) sites: Vec<Site<A>>,
    pub(super) grid: CellGrid,
    layout: GridLayout,
    /// Where the distance depends on the sizes, these hold the points and the `grid` stays empty.
    pub(super) tiers: Option<Box<Tiers>>,
}

impl<A: Place> Configuration<A> {
    /// An empty pattern, laid out for about `expected` points and searches within `radius`.
    pub fn new(window: &Window, radius: f64, expected: f64, instructions: Instructions) -> Self {
        let density = expected.max(1.0) / window.area();
        Self::in_box(window, (Point::default(), window.size()), radius, density, instructions)
    }

    /// The same for points of about this `density` in one box, given by its corner and its size.
    pub fn in_box(
        window: &Window,
        part: (Point, Point),
        radius: f64,
        density: f64,
        instructions: Instructions,
    ) -> Self {
        // Cells just wider than a search keep it to four of them. Much emptier cells than
        // that would only waste the cache, and much fuller ones would overflow.
        let spacing = 1.0 / density.sqrt();
        let cell = (2.1 * radius).clamp(1.5 * spacing, 4.0 * spacing);
        // A window that fills little of its frame must not pay for all the empty cells.
        let most = 16.0 * density * window.area() + 1024.0;
        let cell = cell.max((part.1.x * part.1.y / most).sqrt());
        let layout = GridLayout { frame: window.size(), part, cell, radius, instructions };
        Self { sites: Vec::new(), grid: layout.grid(1.0), layout, tiers: None }
    }

    /// This empty pattern, ready for any sizes on which the distance of a `geometry` depends.
    pub fn for_sizes_of(mut self, geometry: &impl Geometry<At = A>) -> Self {
        if let Some(growth) = geometry.growth() {
            self.grid = self.layout.grid(f64::INFINITY);
            self.tiers = Some(Box::new(Tiers::new(growth, self.layout)));
        }
        self
    }

    #[inline(always)]
    fn tiers_mut(&mut self) -> Option<&mut Tiers> {
        self.tiers.as_deref_mut().filter(|_| A::MARKED)
    }

    pub fn of(geometry: &impl Geometry<At = A>, points: &[A], radius: f64) -> Self {
        let mut pattern =
            Self::new(geometry.window(), radius, points.len() as f64, Instructions::detect())
                .for_sizes_of(geometry);
        points.iter().for_each(|&at| pattern.push(geometry.site(at)));
        pattern
    }

    #[inline(always)]
    pub fn sites(&self) -> &[Site<A>] {
        &self.sites
    }

    #[inline(always)]
    pub fn push(&mut self, site: Site<A>) {
        self.sites.push(site);
        match self.tiers_mut() {
            Some(tiers) => tiers.push(site.at.shadow(), site.at.size()),
            None => self.grid.push(site.at.shadow()),
        }
    }

    #[inline(always)]
    pub fn swap_remove(&mut self, id: usize) {
        self.sites.swap_remove(id);
        match self.tiers_mut() {
            Some(tiers) => tiers.swap_remove(id),
            None => self.grid.swap_remove(id),
        }
    }

    #[inline(always)]
    pub fn relocate(&mut self, id: usize, site: Site<A>) {
        self.sites[id] = site;
        match self.tiers_mut() {
            Some(tiers) => tiers.relocate(id, site.at.shadow(), site.at.size()),
            None => self.grid.relocate(id, site.at.shadow()),
        }
    }

    /// This pattern as seen through `geometry`, without the point `absent`.
    #[inline(always)]
    pub fn view<'a, G: Geometry<At = A>>(
        &'a self,
        geometry: &'a G,
        absent: Option<usize>,
    ) -> Neighbourhood<'a, G> {
        Neighbourhood { geometry, pattern: self, absent }
    }
}
