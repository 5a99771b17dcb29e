//! Joining two lists by id.

use polars::prelude::{Column, DataFrame, DataFrameJoinOps, JoinArgs, JoinType, PolarsResult};

use crate::error::{Error, Result};

/// For each of `left`, the index of the same id in `right`, whose ids must be distinct.
pub(crate) fn by_id(left: &[&str], right: &[&str]) -> Result<Vec<Option<usize>>> {
    left_join(left, right).map_err(|error| Error::new(format_args!("the lists cannot be joined by id: {error}")))
}

fn left_join(left: &[&str], right: &[&str]) -> PolarsResult<Vec<Option<usize>>> {
    let frame = |ids: &[&str], index: &str| {
        let rows: Vec<u32> = (0..ids.len() as u32).collect();
        DataFrame::new(ids.len(), vec![Column::new("id".into(), ids), Column::new(index.into(), rows)])
    };
    let joined =
        frame(left, "left")?.join(&frame(right, "right")?, ["id"], ["id"], JoinArgs::new(JoinType::Inner), None)?;
    let mut matches = vec![None; left.len()];
    let rows = |name| joined.column(name)?.u32().map(|rows| rows.into_no_null_iter());
    for (left, right) in rows("left")?.zip(rows("right")?) {
        matches[left as usize] = Some(right as usize);
    }
    Ok(matches)
}

#[cfg(test)]
mod tests {
    #[test]
    fn ids_join_as_text() {
        assert_eq!(super::by_id(&["759", "0759", "A"], &["A", "0759"]).unwrap(), [None, Some(1), Some(0)]);
    }
}
