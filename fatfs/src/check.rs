//! Finding damage: one walk of the tree, in time and memory proportional to the volume.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use crate::device::is_bad_sector;
use crate::directory::{Directory, Place, ROOT};
use crate::entry::{SLOT, Slot};
use crate::table::{Cluster, Link, Table};
use crate::{BlockDevice, Error, FileSystem, Name, Result};

/// A report gives only this many of the last names of a path.
const LONGEST_PATH: usize = 64;

/// Why the contents of a file or directory cannot be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// Its chain comes back to itself.
    #[error("its chain of clusters loops")]
    Loop,
    /// Its chain runs into that of another.
    #[error("its chain of clusters is crossed with another")]
    Crossed,
    /// Its chain leads to a cluster that is free, bad or outside the volume.
    #[error("its chain of clusters is broken")]
    Broken,
    /// Its chain ends before its size is reached.
    #[error("it has too few clusters for its size")]
    Short,
    /// The directory is one that has been met already, such as its own ancestor.
    #[error("it leads back to another directory, in a cycle")]
    Cycle,
    /// The directory holds something other than entries.
    #[error("it is marked as a directory and is not one")]
    NotADirectory,
    /// The image ends before its data does.
    #[error("the image is cut short, and lacks some of it")]
    CutOff,
    /// The directory has a bad sector.
    #[error("a sector of its directory is bad or missing")]
    Unreadable,
}

/// Something that [`FileSystem::check`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Problem {
    /// A file or directory is damaged. Only this kind stops the volume from taking changes.
    Damaged(Vec<Name>, Damage),
    /// A file has more clusters than its size needs. They are lost, and the file is sound.
    SurplusClusters(Vec<Name>),
    /// A name has forbidden characters, or is the second of its spelling in the directory.
    BadName(Vec<Name>),
    /// The `..` of a directory is not its parent.
    WrongParent(Vec<Name>),
    /// A move to this path was cut off.
    UnfinishedMove(Vec<Name>),
    /// This many clusters are marked as used, and belong to nothing.
    LostClusters(usize),
    /// The copies of the FAT differ.
    StaleFat,
    /// A FAT does not start with a media byte.
    BadFatStart,
    /// Windows or Linux had the volume mounted, and did not finish with it.
    NotUnmounted,
    /// The label is invalid, or the boot sector has another.
    BadLabel,
    /// The `.` or `..` of a directory is missing, wrong or out of place.
    BadDots(Vec<Name>),
    /// The entry of a directory gives it a size.
    DirectorySize(Vec<Name>),
    /// A directory has parts of a long name that fit no entry, or an entry that misses its own.
    BadLongName(Vec<Name>),
    /// A directory has entries after its end mark.
    PastEnd(Vec<Name>),
    /// The image is shorter than the volume.
    CutShort,
    /// The boot sector describes a volume that is laid out otherwise.
    WrongParameters,
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, what): (_, &dyn fmt::Display) = match self {
            Self::Damaged(path, damage) => (path, damage),
            Self::SurplusClusters(path) => (path, &"it has lost clusters past its end"),
            Self::BadName(path) => (path, &"its name is invalid or used twice"),
            Self::WrongParent(path) => (path, &"its .. entry is wrong"),
            Self::UnfinishedMove(path) => (path, &"its move here was cut off"),
            Self::LostClusters(count) => return write!(out, "lost clusters: {count}"),
            Self::StaleFat => return write!(out, "the copies of the FAT differ"),
            Self::BadFatStart => return write!(out, "the first entry of the FAT is wrong"),
            Self::NotUnmounted => return write!(out, "the volume was not properly unmounted"),
            Self::BadLabel => return write!(out, "the label is invalid, or not the boot sector's"),
            Self::BadDots(path) => (path, &"its . or .. entry is missing, wrong or out of place"),
            Self::DirectorySize(path) => (path, &"it is a directory, and has a size"),
            Self::BadLongName(path) => (path, &"it has a broken long name"),
            Self::PastEnd(path) => (path, &"it has entries after its end mark"),
            Self::CutShort => return write!(out, "the image is shorter than the volume"),
            Self::WrongParameters => return write!(out, "the boot sector is of another format"),
        };
        if path.is_empty() {
            write!(out, "\\")?;
        }
        path.iter().try_for_each(|name| write!(out, "\\{name}"))?;
        write!(out, ": {what}")
    }
}

