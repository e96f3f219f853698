//! Names that tell channels apart, and the matching of a model's names to them.

use super::column::Column;
use crate::base::{Error, Result, Warning};

pub(super) fn make_distinct(channels: &mut [Column<'_>]) {
    let is_shared = |channels: &[Column<'_>], index: usize| {
        channels.iter().filter(|other| other.name == channels[index].name).count() > 1
    };
    for is_last_resort in [false, true] {
        for index in (0..channels.len()).filter(|&index| is_shared(channels, index)).collect::<Vec<_>>() {
            let channel = &mut channels[index];
            channel.name = if is_last_resort {
                format!("{} ({})", channel.name, index + 1)
            } else {
                channel.fuller_name.clone()
            };
        }
    }
}

/// For each of the `wanted` names the channel that has it. Those that no name claims go by their order.
pub(super) fn matched<'a>(
    wanted: &[&str],
    channels: &[Column<'a>],
    what: &str,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Option<Column<'a>>>> {
    let by_name = |name: &&str| {
        channels
            .iter()
            .position(|it| it.name == *name)
            .or_else(|| channels.iter().position(|it| it.fuller_name == *name))
    };
    let mut found: Vec<Option<usize>> = wanted.iter().map(by_name).collect();
    let spare: Vec<usize> = (0..channels.len()).filter(|index| !found.contains(&Some(*index))).collect();
    let open: Vec<usize> = (0..wanted.len()).filter(|&index| found[index].is_none()).collect();
    if !spare.is_empty() && spare.len() != open.len() {
        return Err(Error::Mismatch(format!(
            "the model has no {what} {}; its {what}s are {}",
            channels[spare[0]].name,
            wanted.join(", ")
        )));
    }
    open.iter().zip(&spare).for_each(|(&open, &spare)| found[open] = Some(spare));
    if spare.len() > 1 {
        let pairs: Vec<String> = open
            .iter()
            .zip(&spare)
            .map(|(&open, &spare)| format!("{} for {}", channels[spare].name, wanted[open]))
            .collect();
        warnings.push(Warning::Other(format!("The model has other names, so its {what}s were taken in their order: {}. To choose, write NAME=SOURCE.", pairs.join(", "))));
    }
    let named = |(index, name): (Option<usize>, &&str)| {
        Some(Column { name: (*name).into(), ..channels[index?].clone() })
    };
    Ok(found.into_iter().zip(wanted).map(named).collect())
}
