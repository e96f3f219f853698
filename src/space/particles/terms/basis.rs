//! What fixes the columns of a particle's row.

use super::polynomial::Polynomial;
use crate::base::text::counted;
use crate::base::{Result, limits, memory};
use crate::quadrature::Cubic;
use crate::space::layout::Term;
use crate::space::particles::system::topology::Topology;
use crate::space::solve::MATRICES;

/// What a term of the force depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
pub(crate) enum Kind {
    Pair,
    Alignment,
    /// A pair within a molecule whose bonds are unknown.
    Intramolecular,
    Bond,
    Angle,
    /// A force along one axis that depends on the position along it.
    External,
    Dihedral,
    /// The part of an external force that depends on the position along the other axes too.
    Mixed,
    /// A particle's own velocity, or its heading.
    Own,
}

impl Kind {
    const COUNT: usize = Self::Own as usize + 1;
    /// Those of links of two, three and four atoms.
    pub(crate) const BONDED: [Self; 3] = [Self::Bond, Self::Angle, Self::Dihedral];

    /// Whether it has a kernel of distance for each pair of species.
    pub(crate) fn is_paired(self) -> bool {
        matches!(self, Self::Pair | Self::Alignment | Self::Intramolecular)
    }

    /// The `kind` and the `operator` of its laws, if it has any.
    pub(crate) fn names(self) -> Option<[&'static str; 2]> {
        match self {
            Self::Pair => Some(["pair", "force"]),
            Self::Alignment => Some(["pair", "alignment"]),
            Self::Intramolecular => Some(["intramolecular", "force"]),
            Self::Bond => Some(["bond", "force"]),
            Self::Angle => Some(["angle", "force"]),
            Self::Dihedral => Some(["dihedral", "force"]),
            Self::External => Some(["external", "force"]),
            Self::Mixed | Self::Own => None,
        }
    }
}

/// A kernel that belongs to no pair of species.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Single {
    pub(crate) kind: Kind,
    pub(crate) label: String,
    /// What its splines cover.
    pub(crate) range: [f64; 2],
}

impl Single {
    /// Its range is still to be found.
    pub(crate) fn new(kind: Kind, label: &str) -> Self {
        Self { kind, label: label.into(), range: [0.0, 1.0] }
    }

    /// One for each type of bond, angle and dihedral.
    pub(crate) fn of_links(topology: &Topology) -> impl Iterator<Item = Self> {
        let each = Kind::BONDED.into_iter().zip(&topology.links);
        each.flat_map(|(kind, linked)| linked.types.iter().map(move |name| Self::new(kind, name)))
    }

    /// One for each of so many axes.
    pub(crate) fn of_axes(dimensions: usize) -> impl Iterator<Item = Self> {
        ["x", "y", "z"][..dimensions].iter().map(|axis| Self::new(Kind::External, axis))
    }

    /// Covers these `ends`, with room for the values of more frames.
    pub(crate) fn cover(&mut self, [least, most]: [f64; 2]) {
        let margin = (0.25 * (most - least)).max(1e-4 * most.abs()).max(1e-100);
        self.range = [least - margin, most + margin];
    }
}

/// The terms beside a reciprocal pair force and alignment.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub(crate) struct Further {
    pub(crate) nonreciprocal: bool,
    pub(crate) intramolecular: bool,
    /// In the order of their kinds.
    pub(crate) singles: Vec<Single>,
    /// An external force takes the image of each particle that is nearest to this place.
    pub(crate) centre: [f64; 3],
    /// Whether there is a term in a particle's own velocity, even without alignment.
    pub(crate) drag: bool,
}

impl Further {
    pub(crate) fn is_none(&self) -> bool {
        *self == Self::default()
    }

