//! Neighbours in a model's own distance: the scaled K-function, the input to Q², and the nearest.

use super::lookup::Lookup;
use crate::error::Result;
use crate::mechanism::{Configuration, Geometry};
use crate::monitor::Monitor;
use crate::space::Place;
use crate::vector::accumulate;

/// The mean over centres of the `masses` of their neighbours within each r, where a centre also
/// counts by its mass. The centres are the points that clear `border`, or without one, those that
/// clear r. In the plane, `approximate` divides the ordinary distance by the mean of the scales
/// at its ends.
pub fn scaled_k<G: Geometry>(
    geometry: &G,
    points: &[G::At],
    masses: &[f64],
    r: &[f64],
    border: Option<f64>,
    approximate: bool,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let tolerance = geometry.tolerance();
    let limit = r.last().unwrap_or(&0.0) + tolerance;
    let pattern = Configuration::of(geometry, points, limit);
    let (farthest, clearance) = (
        Lookup::new(r.iter().map(|r| r + tolerance)),
        Lookup::new(r.iter().map(|r| r - tolerance)),
    );
    let widest = pattern.sites().iter().map(|site| site.scale).fold(0.0, f64::max);
    let chunk = points.len().div_ceil(64).max(512);
    let parts = monitor.map(points.len().div_ceil(chunk), |part| {
        let (mut pairs, mut centres) = (vec![0.0; r.len() + 1], vec![0.0; r.len() + 1]);
        for (id, &site) in pattern.sites().iter().enumerate().skip(part * chunk).take(chunk) {
            monitor.check()?;
            let end = match border {
                Some(border) if geometry.clears(site, border) => r.len(),
                Some(_) => continue,
                None => clearance.below(geometry.clearance(site, limit + tolerance)),
            };
            centres[0] += masses[id];
            centres[end] -= masses[id];
            let mut enter = |other: usize, distance: f64| {
                pairs[farthest.below(distance).min(end)] += masses[id] * masses[other];
                pairs[end] -= masses[id] * masses[other];
            };
            let around = pattern.view(geometry, Some(id));
            let Some(limit) = r[..end].last().map(|r| r + tolerance) else { continue };
            if approximate {
                around.each_in_disc(
                    site.at.shadow(),
                    0.5 * limit * (site.scale + widest),
                    |other, offset| {
                        enter(other, 2.0 * offset.norm() / (site.scale + around.site(other).scale));
                    },
                );
            } else {
                around.each_within(site, limit, enter);
            }
        }
        accumulate(&mut pairs);
        accumulate(&mut centres);
        Ok((pairs, centres))
    })?;
    // What is left once every centre is taken out is rounding error.
    let least = 0.5 * masses.iter().copied().fold(f64::INFINITY, f64::min);
    let total = |k: usize| {
        parts.iter().fold((0.0, 0.0), |sum, part| (sum.0 + part.0[k], sum.1 + part.1[k]))
    };
    Ok((0..r.len())
        .map(total)
        .map(|(pairs, centres)| if centres < least { f64::NAN } else { pairs.max(0.0) / centres })
        .collect())
}

/// How many of the points that clear `border` have 0, 1, …, `most` neighbours within `r`.
pub fn neighbour_frequencies<G: Geometry>(
    geometry: &G,
    points: &[G::At],
    r: f64,
    most: usize,
    border: f64,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let pattern = Configuration::of(geometry, points, r);
    let mut frequencies = vec![0.0; most + 1];
    for (id, &site) in
        pattern.sites().iter().enumerate().filter(|(_, &site)| geometry.clears(site, border))
    {
        monitor.check()?;
        let count = pattern.view(geometry, Some(id)).count_within(site, r);
        frequencies.get_mut(count as usize).into_iter().for_each(|frequency| *frequency += 1.0);
    }
    Ok(frequencies)
}

/// The least distance between two of the `points` for each two of so many `types`, as a symmetric
/// matrix. `kinds` has the type of each point. The distance is infinite where there is no pair.
pub fn closest_pairs<G: Geometry>(
    geometry: &G,
    points: &[G::At],
    (kinds, types): (&[usize], usize),
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let mut groups = vec![Vec::new(); types];
    points.iter().zip(kinds).for_each(|(&at, &kind)| groups[kind].push(at));
    let mut matrix = vec![f64::INFINITY; types * types];
    for (kind, group) in groups.iter().enumerate().filter(|(_, group)| !group.is_empty()) {
        let spacing = (geometry.window().area() / group.len() as f64).sqrt();
        let pattern = Configuration::of(geometry, group, 0.5 * spacing);
        for (other, visitors) in groups[..=kind].iter().enumerate() {
            let is_same = other == kind;
            let Some(&first) = visitors.get(usize::from(is_same)) else { continue };
            let mut least = geometry.separation(geometry.site(group[0]), geometry.site(first));
            for (id, &at) in visitors.iter().enumerate() {
                monitor.check()?;
                let around = pattern.view(geometry, is_same.then_some(id));
                around.each_within(geometry.site(at), least, |_, found| least = least.min(found));
            }
            (matrix[kind * types + other], matrix[other * types + kind]) = (least, least);
        }
    }
    Ok(matrix)
}

/// The distance from each of the `points` to its nearest neighbour, which is infinite if it has
/// none within `limit`.
pub fn nearest_distances<G: Geometry>(
    geometry: &G,
    points: &[G::At],
    limit: f64,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    // Where points are crowded, a small ball finds the neighbour without a visit to many others.
    let radii = [limit / 16.0, limit / 4.0, limit];
    let pattern = Configuration::of(geometry, points, radii[1]);
    let nearest_to = |(id, &site)| {
        monitor.check()?;
        let (around, mut least) = (pattern.view(geometry, Some(id)), f64::INFINITY);
        for radius in radii {
            around.each_within(site, radius, |_, distance| least = least.min(distance));
            if least.is_finite() {
                break;
            }
        }
        Ok(least)
    };
    pattern.sites().iter().enumerate().map(nearest_to).collect()
}
