//! Cuts pieces until no edge or line passes through any.
//!
//! Each cut splits one piece in two and hands the edges down to the parts that they enter. No two
//! edges are ever intersected with each other, so outlines may cross, touch or coincide.

use super::Piece;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::space::{Boundary, Edge, Point, Window};
use crate::vector::{larger, smaller};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Beyond this many edges a piece is first halved, which keeps cuts local.
const FEW_EDGES: usize = 12;
/// Halving reaches the rounding error well within this.
const MAX_DEPTH: u32 = 300;

pub struct Cutter<'a> {
    window: &'a Window,
    /// The edges of the window, and then the others.
    edges: Boundary,
    own_edges: usize,
    /// The sorted places of upright lines and of level ones.
    pub lines: [&'a [f64]; 2],
    /// An edge that comes no deeper into a piece than this is taken to run along its side.
    pub tolerance: f64,
    pub keeps_outside: bool,
    /// The most pieces that there is room for.
    pub limit: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Part {
    pub piece: Piece,
    /// The position of the piece that it was cut from.
    pub parent: u32,
    pub inside: bool,
}

/// What the cuts of one piece share.
struct Job<'a> {
    parent: u32,
    parts: &'a mut Vec<Part>,
    /// The edges of each piece on the way down, end to end.
    stack: &'a mut Vec<u32>,
    count: &'a AtomicUsize,
    monitor: &'a Monitor,
}

impl<'a> Cutter<'a> {
    pub fn new(window: &'a Window, others: &[Edge]) -> Self {
        let own = if window.fills_frame() { &[] } else { window.edges() };
        // Clipping by other software leaves slivers of about 1e-9 of the window.
        let width = window.area().sqrt().min(window.width()).min(window.height());
        Self {
            window,
            edges: Boundary::new([own, others].concat(), window.height()),
            own_edges: own.len(),
            lines: [&[], &[]],
            tolerance: (1e-8 * width).max(window.tolerance()),
            keeps_outside: false,
            limit: u32::MAX as usize,
        }
    }

    /// The parts of `pieces`, in their order.
    pub fn cut(&self, pieces: &[Piece], monitor: &Monitor) -> Result<Vec<Part>> {
        let count = &AtomicUsize::new(0);
        let size = pieces.len().div_ceil(16).max(1);
        let chunks = monitor.map(pieces.len().div_ceil(size), |chunk| {
            let (mut parts, stack) = (Vec::new(), &mut Vec::new());
            for (parent, piece) in pieces.iter().enumerate().skip(chunk * size).take(size) {
                let (low, high) = piece.bounds();
                stack.clear();
                self.edges.each_in_box(low, high, |index, _| stack.push(index));
                let job =
                    &mut Job { parent: parent as u32, parts: &mut parts, stack, count, monitor };
                self.descend(*piece, 0, None, 0, job)?;
            }
            Ok(parts)
        })?;
        Ok(chunks.concat())
    }

    /// The edges that may enter `piece` are on the stack from `first` on.
    fn descend(
        &self,
        piece: Piece,
        first: usize,
        inside: Option<bool>,
        depth: u32,
        job: &mut Job,
    ) -> Result<()> {
        if piece.area() <= 0.0 {
            return Ok(());
        }
        let own = job.stack.len();
        for position in first..own {
            let index = job.stack[position];
            if self.enters(&self.edges.edges[index as usize], &piece) {
                job.stack.push(index);
            }
        }
        let contained = || self.window.fills_frame() || self.window.contains(piece.centroid());
        let clear = || job.stack[own..].iter().all(|&index| index as usize >= self.own_edges);
        let inside = inside.or_else(|| (depth == MAX_DEPTH || clear()).then(contained));
        if inside != Some(false) || self.keeps_outside {
            if job.stack.len() == own && piece.is_box() {
                self.cut_box(piece, self.lines_within(&piece), inside == Some(true), job)?;
            } else if let Some(parts) =
                self.split(&piece, &job.stack[own..]).filter(|_| depth < MAX_DEPTH)
            {
                for part in parts {
                    self.descend(part, own, inside, depth + 1, job)?;
                }
            } else {
                self.keep(piece, inside == Some(true), job)?;
            }
        }
        job.stack.truncate(own);
        Ok(())
    }

