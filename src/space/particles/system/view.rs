//! What a camera doesn't see: positions that were lost, and what lies past the edges of its view.

use std::collections::HashMap;
use std::ops::Range;

use super::cell::{Vector, inner, is_known, length, plus};
use super::extent::{NO_CORNERS, widened};
use super::frame::{Frame, spread_over};
use crate::base::text::{Figure, counted, listed};
use crate::base::{Engine, Result, Warning};

/// The most frames in a row over which a straight line stands in for a lost position.
const BRIDGED: usize = 2;
/// Over a longer gap, up to this one, the line still says roughly where the particle is.
const TRACED: usize = 30;
/// The frames for which a particle stays about where its track begins or ends. A window looks as far ahead.
const LINGERS: usize = 3;
/// So many particles of so many frames tell how much of the data leaving out would cost.
const SAMPLES: usize = 20;

/// A run, and a frame of it.
type Place = (usize, usize);
type Reader<'a> = dyn Fn(Place) -> Result<Frame> + Sync + 'a;

/// A particle as it was last seen.
struct Seen {
    /// In the run's track.
    at: usize,
    position: Vector,
}

struct Bridged {
    position: Vector,
    species: String,
    molecule: Option<i64>,
}

/// By default all is seen.
#[derive(Default)]
pub(crate) struct View {
    bridged: HashMap<Place, Vec<Bridged>>,
    /// Where a particle is about that isn't seen.
    blind_spots: HashMap<Place, Vec<Vector>>,
    /// For each run, the sides across which particles come and go, each as its axis, its coordinate and the way out.
    open_sides: Vec<Vec<(usize, f64, f64)>>,
    /// For some particles, the distance to the nearest of all those.
    clearances: Vec<f64>,
}

/// What the frames of one run have shown so far.
struct Scan {
    last_seen: HashMap<i64, Seen>,
    /// Where a track begins or ends, each with the frames of the track in which the particle lingers there unseen.
    ends: Vec<(Vector, Range<usize>)>,
    corners: [Vector; 2],
    /// The sum of the steps' squares, and their number.
    steps: [f64; 2],
}

impl View {
    /// From the `tracks` of all runs: the frames that take part in each, and the gaps between them.
    pub(crate) fn of(tracks: &[(Vec<usize>, Vec<f64>)], read: &Reader<'_>, engine: &Engine) -> Result<Self> {
        let mut view = Self::default();
        tracks
            .iter()
            .enumerate()
            .try_for_each(|(run, (kept, gaps))| view.scan(read, (run, kept), gaps, engine))?;
        if view.blind_spots.is_empty() && !view.is_cropped() {
            return Ok(view);
        }
        let places: Vec<Place> = tracks
            .iter()
            .enumerate()
            .flat_map(|(run, (kept, _))| kept.iter().map(move |&index| (run, index)))
            .collect();
        for place in spread_over(places.len(), SAMPLES).into_iter().map(|at| places[at]) {
            let frame = read(place)?;
            let some = spread_over(frame.ids.len(), SAMPLES).into_iter().map(|own| frame.positions[own]);
            let clearances: Vec<f64> =
                some.filter(|&own| is_known(own)).map(|own| view.clearance(place, &frame, own)).collect();
            view.clearances.extend(clearances);
        }
        Ok(view)
    }

