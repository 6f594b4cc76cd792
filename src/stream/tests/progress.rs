//! Progress reports, and cancelling.

use std::sync::{Arc, Mutex};

use super::methods::method;
use super::*;
use crate::stream::Progress;

pub(super) type Reports = Arc<Mutex<Vec<(u64, u64)>>>;

/// Records the reports, which must come on this thread, and cancels once `stop` holds.
pub(super) fn watch(options: &mut Options, stop: fn(&[(u64, u64)]) -> bool) -> Reports {
    let (reports, caller) = (Reports::default(), std::thread::current().id());
    let shared = Arc::clone(&reports);
    options.progress = Some(Progress::new(move |input, output| {
        assert_eq!(std::thread::current().id(), caller);
        let mut reports = shared.lock().unwrap();
        assert!(reports.last().is_none_or(|last| last.0 <= input && last.1 <= output));
        reports.push((input, output));
        !stop(&reports)
    }));
    reports
}

#[test]
fn reports_follow_the_work_through_a_block_and_end_at_the_totals() {
    let data = sample(50_000).repeat(70);
    let size = data.len() as u64;
    for mut options in [method("0"), method("1"), method("x2,3c0"), options(STORED)] {
        let reports = watch(&mut options, |_| false);
        let packed = pack(&data, &options);
        let reports = reports.lock().unwrap();
        assert!(reports.iter().any(|&(input, _)| (size / 4..size * 3 / 4).contains(&input)));
        assert_eq!(reports.last(), Some(&(size, packed.len() as u64)));

        let reports = watch(&mut options, |_| false);
        unpack_with(&packed, &options).unwrap();
        let reports = reports.lock().unwrap();
        assert!(reports.iter().any(|&(_, output)| (size / 4..size * 3 / 4).contains(&output)));
        assert_eq!(reports.last(), Some(&(packed.len() as u64, size)));
    }
}

#[test]
fn a_program_that_neither_reads_nor_writes_can_be_cancelled() {
    let packed = unverified_block(&with_pcomp(STORED, "pcomp x ; do forever end"), b"");
    for jit in [false, true] {
        let mut options = Options::default();
        (options.limits.work, options.engine.jit) = (u64::MAX, jit);
        let reports = watch(&mut options, |reports| reports.len() == 4);
        assert_eq!(status(unpack_with(&packed, &options)), Some(Status::Cancelled));
        assert_eq!(reports.lock().unwrap().len(), 4);
    }
}

#[test]
fn a_block_can_be_cancelled_before_it_has_any_output() {
    let data = sample(4 << 20);
    for mut options in ["2", "5"].map(method) {
        let reports = watch(&mut options, |reports| reports[reports.len() - 1].0 > 0);
        let mut packed = Vec::new();
        let result = compress(&mut &data[..], &mut packed, &options);
        assert_eq!((status(result), packed.len()), (Some(Status::Cancelled), 0));
        assert!(reports.lock().unwrap().last().unwrap().0 < 2 << 20);
    }
}
