//! The innermost kernel: which of eight points lie in two discs about one centre.

#[cfg(target_arch = "x86_64")]
use pulp::{cast, f32x8, m32x8, x86::V3};

pub const LANES: usize = 8;

/// The coordinates of up to eight points in one cache line. Empty lanes are infinitely far away.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub struct Block {
    pub x: [f32; LANES],
    pub y: [f32; LANES],
}

impl Block {
    pub const EMPTY: Self = Self { x: [f32::INFINITY; LANES], y: [0.0; LANES] };

    #[inline(always)]
    pub(super) fn squared_distance(&self, x: f32, y: f32, lane: usize) -> f32 {
        let (dx, dy) = (self.x[lane] - x, self.y[lane] - y);
        dx * dx + dy * dy
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(super) fn squared_distances(&self, s: V3, x: f32, y: f32) -> f32x8 {
        let dx = s.sub_f32x8(cast(self.x), s.splat_f32x8(x));
        let dy = s.sub_f32x8(cast(self.y), s.splat_f32x8(y));
        s.add_f32x8(s.mul_f32x8(dx, dx), s.mul_f32x8(dy, dy))
    }
}

/// Two concentric discs, by their squared radii.
#[derive(Debug, Clone, Copy)]
pub struct Discs {
    pub x: f32,
    pub y: f32,
    pub inner: f32,
    pub outer: f32,
}

/// A test of the points of a block. It gives a mask for those that are strictly inside an inner disc,
/// and one for the outer. `number` is the position of the block in its grid.
pub(super) trait Sieve {
    fn lane(&self, block: &Block, number: usize, lane: usize) -> (bool, bool);

    #[cfg(target_arch = "x86_64")]
    fn lanes(&self, s: V3, block: &Block, number: usize) -> (m32x8, m32x8);
}

impl Sieve for Discs {
    #[inline(always)]
    fn lane(&self, block: &Block, _: usize, lane: usize) -> (bool, bool) {
        let squared = block.squared_distance(self.x, self.y, lane);
        (squared < self.inner, squared < self.outer)
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn lanes(&self, s: V3, block: &Block, _: usize) -> (m32x8, m32x8) {
        s.vectorize(
            #[inline(always)]
            || {
                let squared = block.squared_distances(s, self.x, self.y);
                (
                    s.cmp_lt_f32x8(squared, s.splat_f32x8(self.inner)),
                    s.cmp_lt_f32x8(squared, s.splat_f32x8(self.outer)),
                )
            },
        )
    }
}

/// A block and its position in its grid.
pub(super) type Numbered<'a> = (&'a Block, usize);

trait Kernel: Copy {
    /// One bit a lane for the points strictly inside the inner disc, and the same for the outer.
    fn inside(self, block: Numbered, sieve: &impl Sieve) -> (u32, u32);

    /// The same for four blocks, one after another.
    #[inline(always)]
    fn inside_four(self, blocks: [Numbered; 4], sieve: &impl Sieve) -> (u32, u32) {
        let (mut inner, mut outer) = (0, 0);
        for (place, block) in blocks.into_iter().enumerate() {
            let bits = self.inside(block, sieve);
            inner |= bits.0 << (place * LANES);
            outer |= bits.1 << (place * LANES);
        }
        (inner, outer)
    }
}

/// Plain Rust. Where vector instructions are always present, as NEON is on 64-bit ARM, the
/// compiler is free to use them here.
#[derive(Debug, Clone, Copy)]
struct Scalar;

impl Kernel for Scalar {
    #[inline(always)]
    fn inside(self, (block, number): Numbered, sieve: &impl Sieve) -> (u32, u32) {
        let (mut inner, mut outer) = (0, 0);
        for lane in 0..LANES {
            let is_inside = sieve.lane(block, number, lane);
            inner |= u32::from(is_inside.0) << lane;
            outer |= u32::from(is_inside.1) << lane;
        }
        (inner, outer)
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{Kernel, Numbered, Sieve};
    use pulp::{cast, m32x8, x86::V3};

    /// Narrows four masks to a byte a lane, and takes one bit of each.
    #[inline(always)]
    fn bits(s: V3, [a, b, c, d]: [m32x8; 4]) -> u32 {
        let low = s.avx2._mm256_packs_epi32(cast(a), cast(b));
        let high = s.avx2._mm256_packs_epi32(cast(c), cast(d));
        // Packing interleaves the halves of its inputs.
        let order = cast([0, 4, 1, 5, 2, 6, 3, 7_i32]);
        let bytes = s.avx2._mm256_packs_epi16(low, high);
        s.avx2._mm256_movemask_epi8(s.avx2._mm256_permutevar8x32_epi32(bytes, order)) as u32
    }

    impl Kernel for V3 {
        #[inline(always)]
        fn inside(self, (block, number): Numbered, sieve: &impl Sieve) -> (u32, u32) {
            let (inner, outer) = sieve.lanes(self, block, number);
            (
                self.avx._mm256_movemask_ps(cast(inner)) as u32,
                self.avx._mm256_movemask_ps(cast(outer)) as u32,
            )
        }

        #[inline(always)]
        fn inside_four(self, [a, b, c, d]: [Numbered; 4], sieve: &impl Sieve) -> (u32, u32) {
            let (a, b) = (sieve.lanes(self, a.0, a.1), sieve.lanes(self, b.0, b.1));
            let (c, d) = (sieve.lanes(self, c.0, c.1), sieve.lanes(self, d.0, d.1));
            self.vectorize(
                #[inline(always)]
                || (bits(self, [a.0, b.0, c.0, d.0]), bits(self, [a.1, b.1, c.1, d.1])),
            )
        }
    }
}

/// The kernel in use.
#[derive(Debug, Clone, Copy)]
pub enum Instructions {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(V3),
}

impl Instructions {
    /// The best that this processor offers.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = V3::try_new() {
            return Self::Avx2(avx2);
        }
        Self::Scalar
    }

    /// Runs `code` compiled for these instructions. It must be `#[inline(always)]` to benefit.
    #[inline(always)]
    pub fn run<T>(self, code: impl FnOnce() -> T) -> T {
        match self {
            Self::Scalar => code(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => avx2.vectorize(code),
        }
    }

    #[inline(always)]
    pub(super) fn inside(self, block: Numbered, sieve: &impl Sieve) -> (u32, u32) {
        match self {
            Self::Scalar => Scalar.inside(block, sieve),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => avx2.inside(block, sieve),
        }
    }

    #[inline(always)]
    pub(super) fn inside_four(self, blocks: [Numbered; 4], sieve: &impl Sieve) -> (u32, u32) {
        match self {
            Self::Scalar => Scalar.inside_four(blocks, sieve),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => avx2.inside_four(blocks, sieve),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
        }
    }
}
