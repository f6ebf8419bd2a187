"""`eegtriage inspect`."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegtriage.base.text import excerpt
from eegtriage.cli import options
from eegtriage.cli.errors import EXIT_INCONCLUSIVE, refusals

if TYPE_CHECKING:
    from eegtriage.recording import Recording

MOST_MARKS = 30


def _list_formats(wanted: bool) -> None:
    if wanted:
        from eegtriage.recording.formats import FORMATS

        for format in FORMATS:
            typer.echo(f"{format.name:<16}{' '.join(role.endings[0] for role in format.roles)}")
        raise typer.Exit


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    as_json: options.Json = False,
    _: Annotated[
        bool,
        typer.Option(
            "--formats",
            callback=_list_formats,
            is_eager=True,
            help="List the formats that can be read, each with its parts.",
        ),
    ] = False,
    min_epochs: options.MinEpochs = 24,
    unit: options.Unit = None,
    rate: options.Rate = None,
    reference: options.Reference = None,
    channel_map: options.ChannelMap = None,
    start: options.Start = None,
    end: options.End = None,
    rest_mark: options.RestMark = None,
    ignore_states: options.IgnoreStates = False,
    ignore_bad_channels: options.IgnoreBadChannels = False,
) -> None:
    """Show how a file is read and how clean it is, without scoring. Exits as `score` would."""
    from eegtriage.artifacts import clean
    from eegtriage.cli.summary import print_inspection
    from eegtriage.recording import local_parts, read_recording

    with refusals():
        read = options.read_options(
            *(unit, rate, reference, channel_map, start, end),
            rest_mark=rest_mark,
            ignore_states=ignore_states,
            ignore_bad_channels=ignore_bad_channels,
        )
        recording = read_recording(local_parts(file), read)
        cleaning = clean(recording, min_epochs=min_epochs)
    notices = tuple(dict.fromkeys([*recording.obstacles, *cleaning.notices, *recording.notices]))
    started_at = recording.started_at and recording.started_at.isoformat(timespec="seconds")
    if as_json:
        fields = {
            "usable": cleaning.usable,
            "reading": recording.reading.model_dump(mode="json"),
            "started_at": started_at,
            "stated_age": recording.stated_age,
            "marks": [asdict(mark) for mark in recording.marks],
            "quality": cleaning.quality.model_dump(mode="json"),
            "warnings": [notice.model_dump() for notice in notices],
        }
        typer.echo(json.dumps(fields, indent=2))
    else:
        print_inspection(recording.reading, cleaning.quality, notices, usable=cleaning.usable)
        for line in _statements(recording):
            typer.echo(line)
    raise typer.Exit(0 if cleaning.usable else EXIT_INCONCLUSIVE)


def _statements(recording: "Recording") -> Iterator[str]:
    """What the file says of itself. Each text is shown once, with what it was taken to mean."""
    from eegtriage.cli.summary import LABEL_WIDTH

    if recording.started_at:
        yield f"{'Started':<{LABEL_WIDTH}}{recording.started_at.isoformat(' ', 'seconds')}"
    if recording.stated_age:
        yield f"{'Stated age':<{LABEL_WIDTH}}{recording.stated_age:.1f} years"
    times_s = defaultdict(list)
    for mark in recording.marks:
        times_s[excerpt(mark.text), mark.kind.replace("_", " ")].append(mark.start_s)
    known_first = sorted(times_s.items(), key=lambda item: item[0][1] == "other")
    for (text, kind), (first_s, *later) in known_first[:MOST_MARKS]:
        again = f" and {len(later)} more" if later else ""
        meaning = "changes nothing" if kind == "other" else kind
        yield f"{'Mark':<{LABEL_WIDTH}}'{text}' at {first_s:.1f} s{again}: {meaning}"
    if len(times_s) > MOST_MARKS:
        yield f"{'':<{LABEL_WIDTH}}and {len(times_s) - MOST_MARKS} other texts, which --json lists"
