//! Which file of a zip archive is the list.

use std::path::Path;

use super::cell::name;
use super::layout::AS_TOLD;
use super::{ReadOptions, Table};
use crate::source::archive::Member;
use crate::{Error, Result};

/// The most files that are looked into, or named in a message.
const TRIED: usize = 20;

/// Whether these are the parts of an Office Open XML or an OpenDocument workbook.
pub(super) fn is_workbook(members: &[Member]) -> bool {
    members.iter().any(|member| {
        let name = member.name.to_ascii_lowercase();
        name.trim_start_matches('/').starts_with("xl/")
            || matches!(&*name, "[content_types].xml" | "mimetype" | "content.xml")
    })
}

/// Opens the file that `--sheet` names, or else the only one, or else the only one with a known header.
pub(super) fn open(file: &Path, members: &[Member], options: &ReadOptions) -> Result<Table> {
    let is_told = |member: &&Member| options.sheet.as_ref().is_some_and(|told| Path::new(&member.name).ends_with(told));
    let told: Vec<&Member> = members.iter().filter(is_told).collect();
    let (mut table, chosen, reason) = match (&told[..], members) {
        (&[only], _) => {
            (Table::from_origin(file, only.origin(), &ReadOptions { sheet: None, ..options.clone() })?, only, AS_TOLD)
        }
        (_, []) => return Err(Error::new(file, "the archive holds no file")),
        (_, [only]) => (Table::from_origin(file, only.origin(), options)?, only, "the only one"),
        _ => {
            let is_list = |member: &&Member| {
                let header =
                    Table::from_origin(file, member.origin(), options).ok().and_then(|table| table.sample.header);
                header.is_some_and(|header| name::count_known(&header) >= 2)
            };
            let lists: Vec<&Member> = members.iter().filter(|_| members.len() <= TRIED).filter(is_list).collect();
            let &[only] = &lists[..] else {
                let names = if lists.is_empty() { listed(members.iter()) } else { listed(lists.into_iter()) };
                return Err(Error::new(file, format!("any of these files in the archive could be the list: {names}"))
                    .with_help("name one with --sheet, or unpack the archive"));
            };
            let mut table = Table::from_origin(file, only.origin(), options)?;
            let others = listed(members.iter().filter(|member| member.name != only.name));
            table.layout.warn(format!("only {} in it is read, not {others}; --sheet names another", only.name));
            (table, only, "the only one with a known header")
        }
    };
    table.layout.choose("member", &chosen.name, reason);
    Ok(table)
}

fn listed<'a>(members: impl Iterator<Item = &'a Member>) -> String {
    let mut names: Vec<&str> = members.map(|member| &*member.name).take(TRIED + 1).collect();
    names.iter_mut().skip(TRIED).for_each(|name| *name = "and more");
    names.join(", ")
}