    #[inline(always)]
    fn keep(&self, piece: Piece, inside: bool, job: &mut Job) -> Result<()> {
        job.parts.push(Part { piece, parent: job.parent, inside });
        if job.parts.len() % 1024 == 0 {
            job.monitor.check()?;
            if job.count.fetch_add(1024, Relaxed) > self.limit {
                return Err(Error::TooManyPieces);
            }
        }
        Ok(())
    }

    /// A box that no edge enters is cut along the `lines` within it, with no further search.
    fn cut_box(&self, piece: Piece, lines: [&[f64]; 2], inside: bool, job: &mut Job) -> Result<()> {
        let axis = usize::from(lines[0].len() < lines[1].len());
        let (before, rest) = lines[axis].split_at(lines[axis].len() / 2);
        let Some(&line) = rest.first() else { return self.keep(piece, inside, job) };
        let parts = if axis == 0 { piece.split_at(line) } else { piece.split_along([line; 2]) };
        let slack = 2.0 * self.tolerance;
        let near = [
            before.iter().rev().take_while(|&&other| other >= line - slack).count(),
            rest.iter().take_while(|&&other| other <= line + slack).count(),
        ];
        let sides = [&before[..before.len() - near[0]], &rest[near[1]..]];
        parts.into_iter().zip(sides).try_for_each(|(part, own)| {
            let lines = if axis == 0 { [own, lines[1]] } else { [lines[0], own] };
            self.cut_box(part, lines, inside, job)
        })
    }

