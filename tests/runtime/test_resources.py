import pytest

from refmv.runtime.resources import cpu_quota

V1, V2 = "3:cpuset:/\n2:cpu,cpuacct:/job/step\n", "0::/job/step\n"
PERIOD = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "numba", "openmp", "expected"),
    [
        (V2, {"job/step/cpu.max": "max 100000\n"}, "", "", None),
        (V2, {"job/step/cpu.max": "800000 100000", "job/cpu.max": "250000 100000"}, "", "", 3),
        (V2, {"cpu.max": "10000 100000\n"}, "4", "", 1),
        (V1, {"cpu/cpu.cfs_quota_us": "-1\n", **PERIOD}, "", "", None),
        (V1, {"cpu/cpu.cfs_quota_us": "400000\n", **PERIOD}, "", "8", 4),
        (V2, {}, "6", "5,2", 5),
        (V2, {}, "2", "many", 2),
        (V2, {}, "", "0", None),
    ],
)
def test_the_lowest_limit_counts(tmp_path, monkeypatch, membership, files, numba, openmp, expected):
    monkeypatch.setenv("NUMBA_NUM_THREADS", numba)
    monkeypatch.setenv("OMP_NUM_THREADS", openmp)
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path / "membership", tmp_path) == expected
