"""Train all of a site's networks side by side in torch. Import this module only to train."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from anemo_pipeline.methods.masked_aann.network import Inputs, outputs
from anemo_pipeline.methods.networks.threads import one_thread
from anemo_pipeline.record import FloatArray, IntArray

BATCH_ROWS = 128
_LEARNING_RATE = 0.01
_WARM_UP_STEPS = 20
_WEIGHT_DECAY = 0.03
_MOMENTUM, _SQUARE_MOMENTUM = 0.9, 0.98
# Beside the member that is always hidden: so many more on average, or this share of a tall mast's.
_ALSO_HIDDEN, _ALSO_HIDDEN_SHARE = 0.7, 0.15
# The season moves all of a farm's power curves together, which one baseline does not show.
_COMMON_POWER_SHIFT = 0.04
# Chance alone would seldom hide a cup together with its partner.
_WITHOUT_CLOSEST_SHARE = 0.2
# A network must also do without a vane, or the time of day.
_BLIND_SHARE = 0.1


def train(
    start: Mapping[str, FloatArray],
    inputs: Inputs,
    rows: Sequence[IntArray],
    cups: IntArray,
    steps: int,
    random: np.random.Generator,
) -> dict[str, FloatArray]:
    """AdamW on the Laplace loss of hidden members.

    Each network learns from its own `rows`. Its members after the first `cups` are powers.
    """
    # One vector, so that a step of the optimiser is a few operations. torch.optim takes longer
    # to import than this takes to run.
    flat = torch.tensor(np.concatenate([w.ravel() for w in start.values()]), dtype=torch.float32)
    parts = torch.split(flat, [weight.size for weight in start.values()])
    weights = {
        name: part.view(start[name].shape).requires_grad_()
        for name, part in zip(start, parts, strict=True)
    }
    mean, square = torch.zeros_like(flat), torch.zeros_like(flat)
    pool, counts = np.concatenate(rows), np.array([len(own) for own in rows])[:, None]
    firsts = counts.cumsum(axis=0) - counts
    closest = start["trust"].argmax(axis=1)[..., None]
    is_power = np.arange(inputs.known.shape[1]) >= cups[:, None, None]
    with one_thread():
        for step in range(1, steps + 1):
            drawn = pool[firsts + random.integers(counts, size=(len(rows), BATCH_ROWS))]
            batch = inputs.take(drawn)
            shifts = _COMMON_POWER_SHIFT * random.standard_normal((*drawn.shape, 1), np.float32)
            batch = batch._replace(speeds=batch.speeds + shifts * is_power * batch.known)
            loss = _loss(weights, batch, closest, random)
            gradients = torch.autograd.grad(loss, list(weights.values()))
            gradient = torch.cat([one.ravel() for one in gradients])
            mean.lerp_(gradient, 1 - _MOMENTUM)
            square.lerp_(gradient.square(), 1 - _SQUARE_MOMENTUM)
            spread = (square / (1 - _SQUARE_MOMENTUM**step)).sqrt_().add_(1e-8)
            rate = _LEARNING_RATE * min(1, step / _WARM_UP_STEPS, 1.5 * (1 - (step - 1) / steps))
            flat.data.mul_(1 - rate * _WEIGHT_DECAY)
            flat.data.addcdiv_(mean, spread, value=-rate / (1 - _MOMENTUM**step))
    return {name: weight.detach().double().numpy() for name, weight in weights.items()}


def _loss(
    weights: Mapping[str, Tensor], batch: Inputs, closest: IntArray, random: np.random.Generator
) -> Tensor:
    """`closest` is (network, member, 1): each member's most trusted witness."""
    known = batch.known
    lots, chances = random.random((2, *known.shape), dtype=np.float32)
    hidden = chances * known.sum(axis=-1, keepdims=True) < _ALSO_HIDDEN
    hidden |= chances < _ALSO_HIDDEN_SHARE
    # The member with the highest lot is hidden, and the one with the lowest stays as a witness.
    first = (lots * known).argmax(axis=-1)[..., None]
    with_closest = random.random(first.shape) < _WITHOUT_CLOSEST_SHARE
    second = np.where(with_closest, np.take_along_axis(closest, first, axis=1), first)
    np.put_along_axis(hidden, np.concatenate([first, second], axis=-1), True, axis=-1)
    np.put_along_axis(hidden, (lots - known).argmin(axis=-1)[..., None], False, axis=-1)
    sighted = random.random((2, *known.shape[:-1], 1)) > _BLIND_SHARE
    batch = batch._replace(
        direction=batch.direction * sighted[0], weather=batch.weather * sighted[1]
    )
    given = Inputs(*map(torch.from_numpy, batch))
    speeds, log_scales = outputs(torch, weights, given, torch.from_numpy(known * ~hidden))
    costs = (given.speeds - speeds).abs() * (-log_scales).exp() + log_scales
    total: Tensor = (costs * torch.from_numpy(known * hidden)).sum()
    return total / BATCH_ROWS
