//! Joining two lists by id.

use polars::prelude::{Column, DataFrame, DataFrameJoinOps, JoinArgs, JoinType, PolarsResult};
use undula_geodesy::station_id::StationIds;

use crate::error::{Error, Result};

/// For each of `left`, the index of the id that it names in `right`, whose ids must be distinct.
///
/// Exact ids are joined first. The rule for other spellings then pairs what is left over on both sides, one to one.
pub(crate) fn by_id(left: &[&str], right: &[&str]) -> Result<Vec<Option<usize>>> {
    let mut matches = left_join(left, right)
        .map_err(|error| Error::new(format_args!("the lists cannot be joined by id: {error}")))?;
    let unmatched: Vec<usize> = (0..left.len()).filter(|&at| matches[at].is_none()).collect();
    if !unmatched.is_empty() {
        let (in_right, in_left) = (StationIds::new(right), StationIds::new(left));
        for at in unmatched {
            matches[at] = in_right.find(left[at]).filter(|&twin| in_left.find(right[twin]) == Some(at));
        }
    }
    Ok(matches)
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

    #[test]
    fn another_spelling_joins_only_an_id_that_has_no_exact_twin() {
        let joined = super::by_id(&["wtzz", "a1", "A1"], &["A1", "WTZZ00DEU"]).unwrap();
        assert_eq!(joined, [Some(1), None, Some(0)]);
    }
}