/// What a mounted volume remembers of a survey.
pub(crate) struct Health {
    damaged: BTreeMap<Place, Damage>,
    /// Directories of which nothing can be read.
    sealed: BTreeSet<Place>,
    /// The directories that were reached from the root.
    reached: BTreeSet<Cluster>,
    unfinished_move: Option<(Place, Slot)>,
}

/// A file or directory met on the walk.
pub(crate) struct Item {
    pub(crate) place: Place,
    pub(crate) slot: Slot,
    parent: Option<usize>,
    /// How many clusters, from its first on, are its own.
    pub(crate) owned: usize,
    pub(crate) damage: Option<Damage>,
    pub(crate) bad_name: bool,
    pub(crate) wrong_parent: bool,
    pub(crate) arriving: bool,
}

pub(crate) struct Survey {
    pub(crate) items: Vec<Item>,
    /// For each cluster, the item that has it.
    owners: Vec<Option<usize>>,
    /// Deleted entries that a move has prepared.
    arrivals: Vec<Item>,
}

impl Survey {
    pub(crate) fn is_damaged(&self) -> bool {
        self.items.iter().any(|item| item.damage.is_some())
    }

    fn owner(&self, cluster: Cluster) -> Option<usize> {
        self.owners.get(usize::from(cluster)).copied().flatten()
    }

    fn add_members(&mut self, id: Cluster, directory: &Directory, parent: Option<usize>) {
        for (index, &stored) in directory.slots.iter().enumerate() {
            let arrived = stored
                .arrived()
                .filter(|slot| directory.find(slot.name()).is_none());
            let slot = arrived.unwrap_or(stored);
            if slot.is_member() {
                let first = directory
                    .find(slot.name())
                    .is_none_or(|first| first == index);
                let list = if arrived.is_some() {
                    &mut self.arrivals
                } else {
                    &mut self.items
                };
                list.push(Item {
                    place: Place {
                        directory: id,
                        index,
                    },
                    slot,
                    parent,
                    owned: 0,
                    damage: None,
                    bad_name: !first || !slot.name().is_sound(),
                    wrong_parent: false,
                    arriving: arrived.is_some(),
                });
            }
        }
    }

    /// Gives an item the clusters of its chain, up to the first that is not to be had. Returns
    /// the item that it ran into, if any.
    fn claim(&mut self, table: &Table, index: usize) -> Option<usize> {
        let first = self.items[index].slot.cluster();
        let mut link = if first == 0 {
            Link::End
        } else {
            Link::Next(first)
        };
        let (damage, other) = loop {
            match link {
                Link::End => break (None, None),
                Link::Next(cluster) if table.is_in_use(cluster) => match self.owner(cluster) {
                    Some(owner) if owner == index => break (Some(Damage::Loop), None),
                    Some(owner) => break (Some(Damage::Crossed), Some(owner)),
                    None => {
                        self.owners[usize::from(cluster)] = Some(index);
                        self.items[index].owned += 1;
                        link = table.link(cluster);
                    }
                },
                _ => break (Some(Damage::Broken), None),
            }
        };
        self.items[index].damage = damage;
        other
    }

    pub(crate) fn path(&self, item: &Item) -> Vec<Name> {
        let line = core::iter::successors(Some(item), |item| Some(&self.items[item.parent?]));
        let mut path: Vec<_> = line
            .take(LONGEST_PATH)
            .map(|item| item.slot.name())
            .collect();
        path.reverse();
        path
    }
}

/// For each cluster, the length of the chain from there, if that ends properly.
fn chain_lengths(table: &Table) -> Vec<Option<usize>> {
    let mut lengths = vec![None; usize::from(table.clusters().end)];
    let mut seen = vec![false; lengths.len()];
    let mut trail = Vec::new();
    for first in table.clusters() {
        let unseen =
            |cluster: &Cluster| !core::mem::replace(&mut seen[usize::from(*cluster)], true);
        trail.extend(table.chain(first).take_while(unseen));
        while let Some(cluster) = trail.pop() {
            lengths[usize::from(cluster)] = match table.link(cluster) {
                Link::End => Some(1),
                Link::Next(next) => lengths[usize::from(next)].map(|length| length + 1),
                _ => None,
            };
        }
    }
    lengths
}

