"""Voilà's server, changed in two things: whom it answers, and when it ends a visitor's kernel."""

import re
import sys
from datetime import UTC, datetime
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from traitlets import Bool, Tuple, default
from voila.app import Voila
from voila.tornado.handler import TornadoVoilaHandler

#: How long a kernel waits for a browser that went without a word, as when the network drops.
_GRACE_SECONDS = 600


class VisitorKernels(AsyncMappingKernelManager):
    """Ends a kernel that no browser has been connected to for a while, and never one with a browser."""

    @default("cull_idle_timeout")
    def _grace(self) -> int:
        return _GRACE_SECONDS

    @default("cull_interval")
    def _interval(self) -> int:
        return 30

    def notify_disconnect(self, kernel_id: str) -> None:
        super().notify_disconnect(kernel_id)
        # Jupyter counts from the last click, so a moment offline would end an idle visitor's kernel.
        if kernel_id in self:
            kernel: Any = self.get_kernel(kernel_id)
            kernel.last_activity = datetime.now(UTC)


class _Page(TornadoVoilaHandler):
    async def get(self, path: str | None = None) -> None:
        # A page that closes asks for the end of its kernel, and is refused unless it has this cookie.
        self.xsrf_token  # noqa: B018
        await super().get(path)


class DashboardServer(Voila):
    local = Bool(True, help="Whether it listens on loopback.")
    hosts = Tuple(help="The reverse proxies, each as name or name:port.")
    tornado_settings: Any

    def init_settings(self) -> dict[str, Any]:
        if self.voila_configuration.multi_kernel_manager_class is AsyncMappingKernelManager:
            self.voila_configuration.multi_kernel_manager_class = VisitorKernels
        settings = super().init_settings()
        self.tornado_settings = self._with_access(self.tornado_settings)
        if not self.identity_provider.token:
            print(self._warning(), file=sys.stderr, flush=True)
        return settings

    def init_handlers(self) -> list[Any]:
        return [
            (pattern, _Page if handler is TornadoVoilaHandler else handler, *rest)
            for pattern, handler, *rest in super().init_handlers()
        ]

    def _with_access(self, theirs: dict[str, Any]) -> dict[str, Any]:
        """The user's settings, and ours where they give none. Lists of hosts add up."""
        # On loopback, a request under any other host name comes from a foreign web page.
        merged = {"allow_remote_access": not self.local, **theirs}
        names = [re.sub(r":\d+$", "", host).strip("[]") for host in self.hosts]
        merged["local_hostnames"] = ["localhost", *names, *theirs.get("local_hostnames", ())]
        # Some proxies replace the host name, and then only the page's origin tells where it came from.
        origins = [f"https?://{re.escape(host)}$" for host in self.hosts]
        if pattern := theirs.get("allow_origin_pat"):
            origins.append(getattr(pattern, "pattern", pattern))
        if origins:
            merged["allow_origin_pat"] = "|".join(origins)
        return merged

    def _warning(self) -> str:
        who = "Any account on this machine"
        if self.hosts or not self.local:
            who += ", and anyone who can reach its address,"
        return f"Note: {who} can open this dashboard and see its data. Add --token to ask for a secret."