    /// What the external force covers along each axis. There are none without one.
    pub(crate) fn field_ranges(&self) -> Vec<[f64; 2]> {
        self.singles.iter().filter(|own| own.kind == Kind::External).map(|own| own.range).collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Basis {
    /// Sorted.
    pub(crate) species: Vec<String>,
    /// The splines of each kernel of distance.
    pub(crate) cubic: Cubic,
    pub(crate) mean_field: bool,
    pub(crate) align: bool,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Further::is_none"))]
    pub(crate) further: Further,
    /// Whether the rows come with their divergences, which a jump at the cutoff would spoil.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) is_at_equilibrium: bool,
}

/// One term, or one for each pair of species.
pub(crate) struct Family {
    pub(crate) kind: Kind,
    /// What tells it from the others of its kind.
    pub(crate) label: String,
    pub(crate) term: Term,
    /// Its first column in a particle's row, and the number of its first term.
    start: usize,
    first: usize,
}

/// Where each term stands. A particle's row has only the kernels with its own species.
pub(crate) struct Plan {
    pub(crate) families: Vec<Family>,
    /// Of a row, with its response.
    pub(crate) width: usize,
    /// For each kind, its first family.
    firsts: [Option<usize>; Kind::COUNT],
    species: usize,
    is_ordered: bool,
}

impl Basis {
    /// The choices for the cells of a kernel of distance.
    pub(crate) const CELLS: [usize; 4] = [192, 96, 48, 24];

    /// The multiples of a dihedral. Force fields use up to 6, and a coarse-grained potential has sharper walls.
    const HARMONICS: usize = 16;

    /// A pair force alone, on the fewest cells.
    pub(crate) fn new(species: Vec<String>, support: f64) -> Self {
        let cubic = Cubic { start: 0.0, end: support, cells: Self::CELLS[3] };
        Self {
            species,
            cubic,
            mean_field: false,
            align: false,
            further: Further::default(),
            is_at_equilibrium: false,
        }
    }

    /// With this cutoff, and as many cells, up to `most`, as the limit on unknowns allows.
    pub(crate) fn reaching(&self, support: f64, most: usize) -> Self {
        let with = |cells: usize| Self { cubic: Cubic { start: 0.0, end: support, cells }, ..self.clone() };
        let fits =
            |basis: &Self| basis.cubic.cells <= most && basis.plan().unknowns() < limits::LEARNED_NODES;
        Self::CELLS.map(with).into_iter().find(fits).unwrap_or_else(|| with(Self::CELLS[3]))
    }

    /// The names of the terms that are single numbers.
    pub(crate) fn controls(&self) -> &'static [&'static str] {
        &["own velocity", "own heading"][..if self.align { 2 } else { usize::from(self.further.drag) }]
    }

    pub(crate) fn plan(&self) -> Plan {
        let mut plan = Plan {
            families: Vec::new(),
            width: 1,
            firsts: [None; Kind::COUNT],
            species: self.species.len(),
            is_ordered: self.further.nonreciprocal,
        };
        let radial = Term::Splines {
            cubic: self.cubic,
            reached: [0.0, self.cubic.end],
            ends_at_zero: self.is_at_equilibrium,
        };
        plan.add(Kind::Pair, "", radial.clone());
        if self.align {
            plan.add(Kind::Alignment, "", radial.clone());
        }
        if self.further.intramolecular {
            plan.add(Kind::Intramolecular, "", radial.clone());
        }
        for &Single { kind, ref label, range: [start, end] } in &self.further.singles {
            // These span only what their data reach, so fewer cells resolve as much.
            let cubic = Cubic { start, end, cells: (self.cubic.cells / 2).max(Self::CELLS[3]) };
            plan.add(
                kind,
                label,
                if kind == Kind::Dihedral { Term::Harmonics(Self::HARMONICS) } else { Term::splines(cubic) },
            );
        }
        let mixed = Polynomial::mixed(self.further.field_ranges().len());
        if !mixed.is_empty() {
            plan.add(Kind::Mixed, "", Term::Ranked(mixed.iter().map(|own| own.degree() as f64).collect()));
        }
        self.controls().iter().for_each(|name| plan.add(Kind::Own, name, Term::Control));
        plan
    }

    /// With each single kernel's splines around the `ends` of its variable, of which there are a pair for each term.
    pub(crate) fn covering(&self, ends: impl Iterator<Item = [f64; 2]>) -> Self {
        let mut basis = self.clone();
        let plan = self.plan();
        let ends = plan.terms().zip(ends).filter(|((family, _), _)| !family.kind.is_paired());
        for (single, (_, ends)) in
            basis.further.singles.iter_mut().zip(ends).filter(|(_, (_, ends))| ends[0] <= ends[1])
        {
            single.cover(ends);
        }
        basis
    }

    /// The numbers in the products of one fold.
    pub(crate) fn products(&self) -> usize {
        let width = self.plan().width;
        self.species.len() * width * (width + 1) / 2
    }

    /// The most numbers that solving for the laws holds, beside the sums.
    pub(crate) fn to_solve(&self) -> usize {
        MATRICES * self.plan().unknowns().pow(2)
    }

    /// Refuses unless so many more `numbers` fit into memory.
    pub(crate) fn check_memory(&self, numbers: usize) -> Result<()> {
        let pairs = self.species.len() * (self.species.len() + 1) / 2;
        memory::check(
            numbers,
            || format!("the laws of {} of species", counted(pairs, "pair")),
            "give species that are alike one name, use fewer `threads`, or allow more memory",
        )
    }
}

impl Plan {
    fn add(&mut self, kind: Kind, label: &str, term: Term) {
        let first = self.families.last().map_or(0, |last| last.first + self.pairs(last).len());
        let start = self.width - 1;
        self.width += term.size() * self.copies(kind);
        self.firsts[kind as usize].get_or_insert(self.families.len());
        self.families.push(Family { kind, label: label.into(), term, start, first });
    }

