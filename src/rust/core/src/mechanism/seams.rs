//! Searches of a grid that go on across the seams of a torus.

use super::tiers::Tier;
use crate::neighbours::{CellGrid, Widths};
use crate::space::{Point, Window};

/// [`CellGrid::search`], across the seams of a torus too.
#[inline(always)]
pub(super) fn search(
    grid: &CellGrid,
    window: &Window,
    at: Point,
    (inner, outer): (f64, f64),
    mut unsure: impl FnMut(usize),
) -> u32 {
    if meets_seam(window, at, outer) {
        let from = |image, unsure: Unsure| grid.search(image, inner, outer, unsure);
        return search_images(window, at, outer, grid.count(), &from, &mut unsure);
    }
    grid.search(at, inner, outer, unsure)
}

/// The same for one `tier`. It hands on the ids that the points have in the whole pattern.
#[inline(never)]
pub(super) fn search_tier(
    tier: &Tier,
    window: &Window,
    at: Point,
    widths: Widths,
    unsure: Unsure,
) -> u32 {
    let unsure = &mut |member: usize| unsure(tier.members[member] as usize);
    if meets_seam(window, at, widths.outer) {
        let from = |image, unsure: Unsure| tier.grid.search(image, widths, unsure);
        return search_images(window, at, widths.outer, tier.members.len(), &from, unsure);
    }
    tier.grid.search(at, widths, unsure)
}

/// What takes the points that a search is unsure of.
pub(super) type Unsure<'a> = &'a mut dyn FnMut(usize);

/// The sum of a search `from` each image of `at` on a torus, among so many `points` and within `outer`.
#[inline(never)]
fn search_images(
    window: &Window,
    at: Point,
    outer: f64,
    points: usize,
    from: &dyn Fn(Point, Unsure) -> u32,
    unsure: Unsure,
) -> u32 {
    if outer > 0.4 * window.width().min(window.height()) {
        // Two images could find the same point.
        (0..points).for_each(unsure);
        return 0;
    }
    let images = |value: f64, side: f64| {
        [value, value + side, value - side]
            .into_iter()
            .filter(move |&v| v >= -outer && v <= side + outer)
    };
    images(at.y, window.height())
        .flat_map(|y| images(at.x, window.width()).map(move |x| Point::new(x, y)))
        .map(|image| from(image, &mut *unsure))
        .sum()
}

#[inline(always)]
pub(super) fn meets_seam(window: &Window, at: Point, radius: f64) -> bool {
    window.is_periodic() && window.frame_clearance(at) <= radius
}
