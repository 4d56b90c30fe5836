//! Every layout on every backend, in elements a second.

mod support;

use std::time::Duration;

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use distbloom::{Backend, Filter, Params};
use support::arguments::is_timed;
use support::{CASES, half_of, random_digests, round_seed, shape_name};

fn build_and_scan(criterion: &mut Criterion) {
    for len in [1_000, 100_000, 2_000_000].into_iter().filter(|&len| len == 1_000 || is_timed()) {
        let queries = random_digests(1, len);
        let set = half_of(&queries, 2);
        for (layout, rate) in CASES {
            let params = Params::for_rate(layout, len, rate).unwrap();
            let expected = Filter::build(params, &round_seed(0), &set);
            let missing = expected.missing(&queries);
            let mut group =
                criterion.benchmark_group(format!("{}/{len}", shape_name(layout, rate)));
            group.throughput(Throughput::Elements(len as u64)).sampling_mode(SamplingMode::Flat);

            for backend in Backend::available() {
                let build = |round| {
                    let mut filter = Filter::new(params, &round_seed(round)).with_backend(backend);
                    filter.insert_all(&set);
                    filter
                };
                let mut rounds = 0..;
                group.bench_function(BenchmarkId::new("build", backend.name()), |bencher| {
                    bencher.iter(|| rounds.next().map(build));
                });
                let filter = build(0);
                assert!(filter == expected && filter.missing(&queries) == missing, "{backend:?}");
                group.bench_function(BenchmarkId::new("scan", backend.name()), |bencher| {
                    bencher.iter(|| filter.missing(&queries));
                });
            }
            group.finish();
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .nresamples(10_000)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(700));
    targets = build_and_scan
}
criterion_main!(benches);
