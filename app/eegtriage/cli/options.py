"""The options that several commands share, and their way into a Request."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from eegtriage.base.methods import methods

if TYPE_CHECKING:
    from eegtriage.recording import ReadOptions

_READING = "Reading the file"


if TYPE_CHECKING:
    MethodName = StrEnum
else:
    MethodName = StrEnum("MethodName", list(methods()))


Json = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
MinEpochs = Annotated[
    int, typer.Option(metavar="N", help="The fewest clean 2.56 s epochs to accept, from 8 to 48.")
]
Unit = Annotated[
    str | None,
    typer.Option(metavar="U", help="The samples' unit: uV, mV, V or nV.", rich_help_panel=_READING),
]
Rate = Annotated[
    float | None,
    typer.Option(metavar="HZ", help="A text file's sampling rate.", rich_help_panel=_READING),
]
Reference = Annotated[
    str | None,
    typer.Option(
        metavar="REF",
        help="What the channels were recorded against: linked_ears, average or an electrode.",
        rich_help_panel=_READING,
    ),
]
ChannelMap = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=SITE",
        help="Which site a channel holds. Repeat it, or separate the pairs with commas.",
        rich_help_panel=_READING,
    ),
]
Start = Annotated[
    float | None,
    typer.Option(metavar="S", help="Read from this second on.", rich_help_panel=_READING),
]
End = Annotated[
    float | None,
    typer.Option(metavar="S", help="Read up to this second.", rich_help_panel=_READING),
]
RestMark = Annotated[
    str | None,
    typer.Option(
        metavar="TEXT",
        help="The mark that shows eyes-closed rest, if it is none of the usual ones.",
        rich_help_panel=_READING,
    ),
]
IgnoreStates = Annotated[
    bool,
    typer.Option(
        "--ignore-states",
        help="Use all of it, whatever states (eyes open, sleep...) the file marks.",
        rich_help_panel=_READING,
    ),
]
IgnoreBadChannels = Annotated[
    bool,
    typer.Option(
        "--ignore-bad-channels",
        help="Use channels although the file marks them bad.",
        rich_help_panel=_READING,
    ),
]


def read_options(
    unit: str | None,
    rate_hz: float | None,
    reference: str | None,
    channel_map: list[str] | None,
    start_s: float | None,
    end_s: float | None,
    *,
    rest_mark: str | None = None,
    ignore_states: bool = False,
    ignore_bad_channels: bool = False,
) -> "ReadOptions":
    from eegtriage.base.values import checked
    from eegtriage.recording import ReadOptions, check_options, parse_channel_map

    options = checked(
        ReadOptions,
        unit=unit,
        rate_hz=rate_hz,
        reference=reference,
        channel_map=parse_channel_map(",".join(channel_map or [])),
        start_s=start_s,
        end_s=end_s,
        rest_mark=rest_mark,
        ignore_states=ignore_states,
        ignore_bad_channels=ignore_bad_channels,
    )
    check_options(options)
    return options