    /// The upright and the level lines that pass through the box about a piece.
    fn lines_within(&self, piece: &Piece) -> [&'a [f64]; 2] {
        let (low, high) = piece.bounds();
        let within = |lines: &'a [f64], low: f64, high: f64| {
            let start = lines.partition_point(|&line| line <= low + 2.0 * self.tolerance);
            let lines = &lines[start..];
            &lines[..lines.partition_point(|&line| line < high - 2.0 * self.tolerance)]
        };
        [within(self.lines[0], low.x, high.x), within(self.lines[1], low.y, high.y)]
    }

    #[inline]
    fn enters(&self, edge: &Edge, piece: &Piece) -> bool {
        larger(edge.from.x, edge.to.x) > piece.left
            && smaller(edge.from.x, edge.to.x) < piece.right
            && larger(edge.from.y, edge.to.y) > smaller(piece.bottom[0], piece.bottom[1])
            && smaller(edge.from.y, edge.to.y) < larger(piece.top[0], piece.top[1])
            && piece.clip(edge.from, edge.to - edge.from, 1.0, self.tolerance).is_some()
    }

    /// Lines come first, so that pixels stay boxes.
    fn split(&self, piece: &Piece, edges: &[u32]) -> Option<[Piece; 2]> {
        let ((low, high), [upright, level]) = (piece.bounds(), self.lines_within(piece));
        if upright.len() >= level.len().max(1) {
            return Some(piece.split_at(upright[upright.len() / 2]));
        }
        if let Some(&y) = level.get(level.len() / 2) {
            let line = Edge { from: Point::new(low.x, y), to: Point::new(high.x, y) };
            if self.enters(&line, piece) {
                return Some(self.split_by(piece, std::iter::once(&line)));
            }
        }
        let crowded = edges.len() > FEW_EDGES && (high - low).norm() > 1e4 * self.tolerance;
        let edges = edges.iter().map(|&index| &self.edges.edges[index as usize]);
        // Halving does not part edges that meet at a point or run side by side.
        if crowded
            && edges.clone().filter(|edge| piece.depth(edge.from) > 0.0).nth(FEW_EDGES).is_some()
        {
            return Some(piece.halves());
        }
        (edges.len() > 0).then(|| self.split_by(piece, edges))
    }

    /// Along an edge that runs from side to side, or else upright through the end of one.
    fn split_by<'e>(&self, piece: &Piece, edges: impl Iterator<Item = &'e Edge>) -> [Piece; 2] {
        let centre = piece.at(0.5, 0.5);
        let (mut across, mut end) = ((f64::INFINITY, [0.0; 2]), f64::INFINITY);
        for edge in edges {
            let along = edge.to - edge.from;
            let (enter, leave) = piece.clip(edge.from, along, 1.0, 0.0).unwrap_or((0.0, 1.0));
            let mut spans = true;
            for x in [edge.at(enter).x, edge.at(leave).x] {
                if (x - piece.left).min(piece.right - x) > 0.5 * self.tolerance {
                    spans = false;
                    end = if (x - centre.x).abs() < (end - centre.x).abs() { x } else { end };
                }
            }
            let line = [piece.left, piece.right]
                .map(|x| edge.from.y + (x - edge.from.x) / along.x * along.y);
            let offset = (0.5 * (line[0] + line[1]) - centre.y).abs();
            if spans && offset < across.0 {
                across = (offset, line);
            }
        }
        if across.0.is_finite() {
            piece.split_along(across.1)
        } else {
            piece.split_at(if end.is_finite() { end } else { centre.x })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream;
    use crate::testing::{holed_polygon, uniform_points, unit_square};

    fn frame() -> [Piece; 1] {
        [Piece::of_box(Point::default(), Point::new(1.0, 1.0))]
    }

    #[test]
    fn the_pieces_of_a_window_have_its_area_and_its_centroid() {
        let (window, lines) = (holed_polygon(), [0.1, 0.2, 0.35, 0.7, 0.85]);
        let cutter = Cutter { lines: [&lines, &lines], ..Cutter::new(&window, &[]) };
        let parts = cutter.cut(&frame(), &Monitor::default()).unwrap();
        let total = |of: fn(&Piece) -> f64| parts.iter().map(|part| of(&part.piece)).sum::<f64>();
        assert!((total(Piece::area) - 0.82).abs() < 1e-14);
        let moment = total(|piece| piece.area() * piece.centroid().y);
        assert!((moment - (0.5 - 0.15 * 0.9 - 0.03 * 0.8 / 3.0)).abs() < 1e-14);
    }

    #[test]
    fn no_edge_passes_through_a_piece_however_they_cross_or_coincide() {
        let window = unit_square();
        let ends = uniform_points(&window, 300, &mut stream(3, 0));
        let snapped = |point: Point| Point::new((point.x * 8.0).round(), point.y * 8.0) * 0.125;
        let mut edges: Vec<Edge> = ends.chunks(2).map(|e| Edge { from: e[0], to: e[1] }).collect();
        edges.extend(ends.chunks(6).map(|e| Edge { from: snapped(e[0]), to: snapped(e[1]) }));
        edges.extend(ends[..40].iter().map(|&to| Edge { from: ends[50], to }));
        edges.extend_from_within(..20);
        let parts = Cutter::new(&window, &edges).cut(&frame(), &Monitor::default()).unwrap();
        assert!((parts.iter().map(|part| part.piece.area()).sum::<f64>() - 1.0).abs() < 1e-12);
        for edge in &edges {
            for at in (1..20).map(|step| edge.at(f64::from(step) / 20.0)) {
                assert!(parts.iter().all(|part| part.piece.depth(at) < 2e-8));
            }
        }
    }

    #[test]
    fn more_pieces_than_there_is_room_for_are_refused() {
        let (window, lines) = (unit_square(), Vec::from_iter((0..999).map(|k| f64::from(k) / 1e3)));
        let cutter = Cutter { lines: [&lines, &lines], limit: 5000, ..Cutter::new(&window, &[]) };
        assert_eq!(cutter.cut(&frame(), &Monitor::default()).err(), Some(Error::TooManyPieces));
    }
}
