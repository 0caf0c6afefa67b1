"""Streamlit state, background jobs and shared widgets."""

from gaqq import warmup

warmup.wait_for_imports()