    /// How often a family stands in a row.
    fn copies(&self, kind: Kind) -> usize {
        if kind.is_paired() { self.species } else { 1 }
    }

    /// For each of its terms, the species that feels it and the one that exerts it.
    fn pairs(&self, family: &Family) -> Vec<Option<[usize; 2]>> {
        if !family.kind.is_paired() {
            return vec![None];
        }
        let all = (0..self.species).flat_map(|b| (0..self.species).map(move |a| [a, b]));
        all.filter(|[a, b]| a <= b || self.is_ordered).map(Some).collect()
    }

    /// The number of the first family of a kind.
    #[inline]
    pub(crate) fn first(&self, kind: Kind) -> Option<usize> {
        self.firsts[kind as usize]
    }

    /// Each term, with its pair of species.
    pub(crate) fn terms(&self) -> impl Iterator<Item = (&Family, Option<[usize; 2]>)> {
        self.families.iter().flat_map(|family| self.pairs(family).into_iter().map(move |pair| (family, pair)))
    }

    fn unknowns(&self) -> usize {
        self.terms().map(|(family, _)| family.term.size()).sum()
    }

    /// The number of the term by which the `other` species acts on the species `own`, and its first column in that one's row.
    #[inline]
    pub(crate) fn place(&self, family: &Family, own: usize, other: usize) -> (usize, usize) {
        if !family.kind.is_paired() {
            return (family.first, family.start);
        }
        let (a, b) = (own.min(other), own.max(other));
        let pair = if self.is_ordered { other * self.species + own } else { b * (b + 1) / 2 + a };
        (family.first + pair, family.start + other * family.term.size())
    }

    /// For each column of all terms, and then for the response, its place in the row of a `species`, if it has one.
    pub(crate) fn places_in_row(&self, species: usize) -> Vec<Option<usize>> {
        let columns = crate::model::ranges(self.terms().map(|(family, _)| family.term.size()));
        let mut places = vec![None; self.unknowns()];
        for family in &self.families {
            for other in 0..self.copies(family.kind) {
                let (term, start) = self.place(family, species, other);
                columns[term].clone().zip(start..).for_each(|(column, place)| places[column] = Some(place));
            }
        }
        places.push(Some(self.width - 1));
        places
    }
}
