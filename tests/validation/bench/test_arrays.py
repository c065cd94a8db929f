from edgeplace import bench


def test_a_quick_run_measures_each_call_without_judging():
    measurements = bench("arrays", quick=True).measurements
    assert len({m.name for m in measurements}) == 5
    assert all(m.value > 0 and m.met is None for m in measurements)
