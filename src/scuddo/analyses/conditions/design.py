"""The design of a comparison: its samples, conditions and covariates, and what is wrong with it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError, Problems
from scuddo._messages.wording import counted, natural_key, some
from scuddo._settings import Settings
from scuddo._settings.values import suggestion
from scuddo.analyses.replicates.regression import ModelMatrix
from scuddo.analyses.replicates.sample_sums import indicator
from scuddo.store.manifest import MISSING

# A condition needs this many samples, since one has no variance.
FEWEST_SAMPLES = 2
# Each condition of each group gets a map, and a contrast in every table.
_MOST_CONDITIONS = 50
# Without --control, a condition with one of these names is the control.
_CONTROL_NAMES = (
    *("control", "ctrl", "ctl", "untreated", "vehicle", "dmso", "mock"),
    *("wt", "wildtype", "healthy", "normal", "baseline"),
)


class Column(NamedTuple):
    """One of the user's columns. It holds numbers if it has no `levels`.

    `values` (cells,) are the numbers, or else indices into `levels`. A missing value is NaN.
    """

    name: str
    levels: list[str]
    values: Array

    @classmethod
    def of_categories(cls, name: str, texts: Sequence[str]) -> "Column":
        levels = sorted(sorted(set(texts) - MISSING), key=natural_key)
        index = {level: number for number, level in enumerate(levels)}
        return cls(name, levels, np.array([index.get(text, np.nan) for text in texts], float))

    def as_numbers(self) -> "Column | None":
        """Return the column as numbers, or None if one of its levels is no finite number."""
        try:
            numbers = np.array([*map(float, self.levels), np.nan])
        except ValueError:
            return None
        if not np.isfinite(numbers[:-1]).all():
            return None
        return Column(self.name, [], numbers[np.nan_to_num(self.values, nan=-1).astype(int)])

    def text(self, value: float) -> str:
        return self.levels[int(value)] if self.levels else f"{value:g}"


class GroupDesign(NamedTuple):
    """The model for one set of cells.

    Attributes
    ----------
    samples
        The samples that have cells in the set, in the order of the model's rows.
    terms
        The model's column for each contrast that can be tested, by the contrast's name.
    untested
        The reason why each of the other contrasts cannot be tested.
    unit
        The change in the condition that a step of 1 in those columns stands for.
    """

    samples: Array
    model: ModelMatrix
    terms: dict[str, int]
    untested: dict[str, str]
    unit: float


@dataclass(frozen=True)
class Design:
    """Which sample each cell belongs to, and what is known of the samples.

    A sample is the cells of one value of the sample column in one condition. So in a paired design,
    each donor has a sample for each condition.

    Attributes
    ----------
    sample
        (cells,): each cell's sample, or -1 if the cell has no sample or no condition.
    replicate, condition
        The sample column and the condition column, with a value for each sample. The first level
        of the condition is the control.
    covariates
        The columns to adjust for, with a value for each cell.
    """

    sample: Array
    replicate: Column
    condition: Column
    covariates: list[Column]

    def __len__(self) -> int:
        return len(self.condition.values)

    @property
    def contrasts(self) -> list[str]:
        """A name for each comparison with the control, or the column's name for a slope."""
        levels = self.condition.levels
        return [f"{level}_vs_{levels[0]}" for level in levels[1:]] or [self.condition.name]

    @property
    def sample_names(self) -> list[str]:
        return [self.replicate.text(value) for value in self.replicate.values]

    def take(self, cells: Array) -> "Design":
        """Return the design of some of the cells. Samples keep their numbers."""
        covariates = [column._replace(values=column.values[cells]) for column in self.covariates]
        return replace(self, sample=self.sample[cells], covariates=covariates)

    def cell_counts(self) -> Array:
        """Return the number of cells (samples,) in each sample."""
        return np.bincount(self.sample + 1, minlength=len(self) + 1)[1:]

    def classes(self) -> tuple[list[str], Array]:
        """Return the conditions that get a map and a colour, and each sample's index among them.

        A numeric condition is cut at its median.
        """
        values = self.condition.values
        if self.condition.levels:
            return self.condition.levels, values.astype(int)
        is_high = values > min(np.median(values), values[values < values.max()].max())
        names = []
        for side in (values[~is_high], values[is_high]):
            ends = dict.fromkeys((f"{side.min():g}", f"{side.max():g}"))
            names.append(f"{self.condition.name} {' to '.join(ends)}")
        return names, is_high.astype(int)

    def covariate_means(self, column: Column) -> Array:
        """Return each sample's mean of a numeric column, or its share of cells at each level."""
        cells = np.flatnonzero(self.sample >= 0)
        adder, values = indicator(self.sample[cells], len(self)), column.values[cells]
        if column.levels:
            sums = (adder @ indicator(values.astype(int), len(column.levels)).T).toarray()
        else:
            sums = adder @ values[:, None]
        means: Array = sums / self.cell_counts().clip(1)[:, None]
        return means

    def model(self) -> GroupDesign:
        """Return the model of the samples that have cells, with the contrasts that it can test."""
        samples = np.flatnonzero(self.cell_counts())
        if len(samples) <= FEWEST_SAMPLES:
            empty = ModelMatrix(np.zeros((len(samples), 0)), np.zeros(len(samples), int))
            reason = f"cells in only {counted(len(samples), 'sample')}"
            return GroupDesign(samples, empty, {}, dict.fromkeys(self.contrasts, reason), 1)
        model, values, unit = self.covariate_model(samples), self.condition.values[samples], 1.0
        if self.condition.levels:
            columns = (values[:, None] == np.arange(1, len(self.condition.levels))).astype(float)
        else:
            unit = float(values.std()) or 1.0
            columns = (values[:, None] - values.mean()) / unit
        complete = replace(model, columns=np.hstack([model.columns, columns]))
        rank, first = complete.rank(), model.columns.shape[1]
        freedom = len(samples) - (model.block.max() + 1) - rank
        terms, untested = {}, {}
        for number, contrast in enumerate(self.contrasts):
            reason = self._too_few_samples(values, number + 1)
            if not reason and complete.without(first + number).rank() == rank:
                reason = "the condition is confounded with the columns adjusted for"
            if not reason and freedom < 1:
                reason = "no more samples than terms in the model"
            model = _with_column(model, columns[:, number])
            if reason:
                untested[contrast] = reason
            else:
                terms[contrast] = model.columns.shape[1] - 1
        return GroupDesign(samples, model, terms, untested, unit)

    def _too_few_samples(self, values: Array, level: int) -> str:
        """Return which side of a contrast lacks samples, or an empty text if neither does."""
        if not self.condition.levels:
            return "" if np.ptp(values) else f"all its samples have the same {self.condition.name}"
        for side in (0, level):
            if (count := int((values == side).sum())) < FEWEST_SAMPLES:
                return f"cells in {counted(count, 'sample')} of {self.condition.levels[side]}"
        return ""

    def covariate_model(self, samples: Array) -> ModelMatrix:
        """Return the covariates' terms. Those that repeat earlier ones are left out."""
        block, columns = np.zeros(len(samples), int), list[Array]()
        # The categories with the most levels become the blocks, which cost the least to fit.
        for column in sorted(self.covariates, key=lambda column: -len(column.levels)):
            means = self.covariate_means(column)[samples]
            if column.levels and not block.any() and (means.max(axis=1) == 1).all():
                block = np.unique(means.argmax(axis=1), return_inverse=True)[1]
            else:
                varies = np.ptp(means, axis=0) > 1e-9 * np.abs(means).max(axis=0)
                centred = means[:, varies] - means[:, varies].mean(axis=0)
                columns += list((centred / centred.std(axis=0)).T)
        model = ModelMatrix(np.zeros((len(samples), 0)), block)
        for values in columns:
            model = _with_column(model, values)
        return model


