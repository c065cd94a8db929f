from edgeplace import label
from edgeplace.validation.bench.labelling import bench_labelling


def test_a_quick_run_measures_all_three_without_judging():
    measurements = bench_labelling(label, quick=True)
    assert len({m.name for m in measurements}) == 3
    assert all(m.value > 0 and m.at_least is m.at_most is None for m in measurements)
    assert measurements[2].value < 1.1  # memory, which a busy machine does not change
