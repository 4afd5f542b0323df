import json
import os
import signal
from pathlib import Path

import pytest

from tests.support import call, finish, names, ok, spawn, wait_until


def interrupt(slow, number, *options, stage=0, unit=1):
    process = spawn("run", "job.yaml", *options)
    slow.wait_for(stage, unit)
    process.send_signal(number)
    assert finish(process).code in (128 + number, -number)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_run_killed_again_and_again_gives_the_same_bytes(slow, number):
    interrupt(slow, number)
    interrupt(slow, number, "--resume", "--workers", 1, unit=slow.progress()[1] + 1)
    interrupt(slow, number, "--resume", stage=1, unit=0)
    interrupt(slow, number, "--resume", stage=2)
    stage, unit = slow.progress()
    plan = ok("run", "job.yaml", "--dry-run").out
    counts = [int(line.split(" in ")[-1].split()[0]) for line in plan.splitlines() if line.startswith("step")]
    ok("run", "job.yaml", "--resume", "--record", "record.json")
    assert json.loads(Path("record.json").read_text())["figures"]["resumed_units"] == sum(counts[:stage]) + unit
    assert slow.matches_an_unbroken_run()
    assert names(".") == [*slow.untouched, "noise.sgy", "out.sgy", "record.json"]


def test_what_has_changed_is_explained_and_the_checkpoint_survives(slow):
    interrupt(slow, signal.SIGTERM)

    def refusal(*options):
        result = call("run", "job.yaml", "--resume", *options)
        assert result.code == 1
        return result.err

    assert "flow.0.rank was 4 and is now 3" in refusal("--set", "flow.0.rank=3")
    assert "memory" in refusal("--memory", "50MB")
    assert "difference" in refusal("--set", "difference=")
    status = os.stat("in.sgy")
    os.utime("in.sgy")
    assert "in.sgy has changed" in refusal()
    os.utime("in.sgy", ns=(status.st_atime_ns, status.st_mtime_ns))
    saved = slow.checkpoint.read_text()
    slow.checkpoint.write_text(json.dumps(json.loads(saved) | {"program": "0.0.1"}))
    assert "version 0.0.1" in refusal()
    slow.checkpoint.write_text(saved[:50])
    assert "damaged" in refusal()
    slow.checkpoint.write_text(saved)
    assert "resuming after" in ok("run", "job.yaml", "--resume").err
    assert slow.matches_an_unbroken_run()


def test_damage_to_the_checkpoint_or_to_what_it_vouches_for_is_refused(slow):
    """Each case starts from the same stop: in the last step, with a scratch volume and seams waiting."""
    interrupt(slow, signal.SIGTERM, stage=2)
    left = {path: path.read_bytes() for path in Path().glob(".*/*")}
    saved = json.loads(slow.checkpoint.read_text())
    work, unsigned = slow.checkpoint.parent, {key: value for key, value in saved.items() if key != "digest"}
    seam = work / next(iter(saved["progress"]["seams"]))
    cases = [
        (slow.checkpoint, json.dumps(document | {"progress": saved["progress"] | change}).encode())
        for document in (saved, unsigned)
        for change in (
            *({"unit": value} for value in (None, -1, 10**6, "3", 1.5, True, saved["progress"]["unit"] + 1)),
            *({"stage": value} for value in (None, -1, 0, 3, 4)),
            *({"traces": None}, {"input_energy": None}, {"findings": [[9, "x"]]}, {"sums": 5}, {"damage": [[1]]}),
        )
    ]
    cases += [(slow.checkpoint, content) for content in (b"", b"null", b"[]", b"\xff" * 9)]
    for path in (work / "partial", Path(".noise.sgy.seisdenoise/partial"), work / "step-1-0", seam):
        whole = left[path]
        cases += [(path, whole[: len(whole) // 500]), (path, whole[:4000] + bytes(200) + whole[4200:]), (path, None)]
    for path, content in cases:
        path.unlink() if content is None else path.write_bytes(content)
        result = call("run", "job.yaml", "--resume")
        assert (result.code, "cannot resume" in result.err) == (1, True), (path, content and content[-300:])
        assert not Path("out.sgy").exists()
        path.write_bytes(left[path])
        assert {path: path.read_bytes() for path in Path().glob(".*/*")} == left
    # What no sum covers is written again: the file's headers, and its length.
    (work / "partial").write_bytes(bytes(3600) + left[work / "partial"][3600:-4])
    ok("run", "job.yaml", "--resume")
    assert slow.matches_an_unbroken_run()


def test_a_partial_output_that_another_job_has_used_is_not_taken_up(slow):
    interrupt(slow, signal.SIGTERM)
    other = spawn("run", "job.yaml", "--set", "output=other.sgy", "--set", "rank=2")
    wait_until(Path(".other.sgy.seisdenoise/checkpoint.json").exists)
    other.terminate()
    finish(other)
    result = call("run", "job.yaml", "--resume")
    assert (result.code, "not as the run left it" in result.err) == (1, True)


def test_resume_with_nothing_to_resume_starts_the_run(slow):
    assert "resuming" not in ok("run", "job.yaml", "--resume", "--set", "flow=fx-decon").err
    assert names(".") == [*slow.untouched, "noise.sgy", "out.sgy"]