impl<D: BlockDevice> FileSystem<D> {
    /// Lists what is wrong with the volume. It changes nothing, beyond committing open files.
    pub fn check(&mut self) -> Result<Vec<Problem>> {
        self.flush()?;
        let survey = self.survey()?;
        let mut problems = Vec::new();
        for item in &survey.items {
            let path = || survey.path(item);
            problems.extend(item.damage.map(|damage| Problem::Damaged(path(), damage)));
            problems.extend(
                self.has_surplus(item)
                    .then(|| Problem::SurplusClusters(path())),
            );
            problems.extend(item.bad_name.then(|| Problem::BadName(path())));
            problems.extend(item.wrong_parent.then(|| Problem::WrongParent(path())));
            problems.extend(item.arriving.then(|| Problem::UnfinishedMove(path())));
        }
        let lost = self.lost_clusters(&survey).len();
        problems.extend((lost > 0).then_some(Problem::LostClusters(lost)));
        for copy in 1..self.shape.layout.fats {
            if !self.load_table(copy)?.agrees_with(&self.table) {
                problems.push(Problem::StaleFat);
                break;
            }
        }
        problems.extend(self.flaws(&survey)?.into_iter().map(|(problem, _)| problem));
        Ok(problems)
    }

    pub(crate) fn has_surplus(&self, item: &Item) -> bool {
        let needed = self.shape.layout.clusters_for(item.slot.size());
        !item.slot.is_directory() && item.damage.is_none() && item.owned > needed
    }

    pub(crate) fn lost_clusters(&self, survey: &Survey) -> Vec<Cluster> {
        let held: BTreeSet<_> = self.files.nameless_clusters().collect();
        let unowned =
            |&cluster: &Cluster| survey.owner(cluster).is_none() && !held.contains(&cluster);
        self.table
            .clusters()
            .filter(|&cluster| self.table.is_in_use(cluster))
            .filter(unowned)
            .collect()
    }

    pub(crate) fn survey(&mut self) -> Result<Survey> {
        let owners = vec![None; usize::from(self.table.clusters().end)];
        let mut survey = Survey {
            items: Vec::new(),
            owners,
            arrivals: Vec::new(),
        };
        survey.add_members(ROOT, self.directory(ROOT)?, None);
        self.survey_from(&mut survey, 0)?;
        // A move is unfinished only if the old entry has gone, so that nothing has its clusters.
        let known = survey.items.len();
        let arrival = core::mem::take(&mut survey.arrivals)
            .into_iter()
            .find(|item| {
                self.table.is_in_use(item.slot.cluster())
                    && survey.owner(item.slot.cluster()).is_none()
            });
        if let Some(item) = arrival {
            survey.items.push(item);
            self.survey_from(&mut survey, known)?;
            survey.items[known].wrong_parent = false;
        }
        Ok(survey)
    }

    /// Surveys the items from `first` on, and all that is below them.
    fn survey_from(&mut self, survey: &mut Survey, first: usize) -> Result<()> {
        let mut index = first;
        while let Some(item) = survey.items.get(index) {
            if item.slot.is_directory() {
                self.survey_directory(survey, index)?;
            }
            index += 1;
        }
        self.survey_files(survey, first);
        if !self.disk.holds(self.shape.layout.size() - 1)? {
            for item in survey.items[first..]
                .iter_mut()
                .filter(|item| item.damage.is_none())
            {
                let size = item.slot.entry().size;
                item.damage = (self.stored_size(item)? < size).then_some(Damage::CutOff);
            }
        }
        Ok(())
    }

    /// How much of a file comes before the end of the image.
    pub(crate) fn stored_size(&mut self, item: &Item) -> Result<u32> {
        let (layout, size) = (self.shape.layout, item.slot.entry().size);
        let starts = (0..size).step_by(layout.cluster_size() as usize);
        for (cluster, start) in self.table.chain(item.slot.cluster()).zip(starts) {
            let length = (size - start).min(layout.cluster_size());
            if !self
                .disk
                .holds(layout.cluster_offset(cluster) + u64::from(length) - 1)?
            {
                return Ok(start);
            }
        }
        Ok(size)
    }

