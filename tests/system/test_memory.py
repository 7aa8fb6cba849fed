import psutil
import pytest

from lridge.support import memory


@pytest.mark.parametrize(
    ("group", "root", "kind", "limits"),
    [
        ("0::/a/b", "/", "cgroup2 cgroup2 rw", {"a/b/memory.max": "max", "a/memory.max": 5000}),
        ("0::/", "/", "cgroup2 cgroup2 rw", {"memory.max": 5000}),
        (
            "4:memory:/a",
            "/",
            "cgroup none rw,memory",
            {"a/memory.limit_in_bytes": 5000, "memory.limit_in_bytes": 2**63},
        ),
        ("4:cpu,memory:/docker/1/a", "/docker/1", "cgroup none rw,cpu,memory", {"a/memory.limit_in_bytes": 5000}),
        (
            "4:memory:/pod/1",
            "/pod/1",
            "cgroup none rw,memory",
            {"memory.limit_in_bytes": 2**63, "memory.stat": "cache 12\nhierarchical_memory_limit 5000\ntotal_rss 7"},
        ),
    ],
)
def test_the_limit_of_a_control_group_or_of_one_above_it(tmp_path, monkeypatch, group, root, kind, limits):
    monkeypatch.setattr(memory, "PROCESS", tmp_path)
    (tmp_path / "cgroup").write_text(f"{group}\n")
    (tmp_path / "mountinfo").write_text(f"1 0 0:1 / / rw - ext4 disk rw\n2 1 0:2 {root} {tmp_path} rw - {kind}\n")
    for name, limit in limits.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{limit}\n")
    assert memory.machine_memory.__wrapped__() == 5000


def test_windows_is_asked_through_psutil(monkeypatch):
    monkeypatch.delattr("os.sysconf", raising=False)
    assert memory.machine_memory.__wrapped__() == psutil.virtual_memory().total
