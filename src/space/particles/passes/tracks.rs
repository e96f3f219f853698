//! The pass over tracks, whose rows are the equation of motion.

use super::rows::{Tiles, fill};
use super::scheme::Scheme;
use super::sums::{Histogram, ParticleSums};
use super::windows::{Finished, Windows};
use crate::base::{Engine, Result};
use crate::space::folds::FOLDS;
use crate::space::particles::system::runs::Runs;
use crate::space::particles::terms::basis::Basis;
use crate::space::particles::terms::scene::Scene;

/// The sums under each scheme, of at most the first `most` frames of each run.
pub(crate) fn sum_tracks(
    runs: &Runs<'_>,
    most: usize,
    basis: &Basis,
    order: usize,
    schemes: &[Scheme],
    engine: &Engine,
) -> Result<Vec<ParticleSums>> {
    // The crossed products are whole, and so twice the size of the plain ones.
    let copies: usize = schemes.iter().map(|own| if own.has_instruments { 3 } else { 1 }).sum();
    basis.check_memory(copies * (FOLDS * basis.products() + Tiles::size(basis)))?;
    let mut tiles: Vec<Tiles> = schemes.iter().map(|_| Tiles::new(basis)).collect();
    let filler = |scene: &Scene<'_>, rows: &mut [f64], seen: &mut [Histogram]| {
        let frame = scene.frame();
        let each = rows.chunks_mut(frame.dimensions * scene.plan.width).enumerate();
        each.filter(|(particle, _)| !frame.is_held(*particle))
            .try_for_each(|(particle, rows)| fill(scene, particle, rows, seen))
    };
    let mut take = |Finished { scheme, fold, scene, particle, rows, instruments, .. }: Finished<'_>| {
        let both = if instruments.is_empty() { [rows, instruments] } else { [instruments, rows] };
        tiles[scheme].push(fold, scene, particle, both, engine);
    };
    let seen = Windows { runs, basis, order, schemes, most, width: basis.plan().width }
        .follow(&filler, &mut take, engine)?;
    let finish = |mut tiles: Tiles| {
        tiles.sums.distances.clone_from(&seen);
        tiles.finish(engine)
    };
    let sums: Vec<ParticleSums> = tiles.into_iter().map(finish).collect();
    sums[0].wider_basis().map_or(Ok(sums), |wider| sum_tracks(runs, most, &wider, order, schemes, engine))
}
