"""The models on offer, and every model that an assessment ever used."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import sqlalchemy as sa

from eegtriage.assessment import choose_model
from eegtriage.base.errors import ModelError
from eegtriage.base.methods import default_method
from eegtriage.model.base import Method
from eegtriage.model.files import Model, load_model, parse_model
from eegtriage.service.settings import Settings
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.tables import models


class Catalog:
    """Only the API reads model files. Workers and reports go by hash, through `stored`."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._paths = (settings.model, *settings.extra_models)
        self._database = database
        self.stored = lru_cache(maxsize=4)(self._load)

    @cached_property
    def models(self) -> Sequence[Model]:
        """The default comes first."""
        return list({model.sha256: model for model in map(load_model, self._paths)}.values())

    def publish(self) -> None:
        """Copy the models on offer into the database."""
        for model in self.unpublished():
            with self._database.write() as connection:
                insert = self._database.upsert(models).on_conflict_do_nothing()
                connection.execute(insert, {"sha256": model.sha256, "content": model.content})

    def unpublished(self) -> list[Model]:
        with self._database.read() as connection:
            known = set(connection.scalars(sa.select(models.c.sha256)))
        return [model for model in self.models if model.sha256 not in known]

    def choose(self, method: Method | None, name: str | None) -> tuple[Method, Model | None]:
        """A named model brings its method; a method alone gets the first model that is for it."""
        if name is not None:
            model = self._named(name, method)
            return method or model.method, choose_model(method or model.method, model)
        method = method or default_method()
        # A model of the method's own comes before one that it can borrow from.
        for model in sorted(self.models, key=lambda model: model.method != method):
            if model.serves(method):
                return method, model
        if load_model().serves(method):
            # The bundled model must not stand in where the operator has replaced it.
            raise ModelError("model_required", f"This service has no {method} model.")
        return method, choose_model(method, None)

    def _named(self, name: str, method: Method | None) -> Model:
        found = [m for m in self.models if name in (m.name, f"{m.name}@{m.version}", m.sha256)]
        found = [model for model in found if model.method == method] or found
        if not found:
            offered = ", ".join(f"{model.name}@{model.version}" for model in self.models)
            raise ModelError("unknown_model", f"There is no such model. On offer: {offered}.")
        if len(found) > 1:
            raise ModelError(
                "ambiguous_model", "Several models have this name. Give NAME@VERSION or the sha256."
            )
        return found[0]

    def _load(self, sha256: str) -> Model:
        with self._database.read() as connection:
            query = sa.select(models.c.content).where(models.c.sha256 == sha256)
            return parse_model(connection.execute(query).scalar_one())
