//! The innermost kernel: which of eight points lie in two discs about one centre.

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
}

/// Two concentric discs, by their squared radii.
#[derive(Debug, Clone, Copy)]
pub struct Discs {
    pub x: f32,
    pub y: f32,
    pub inner: f32,
    pub outer: f32,
}

trait Kernel: Copy {
    /// One bit a lane for the points strictly inside the inner disc, and the same for the outer.
    fn inside(self, block: &Block, discs: Discs) -> (u32, u32);

    /// The same for four blocks, one after another.
    #[inline(always)]
    fn inside_four(self, blocks: [&Block; 4], discs: Discs) -> (u32, u32) {
        let (mut inner, mut outer) = (0, 0);
        for (place, block) in blocks.into_iter().enumerate() {
            let bits = self.inside(block, discs);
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
    fn inside(self, block: &Block, discs: Discs) -> (u32, u32) {
        let (mut inner, mut outer) = (0, 0);
        for lane in 0..LANES {
            let (dx, dy) = (block.x[lane] - discs.x, block.y[lane] - discs.y);
            let squared = dx * dx + dy * dy;
            inner |= u32::from(squared < discs.inner) << lane;
            outer |= u32::from(squared < discs.outer) << lane;
        }
        (inner, outer)
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{Block, Discs, Kernel};
    use pulp::{cast, m32x8, x86::V3};

    #[inline(always)]
    fn masks(s: V3, block: &Block, discs: Discs) -> (m32x8, m32x8) {
        let dx = s.sub_f32x8(cast(block.x), s.splat_f32x8(discs.x));
        let dy = s.sub_f32x8(cast(block.y), s.splat_f32x8(discs.y));
        let squared = s.add_f32x8(s.mul_f32x8(dx, dx), s.mul_f32x8(dy, dy));
        (
            s.cmp_lt_f32x8(squared, s.splat_f32x8(discs.inner)),
            s.cmp_lt_f32x8(squared, s.splat_f32x8(discs.outer)),
        )
    }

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
        fn inside(self, block: &Block, discs: Discs) -> (u32, u32) {
            let (inner, outer) = masks(self, block, discs);
            (
                self.avx._mm256_movemask_ps(cast(inner)) as u32,
                self.avx._mm256_movemask_ps(cast(outer)) as u32,
            )
        }

        #[inline(always)]
        fn inside_four(self, [a, b, c, d]: [&Block; 4], discs: Discs) -> (u32, u32) {
            let (a, b) = (masks(self, a, discs), masks(self, b, discs));
            let (c, d) = (masks(self, c, discs), masks(self, d, discs));
            (bits(self, [a.0, b.0, c.0, d.0]), bits(self, [a.1, b.1, c.1, d.1]))
        }
    }
}

/// The kernel in use.
#[derive(Debug, Clone, Copy)]
pub enum Instructions {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
}

impl Instructions {
    /// The best that this processor offers.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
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
    pub(super) fn inside(self, block: &Block, discs: Discs) -> (u32, u32) {
        match self {
            Self::Scalar => Scalar.inside(block, discs),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => avx2.inside(block, discs),
        }
    }

    #[inline(always)]
    pub(super) fn inside_four(self, blocks: [&Block; 4], discs: Discs) -> (u32, u32) {
        match self {
            Self::Scalar => Scalar.inside_four(blocks, discs),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => avx2.vectorize(
                #[inline(always)]
                || avx2.inside_four(blocks, discs),
            ),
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
