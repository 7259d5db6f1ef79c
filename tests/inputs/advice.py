"""Follows the advice of a message, as someone would who pastes it."""

import re
import shlex

from scuddo._messages.errors import InputError
from tests.inputs.support import load

_OPTION = re.compile(
    r"--(columns|pair-types|input-resolution|chromosomes|file-version)[= ]([\w-][\w,.-]*[\w-])"
)


def options(message):
    """Each option that the message spells out, as settings. They pass through a shell unharmed."""
    found = list(_OPTION.finditer(message))
    for match in found:
        assert " ".join(shlex.split(match[0])) == match[0]
        assert not match[2].startswith("-") or "=" in match[0]
    return [{match[1].replace("-", "_"): match[2]} for match in found]


def offered(message, flag):
    """The value of `flag` on each line of advice, as a shell would pass it on."""
    return [shlex.split(rest)[0] for rest in re.findall(rf"give {flag} (.*)", message)]


def totals(loaded):
    return len(loaded.maps), sum(loaded.all_contacts), sum(loaded.cis_contacts)


def outcomes(folder, input, **settings):
    """The message of a refusal or else None, and the totals of each reading on offer."""
    try:
        return None, [totals(load(folder, input, **settings))]
    except InputError as error:
        message = str(error)
    return message, [totals(load(folder, input, **settings | each)) for each in options(message)]
