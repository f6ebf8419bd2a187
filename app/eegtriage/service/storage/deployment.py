"""What the API is set up with, kept in the database for the processes that must agree with it."""

import hashlib

import sqlalchemy as sa

from eegtriage.service.context import Service
from eegtriage.service.problems import StoreUnavailable
from eegtriage.service.storage.site_tables import deployment
from eegtriage.service.storage.tables import recordings

_VALUE = sa.select(deployment.c.value).where(deployment.c.name == sa.bindparam("which"))
_LATEST = sa.select(recordings.c.id).order_by(recordings.c.created_at.desc()).limit(3)


def publish(service: Service) -> None:
    values = {"destinations": " ".join(service.settings.destinations), "store": _place(service)}
    insert = service.database.upsert(deployment)
    replace = insert.on_conflict_do_update(
        index_elements=[deployment.c.name], set_={"value": insert.excluded.value}
    )
    with service.database.write() as connection:
        connection.execute(replace, [{"name": n, "value": v} for n, v in values.items()])


def destinations(service: Service, connection: sa.Connection) -> list[str]:
    """With the API's, so that a worker without the settings cannot silence its results."""
    published = connection.scalar(_VALUE, {"which": "destinations"}) or ""
    return sorted({*published.split(), *service.settings.destinations})


def has_the_apis_store(service: Service) -> bool:
    """False also where one store goes by two addresses."""
    with service.database.read() as connection:
        return connection.scalar(_VALUE, {"which": "store"}) in (None, _place(service))


def check_store(service: Service) -> None:
    """Raise unless the store works, and holds the service's recordings as far as can be told."""
    service.store.probe()
    check_recordings(service)


def check_recordings(service: Service) -> None:
    if has_the_apis_store(service):
        return
    with service.database.read() as connection:
        latest = connection.scalars(_LATEST).all()
    if latest and not any(map(service.store.has, latest)):
        raise StoreUnavailable(
            "This store is not the API's: it holds none of the latest recordings. "
            "Check EEGTRIAGE_STORE_URL and EEGTRIAGE_DATA_DIR."
        )


def _place(service: Service) -> str:
    return hashlib.sha256(service.store.place.encode(errors="replace")).hexdigest()
