"""One function a condition: from a survey of the whole recording to a warning, or to none."""
