"""Short ways to file a case and act on it."""

import io

import edfio
import numpy as np

from eegtriage.service.work.job import run_job
from tests.service.harness import simulated_edf, upload


def filed(live, content=None, *, scored=True, **fields):
    """Its id."""
    response = upload(live.client, content, **fields)
    assert response.status_code == 202, response.text
    if scored:
        run_job(live.service, response.json()["id"])
    return response.json()["id"]


def act(live, assessment_id, what, headers=None, **body):
    return live.client.post(f"/v1/assessments/{assessment_id}/{what}", json=body, headers=headers)


def read(live, assessment_id, view="", **params):
    return live.client.get(f"/v1/assessments/{assessment_id}{view}", params=params)


def listed(live, **filters):
    return [i["id"] for i in live.client.get("/v1/assessments", params=filters).json()["items"]]


def edf_of(signals, rate_hz, *, started=None, marks=(), limit_uv=1000):
    """From label to samples in microvolts."""
    edf = edfio.Edf(
        [
            edfio.EdfSignal(
                np.asarray(samples),
                rate_hz,
                label=label,
                physical_dimension="uV",
                physical_range=(-limit_uv, limit_uv),
            )
            for label, samples in signals.items()
        ],
        recording=edfio.Recording(startdate=started and started.date()),
        starttime=started and started.time(),
        annotations=[edfio.EdfAnnotation(*mark) for mark in marks],
    )
    content = io.BytesIO()
    edf.write(content)
    return content.getvalue()


def exported_again(seed=0, *, gain=1, seconds=None, **changes):
    """The signal of `simulated_edf(seed)` in other bytes."""
    signals = edfio.read_edf(simulated_edf(seed)).signals
    rate_hz = signals[0].sampling_frequency
    stop = seconds and round(seconds * rate_hz)
    return edf_of({s.label: gain * s.data[:stop] for s in signals}, rate_hz, **changes)
