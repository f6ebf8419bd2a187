"""The list of methods, and what each tells the rest of the code.

A method is a package whose `METHOD` names its parts. They load on first use, so that scoring
imports neither another method nor any training, and `--help` imports no numerical library.
"""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pkgutil import resolve_name
from typing import Any, Literal

PACKAGES = [
    "eegtriage.plugins.cascade",
    "eegtriage.plugins.svm",
    "eegtriage.plugins.process",
    "eegtriage.plugins.variogram",
    "eegtriage.plugins.diffusion",
]
"""The first is the default."""


@dataclass(frozen=True)
class MethodSpec:
    """Each part is given as `module:name`."""

    name: str
    title: str
    assess: str
    """A function from an `assessment.job.Job` to a `Result`."""
    presenter: str
    """A `report.presenter.Presenter`: the method's sections of the report, and its summary."""
    model: str | None = None
    """A subclass of `model.base.ModelFile`; None for a method that learns nothing."""
    trainer: str | None = None
    """A class that follows `training.trainer.Trainer`, and takes the settings below."""
    settings: str | None = None
    """The record that the method's table of the settings file fills."""
    has_norms: bool = False
    """Whether it compares with healthy people of the same age, and so needs the age."""
    takes_postures: bool = False
    uses_epochs: bool = True
    borrows: str | None = None
    """A field by which another method's model, where it has it, serves this method too."""

    def load(self, part: Literal["assess", "presenter", "model", "trainer", "settings"]) -> Any:
        return resolve_name(getattr(self, part))


@cache
def methods() -> dict[str, MethodSpec]:
    """By name."""
    specs: list[MethodSpec] = [import_module(package).METHOD for package in PACKAGES]
    return {spec.name: spec for spec in specs}


def default_method() -> str:
    return next(iter(methods()))