def _with_column(model: ModelMatrix, values: Array) -> ModelMatrix:
    """Return the model with one more column, unless that follows from those that it has."""
    if model.columns.shape[1] + model.block.max() + 1 >= len(values):
        return model
    wider = replace(model, columns=np.column_stack([model.columns, values]))
    return wider if wider.rank() > model.columns.shape[1] else model


def read_design(columns: Mapping[str, Sequence[str]], settings: Settings) -> Design:
    """Return the design that the settings name in the user's `columns`, which have a row per cell.

    Raises `InputError` if the columns cannot be read as a design. `check_design` finds the faults
    of one that can be read.
    """
    replicate, condition = (
        Column.of_categories(name, columns[name])
        for name in (str(settings.sample_column), str(settings.condition_column))
    )
    condition = _read_condition(condition, settings.control)
    is_known = ~np.isnan(replicate.values + condition.values)
    if not is_known.any():
        raise InputError(
            f"No cell has a value in both '{replicate.name}' and '{condition.name}'. Check "
            "--sample-column and --condition-column."
        )
    pairs = np.column_stack([replicate.values, condition.values])[is_known]
    pairs, index = np.unique(pairs, axis=0, return_inverse=True)
    sample = np.full(len(is_known), -1)
    sample[is_known] = index.ravel()
    if not np.ptp(pairs[:, 1]):
        raise InputError(
            f"Every sample has the value {condition.text(pairs[0, 1])} in '{condition.name}', so "
            "there is nothing to compare. Give --condition-column a column with two or more values."
        )
    design = Design(
        sample, replicate._replace(values=pairs[:, 0]), condition._replace(values=pairs[:, 1]), []
    )
    covariates = [
        _read_covariate(Column.of_categories(name, columns[name]), design, settings)
        for name in settings.adjust_for or ()
    ]
    return replace(design, covariates=covariates)


