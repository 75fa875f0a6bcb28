//! A changing pattern, and the questions that templates ask of it in the model's distance.

use super::tiers::{GridLayout, Tiers};
use super::{Geometry, Growth, Site};
use crate::neighbours::{CellGrid, Instructions};
use crate::space::{Place, Point, Window};

/// With sizes a search goes further than the range, so the cells are this many times as wide.
const SIZED_CELLS: f64 = 1.3;

#[derive(Debug, Clone)]
pub struct Configuration<A = Point> {
    sites: Vec<Site<A>>,
    grid: CellGrid,
    layout: GridLayout,
    /// The large points, where the distance depends on the sizes.
    tiers: Option<Box<Tiers>>,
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
        let layout = GridLayout { frame: window.size(), part, cell, instructions };
        Self { sites: Vec::new(), grid: layout.grid(1.0), layout, tiers: None }
    }

    /// This empty pattern, ready for any sizes on which the distance of a `geometry` depends.
    pub fn for_sizes_of(mut self, geometry: &impl Geometry<At = A>) -> Self {
        if let Some(growth) = geometry.growth() {
            self.layout.cell *= SIZED_CELLS;
            self.grid = self.layout.grid(1.0);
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
        self.grid.push(site.at.shadow());
        if let Some(tiers) = self.tiers_mut() {
            tiers.push(site.at.shadow(), site.at.size());
        }
    }

    #[inline(always)]
    pub fn swap_remove(&mut self, id: usize) {
        self.sites.swap_remove(id);
        self.grid.swap_remove(id);
        if let Some(tiers) = self.tiers_mut() {
            tiers.swap_remove(id);
        }
    }

    #[inline(always)]
    pub fn relocate(&mut self, id: usize, site: Site<A>) {
        self.sites[id] = site;
        self.grid.relocate(id, site.at.shadow());
        if let Some(tiers) = self.tiers_mut() {
            tiers.relocate(id, site.at.shadow(), site.at.size());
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

/// [`CellGrid::search`], across the seams of a torus too.
#[inline(always)]
fn search(
    grid: &CellGrid,
    window: &Window,
    at: Point,
    (inner, outer): (f64, f64),
    mut unsure: impl FnMut(usize),
) -> u32 {
    if meets_seam(window, at, outer) {
        return search_images(grid, window, at, (inner, outer), &mut unsure);
    }
    grid.search(at, inner, outer, unsure)
}

#[inline(never)]
fn search_images(
    grid: &CellGrid,
    window: &Window,
    at: Point,
    (inner, outer): (f64, f64),
    unsure: &mut dyn FnMut(usize),
) -> u32 {
    if outer > 0.4 * window.width().min(window.height()) {
        // Two images could find the same point.
        (0..grid.count()).for_each(unsure);
        return 0;
    }
    let images = |value: f64, side: f64| {
        [value, value + side, value - side]
            .into_iter()
            .filter(move |&v| v >= -outer && v <= side + outer)
    };
    images(at.y, window.height())
        .flat_map(|y| images(at.x, window.width()).map(move |x| Point::new(x, y)))
        .map(|image| grid.search(image, inner, outer, &mut *unsure))
        .sum()
}

#[inline(always)]
fn meets_seam(window: &Window, at: Point, radius: f64) -> bool {
    window.is_periodic() && window.frame_clearance(at) <= radius
}

/// Whether `other` is within `limit` of `site`, whose `radii` for that distance are known.
#[inline(always)]
fn is_near<G: Geometry>(
    geometry: &G,
    site: Site<G::At>,
    other: &Site<G::At>,
    radii: (f64, f64),
    limit: f64,
) -> bool {
    let offset = geometry.window().offset(site.at.shadow(), other.at.shadow());
    let squared = offset.dot(offset);
    (G::At::FLAT && squared <= radii.0 * radii.0)
        || (squared <= radii.1 * radii.1 && geometry.separation(site, *other) <= limit)
}

pub struct Neighbourhood<'a, G: Geometry> {
    pub geometry: &'a G,
    pattern: &'a Configuration<G::At>,
    absent: Option<usize>,
}

impl<G: Geometry> Neighbourhood<'_, G> {
    #[inline(always)]
    pub fn site(&self, id: usize) -> Site<G::At> {
        self.pattern.sites[id]
    }

    /// Runs `code` compiled for the instructions that search this pattern, as [`Instructions::run`] does.
    #[inline(always)]
    pub fn vectorised<T>(&self, code: impl FnOnce() -> T) -> T {
        self.pattern.grid.instructions.run(code)
    }

    /// The id that a point would take if it were added.
    pub fn next_id(&self) -> usize {
        self.pattern.sites.len()
    }

    /// The id of the absent point if it lies at `site`, and otherwise the next one.
    pub fn id_for(&self, site: Site<G::At>) -> usize {
        self.absent.filter(|&id| self.site(id).at == site.at).unwrap_or(self.next_id())
    }

    /// The number of points within `r` of `site`, ties included.
    #[inline(always)]
    pub fn count_within(&self, site: Site<G::At>, r: f64) -> u32 {
        self.count(site, r + self.geometry.tolerance())
    }

    /// The number of points closer than `r` to `site`, ties excluded.
    #[inline(always)]
    pub fn count_closer(&self, site: Site<G::At>, r: f64) -> u32 {
        self.count(site, (r - self.geometry.tolerance()).max(0.0))
    }

    #[inline(always)]
    fn count(&self, site: Site<G::At>, limit: f64) -> u32 {
        if let Some(growth) = self.geometry.growth() {
            return self.count_by_size(growth, site, limit);
        }
        let radii = self.geometry.radii(site, limit);
        let sure = (!meets_seam(self.geometry.window(), site.at.shadow(), radii.1))
            .then(
                #[inline(always)]
                || self.pattern.grid.sure_count(site.at.shadow(), radii.0, radii.1),
            )
            .flatten();
        let all = match sure {
            Some(count) => count,
            None => Self::settled_count(self.geometry, self.pattern, site, limit),
        };
        match self.absent.map(|id| &self.pattern.sites[id]) {
            None => all,
            Some(absent) if absent.at == site.at => all - 1,
            Some(absent) => all - u32::from(is_near(self.geometry, site, absent, radii, limit)),
        }
    }

    /// Kept out of line, and away from `self`, so that the usual case keeps its values in registers.
    #[inline(never)]
    fn settled_count(
        geometry: &G,
        pattern: &Configuration<G::At>,
        site: Site<G::At>,
        limit: f64,
    ) -> u32 {
        let radii = geometry.radii(site, limit);
        let mut settled = 0;
        let sure = search(&pattern.grid, geometry.window(), site.at.shadow(), radii, |id| {
            settled += u32::from(is_near(geometry, site, &pattern.sites[id], radii, limit));
        });
        sure + settled
    }

    #[inline(never)]
    fn count_by_size(&self, growth: &Growth, site: Site<G::At>, limit: f64) -> u32 {
        let mut count = 0;
        self.vectorised(
            #[inline(always)]
            || {
                self.each_by_size(
                    growth,
                    site,
                    limit,
                    #[inline(always)]
                    |id, _| {
                        let other = self.site(id);
                        let distance = self.geometry.unsized_separation(site, other);
                        let sizes = [site.at.size(), other.at.size()];
                        count += u32::from(growth.is_within(distance, sizes, limit));
                    },
                )
            },
        );
        count
    }

    /// Visits, with its offset from `site`, each point that a path of length `r` may reach.
    #[inline(always)]
    pub fn each_candidate(&self, site: Site<G::At>, r: f64, mut visit: impl FnMut(usize, Point)) {
        match self.geometry.growth() {
            Some(growth) => self.each_by_size_out_of_line(growth, site, r, &mut visit),
            None => self.each_in_disc(site.at.shadow(), self.geometry.radii(site, r).1, visit),
        }
    }

    /// One compiled copy of [`Neighbourhood::each_by_size`] for all its callers.
    #[inline(never)]
    fn each_by_size_out_of_line(
        &self,
        growth: &Growth,
        site: Site<G::At>,
        r: f64,
        visit: &mut dyn FnMut(usize, Point),
    ) {
        self.vectorised(
            #[inline(always)]
            || self.each_by_size(growth, site, r, visit),
        );
    }

    /// [`Neighbourhood::each_candidate`] where the distance depends on the sizes. The whole pattern is
    /// searched as far as a usual point can act, and each tier of large points from there on.
    #[inline(always)]
    fn each_by_size(
        &self,
        growth: &Growth,
        site: Site<G::At>,
        r: f64,
        mut visit: impl FnMut(usize, Point),
    ) {
        let (window, at) = (self.geometry.window(), site.at.shadow());
        let tiers = self.pattern.tiers.as_deref().expect("the pattern is ready for sizes");
        let radius =
            |size: f64| self.geometry.radii(site, r * growth.bounds(site.at.size(), size).1).1;
        let near = radius(tiers.usual);
        self.each_in_disc(
            at,
            near,
            #[inline(always)]
            |id, offset| {
                if offset.dot(offset) <= near * near {
                    visit(id, offset);
                }
            },
        );
        for tier in tiers.tiers.iter().filter(|tier| !tier.members.is_empty()) {
            search(
                &tier.grid,
                window,
                at,
                (0.0, radius(tier.largest)),
                #[inline(always)]
                |position| {
                    let id = tier.members[position] as usize;
                    let offset = window.offset(at, self.site(id).at.shadow());
                    if offset.dot(offset) > near * near && Some(id) != self.absent {
                        visit(id, offset);
                    }
                },
            );
        }
    }

    /// Visits each point within an ordinary `radius` of `at`, and perhaps some just beyond.
    #[inline(always)]
    pub fn each_in_disc(&self, at: Point, radius: f64, mut visit: impl FnMut(usize, Point)) {
        let window = self.geometry.window();
        search(
            &self.pattern.grid,
            window,
            at,
            (0.0, radius),
            #[inline(always)]
            |id| {
                if Some(id) != self.absent {
                    visit(id, window.offset(at, self.pattern.sites[id].at.shadow()));
                }
            },
        );
    }

    /// Visits each point within `r` of `site`, ties included, with its distance.
    #[inline(always)]
    pub fn each_within(&self, site: Site<G::At>, r: f64, mut visit: impl FnMut(usize, f64)) {
        let limit = r + self.geometry.tolerance();
        self.each_candidate(
            site,
            limit,
            #[inline(always)]
            |id, _| {
                let distance = self.geometry.separation(site, self.site(id));
                if distance <= limit {
                    visit(id, distance);
                }
            },
        );
    }

    /// Visits each point within `r` of `site`, ties included. It seldom needs to find a distance.
    #[inline(always)]
    pub fn each_neighbour(&self, site: Site<G::At>, r: f64, mut visit: impl FnMut(usize)) {
        let at = site.at.shadow();
        let (inner, outer) = self.geometry.radii(site, r + self.geometry.tolerance());
        let is_done = self.geometry.growth().is_none()
            && !meets_seam(self.geometry.window(), at, outer)
            && self.pattern.grid.each_sure(
                at,
                inner,
                outer,
                #[inline(always)]
                |id| {
                    if Some(id) != self.absent {
                        visit(id);
                    }
                },
            );
        if !is_done {
            self.each_within(
                site,
                r,
                #[inline(always)]
                |id, _| visit(id),
            );
        }
    }

    /// Whether no path of length `r` from `site` can reach a point.
    pub fn is_empty(&self, site: Site<G::At>, r: f64) -> bool {
        if self.geometry.growth().is_some() {
            let mut found = false;
            self.each_candidate(site, r, |_, _| found = true);
            return !found;
        }
        let outer = self.geometry.radii(site, r).1;
        let (window, at, mut found) = (self.geometry.window(), site.at.shadow(), false);
        // The grid is unsure within its rounding, which may be far wider than a tiny range.
        let settle =
            |id: usize| found |= window.offset(at, self.site(id).at.shadow()).norm() <= outer;
        search(&self.pattern.grid, window, at, (outer, outer), settle) == 0 && !found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{tests::examples, LogWeight, Proposals};
    use crate::mechanism::{Euclid, Metric, Paired, Scaled, Spatial, Typed};
    use crate::random::stream;
    use crate::testing::{holed_polygon, skewed_sizes, solids};

    fn agrees_with_brute_force<G: Geometry>(geometry: &G) {
        let (draws, stream) = (geometry.draws(geometry).unwrap(), &mut stream(3, 0));
        let points: Vec<G::At> = (0..150).map(|_| draws.draw(stream).0).collect();
        for r in [0.03, 0.15, 0.6, 3.0] {
            // Points that have come and gone, or moved, must leave no trace.
            let others: Vec<G::At> = (0..200).map(|_| draws.draw(stream).0).collect();
            let mut pattern = Configuration::of(geometry, &others, r);
            (0..50).for_each(|k| pattern.swap_remove(2 * k));
            points.iter().enumerate().for_each(|(id, &at)| pattern.relocate(id, geometry.site(at)));
            for (id, &site) in pattern.sites().iter().enumerate().take(40) {
                let near = |at: &&G::At| geometry.separation(site, geometry.site(**at)) <= r;
                let expected = points.iter().filter(near).count() as u32 - 1;
                let around = pattern.view(geometry, Some(id));
                assert_eq!(around.count_within(site, r), expected);
                let mut visited = 0;
                around.each_within(site, r, |_, _| visited += 1);
                around.each_neighbour(site, r, |_| visited += 1);
                assert_eq!(visited, 2 * expected);
            }
        }
    }

    #[test]
    fn searches_find_what_brute_force_finds_in_every_geometry() {
        for window in [holed_polygon(), Window::torus(1.0, 1.0, 1e-15)] {
            for field in examples() {
                agrees_with_brute_force(&Euclid { window: &window, weight: &field });
                agrees_with_brute_force(&Scaled::new(&window, &field));
                agrees_with_brute_force(&Paired::new(&window, &field, 0.4));
                for power in [0.4, 1.0, 2.0] {
                    let (geometries, shares) =
                        (vec![Scaled::new(&window, &field)], &[0.6, 0.3, 0.1]);
                    let sizes = Some(skewed_sizes(power, Vec::new()));
                    agrees_with_brute_force(&Typed { geometries, shares, sizes });
                }
            }
        }
        let weight =
            LogWeight { slope: std::array::from_fn(|k| 1.0 - k as f64), ..LogWeight::default() };
        for solid in solids() {
            let scaled = (solid.form == crate::space::Form::Filled).then_some(Metric::Scaled);
            for metric in [Metric::Ordinary, Metric::Paired(0.3)].into_iter().chain(scaled) {
                agrees_with_brute_force(&Spatial::new(&solid, &weight, metric));
            }
        }
    }
}