    fn scan(
        &mut self,
        read: &Reader<'_>,
        (run, kept): (usize, &[usize]),
        gaps: &[f64],
        engine: &Engine,
    ) -> Result<()> {
        let mut scan =
            Scan { last_seen: HashMap::new(), ends: Vec::new(), corners: NO_CORNERS, steps: [0.0; 2] };
        let (mut places, mut start, mut bounded) = (0_usize.., 0, [false; 3]);
        for batch in kept.chunks(engine.threads()) {
            for (frame, at) in
                engine.map(batch, 1 << 20, |&index, _| read((run, index)))?.into_iter().zip(&mut places)
            {
                self.add_frame(&mut scan, &frame, (run, kept), start..at);
                bounded = [0, 1, 2].map(|k| {
                    k < frame.dimensions && frame.cell.as_ref().is_none_or(|cell| !cell.is_periodic[k])
                });
                // Nothing is known across a break.
                if gaps.get(at).is_none_or(|gap| gap.is_nan()) {
                    let gone = scan.last_seen.drain().filter(|(_, seen)| seen.at < at);
                    scan.ends.extend(gone.map(|(_, seen)| seen.lingering(at + 1)));
                    start = at + 1;
                }
            }
            engine.check_cancelled()?;
        }
        self.open_sides.push(scan.open_sides(bounded));
        let strip = scan.strip();
        for (position, frames) in scan.ends {
            if self.to_the_edge(run, position) > strip {
                self.blind(run, kept, frames, position);
            }
        }
        Ok(())
    }

    /// The frame follows those that come `before` it in the track, back to the last break.
    fn add_frame(
        &mut self,
        scan: &mut Scan,
        frame: &Frame,
        (run, kept): (usize, &[usize]),
        before: Range<usize>,
    ) {
        let at = before.end;
        scan.corners = widened(scan.corners, frame);
        // A spot that is on no track has a negative id.
        for (particle, (&id, &position)) in frame
            .ids
            .iter()
            .zip(&frame.positions)
            .enumerate()
            .filter(|(_, (id, own))| **id >= 0 && is_known(**own))
        {
            let last = scan.last_seen.insert(id, Seen { at, position });
            match last {
                Some(last) if at - last.at <= TRACED + 1 => {
                    let (step, lost) = (frame.arm(last.position, position), at - last.at - 1);
                    scan.steps = [
                        scan.steps[0] + inner(step, step) / (lost + 1) as f64,
                        scan.steps[1] + frame.dimensions as f64,
                    ];
                    for between in last.at + 1..at {
                        let position =
                            plus(last.position, (between - last.at) as f64 / (lost + 1) as f64, step);
                        if lost > BRIDGED {
                            self.blind(run, kept, between..between + 1, position);
                        } else {
                            let stand_in = Bridged {
                                position,
                                species: frame.name(particle).into(),
                                molecule: frame.molecules.get(particle).copied(),
                            };
                            self.bridged.entry((run, kept[between])).or_default().push(stand_in);
                        }
                    }
                }
                _ if before.is_empty() => {}
                _ => {
                    scan.ends.extend(last.map(|last| last.lingering(at)));
                    scan.ends.push((position, at.saturating_sub(LINGERS).max(before.start)..at));
                }
            }
        }
    }

    /// The windows that start a little earlier reach into those `frames` too.
    fn blind(&mut self, run: usize, kept: &[usize], frames: Range<usize>, position: Vector) {
        for &index in &kept[frames.start.saturating_sub(LINGERS - 1)..frames.end] {
            self.blind_spots.entry((run, index)).or_default().push(position);
        }
    }

    fn to_the_edge(&self, run: usize, position: Vector) -> f64 {
        let sides = self.open_sides.get(run).into_iter().flatten();
        sides.map(|&(axis, edge, outward)| outward * (edge - position[axis])).fold(f64::MAX, f64::min)
    }

    fn clearance(&self, place: Place, frame: &Frame, position: Vector) -> f64 {
        let spots = self.blind_spots.get(&place).into_iter().flatten();
        spots
            .map(|&spot| length(frame.arm(spot, position)))
            .fold(self.to_the_edge(place.0, position), f64::min)
    }

    /// The share of the particles that lie within a distance of something unseen.
    fn share_within(&self, distance: f64) -> f64 {
        self.clearances.iter().filter(|&&own| own < distance).count() as f64
            / self.clearances.len().max(1) as f64
    }