def _read_condition(column: Column, control: str | None) -> Column:
    """Return the column as numbers, or else with the control as its first level."""
    numbers = column.as_numbers()
    if not column.levels or (control is None and numbers is not None):
        return numbers or column
    if control is None:
        by_word = {re.sub(r"[\W_]", "", level.lower()): level for level in column.levels}
        control = next((by_word[n] for n in _CONTROL_NAMES if n in by_word), column.levels[0])
    if control not in column.levels and numbers and re.fullmatch(r"-?\d+(\.\d*)?", control):
        # A table may write the dose 0 as 0.0.
        control = next((n for n in column.levels if float(n) == float(control)), control)
    if control not in column.levels:
        raise InputError(
            f"--control is '{control}', but the column '{column.name}' has only "
            f"{some(column.levels, 10)}.{suggestion(control, column.levels)}"
        )
    if len(column.levels) > _MOST_CONDITIONS:
        raise InputError(
            f"The column '{column.name}' has {len(column.levels):,} conditions, and at most "
            f"{_MOST_CONDITIONS} can be compared. A column of numbers gives a slope, if every "
            "value is a number and --control is not set."
        )
    first = column.levels.index(control)
    values = np.where(column.values == first, 0, column.values + (column.values < first))
    return Column(column.name, [control, *(n for n in column.levels if n != control)], values)


def _read_covariate(column: Column, design: Design, settings: Settings) -> Column:
    """Return the column as numbers, unless its numbers are the names of donors or batches."""
    is_used = design.sample >= 0
    if len(lacking := np.unique(design.sample[is_used & np.isnan(column.values)])):
        names = np.array(design.sample_names)[lacking]
        raise InputError(
            f"The column '{column.name}' has no value for cells of {some(names)}. Fill it in, or "
            "leave it out of --adjust-for."
        )
    numbers = column.as_numbers()
    if numbers is None or column.name in (settings.sample_column, settings.batch_column):
        return column
    if not all(level.isdecimal() for level in column.levels):
        return numbers
    pairs = np.unique(np.column_stack([numbers.values, design.sample])[is_used], axis=0)
    distinct, samples = np.unique(pairs[:, 0], return_counts=True)
    is_numbering = distinct[0] <= 1 and (np.diff(distinct) == 1).all()
    is_shared = len(pairs) == len(design) and samples.min() > 1
    return column if is_numbering or is_shared else numbers


def check_design(design: Design) -> None:
    """Raise `InputError` with every reason why the design cannot give a valid comparison."""
    problems, condition = Problems(), design.condition
    _check_pairing(design)
    for level, name in enumerate(condition.levels):
        samples = np.array(design.sample_names)[condition.values == level].tolist()
        if len(samples) < FEWEST_SAMPLES:
            held = f"only one sample, {samples[0]}" if samples else "no sample"
            problems.add(
                f"The condition '{name}' has {held}. A comparison needs at least {FEWEST_SAMPLES} "
                "biological replicates of each condition. Add samples, or leave "
                f"'{condition.name}' empty for these cells."
            )
    problems.raise_any()
    for column in design.covariates:
        if _is_confounded(replace(design, covariates=[column])):
            problems.add(_confounded(design, column))
    problems.raise_any()
    names = some((f"'{column.name}'" for column in design.covariates), 10)
    if design.covariates and _is_confounded(design):
        raise InputError(
            f"Together, the columns {names} are confounded with the condition '{condition.name}': "
            "their effects cannot be told from its effect. Leave one out of --adjust-for."
        )
    if design.model().untested:
        raise InputError(
            f"{counted(len(design), 'sample')} are too few to estimate the effect of "
            f"'{condition.name}'{f' beside {names}' if names else ''} and the variance between "
            f"samples. Add samples{', or adjust for fewer columns' if names else ''}."
        )


def _check_pairing(design: Design) -> None:
    """Refuse a replicate that has several conditions, unless its own effect is in the model."""
    replicate = design.replicate.values.astype(int)
    repeated = np.flatnonzero(np.bincount(replicate) > 1)
    if not len(repeated):
        return
    for column in design.covariates:
        if column.levels:
            shares = design.covariate_means(column)
            pairs = np.unique(np.column_stack([replicate, shares.argmax(axis=1)]), axis=0)
            one_to_one = len(pairs) == len(set(pairs[:, 0])) == len(set(pairs[:, 1]))
            if one_to_one and (shares.max(axis=1) == 1).all():
                return
    name = design.replicate.name
    values = map(design.condition.text, design.condition.values[replicate == repeated[0]])
    others = f", as do {len(repeated) - 1:,} more" if len(repeated) > 1 else ""
    raise InputError(
        f"The sample '{design.replicate.levels[repeated[0]]}' has several conditions in "
        f"'{design.condition.name}' ({some(values)}){others}. If the design is paired, add "
        f"--adjust-for {name}. Otherwise give each sample its own name in '{name}'."
    )


def _is_confounded(design: Design) -> bool:
    """Return whether the covariates leave some contrast without an estimate."""
    model = design.model().model
    without = design.covariate_model(np.arange(len(design)))
    return len(model.columns.T) - len(without.columns.T) < len(design.contrasts)


def _confounded(design: Design, column: Column) -> str:
    message = (
        f"The column '{column.name}' is confounded with the condition '{design.condition.name}': "
        "its effect cannot be told from the condition's. Leave it out of --adjust-for."
    )
    if column.levels and column.name != design.replicate.name:
        message += " If it names donors that have one condition each, make it the --sample-column."
        if column.as_numbers() is not None:
            message += " If it is a quantity, write its values with a decimal point."
    return message
