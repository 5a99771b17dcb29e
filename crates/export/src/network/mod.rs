//! Vectors as a table that reads back as the same observations.

use std::collections::HashMap;

use undula_geodesy::Ecef;
use undula_geodesy::network::{Frame, Group, Observations, Timestamp, Vector};

use crate::{Table, Unit};

/// One row for each vector, in order.
///
/// The members of a correlated cluster share a `cluster` number. Member `k` holds, in `cross_covariance`, the
/// covariances of members 0 to `k − 1` with itself: nine numbers for each, by rows. `from_x` to `to_z` are the rough
/// positions that put a free network in its place.
pub fn vectors_table(observations: &Observations) -> Table {
    let vectors = observations.vectors.items();
    let mut table =
        Table::new().text("from", vectors.iter().map(|v| &*v.from)).text("to", vectors.iter().map(|v| &*v.to));
    for (axis, name) in ["dx", "dy", "dz"].into_iter().enumerate() {
        table = table.number(name, Unit::Metre, vectors.iter().map(|v| v.delta.to_array()[axis]));
    }
    for (term, name) in ["cxx", "cxy", "cxz", "cyy", "cyz", "czz"].into_iter().enumerate() {
        table = table.number(name, Unit::SquareMetre, vectors.iter().map(|v| v.covariance.0[term]));
    }
    let milliseconds = |time: Option<Timestamp>| time.map(|time| time.0 * 1000);
    let members: Vec<_> =
        (0..).zip(observations.vectors.groups()).flat_map(|(number, group)| members(number, &group)).collect();
    table = table
        .optional_text("session", vectors.iter().map(|v| v.session.as_deref()))
        .time("start", vectors.iter().map(|v| milliseconds(v.start)))
        .time("end", vectors.iter().map(|v| milliseconds(v.end)))
        .text("solution", vectors.iter().map(|v| v.solution.as_str()))
        .optional_text("frame", vectors.iter().map(|v| v.frame.as_ref().map(Frame::name)))
        .optional_number("epoch", Unit::Year, vectors.iter().map(|v| v.observed_at().map(|epoch| epoch.0)))
        .integer("cluster", members.iter().map(|member| member.as_ref().map(|member| member.cluster)))
        .integer("member", members.iter().map(|member| member.as_ref().map(|member| member.index)))
        .optional_text("cross_covariance", members.iter().map(|member| member.as_ref().map(|member| &member.cross)));
    let setups = || vectors.iter().map(|v| v.setups.as_deref());
    table = table.optional_text("setups", setups().map(|setups| Some(&setups?.name)));
    for (term, name) in
        ["setups_cxx", "setups_cxy", "setups_cxz", "setups_cyy", "setups_cyz", "setups_czz"].into_iter().enumerate()
    {
        table = table.optional_number(name, Unit::SquareMetre, setups().map(|setups| Some(setups?.covariance.0[term])));
    }
    let rough: HashMap<&str, Ecef> =
        observations.approximate.iter().map(|station| (&*station.id, station.position)).collect();
    for (end, prefix) in ["from", "to"].into_iter().enumerate() {
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let positions =
                vectors.iter().map(|v| rough.get([&*v.from, &*v.to][end]).map(|position| position.to_array()[axis]));
            table = table.optional_number(&format!("{prefix}_{name}"), Unit::Metre, positions);
        }
    }
    table
}

struct Member {
    cluster: i64,
    index: i64,
    cross: String,
}

fn members(cluster: i64, group: &Group<'_, Vector>) -> Vec<Option<Member>> {
    let member = |index: usize| {
        let terms = (0..index).flat_map(|earlier| group.between(earlier, index)).flatten();
        let cross = terms.map(|term| format!("{term:e}")).collect::<Vec<_>>().join(" ");
        Member { cluster, index: index as i64, cross }
    };
    (0..group.members.len()).map(|index| (group.members.len() > 1).then(|| member(index))).collect()
}
