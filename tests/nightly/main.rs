//! Unattended operation: the cache, publishing, history and limits.

mod analysts;
mod cache;
mod changes;
mod publishing;
mod stored;

use undula_test_support::Scratch;

/// A simulated campaign of lists alone, with a model that is fitted in no time.
fn quick_campaign(points: &str) -> Scratch {
    let job = Scratch::new();
    job.undula(&["simulate", "--out", ".", "--marks", "30", "--points", points]).exits(0);
    job.write("campaign.toml", job.text("campaign.toml") + "trend = 'plane'\n");
    job
}

/// Replaces text that must be there.
fn edit(job: &Scratch, name: &str, from: &str, to: &str) {
    assert!(job.text(name).contains(from), "{name} has no {from}");
    job.write(name, job.text(name).replacen(from, to, 1));
}
