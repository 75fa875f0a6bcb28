//! The distance to the edge of a window, where the nearest place on it has no closed form.

use super::{Planar, Site};
use crate::space::{Edge, Point};
use crate::vector::larger;
use std::f64::consts::TAU;
use std::sync::LazyLock;

static FAN: LazyLock<[Point; 16]> =
    LazyLock::new(|| std::array::from_fn(|k| Point::direction(k as f64 * (TAU / 16.0))));

/// The best of some places on one edge, and the stretch about it that may hold a better one.
struct Sighting {
    edge: Edge,
    distance: f64,
    best: f64,
    stretch: (f64, f64),
    /// The share by which the distance may fall within that stretch.
    doubt: f64,
}

/// It is `limit` if that is smaller. Edges are first sampled, and only those that may hold the
/// nearest place are searched, so that an outline of many short edges stays cheap.
pub fn least_distance_to_edge(geometry: &impl Planar, site: Site, limit: f64) -> f64 {
    let outer = geometry.radii(site, limit).1.min(geometry.window().size().norm());
    let outer = sighted_radius(geometry, site, limit, outer).unwrap_or(outer);
    let (mut least, mut sightings) = (limit, Vec::<Sighting>::new());
    geometry.window().each_edge_near(site.at, outer, |edge| {
        if let Some(part) = edge.in_disc(site.at, outer.min(geometry.radii(site, least).1)) {
            // Near a place that was seen, the ratio of the two distances is about the same.
            let is_ruled_out = |last: &Sighting| {
                let (seen, ends) = (last.edge.at(last.best), [edge.at(part.0), edge.at(part.1)]);
                let farthest =
                    |from: Point| larger((ends[0] - from).norm(), (ends[1] - from).norm());
                let length = (seen - site.at).norm();
                let drift = geometry.ratio_drift(site, larger(length, farthest(site.at)));
                (last.distance / length - drift * farthest(seen)) * edge.distance_to(site.at)
                    > least
            };
            if !sightings.last().is_some_and(is_ruled_out) {
                let sighting = sample(geometry, site, edge, part);
                least = least.min(sighting.distance);
                sightings.push(sighting);
            }
        }
    });
    for sighting in sightings {
        if sighting.distance * (1.0 - sighting.doubt) < least {
            least = least.min(refine(geometry, site, sighting));
        }
    }
    least
}

/// Whether the place on the edge that is `nearest` to a `site` in the ordinary distance is closer than
/// `limit` in that of the geometry. Where the scale is large this one look spares a search of all edges.
pub fn reaches_edge(geometry: &impl Planar, site: Site, nearest: f64, limit: f64) -> bool {
    let (mut reaches, radius) = (false, nearest * (1.0 + 1e-9));
    geometry.window().each_edge_near(site.at, radius, |edge| {
        let offset = edge.nearest_to(site.at) - site.at;
        reaches = reaches || (offset.norm() <= radius && geometry.distance(site, offset) < limit);
    });
    reaches
}

/// Bounds on a smooth scale can be far too wide where it is extreme beyond the window. Among many
/// edges it then pays to find, along a fan of rays, a radius that holds the nearest place.
fn sighted_radius(geometry: &impl Planar, site: Site, limit: f64, outer: f64) -> Option<f64> {
    let window = geometry.window();
    if window.edges().len() < 200 || geometry.ratio_drift(site, 0.0) == f64::INFINITY {
        return None;
    }
    let extremes = |radius: f64| {
        let distances = FAN.iter().map(|&direction| geometry.distance(site, direction * radius));
        distances.fold((f64::INFINITY, 0.0), |(least, most), own| (own.min(least), own.max(most)))
    };
    let mut radius = window.clearance(site.at, outer);
    if outer < 1.5 * radius {
        return None;
    }
    let (mut least, most) = extremes(radius);
    // The margin is for the directions between the rays.
    let wanted = 1.06 * most.min(limit);
    for _ in 0..3 {
        if least < wanted {
            radius *= (1.02 * wanted / least).min(2.0);
            least = extremes(radius).0;
        }
    }
    (least >= wanted).then_some(radius.min(outer))
}

