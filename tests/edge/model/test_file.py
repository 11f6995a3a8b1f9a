import onnxruntime
import pytest

from mudrive import MudriveError
from mudrive.model.file import open_model

LEVELS = onnxruntime.GraphOptimizationLevel


def runtime_that_fails_at(monkeypatch, *levels):
    real = onnxruntime.InferenceSession

    def session(content, options, **keywords):
        if options.graph_optimization_level in levels:
            raise RuntimeError("Failed to find kernel for FusedMatMul")
        return real(content, options, **keywords)

    monkeypatch.setattr(onnxruntime, "InferenceSession", session)


def test_a_runtime_whose_optimiser_breaks_the_graph_still_loads_it(monkeypatch, cued_model):
    runtime_that_fails_at(monkeypatch, LEVELS.ORT_ENABLE_ALL)
    session, _ = open_model(cued_model)
    assert session.get_session_options().graph_optimization_level == LEVELS.ORT_ENABLE_BASIC


def test_a_whole_model_is_not_called_damaged_when_the_runtime_is_the_cause(monkeypatch, cued_model):
    runtime_that_fails_at(monkeypatch, *LEVELS.__members__.values())
    with pytest.raises(MudriveError, match=r"is whole, but onnxruntime.*FusedMatMul.*--upgrade"):
        open_model(cued_model)
    with pytest.raises(MudriveError, match="damaged"):
        open_model(cued_model.read_bytes()[1:])
