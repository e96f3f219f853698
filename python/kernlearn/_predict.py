"""Prediction from a saved model of records."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from . import _columns, _data, _native
from ._columns import Layout, Raw, is_list_of_runs, runs_of
from ._errors import DataError, OptionError, extra, warn
from ._grid import Grid, Run, Table
from ._kernel import Kernel
from ._operators import acts_along_lags
from ._tables import is_dask, is_frame, is_pandas, labels_of, plain

BUILT_IN = ("integral", "nonlocal", "aggregation", "design")


def predict(
    file: str,
    kernels: list[Kernel],
    operators: list[Any],
    responses: list[str],
    uses_times: bool,
    *,
    inputs: Any,
    control: Any,
    time: Any,
    by: Any,
    outside: Any,
    run: Any,
    interval: bool,
    start: Any,
    **columns: Any,
) -> tuple[Any, list[float | None]]:
    """The prediction, and the fit in per cent of each response among the `columns`."""
    saved, names, is_design = json.loads(file), [kernel.input for kernel in kernels], operators[0] == "design"
    reading, first = saved.get("reading", {}), runs_of(inputs)[0]
    labels = labels_of(first) if is_frame(first) or isinstance(first, Mapping) else []
    terms = [
        it["name"].removesuffix(f"={it['level']}")
        for it in saved.get("responses", [{}])[0].get("controls", [])
    ]
    control = (
        list(dict.fromkeys(terms)) if control is None and terms and set(terms) <= set(labels) else control
    )
    size = saved.get("responses", [{}])[0].get("link", {}).get("size")
    if size in labels and columns["exposure"] is None and columns["trials"] is None:
        columns["exposure"] = size
    by = reading.get("by") if by is None and reading.get("by") in labels else by
    time = reading.get("time") if time is None and reading.get("time") in labels else time
    step = kernels[0].step or (float(kernels[0].nodes[0]) if is_design else None)
    grid = Grid(
        step,
        (uses_times and not reading.get("ignores_times")) or time is not None,
        model=file,
        outside="zero",
    )
    kept = [
        *names,
        *terms,
        *(it for it in (time, by, columns["exposure"], columns["trials"]) if isinstance(it, str)),
    ]
    given = {"input": inputs if is_design else _without_others(inputs, kept), **columns, "control": control}
    tables = [
        _wanted(_wanted(table, "input", names), "response", responses)
        for table in _data.read(given, grid, is_design=is_design, time=time, by=by)
    ]
    if all(raw.is_list for kind, raw in tables[0] if kind in ("input", "events")):
        raise OptionError(
            "a prediction is at the rows of an input, and a list of events has none; give the counts"
        )
    if any(is_dask(raw.values) for _, raw in tables[0]):
        raise OptionError("predict takes data in memory; call it on each chunk with map_overlap")
    reaches = [
        None if own in BUILT_IN or acts_along_lags(own) else (kernel.nodes[0], kernel.nodes[-1])
        for kernel, own in zip(kernels, operators, strict=True)
    ]
    study, runs = _data.study_of(tables, grid, operators, reaches, outside)
    if study.causes[0].columns not in (None, len(kernels[0].nodes)):
        raise DataError(
            f"the matrix has {study.causes[0].columns} columns, and the model {len(kernels[0].nodes)} nodes"
        )
    causes = [
        replace(cause, operator=kernel.operator) for cause, kernel in zip(study.causes, kernels, strict=False)
    ]
    is_split = len(runs) != len(tables) or runs[0].label is not None
    if is_split and len(tables) > 1:
        raise OptionError("by= goes with one table, not a list of them")
    leads = [_finest(tables[0 if is_split else at], own) for at, own in enumerate(runs)]
    spans = [
        (max(int(points.min()), 0) if study.rows else int(points.min()), int(points.max()) + 1)
        for _, _, points in leads
    ]
    starts = _columns.read(start, "start", Layout()) or [[] for _ in runs]
    if len(starts) != len(runs):
        raise OptionError(f"start= has {len(starts)} runs, and the data have {len(runs)}")
    wanted = [(*span, [raw.values.tolist() for raw in own]) for span, own in zip(spans, starts, strict=True)]
    study = replace(study, causes=causes + study.causes[len(causes) :])
    found, headers, percents, remarks = _native.predict(
        study, file, wanted, _data.count(run, "run", 0), interval
    )
    warn(grid.warnings + remarks)

    results = [
        np.full((len(raw.values), len(headers)), np.nan) for raw, _, _ in (leads[:1] if is_split else leads)
    ]
    for at, ((_, rows, points), (first_row, _), values) in enumerate(zip(leads, spans, found, strict=True)):
        places = points - first_row
        results[0 if is_split else at][rows[places >= 0]] = np.column_stack(values)[places[places >= 0]]
    shaped = [_shaped(raw, headers, values) for (raw, _, _), values in zip(leads, results, strict=False)]
    return shaped if is_list_of_runs(columns["events"] if inputs is None else inputs) else shaped[0], percents


def _without_others(inputs: Any, kept: list[str]) -> Any:
    """Frames without their other columns of text, which may be anything but their times."""

    def lean(frame: Any) -> Any:
        if not is_frame(frame) or is_dask(frame) or not set(kept) & set(labels_of(frame)):
            return frame
        times = _columns.times_among({label: frame[label] for label in labels_of(frame)}, Layout(), True)
        return _data.select(
            frame,
            [
                it
                for it in labels_of(frame)
                if it in kept or it in times or plain(frame[it]).dtype.kind in "biuf"
            ],
        )

    return (
        inputs
        if inputs is None or isinstance(inputs, Mapping)
        else [lean(run) for run in runs_of(inputs)]
        if runs_of(inputs)[0] is not inputs
        else lean(inputs)
    )


def _wanted(table: Table, wanted: str, names: list[str]) -> Table:
    """The columns of one kind under the model's `names`: found by those, or else taken in their order if they have none."""
    given = [raw for kind, raw in table if kind == wanted]
    if wanted == "response" and (not given or {raw.name for raw in given} <= set(names)):
        return table
    has_events = wanted == "input" and any(kind == "events" for kind, _ in table)
    measured = [
        name for name in names if name in {raw.name for raw in given} or not ("=" in name and has_events)
    ]
    if set(measured) <= {raw.name for raw in given}:
        return [(kind, raw) for kind, raw in table if kind != wanted or raw.name in measured]
    if len(given) != len(measured) or len(given) > 1 and any(raw.is_named for raw in given):
        raise DataError(
            f"the model needs the {wanted}s {', '.join(names)}, and was given {', '.join(raw.name for raw in given) or 'none'}"
        )
    each = iter(measured)
    return [(kind, replace(raw, name=next(each)) if kind == wanted else raw) for kind, raw in table]


