"""From a manifest or a BIDS folder to a measured cohort, refusing early where it can."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from joblib import cpu_count

from eegtriage.base.errors import InputError
from eegtriage.base.methods import methods
from eegtriage.training.cohorts.archive import Unpacked, is_archive
from eegtriage.training.cohorts.bids import read_bids
from eegtriage.training.cohorts.cache import Cache
from eegtriage.training.cohorts.checks import check_ages, check_repeats, check_subjects
from eegtriage.training.cohorts.cohort import Cohort, Entry, LeftOut, Listing
from eegtriage.training.cohorts.extraction import Extractor, hash_files
from eegtriage.training.cohorts.manifest import read_manifest
from eegtriage.training.settings import Settings
from eegtriage.training.trainer import Progress, Trainer

CACHE_NAME = ".eegtriage-cache"
Check: TypeAlias = Callable[[Sequence[Entry]], None]


@dataclass(frozen=True)
class Execution:
    """How a run is carried out and watched. Nothing here changes its result."""

    jobs: int = field(default_factory=cpu_count)
    cache_dir: Path | None = None
    """The default lies beside the output folder, so that sibling runs share it."""
    progress: Progress = lambda stage, done, total: None
    on_left_out: Callable[[LeftOut], None] = lambda left_out: None


def list_cohort(
    source: Path, settings: Settings, sites: Sequence[str], *, healthy: bool = False
) -> Listing:
    needs_age = methods()[settings.method].has_norms
    if is_archive(source):
        unpacked = Unpacked(source)
        listing = replace(
            read_manifest(unpacked.manifest, settings.read, healthy=healthy), unpacked=unpacked
        )
        return _with_ages(listing, "No age was given.") if needs_age else listing
    if not source.is_dir():
        listing = read_manifest(source, settings.read, healthy=healthy)
        if needs_age:
            check_ages(listing.entries)
        return listing
    if settings.bids is None:
        raise InputError(
            "invalid_settings",
            f"{source} is a folder. Name a manifest; or, for a BIDS folder, give --settings a "
            "file whose [bids] table has the participants' column and its categories.",
        )
    listing = read_bids(source, settings.bids, settings.read, sites)
    return _with_ages(listing, "participants.tsv gives no age.") if needs_age else listing


def _with_ages(listing: Listing, reason: str) -> Listing:
    """A published data set or an export is not the user's to mend."""
    ageless = [LeftOut(e, reason) for e in listing.entries if not e.age]
    entries = tuple(entry for entry in listing.entries if entry.age)
    return replace(listing, entries=entries, left_out=(*listing.left_out, *ageless))


def measure_cohort(
    listing: Listing,
    trainer: Trainer[Any],
    check: Check,
    settings: Settings,
    out_dir: Path,
    execution: Execution,
) -> Cohort[Any]:
    """`check` sees the entries before any signal is read, and again those that could be used."""
    for left_out in listing.left_out:
        execution.on_left_out(left_out)
    check_subjects(listing.entries)
    _check_remaining(check, listing.entries, listing.left_out)
    contents = hash_files(listing.entries, execution.progress)
    # Empty files are all alike, and are left out for what they are.
    filled = (entry for entry in listing.entries if entry.file.stat().st_size)
    check_repeats(((entry, contents[entry.file].samples) for entry in filled), whole_files=True)

    cache = _open_cache(execution.cache_dir, out_dir)
    extractor = Extractor(trainer, cache, settings.min_epochs, settings.max_epochs)
    cohort = extractor.extract(
        listing.entries, contents, jobs=execution.jobs, progress=execution.progress
    )
    for left_out in cohort.left_out:
        execution.on_left_out(left_out)
    cohort = replace(cohort, left_out=(*listing.left_out, *cohort.left_out))
    signals = ((s.entry, s.signal_sha256 or s.sha256) for s in cohort.samples)
    check_repeats(signals, whole_files=False)
    _check_remaining(check, [sample.entry for sample in cohort.samples], cohort.left_out)
    return cohort


def _check_remaining(check: Check, entries: Sequence[Entry], left_out: Sequence[LeftOut]) -> None:
    try:
        check(entries)
    except InputError as error:
        if not left_out:
            raise
        reason, count = Counter(out.reason for out in left_out).most_common(1)[0]
        raise InputError(
            error.code,
            f"{error.message}\nThat is after {len(left_out)} of {len(entries) + len(left_out)} "
            f"recordings were left out, {count} of them for this reason: {reason}",
        ) from None


def _open_cache(cache_dir: Path | None, out_dir: Path) -> Cache:
    if cache_dir is not None:
        return Cache.open(cache_dir)
    try:
        return Cache.open(out_dir.absolute().parent / CACHE_NAME)
    except InputError:
        # As in a container, where the output folder alone can be written.
        return Cache.open(out_dir / CACHE_NAME)
