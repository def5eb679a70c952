"""Runs of a model at a site, without the engine."""

import numpy as np


def start(model, site, **varied):
    varied = {name: np.asarray(values, float) for name, values in varied.items()}
    runs = max(map(len, varied.values()), default=1)
    return model.start(site, model.centre(site) | varied, np.zeros(runs, int))


def finished(model, site, **varied):
    batch = start(model, site, **varied)
    batch.advance(site.days)
    return batch


def daily(batch, **readers):
    """(day, run) values at the end of each day."""
    rows = []
    while batch.day < batch.site.days:
        batch.advance(batch.day + 1)
        rows.append([read() for read in readers.values()])
    return dict(zip(readers, np.array(rows, float).swapaxes(0, 1)))


def course(batch, *names):
    return daily(batch, **{name: lambda name=name: batch.read(name) for name in names})
