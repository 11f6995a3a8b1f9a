import csv
from pathlib import Path

from mudrive.hardware.boards import SIMULATED
from mudrive.signal.info import Provenance
from mudrive_train.history import digest
from tests.support.days import save_day

CAUGHT = 'outcome:{"cue": "hands", "latency_s": 1.5, "spoilt": false}'
QUIET = 'outcome:{"cue": "rest", "latency_s": null, "spoilt": false}'


def test_progress_keeps_a_files_name_as_text(cli, poor_model):
    save_day("=1+1<b>.csv", 2, trials=2)
    for _ in range(2):
        assert cli("progress", "me.onnx", "=1+1<b>.csv", "--csv", "p.csv", "--no-browser").code == 0
    with Path("p.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["recordings"] for row in rows] == ["day1.csv", "'=1+1<b>.csv"]
    assert rows[1]["trials"] == "4" and rows[1]["model's score"] and not rows[1]["day's own score"]
    assert "<b>" not in Path("me.progress.html").read_text()


def test_a_day_has_the_figures_that_exercise_and_retrain_gave(cli):
    save_day("day1.csv", 1, info={"board": SIMULATED})
    cli("train", "day1.csv", "-o", "me.onnx", "--method", "csp", "--no-report")
    options = ["--source", "sim", "--fast", "--trials", 5, "--json", "-o", "today.csv"]
    said = cli("exercise", "me.onnx", *options).json
    judged = cli("retrain", "me.onnx", "today.csv", "--json").json
    days = cli("progress", "me.onnx", "--json").json["days"]
    [today] = [day for day in days if day["files"] == ["today.csv"]]
    [exercise] = today["exercises"]
    assert exercise["results"] | {"recording": "today.csv"} == said
    assert (today["trials"], today["notes"], today["caveats"]) == (10, [], ["simulated"])
    assert today["model"] == exercise["model"] == (judged["kept_as"] or "me.onnx")
    assert today["model_score"] == judged["old"]["score"]
    assert today["figures"].items() <= judged["old"].items()


def test_a_score_that_retrain_gave_for_several_days_is_not_put_down_to_one(cli, poor_model):
    save_day("day2.csv", 2, trials=3)
    save_day("day3.csv", 3, trials=3)
    outcome = cli("retrain", "me.onnx", "day2.csv", "day3.csv", "--json").json
    assert outcome["judged_on"] == ["day2.csv", "day3.csv"]
    assert (
        "score for day3.csv together with other" in cli("progress", "me.onnx", "--no-browser").out
    )


def test_sessions_with_a_device_and_simulated_ones_stand_apart(cli, poor_model):
    therapy = Provenance("exercise", "live", "me.onnx", digest(poor_model), device=True)
    notes = [*[CAUGHT, "action:forward"] * 4, *[QUIET] * 4]
    save_day("therapy.csv", 2, trials=2, info={"provenance": therapy}, notes=notes)
    check = Provenance("exercise", "live", "<b>.onnx", "0" * 64)
    save_day("check.csv", 2, trials=3, info={"provenance": check}, notes=[CAUGHT])
    save_day("sim.csv", 2, trials=1, info={"board": SIMULATED})
    files = ["therapy.csv", "check.csv", "sim.csv"]
    assert cli("progress", "me.onnx", *files, "--csv", "p.csv", "--no-browser").code == 0
    with Path("p.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [
        [row[key] for key in ("recordings", "caveat", "verdict", "actions")] for row in rows
    ] == [
        ["day1.csv", "", "", ""],
        ["check.csv", "", "No verdict today", "0"],
        ["sim.csv", "simulated", "", ""],
        ["therapy.csv", "with a device", "Fit today, supervised", "4"],
    ]
    assert "counted 1 tasks, and 6" in rows[1]["notes"] and "another model" in rows[1]["notes"]
    assert not rows[3]["notes"] and "100% of 4 tasks" in rows[3]["the exercise said"]
    page = Path("me.progress.html").read_text()
    assert "&lt;b&gt;.onnx (not a version" in page and "counted 1 tasks" in page