    fn survey_directory(&mut self, survey: &mut Survey, index: usize) -> Result<()> {
        let id = survey.items[index].slot.cluster();
        if id == ROOT || survey.owner(id).is_some() {
            survey.items[index].damage = Some(Damage::Cycle);
            return Ok(());
        }
        if self.table.is_in_use(id) && !self.holds_entries(id)? {
            survey.items[index].damage = Some(Damage::NotADirectory);
            return Ok(());
        }
        survey.claim(&self.table, index);
        let item = &mut survey.items[index];
        let directory =
            match self.load_directory(id, self.table.chain(id).take(item.owned).collect()) {
                Err(Error::Damaged(damage)) => {
                    (item.damage, item.owned) = (Some(damage), 0);
                    return Ok(());
                }
                loaded => loaded?,
            };
        item.wrong_parent = directory.slots.iter().take(2).any(|slot| {
            slot.is_dot() && slot.name() == Name::DOT_DOT && slot.cluster() != item.place.directory
        });
        survey.add_members(id, &directory, Some(index));
        Ok(())
    }

    fn holds_entries(&mut self, cluster: Cluster) -> Result<bool> {
        let start = match self
            .disk
            .read_vec(self.shape.layout.cluster_offset(cluster), 8 * SLOT)
        {
            Err(error) if is_bad_sector(&error) => return Ok(true),
            start => start?,
        };
        let slots = || Slot::all_in(&start).take_while(|slot| !slot.is_end());
        Ok(slots().any(|slot| slot.is_dot()) || slots().all(|slot| slot.is_plausible()))
    }

    /// Files whose chains fit their sizes claim first. So a chain that has strayed into a sound
    /// file takes the blame alone, and only between equals are both suspect.
    fn survey_files(&self, survey: &mut Survey, from: usize) {
        let lengths = chain_lengths(&self.table);
        let fits = |slot: &Slot| {
            let length = lengths.get(usize::from(slot.cluster())).copied().flatten();
            length == Some(self.shape.layout.clusters_for(slot.size()))
        };
        for fitting in [true, false] {
            for index in from..survey.items.len() {
                let slot = survey.items[index].slot;
                if slot.is_directory() || fits(&slot) != fitting {
                    continue;
                }
                if let Some(other) = survey.claim(&self.table, index) {
                    let other = &mut survey.items[other];
                    if !other.slot.is_directory() && fits(&other.slot) == fitting {
                        other.damage.get_or_insert(Damage::Crossed);
                    }
                }
                if survey.items[index].owned < self.shape.layout.clusters_for(slot.size()) {
                    survey.items[index].damage.get_or_insert(Damage::Short);
                }
            }
        }
    }

    fn health(&mut self) -> Result<&mut Health> {
        if self.health.is_none() {
            let items = self.survey()?.items;
            let directories = || items.iter().filter(|item| item.slot.is_directory());
            let entered = directories().filter(|item| item.owned > 0);
            let moved = items.iter().find(|item| item.arriving);
            self.health = Some(Health {
                damaged: items
                    .iter()
                    .filter_map(|item| Some((item.place, item.damage?)))
                    .collect(),
                sealed: directories()
                    .filter(|item| item.owned == 0)
                    .map(|item| item.place)
                    .collect(),
                reached: entered
                    .map(|item| item.slot.cluster())
                    .chain([ROOT])
                    .collect(),
                unfinished_move: moved.map(|item| (item.place, item.slot)),
            });
        }
        self.health.as_mut().ok_or(Error::NeedsRepair)
    }

    pub(crate) fn damage_at(&mut self, place: Place) -> Result<Option<Damage>> {
        Ok(self.health()?.damaged.get(&place).copied())
    }

    pub(crate) fn is_sealed(&self, place: Place) -> bool {
        self.health
            .as_ref()
            .is_some_and(|health| health.sealed.contains(&place))
    }

    /// Whether a fresh survey reached an entry and found nothing wrong with it.
    pub(crate) fn is_sound(&mut self, place: Place) -> Result<bool> {
        let health = self.health()?;
        Ok(health.reached.contains(&place.directory) && !health.damaged.contains_key(&place))
    }

    /// Comes before every change. On a damaged volume, freeing or taking a cluster could destroy
    /// what may yet be saved.
    pub(crate) fn begin_change(&mut self) -> Result<()> {
        self.require_writable()?;
        let health = self.health()?;
        if !health.damaged.is_empty() {
            return Err(Error::NeedsRepair);
        }
        health
            .unfinished_move
            .take()
            .map_or(Ok(()), |(place, slot)| self.finish_move(place, slot))
    }
}
