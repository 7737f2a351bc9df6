import signal
from pathlib import Path

import forked
import pytest
from builders import T, between, pumping, toml_text

import wellposed as wp
from wellposed.inference.sampling.independence import IndependenceSampler

# The command, made to save after every block and to send itself a signal after so many of them.
STOPPED = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
from wellposed import cli
from wellposed.inference import fitting
from wellposed.inference.sampling.independence import IndependenceSampler
blocks, number = int(sys.argv.pop(1)), int(sys.argv.pop(1))
fitting.CHECKPOINT_SECONDS, advanced = 0.0, IndependenceSampler.advanced
def stopping(state, run):
    if state.block == blocks:
        os.kill(os.getpid(), number)
    return advanced(state, run)
IndependenceSampler.advanced = stopping
cli.main()
"""


def test_a_fit_killed_at_several_points_resumes_to_the_same_draws(command, undrawn):
    Path("test.toml").write_text(toml_text())
    arguments = ["fit", "test.toml", "--out", "out"]
    for blocks, number, status in ((1, signal.SIGKILL, -9), (2, signal.SIGINT, 130), (3, signal.SIGKILL, -9)):
        run = forked.python(
            ["-c", STOPPED, str(blocks), str(int(number)), *arguments, *["--seed", "7"] * (blocks == 1)]
        )
        assert run.returncode == status and "Traceback" not in run.stderr
        assert ("resuming" in run.stderr) == (blocks > 1) and not Path("out/result.nc").exists()
    assert "resuming" in command(*arguments).error
    assert wp.open_result("out").tree.identical(wp.fit("test.toml", seed=7).tree)


@pytest.mark.parametrize(
    ("changed", "test", "options"),
    [
        ("data", pumping(seed=1), {}),
        ("model", pumping(), {"model": "leaky"}),
        ("model", pumping(), {"noise": "white"}),
        ("priors", pumping(parameters={"T": between(T / 9, T * 9)}), {}),
        ("seed", pumping(), {"seed": 2}),
    ],
)
def test_a_checkpoint_of_another_fit_is_refused_and_kept(tmp_path, changed, test, options):
    path = tmp_path / "fit.checkpoint"
    wp.fit(pumping(), seed=1, budget=3000, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(wp.InputError, match=f"whose {changed} differed"):
        wp.fit(test, **options, checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("sampler", ["independence", "stepping"])
def test_a_checkpoint_in_an_earlier_layout_is_refused_and_kept(tmp_path, sampler):
    content = (Path(__file__).parents[1] / "fixtures" / "checkpoints" / f"{sampler}.npz").read_bytes()
    path = tmp_path / "fit.checkpoint"
    path.write_bytes(content)
    with pytest.raises(wp.InputError, match=r"fit\.checkpoint: .* from another version\. Use --restart"):
        wp.fit(pumping(), noise="white", checkpoint=path)
    assert path.read_bytes() == content


def test_restart_discards_a_checkpoint(command, undrawn):
    Path("test.toml").write_text(toml_text())
    wp.fit(pumping(), seed=1, budget=3000, checkpoint="out/fit.checkpoint")
    assert "--restart" in command("fit", "test.toml", "--out", "out").error
    assert command("fit", "test.toml", "--out", "out", "--restart", "--budget", 500).status == 3


def test_a_progress_function_hears_each_status_and_can_cancel(tmp_path, capsys):
    heard, options = [], {"noise": "white", "seed": 1, "checkpoint": tmp_path / "fit.checkpoint"}

    def listen(status):
        heard.append(status)
        if "evaluations" in status:
            raise wp.Cancelled

    with pytest.raises(wp.Cancelled):
        wp.fit(pumping(), **options, progress=listen)
    assert "least squares" in heard and capsys.readouterr().err == ""
    resumed = wp.fit(pumping(), **options, progress=heard.append)
    assert "resuming from the checkpoint" in heard
    assert resumed.tree.identical(wp.fit(pumping(), noise="white", seed=1).tree)


def test_a_batch_goes_on_within_the_fit_that_was_interrupted(tmp_path, monkeypatch):
    blocks, advanced = [], IndependenceSampler.advanced

    def stopping(state, run):
        blocks.append(state.block)
        if len(blocks) == 3:
            raise KeyboardInterrupt
        return advanced(state, run)

    monkeypatch.setattr(IndependenceSampler, "advanced", stopping)
    options = {"seed": 1, "workers": 0, "reports": False}
    with pytest.raises(KeyboardInterrupt):
        wp.batch([pumping()], tmp_path, **options)
    assert list(wp.batch([pumping()], tmp_path, **options).status) == ["done"]
    assert blocks[:5] == [0, 1, 2, 2, 3] and not list(tmp_path.rglob("*.checkpoint"))
    assert wp.open_result(tmp_path / "synthetic").tree.identical(wp.fit(pumping(), seed=1).tree)