    /// How near to something unseen a particle gives no rows. None are left out if next to none would stay.
    pub(crate) fn reach(&self, support: f64) -> Option<f64> {
        Some(support).filter(|&support| self.share_within(support) < 0.9)
    }

    /// Whether particles cross its edges.
    pub(crate) fn is_cropped(&self) -> bool {
        self.open_sides.iter().any(|own| !own.is_empty())
    }

    /// Only the bridges. Those that are seen are a fair sample of a mean field.
    pub(crate) fn without_blind_spots(self) -> Self {
        Self { bridged: self.bridged, ..Self::default() }
    }

    /// Adds the bridged particles to a frame, as held ones. Returns the particles that have something unseen within `reach`.
    pub(crate) fn complete(&self, place: Place, frame: &mut Frame, reach: Option<f64>) -> Vec<usize> {
        let is_hidden = |&own: &usize| {
            reach.is_some_and(|reach| self.clearance(place, frame, frame.positions[own]) < reach)
        };
        let hidden = (0..frame.ids.len()).filter(is_hidden).collect();
        for (own, id) in self.bridged.get(&place).into_iter().flatten().zip(i64::MIN..) {
            frame.add_held(id, own.position, &own.species, own.molecule);
        }
        hidden
    }

    /// What became of all that under this `support`: some notes, and a doubt.
    pub(crate) fn account(&self, support: f64) -> (Vec<String>, Option<Warning>) {
        let bridged: usize = self.bridged.values().map(Vec::len).sum();
        let mut notes = Vec::new();
        notes.extend((bridged > 0).then(|| {
            format!(
                "A straight line stood in for {}, as a neighbour of the others.",
                counted(bridged, "lost position")
            )
        }));
        let causes = [
            (self.is_cropped(), "the edges of the view, which particles cross"),
            (!self.blind_spots.is_empty(), "the places where a track begins, ends or has a long gap"),
        ];
        let causes: Vec<&str> = causes.into_iter().filter(|own| own.0).map(|own| own.1).collect();
        if causes.is_empty() {
            return (notes, None);
        }
        let (causes, reach) = (listed(&causes), Figure(support));
        if self.reach(support).is_some() {
            let share = 100.0 * self.share_within(support);
            notes.push(format!("Not all neighbours are seen near {causes}. The rows within {reach} of those, about {share:.0} % of all, were left out."));
            return (notes, None);
        }
        let finding = format!(
            "Nearly all particles lie within {reach} of {causes}. They have neighbours that aren't seen, which biases the laws."
        );
        (
            notes,
            Some(Warning::Reading {
                finding,
                advice: "Give a shorter `support`, so that such rows can be left out.",
            }),
        )
    }
}

impl Seen {
    /// The end of its track, which is followed by frames up to `end`.
    fn lingering(self, end: usize) -> (Vector, Range<usize>) {
        (self.position, self.at + 1..end.min(self.at + 1 + LINGERS))
    }
}

impl Scan {
    /// How near to an edge the tracks that cross it end: three usual steps.
    fn strip(&self) -> f64 {
        3.0 * (self.steps[0] / self.steps[1].max(1.0)).sqrt()
    }

    /// The sides of the `bounded` axes at which more than twice as many tracks begin and end as at a place within.
    fn open_sides(&self, bounded: [bool; 3]) -> Vec<(usize, f64, f64)> {
        let ([least, most], strip) = (self.corners, self.strip());
        let sides = (0..3)
            .filter(|&axis| bounded[axis])
            .flat_map(|axis| [(axis, least[axis], -1.0), (axis, most[axis], 1.0)]);
        let is_open = |&(axis, edge, _): &(usize, f64, f64)| {
            let near =
                self.ends.iter().filter(|(position, _)| (position[axis] - edge).abs() < strip).count() as f64;
            near > 2.0 * (1.0 + self.ends.len() as f64 * strip / (most[axis] - least[axis]))
        };
        sides.filter(is_open).collect()
    }
}
