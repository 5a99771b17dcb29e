//! Parallel work on a stream, in order and in bounded memory.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::error::{Error, Result};

/// More threads than this only wait for the one that writes.
const MOST_THREADS: usize = 12;

/// Whose turn it is to finish, and what finishes.
struct Turn<F> {
    next: usize,
    finish: F,
    fault: Option<Error>,
}

/// Each thread takes the next item, does `work` on it, and waits for its turn to `finish` it. So there is
/// never more than one item for each thread in memory. The first error in the stream's order ends it.
pub(super) fn in_order<I: Send, O>(
    items: impl Iterator<Item = Result<I>> + Send,
    work: impl Fn(I) -> Result<O> + Sync,
    finish: impl FnMut(O) -> Result<()> + Send,
) -> Result<()> {
    let items = Mutex::new(items.fuse().enumerate());
    let (turn, turned) = (Mutex::new(Turn { next: 0, finish, fault: None }), Condvar::new());
    let worker = || {
        while let Some((number, item)) = items.lock().ok().and_then(|mut items| items.next()) {
            // A panic must become an error, or the other threads would wait for this turn for ever.
            let output = caught(|| item.and_then(&work));
            let waiting = |turn: &mut Turn<_>| turn.next != number && turn.fault.is_none();
            let Ok(mut turn) = turn.lock().and_then(|turn| turned.wait_while(turn, waiting)) else { return };
            if turn.fault.is_none() {
                turn.fault = caught(|| output.and_then(&mut turn.finish)).err();
                turn.next += 1;
            }
            turned.notify_all();
            if turn.fault.is_some() {
                return;
            }
        }
    };
    // These threads block, so they are not rayon's: `work` may use its pool.
    std::thread::scope(|scope| {
        (1..rayon::current_num_threads().min(MOST_THREADS)).for_each(|_| drop(scope.spawn(worker)));
        worker();
    });
    turn.into_inner().unwrap_or_else(PoisonError::into_inner).fault.map_or(Ok(()), Err)
}

fn caught<T>(step: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(step)).unwrap_or_else(|_| Err(Error::new("internal error")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_finish_in_order_up_to_the_first_error() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
        let mut finished = Vec::new();
        let work = |n: u32| if n >= 700 { Err(Error::new(n)) } else { Ok(n) };
        let finish = |n| {
            finished.push(n);
            Ok(())
        };
        let ended = pool.install(|| in_order((0..1000).map(Ok), work, finish));
        assert_eq!(ended.unwrap_err().to_string(), "700");
        assert_eq!(finished, (0..700).collect::<Vec<_>>());
    }
}
