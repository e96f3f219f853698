//! Finds each particle's neighbours in a time that grows only with their number.

use crate::base::text::Figure;
use crate::base::{Error, Result, limits, positive};
use crate::space::particles::system::cell::{Vector, inner, is_known, minus};
use crate::space::particles::system::frame::Frame;

/// The particles of a frame and their periodic images, sorted into bins of half the cutoff.
#[derive(Clone, Debug)]
pub struct Neighbours {
    pub(crate) frame: Frame,
    pub(crate) cutoff: f64,
    /// Each particle, moved into the box.
    homes: Vec<Vector>,
    /// Each image with its particle, bin after bin.
    images: Vec<(Vector, usize)>,
    starts: Vec<usize>,
    corner: Vector,
    widths: Vector,
    bins: [usize; 3],
}

fn too_many(cutoff: f64) -> Error {
    Error::unusable(
        format!(
            "within {} a particle has more neighbours than the limit of {}",
            Figure(cutoff),
            limits::NEIGHBOURS
        ),
        "give a shorter `support`, in the units of the positions",
    )
}

impl Neighbours {
    /// # Errors
    /// If the cutoff takes in more images than [`limits::NEIGHBOURS`].
    pub fn new(frame: Frame, cutoff: f64) -> Result<Self> {
        positive("support", cutoff)?;
        let homes: Vec<Vector> = frame
            .positions
            .iter()
            .map(|&position| frame.cell.as_ref().map_or(position, |cell| cell.reduced(position, f64::floor)))
            .collect();
        let mut images: Vec<(Vector, usize)> =
            homes.iter().copied().zip(0..).filter(|it| is_known(it.0)).collect();
        if let Some(cell) = &frame.cell {
            let margins = [0, 1, 2].map(|k| {
                if cell.is_periodic[k] { cutoff * inner(cell.duals[k], cell.duals[k]).sqrt() } else { 0.0 }
            });
            let within = (0..3).filter(|&k| cell.is_periodic[k]).map(|k| 2.0 * margins[k]).product::<f64>();
            if margins.iter().any(|&margin| margin > 1e3)
                || within * images.len() as f64 > 2.0 * limits::NEIGHBOURS as f64
            {
                return Err(too_many(cutoff));
            }
            for (k, margin) in margins.into_iter().enumerate().filter(|it| it.1 > 0.0) {
                let shifted = |&(position, particle): &(Vector, usize)| {
                    let share = inner(position, cell.duals[k]).clamp(0.0, 1.0);
                    ((-margin - share).ceil() as i32..=(1.0 + margin - share).floor() as i32).map(
                        move |shift| {
                            (minus(position, cell.edges[k].map(|entry| -entry * f64::from(shift))), particle)
                        },
                    )
                };
                images = images.iter().flat_map(shifted).collect();
            }
        }
        let [corner, far] = [(f64::min as fn(f64, f64) -> f64, f64::MAX), (f64::max, f64::MIN)]
            .map(|(pick, start)| [0, 1, 2].map(|k| images.iter().map(|it| it.0[k]).fold(start, pick)));
        // A far stray mustn't make more bins than there are particles.
        let most = (4.0 * images.len() as f64).powf((frame.dimensions as f64).recip()).max(1.0);
        let widths = [0, 1, 2].map(|k| (cutoff / 2.0).max((far[k] - corner[k]) / most));
        let bins = [0, 1, 2].map(|k| ((far[k] - corner[k]) / widths[k]) as usize + 1);
        let mut own = Self {
            frame,
            cutoff,
            homes,
            images: Vec::new(),
            starts: vec![0; bins.iter().product::<usize>() + 1],
            corner,
            widths,
            bins,
        };
        let bin =
            |position: Vector| (0..3).rev().fold(0, |bin, k| bin * own.bins[k] + own.bin(position[k], k));
        let mut binned: Vec<(usize, (Vector, usize))> =
            images.into_iter().map(|image| (bin(image.0), image)).collect();
        binned.sort_by_key(|it| it.0);
        binned.iter().for_each(|(bin, _)| own.starts[bin + 1] += 1);
        (1..own.starts.len()).for_each(|bin| own.starts[bin] += own.starts[bin - 1]);
        own.images = binned.into_iter().map(|it| it.1).collect();
        Ok(own)
    }

    fn bin(&self, coordinate: f64, axis: usize) -> usize {
        (((coordinate - self.corner[axis]) / self.widths[axis]) as usize).min(self.bins[axis] - 1)
    }

    /// Visits each neighbour of a particle with its distance, and the unit vector from it to the particle.
    #[inline]
    pub(crate) fn visit(&self, particle: usize, mut visit: impl FnMut(usize, f64, Vector)) -> Result<()> {
        let (home, mut count) = (self.homes[particle], 0);
        if !is_known(home) {
            return Ok(());
        }
        let [x, y, z] =
            [0, 1, 2].map(|k| self.bin(home[k] - self.cutoff, k)..self.bin(home[k] + self.cutoff, k) + 1);
        for line in z.flat_map(|z| y.clone().map(move |y| (z * self.bins[1] + y) * self.bins[0])) {
            for &(position, other) in &self.images[self.starts[line + x.start]..self.starts[line + x.end]] {
                let apart = minus(home, position);
                let square = inner(apart, apart);
                if square >= self.cutoff * self.cutoff || square == 0.0 && other == particle {
                    continue;
                }
                if square == 0.0 {
                    let ids = &self.frame.ids;
                    return Err(Error::unusable(
                        format!(
                            "the particles {} and {} are at the same place, so no force between them has a direction",
                            ids[particle], ids[other]
                        ),
                        "remove the duplicate, or mark a lost position with NaN",
                    ));
                }
                let distance = square.sqrt();
                visit(other, distance, apart.map(|entry| entry * distance.recip()));
                count += 1;
            }
        }
        if count > limits::NEIGHBOURS { Err(too_many(self.cutoff)) } else { Ok(()) }
    }
}