def _finest(table: Table, run: Run) -> tuple[Raw, Any, Any]:
    """The input whose samples lie closest, those of its rows that are in this run, and their points."""
    found: list[tuple[Any, ...]] = []
    for (kind, raw), points in zip(table, run.points, strict=True):
        if kind == "input" and not raw.is_list or kind == "events" and not found:
            rows = np.arange(len(raw.values))
            if raw.groups and run.label is not None:
                rows = rows[raw.groups[0] == raw.groups[1].index(run.label) + 1]
            own = run.inputs[0].column.first + np.arange(len(rows)) if points is None else points[rows]
            found.append((raw, rows[own > np.iinfo(np.intp).min], own[own > np.iinfo(np.intp).min]))
    if not all(len(points) for *_, points in found):
        raise DataError("an input has no samples")
    return min(
        found,
        key=lambda it: (it[0].groups is None and run.label is not None, round(np.ptp(it[2]) / len(it[2]), 1)),
    )


def _shaped(raw: Raw, headers: list[str], values: Any) -> Any:
    if not is_pandas(raw.index, "Index"):
        return values[:, 0] if len(headers) == 1 else values
    frame = extra("pandas").DataFrame(values, raw.index, headers)
    return frame.iloc[:, 0] if len(headers) == 1 else frame
