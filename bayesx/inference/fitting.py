"""The one call behind both the command language and Python."""

import time

from bayesx.base.notes import Caution
from bayesx.data.table import Table
from bayesx.inference.engine import Engine, Host, Task
from bayesx.model.specification import Specification
from bayesx.posterior.fit import FittedModel


def fit(specification: Specification, data: Table, engine: Engine, host: Host) -> FittedModel:
    """Fits a model. Its notes and warnings go to the host as they arise, and stay on the fit."""
    started, task = time.monotonic(), Task(specification, data, host)
    for name in ("level1", "level2"):
        if (level := task.options.values.get(name, 100)) < 1:
            task.note(Caution(f"{name}={level:g} is a percentage. Did you mean {100 * level:g}?"))
    fitted = engine.run(task)
    fitted.engine, fitted.statement = engine.name, specification.statement
    fitted.options, fitted.notes = task.options, [*task.options.notes, *task.notes]
    fitted.implied = specification.implied
    fitted.seconds = time.monotonic() - started
    return fitted
