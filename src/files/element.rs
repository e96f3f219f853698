/// How a number is stored in a binary file.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    pub size: usize,
    decode: fn(&[u8]) -> Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Float,
    Signed,
    Unsigned,
    /// Sound: a whole number that stands for a share of its range, from −1 to 1.
    Pcm,
}

macro_rules! decoder {
    ($type:ty, $from_bytes:ident) => {
        |bytes| bytes.as_chunks().0.iter().map(|&number| <$type>::$from_bytes(number) as f64).collect()
    };
}

impl Element {
    pub const DOUBLE: Self = Self { size: 8, decode: decoder!(f64, from_le_bytes) };

    /// `None` for a size that isn't supported.
    pub fn new(kind: Kind, size: usize, big_endian: bool) -> Option<Self> {
        macro_rules! of {
            ($type:ty) => {
                if big_endian { decoder!($type, from_be_bytes) } else { decoder!($type, from_le_bytes) }
            };
        }
        let decode: fn(&[u8]) -> Vec<f64> = match (kind, size) {
            (Kind::Float, 8) => of!(f64),
            (Kind::Float, 4) => of!(f32),
            (Kind::Signed, 8) => of!(i64),
            (Kind::Signed, 4) => of!(i32),
            (Kind::Signed, 2) => of!(i16),
            (Kind::Signed, 1) => of!(i8),
            (Kind::Unsigned, 8) => of!(u64),
            (Kind::Unsigned, 4) => of!(u32),
            (Kind::Unsigned, 2) => of!(u16),
            (Kind::Unsigned, 1) => of!(u8),
            (Kind::Pcm, 1) => |bytes| bytes.iter().map(|&byte| f64::from(byte) / 128.0 - 1.0).collect(),
            (Kind::Pcm, 2) => pcm::<2>,
            (Kind::Pcm, 3) => pcm::<3>,
            (Kind::Pcm, 4) => pcm::<4>,
            _ => return None,
        };
        Some(Self { size, decode })
    }

    pub fn decode(self, bytes: &[u8]) -> Vec<f64> {
        (self.decode)(bytes)
    }
}

fn pcm<const SIZE: usize>(bytes: &[u8]) -> Vec<f64> {
    let share = |sample: &[u8; SIZE]| {
        let mut widened = [0; 4];
        widened[4 - SIZE..].copy_from_slice(sample);
        f64::from(i32::from_le_bytes(widened)) / -f64::from(i32::MIN)
    };
    bytes.as_chunks().0.iter().map(share).collect()
}
