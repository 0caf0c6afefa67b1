"""Each browser gets a workspace of its own, found again after a refresh by a random cookie."""

import re
import secrets
import time
from threading import Lock

import streamlit as st
from threadpoolctl import threadpool_limits

from gaqq.dashboard.workspace import Workspace

_COOKIE = "gaqq_visitor"
_IDLE_SECONDS = 24 * 3600
_MOST_VISITORS = 50
_LOCK = Lock()
_WORKSPACES: dict[str, tuple[float, Workspace]] = {}  # in order of last use

# For good: the fits' own limits are process-wide, and overlapping ones would undo each other.
threadpool_limits(1, "blas")


def workspace() -> Workspace:
    if "visitor" not in st.session_state:
        # In a cookie, not the address: a shared link must not share the uploads.
        known = str(st.context.cookies.get(_COOKIE))
        st.session_state.visitor = known if re.fullmatch(r"[0-9a-f]{32}", known) else secrets.token_hex(16)
    token, now = st.session_state.visitor, time.time()
    with _LOCK:
        found = _WORKSPACES.pop(token)[1] if token in _WORKSPACES else Workspace()
        for other, (seen, _) in list(_WORKSPACES.items()):
            if now - seen > _IDLE_SECONDS or len(_WORKSPACES) >= _MOST_VISITORS:
                del _WORKSPACES[other]
        _WORKSPACES[token] = now, found
    return found


def cookie_script() -> str:
    return (
        f'<script>document.cookie = "{_COOKIE}={st.session_state.visitor}; path=/; SameSite=Strict"</script>'
    )
