"""A window's residuals under each network that suits it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.masked_aann.bank import Bank
from anemo_pipeline.methods.masked_aann.encoding import CALM_M_S, Scene
from anemo_pipeline.methods.masked_aann.matching import SAMPLE_ROWS, misfit, with_vanes_set_right
from anemo_pipeline.methods.masked_aann.renewal import as_in_baseline, gain_of
from anemo_pipeline.methods.masked_aann.residuals import Residuals
from anemo_pipeline.methods.masked_aann.settings import SuspectSettings
from anemo_pipeline.methods.masked_aann.suspects import find_suspects
from anemo_pipeline.methods.results import Model, RowValues


def banks_of(models: Sequence[Model]) -> Iterator[tuple[Bank, list[Model], list[str]]]:
    """Each bank, its networks' models, and the anemometers for which it is the newest bank."""
    by_name = {model.name: model for model in models}
    banks: dict[str, list[Model]] = {}
    for model in models:
        if "bank" in model.notes:
            banks.setdefault(model.notes["bank"], []).append(model)
    newest = {cup: name for name, networks in banks.items() for cup in networks[0].sensors}
    for name, networks in banks.items():
        if judged := [cup for cup in networks[0].sensors if newest[cup] == name]:
            yield Bank.of(networks, by_name[networks[0].notes["vanes"]]), networks, judged


def scene_of(bank: Bank, values: RowValues, dated: bool) -> Scene:
    return with_vanes_set_right(bank, bank.encoding.scene(values, dated))


def residuals_by_network(
    values: RowValues, dated: bool, models: Sequence[Model], settings: SuspectSettings
) -> dict[str, RowValues]:
    """`models` may be of several baselines. The one that explains the rows best is used."""
    baselines: dict[str, list[Model]] = {}
    for model in models:
        baselines.setdefault(model.notes["baseline"], []).append(model)
    if len(baselines) > 1:
        sample = values.take(slice(None, None, -(-len(values) // SAMPLE_ROWS)))
        models = min(baselines.values(), key=lambda own: _baseline_cost(own, sample, dated))
    residuals, values = {}, as_in_baseline(values, models)
    for bank, networks, judged in banks_of(models):
        scene = scene_of(bank, values, dated)
        members = [bank.encoding.cups.index(cup) for cup in judged]
        found = _against_the_trusted(bank, scene, members, find_suspects(bank, scene, settings))
        gains = np.column_stack([gain_of(cup, values.rows.times, models) for cup in judged])
        found = replace(found, expected_m_s=found.expected_m_s * gains)
        for place, network in enumerate(networks):
            columns = {name: array[place] for name, array in vars(found).items()}
            residuals[network.name] = RowValues(values.rows, tuple(judged), columns)
    return residuals


def _against_the_trusted(
    bank: Bank, scene: Scene, members: list[int], suspects: dict[int, float]
) -> Residuals:
    """The better of two has no trusted witness. It gets the other, with its loss put back."""
    found = bank.each_hidden(scene, members, list(suspects))
    trusted = set(np.flatnonzero(scene.inputs.known.any(axis=0)).tolist()) - set(suspects)
    if suspects and len(trusted) == 1 and (last := trusted.pop()) in members:
        speeds = scene.inputs.speeds.copy()
        for member, residual_pct in suspects.items():
            read = np.nan_to_num(scene.speeds_m_s[:, member])
            mended = read / max(1 + residual_pct / 100, 0.1)
            speeds[:, member] += np.log((mended + CALM_M_S) / (read + CALM_M_S))
        again = bank.each_hidden(scene.given(speeds=speeds), [last])
        own = np.array(members) == last
        pairs = zip(vars(again).values(), vars(found).values(), strict=True)
        return Residuals(*(np.where(own, new, old) for new, old in pairs))
    return found


def _baseline_cost(models: Sequence[Model], values: RowValues, dated: bool) -> float:
    return sum(misfit(bank, bank.encoding.scene(values, dated)) for bank, *_ in banks_of(models))
