"""The host of docs/model-file.md, held to mudrive's own answers."""

import re
from pathlib import Path

import numpy as np
import pytest

from mudrive import Decoder
from mudrive.policies.dialogue.asking import Asker
from mudrive.policies.for_model import policy_for
from mudrive.policies.policy import Hop
from mudrive_train import LCDCSP
from mudrive_train.readers import read_recording
from tests.support.exporting import labelled_windows, model_of, noisy_session
from tests.support.manual import whole_program
from tests.support.signals import decode

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def host():
    code, names = whole_program("docs/model-file.md"), {}
    assert not re.search("(import|from) mudrive", code)
    exec(code, names)
    return names


def blocks_of(signal, hop):
    return [signal[:, end - hop : end] for end in range(hop, signal.shape[1] + 1, hop)]


def check_each_hop(host, path, signal):
    """Through a frozen stretch, a flat channel and a gap."""
    model, decoder = host["Model"](str(path)), Decoder(path)
    length, answers = decoder.card.window_hops, 0
    blocks = blocks_of(np.tile(signal, 5), decoder.hop)[: 4 * length + 30]
    blocks[length + 12] = blocks[0] * 0
    for index, block in enumerate(blocks):
        if index == 2 * length + 20:
            model.gap()
            decoder.restart()
        freeze = 5 < index < 15
        probabilities, evidence = decoder.decode_hop(block, adapt=not freeze)
        expected = probabilities, probabilities and evidence
        for found, wanted in zip(model.step(block, freeze), expected, strict=True):
            assert (found is None) == (wanted is None)
            assert wanted is None or found == pytest.approx(wanted, abs=1e-7)
        answers += probabilities is not None
    assert answers == length + 32  # all but three warm-ups and the flat hop


@pytest.mark.parametrize("mode", ["cued", "paced", "prompted"])
def test_each_mode_gives_the_decoders_numbers(host, mode, next_day_signal, request):
    path, signal = request.getfixturevalue(f"{mode}_model"), next_day_signal[:, :2000]
    check_each_hop(host, path, signal)
    found, expected = list(host["decode"](str(path), signal)), decode(path, signal)
    assert list(found[0]) == Decoder(path).classes
    rows = [list(row.values()) for row in found]
    np.testing.assert_allclose(rows, expected[np.isfinite(expected[:, 0])], atol=1e-9)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("model_*.onnx")), ids=lambda p: p.stem)
def test_each_released_model_gives_the_decoders_numbers(host, path):
    check_each_hop(host, path, read_recording(FIXTURES / "recording_1.csv").stretches[0].signal)


def test_a_front_end_that_runs_at_every_fifth_hop(host, tmp_path):
    session = noisy_session(2)
    windows, labels = labelled_windows(session)
    method = LCDCSP(n_features=10, n_pairs=2, normalise=False).fit(windows, labels)
    (tmp_path / "me.onnx").write_bytes(model_of(method, windows))
    check_each_hop(host, tmp_path / "me.onnx", session.stream.signal)


def intents_of(path, signal, cues=()):
    """Each hop's intent, and the hops at which a cue was decided."""
    decoder, cues, intents, decided = Decoder(path), list(cues), [], []
    policy = policy_for(decoder.card)
    for index, block in enumerate(blocks_of(signal, decoder.hop)):
        now = (index + 1) * decoder.hop
        if cues and cues[0] < now:
            policy.cue(cues.pop(0))
        was_open, (probabilities, evidence) = policy.scene.prompt, decoder.decode_hop(block)
        intents.append(policy.update(Hop(now, probabilities, probabilities and evidence)))
        decided += [index] * bool(was_open and not policy.scene.prompt)
    return intents, decided


def test_the_self_paced_rule_gives_the_policys_commands(host, paced_model, next_day_signal):
    signal = next_day_signal.copy()
    signal[0, 1750:1780] = np.nan
    found = list(host["self_paced"](host["Model"](str(paced_model)), signal))
    assert found == intents_of(paced_model, signal)[0]
    assert set(found) == {None, "hands", "feet"}


def test_the_cued_rule_gives_the_policys_commands(host, cued_model, next_day):
    [stretch] = next_day.stretches
    # Later and later cues pass from a whole task to none, and so cross the bar.
    cues = [event.sample + 125 * index for index, event in enumerate(stretch.events)][:9]
    found = list(host["cued"](host["Model"](str(cued_model)), stretch.signal, cues))
    intents, decided = intents_of(cued_model, stretch.signal, cues)
    assert found == [intents[index] for index in decided]
    assert set(found) == {None, "hands", "feet"}


def test_the_cued_rule_serves_a_model_without_answers(host):
    path = FIXTURES / "model_1_segcsp.onnx"
    signal = read_recording(FIXTURES / "recording_1.csv").stretches[0].signal
    intents, [decided] = intents_of(path, signal, [125])
    assert list(host["cued"](host["Model"](str(path)), signal, [125])) == [intents[decided]]


@pytest.mark.parametrize("trial", [0, 1])
def test_a_prompt_closes_with_the_dialogues_likelihoods(host, prompted_model, next_day, trial):
    model, decoder = host["Model"](str(prompted_model)), Decoder(prompted_model)
    [stretch], rule, hop = next_day.stretches, decoder.card.answers, decoder.hop
    listener, asker = host["Listener"](model.card), Asker(rule, hop / decoder.sfreq, 2, rule.menu)
    before, after = np.split(stretch.signal, [stretch.events[trial].sample // hop * hop], axis=1)
    for index, block in enumerate(blocks_of(before, hop)):
        listener.hear(model.step(block)[1], resting=index < 40)
        if evidence := decoder.decode_hop(block)[1]:
            asker.reader.overhear(evidence, resting=index < 40)
    asker.hear(evidence, 0.0)  # opens the prompt
    for block in blocks_of(after, hop):
        answer = asker.hear(decoder.decode_hop(block, adapt=False)[1], 0.0)
        if answer and asker.is_final(answer):
            break
    found = host["prompt"](model, listener, after, freeze=True)
    assert found == pytest.approx(answer.likelihoods, abs=1e-7)
    assert max(found, key=found.get) == stretch.events[trial].code
