from edgeplace import bench


def test_a_quick_run_measures_everything_and_sets_no_target():
    report = bench("episodes", quick=True)
    assert all(timing.optimal for timing in report.timings)
    assert [(m.value > 0, m.met) for m in report.measurements] == [(True, None)] * 5
    assert len(report.gaps) == 18 and min(gap.mean for gap in report.gaps) >= 0
    assert "320 Mbit, rate 0.5" in report._repr_html_()
