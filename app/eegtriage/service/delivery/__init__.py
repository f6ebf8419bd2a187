"""Telling the hospital's systems how each assessment ended, and when one is withdrawn."""
