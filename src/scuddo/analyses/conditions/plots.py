"""`Result.plot.volcano`."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.analyses.conditions.figures import draw_volcano, effect_title
from scuddo.analyses.conditions.tables import KINDS
from scuddo.outputs.report.pyplot_figures import new_axes

if TYPE_CHECKING:
    from scuddo._api.result import Result


def volcano(
    result: "Result",
    group: int | str | None = None,
    *,
    features: str = "regions",
    contrast: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the effects of a condition in one group against their p-values.

    Parameters
    ----------
    group
        A cluster's number, or the name of a group of your own. By default the group with the
        smallest p-value, or every group for "abundance".
    features
        One of "regions", "genes", "compartments", "boundaries", "distances" and "abundance".
    contrast
        Such as "treated_vs_control". By default the contrast with the smallest p-value.
    ax
        Axes to draw in.

    Returns
    -------
    The axes. Features with a q-value of at most 0.05 are in colour.
    """
    if not (comparison := result.metrics.get("conditions")):
        raise InputError(
            "The run compared no conditions. Give it 'sample_column' and 'condition_column'."
        )
    if features not in KINDS:
        raise InputError(f"'features' is one of {some(KINDS, len(KINDS))}, not '{features}'.")
    tests = getattr(result, f"condition_{features}")
    if tests.empty:
        raise InputError(f"No {features} could be tested between the conditions.")
    titles = []
    for column, wanted in (("group", group), ("contrast", contrast)):
        if wanted is None and (features, column) == ("abundance", "group"):
            continue
        names = tests[column].astype(str)
        name = names[tests["p_value"].idxmin()] if wanted is None else str(wanted)
        if not (names == name).any():
            raise InputError(
                f"The {column} '{name}' has no tests of {features}. "
                f"These have: {some(names.unique(), 20)}."
            )
        tests = tests[names == name]
        is_cluster = column == "group" and not result.metrics["description"]["group_column"]
        titles.append(f"cluster {name}" if is_cluster else name)
    ax = ax or new_axes((4.6, 3.8))
    title = f"{features.capitalize()}: {', '.join(titles)}"
    return draw_volcano(ax, tests, title, effect_title(features, comparison))