/// Looks at up to nine places between two parameters of `edge`, and at the ordinary nearest.
fn sample(geometry: &impl Planar, site: Site, edge: &Edge, (enter, leave): (f64, f64)) -> Sighting {
    let nearest = edge.nearest_to(site.at) - site.at;
    let angle = (edge.at(leave) - edge.at(enter)).norm() / nearest.norm().max(f64::MIN_POSITIVE);
    let pieces = (16.0 * angle).ceil().clamp(1.0, 8.0);
    let step = (leave - enter) / pieces;
    let places = (0..=pieces as u32).map(|k| enter + f64::from(k) * step);
    let samples = places.map(|t| (geometry.distance(site, edge.at(t) - site.at), t));
    let (distance, best) = samples.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    Sighting {
        edge: *edge,
        distance: if pieces > 1.0 {
            distance.min(geometry.distance(site, nearest))
        } else {
            distance
        },
        best,
        stretch: ((best - step).max(enter), (best + step).min(leave)),
        doubt: (4.0 * angle / pieces).powi(2).min(1.0),
    }
}

/// Brent's search: to the vertex of the parabola through the three best places while that closes
/// in, and otherwise by the golden section.
fn refine(geometry: &impl Planar, site: Site, sighting: Sighting) -> f64 {
    let Sighting { edge, best, stretch: (mut low, mut high), .. } = sighting;
    let look = |t: f64| (t, geometry.distance(site, edge.at(t) - site.at));
    let (mut seen, mut steps, least_step) = ([look(best); 3], [0.0_f64; 2], 1e-6 * (high - low));
    for _ in 0..40 {
        let [(best, least), (second, next), (third, last)] = seen;
        let far = if high - best > best - low { high } else { low };
        if (far - best).abs() <= 2.0 * least_step {
            break;
        }
        let (a, b) = ((second - best) * (last - least), (third - best) * (next - least));
        let vertex = 0.5 * ((second - best) * a - (third - best) * b) / (a - b);
        let closes =
            vertex.abs() < 0.5 * steps[1].abs() && best + vertex > low && best + vertex < high;
        steps = if closes { [vertex, steps[0]] } else { [0.382 * (far - best), far - best] };
        let step =
            if steps[0].abs() < least_step { least_step.copysign(far - best) } else { steps[0] };
        let trial = look(best + step);
        if trial.1 < least {
            *(if step > 0.0 { &mut low } else { &mut high }) = best;
            seen = [trial, seen[0], seen[1]];
        } else {
            *(if step > 0.0 { &mut high } else { &mut low }) = trial.0;
            if trial.1 <= next || second == best {
                seen = [seen[0], trial, seen[1]];
            } else if trial.1 <= last || third == best || third == second {
                seen[2] = trial;
            }
        }
    }
    seen[0].1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::tests::examples;
    use crate::mechanism::{Paired, Scaled};
    use crate::random::stream;
    use crate::space::Window;
    use crate::testing::uniform_points;

    #[test]
    fn an_outline_of_many_edges_agrees_with_brute_force() {
        let place = |k: u32| {
            let angle = TAU * f64::from(k) / 300.0;
            let radius = 0.4 + 0.08 * (5.0 * angle).sin();
            Point::new(0.5 + radius * angle.cos(), 0.5 + radius * angle.sin())
        };
        let window = Window::polygon(1.0, 1.0, &[(0..300).map(place).collect()], 1e-15);
        let fields = examples();
        agrees_with_brute_force(&Paired::new(&window, &fields[1], 0.4), place, (40, 1e-5));
        for field in &fields {
            agrees_with_brute_force(&Scaled::new(&window, field), place, (12, 1e-4));
        }
    }

    fn agrees_with_brute_force(
        geometry: &impl Planar,
        place: impl Fn(u32) -> Point,
        (count, tolerance): (usize, f64),
    ) {
        for at in uniform_points(geometry.window(), count, &mut stream(1, 0)) {
            let site = geometry.site(at);
            let along = |k: u32| {
                let edge = Edge { from: place(k / 200), to: place(k / 200 + 1) };
                geometry.distance(site, edge.at(f64::from(k % 200) / 200.0) - at)
            };
            let brute = (0..60_000).map(along).fold(f64::INFINITY, f64::min);
            assert!((least_distance_to_edge(geometry, site, 9.0) - brute).abs() < tolerance);
        }
    }
}
