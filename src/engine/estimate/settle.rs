//! EP/Zz++'s split: a root is counted exactly where that is cheaper than the samples that it would get.
//! These are the sparse roots, which draw many samples and return few hits.

use super::space::Space;
use crate::engine::exact::{Probe, RootSearch, Sizes, TUNED, Tally, Total, Unnamed};
use crate::engine::{Control, Shard, Stop, Sums};

/// A root is probed only if its samples would cost this much for each of its wedges, since a probe walks
/// them all and a search does again.
const STEPS_PER_WEDGE: f64 = 12.0;
/// The samples so far must be given up, so this share of the space or more has to go.
const WORTHWHILE: f64 = 0.3;

/// The space without the roots that cost less to count than their share of the steps `ahead`, if they are
/// enough to matter.
pub fn settle<'a>(space: &Space<'a>, ahead: f64, control: &Control) -> Result<Option<Space<'a>>, Stop> {
    let (field, entries) = (space.field, space.entries.as_deref().unwrap_or_default());
    let (graph, sizes) = (field.graph, Sizes::exactly(field.size));
    let root = |ticket: usize| (field.order.roots[entries[ticket].root as usize], Shard::WHOLE);
    let allowance = |ticket: usize| ahead * space.urn.chance(ticket);
    let matters =
        |tickets: &[usize]| tickets.iter().map(|&ticket| space.urn.chance(ticket)).sum::<f64>() >= WORTHWHILE;

    let wedges = |ticket: usize| f64::from(field.order.wedges[entries[ticket].root as usize]);
    let mut tickets: Vec<_> =
        (0..entries.len()).filter(|&ticket| allowance(ticket) > STEPS_PER_WEDGE * wedges(ticket)).collect();
    if !matters(&tickets) {
        return Ok(None);
    }
    let prober = || RootSearch::new(Probe::default(), graph, control);
    let costs = control.map(tickets.len(), prober, |i, search, worker| {
        search.tally = Probe::new(i);
        search.run(TUNED, graph, root(tickets[i]), sizes, None, worker)?;
        Ok(search.tally.steps)
    })?;
    let mut costs = costs.into_iter();
    tickets.retain(|&ticket| costs.next().is_some_and(|cost| cost < allowance(ticket)));
    if !matters(&tickets) {
        return Ok(None);
    }

    let counter = || RootSearch::new(Unnamed::new(Total::new(field.size)), graph, control);
    let counts = control.map(tickets.len(), counter, |i, search, worker| {
        search.run(TUNED, graph, root(tickets[i]), sizes, None, worker)?;
        let mut sums = Sums::default();
        search.tally.drain(&mut sums);
        Ok(sums.count(0))
    })?;
    let rest = (0..entries.len()).filter(|ticket| tickets.binary_search(ticket).is_err());
    Ok(Some(space.narrowed(rest.map(|ticket| entries[ticket]).collect(), counts.into_iter().sum())))
}
