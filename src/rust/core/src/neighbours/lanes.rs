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

    #[inline(always)]
    fn sort<const N: usize>(self, blocks: [&Block; N], discs: Discs) -> (u32, u32) {
        let (mut count, mut band) = (0, 0);
        for (place, block) in blocks.into_iter().enumerate() {
            let (inner, outer) = self.inside(block, discs);
            count += inner.count_ones();
            band |= (outer ^ inner) << (place * LANES);
        }
        (count, band)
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
impl Kernel for pulp::x86::V3 {
    #[inline(always)]
    fn inside(self, block: &Block, discs: Discs) -> (u32, u32) {
        use pulp::cast;
        let dx = self.sub_f32x8(cast(block.x), self.splat_f32x8(discs.x));
        let dy = self.sub_f32x8(cast(block.y), self.splat_f32x8(discs.y));
        let squared = self.add_f32x8(self.mul_f32x8(dx, dx), self.mul_f32x8(dy, dy));
        let inner = self.cmp_lt_f32x8(squared, self.splat_f32x8(discs.inner));
        let outer = self.cmp_lt_f32x8(squared, self.splat_f32x8(discs.outer));
        (
            self.avx._mm256_movemask_ps(cast(inner)) as u32,
            self.avx._mm256_movemask_ps(cast(outer)) as u32,
        )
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

    /// Counts the points of up to four `blocks` that are inside the inner disc, and marks with
    /// one bit a point those between the discs.
    #[inline(always)]
    pub(super) fn sort<const N: usize>(self, blocks: [&Block; N], discs: Discs) -> (u32, u32) {
        match self {
            Self::Scalar => Scalar.sort(blocks, discs),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => avx2.vectorize(
                #[inline(always)]
                || avx2.sort(blocks, discs),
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
