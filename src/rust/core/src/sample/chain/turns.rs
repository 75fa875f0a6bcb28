//! Births and deaths of one type at a time.
//!
//! A chain that is lifted in its total count leaves the count of each type to a random walk. So the
//! types take turns, and each has its own direction. A turn is a lifted step for the points of one
//! type, given all others. The order of the turns ignores the pattern, so the law is kept.

use super::Chain;
use crate::field::Proposals;
use crate::mechanism::Site;
use crate::random::{index_and_unit, unit, Stream};
use crate::space::Place;
use crate::template::Template;
use crate::volume::Volumes;
use rand::RngCore;

/// Each type has one place in the rota, and so many more for each type are shared out by mass. Lifting
/// does little for a count of a few points, so rare types need more turns than their mass would give
/// them. This takes at most about a tenth from the common ones.
const PLACES_BY_MASS: f64 = 9.0;
/// 2³² over the golden ratio. Strides of this share of the rota space each type's turns evenly.
const STRIDE: u32 = 0x9e37_79b9;

/// The free points of one type.
struct Kind {
    /// Their positions among all free points.
    members: Vec<u32>,
    /// The type's share of the mass of the proposals.
    portion: f64,
    growing: bool,
}

pub(super) struct Turns {
    kinds: Vec<Kind>,
    /// The position of each free point among the members of its type.
    places: Vec<u32>,
    /// Each type, repeated in proportion to the rate of its turns.
    rota: Vec<u32>,
    /// How far through the rota the last turn was, out of 2³².
    phase: u32,
}

impl Turns {
    /// Turns for so many `kinds`, in random directions, starting from the `free` points.
    pub fn new<A: Place>(
        kinds: usize,
        draws: &impl Proposals<A>,
        free: &[Site<A>],
        stream: &mut Stream,
    ) -> Self {
        let mut new = Self { kinds: Vec::new(), places: Vec::new(), rota: Vec::new(), phase: 0 };
        for kind in 0..kinds {
            let portion = draws.mass_of_type(kind) / draws.mass();
            let places = 1 + (PLACES_BY_MASS * kinds as f64 * portion).round() as usize;
            new.rota.extend(std::iter::repeat_n(kind as u32, places));
            new.kinds.push(Kind {
                members: Vec::new(),
                portion,
                growing: stream.next_u32() & 1 == 0,
            });
        }
        free.iter().for_each(|site| new.push(site.at.kind()));
        new
    }

    /// The type whose turn is next.
    #[inline(always)]
    fn advance(&mut self) -> usize {
        self.phase = self.phase.wrapping_add(STRIDE);
        self.rota[((u64::from(self.phase) * self.rota.len() as u64) >> 32) as usize] as usize
    }

    /// Lists a new last point.
    #[inline(always)]
    fn push(&mut self, kind: usize) {
        let members = &mut self.kinds[kind].members;
        members.push(self.places.len() as u32);
        self.places.push(members.len() as u32 - 1);
    }

    /// Takes the point `free` from the members of its type.
    #[inline(always)]
    fn unlist(&mut self, free: usize, kind: usize) {
        let (members, place) = (&mut self.kinds[kind].members, self.places[free]);
        members.swap_remove(place as usize);
        if let Some(&moved) = members.get(place as usize) {
            self.places[moved as usize] = place;
        }
    }

    /// Removes the point `free`. The last point, whose type is `last_kind`, takes its position.
    #[inline(always)]
    fn swap_remove(&mut self, free: usize, kind: usize, last_kind: usize) {
        self.unlist(free, kind);
        self.places.swap_remove(free);
        if let Some(&place) = self.places.get(free) {
            self.kinds[last_kind].members[place as usize] = free as u32;
        }
    }

    /// Moves the point `free` from the type `old` to the type `new`.
    #[inline(always)]
    pub fn relabel(&mut self, free: usize, old: usize, new: usize) {
        self.unlist(free, old);
        self.places[free] = self.kinds[new].members.len() as u32;
        self.kinds[new].members.push(free as u32);
    }
}

impl<G: Volumes, T: Template> Chain<'_, '_, G, T> {
    /// Proposes a birth or a death of the next type, and reverses its direction if that is refused.
    #[inline(always)]
    pub(super) fn take_turn(&mut self, turns: &mut Turns) {
        let kind = turns.advance();
        turns.kinds[kind].growing = if turns.kinds[kind].growing {
            self.birth_of_type(turns, kind)
        } else {
            !self.death_of_type(turns, kind)
        };
    }

    /// Proposes a birth, and returns whether it was accepted.
    #[inline(always)]
    fn birth_of_type(&mut self, turns: &mut Turns, kind: usize) -> bool {
        let (sampler, Kind { members, portion, .. }) = (self.sampler, &turns.kinds[kind]);
        let (at, height) = sampler.draws.draw_of_type(kind, &mut self.stream);
        let site = sampler.geometry.site(at);
        let odds = site.weight * sampler.share(at) / height;
        let threshold = unit(self.stream.next_u32()) * f64::from(members.len() as u32 + 1);
        let born = self.exceeds(site, None, self.birth_rate * portion * odds, threshold);
        if born {
            turns.push(kind);
            self.add_point(site, odds);
        }
        born
    }

    /// Proposes a death, and returns whether it was accepted.
    #[inline(always)]
    fn death_of_type(&mut self, turns: &mut Turns, kind: usize) -> bool {
        let Kind { members, portion, .. } = &turns.kinds[kind];
        let count = members.len() as u32;
        let (place, chance) = index_and_unit(&mut self.stream, count);
        let Some(free) = members.get(place).map(|&free| free as usize) else { return false };
        let rate = chance * self.birth_rate * portion * self.odds[free];
        let dies =
            !self.exceeds(self.sites()[free], Some(self.given + free), rate, f64::from(count));
        if dies {
            turns.swap_remove(free, kind, self.sites()[self.count() - 1].at.kind());
            self.remove_point(free);
        }
        dies
    }
}
