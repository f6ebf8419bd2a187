"""What the commands share that act on an installed service."""

import getpass
import os
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from eegtriage.service.access.principal import Principal
    from eegtriage.service.settings import Settings

EXIT_FAULT = 1
"""The command ran, and found something wrong."""


def existing_settings(*, create: bool = False) -> "Settings":
    from eegtriage.service.settings import SetupError, load_settings

    settings = load_settings()
    url = settings.database
    if url.get_backend_name() == "sqlite" and not Path(str(url.database)).exists():
        # In the wrong folder, an empty new database would pass for the service's.
        missing = f"There is no database at {url.database}"
        if not create:
            raise SetupError("no_database", f"{missing}. Set EEGTRIAGE_DATA_DIR.")
        typer.echo(f"{missing}: making one.", err=True)
    return settings


def migrated_settings(*, create: bool = False) -> "Settings":
    from eegtriage.service.storage import schema

    settings = existing_settings(create=create)
    schema.migrate(settings)
    return settings


def operator() -> "Principal":
    from eegtriage.service.access.principal import ADMINISTRATOR, Principal

    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = str(os.getuid())
    return Principal(f"cli:{user}", ADMINISTRATOR)
